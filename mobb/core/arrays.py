"""Array type names, and a few helpers."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

Ints = NDArray[np.int64]
Floats = NDArray[np.float64]
Mask = NDArray[np.bool_]
Array = NDArray[Any]
Entries = list[tuple[int, float]]


class Sparse(NamedTuple):
    """Whole-numbered vectors by some of their entries. Vector s has those from `start[s]` to the next."""

    start: Ints
    column: Ints
    value: Ints

    @classmethod
    def of(cls, columns: Ints, values: Array) -> "Sparse":
        """Each row of `values` has a value for every one of the columns."""
        start = np.arange(len(values) + 1) * len(columns)
        return cls(start, np.tile(columns, len(values)), np.ascontiguousarray(values, np.int64).ravel())


def grown(array: Array, length: int) -> Array:
    """A copy of `array` with `length` rows; the new rows are zero."""
    larger = np.zeros((length, *array.shape[1:]), array.dtype)
    larger[: len(array)] = array
    return larger


def at_or_below(points: Array, corner: Array) -> Ints:
    """The indices of those points. Going by columns is several times quicker than comparing rows."""
    rows = (points[:, 0] <= corner[0]).nonzero()[0]
    for k in range(1, len(corner)):
        rows = rows[points[rows, k] <= corner[k]]
    return rows


def entry_lists(start: Ints, index: Ints, values: Array) -> list[Entries]:
    """Compressed rows or columns as the lists of pairs that PySCIPOpt takes."""
    pairs = list(zip(index.tolist(), values.tolist(), strict=True))
    ends = start.tolist()
    return [pairs[ends[i] : ends[i + 1]] for i in range(len(ends) - 1)]
