"""A problem whose front may have segments: an integer model, and a relaxation that has the rest."""

import copy
import hashlib
from contextlib import suppress
from fractions import Fraction

import numpy as np

from mobb.core.arrays import Array, Floats, Ints, Mask
from mobb.core.clock import Clock
from mobb.core.errors import ModelError
from mobb.core.relaxation import CEILING, Relaxation, row_tolerances, solver_units
from mobb.problem.continuous.elimination import NotFiniteError
from mobb.problem.continuous.prospects import may_be_finite
from mobb.problem.domains import no_bound_error
from mobb.problem.draft import Statement
from mobb.problem.floats.checked_lp import CheckedLP, Outcome
from mobb.problem.floats.circuits import cap_by_circuits
from mobb.problem.floats.ends import refusal, relaxed_ends
from mobb.problem.floats.implied import Box, Inequalities, bound_by_lp, cap, propagate
from mobb.problem.scaling import Unit
from mobb.problem.translation import Translation, infeasible_model

RESOLUTION = 1e-7  # of an objective's span, at most: its internal unit
SIZE_OF_TERMS = 1e-3  # an objective's span is its range, but at least this share of its terms
NARROWER = 10  # times: such a front needs finer units
BLUR = 2  # units
SLACK_OF_BOUNDS = 1e-3  # implied bounds are widened by this share, so that the rows keep their multipliers
FARTHEST_BOUND = 1e15  # in a variable's size; an implied bound beyond this is not kept


def translated(statement: Statement) -> Translation:
    sizes = statement.sizes()
    if may_be_finite(statement, sizes):
        with suppress(NotFiniteError):
            return Translation(statement, sizes)
    return MixedTranslation(statement, sizes)


