"""A best-first tree for large mixed models, whose leaves are known by their LPs' vertices and planes.

It needs no row for an objective, so each LP is a warm weighted sum. That wins where a few integers decide the
front, as the depots do in a network, however many others follow from those.
"""

import heapq
import math
from functools import partial
from itertools import count

import numpy as np

from mobb.bounds.mixed.hull import Hull
from mobb.core import prices
from mobb.core.arrays import Floats
from mobb.core.clock import Budget
from mobb.core.relaxation import CEILING
from mobb.front.front import Front
from mobb.front.report import Report
from mobb.heuristics.workspace import INTEGRALITY
from mobb.subsolvers.interface import Outlook, Role, Subsolver, Task, Turn, growth, turn_work
from mobb.subsolvers.mixed.gains import Gains
from mobb.subsolvers.mixed.survey import WIDEST, Spot, Survey
from mobb.subsolvers.tree import TURN_SHARE

LOOSE = 0.3  # of a leaf's shortfall: what another LP, or rounding, may be worth before it branches
MOST_VALUES, MOST_LEAVES = 20_000_000, 20_000  # the former are the leaves times the integers
MOST_VERTICES = 1000  # of a leaf
NOTHING = 1e-6  # of the ranges
BRISK, MEMORY = 0.08, 0.85  # what a good branch takes off a leaf's shortfall; of the running mean of that
MOST_STALLING = 8  # the power to which poor branches raise the growth of its work
COMEBACK = 400_000  # behind a leader, it keeps the geometric mean of this and the leader's work
YOUNG, END_LEAVES = 12, 40  # branches before it may take work from others; leaves that an end may add


