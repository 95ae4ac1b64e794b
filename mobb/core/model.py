"""The internal form of a problem: minimise, with every number an exact integer."""

from typing import NamedTuple

import numpy as np
from scipy import sparse

from mobb.core.arrays import Array, Ints, Mask, Sparse
from mobb.core.compiled.kernels import inlined, kernel

INFINITY = 2**62
"""Stands for a missing row side, and for an objective that a zone does not limit."""


class Model(NamedTuple):
    """Minimise `costs @ x + offset` over integers in `[lower, upper]`, subject to the rows.

    The matrix is held twice, by rows and by columns. Row activities stay below 2**60 and
    objective values below 2**53, so no sum overflows.
    """

    costs: Ints
    offset: Ints
    reach: Ints  # the largest magnitude of each objective, in this model or any it was cut from
    lower: Ints
    upper: Ints
    row_lower: Ints
    row_upper: Ints
    row_start: Ints
    row_column: Ints
    row_value: Ints
    column_start: Ints
    column_row: Ints
    column_value: Ints

    @property
    def p(self) -> int:
        return len(self.costs)

    @property
    def n(self) -> int:
        return len(self.lower)

    @property
    def m(self) -> int:
        return len(self.row_lower)

    @property
    def entries(self) -> int:
        """The nonzeros of the rows and the objectives."""
        return len(self.row_value) + int(np.count_nonzero(self.costs))

    @property
    def largest_term(self) -> float:
        """Of any row or objective, within the bounds."""
        magnitude = np.maximum(-self.lower, self.upper).clip(1) * 1.0
        terms = np.abs(self.row_value) * magnitude[self.row_column], np.abs(self.costs) * magnitude, magnitude
        return float(max(each.max(initial=0) for each in terms))

    @property
    def matrix(self) -> sparse.csr_array:
        parts = (self.row_value, self.row_column, self.row_start)
        return sparse.csr_array(parts, shape=(self.m, self.n), copy=True)

    @property
    def entry_rows(self) -> Ints:
        """The row of each entry of `row_value`."""
        return np.repeat(np.arange(self.m), self.row_start[1:] - self.row_start[:-1])

    def objective_box(self) -> tuple[Ints, Ints]:
        """The least and greatest value of each objective over the variable bounds."""
        at_lower, at_upper = self.costs * self.lower, self.costs * self.upper
        least = np.minimum(at_lower, at_upper).sum(axis=1)
        greatest = np.maximum(at_lower, at_upper).sum(axis=1)
        return least + self.offset, greatest + self.offset

    def activity_range(self, lower: Ints, upper: Ints) -> tuple[Ints, Ints]:
        """The least and greatest activity of each row over the given bounds."""
        least, greatest = np.empty(self.m, np.int64), np.empty(self.m, np.int64)
        _activity_range(self, lower, upper, least, greatest)
        return least, greatest

    def evaluate(self, solutions: Ints) -> tuple[Mask, Ints]:
        """Whether each row of `solutions` is feasible, and its point if it is."""
        feasible = np.empty(len(solutions), np.bool_)
        points = np.empty((len(solutions), self.p), np.int64)
        _evaluate(self, solutions, np.empty(self.m, np.int64), feasible, points)
        return feasible, points

    def evaluate_nonzeros(self, solutions: Sparse) -> tuple[Mask, Ints]:
        """As `evaluate`. No solution may list a column twice."""
        count = len(solutions.start) - 1
        feasible, points = np.empty(count, np.bool_), np.empty((count, self.p), np.int64)
        _evaluate_nonzeros(self, solutions, np.empty(self.m, np.int64), feasible, points)
        return feasible, points

    def with_rows(self, matrix: sparse.csr_array, row_lower: Array, row_upper: Array) -> "Model":
        entries = matrix.tocoo()
        keep = entries.data != 0
        rows = _row_fields(
            row_lower, row_upper, entries.row[keep], entries.col[keep], entries.data[keep], self.n
        )
        return Model(self.costs, self.offset, self.reach, self.lower, self.upper, *rows)

    def with_only_rows(self, kept: Mask) -> "Model":
        return self.with_rows(self.matrix[kept], self.row_lower[kept], self.row_upper[kept])

    def with_more_rows(
        self, matrix: sparse.csr_array, row_lower: Array, row_upper: Array, at: int
    ) -> "Model":
        """With these rows put in before row `at`."""
        own = self.matrix
        return self.with_rows(
            sparse.vstack([own[:at], matrix, own[at:]], format="csr"),
            np.insert(self.row_lower, at, row_lower),
            np.insert(self.row_upper, at, row_upper),
        )

    def with_limits(self, corner: Ints) -> "Model":
        """With a last row for each objective, which keeps it at or below the corner."""
        upper = np.where(corner < INFINITY, corner - self.offset, INFINITY)
        return self.with_more_rows(sparse.csr_array(self.costs), np.full(self.p, -INFINITY), upper, self.m)

    def restricted(self, lower: Ints, upper: Ints) -> tuple["Model", Ints, Ints]:
        """The model over the variables these bounds leave free, and the columns and rows it keeps."""
        free = lower < upper
        least, greatest = self.activity_range(lower, upper)
        binds_below, binds_above = least < self.row_lower, greatest > self.row_upper
        needed = binds_below | binds_above
        fixed = np.where(free, 0, lower)
        used = self.activity_range(fixed, fixed)[0]
        entry_rows = self.entry_rows
        keep = needed[entry_rows] & free[self.row_column]
        columns, rows = free.nonzero()[0], needed.nonzero()[0]
        row_fields = _row_fields(
            np.where(binds_below, self.row_lower - used, -INFINITY)[rows],
            np.where(binds_above, self.row_upper - used, INFINITY)[rows],
            (needed.cumsum() - 1)[entry_rows[keep]],
            (free.cumsum() - 1)[self.row_column[keep]],
            self.row_value[keep],
            len(columns),
        )
        costs, offset = self.costs.take(columns, axis=1), self.offset + self.costs @ fixed
        return Model(costs, offset, self.reach, lower[columns], upper[columns], *row_fields), columns, rows


