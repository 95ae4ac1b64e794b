"""A problem on its way to the internal form, and how the user's floats become one."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field
from fractions import Fraction
from typing import NamedTuple

import numpy as np
from scipy import sparse

from mobb.core.arrays import Array, Floats, Mask
from mobb.problem.floats.long_rows import rounded_rows
from mobb.problem.floats.sizes import value_sizes
from mobb.problem.native.model import NativeModel
from mobb.problem.numbers import LAST_PLACES, is_whole, read_alone, read_numbers
from mobb.problem.rows import Number, Rows, integers

ROW_TOLERANCE = 1e-9  # of the largest coefficient, for a row with unexplained floats
SHARE_OF_SMALLEST = 1e-6  # and no more than this of the smallest, so that a big M hides no violation
BOUND_TOLERANCE = Fraction(1, 10**9)  # an integer's bound this close to a whole number is that number
TINY_SIZE = 2.0**-10  # the coefficients of a variable with smaller values count for less in a tolerance
MOST_SCALE = 2**1100  # a row of very many different denominators is taken as its floats


class Statement(NamedTuple):
    """The user's arrays, with infinities for missing bounds and sides. `signs` is -1 to maximise."""

    objectives: Floats
    offsets: Floats
    signs: Array
    matrix: sparse.csr_array
    row_lower: Floats
    row_upper: Floats
    lower: Floats
    upper: Floats
    integer: Mask
    variable_names: Sequence[str]
    row_names: Sequence[str]
    objective_names: Sequence[str]
    native: NativeModel | None = None  # the constraints that the rows stand for, if they came from CP-SAT

    @property
    def rows(self) -> tuple[sparse.csr_array, Floats, Floats]:
        return self.matrix, self.row_lower, self.row_upper

    def sizes(self) -> Floats:
        return value_sizes(self.rows, self.lower, self.upper, self.integer, self.objectives)


@dataclass
class Draft:
    """Minimised and exact. Steps edit it in place."""

    objectives: Rows  # with no sides
    offsets: list[Fraction]
    rows: Rows
    tolerance: Floats  # by how much each row may be off, in the user's units
    lower: Floats  # of the integer variables: whole or infinite, and so exact
    upper: Floats
    continuous: dict[int, tuple[Number, Number]]  # the other variables, with their bounds
    variable_names: Sequence[str]
    row_names: Sequence[str]
    objective_names: Sequence[str]
    capped: list[str] = field(default_factory=list)  # variables that lost feasible values which gain nothing
    locked: Sequence[int] = ()  # variables in constraints that the rows may not show; these are never capped

    @property
    def magnitude(self) -> Floats:
        """The largest absolute value that each variable can take."""
        return np.maximum(np.abs(self.lower), np.abs(self.upper))

    def bounds(self, j: int) -> tuple[Number, Number]:
        if j in self.continuous:
            return self.continuous[j]
        lower, upper = (
            side if math.isinf(side) else Fraction(side) for side in (self.lower[j], self.upper[j])
        )
        return lower, upper


def read_draft(given: Statement, sizes: Floats) -> Draft:
    step = np.minimum(sizes / TINY_SIZE, 1.0)
    lower, upper = given.lower.copy(), given.upper.copy()
    for side, rounded, sign in ((lower, math.ceil, -1), (upper, math.floor, 1)):
        odd = (given.integer & np.isfinite(side) & (side != np.rint(side))).nonzero()[0]
        side[odd] = [rounded(bound + sign * BOUND_TOLERANCE) for bound in _exact(side[odd], 1.0)]
    others = (~given.integer).nonzero()[0]
    limits = (_exact(side[others], np.abs(side[others]).clip(1e-3 * step[others])) for side in (lower, upper))
    continuous = dict(zip(others.tolist(), zip(*limits, strict=True), strict=True))

    magnitude = np.maximum(np.abs(lower), np.abs(upper))
    rows, tolerance = _read_rows(*given.rows, magnitude, step, given.integer)
    none = np.full(len(given.signs), np.inf)
    costs = given.objectives * given.signs[:, None]
    objectives, _ = _read_rows(sparse.csr_array(costs), -none, none, magnitude, step, given.integer)
    steps = np.where(costs != 0, np.abs(costs), np.inf).min(axis=1, initial=1e100)
    offsets = [
        Fraction(each) for each in _exact(given.offsets * given.signs, np.where(costs.any(axis=1), steps, 1))
    ]
    names = given.variable_names, given.row_names, given.objective_names
    locked = [] if given.native is None else given.native.locked.nonzero()[0].tolist()
    return Draft(objectives, offsets, rows, tolerance, lower, upper, continuous, *names, locked=locked)


def _exact(values: Floats, steps: Floats | float) -> list[Number]:
    exact: list[Number] = [value if math.isinf(value) else Fraction(value) for value in values.tolist()]
    odd = (np.isfinite(values) & ~is_whole(values)).nonzero()[0]
    if len(odd):
        reading = read_alone(values[odd], np.broadcast_to(steps, len(values))[odd])
        for k, top, bottom in zip(odd.tolist(), reading.numerators, reading.denominators, strict=True):
            exact[k] = Fraction(top, bottom)
    return exact


