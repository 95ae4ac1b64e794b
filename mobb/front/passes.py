"""Passes over ever smaller zones, and the gap that they prove.

A pass with shift d takes d off every zone's corner. When it ends, each nondominated point y has a
known point z <= y + d. A coarse pass is quick and visits only the largest zones, so it spreads good
points over the whole front, and those make the next pass cheap. The last pass has d = 0.
"""

import math

import numpy as np

from mobb.core.arrays import Ints
from mobb.front.gap import Proof, nadir_after_pass, raise_nadir_by_lp
from mobb.search.context import Context

FIRST_SHIFT = 0.2  # of the ranges
REFINEMENT, HURRIED_REFINEMENT = 4, 2  # each shift is this many times smaller than the last
FLAT_REFINEMENT = 16  # and this many times more in a continuous objective on which all points agree
NEAR_TARGET = 1.5  # a shift within this factor of the target's goes straight to that
LONGEST_JUMP = 32  # to the target's shift; a longer one may rest on a range that is not yet proven
LEAST_BITE = 1.0  # of the slack; a smaller shift is not worth a pass
SLACK_SAMPLES = 3  # zones that the slack is measured at
LAST_PASS_COST = 7  # a guess, in units of the pass before it
DOUBT = 3  # that guess must exceed the time left by this factor, or a generous limit would add passes
FEW_ZONES = 30  # with fewer, two coarse passes are enough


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
        self.tree_work = self.work_before_pass = 0.0  # all the tree's, and that before the pass under way
        self._at_last_pass = 0.0, 0  # the work and nodes when it began
        self.proof = Proof(np.full(context.model.p, -np.inf), blur=context.blur)

    @property
    def work_in_pass(self) -> float:
        """The tree's, in the pass under way."""
        return self.tree_work - self.work_before_pass

    def next_shift(self) -> Ints | None:
        """None once the target is proven."""
        context, proof = self.context, self.proof
        points, none = context.upper_set.points, np.zeros(context.model.p, np.int64)
        last = proof.shift
        if last is None:
            fraction = max(self.first, self.target) if self.coarse_first or self.target else 0.0
            return (min(fraction, 1.0) * context.root.scale).astype(np.int64)
        if proof.pass_gap(points) <= self.target:
            return None
        allowed = self.target * proof.ranges(points) * (1 - 1e-12) - proof.blur
        needed = allowed.clip(0, last).astype(np.int64)
        hurried = self._is_hurried()
        finer = last // (HURRIED_REFINEMENT if hurried else REFINEMENT)
        if self.target:
            finer[(np.ptp(points, axis=0) <= proof.blur) & (context.blur > 0)] //= FLAT_REFINEMENT
            is_near = (finer <= NEAR_TARGET * needed).all()
            is_idle = (
                not hurried and (needed >= finer // LONGEST_JUMP).all() and not self._another_pass_pays(finer)
            )
            return needed if is_near or is_idle else np.maximum(needed, finer)
        return finer if hurried or self._another_pass_pays(finer) else none

    def _is_hurried(self) -> bool:
        """Whether the last pass is unlikely to fit in a limit, so the gap had better fall in steps."""
        clock, nodes, tree_work = self.context.clock, self.context.ledger.stats.nodes, self.tree_work
        (work_before, nodes_before), self._at_last_pass = self._at_last_pass, (tree_work, nodes)
        work_left = 1e6 * (clock.deadline - clock.started) - clock.work
        return (
            self.hurried
            or LAST_PASS_COST * (tree_work - work_before) > DOUBT * work_left
            or LAST_PASS_COST * (nodes - nodes_before) > self.node_limit - nodes
        )

    def _another_pass_pays(self, shift: Ints) -> bool:
        """A shift below the zones' slack prunes little, so that pass would cost as much as the last."""
        context, root = self.context, self.context.root
        if shift.max() <= 1 or root.model.n == 0:
            return False
        live = context.upper_set.zones.live()
        if len(live) < FEW_ZONES:
            return bool((shift / root.scale).max() > FIRST_SHIFT / REFINEMENT / 2)
        root.zone_lp.set_bounds(root.model.lower, root.model.upper)
        corners = np.minimum(
            context.upper_set.zones.corners(context.rng.choice(live, SLACK_SAMPLES)), context.ceiling
        )
        slack = np.median([root.zone_lp.towards(corner)[1] for corner in corners])
        return bool((shift / root.scale).max() > LEAST_BITE * slack)

    def end_pass(self, shift: Ints) -> None:
        context, proof = self.context, self.proof
        points = context.upper_set.points
        # With no point at all, zones are unlimited and a shift took nothing from them.
        proof.shift = shift * (len(points) > 0)
        if proof.shift.any():
            proof.nadir_floor = np.maximum(proof.nadir_floor, nadir_after_pass(points, proof.shift))
            if self.target:
                raise_nadir_by_lp(proof, context, context.clock)
