"""How 0.1.0 scaled objectives and rows to integers."""

import math
from fractions import Fraction

import numpy as np
from scipy import sparse

from mobb.core.arrays import Floats, Ints
from mobb.core.model import INFINITY
from mobb.problem.migration.draft import Draft, RefusedError
from mobb.problem.migration.numbers import EXACT, NOT_DECIMAL, decimal_places, exact_integers

ROW_TOLERANCE = 1e-9
"""A row that is not all decimals or simple fractions may be off by this times its largest coefficient."""

ACTIVITY_LIMIT = 2.0**60


def integer_objective(draft: Draft, k: int) -> tuple[Ints, Fraction]:
    """The costs, and the step that they count in."""
    costs, magnitude, offset = (
        draft.costs[k] * (draft.magnitude > 0),
        draft.magnitude,
        float(draft.offsets[k]),
    )
    reach = float(np.abs(costs) @ magnitude) + abs(offset)
    exact = exact_integers(costs)
    if exact is not None:
        integers, denominator = exact[0].astype(np.int64), exact[1]
        divisor = int(np.gcd.reduce(integers)) or 1
        # Past this, two values of the objective could be reported as the same float.
        if reach * denominator / divisor < (EXACT if denominator == 1 else EXACT / 2):
            return integers // divisor, Fraction(divisor, denominator)
    sizes = np.abs(costs[costs != 0])
    if len(sizes) and (costs != np.rint(costs)).any():
        # Nine digits of the largest coefficient and six of the smallest, where those fit.
        wanted = min(math.floor(math.log10(sizes.max())) - 9, math.floor(math.log10(sizes.min())) - 6)
        step = Fraction(10) ** max(wanted, math.ceil(math.log10(4 * reach / EXACT)))
        if sizes.min() >= 100 * step:
            return np.rint(costs / float(step)).astype(np.int64), step
    if not len(sizes):
        return np.zeros(len(costs), np.int64), Fraction(1)
    raise RefusedError


def integer_rows(draft: Draft) -> tuple[sparse.csr_array, Ints, Ints]:
    """The rows in integers. A row is only multiplied, so the LP relaxation stays the user's."""
    matrix, m = draft.matrix, len(draft.row_lower)
    entry_rows = np.repeat(np.arange(m), np.diff(matrix.indptr))
    data = matrix.data * (draft.magnitude[matrix.indices] > 0)
    reach = np.bincount(entry_rows, np.abs(data) * draft.magnitude[matrix.indices], m)
    largest = np.zeros(m)
    np.maximum.at(largest, entry_rows, np.abs(data))
    sides = np.column_stack([draft.row_lower, draft.row_upper])
    # A side out of the row's reach says nothing, or says that the model is infeasible.
    out_of_reach = np.abs(sides) > 2 * reach[:, None] + 1e-9
    beyond = np.sign(sides) * out_of_reach
    sides[out_of_reach] = 0

    places = decimal_places(sides.ravel()).reshape(m, 2).max(axis=1, initial=0)
    np.maximum.at(places, entry_rows, decimal_places(data))
    factor = 10.0 ** np.where(places == NOT_DECIMAL, 0, places)
    size = np.maximum(largest, np.abs(sides).max(axis=1, initial=0)) * factor
    decimal = (
        (places != NOT_DECIMAL) & (size < np.where(places, 1e15, EXACT)) & (reach * factor < ACTIVITY_LIMIT)
    )
    values = np.rint(data * factor[entry_rows])
    limits = np.rint(sides * factor[:, None])
    for i in (~decimal).nonzero()[0]:
        entries = slice(matrix.indptr[i], matrix.indptr[i + 1])
        magnitude = draft.magnitude[matrix.indices[entries]]
        row = _integer_row(data[entries], sides[i], magnitude)
        if row is None:
            raise RefusedError
        values[entries], limits[i] = row
    exact_limits = limits.astype(np.int64)
    exact_limits[beyond[:, 0] < 0, 0], exact_limits[beyond[:, 1] > 0, 1] = -INFINITY, INFINITY
    impossible = (beyond[:, 0] > 0) | (beyond[:, 1] < 0) | (exact_limits[:, 0] > exact_limits[:, 1])
    exact_limits[impossible], values[impossible[entry_rows]] = 1, 0
    integers = sparse.csr_array((values.astype(np.int64), matrix.indices, matrix.indptr), shape=matrix.shape)
    return integers, exact_limits[:, 0], exact_limits[:, 1]


def _integer_row(values: Floats, sides: Floats, magnitude: Floats) -> tuple[Floats, Floats] | None:
    exact = exact_integers(np.concatenate([values, sides]))
    if exact is not None and np.abs(exact[0][:-2]) @ magnitude < ACTIVITY_LIMIT:
        return exact[0][:-2], exact[0][-2:]
    reach = float(np.abs(values) @ magnitude)
    if reach == 0:
        return values, np.zeros(2)  # an empty row, with sides within the tolerance of zero
    if (values == np.rint(values)).all():  # whole activities: only the sides need rounding
        if reach >= ACTIVITY_LIMIT or np.abs(np.concatenate([values, sides])).max() >= EXACT:
            return None
        return values, np.array([np.ceil(sides[0] - ROW_TOLERANCE), np.floor(sides[1] + ROW_TOLERANCE)])
    tolerance = ROW_TOLERANCE * np.abs(values).max()
    factor = 2.0 ** math.floor(math.log2(ACTIVITY_LIMIT / 4 / (reach + 1e-9)))
    scaled = np.rint(values * factor)
    if np.abs(scaled - values * factor) @ magnitude > 0.5 * tolerance * factor:
        return None
    return scaled, np.rint((sides + np.array([-tolerance, tolerance])) * factor)