def unconstrained_model(costs: Ints, lower: Ints, upper: Ints) -> Model:
    reach = np.abs(costs) @ np.maximum(np.abs(lower), np.abs(upper))
    none = np.zeros(0, np.int64)
    rows = _row_fields(none, none, none, none, none, len(lower))
    return Model(np.ascontiguousarray(costs), np.zeros(len(costs), np.int64), reach, lower, upper, *rows)


def _row_fields(
    row_lower: Array, row_upper: Array, rows: Array, columns: Array, values: Array, n: int
) -> list[Ints]:
    """The row fields of a Model, from entries that are sorted by row."""
    by_column = columns.argsort(kind="stable")
    row_start = rows.searchsorted(np.arange(len(row_lower) + 1))
    column_start = columns[by_column].searchsorted(np.arange(n + 1))
    fields = (row_lower, row_upper, row_start, columns, values)
    transposed = (column_start, rows[by_column], values[by_column])
    return [np.ascontiguousarray(field, np.int64) for field in (*fields, *transposed)]


@kernel
def _activity_range(model: Model, lower: Ints, upper: Ints, least: Ints, greatest: Ints) -> None:
    for i in range(len(least)):
        low = high = 0
        for entry in range(model.row_start[i], model.row_start[i + 1]):
            j, a = model.row_column[entry], model.row_value[entry]
            low += min(a * lower[j], a * upper[j])
            high += max(a * lower[j], a * upper[j])
        least[i], greatest[i] = low, high


@inlined
def _begin_sums(model: Model, activity: Ints, point: Ints) -> None:
    for i in range(len(activity)):
        activity[i] = 0
    for k in range(len(point)):
        point[k] = model.offset[k]


@inlined
def _add_column(model: Model, j: int, value: int, activity: Ints, point: Ints) -> None:
    for k in range(len(point)):
        point[k] += model.costs[k, j] * value
    for entry in range(model.column_start[j], model.column_start[j + 1]):
        activity[model.column_row[entry]] += model.column_value[entry] * value


@inlined
def _rows_hold(model: Model, activity: Ints) -> bool:
    holds = True
    for i in range(len(activity)):
        holds &= (model.row_lower[i] <= activity[i]) & (activity[i] <= model.row_upper[i])
    return holds


@kernel
def _evaluate(model: Model, solutions: Ints, activity: Ints, feasible: Mask, points: Ints) -> None:
    for s in range(len(solutions)):
        holds = True
        _begin_sums(model, activity, points[s])
        for j in range(len(model.lower)):
            value = solutions[s, j]
            if value < model.lower[j] or value > model.upper[j]:
                holds = False
            elif value != 0:
                _add_column(model, j, value, activity, points[s])
        feasible[s] = holds and _rows_hold(model, activity)


@kernel
def _evaluate_nonzeros(model: Model, solutions: Sparse, activity: Ints, feasible: Mask, points: Ints) -> None:
    never_zero = 0
    for j in range(len(model.lower)):
        never_zero += (model.lower[j] > 0) | (model.upper[j] < 0)
    for s in range(len(feasible)):
        holds, missing = True, never_zero
        _begin_sums(model, activity, points[s])
        for at in range(solutions.start[s], solutions.start[s + 1]):
            j, value = solutions.column[at], solutions.value[at]
            if value < model.lower[j] or value > model.upper[j]:
                holds = False
            else:
                missing -= (model.lower[j] > 0) | (model.upper[j] < 0)
                _add_column(model, j, value, activity, points[s])
        feasible[s] = holds and missing == 0 and _rows_hold(model, activity)
