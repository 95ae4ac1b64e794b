"""The LPs of a mixed model. Each answer comes with a Benders cut, in place of its multipliers."""

import numpy as np
from scipy import sparse

from mobb.bounds.mixed.cuts import CutPool, ScaledRelaxation, least
from mobb.bounds.solvers.simplex import UNLIMITED, Answer, Simplex
from mobb.bounds.solvers.weighted_lp import Minimum
from mobb.bounds.solvers.zone_lp import Support
from mobb.core import prices
from mobb.core.arrays import Floats, Ints, Mask, entry_lists
from mobb.core.clock import Clock
from mobb.core.relaxation import CEILING, Relaxation

TOLERANCE = 1e-9  # the solver's
FAR_RANGES = 1e8  # stands for no limit, since the solver fails on a row that becomes free
NEW_ROWS, NEW_SHARE = 8, 0.5  # of the violated rows, those that come in at a time: so many, or this share
REVIEW_PERIOD, SHRINK = 150, 0.75  # solves; then a new LP starts if under this share of the rows has bound


class Rows:
    """The model's rows and any cuts, which all its LPs share."""

    def __init__(self, model: Relaxation, pool: CutPool) -> None:
        self.model, self.scaled, self.own = model, ScaledRelaxation.of(model), len(model.row_lower)
        self.pool = pool

    def add(self, matrix: sparse.csr_array, sides: Floats) -> None:
        model = self.model
        self.model = model._replace(
            matrix=sparse.vstack([model.matrix, matrix], format="csr"),
            row_lower=np.r_[model.row_lower, sides[0]],
            row_upper=np.r_[model.row_upper, sides[1]],
        )
        self.scaled = ScaledRelaxation.of(self.model)

    def columns_lp(self, clock: Clock, care: int = 0) -> Simplex:
        """With no rows and no objective."""
        lp = Simplex(clock, TOLERANCE / 10 if care else TOLERANCE, is_scaled=care == 1)
        lower, upper = self.scaled.bounds.clip(-UNLIMITED, UNLIMITED).tolist()
        lp.add_columns([[]] * len(lower), [0.0] * len(lower), lower, upper)
        return lp

    def put(self, lp: Simplex, rows: Ints) -> Simplex:
        scaled = self.scaled
        part = scaled.matrix[rows]
        sides = scaled.sides[:, rows].clip(-UNLIMITED, UNLIMITED).tolist()
        lp.add_rows(entry_lists(part.indptr, part.indices, part.data), *sides)
        return lp


