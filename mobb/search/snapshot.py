"""An open node as plain arrays, to be saved or sent to a worker."""

from typing import NamedTuple

import numpy as np

from mobb.bounds.subproblem import Subproblem
from mobb.bounds.zones import Zones
from mobb.core.arrays import Floats, Ints
from mobb.search.context import Context
from mobb.search.state import NodeState


class Snapshot(NamedTuple):
    """The node owns every live zone that lies within one of `corners`, whatever points come later."""

    lower: Ints
    upper: Ints
    corners: Ints
    weights: Floats  # with `bounds`, planes that only serve to state the gap
    bounds: Floats
    depth: int = 0
    zone_splits: int = 0
    given: int = 0  # so many of the last planes came from plug-ins, and prune too
    share: float = 1.0


def root_snapshot(context: Context) -> Snapshot:
    root, zones = context.root, context.upper_set.zones
    bounds = root.lift(root.model.lower), root.lift(root.model.upper)
    return Snapshot(*bounds, zones.corners(zones.live()), *context.root_planes)


def snapshot(node: NodeState) -> Snapshot:
    lower, upper = node.sub.lift(node.low), node.sub.lift(node.high)
    corners = node.context.upper_set.zones.corners(node.live_zones())
    weights, bounds = node.all_planes()
    if node.outline is not None and len(node.planes.bounds) == 0:
        weights, bounds = np.vstack([node.outline[0], weights]), np.r_[node.outline[1], bounds]
    return Snapshot(
        lower, upper, corners, weights, bounds, node.depth, node.zone_splits, len(node.given), node.share
    )


def owned_zones(zones: Zones, live: Ints, corners: Ints) -> Ints:
    """Those of the `live` zones that lie within one of the corners."""
    if len(corners) == 0:
        return live[:0]
    live = live[(zones.corners(live) <= corners.max(axis=0)).all(axis=1)]
    return live[Zones(corners, zones.give_up).hold(zones.corners(live))]


def restored(saved: Snapshot, context: Context, zone_ids: Ints) -> NodeState:
    """The node under the presolved root if it lies within that; else under the model as it was given."""
    sub = context.root
    if (saved.lower < sub.lift(sub.model.lower)).any() or (saved.upper > sub.lift(sub.model.upper)).any():
        sub = Subproblem(context.model, context.clock, sub.scale)
    node = NodeState.fresh(context, sub, saved.lower[sub.columns], saved.upper[sub.columns], zone_ids)
    own = len(saved.bounds) - saved.given
    node.outline = saved.weights[:own], saved.bounds[:own]
    node.given = np.column_stack([saved.weights[own:], saved.bounds[own:]])
    node.depth, node.zone_splits, node.share = saved.depth, saved.zone_splits, saved.share
    return node
