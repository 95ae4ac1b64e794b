"""Weighted sums over the LP relaxation, solved on a working set of columns."""

import numpy as np

from mobb.arrays import Floats, Ints, Mask
from mobb.bounds.lp import Simplex, entry_lists, scaled_rows
from mobb.bounds.planes import make_planes
from mobb.bounds.zone_lp import Support
from mobb.clock import Clock
from mobb.model import Model

TOLERANCE = 1e-9
FEW_COLUMNS = 200  # up to here pricing costs more than it saves
REVIEW_PERIOD = 40


class WeightedLP:
    """Minimises `weights @ C @ x`.

    Successive weights are close, so few columns matter at a time. The others rest at a bound outside
    the LP and come in when their reduced cost says so. A row comes in when it could be violated.
    """

    def __init__(self, model: Model, clock: Clock) -> None:
        self._model, self._clock = model, clock
        self._scaled = scaled_rows(model)
        self._matrix = model.matrix.astype(np.float64)
        self._matrix.data *= self._scaled.scale[model.entry_rows]
        self._column_values = model.column_value * self._scaled.scale[model.column_row]
        self._costs = model.costs.astype(np.float64)
        self._lower, self._upper = model.lower, model.upper
        self._since_review = 0
        self._restart(np.ones(model.n, np.bool_), model.lower)

    def set_bounds(self, lower: Ints, upper: Ints) -> None:
        changed = ((lower != self._lower) | (upper != self._upper)).nonzero()[0]
        self._lower, self._upper = lower.copy(), upper.copy()
        if len(changed) and self._partial:
            self._restart(np.ones(self._model.n, np.bool_), self._lower)
            return
        for j in changed.tolist():
            self._lp.set_bounds(self._column_place[j], lower[j], upper[j])

    def minimise(self, weights: Floats) -> Support | None:
        model = self._model
        if model.n == 0:  # the solver takes no LP without columns; a row that rules out 0 is its own ray
            ray = (model.row_lower > 0).astype(np.float64) - (model.row_upper < 0)
            return Support(0 * weights, ray, None) if ray.any() else Support(weights, ray, np.zeros(0))
        costs = weights @ self._costs
        unit = float(np.abs(costs).max(initial=0.0)) or 1.0
        costs /= unit
        while True:
            for place, cost in enumerate(costs[self._columns].tolist()):
                self._lp.set_cost(place, cost)
            answer = self._lp.solve(dual=self._solved == 0)
            if answer is None or answer.primal is None:
                if self._partial and not self._clock.stopped():
                    self._restart(np.ones(model.n, np.bool_), self._lower)
                    continue
                if answer is None or self._partial:
                    return None
            self._solved += 1
            duals = np.zeros(model.m)
            duals[self._rows] = answer.duals * unit
            duals *= self._scaled.scale
            if answer.primal is None:
                return Support(np.zeros(model.p), duals, None)
            solution = self._rest.astype(np.float64)
            solution[self._columns] = answer.primal
            if model.n <= FEW_COLUMNS:
                return Support(weights, duals, solution)
            plane = make_planes(model, self._lower, self._upper, weights[None].copy(), duals[None])
            self._clock.work += 20 + 0.01 * model.n
            loss = plane.reduced[0] * np.where(solution <= self._lower, 1 / unit, -1 / unit)
            wanted = ((loss < -TOLERANCE) & self._outside).nonzero()[0]
            if len(wanted) == 0:
                self._review(solution, loss)
                return Support(weights, duals, solution)
            self._bring_in(wanted[loss[wanted].argsort()[: 20 + len(self._columns) // 2]])

    def _review(self, solution: Floats, loss: Floats) -> None:
        """Start a smaller LP when most of this one has not been of use lately."""
        self._used |= (loss <= TOLERANCE) & ~self._outside
        self._since_review += 1
        if self._since_review < REVIEW_PERIOD:
            return
        inside = (solution > self._lower + TOLERANCE) & (solution < self._upper - TOLERANCE)
        needed = (self._used | inside | (solution > self._lower + 0.5)) & (self._lower < self._upper)
        if needed.sum() < 0.6 * len(self._columns):
            self._restart(needed, self._lower)
        self._used[:], self._since_review = False, 0

    def _restart(self, columns: Mask, rest: Ints) -> None:
        model = self._model
        self._lp = Simplex(self._clock, TOLERANCE)
        self._rest = rest.copy()  # zero where the column is in the LP
        self._columns, self._rows = np.zeros(0, np.int64), np.zeros(0, np.int64)
        self._column_place, self._row_place = np.full(model.n, -1), np.full(model.m, -1)
        self._outside = self._lower < self._upper
        self._used = np.zeros(model.n, np.bool_)
        self._solved = self._since_review = 0
        self._partial = not columns.all()
        self._bring_in(columns.nonzero()[0])

    def _bring_in(self, columns: Ints) -> None:
        model, scaled = self._model, self._scaled
        moved = self._rest[columns].any()
        self._column_place[columns] = len(self._columns) + np.arange(len(columns))
        self._columns = np.concatenate([self._columns, columns])
        self._rest[columns], self._outside[columns] = 0, False
        entries = _gather(model.column_start, model.column_row, self._column_values, columns, self._row_place)
        bounds = self._lower[columns].tolist(), self._upper[columns].tolist()
        self._lp.add_columns(entries, [0.0] * len(columns), *bounds)

        used = self._matrix @ self._rest
        lower, upper = scaled.lower - used, scaled.upper - used
        if moved:
            for place, i in enumerate(self._rows.tolist()):
                self._lp.set_sides(place, lower[i], upper[i])
        wanted = self._row_place < 0
        if self._partial:
            inside = self._column_place >= 0
            least, greatest = model.activity_range(self._lower, np.where(inside, self._upper, self._lower))
            wanted &= (least < model.row_lower) | (greatest > model.row_upper)
        rows = wanted.nonzero()[0]
        self._row_place[rows] = len(self._rows) + np.arange(len(rows))
        self._rows = np.concatenate([self._rows, rows])
        entries = _gather(model.row_start, model.row_column, self._matrix.data, rows, self._column_place)
        self._lp.add_rows(entries, lower[rows].tolist(), upper[rows].tolist())


def _gather(
    start: Ints, index: Ints, values: Floats, which: Ints, place: Ints
) -> list[list[tuple[int, float]]]:
    """The chosen rows or columns, renumbered by `place` and without the entries that have none."""
    lengths = start[which + 1] - start[which]
    ends = np.concatenate([[0], lengths.cumsum()])
    entries = np.arange(ends[-1]) + np.repeat(start[which] - ends[:-1], lengths)
    places = place[index[entries]]
    kept = (places >= 0).nonzero()[0]
    return entry_lists(kept.searchsorted(ends), places[kept], values[entries[kept]])
