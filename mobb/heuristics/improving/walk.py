"""A walk through infeasible solutions, in which each row's penalty grows while it is violated.

It is the weighting of the breakout method (Morris 1993), with the scores of NuPBO (Chu, Cai, Luo, Lei and
Peng 2023). A move is 2j for x_j + 1, and 2j + 1 for x_j - 1.
"""

from typing import NamedTuple

import numpy as np

from mobb.core import prices
from mobb.core.arrays import Floats, Ints
from mobb.core.clock import Budget, Clock
from mobb.core.compiled.kernels import inlined, kernel
from mobb.core.model import INFINITY, Model, unconstrained_model
from mobb.heuristics.improving.aims import Aim

SLICE = 5_000_000  # ticks between two looks at the clock
SAMPLES = 40  # of the moves that gain, for each step
TENURE = 3  # steps, and up to as many again, before a variable may move back
GAINS = 1e-9  # a smaller gain is rounding
GUIDED_URGE, DUAL_MARKUP = 30.0, 1.5  # from an LP's solution: the first urge, and penalties beside the duals
KEPT, MOST_KEPT_ENTRIES = 64, 500_000  # solutions that one walk returns, at most
MOST_RIVALS = 200  # known points that it compares its own with

# Places in `_Walk.counts`
STEPS, TICKS, SEED, VIOLATED, GOOD, LAST_GAIN, FOUND, RIVALS = range(8)
# Places in `_Walk.levels`. URGE is the weight of the cost; it grows while no row is violated.
COST, BEST, URGE = range(3)


class _Walk(NamedTuple):
    counts: Ints
    levels: Floats
    x: Ints
    found: Ints  # the best solution, then a ring of others that no rival beats
    rivals: Ints  # a ring of points, without the offset
    cost: Floats  # by move
    activity: Ints  # by row; the last rows are the objectives
    reach: Ints  # by row: its largest coefficient
    unit: Floats  # by row: one over its mean coefficient
    penalty: Floats  # by row, for each unit of violation
    relief: Floats  # by move: the penalties that it saves
    free_at: Ints  # by move: the step from which it is allowed again
    violated: Ints  # rows
    violated_place: Ints
    good: Ints  # moves that may gain
    is_listed: Ints


