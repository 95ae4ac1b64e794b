"""The proven gap. It is measured in ranges that are proven to be no wider than the true front's."""

import math
from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from mobb.bounds.mixed.subproblem import MixedSubproblem
from mobb.core.arrays import Array, Floats, Ints
from mobb.core.clock import Clock
from mobb.core.model import INFINITY
from mobb.search.context import Context
from mobb.search.snapshot import Snapshot

WITNESSES = 24  # high points of each objective that the nadir is argued from after a pass
LP_WITNESSES, LP_STEPS = (0, 2, 8), 3  # the ranks of those that LPs are spent on, and the LPs for each
STEP_DOWN = 0.25  # of the range, where a plane says nothing of the objective
QUICK_LP = 200_000  # nonzeros; a larger LP takes too long to build once time is up
BLOCK = 4096  # zones at a time
MOST_PRODUCTS = 1e8  # of corners and planes; beyond this, only passes that have ended lower the gap


@dataclass
class Proof:
    """What is proven so far. Checkpoints hold it."""

    nadir_floor: Floats  # some nondominated point is at least this high, in each objective
    shift: Ints | None = None  # of the last pass that ended
    gap: float = math.inf
    blur: Ints | int = 0  # see `Context.blur`

    def ranges(self, points: Ints) -> Floats:
        """No ideal point is higher than the best known value, and no nadir lower than its floor."""
        return (self.nadir_floor - points.min(axis=0, initial=INFINITY) - self.blur).clip(0)

    def pass_gap(self, points: Ints) -> float:
        return math.inf if self.shift is None else self.gap_of(self.shift, points)

    def gap_of(self, shift: Ints, points: Ints) -> float:
        shifted, ranges = shift > 0, self.ranges(points)
        if (ranges[shifted] == 0).any():
            return math.inf
        return float(((shift + self.blur)[shifted] / ranges[shifted]).max(initial=0.0))


def current_gap(proof: Proof, context: Context, open_work: Iterable[Snapshot]) -> float:
    """The gap that holds now, given all the open nodes of the pass under way."""
    points = context.upper_set.points
    if len(points) == 0:
        return math.inf
    ranges = proof.ranges(points)
    gap, ended = proof.gap_of(context.shift, points), min(proof.gap, proof.pass_gap(points))
    products, shared = (
        MOST_PRODUCTS,
        len(context.root_planes[1]) + len(context.bound_planes[1]) + context.model.p,
    )
    for saved in open_work:
        products -= saved.corners.size * (len(saved.bounds) + shared)
        if gap >= ended or products < 0:
            gap = ended
            break
        gap = max(gap, node_gap(saved, context, ranges))
    proof.gap = min(gap, ended)
    return proof.gap


def raise_nadir_from_bounds(proof: Proof, context: Context) -> None:
    """Below a known point z lies a nondominated one, which is above every plane and in no empty box."""
    points = context.upper_set.points
    for k in range(context.model.p if len(points) else 0):
        highest = points[np.argsort(-points[:, k], kind="stable")[:WITNESSES]]
        proof.nadir_floor[k] = max(
            proof.nadir_floor[k], np.minimum(least_below(context, highest, k), highest[:, k]).max()
        )


def least_below(context: Context, corners: Array, k: int) -> Floats:
    """For each corner, a floor for objective k among the solutions that are within it in all the others."""
    weights, bounds = (
        np.concatenate(pair) for pair in zip(context.root_planes, context.bound_planes, strict=True)
    )
    others, priced, boxes = np.arange(context.model.p) != k, weights[:, k] > 0, context.empty.corners
    floors = []
    for z in corners:
        above = (bounds - weights[:, others] @ z[others])[priced] / weights[priced, k]
        beyond = boxes[(boxes >= z)[:, others].all(axis=1), k] + 1.0
        fenced = context.fences.least(z + context.blur, k)
        floors.append(np.floor(max(above.max(initial=-np.inf), beyond.max(initial=-np.inf), fenced)))
    return np.array(floors)


def raise_nadir_by_lp(proof: Proof, context: Context, clock: Clock) -> None:
    """Below a known point z lies a nondominated one, so `min y_k` over `y <= z` is a floor."""
    root, points = context.root, context.upper_set.points
    model, floor = root.model, proof.nadir_floor
    if isinstance(root, MixedSubproblem) and root.is_large:  # its LPs are too dear for this
        return raise_nadir_from_bounds(proof, context)
    if len(points) == 0 or root.costs.size == 0:
        return None
    lp = root.new_zone_lp(clock)
    for rank in LP_WITNESSES:
        for k in range(model.p):
            z = points[np.argsort(-points[:, k], kind="stable")[min(rank, len(points) - 1)]]
            corner = z.astype(np.float64)
            for _ in range(LP_STEPS):
                support = None if clock.stopped() else lp.towards(corner)[0]
                if support is None:
                    return None
                plane = root.planes(model.lower, model.upper, support.weights[None], support.duals[None])
                weights = plane.weights[0]
                if weights[k] <= 0:
                    corner[k] -= STEP_DOWN * root.scale[k]
                    continue
                corner[k] = max(z[k] - (weights @ z - plane.bounds[0]) / weights[k], -float(model.reach[k]))
                floor[k] = max(floor[k], min(np.floor(corner[k]), z[k]))
    return None


def nadir_after_pass(points: Ints, shift: Ints) -> Floats:
    """The nondominated point below z has a known point within the shift, and so within that of z."""
    floor = np.full(points.shape[1], -np.inf)
    for k in range(points.shape[1]):
        ranks = np.unique(np.geomspace(1, len(points), WITNESSES).astype(np.int64)) - 1
        for z in points[np.argsort(-points[:, k], kind="stable")[ranks]]:
            if z[k] - shift[k] > floor[k]:
                floor[k] = max(floor[k], points[(points <= z + shift).all(axis=1), k].min() - shift[k])
    return floor


def node_gap(saved: Snapshot, context: Context, ranges: Floats) -> float:
    """The least g for which taking `g * ranges` off each zone's limited sides puts it below a plane."""
    p = context.model.p
    weights = np.vstack([saved.weights, context.root_planes[0], context.bound_planes[0], np.eye(p)])
    bounds = np.concatenate(
        [
            saved.bounds,
            context.root_planes[1],
            context.bound_planes[1],
            context.floor - 1e-15 * context.model.reach,
        ]
    )
    worst = 0.0
    for begin in range(0, len(saved.corners), BLOCK):
        corners = saved.corners[begin : begin + BLOCK]
        limited = corners < INFINITY
        within = np.minimum(corners, context.ceiling)
        live = (within @ weights.T >= bounds).all(axis=1)
        # A point that no known one matches lies strictly below the corner plus one.
        tops, steps = within + limited * (ranges > 0) * (1 + context.blur), limited * ranges
        gaps = ((tops @ weights.T - bounds).clip(1e-30) / (steps @ weights.T + 1e-200)).min(axis=1)
        gaps = np.minimum(gaps, context.fences.shortfalls(tops, steps))
        worst = max(worst, gaps[live].max(initial=0.0))
    return math.inf if worst > 1e100 else float(worst) * (1 + 1e-9)
