"""Rows and clauses over views, as kernel.py defines those."""

from typing import NamedTuple

import numpy as np

from mobb.core.arrays import Floats, Ints, Mask
from mobb.core.model import INFINITY, Model

SAFE_SUM = 2.0**56  # a combination of rows is scaled to this size, which leaves room for its rounding


class Rows(NamedTuple):
    """Row i is `sum of a * view <= sides[i]`, over its terms. No variable is twice in a row, and a > 0."""

    sides: Ints
    row: Ints  # of each term, in order
    view: Ints
    a: Ints

    def sums(self, values: Ints) -> Ints:
        """For each row, the sum of its terms' values."""
        totals = np.zeros(len(self.sides), np.int64)
        np.add.at(totals, self.row, values)
        return totals

    def take(self, kept: Mask) -> "Rows":
        terms = kept[self.row]
        return Rows(self.sides[kept], (kept.cumsum() - 1)[self.row[terms]], self.view[terms], self.a[terms])


class Clauses(NamedTuple):
    lengths: Ints
    literals: Ints  # view and bound


def joined(*parts: Rows) -> Rows:
    firsts = np.cumsum([0, *(len(part.sides) for part in parts)])
    shifted = (part._replace(row=part.row + first) for part, first in zip(parts, firsts, strict=False))
    return Rows._make(map(np.concatenate, zip(*shifted, strict=True)))


def as_terms(coefficients: Ints) -> tuple[Ints, Ints]:
    """The views and positive coefficients of a linear form."""
    j = coefficients.nonzero()[0]
    return 2 * j + (coefficients[j] < 0), np.abs(coefficients[j])


def model_rows(model: Model) -> Rows:
    views, a = 2 * model.row_column + (model.row_value < 0), np.abs(model.row_value)
    return joined(
        Rows(model.row_upper, model.entry_rows, views, a).take(model.row_upper < INFINITY),
        Rows(-model.row_lower, model.entry_rows, views ^ 1, a).take(model.row_lower > -INFINITY),
    )


def split_off_clauses(rows: Rows, bound: Ints) -> tuple[Rows, Clauses]:
    """A row is a clause if any one view below its greatest value mends it. Rows that cannot fail go."""
    greatest = -bound[rows.view ^ 1]
    excess = rows.sums(rows.a * greatest) - rows.sides
    is_clause = rows.sums((rows.a < excess[rows.row]).astype(np.int64)) == 0
    own = rows.take(is_clause & (excess > 0))
    literals = np.column_stack([own.view ^ 1, bound[own.view ^ 1] + 1])
    return rows.take(~is_clause), Clauses(own.sums(np.ones_like(own.a)), literals)


def plane_row(model: Model, totals: Ints, weights: Floats, duals: Floats) -> Rows:
    """An LP's plane as a row in whole numbers. `totals` are views that are at least `costs @ x`.

    Any multipliers give a valid row, so rounding them loses nothing but a little strength.
    """
    sides = np.where(duals > 0, model.row_lower, model.row_upper)
    duals, weights = np.where(np.abs(sides) < INFINITY, duals, 0.0), weights.clip(0)
    extent = np.maximum(np.maximum(-model.lower, model.upper), 1).astype(np.float64)
    size = 2 * weights @ (np.abs(model.costs) @ extent + 1) + np.abs(duals) @ (
        abs(model.matrix) @ extent + np.abs(sides) + 1
    )
    scale = SAFE_SUM / size if 1e-100 < size < 1e100 else 0.0
    whole_weights, whole_duals = (
        np.rint(np.nan_to_num(scale * each)).astype(np.int64) for each in (weights, duals)
    )
    views, a = as_terms(whole_weights @ model.costs - whole_duals @ model.matrix)
    used = whole_weights > 0
    views, a = np.r_[views, totals[used] ^ 1], np.r_[a, whole_weights[used]]
    return Rows(np.array([-whole_duals @ sides]), np.zeros(len(a), np.int64), views, a)