class Walk:
    """Minimises `weights @ y` within a box, from any start. It can be stopped and advanced again."""

    def __init__(self, model: Model, rng: np.random.Generator, clock: Clock) -> None:
        self._model = model = model.with_limits(np.full(model.p, INFINITY))
        self._rng, self._clock, sizes = rng, clock, np.abs(model.row_value)
        self._unit = np.diff(model.row_start).clip(1) / np.bincount(model.entry_rows, sizes, model.m).clip(1)
        self._reach = np.zeros(model.m, np.int64)
        np.maximum.at(self._reach, model.entry_rows, sizes)
        clock.charge(prices.SUBPROBLEM, 5 * len(model.row_value))

    def begin(self, aim: Aim, known: Ints, duals: Floats | None = None) -> None:
        """With an LP's `duals` it keeps closer to its start."""
        weights, corner, start = aim.weights, aim.corner, self._model.lower if aim.near is None else aim.near
        model, m, n, p = self._model, self._model.m, self._model.n, self._model.p
        model.row_upper[-p:] = np.where(corner < INFINITY, corner - model.offset, INFINITY)
        cost, penalty = weights @ model.costs, self._unit.copy()
        mean_cost = np.abs(cost).sum() / max(np.count_nonzero(cost), 1) or 1.0
        urge = 0.0 if duals is None else GUIDED_URGE
        if duals is not None:
            penalty[:-p] += urge * DUAL_MARKUP * np.abs(duals[: m - p]) / mean_cost
        known = known[(known @ weights).argsort(kind="stable")[:MOST_RIVALS]] - model.offset
        self._state = _Walk(
            counts=np.array([0, 0, self._rng.integers(2**31), 0, 0, 0, 0, len(known)]),
            levels=np.array([0.0, np.inf, urge]),
            x=start.astype(np.int64),
            found=np.empty((2 + min(KEPT, MOST_KEPT_ENTRIES // n), n), np.int64),
            rivals=np.vstack([known, np.empty((KEPT, p), np.int64)]),
            cost=np.column_stack([cost, -cost]).ravel() / mean_cost,
            activity=model.activity_range(start, start)[0],
            reach=self._reach,
            unit=self._unit,
            penalty=penalty,
            relief=np.zeros(2 * n),
            free_at=np.zeros(2 * n, np.int64),
            violated=np.empty(m, np.int64),
            violated_place=np.full(m, -1),
            good=np.empty(2 * n, np.int64),
            is_listed=np.zeros(2 * n, np.int64),
        )
        self._clock.charge(prices.WALK_START, n + len(model.row_value))

    @property
    def has_solution(self) -> bool:
        return bool(self._state.levels[BEST] < np.inf)

    def advance(self, budget: Budget, patience: float) -> bool:
        counts, price = self._state.counts, prices.WALK.first
        while (left := max(patience / price, counts[LAST_GAIN]) + counts[LAST_GAIN] - counts[TICKS]) > 0:
            if budget.spent():
                return False
            before = int(counts[TICKS])
            _advance(self._model, self._state, before + 1 + int(min(budget.work / price, left, SLICE)))
            self._clock.charge(prices.WALK, int(counts[TICKS]) - before)
        return True

    def take_solutions(self) -> Ints:
        """The best so far, and the others since the last call."""
        count, self._state.counts[FOUND] = self._state.counts[FOUND], 0
        return self._state.found[: (1 + count) * self.has_solution].copy()


def load_kernel() -> None:
    one = np.ones((1, 1), np.int64)
    walk = Walk(unconstrained_model(one, 0 * one[0], one[0]), np.random.default_rng(0), Clock())
    walk.begin(Aim(np.ones(1), one[0], None), one)
    _advance(walk._model, walk._state, 1)


@inlined
def _random(s: _Walk, limit: int) -> int:
    s.counts[SEED] = (s.counts[SEED] * 6364136223846793005 + 1442695040888963407) & 0x7FFFFFFFFFFFFFFF
    return ((s.counts[SEED] >> 32) * limit) >> 31


@inlined
def _violation(model: Model, i: int, activity: int) -> int:
    return max(model.row_lower[i] - activity, activity - model.row_upper[i], 0)


@inlined
def _gain(s: _Walk, move: int) -> float:
    return s.relief[move] - s.levels[URGE] * s.cost[move]


@inlined
def _is_within(model: Model, s: _Walk, move: int) -> bool:
    j = move >> 1
    return s.x[j] > model.lower[j] if move & 1 else s.x[j] < model.upper[j]


@inlined
def _list(model: Model, s: _Walk, move: int) -> None:
    if _gain(s, move) > GAINS and not s.is_listed[move] and _is_within(model, s, move):
        s.is_listed[move], s.good[s.counts[GOOD]] = 1, move
        s.counts[GOOD] += 1


@inlined
def _rescore(model: Model, s: _Walk, i: int, activity: int, penalty: float, old_penalty: float) -> None:
    """Row i takes this activity and penalty."""
    old = s.activity[i]
    was, now = _violation(model, i, old), _violation(model, i, activity)
    s.activity[i], s.penalty[i] = activity, penalty
    if now and s.violated_place[i] < 0:
        s.violated_place[i], s.violated[s.counts[VIOLATED]] = s.counts[VIOLATED], i
        s.counts[VIOLATED] += 1
    elif was and not now:
        s.counts[VIOLATED] -= 1
        last = s.violated[s.counts[VIOLATED]]
        s.violated[s.violated_place[i]], s.violated_place[last] = last, s.violated_place[i]
        s.violated_place[i] = -1
    s.counts[TICKS] += 3
    if (
        min(old, activity) - s.reach[i] >= model.row_lower[i]
        and max(old, activity) + s.reach[i] <= model.row_upper[i]
    ):
        return
    for entry in range(model.row_start[i], model.row_start[i + 1]):
        for down in range(2):
            move, a = 2 * model.row_column[entry] + down, (1 - 2 * down) * model.row_value[entry]
            change = penalty * (now - _violation(model, i, activity + a)) - old_penalty * (
                was - _violation(model, i, old + a)
            )
            s.relief[move] += change
            if change > 0:
                _list(model, s, move)
    s.counts[TICKS] += 2 * (model.row_start[i + 1] - model.row_start[i])


@inlined
def _best_move(model: Model, s: _Walk) -> int:
    """Of a sample of those that gain; -1 if there is none."""
    best, best_gain, seen = -1, GAINS, 0
    while seen < min(SAMPLES, s.counts[GOOD]):
        place = seen + _random(s, s.counts[GOOD] - seen)
        move = s.good[place]
        s.counts[TICKS] += 2
        if _gain(s, move) > GAINS and _is_within(model, s, move):
            s.good[place], s.good[seen], seen = s.good[seen], move, seen + 1
            if _gain(s, move) > best_gain and s.free_at[move] <= s.counts[STEPS]:
                best, best_gain = move, _gain(s, move)
        else:
            s.counts[GOOD] -= 1
            s.is_listed[move], s.good[place] = 0, s.good[s.counts[GOOD]]
    return best


@inlined
def _mending_move(model: Model, s: _Walk) -> int:
    """The least bad move that helps one of the violated rows."""
    i, best, best_gain = s.violated[_random(s, s.counts[VIOLATED])], -1, -np.inf
    is_over = s.activity[i] > model.row_upper[i]
    for entry in range(model.row_start[i], model.row_start[i + 1]):
        move = 2 * model.row_column[entry] + ((model.row_value[entry] > 0) == is_over)
        if _gain(s, move) > best_gain and s.free_at[move] <= s.counts[STEPS] and _is_within(model, s, move):
            best, best_gain = move, _gain(s, move)
    s.counts[TICKS] += model.row_start[i + 1] - model.row_start[i]
    return best


@inlined
def _urge(model: Model, s: _Walk) -> None:
    s.levels[URGE] += 1
    for move in range(len(s.cost)):
        _list(model, s, move)
    s.counts[TICKS] += len(s.cost) // 2


@inlined
def _store(s: _Walk, place: int) -> None:
    for j in range(len(s.x)):
        s.found[place, j] = s.x[j]
    s.counts[TICKS] += len(s.x) // 8


@inlined
def _report(s: _Walk, is_local_optimum: bool) -> None:
    """Keep a feasible solution if it is the best, or if it is a local optimum that no rival beats."""
    if s.levels[COST] < s.levels[BEST] - GAINS:
        s.levels[BEST], s.counts[LAST_GAIN] = s.levels[COST], s.counts[TICKS]
        _store(s, 0)
    if not is_local_optimum:
        return
    p = s.rivals.shape[1]
    first = len(s.activity) - p
    for rival in range(min(s.counts[RIVALS], len(s.rivals))):
        k = 0
        while k < p and s.rivals[rival, k] <= s.activity[first + k]:
            k += 1
        s.counts[TICKS] += 1
        if k == p:
            return
    for k in range(p):
        s.rivals[s.counts[RIVALS] % len(s.rivals), k] = s.activity[first + k]
    _store(s, 1 + s.counts[FOUND] % (len(s.found) - 1))
    s.counts[RIVALS] += 1
    s.counts[FOUND] += 1


@kernel
def _advance(model: Model, s: _Walk, ticks: int) -> None:
    if s.counts[TICKS] == 0:
        for i in range(len(s.activity)):
            _rescore(model, s, i, s.activity[i], s.penalty[i], 0.0)
    while s.counts[TICKS] < ticks:
        s.counts[STEPS] += 1
        s.counts[TICKS] += 10
        move = _best_move(model, s)
        if s.counts[VIOLATED] == 0:
            _report(s, move < 0 or s.cost[move] >= 0 or s.relief[move] < -GAINS)
            if move < 0:
                _urge(model, s)
        elif move < 0:
            for place in range(s.counts[VIOLATED]):
                i = s.violated[place]
                _rescore(model, s, i, s.activity[i], s.penalty[i] + s.unit[i], s.penalty[i])
            move = _mending_move(model, s)
        if move >= 0:
            j, sign = move >> 1, 1 - 2 * (move & 1)
            s.x[j] += sign
            s.levels[COST] += s.cost[move]
            s.free_at[move ^ 1] = s.counts[STEPS] + TENURE + _random(s, TENURE + 1)
            for entry in range(model.column_start[j], model.column_start[j + 1]):
                i, penalty = model.column_row[entry], s.penalty[model.column_row[entry]]
                _rescore(model, s, i, s.activity[i] + sign * model.column_value[entry], penalty, penalty)
            _list(model, s, move ^ 1)