class MixedTranslation(Translation):
    """`model` has the integer variables and the rows that hold no other, and no costs.

    Internal solutions are floats: the integer variables' values, and then the continuous ones'. The
    objectives' units take LPs to choose, so only a copy that is `measured` has them, and these members.
    """

    relaxation: Relaxation
    lp: CheckedLP  # over the relaxation
    ends: list[Outcome]  # those that there was time for

    def __init__(self, given: Statement, sizes: Floats, known: Floats | None = None) -> None:
        """The objectives' units will suit the `known` solutions, or else the relaxation's ends."""
        self.order, self._known = np.argsort(~given.integer, kind="stable"), known
        self._units, rows = solver_units(given.integer, sizes), Inequalities.of(*given.rows)
        self._box = box = _implied_box(given, rows, sizes)
        tolerance = row_tolerances(given.matrix, given.integer, sizes)
        self._is_mixed_row = tolerance > 0
        self._refusal: ModelError | None = None
        is_solvable = self._bound_integers(given, rows)
        super().__init__(
            _integer_part(given, box, ~self._is_mixed_row), sizes[given.integer], not is_solvable
        )
        tolerance[~self._is_mixed_row] = self.row_tolerance
        self.statement, self.integer, self.sizes, self.row_tolerance = given, given.integer, sizes, tolerance
        self.model = self.model._replace(
            costs=np.zeros_like(self.model.costs), reach=np.full(len(given.signs), int(CEILING))
        )
        box.lower[given.integer], box.upper[given.integer] = self.model.lower, self.model.upper

    def measured(self, clock: Clock) -> "MixedTranslation":
        """Raises ModelError if an objective is unbounded."""
        self.require_solvable()
        other = copy.copy(self)
        other._measure(clock)
        return other

    def _measure(self, clock: Clock) -> None:
        given, order, box = self.statement, self.order, self._box
        costs, matrix = given.objectives * given.signs[:, None], given.matrix[:, order]
        bounds, units = np.array([box.lower, box.upper])[:, order], self._units[order]
        self.lp = CheckedLP((matrix, *given.rows[1:]), bounds, units, ~given.integer[order], clock)
        ends = relaxed_ends(self.lp, costs[:, order], units)
        if (error := refusal(ends, given.objective_names, clock)) is not None:
            raise error
        is_infeasible = ends[-1].bound == np.inf or self._is_empty
        self.ends = [] if is_infeasible else [end for end in ends if end.solution is not None]
        self.is_fully_measured = is_infeasible or len(self.ends) == len(costs)
        if is_infeasible:
            self.model = infeasible_model(len(costs), self.model.n)._replace(reach=self.model.reach)
            bounds[:, : self.model.n] = 0
        floor = np.array([end.bound for end in self.ends] + [-np.inf] * (len(costs) - len(self.ends)))
        table = self._known
        if table is None and self.ends:
            table = self.user_solutions(np.array([end.solution for end in self.ends]))
        table = self.sizes[None] if table is None else table
        self._spans, self.units = self._spans_of(table), list(self.units)
        self._is_exact = self._choose_units(costs, self._spans)
        steps = np.abs(self.steps)
        self.relaxation = Relaxation(
            integers=self.model.n,
            costs=costs[:, order] / steps[:, None],
            matrix=matrix,
            row_lower=given.row_lower,
            row_upper=given.row_upper,
            lower=bounds[0],
            upper=bounds[1],
            tolerance=np.where(self._is_mixed_row, self.row_tolerance / 2, np.inf),
            floor=(np.floor(floor / steps) - 1).clip(-CEILING),
            ideal=(table @ costs.T).min(axis=0) / steps,
            scale=np.maximum(self._spans / steps, 1.0),
            terms=self.terms_of(table) / steps,
            blur=BLUR * ~self._is_exact,
            units=units,
        )

    def _bound_integers(self, given: Statement, rows: Inequalities) -> bool:
        """Returns False if there is no front. Only an integer that no single row bounds takes LPs."""
        box, whole, costs = self._box, given.integer, given.objectives * given.signs[:, None]
        self._is_empty = False
        if np.isinf(box.upper - box.lower)[whole].any():
            capped = Box(box.lower.copy(), box.upper.copy(), whole)
            cap(rows, costs, capped)
            box.lower[whole], box.upper[whole] = capped.lower[whole], capped.upper[whole]
        if np.isfinite(box.upper - box.lower)[whole].all():
            return True
        clock = Clock()
        lp = CheckedLP(given.rows, np.array([box.lower, box.upper]), self._units, ~whole, clock)
        ends = relaxed_ends(lp, costs, self._units)
        self._refusal, self._is_empty = refusal(ends, given.objective_names, clock), ends[-1].bound == np.inf
        if self._refusal or self._is_empty:
            return False
        bound_by_lp(rows, box, whole.nonzero()[0], self._units)
        if np.isinf(box.upper - box.lower)[whole].any():
            capped = Box(box.lower.copy(), box.upper.copy(), whole)
            cap_by_circuits(rows, costs, capped)
            propagate(rows, capped)
            is_open = whole & np.isinf(box.upper - box.lower)
            box.lower[is_open], box.upper[is_open] = capped.lower[is_open], capped.upper[is_open]
        for j in (whole & np.isinf(box.upper - box.lower)).nonzero()[0][:1]:
            raise no_bound_error(given.variable_names[j], box.upper[j])
        return True

    def is_too_coarse(self, solutions: Floats) -> Mask:
        """The objectives whose unit was chosen for a far wider front than these solutions make."""
        return np.asarray(~self._is_exact & (NARROWER * self._spans_of(solutions) < self._spans))

    def _spans_of(self, solutions: Floats) -> Floats:
        """Each objective's range over these, but no less than rounding allows for."""
        ranges = np.ptp(solutions @ self.statement.objectives.T, axis=0)
        return np.maximum(ranges, SIZE_OF_TERMS * self.terms_of(solutions))

    def terms_of(self, solutions: Floats) -> Floats:
        """The most that each objective's terms add up to, and at least the smallest that one usually has."""
        costs = np.abs(self.statement.objectives)
        smallest = (costs * self.sizes).min(axis=1, where=costs != 0, initial=np.inf)
        return np.maximum((np.abs(solutions) @ costs.T).max(axis=0), np.where(costs.any(axis=1), smallest, 1))

    def require_solvable(self) -> None:
        if self._refusal is not None:
            raise ModelError(str(self._refusal))

    def fingerprint(self) -> str:
        return hashlib.sha256((super().fingerprint() + self.statement_digest()).encode()).hexdigest()

    def with_merged_columns(self) -> Translation:
        return self

    def user_solutions(self, solutions: Array) -> Array:
        whole = np.empty_like(solutions)
        whole[:, self.order] = solutions
        return whole

    def exact_points(self, points: Ints, solutions: Array) -> Array:
        given = self.statement
        return np.where(
            self._is_exact, self.user_points(points), solutions @ given.objectives.T + given.offsets
        )

    def _choose_units(self, costs: Floats, spans: Floats) -> Mask:
        """Returns the objectives that keep the exact unit of the integer model."""
        reach = np.abs(costs[:, self.integer]) @ np.maximum(-self.model.lower, self.model.upper)
        finest = 10 ** np.floor(np.log10(np.maximum(RESOLUTION * spans, 100 * reach / CEILING)))
        is_exact = np.asarray(~costs[:, ~self.integer].any(axis=1))
        for k, (unit, step) in enumerate(zip(self.units, finest.tolist(), strict=True)):
            is_exact[k] &= unit.step >= step and not unit.rounded
            if not is_exact[k]:
                self.units[k] = Unit(Fraction(f"{step:.0e}"), unit.offset, False)
        return is_exact


def _implied_box(given: Statement, rows: Inequalities, sizes: Floats) -> Box:
    """Only infinite bounds are replaced."""
    box = Box(given.lower.copy(), given.upper.copy(), given.integer)
    propagate(rows, box)
    for sign, side, own in ((-1, box.lower, given.lower), (1, box.upper, given.upper)):
        is_kept = np.isinf(own) & (np.abs(side) < FARTHEST_BOUND * sizes)
        side[:] = np.where(is_kept, side, own)
        side[is_kept] += sign * SLACK_OF_BOUNDS * (~given.integer[is_kept]) * np.abs(side[is_kept])
    return box


def _integer_part(given: Statement, box: Box, rows: Mask) -> Statement:
    """With only the objectives that no continuous variable moves."""
    whole = given.integer
    is_own = np.asarray(~given.objectives[:, ~whole].any(axis=1))
    return given._replace(
        objectives=given.objectives[:, whole] * is_own[:, None],
        matrix=given.matrix[rows][:, whole],
        row_lower=given.row_lower[rows],
        row_upper=given.row_upper[rows],
        lower=box.lower[whole],
        upper=box.upper[whole],
        integer=whole[whole],
        variable_names=[name for name, own in zip(given.variable_names, whole, strict=True) if own],
        row_names=[name for name, own in zip(given.row_names, rows, strict=True) if own],
    )
