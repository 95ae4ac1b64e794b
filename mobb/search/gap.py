"""Passes over ever smaller zones, and the gap that they prove.

A pass with shift d takes d off every zone's corner. When it ends, each nondominated point y has a
known point z <= y + d. A coarse pass is quick and visits only the largest zones, so it spreads good
points over the whole front, and those make the next pass cheap. The last pass has d = 0.

The gap is measured in `ranges`, which are proven to be no wider than the true front's.
"""

import math
from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from mobb.arrays import Floats, Ints
from mobb.bounds.planes import make_planes
from mobb.bounds.zone_lp import ZoneLP
from mobb.clock import Clock
from mobb.model import INFINITY
from mobb.search.context import Context
from mobb.search.snapshot import Snapshot

FIRST_SHIFT = 0.2  # of the ranges
REFINEMENT = 4
LEAST_BITE = 0.25  # of the slack
WITNESSES = 24
LAST_PASS_COST = 7  # a guess, in units of the pass before it
FEW_ZONES = 30


@dataclass
class Proof:
    """What is proven so far. Checkpoints hold it."""

    nadir_floor: Floats  # some nondominated point is at least this high, in each objective
    shift: Ints | None = None  # of the last pass that ended
    gap: float = math.inf

    def ranges(self, points: Ints) -> Floats:
        """No ideal point is higher than the best known value, and no nadir lower than its floor."""
        return (self.nadir_floor - points.min(axis=0, initial=INFINITY)).clip(0)

    def pass_gap(self, points: Ints) -> float:
        return math.inf if self.shift is None else _as_gap(self.shift, self.ranges(points))


class Passes:
    """Chooses each pass's shift. A run that is `hurried` may not reach the last pass."""

    def __init__(
        self,
        context: Context,
        target: float,
        coarse_first: bool,
        hurried: bool = False,
        first: float = FIRST_SHIFT,
    ) -> None:
        self.first = first
        self.context, self.target, self.coarse_first, self.hurried = context, target, coarse_first, hurried
        self.node_limit = math.inf
        self._at_last_pass = 0.0, 0  # the work and nodes when it began
        self.proof = Proof(np.full(context.model.p, -np.inf))

    def next_shift(self) -> Ints | None:
        """None once the target is proven."""
        context, proof = self.context, self.proof
        points, none = context.upper_set.points, np.zeros(context.model.p, np.int64)
        if proof.shift is None:
            fraction = max(self.first, self.target) if self.coarse_first or self.target else 0.0
            return (min(fraction, 1.0) * context.root.scale).astype(np.int64)
        if proof.pass_gap(points) <= self.target:
            return None
        needed = np.minimum(self.target * proof.ranges(points) * (1 - 1e-12), proof.shift).astype(np.int64)
        hurried = self._is_hurried()
        finer = proof.shift // (2 if hurried else REFINEMENT)
        if self.target:
            return needed if (finer <= 1.5 * needed).all() else np.maximum(needed, finer)
        return finer if hurried or self._another_pass_pays(finer) else none

    def _is_hurried(self) -> bool:
        """Whether the last pass is unlikely to fit in a limit, so the gap had better fall in steps."""
        clock, nodes = self.context.clock, self.context.ledger.stats.nodes
        (work_before, nodes_before), self._at_last_pass = self._at_last_pass, (clock.work, nodes)
        work_left = 1e6 * (clock.deadline - clock.started) - clock.work
        return (
            self.hurried
            or LAST_PASS_COST * (clock.work - work_before) > work_left
            or LAST_PASS_COST * (nodes - nodes_before) > self.node_limit - nodes
        )

    def _another_pass_pays(self, shift: Ints) -> bool:
        """A shift far below the zones' slack prunes little, so that pass would cost as much as the last."""
        context, root = self.context, self.context.root
        if shift.max() <= 1 or root.model.n == 0:
            return False
        live = context.upper_set.zones.live()
        if len(live) < FEW_ZONES:
            return bool((shift / root.scale).max() > FIRST_SHIFT / REFINEMENT / 2)
        root.zone_lp.set_bounds(root.model.lower, root.model.upper)
        corners = np.minimum(context.upper_set.zones.corners(context.rng.choice(live, 3)), context.ceiling)
        slack = np.median([root.zone_lp.towards(corner)[1] for corner in corners])
        return bool((shift / root.scale).max() > LEAST_BITE * slack)

    def end_pass(self) -> None:
        context, proof = self.context, self.proof
        points = context.upper_set.points
        # With no point at all, zones are unlimited and a shift took nothing from them.
        proof.shift = context.shift * (len(points) > 0)
        if proof.shift.any():
            proof.nadir_floor = np.maximum(proof.nadir_floor, _nadir_after_pass(points, proof.shift))
            if self.target:
                self.raise_nadir_by_lp(context.clock)

    def raise_nadir_by_lp(self, clock: Clock) -> None:
        """Below a known point z lies a nondominated one, so `min y_k` over `y <= z` is a floor."""
        root, points = self.context.root, self.context.upper_set.points
        model, floor = root.model, self.proof.nadir_floor
        if len(points) == 0 or model.n == 0:
            return
        lp = ZoneLP(model, root.scale, clock)
        for rank in (0, 2, 8):
            for k in range(model.p):
                z = points[np.argsort(-points[:, k], kind="stable")[min(rank, len(points) - 1)]]
                corner = z.astype(np.float64)
                for _ in range(3):
                    support = None if clock.stopped() else lp.towards(corner)[0]
                    if support is None:
                        return
                    plane = make_planes(
                        model, model.lower, model.upper, support.weights[None], support.duals[None]
                    )
                    weights = plane.weights[0]
                    if weights[k] <= 0:
                        corner[k] -= 0.25 * root.scale[k]
                        continue
                    corner[k] = max(
                        z[k] - (weights @ z - plane.bounds[0]) / weights[k], -float(model.reach[k])
                    )
                    floor[k] = max(floor[k], min(np.floor(corner[k]), z[k]))

    def gap(self, open_work: Iterable[Snapshot]) -> float:
        """The gap that holds now, given all the open nodes of the pass under way."""
        context, proof = self.context, self.proof
        points = context.upper_set.points
        if len(points) == 0:
            return math.inf
        ranges = proof.ranges(points)
        gap, ended = _as_gap(context.shift, ranges), min(proof.gap, proof.pass_gap(points))
        for saved in open_work:
            if gap >= ended:
                break
            gap = max(gap, _node_gap(saved, context, ranges))
        proof.gap = min(gap, ended)
        return proof.gap