class HullTree(Subsolver):
    name, role = "hull tree", Role.PROVES

    def __init__(self, survey: Survey) -> None:
        self._survey, self._gains = survey, Gains(survey.root.costs[:, : survey.root.model.n])
        self._leaves: list[tuple[float, int, Hull]] = []  # a heap, by minus the shortfall when last seen
        self._serials, self._spent, self._shortfall, self._bite = count(), 0.0, math.inf, BRISK
        self._is_planted = False
        self._last_sum: tuple[Hull, bytes] | None = None
        self._stuck_at: tuple[int, bytes] | None = None  # the points and their fineness
        self._is_usable, self._branches = True, 0  # the latter leaves out those for the ends

    def outlook(self, front: Front) -> Outlook | None:
        survey, leaves = self._survey, len(self._leaves)
        has_room = leaves < min(MOST_LEAVES, MOST_VALUES / survey.root.model.n)
        if not (survey.is_open and survey.root.hull.points and self._is_usable and has_room):
            return None
        if self._stuck_at == self._known:
            return None
        turn = turn_work(TURN_SHARE * self._spent)
        left, least_share = self._left(front.passes.target) + turn, min(COMEBACK / (self._spent + turn), 0.5)
        return Outlook(turn, turn, left, least_share=least_share, is_hope=self._branches < YOUNG)

    def _left(self, target: float) -> float:
        """As for the MIP solvers, it follows from the gap. It is far more while branches gain little."""
        if not self._branches:
            return self._spent
        gap, spent, model = min(self._shortfall, WIDEST), self._spent, self._survey.root.model
        stalling = min(max(BRISK / (self._bite + 1e-9), 1), MOST_STALLING)
        designs = np.exp(np.log(model.upper - model.lower + 1.0).sum().clip(max=100))
        return float(spent * min(growth(gap, target, model.p) ** stalling - 1, designs / self._branches))

    def task(self, front: Front, turn: Turn) -> Task:
        return Task(partial(self._take_turn, Budget(front.context.clock, turn.work)))

    @property
    def _known(self) -> tuple[int, bytes]:
        return self._survey.designs.added, self._survey.designs.fineness.tobytes()

    @property
    def report(self) -> Report:
        return Report(leaves=[leaf.fences.rows for _, _, leaf in self._leaves])

    def proves_end(self, k: int, tolerance: float) -> bool:
        """Branch for this objective alone, for a while."""
        root, designs = self._survey.root, self._survey.designs
        scale, most = root.relaxation.scale, len(self._leaves) + END_LEAVES
        weights, anywhere = (np.arange(len(scale)) == k) / scale, np.full(len(scale), int(CEILING))
        self._plant()
        while self._is_usable and 0 < len(self._leaves) <= most and not root.clock.stopped():
            floors = [leaf.fences.least(anywhere, k) / scale[k] for _, _, leaf in self._leaves]
            if designs.points[:, k].min(initial=CEILING) / scale[k] <= min(floors) + tolerance:
                break
            leaf = self._leaves[place := int(np.argmin(floors))][2]
            lowest = min(range(len(leaf.points)), key=lambda i: leaf.points[i][k])
            if leaf.points[lowest][k] > floors[place] + tolerance / 2:
                parts = self._traced(leaf, weights)
            elif (j := self._gains.best(leaf.solutions[lowest], weights)) is not None:
                parts = self._branched(leaf, weights, j, leaf.solutions[lowest][j], leaf.points[lowest][k])
            else:
                most = 0
                continue
            self._leaves[place : place + 1] = [(-math.inf, next(self._serials), part) for part in parts]
        heapq.heapify(self._leaves)
        return self._is_usable and 0 < len(self._leaves) <= most and not root.clock.stopped()

    def _plant(self) -> None:
        if not self._is_planted:
            root, self._is_planted = self._survey.root, True
            self._push(root.hull.part(root.model.lower, root.model.upper, 1 / root.scale))

    def _take_turn(self, budget: Budget) -> Report:
        before = budget.clock.work
        self._plant()
        while self._leaves and self._is_usable and self._stuck_at != self._known and not budget.spent():
            leaf = heapq.heappop(self._leaves)[2]
            spot = self._survey.widest_beyond(leaf.fences)
            if self._leaves and spot.shortfall < -self._leaves[0][0]:
                self._push(leaf, spot.shortfall)
                continue
            self._shortfall = spot.shortfall
            for part in self._improved(leaf, spot):
                self._push(part, spot.shortfall)
        self._is_usable &= bool(self._leaves)
        budget.clock.charge(prices.LEAVES, len(self._leaves))
        self._spent += budget.clock.work - before
        return self.report

    def _push(self, leaf: Hull, shortfall: float = math.inf) -> None:
        leaf.rest()
        heapq.heappush(self._leaves, (-shortfall, next(self._serials), leaf))

    def _improved(self, leaf: Hull, spot: Spot) -> list[Hull]:
        """One step at the zone that it reaches furthest into: an LP, a design or a branch."""
        survey, scale = self._survey, self._survey.root.relaxation.scale
        survey.root.clock.charge(prices.LEAF_STEP, len(leaf.points))
        is_limited, shortfall = np.isfinite(spot.corner), min(spot.shortfall, WIDEST)
        mix = leaf.nearest(spot.corner if is_limited.any() else survey.root.relaxation.ideal)
        if mix is None:
            self._is_usable = False
            return [leaf]
        weights, values = mix.weights / scale, leaf.mixed(mix)
        depth = -mix.excess / (weights @ survey.units) if is_limited.any() else np.inf
        if depth < (1 - LOOSE) * spot.shortfall and shortfall > NOTHING:
            return self._traced(leaf, weights)
        room = shortfall * float(weights @ survey.units)
        if self._is_rounded(values, weights, LOOSE * room):
            return [leaf]
        if shortfall <= NOTHING or (j := self._gains.best(values, weights)) is None:
            self._stuck_at = self._known
            return [leaf]
        before = float(mix.shares @ np.array(leaf.points)[mix.rows] @ mix.weights)
        parts = self._branched(leaf, weights, j, values[j], before)
        kept = sum(1 - min(_rise(part, mix.weights, before) / room, 1) for part in parts) / 2
        self._branches, self._bite = self._branches + 1, MEMORY * self._bite + (1 - MEMORY) * (1 - kept)
        return parts

    def _traced(self, leaf: Hull, weights: Floats) -> list[Hull]:
        """Nothing if it is empty. A sum is only asked twice if its plane lies far below its vertex."""
        is_repeated, found = self._last_sum == (leaf, weights.tobytes()), leaf.trace(weights)
        self._last_sum = leaf, weights.tobytes()
        self._is_usable &= found is not None and not is_repeated and len(leaf.points) < MOST_VERTICES
        if found is not None and found.solution is not None:
            self._survey.designs.take_vertex(found.solution, leaf)
        return [leaf] * (found is None or found.solution is not None)

    def _is_rounded(self, values: Floats, weights: Floats, most: float) -> bool:
        """Whether rounding up costs little, and gives a design with a new point."""
        design, root = np.ceil(values - INTEGRALITY), self._survey.root
        if weights @ root.costs[:, : len(values)] @ (design - values) > most:
            return False
        return bool(self._survey.designs.add(design[None]).any())

    def _branched(self, leaf: Hull, weights: Floats, j: int, value: float, before: float) -> list[Hull]:
        """`before` is the weighted sum at which integer j has this value."""
        (lower, upper), parts = leaf.bounds, []
        shares, is_own = weights * self._survey.root.relaxation.scale, np.arange(len(lower)) == j
        sides = (
            (lower, np.where(is_own, math.floor(value), upper)),
            (np.where(is_own, math.ceil(value), lower), upper),
        )
        for is_up, bounds in enumerate(sides):
            part = leaf.part(*bounds, weights)
            parts += (kept := self._traced(part, weights))
            if kept:
                distance = max(abs(math.floor(value) + is_up - value), 0.1)
                self._gains.record(j, is_up, _rise(part, shares, before) / distance)
        return parts


def _rise(leaf: Hull, shares: Floats, before: float) -> float:
    """Of its least weighted sum."""
    return max(min((float(point @ shares) for point in leaf.points), default=0.0) - before, 0.0)
