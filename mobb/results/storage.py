"""How a result holds its solutions. A large front of a large model is mostly zeros."""

from typing import Any, TypeAlias

import numpy as np
from scipy import sparse

from mobb.core.arrays import Array

LARGE_RESULT = 1 << 25  # entries; beyond this, solutions come in the smallest integer type
SPARSE = 0.1  # a large result with a smaller share of nonzeros keeps just those

Solutions: TypeAlias = Array | sparse.csr_array


class SpelledOutWhenRead:
    """A field that may be given sparse. `stored` reads it as it is."""

    def __get__(self, result: Any, _: type | None = None) -> Any:
        if result is None:
            return self
        array: Array = dense(stored(result))
        self.__set__(result, array)
        return array

    def __set__(self, result: Any, solutions: Solutions) -> None:
        vars(result)["solutions"] = solutions


def stored(front: Any) -> Solutions:
    return vars(front)["solutions"]


def dense(solutions: Solutions) -> Array:
    return solutions.toarray() if isinstance(solutions, sparse.csr_array) else solutions


def row_of(solutions: Solutions, index: int) -> Array:
    if not isinstance(solutions, sparse.csr_array):
        return solutions[index]
    entries, row = slice(*solutions.indptr[index : index + 2]), np.zeros(solutions.shape[1], solutions.dtype)
    row[solutions.indices[entries]] = solutions.data[entries]
    return row
