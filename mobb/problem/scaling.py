"""Fit exact objectives and rows into 64-bit integers, rounding only what cannot fit."""

import math
from fractions import Fraction
from typing import NamedTuple

import numpy as np
from scipy import sparse

from mobb.core.arrays import Array, Floats, Ints
from mobb.core.errors import ModelError
from mobb.core.model import INFINITY
from mobb.problem.draft import Draft
from mobb.problem.numbers import EXACT
from mobb.problem.rows import Rows, compact, integers

ACTIVITY_LIMIT = 2**60
# Rounding may move a row by a millionth of its largest coefficient. It must also stay below a thousandth
# of the smallest, or else below the millionth that other solvers allow any row.
MOST_ROUNDING, ROUNDING_OF_SMALLEST = Fraction(1, 10**6), Fraction(1, 1000)


class Unit(NamedTuple):
    """An objective's minimised value is `offset + step * (its internal value)`."""

    step: Fraction
    offset: Fraction
    rounded: bool

    def values(self, internal: Ints) -> Array:
        denominator = math.lcm(self.offset.denominator, self.step.denominator)
        factor, shift = int(self.step * denominator), int(self.offset * denominator)
        size = factor * (int(np.abs(internal).max(initial=0)) + 1) + abs(shift)
        if denominator == 1 and size < 2**62:
            return internal * factor + shift
        if max(size, denominator) < EXACT:
            return (internal * factor + shift) / denominator
        return ((internal.astype(object) * factor + shift) / denominator).astype(np.float64)


