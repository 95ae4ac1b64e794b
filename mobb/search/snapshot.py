"""An open node as plain arrays, to be saved or sent to a worker."""

from typing import NamedTuple

import numpy as np

from mobb.arrays import Floats, Ints
from mobb.bounds.subproblem import Subproblem
from mobb.bounds.zones import Zones
from mobb.search.context import Context
from mobb.search.node import Node


class Snapshot(NamedTuple):
    """The node owns every live zone that lies within one of `corners`, whatever points come later."""

    lower: Ints
    upper: Ints
    corners: Ints
    weights: Floats  # with `bounds`, planes that only serve to state the gap
    bounds: Floats
    depth: int = 0
    zone_splits: int = 0


def root_snapshot(context: Context) -> Snapshot:
    root, zones = context.root, context.upper_set.zones
    bounds = root.lift(root.model.lower), root.lift(root.model.upper)
    return Snapshot(*bounds, zones.corners(zones.live()), *context.root_planes)


def snapshot(node: Node) -> Snapshot:
    context = node.context
    zones = context.upper_set.zones
    ids = zones.expand(node.zone_ids)
    planes = node.planes.weights, node.planes.bounds
    if node.outline is not None and len(planes[1]) == 0:
        planes = node.outline
    corners = zones.corners(ids[~np.isin(ids, context.emptied)] if len(context.emptied) else ids)
    return Snapshot(node.lower, node.upper, corners, *planes, node.depth, node.zone_splits)


def owned_zones(zones: Zones, live: Ints, corners: Ints) -> Ints:
    """Those of the `live` zones that lie within one of the corners."""
    if len(corners) == 0:
        return live[:0]
    live = live[(zones.corners(live) <= corners.max(axis=0)).all(axis=1)]
    return live[Zones(corners, zones.give_up).hold(zones.corners(live))]


def restored(saved: Snapshot, context: Context, zone_ids: Ints) -> Node:
    """The node under the presolved root if it lies within that; else under the model as it was given."""
    sub = context.root
    if (saved.lower < sub.lift(sub.model.lower)).any() or (saved.upper > sub.lift(sub.model.upper)).any():
        sub = Subproblem(context.model, context.clock, sub.scale)
    node = Node(context, sub, zone_ids)
    node.low, node.high = saved.lower[sub.columns], saved.upper[sub.columns]
    node.depth, node.zone_splits, node.outline = saved.depth, saved.zone_splits, (saved.weights, saved.bounds)
    return node
