"""The internal form of a mixed problem: floats, since its front is only ever proven to within a gap."""

from typing import NamedTuple

import numpy as np
from scipy import sparse

from mobb.core.arrays import Floats, Ints, Mask

ROW_TOLERANCE = 1e-6  # times a row's largest coefficient of a continuous variable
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
    floor: Floats  # of each objective
    scale: Floats  # a guess of each objective's range
    blur: Ints  # by how much rounding may have moved a difference of two values of each objective
    typical: float  # a unit in which the values of the continuous variables are neither huge nor tiny

    @property
    def is_moved(self) -> Mask:
        """The objectives that continuous variables move."""
        return np.asarray(self.costs[:, self.integers :].any(axis=1))

    def point(self, solution: Floats) -> Ints | None:
        """None if it breaks a row that holds a continuous variable."""
        activity, values = self.matrix @ solution, self.costs @ solution
        violation = np.maximum(self.row_lower - activity, activity - self.row_upper)
        holds = (violation <= self.tolerance).all() and (np.abs(values) < CEILING).all()
        return np.rint(values).astype(np.int64) if holds else None


def row_tolerances(matrix: sparse.csr_array, integer: Mask) -> Floats:
    """Zero for a row of integer variables alone."""
    rows, largest = np.repeat(np.arange(matrix.shape[0]), np.diff(matrix.indptr)), np.zeros(matrix.shape[0])
    np.maximum.at(largest, rows, np.abs(matrix.data) * ~integer[matrix.indices])
    return ROW_TOLERANCE * largest
