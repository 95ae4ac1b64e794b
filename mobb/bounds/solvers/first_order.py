"""Weighted sums over the LP relaxation, roughly, in time that grows only as the model does.

It is the primal-dual method of Chambolle and Pock (2011), with Halpern's anchor and restarts (Lu and Yang
2024). Any multipliers give a valid plane, so stopping early only makes the plane weaker.
"""

from typing import NamedTuple

import numpy as np

from mobb.bounds.planes import make_planes
from mobb.bounds.solvers.weighted_lp import Minimum
from mobb.core import prices
from mobb.core.arrays import Floats, Ints
from mobb.core.clock import Budget, Clock
from mobb.core.compiled.kernels import kernel
from mobb.core.model import INFINITY, Model

LEAST_RUN, RUN_SHARE = 40, 0.25  # between two restarts: steps, and a share of those so far
DRIFT = 1e6  # of the balance between the two sides' steps; on an infeasible LP it would grow for ever
GAP = 0.001  # of the weighted ranges: between the solution's value and the plane, once it has converged
VIOLATION = 0.002  # of the rows then, on average, in units of their largest term


class _Problem(NamedTuple):
    """Each variable runs from 0 to 1, and each row's largest coefficient is 1."""

    row_start: Ints
    row_column: Ints
    row_value: Floats
    row_lower: Floats
    row_upper: Floats


class _Iterate(NamedTuple):
    x: Floats
    y: Floats


class FirstOrderLP:
    def __init__(self, model: Model, clock: Clock) -> None:
        self._model, self._clock, self._width = model, clock, (model.upper - model.lower).astype(np.float64)
        rows, values = model.entry_rows, model.row_value * self._width[model.row_column]
        self._largest = np.ones(model.m)
        np.maximum.at(self._largest, rows, np.abs(values))
        values /= self._largest[rows]
        used = model.activity_range(model.lower, model.lower)[0]
        lower = np.where(model.row_lower > -INFINITY, (model.row_lower - used) / self._largest, -np.inf)
        upper = np.where(model.row_upper < INFINITY, (model.row_upper - used) / self._largest, np.inf)
        self._problem = _Problem(model.row_start, model.row_column, values, lower, upper)
        self._steps = _Iterate(
            1 / np.bincount(model.row_column, np.abs(values), model.n).clip(1e-9),
            1 / np.bincount(rows, np.abs(values), model.m).clip(1e-9),
        )
        self._size = len(values) + 2 * (model.m + model.n)
        self.has_converged = False

    def work_of(self, steps: float) -> float:
        return prices.FIRST_ORDER.of(steps * self._size)

    def minimise(self, weights: Floats, ranges: Floats, budget: Budget) -> Minimum:
        """Its solution may violate rows a little, and a lot unless it `has_converged`."""
        model, steps, done = self._model, self._steps, 0
        cost = (weights @ model.costs) * self._width
        balance = first = float(np.sqrt((cost**2 @ steps.x) / (1 / steps.x).sum())) or 1.0
        anchor = _Iterate(np.zeros(model.n), np.zeros(model.m))
        while True:
            count = max(LEAST_RUN, int(min(RUN_SHARE * done, budget.work / self.work_of(1))))
            moving, last = (_Iterate(anchor.x.copy(), anchor.y.copy()) for _ in range(2))
            lengths = _Iterate(steps.x / balance, steps.y * balance)
            violation = _run(self._problem, cost, lengths, anchor, moving, last, np.empty(model.n), count)
            self._clock.charge(prices.FIRST_ORDER, (count + 4) * self._size)
            moves = [np.sqrt((last[side] - anchor[side]) ** 2 @ (1 / steps[side])) for side in range(2)]
            if min(moves) > 0:
                balance = float(np.sqrt(balance * moves[1] / moves[0]).clip(first / DRIFT, first * DRIFT))
            anchor, done = last, done + count
            duals = last.y[None] / self._largest
            bound = make_planes(model, model.lower, model.upper, weights[None].copy(), duals).bounds[0]
            solution = model.lower + last.x * self._width
            gap = abs(weights @ (model.costs @ solution + model.offset) - bound)
            self.has_converged = gap <= GAP * (weights @ ranges) and violation <= VIOLATION * model.m
            if self.has_converged or budget.spent():
                return Minimum(weights, duals[0], solution, bound)


def load_kernel() -> None:
    none, nothing = np.zeros(0), _Iterate(np.zeros(0), np.zeros(0))
    problem = _Problem(np.zeros(1, np.int64), np.zeros(0, np.int64), none, none, none)
    _run(problem, none, nothing, nothing, nothing, nothing, none, 0)


@kernel
def _run(
    lp: _Problem,
    cost: Floats,
    lengths: _Iterate,
    anchor: _Iterate,
    moving: _Iterate,
    last: _Iterate,
    reduced: Floats,
    count: int,
) -> float:
    """Take `count` steps from the anchor. Returns by how much the rows were violated in the last."""
    violation = 0.0
    for step in range(count):
        pull, violation = 1 / (step + 2), 0.0
        for j in range(len(cost)):
            reduced[j] = cost[j]
        for i in range(len(moving.y)):
            if moving.y[i] != 0:
                for entry in range(lp.row_start[i], lp.row_start[i + 1]):
                    reduced[np.uint64(lp.row_column[entry])] -= moving.y[i] * lp.row_value[entry]
        for j in range(len(cost)):
            last.x[j] = min(max(moving.x[j] - lengths.x[j] * reduced[j], 0.0), 1.0)
            reduced[j] = 2 * last.x[j] - moving.x[j]  # from here on, the reflected solution
            moving.x[j] = (1 - pull) * reduced[j] + pull * anchor.x[j]
        for i in range(len(moving.y)):
            activity = 0.0
            for entry in range(lp.row_start[i], lp.row_start[i + 1]):
                activity += lp.row_value[entry] * reduced[np.uint64(lp.row_column[entry])]
            violation += max(lp.row_lower[i] - activity, activity - lp.row_upper[i], 0.0)
            shifted = activity - moving.y[i] / lengths.y[i]
            last.y[i] = lengths.y[i] * (min(max(shifted, lp.row_lower[i]), lp.row_upper[i]) - shifted)
            moving.y[i] = (1 - pull) * (2 * last.y[i] - moving.y[i]) + pull * anchor.y[i]
    return violation
