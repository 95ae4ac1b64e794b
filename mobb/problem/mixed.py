"""A problem whose front may have segments: an integer model, and a relaxation that has the rest."""

import hashlib
from fractions import Fraction

import numpy as np

from mobb.core.arrays import Array, Floats, Ints, Mask
from mobb.core.errors import ModelError
from mobb.core.relaxation import CEILING, Relaxation, row_tolerances, solver_units
from mobb.problem.continuous.elimination import NotFiniteError
from mobb.problem.domains import no_bound_error
from mobb.problem.draft import Statement
from mobb.problem.floats.checked_lp import CheckedLP, Outcome
from mobb.problem.floats.implied import Box, Inequalities, bound_by_lp, cap, propagate
from mobb.problem.scaling import Unit
from mobb.problem.translation import Translation

RESOLUTION = 1e-7  # of an objective's span, at most: its internal unit
SIZE_OF_TERMS = 1e-3  # an objective's span is its range, but at least this share of its terms
NARROWER = 10  # times: such a front needs finer units
BLUR = 2  # units
SLACK_OF_BOUNDS = 1e-3  # implied bounds are widened by this share, so that the rows keep their multipliers
FARTHEST_BOUND = 1e15  # in a variable's size; an implied bound beyond this is not kept


def translated(statement: Statement) -> Translation:
    sizes = statement.sizes()
    try:
        return Translation(statement, sizes)
    except NotFiniteError:
        return MixedTranslation(statement, sizes)


class MixedTranslation(Translation):
    """`model` has the integer variables and the rows that hold no other, and no costs.

    Internal solutions are floats: the integer variables' values, and then the continuous ones'.
    """

    def __init__(self, given: Statement, sizes: Floats, known: Floats | None = None) -> None:
        """The objectives' units suit the `known` solutions, or else the ends of the relaxation's front."""
        self.order, units = np.argsort(~given.integer, kind="stable"), solver_units(given.integer, sizes)
        costs, rows = given.objectives * given.signs[:, None], Inequalities.of(*given.rows)
        box, tolerance = _implied_box(given, rows, sizes), row_tolerances(given.matrix, given.integer, sizes)
        is_mixed_row, ends = tolerance > 0, _ends(costs, rows, box, units)
        is_infeasible, self._refusal = ends[-1].bound == np.inf, _refusal(ends, given)
        if not (is_infeasible or self._refusal):
            _bound_integers(given, rows, box, costs, units)
        part = _integer_part(given, box, ~is_mixed_row)
        super().__init__(part, sizes[given.integer], is_infeasible or self._refusal is not None)
        tolerance[~is_mixed_row] = self.row_tolerance
        self.statement, self.integer, self.sizes, self.row_tolerance = given, given.integer, sizes, tolerance
        self.model = self.model._replace(
            costs=np.zeros_like(self.model.costs), reach=np.full(len(costs), int(CEILING))
        )
        box.lower[given.integer], box.upper[given.integer] = self.model.lower, self.model.upper

        table, floor = np.zeros_like(costs), np.full(len(costs), -np.inf)
        if ends[-1].solution is not None:
            table, floor = np.array([each.solution for each in ends]), np.array([each.bound for each in ends])
        self._spans = self._spans_of(table if known is None else known)
        self._is_exact = self._choose_units(costs, self._spans)
        steps = np.abs(self.steps)
        self.relaxation = Relaxation(
            integers=self.model.n,
            costs=costs[:, self.order] / steps[:, None],
            matrix=given.matrix[:, self.order],
            row_lower=given.row_lower,
            row_upper=given.row_upper,
            lower=box.lower[self.order],
            upper=box.upper[self.order],
            tolerance=np.where(is_mixed_row, tolerance / 2, np.inf),
            floor=(np.floor(floor / steps) - 1).clip(-CEILING),
            ideal=((table if known is None else known) @ costs.T).min(axis=0) / steps,
            scale=np.maximum(self._spans / steps, 1.0),
            blur=BLUR * ~self._is_exact,
            units=units[self.order],
        )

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
            raise ModelError(self._refusal)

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


def _ends(costs: Floats, rows: Inequalities, box: Box, units: Floats) -> list[Outcome]:
    """The relaxation's best for each objective, with ties broken by the others. It stops at one with none."""
    ends, lp = list[Outcome](), CheckedLP(*rows, box.lower, box.upper, units)
    for own in costs:
        ends.append(lp.minimise(own))
        if ends[-1].solution is None:
            return ends
    others = (costs / np.abs(costs * units).max(axis=1, keepdims=True).clip(1e-200)).sum(axis=0)
    for k, own in enumerate(costs):
        level = own @ ends[k].solution
        held = rows.joined(own, level + 1e-12 * abs(level))
        if (tied := CheckedLP(*held, box.lower, box.upper, units).solution(others)) is not None:
            ends[k] = ends[k]._replace(solution=tied)
    return ends


def _refusal(ends: list[Outcome], given: Statement) -> str | None:
    last, name = ends[-1], given.objective_names[len(ends) - 1]
    if last.is_unbounded:
        return (
            f"objective '{name}' is unbounded: the rows and bounds let it improve without limit. "
            "Bound its variables, or check its sense"
        )
    if last.solution is None and last.bound < np.inf:
        return (
            f"the LP solver fails on objective '{name}', so it is not known whether there is a solution. "
            "Look for huge and tiny numbers that share a row"
        )
    return None


def _bound_integers(given: Statement, rows: Inequalities, box: Box, costs: Floats, units: Floats) -> None:
    whole = box.integer
    if np.isfinite(box.upper - box.lower)[whole].all():
        return
    capped = Box(box.lower.copy(), box.upper.copy(), whole)
    cap(rows, costs, capped)
    box.lower[whole], box.upper[whole] = capped.lower[whole], capped.upper[whole]
    bound_by_lp(rows, box, whole.nonzero()[0], units)
    for j in (whole & np.isinf(box.upper - box.lower)).nonzero()[0][:1]:
        raise no_bound_error(given.variable_names[j], box.upper[j])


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
