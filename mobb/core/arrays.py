"""Array type names, and a few helpers."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

Ints = NDArray[np.int64]
Floats = NDArray[np.float64]
Mask = NDArray[np.bool_]
Array = NDArray[Any]
Entries = list[tuple[int, float]]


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
