"""An open node as plain arrays, to be saved or sent to a worker."""

import copy
from typing import NamedTuple

import numpy as np

from mobb.bounds.subproblem import Subproblem
from mobb.bounds.zones import Zones
from mobb.core.arrays import Array, Floats, Ints, at_or_below
from mobb.search.context import Context
from mobb.search.state import NodeState


class Warm(NamedTuple):
    """What lets a node go on where it was, with no new start from the root's LP."""

    sub: Subproblem | None  # None is the root
    weights: Floats
    duals: Floats
    basis: Array | None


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
    has_failed: bool = False
    warm: Warm | None = None  # it is never saved to a file


def root_snapshot(context: Context) -> Snapshot:
    root, zones = context.root, context.upper_set.zones
    bounds = root.lift(root.model.lower), root.lift(root.model.upper)
    return Snapshot(*bounds, zones.corners(zones.live()), *context.root_planes)


def snapshot(node: NodeState, is_warm: bool = False) -> Snapshot:
    lower, upper = node.sub.lift(node.low), node.sub.lift(node.high)
    corners = node.context.upper_set.zones.corners(node.live_zones())
    weights, bounds = node.all_planes()
    if node.outline is not None and len(node.planes.bounds) == 0:
        weights, bounds = np.vstack([node.outline[0], weights]), np.r_[node.outline[1], bounds]
    sub = None if node.sub is node.context.root else node.sub
    warm = Warm(sub, node.planes.weights, node.planes.duals, node.sub.zone_basis()) if is_warm else None
    place = node.depth, node.zone_splits, len(node.given), node.share, node.has_failed
    return Snapshot(lower, upper, corners, weights, bounds, *place, warm)


def halves(saved: Snapshot, context: Context) -> list[Snapshot]:
    """Two nodes that share its zones, split at the median of the objective in which they are most spread."""
    corners, limited = saved.corners, saved.corners < context.ceiling
    positions = np.minimum(corners, np.where(limited, corners, corners.min(axis=0)).max(axis=0))
    order = positions[:, (np.ptp(positions, axis=0) / context.ranges).argmax()].argsort(kind="stable")
    child = saved._replace(depth=saved.depth + 1, zone_splits=saved.zone_splits + 1, share=saved.share / 2)
    return [child._replace(corners=corners[half]) for half in np.array_split(order, 2)]


def owned_zones(zones: Zones, live: Ints, corners: Ints) -> Ints:
    """Those of the `live` zones that lie within one of the corners."""
    if len(corners) == 0:
        return live[:0]
    live = live[at_or_below(zones.corners(live), corners.max(axis=0))]
    return live[Zones(corners, zones.give_up).hold(zones.corners(live))]


def restored(saved: Snapshot, context: Context, zone_ids: Ints) -> NodeState:
    """The node under the presolved root if it lies within that; else under the model as it was given."""
    sub = context.root
    if saved.warm is not None and saved.warm.sub is not None:
        sub = copy.copy(saved.warm.sub)
        sub.clock = context.clock
    elif (saved.lower < sub.lift(sub.model.lower)).any() or (saved.upper > sub.lift(sub.model.upper)).any():
        sub = Subproblem(context.model, context.clock, sub.scale)
    node = NodeState.fresh(context, sub, saved.lower[sub.columns], saved.upper[sub.columns], zone_ids)
    if saved.warm is not None:
        node.add_planes(saved.warm.weights, saved.warm.duals)
        sub.start_basis = saved.warm.basis
    own = len(saved.bounds) - saved.given
    node.outline = saved.weights[:own], saved.bounds[:own]
    node.given = np.column_stack([saved.weights[own:], saved.bounds[own:]])
    node.depth, node.zone_splits, node.share = saved.depth, saved.zone_splits, saved.share
    node.has_failed = saved.has_failed
    return node
