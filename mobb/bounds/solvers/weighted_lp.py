"""Weighted sums over the LP relaxation, solved on a working set of columns."""

from typing import NamedTuple

import numpy as np

from mobb.bounds.planes import make_planes
from mobb.bounds.solvers.simplex import DEVEX, Simplex, scaled_rows
from mobb.core import prices
from mobb.core.arrays import Floats, Ints, Mask, entry_lists
from mobb.core.clock import Clock
from mobb.core.model import Model

TOLERANCE = 1e-9  # the solver's, and below which a reduced cost counts as zero
DISAGREEMENT = 1e-6  # of the objective's size: a solution this far from its own bound is not believed
FEW_COLUMNS = 200  # up to here pricing costs more than it saves
REVIEW_PERIOD = 15  # solves between two reviews of the working set
PIVOTS_PER_SOLVE = 20  # count as one more solve
SHRINK = 0.6  # a new LP starts when under this share of the columns is of use
LARGE = 2000  # pivots from a cold start
WARM_SHARE = 0.1  # of those: on a large LP, a warm solve that takes more is slower than a cold one
FIRST_REACH = 0.05  # of the costs' size: on a large LP, costs that have moved further get a cold start
NEAR = 0.03  # of the largest cost: a column with a reduced cost below this may soon be wanted


class Minimum(NamedTuple):
    """A valid plane `weights @ y >= bound` and a solution on it; a Farkas ray has no solution."""

    weights: Floats
    duals: Floats
    solution: Floats | None
    bound: float


