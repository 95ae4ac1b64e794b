"""Array type names, and the decorator that every compiled kernel uses."""

from collections.abc import Callable
from typing import Any, TypeVar

import numba
import numpy as np
from numpy.typing import NDArray

Ints = NDArray[np.int64]
Floats = NDArray[np.float64]
Mask = NDArray[np.bool_]
Array = NDArray[Any]

_Function = TypeVar("_Function", bound=Callable[..., Any])

KERNELS: list[Any] = []
UNCACHED: list[Any] = []
_NO_WRAPPERS = {"no_cpython_wrapper": True, "no_cfunc_wrapper": True}  # these take long to compile


def kernel(function: _Function) -> _Function:
    """Compile `function` on first use and cache it on disk where that is possible.

    Kernels only loop over arrays that their caller allocated, so reference counting is off: it
    would cost more than the work in the small helpers. The disk cache misses edits to other
    files, so kernels that call each other share a file.
    """
    compiled = numba.njit(error_model="numpy", nogil=True, _nrt=False, no_cfunc_wrapper=True)(function)
    try:
        compiled.enable_caching()
    except RuntimeError:  # numba found no folder that it may write to
        UNCACHED.append(compiled)
    KERNELS.append(compiled)
    return compiled


def inlined(function: _Function) -> _Function:
    """A helper of kernels. A real call would copy each tuple of arrays that it takes."""
    return numba.njit(error_model="numpy", forceinline=True, _nrt=False, **_NO_WRAPPERS)(function)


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