def _as_gap(shift: Ints, ranges: Floats) -> float:
    shifted = shift > 0
    return (
        math.inf
        if (ranges[shifted] == 0).any()
        else float((shift[shifted] / ranges[shifted]).max(initial=0.0))
    )


def _nadir_after_pass(points: Ints, shift: Ints) -> Floats:
    """The nondominated point below z has a known point within the shift, and so within that of z."""
    floor = np.full(points.shape[1], -np.inf)
    for k in range(points.shape[1]):
        ranks = np.unique(np.geomspace(1, len(points), WITNESSES).astype(np.int64)) - 1
        for z in points[np.argsort(-points[:, k], kind="stable")[ranks]]:
            if z[k] - shift[k] > floor[k]:
                floor[k] = max(floor[k], points[(points <= z + shift).all(axis=1), k].min() - shift[k])
    return floor


def _node_gap(saved: Snapshot, context: Context, ranges: Floats) -> float:
    """The least g for which taking `g * ranges` off each zone's limited sides puts it below a plane."""
    p = context.model.p
    weights = np.vstack([saved.weights, context.root_planes[0], np.eye(p)])
    bounds = np.concatenate(
        [saved.bounds, context.root_planes[1], context.floor - 1e-15 * context.model.reach]
    )
    worst = 0.0
    for begin in range(0, len(saved.corners), 4096):
        corners = saved.corners[begin : begin + 4096]
        limited = corners < INFINITY
        within = np.minimum(corners, context.ceiling)
        live = (within @ weights.T >= bounds).all(axis=1)
        # A point that no known one matches lies strictly below the corner plus one.
        slack = (within + limited * (ranges > 0)) @ weights.T - bounds
        gaps = (slack.clip(1e-30) / ((limited * ranges) @ weights.T + 1e-200)).min(axis=1)
        worst = max(worst, gaps[live].max(initial=0.0))
    return math.inf if worst > 1e100 else float(worst) * (1 + 1e-9)