def _read_rows(
    matrix: sparse.csr_array, lower: Floats, upper: Floats, magnitude: Floats, step: Floats, integer: Mask
) -> tuple[Rows, Floats]:
    """The rows, and the tolerance of each. Rows of whole numbers are only copied."""
    m, sides = len(lower), np.column_stack([lower, upper])
    start, columns = matrix.indptr.astype(np.int64), matrix.indices.astype(np.int64)
    given = Rows(start, columns, matrix.data, lower, upper, np.ones(m))
    odd_sides = np.isfinite(sides) & ~is_whole(sides)
    odd = (given.sums((~is_whole(given.values)).astype(np.int64)) > 0) | odd_sides.any(axis=1)
    in_odd = odd[given.entry_rows]
    whole_sides = integers(np.where(odd_sides, 0, sides))
    rows = Rows(
        given.start,
        given.columns,
        np.where(in_odd, 0, given.values).astype(np.int64),
        whole_sides[:, 0].copy(),
        whole_sides[:, 1].copy(),
        np.ones(m, object),
    )
    tolerance = np.zeros(m)
    if odd.any():
        which, values, scale, error = rounded_rows(given, np.where(integer, magnitude, np.inf))
        odd &= ~which
        rows.values[which[given.entry_rows]], in_odd = values, odd[given.entry_rows]
        rows.lower[which], rows.upper[which] = integers(np.rint(sides[which] * scale[:, None])).T
        rows.scale[which] = integers(scale)
        tolerance[which] = _usual_tolerance(given.taken(which), sides[which], step)[0] + error + 1 / scale
    if odd.any():
        exact, tolerance[odd] = _read_odd_rows(given.taken(odd), sides[odd], magnitude, step)
        rows.values = rows.values.astype(object)
        rows.values[in_odd] = exact.values
        rows.lower[odd], rows.upper[odd], rows.scale[odd] = exact.lower, exact.upper, exact.scale
        rows = rows.with_entries(rows.entry_rows, rows.columns, rows.values)
    return rows, tolerance


def _read_odd_rows(given: Rows, sides: Floats, magnitude: Floats, step: Floats) -> tuple[Rows, Floats]:
    """`given` holds floats. Each row is read together with its sides, which follow its entries."""
    m, (usual, smallest, largest) = len(given), _usual_tolerance(given, sides, step)
    finite_sides = np.where(np.isfinite(sides), sides, 0)
    after = np.repeat(given.start[1:], 2)
    values = np.insert(given.values, after, finite_sides.ravel())
    is_side = np.insert(np.zeros(len(given.values), np.bool_), after, True)
    start = given.start + 2 * np.arange(m + 1)
    rows = np.repeat(np.arange(m), np.diff(start))
    top, bottom, unexplained, long = read_numbers(values, rows, smallest, largest)

    scale = np.empty(m, object)
    for i, (begin, end) in enumerate(zip(start[:-1].tolist(), start[1:].tolist(), strict=True)):
        scale[i] = _common_multiple(bottom[begin:end])
        if scale[i] > MOST_SCALE:
            top[begin:end], bottom[begin:end] = np.array(
                [value.as_integer_ratio() for value in values[begin:end].tolist()], object
            ).T
            scale[i], unexplained[begin] = bottom[begin:end].max(), True
    whole = top * (scale[rows] // bottom)
    divisor = np.gcd(np.gcd.reduceat(whole, start[:-1]), scale)
    whole //= divisor[rows]
    limits = np.where(np.isfinite(sides), whole[is_side].reshape(m, 2), sides.astype(object))

    reach = np.abs(values) * np.insert(magnitude[given.columns].clip(0, 1e30), after, 1)
    last_digits = LAST_PLACES / 2 * np.bincount(rows, long * reach, m)
    tolerance = np.where(np.bincount(rows, unexplained, m) > 0, usual, np.minimum(usual, last_digits))
    lower, upper = limits.T
    return Rows(given.start, given.columns, whole[~is_side], lower, upper, scale // divisor), tolerance


def _usual_tolerance(given: Rows, sides: Floats, step: Floats) -> tuple[Floats, Floats, Floats]:
    """Of rows with unexplained floats; and the sizes of their smallest and largest coefficients."""
    sizes = np.abs(given.values) * step[given.columns]
    largest = given.reduced(np.maximum, sizes, 1.0)
    smallest = given.reduced(np.minimum, sizes, 1.0).clip(np.minimum(1e-7 * largest, 1e-3))
    last_places = LAST_PLACES * np.abs(sides).max(axis=1, where=np.isfinite(sides), initial=0)
    return np.minimum(ROW_TOLERANCE * largest + last_places, SHARE_OF_SMALLEST * smallest), smallest, largest


def _common_multiple(denominators: Array) -> int:
    """Stops early once past MOST_SCALE."""
    multiple = 1
    for denominator in set(denominators.tolist()):
        multiple = math.lcm(multiple, denominator)
        if multiple > MOST_SCALE:
            break
    return multiple