def integer_objective(draft: Draft, k: int) -> tuple[Ints, Unit]:
    objectives, offset, costs = draft.objectives, draft.offsets[k], np.zeros(len(draft.lower), np.int64)
    entries, scale = objectives.entries(k), objectives.scale[k]
    magnitude = draft.magnitude[objectives.columns[entries]]
    columns, values = objectives.columns[entries][magnitude > 0], objectives.values[entries][magnitude > 0]
    values, magnitude = values.astype(object), magnitude[magnitude > 0]
    if len(columns) == 0:
        return costs, Unit(Fraction(1), offset, False)
    sizes = np.abs(values)
    terms = sizes * integers(magnitude)
    reach, step = Fraction(terms.sum(), scale) + abs(offset), Fraction(math.gcd(*sizes), scale)
    # Past this, two values of the objective could be reported as the same float.
    if reach / step < (EXACT if step.denominator == 1 else EXACT // 2):
        costs[columns] = values // int(step * scale)
        return costs, Unit(step, offset, False)
    smallest, largest = Fraction(sizes.min(), scale), Fraction(sizes.max(), scale)
    if step.denominator > 1 or largest >= EXACT:
        # Nine digits of the largest coefficient and six of the smallest, where those fit.
        wanted = min(math.floor(math.log10(largest)) - 9, math.floor(math.log10(smallest)) - 6)
        step = Fraction(10) ** max(wanted, math.ceil(math.log10(4 * reach / EXACT)))
        if smallest >= 100 * step:
            costs[columns] = _rounded(values, 1 / (step * scale))
            return costs, Unit(step, offset, True)
    most, least = (draft.variable_names[columns[j]] for j in (terms.argmax(), sizes.argmin()))
    raise ModelError(
        f"objective '{draft.objective_names[k]}' is past exact arithmetic: it can reach {float(reach):.3g} "
        f"(most from variable '{most}') in steps as small as {float(smallest):.3g} (variable '{least}'), "
        "and only 15 digits fit. Tighten the bounds, use a coarser unit or drop the tiny coefficients"
    )


def apply_tolerances(draft: Draft) -> None:
    """Widen the rows that hold unexplained floats."""
    rows = draft.rows
    for i in draft.tolerance.nonzero()[0].tolist():
        top, bottom = draft.tolerance[i].as_integer_ratio()
        _widen(rows, i, top * rows.scale[i] // bottom)
        rows.divide(i)
    rows.values = compact(rows.values)


def integer_rows(draft: Draft) -> tuple[sparse.csr_array, Ints, Ints]:
    """The rows in int64. One that fits is only multiplied, so the LP relaxation stays the user's."""
    rows, magnitude = draft.rows, draft.magnitude
    rows = rows.with_entries(rows.entry_rows, rows.columns, rows.values * (magnitude[rows.columns] > 0))
    reach = rows.sums(np.abs(rows.products(magnitude[rows.columns]))).astype(object)
    too_large = (reach >= ACTIVITY_LIMIT) | (rows.reduced(np.maximum, np.abs(rows.values), 0) >= EXACT)
    for i in too_large.nonzero()[0].tolist():
        reach[i] = _shrink_row(draft, rows, i, magnitude[rows.columns[rows.entries(i)]])
    # A side out of the row's reach says nothing, or says that the model is infeasible.
    impossible = (rows.lower > 2 * reach) | (rows.upper < -2 * reach) | (rows.lower > rows.upper)
    lower = np.where(impossible, 1, np.where(rows.lower < -2 * reach, -INFINITY, rows.lower))
    upper = np.where(impossible, 1, np.where(rows.upper > 2 * reach, INFINITY, rows.upper))
    values = rows.values.astype(np.int64) * ~impossible[rows.entry_rows]
    matrix = sparse.csr_array((values, rows.columns, rows.start), shape=(len(rows), len(magnitude)))
    return matrix, lower.astype(np.int64), upper.astype(np.int64)


def _shrink_row(draft: Draft, rows: Rows, i: int, magnitude: Floats) -> int:
    """Make row i fit, and return its reach. A rounded row is widened, so that it loses no solution."""
    may_round = rows.scale[i] != 1 or draft.tolerance[i] > 0
    rows.divide(i)
    entries, scale, weights = rows.entries(i), rows.scale[i], integers(magnitude)
    values = rows.values[entries].astype(object)
    sizes = np.abs(values)
    reach = sizes @ weights
    if reach < ACTIVITY_LIMIT and sizes.max() < EXACT:
        return int(reach)
    # A power of two in the user's units leaves whole coefficients, such as a big M, as they are.
    room = min(Fraction(ACTIVITY_LIMIT // 2, reach), Fraction(EXACT // 2, sizes.max())) * scale
    factor = Fraction(2) ** (room.numerator.bit_length() - room.denominator.bit_length() - 1) / scale
    rounded = _rounded(values, factor)
    error = Fraction(
        np.abs(rounded * factor.denominator - values * factor.numerator) @ weights, factor.numerator
    )
    allowed = min(MOST_ROUNDING * sizes.max(), max(ROUNDING_OF_SMALLEST * sizes.min(), MOST_ROUNDING * scale))
    if not may_round or error > allowed:
        name = draft.variable_names[rows.columns[entries][(sizes * weights).argmax()]]
        raise ModelError(
            f"constraint '{draft.row_names[i]}' is past exact arithmetic: it can reach "
            f"{float(reach / scale):.3g}, most from variable '{name}'. Tighten that variable's bounds or "
            "use a smaller coefficient"
        )
    rows.values[entries] = rounded
    draft.tolerance[i] += float(2 * error / scale)
    if rows.lower[i] != -math.inf:
        rows.lower[i] = math.ceil((rows.lower[i] - error) * factor)
    if rows.upper[i] != math.inf:
        rows.upper[i] = math.floor((rows.upper[i] + error) * factor)
    return int(np.abs(rounded) @ weights)


def _widen(rows: Rows, i: int, amount: int) -> None:
    if rows.lower[i] != -math.inf:
        rows.lower[i] -= amount
    if rows.upper[i] != math.inf:
        rows.upper[i] += amount


def _rounded(values: Array, factor: Fraction) -> Array:
    return (2 * factor.numerator * values + factor.denominator) // (2 * factor.denominator)