class MixedLP:
    """Benson's LP, as `ZoneLP`, or weighted sums, as `WeightedLP`. One object serves for one of the two.

    A row comes in when it is violated, and goes when it has long been slack. Solutions have all the columns.
    """

    _inside: Ints  # the rows that the LP has, after those of the objectives
    _has_bound: Mask  # since the last review

    def __init__(self, rows: Rows, clock: Clock, care: int = 0, with_cuts: bool = True) -> None:
        """With any `care` it has all rows and a finer tolerance, and with 1 the solver's own scaling too."""
        self._rows, self._model, self._clock = rows, rows.model, clock
        self._care, self._with_cuts = care, with_cuts
        model, scaled = rows.model, rows.scaled
        self._p, self._t = scaled.objectives.shape
        self._lower, self._upper = scaled.bounds[:, : model.integers].astype(np.int64)
        self._unit = 1 / float(scaled.factors[0] * model.scale[0])  # of t, as a share of the ranges
        self._far = (model.ideal + FAR_RANGES * model.scale).tolist()
        self._factors, self._last_t = scaled.factors.tolist(), 0.0
        # Without its inequalities, an LP with unbounded variables could be unbounded.
        lower, upper = scaled.sides[:, : rows.own]
        self._kept = ((lower == upper) | (care > 0) | bool(np.isinf(scaled.bounds).any())).nonzero()[0]
        self._restart(self._kept)

    def set_bounds(self, lower: Ints, upper: Ints) -> None:
        for j in ((lower != self._lower) | (upper != self._upper)).nonzero()[0].tolist():
            self._lp.set_bounds(j, lower[j], upper[j])
        self._lower, self._upper = lower.copy(), upper.copy()

    def towards(self, corner: Floats) -> tuple[Support | None, float]:
        """The plane that passes farthest above `corner`, and the slack that it leaves there."""
        self._review()
        values = corner.tolist()
        is_limited = min(values) < CEILING
        for k, value in enumerate(values if is_limited else self._model.ideal.tolist()):
            self._lp.set_sides(k, -UNLIMITED, min(value, self._far[k]) * self._factors[k])
        answer = self._solve(dual=True)
        if answer is None:
            return None, np.inf
        if answer.primal is None:
            support, slack = self._ray(answer), -np.inf
        else:
            shares, self._last_t = np.maximum(-answer.duals[: self._p], 0.0), float(answer.primal[-1])
            weights, cut = shares / self._model.scale, self._unit * self._cut(shares, answer.duals)
            support = Support(weights, cut, self._solution(answer.primal))
            slack = -self._last_t * self._unit if is_limited else 1.0
        self._rows.pool.add(support.weights, support.duals)
        return support, slack

    def best_tie(self) -> Floats | None:
        """Among the solutions that `towards` could just have given, one that no other beats."""
        lp = self._lp
        lp.set_bounds(self._t, -UNLIMITED, self._last_t + TOLERANCE / 100)
        lp.set_costs(np.r_[self._rows.scaled.objectives.sum(axis=0), 0.0])
        answer = self._solve(dual=False)
        lp.set_costs(np.r_[np.zeros(self._t), 1.0])
        lp.set_bounds(self._t, -UNLIMITED, UNLIMITED)
        return None if answer is None or answer.primal is None else self._solution(answer.primal)

    def minimise(self, weights: Floats) -> Minimum | None:
        shares = weights / self._rows.scaled.factors
        size = float(np.abs(shares).sum()) or 1.0
        self._lp.set_costs(np.r_[shares / size @ self._rows.scaled.objectives, 0.0])
        answer = self._solve(dual=False)
        if answer is None:
            return None
        if answer.primal is None:
            weights, cut, solution = self._ray(answer)
        else:
            cut, solution = size * self._cut(shares / size, answer.duals), self._solution(answer.primal)
        return Minimum(weights, cut, solution, float(least(cut[None], self._lower, self._upper)[0]))

    def _solve(self, dual: bool) -> Answer | None:
        while True:
            answer, scaled = self._lp.solve(dual), self._rows.scaled
            if answer is None or answer.primal is None:
                return answer
            self._clock.charge(prices.BENDERS_CUT, len(scaled.value))
            violations = scaled.violations(
                answer.primal, len(scaled.start) - 1 if self._with_cuts else self._rows.own
            )
            violations[self._inside] = 0
            violated = (violations > TOLERANCE).nonzero()[0]
            if len(violated) == 0:
                self._has_bound |= answer.duals[self._p :] != 0
                return answer
            new = violated[violations[violated].argsort()[-NEW_ROWS - int(NEW_SHARE * len(violated)) :]]
            self._rows.put(self._lp, new)
            self._inside, dual = np.r_[self._inside, new], True
            self._has_bound = np.r_[self._has_bound, np.zeros(len(new), np.bool_)]

    def _review(self) -> None:
        self._solves += 1
        if self._solves % REVIEW_PERIOD == 0:
            wanted = np.union1d(self._kept, self._inside[self._has_bound])
            if len(wanted) < SHRINK * len(self._inside):
                self._restart(wanted)
            self._has_bound[:] = False

    def _restart(self, rows: Ints) -> None:
        self._lp = lp = self._rows.columns_lp(self._clock, self._care)
        for j, bounds in enumerate(zip(self._lower.tolist(), self._upper.tolist(), strict=True)):
            lp.set_bounds(j, *bounds)
        lp.add_columns([[]], [1.0], [-UNLIMITED], [UNLIMITED])
        objectives = [
            [*((j, cost) for j, cost in enumerate(costs) if cost), (self._t, -1.0)]
            for costs in self._rows.scaled.objectives.tolist()
        ]
        lp.add_rows(objectives, [-UNLIMITED] * self._p, [0.0] * self._p)
        self._rows.put(lp, rows)
        self._inside, self._has_bound, self._solves = rows, np.zeros(len(rows), np.bool_), 0

    def _ray(self, answer: Answer) -> Support:
        none = np.zeros(self._p)
        return Support(none, self._cut(none, answer.duals / (np.abs(answer.duals).max() or 1)), None)

    def _cut(self, shares: Floats, duals: Floats) -> Floats:
        return self._rows.scaled.cut(self._model.integers, shares, self._inside, duals[self._p :])

    def _solution(self, primal: Floats) -> Floats:
        return primal[: self._t] * self._rows.scaled.units
