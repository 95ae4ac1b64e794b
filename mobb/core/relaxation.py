"""The internal form of a mixed problem: floats, since its front is only ever proven to within a gap."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from scipy import sparse

from mobb.core.arrays import Array, Floats, Ints, Mask

VALUE_TOLERANCE = 1e-6  # of a continuous variable, and of its size where that is under 1
FINEST_TOLERANCE = 1e-11  # of its size
TERMS_TOLERANCE = 1e-10  # of the terms of a row
UNITS_PER_SIZE = 32  # so that a solver's absolute tolerances are small beside the values
ROUNDING = 1e-13  # of the terms of a proof
# A reduced cost within this share of its terms is the rounding of a zero. It is charged over this many units
# at most, and any other over its variable's whole range.
NOISE_OF_COSTS, FAR = 1e-12, 1e6
DIGITS, NOISE = 6, 1e-10  # in a column's unit: a value this near to so short a decimal is that decimal
CEILING = 2.0**52  # stands for an objective that nothing limits


class Relaxation(NamedTuple):
    """Minimise `costs @ x` subject to the rows and bounds. Missing sides are infinite.

    The first `integers` columns are those of the integer model that goes with it. Objectives are in units so
    small that a point loses nothing by being rounded to whole numbers.
    """

    integers: int
    costs: Floats
    matrix: sparse.csr_array
    row_lower: Floats
    row_upper: Floats
    lower: Floats
    upper: Floats
    tolerance: Floats  # by row; infinite where the integer model holds it exactly
    floor: Floats  # of each objective, proven
    ideal: Floats  # a guess of each objective's least value
    scale: Floats  # a guess of each objective's range
    terms: Floats  # and of what its terms add up to, without their signs
    blur: Ints  # by how much rounding may have moved a difference of two values of each objective
    units: Floats  # by column, for solvers: powers of two in which the values are neither huge nor tiny

    @property
    def is_moved(self) -> Mask:
        """The objectives that continuous variables move."""
        return np.asarray(self.costs[:, self.integers :].any(axis=1))

    def cleaned(self, design: Ints, solution: Floats) -> Iterator[Floats]:
        """An LP's solution within its bounds: first with short decimals, and then with all its digits."""
        power = np.floor(np.log10(self.units)) - DIGITS
        up, down = 10 ** power.clip(0), 10 ** (-power).clip(0)
        short = np.rint(solution * down / up) * up / down
        for values in (np.where(np.abs(solution - short) < NOISE * self.units, short, solution), solution):
            values = np.minimum(np.maximum(values, self.lower), self.upper) + 0.0
            values[: len(design)] = design
            yield values

    def point(self, solution: Floats) -> Ints | None:
        """None if it breaks a row that holds a continuous variable."""
        activity, values = self.matrix @ solution, self.costs @ solution
        violation = np.maximum(self.row_lower - activity, activity - self.row_upper)
        if not (violation <= self.tolerance).all():
            continuous = np.abs(solution) * (np.arange(len(solution)) >= self.integers)
            violation -= TERMS_TOLERANCE * (abs(self.matrix) @ continuous)
        holds = (violation <= self.tolerance).all() and (np.abs(values) < CEILING).all()
        return np.rint(values).astype(np.int64) if holds else None


def row_tolerances(matrix: sparse.csr_array, integer: Mask, sizes: Floats) -> Floats:
    """Zero for a row of integer variables alone."""
    own = np.clip(VALUE_TOLERANCE, FINEST_TOLERANCE * sizes, VALUE_TOLERANCE * sizes)
    return _largest_terms(matrix, own * ~integer)


def solver_units(integer: Mask, sizes: Floats) -> Floats:
    return np.where(integer, 1.0, sizes / UNITS_PER_SIZE)


def row_factors(matrix: sparse.csr_array, leading: Mask) -> Floats:
    """They bring each row's largest coefficient near 1: of a `leading` column, if it has any."""
    own, whole = _largest_terms(matrix, leading), _largest_terms(matrix, np.ones(len(leading)))
    return 1 / _power_of_two(np.where(own > 0, own, np.where(whole > 0, whole, 1)))


def cost_factor(costs: Floats) -> float:
    """By the median, so that one huge penalty does not push the other costs under a tolerance."""
    return float(1 / _power_of_two(np.median(np.abs(costs[costs != 0])))) if costs.any() else 1.0


def _power_of_two(values: Array) -> Floats:
    return np.exp2(np.rint(np.log2(values)))


def _largest_terms(matrix: sparse.csr_array, values: Array) -> Floats:
    rows, largest = np.repeat(np.arange(matrix.shape[0]), np.diff(matrix.indptr)), np.zeros(matrix.shape[0])
    np.maximum.at(largest, rows, np.abs(matrix.data) * values[matrix.indices])
    return largest