class WeightedLP:
    """Minimises `weights @ C @ x`.

    Successive weights are close, so few columns matter at a time. The others rest at a bound outside
    the LP and come in when their reduced cost says so. A row comes in when it could be violated.
    """

    _costs: Floats  # these follow the columns and rows that are in the LP
    _row_scale: Floats
    _rest_point: Ints
    _partial: bool
    _is_warm: bool

    def __init__(self, model: Model, clock: Clock) -> None:
        self._model, self._clock = model, clock
        self._scaled = scaled_rows(model)
        self._matrix = model.matrix.astype(np.float64)
        self._matrix.data *= self._scaled.scale[model.entry_rows]
        self._column_values = model.column_value * self._scaled.scale[model.column_row]
        self._largest_costs = np.abs(model.costs).max(axis=1, initial=0)
        self._lower, self._upper = model.lower, model.upper
        self._since_review = self._cold_pivots = self._paused_pivots = 0
        self._reach, self._last_costs = FIRST_REACH, np.zeros(model.n)
        self.recent_work = self._work_in_hand = 0.0  # of one LP, and of the one that is paused
        self._paused_weights: list[float] | None = None
        starts_small = model.n > FEW_COLUMNS and model.evaluate(model.lower[None])[0][0]
        self._restart(np.arange(model.n) < (1 if starts_small else model.n))

    def set_bounds(self, lower: Ints, upper: Ints) -> None:
        changed = ((lower != self._lower) | (upper != self._upper)).nonzero()[0]
        self._lower, self._upper = lower.copy(), upper.copy()
        if len(changed) and self._partial:
            self._restart(np.ones(self._model.n, np.bool_))
            return
        for j in changed.tolist():
            self._lp.set_bounds(self._column_place[j], lower[j], upper[j])
        self._note_bounds()

    def minimise(self, weights: Floats) -> Minimum | None:
        """None if the solver fails, or if its solution and its duals disagree."""
        before = self._clock.work
        found = self._minimise(weights)
        self._work_in_hand += self._clock.work - before
        self._paused_weights = weights.tolist() if self._lp.is_paused else None
        if self._lp.is_paused:
            self.recent_work = max(self.recent_work, self._work_in_hand)
        else:
            self.recent_work, self._work_in_hand = (self.recent_work + self._work_in_hand) / 2, 0.0
        return found

    def _minimise(self, weights: Floats) -> Minimum | None:
        model = self._model
        if model.n == 0:  # the solver takes no LP without columns; a row that rules out 0 is its own ray
            ray = (model.row_lower > 0).astype(np.float64) - (model.row_upper < 0)
            plane = make_planes(model, self._lower, self._upper, weights[None] * ~ray.any(), ray[None])
            return Minimum(plane.weights[0], ray, None if ray.any() else np.zeros(0), plane.bounds[0])
        unit = float(weights @ self._largest_costs) or 1.0
        distance = self._prepare_for(weights) if self._cold_pivots > LARGE or model.m > LARGE else 0.0
        while True:
            if not (
                self._lp.is_paused and weights.tolist() == self._paused_weights
            ):  # it would lose its norms
                self._lp.set_costs((weights / unit) @ self._costs)
            is_cold, is_large = not (self._is_warm or self._partial), self._cold_pivots > LARGE
            is_hasty = is_large and self._is_warm
            paused, pivots = self._clock.paused_lps, self._lp.pivots
            allowed = WARM_SHARE * self._cold_pivots - self._paused_pivots if is_hasty else np.inf
            answer = self._lp.solve(not self._is_warm, allowed, is_cold)
            if self._clock.paused_lps > paused:
                self._paused_pivots += self._lp.pivots - pivots
                return None
            self._paused_pivots = 0
            if is_cold:
                self._cold_pivots = self._lp.pivots
            elif is_hasty and answer is None:
                self._reach = min(self._reach, distance or self._reach) / 2
            elif is_hasty and self._lp.pivots - pivots < allowed / 4:
                self._reach = max(self._reach, 2 * distance)
            if answer is None or (answer.primal is None and self._partial):
                if not (self._partial or is_hasty) or self._clock.stopped():
                    return None
                self._restart(np.ones(model.n, np.bool_))
                continue
            self._is_warm = True
            duals = np.zeros((1, model.m))
            duals[0, self._rows] = answer.duals * self._row_scale * unit
            plane = make_planes(
                model, self._lower, self._upper, weights[None] * (answer.primal is not None), duals
            )
            self._clock.charge(prices.WEIGHTED_SUM, model.n)
            if answer.primal is None:
                return Minimum(plane.weights[0], duals[0], None, plane.bounds[0])
            solution = self._rest.astype(np.float64)
            solution[self._columns] = np.minimum(np.maximum(answer.primal, self._least), self._most)
            reduced = plane.reduced[0]
            if self._partial:  # every column outside rests at its lower bound
                near = ((reduced < NEAR * unit) & self._outside).nonzero()[0]
                if reduced[near].min(initial=0.0) < -TOLERANCE * unit:
                    self._bring_in(near[reduced[near].argsort()[: FEW_COLUMNS + len(self._columns) // 2]])
                    continue
            value = weights @ (self._costs @ solution[self._columns] + self._rest_point)
            if abs(value - plane.bounds[0]) > DISAGREEMENT * (unit + weights @ model.reach):
                return None
            if model.n > FEW_COLUMNS:
                self._review(solution, reduced / unit)
            return Minimum(plane.weights[0], duals[0], solution, plane.bounds[0])

    def _prepare_for(self, weights: Floats) -> float:
        """Returns how far the costs have moved. From a far basis, a large LP is slower than from none."""
        costs = weights @ self._model.costs
        costs /= np.abs(costs).sum() or 1.0
        distance, self._last_costs = float(np.abs(costs - self._last_costs).sum()), costs
        is_large = self._cold_pivots > LARGE or (not self._is_warm and self._lp.pivots > LARGE)
        if is_large and distance > self._reach and (self._is_warm or self._lp.pivots):
            self._restart(np.ones(self._model.n, np.bool_))
            self._paused_pivots = 0
        return distance

    def _review(self, solution: Floats, reduced: Floats) -> None:
        """Start a smaller LP when most of this one has not been of use lately."""
        self._since_review += 1
        pivots = self._lp.pivots if self._cold_pivots <= LARGE else 0
        if self._since_review + pivots / PIVOTS_PER_SOLVE < REVIEW_PERIOD:
            return
        needed = ((reduced <= NEAR) | (solution > self._lower)) & (self._lower < self._upper)
        if needed.sum() < SHRINK * len(self._columns):
            self._restart(needed | ~needed.any())
        self._since_review = self._lp.pivots = 0

    def _restart(self, columns: Mask) -> None:
        model = self._model
        self._lp = Simplex(self._clock, TOLERANCE, DEVEX)
        self._rest = self._lower.copy()  # zero where the column is in the LP
        self._columns, self._rows = np.zeros(0, np.int64), np.zeros(0, np.int64)
        self._column_place, self._row_place = np.full(model.n, -1), np.full(model.m, -1)
        self._outside = self._lower < self._upper
        self._is_warm, self._since_review = False, 0
        self._partial = not columns.all()
        self._bring_in(columns.nonzero()[0])

    def _bring_in(self, columns: Ints) -> None:
        self._paused_weights = None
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
        self._costs, self._row_scale = (
            model.costs[:, self._columns].astype(np.float64),
            scaled.scale[self._rows],
        )
        self._rest_point = model.costs @ self._rest + model.offset
        self._note_bounds()

    def _note_bounds(self) -> None:
        self._least, self._most = (
            side[self._columns].astype(np.float64) for side in (self._lower, self._upper)
        )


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
