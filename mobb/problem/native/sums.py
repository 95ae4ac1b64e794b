"""Linear expressions in whole numbers of any size. A literal is one whose value is 0 or 1."""

from __future__ import annotations

from collections.abc import Iterable, Sequence

import numpy as np
from scipy import sparse

from mobb.core.arrays import Ints


class Sum:
    """Its terms are coefficients by column. It is never changed."""

    __slots__ = ("offset", "terms")

    def __init__(self, terms: dict[int, int], offset: int = 0) -> None:
        self.terms, self.offset = terms, offset

    def __add__(self, other: Sum | int) -> Sum:
        return Sum(self.terms, self.offset + other) if isinstance(other, int) else total((self, other))

    def __sub__(self, other: Sum | int) -> Sum:
        return self + other * -1

    def __rsub__(self, other: int) -> Sum:
        return self * -1 + other

    def __mul__(self, factor: int) -> Sum:
        return Sum({j: factor * a for j, a in self.terms.items()} if factor else {}, factor * self.offset)

    def __repr__(self) -> str:
        return repr(self.key)

    @property
    def key(self) -> tuple[int | tuple[int, int], ...]:
        return self.offset, *sorted(self.terms.items())

    def at(self, x: Sequence[int]) -> int:
        value = self.offset
        for j, a in self.terms.items():
            value += a * x[j]
        return value

    def span(self, lower: Sequence[int], upper: Sequence[int]) -> tuple[int, int]:
        """Its least and greatest value within these bounds."""
        least = most = self.offset
        for j, a in self.terms.items():
            least += a * (lower[j] if a > 0 else upper[j])
            most += a * (upper[j] if a > 0 else lower[j])
        return least, most


ZERO, ONE = Sum({}), Sum({}, 1)


def column(j: int) -> Sum:
    return Sum({j: 1})


def total(parts: Iterable[Sum]) -> Sum:
    terms, offset = dict[int, int](), 0
    for part in parts:
        offset += part.offset
        for j, a in part.terms.items():
            terms[j] = terms.get(j, 0) + a
    return Sum({j: a for j, a in terms.items() if a} if 0 in terms.values() else terms, offset)


class Sums:
    """Many of them, to be evaluated at once."""

    def __init__(self, sums: Sequence[Sum], n: int) -> None:
        values = np.array([a for each in sums for a in each.terms.values()], np.int64)
        columns = np.array([j for each in sums for j in each.terms], np.int64)
        start = np.cumsum([0, *(len(each.terms) for each in sums)])
        self.matrix = sparse.csr_array((values, columns, start), shape=(len(sums), n))
        self.offsets = np.array([each.offset for each in sums], np.int64)

    def at(self, solutions: Ints) -> Ints:
        """A row of values for each solution."""
        return np.asarray((self.matrix @ solutions.T).T + self.offsets)
