"""A problem whose front may have segments: an integer model, and a relaxation that has the rest."""

import hashlib
import math
from fractions import Fraction
from typing import Any

import numpy as np

from mobb.core.arrays import Array, Floats, Ints, Mask
from mobb.core.errors import ModelError
from mobb.core.relaxation import CEILING, Relaxation, row_tolerances
from mobb.problem.continuous.elimination import NotFiniteError
from mobb.problem.domains import no_bound_error
from mobb.problem.draft import Statement
from mobb.problem.implied import Box, Inequalities, bound_by_lp, cap, propagate
from mobb.problem.scaling import Unit
from mobb.problem.translation import Translation

RESOLUTION = 1e-7  # of an objective's size, at most: its internal unit
SIZE_OF_TERMS = 1e-3  # an objective's size is its range, but at least this share of its terms
FLOOR_MARGIN = 1e-4  # of the size, below the least value that an LP finds
BLUR = 2  # units
SLACK_OF_BOUNDS = 1e-3  # implied bounds are widened by this share, so that the rows keep their multipliers
LARGEST_USUAL = 1e4  # of a continuous variable's value, in its typical unit
UNBOUNDED, INFEASIBLE = 3, 2  # linprog's statuses


def translated(statement: Statement) -> Translation:
    try:
        return Translation(statement)
    except NotFiniteError:
        return MixedTranslation(statement)


class MixedTranslation(Translation):
    """`model` has the integer variables and the rows that hold no other, and no costs.

    Internal solutions are floats: the integer variables' values, and then the continuous ones'.
    """

    def __init__(self, given: Statement) -> None:
        self.order = np.argsort(~given.integer, kind="stable")
        self._refusal: str | None = None
        costs, rows = given.objectives * given.signs[:, None], Inequalities.of(*given.rows)
        box, tolerance = _implied_box(given, rows), row_tolerances(given.matrix, given.integer)
        is_mixed_row, table = tolerance > 0, self._payoff_table(given, rows, box, costs)
        if table is not None:
            _bound_integers(given, rows, box, costs)
        super().__init__(_integer_part(given, box, ~is_mixed_row), is_infeasible=table is None)
        tolerance[~is_mixed_row] = self.row_tolerance
        self.statement, self.integer, self.row_tolerance = given, given.integer, tolerance
        self.model = self.model._replace(
            costs=np.zeros_like(self.model.costs), reach=np.full(len(costs), int(CEILING))
        )
        box.lower[given.integer], box.upper[given.integer] = self.model.lower, self.model.upper

        table = np.zeros_like(costs) if table is None else table
        sizes = _sizes(costs, table)
        self._is_exact = self._choose_units(costs, sizes)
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
            floor=np.floor(((table @ costs.T).min(axis=0) - FLOOR_MARGIN * sizes) / steps) - 1,
            scale=np.maximum(sizes / steps, 1.0),
            blur=BLUR * ~self._is_exact,
            typical=_typical(table[:, ~given.integer]),
        )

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

    def _payoff_table(self, given: Statement, rows: Inequalities, box: Box, costs: Floats) -> Floats | None:
        """The relaxation's best solution for each objective, with ties broken by the others."""
        table, unit_costs = [], costs / np.abs(costs).max(axis=1, keepdims=True).clip(1e-200)
        for name, own in zip(given.objective_names, unit_costs, strict=True):
            best = _minimum(own, rows, box)
            if best.status == UNBOUNDED:
                self._refusal = (
                    f"objective '{name}' is unbounded: the rows and bounds let it improve without limit. "
                    "Bound its variables, or check its sense"
                )
            elif best.status not in (0, INFEASIBLE):
                self._refusal = (
                    f"the LP solver fails on objective '{name}' ({best.message}); rescale the model"
                )
            if best.status != 0:
                return None
            table.append(best.x)
        for k, own in enumerate(unit_costs):
            level = own @ table[k]
            tied = _minimum(unit_costs.sum(axis=0), rows.joined(own, level + 1e-12 * abs(level)), box)
            table[k] = tied.x if tied.status == 0 else table[k]
        return np.array(table)

    def _choose_units(self, costs: Floats, sizes: Floats) -> Mask:
        """Returns the objectives that keep the exact unit of the integer model."""
        reach = np.abs(costs[:, self.integer]) @ np.maximum(-self.model.lower, self.model.upper)
        finest = 10 ** np.floor(np.log10(np.maximum(RESOLUTION * sizes, 100 * reach / CEILING)))
        is_exact = np.asarray(~costs[:, ~self.integer].any(axis=1))
        for k, (unit, step) in enumerate(zip(self.units, finest.tolist(), strict=True)):
            is_exact[k] &= unit.step >= step and not unit.rounded
            if not is_exact[k]:
                self.units[k] = Unit(Fraction(f"{step:.0e}"), unit.offset, False)
        return is_exact


def _bound_integers(given: Statement, rows: Inequalities, box: Box, costs: Floats) -> None:
    whole = box.integer
    if np.isfinite(box.upper - box.lower)[whole].all():
        return
    capped = Box(box.lower.copy(), box.upper.copy(), whole)
    cap(rows, costs, capped)
    box.lower[whole], box.upper[whole] = capped.lower[whole], capped.upper[whole]
    bound_by_lp(rows, box, whole.nonzero()[0])
    for j in (whole & np.isinf(box.upper - box.lower)).nonzero()[0][:1]:
        raise no_bound_error(given.variable_names[j], box.upper[j])


def _implied_box(given: Statement, rows: Inequalities) -> Box:
    """Only infinite bounds are replaced."""
    box = Box(given.lower.copy(), given.upper.copy(), given.integer)
    propagate(rows, box)
    for sign, side, own in ((-1, box.lower, given.lower), (1, box.upper, given.upper)):
        widened = side + sign * SLACK_OF_BOUNDS * ~given.integer * np.abs(side).clip(0, 1e15)
        side[:] = np.where(np.isinf(own) & (np.abs(side) < 1e15), widened, own)
    return box


def _minimum(costs: Floats, rows: Inequalities, box: Box) -> Any:
    from scipy.optimize import linprog  # slow to import

    bounds = np.c_[box.lower, box.upper]
    answer = linprog(costs, *rows, bounds=bounds)
    # Its presolve cannot always tell an unbounded LP from an infeasible one.
    return answer if answer.status == 0 else linprog(costs, *rows, bounds=bounds, options={"presolve": False})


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


def _sizes(costs: Floats, table: Floats) -> Floats:
    terms = (np.abs(table) @ np.abs(costs).T).max(axis=0)
    smallest = np.abs(costs).min(axis=1, where=costs != 0, initial=1e100)
    smallest[~costs.any(axis=1)] = 1.0
    return np.maximum(np.ptp(table @ costs.T, axis=0), SIZE_OF_TERMS * np.where(terms > 0, terms, smallest))


def _typical(values: Floats) -> float:
    largest = float(np.abs(values).max(initial=0)) or 1.0
    return 10.0 ** math.floor(math.log10(min(largest, 1.0) * max(10 * largest / LARGEST_USUAL, 1.0)))
