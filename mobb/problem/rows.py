"""Linear rows in exact integers of any size."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from fractions import Fraction
from typing import TypeGuard

import numpy as np

from mobb.core.arrays import Array, Floats, Ints, Mask

Number = Fraction | float  # a float is an infinity
Terms = dict[int, Fraction]


@dataclass
class Rows:
    """Row i says `lower[i] <= values @ x[columns] <= upper[i]` over its entries.

    It is the user's row times `scale[i]`. `values` are int64 where that holds them; they and the rest are
    otherwise Python integers, with infinities for missing sides.
    """

    start: Ints
    columns: Ints
    values: Array
    lower: Array
    upper: Array
    scale: Array

    def __len__(self) -> int:
        return len(self.scale)

    @property
    def entry_rows(self) -> Ints:
        return np.repeat(np.arange(len(self)), np.diff(self.start))

    def entries(self, i: int) -> slice:
        return slice(self.start[i], self.start[i + 1])

    def sums(self, terms: Array) -> Array:
        """The sum of one term for each entry, by row."""
        return self.reduced(np.add, terms, 0)

    def reduced(self, function: np.ufunc, terms: Array, if_empty: float) -> Array:
        totals, filled = np.full(len(self), if_empty, terms.dtype), np.diff(self.start) > 0
        totals[filled] = function.reduceat(terms, self.start[:-1][filled])
        return totals

    def products(self, factors: Floats) -> Array:
        """Each value times a whole factor, in a type that also holds the sum of any row."""
        longest = int(np.diff(self.start).max(initial=0))
        largest = int(np.abs(factors).max(initial=0))
        if (
            self.values.dtype != object
            and int(np.abs(self.values).max(initial=1)) * largest * longest < 2**61
        ):
            return self.values * factors.astype(np.int64)
        return self.values.astype(object) * integers(factors)

    def terms(self, i: int) -> Terms:
        """In the user's units, as are `sides`."""
        entries, scale = self.entries(i), self.scale[i]
        pairs = zip(self.columns[entries].tolist(), self.values[entries].tolist(), strict=True)
        return {j: Fraction(value, scale) for j, value in pairs}

    def sides(self, i: int) -> tuple[Number, Number]:
        lower, upper = (
            side if is_infinite(side) else Fraction(side, self.scale[i])
            for side in (self.lower[i], self.upper[i])
        )
        return lower, upper

    def taken(self, which: Mask) -> "Rows":
        kept, lengths = which[self.entry_rows], np.diff(self.start)[which]
        sides = self.lower[which], self.upper[which], self.scale[which]
        return Rows(np.r_[0, lengths.cumsum()], self.columns[kept], self.values[kept], *sides)

    def with_entries(self, rows: Ints, columns: Ints, values: Array) -> "Rows":
        """The same sides over these entries, in any order. Zeros are left out."""
        kept = (values != 0).nonzero()[0]
        kept = kept[rows[kept].argsort(kind="stable")]
        start = rows[kept].searchsorted(np.arange(len(self) + 1))
        sides = self.lower.copy(), self.upper.copy(), self.scale.copy()
        return Rows(start, columns[kept], compact(values[kept]), *sides)

    def replaced(self, new: Mapping[int, tuple[Terms, Sequence[Number]]]) -> "Rows":
        """With some rows given afresh, as terms and sides in the user's units."""
        untouched = np.ones(len(self), np.bool_)
        untouched[list(new)] = False
        kept = untouched[self.entry_rows]
        scales = {
            i: math.lcm(*(a.denominator for a in (*terms.values(), *sides) if not isinstance(a, float)))
            for i, (terms, sides) in new.items()
        }
        added = [
            (i, j, a.numerator * (scales[i] // a.denominator))
            for i, (terms, _) in new.items()
            for j, a in sorted(terms.items())
        ]
        rows, columns, values = np.array(added, object).reshape(-1, 3).T
        result = self.with_entries(
            np.r_[self.entry_rows[kept], rows.astype(np.int64)],
            np.r_[self.columns[kept], columns.astype(np.int64)],
            np.concatenate([self.values[kept], compact(values)]),
        )
        for i, (_, sides) in new.items():
            result.scale[i] = scales[i]
            result.lower[i], result.upper[i] = (
                side if is_infinite(side) else int(side * scales[i]) for side in sides
            )
        return result

    def divide(self, i: int) -> None:
        """Divide row i by the gcd of its values. Rounding its sides inwards loses no integer solution."""
        entries = self.entries(i)
        divisor = math.gcd(*self.values[entries].tolist()) or 1
        if divisor == 1:
            return
        self.values[entries] //= divisor
        self.scale[i] = Fraction(self.scale[i], divisor)
        if self.lower[i] != -math.inf:
            self.lower[i] = -(-self.lower[i] // divisor)
        if self.upper[i] != math.inf:
            self.upper[i] //= divisor

    def one_sided(self) -> "Rows":
        """Every side as a row of its own, of the form `values @ x <= upper`."""
        above, below = self.taken(self.upper != math.inf), self.taken(self.lower != -math.inf)
        return Rows(
            np.r_[above.start, above.start[-1] + below.start[1:]],
            np.r_[above.columns, below.columns],
            np.concatenate([above.values, -below.values]),
            np.full(len(above) + len(below), -math.inf, object),
            np.concatenate([above.upper, -below.lower]),
            np.concatenate([above.scale, below.scale]),
        )


def is_infinite(number: object) -> TypeGuard[float]:
    return isinstance(number, float)


def integers(values: Floats) -> Array:
    """Whole floats as Python integers. Infinities stay."""
    small = np.abs(values) < 2.0**62
    exact = np.where(small, values, 0).astype(np.int64).astype(object)
    exact[~small] = values[~small]
    huge = ~small & np.isfinite(values)
    exact[huge] = [int(value) for value in values[huge].tolist()]
    return exact


def compact(values: Array) -> Array:
    """Integers as int64, if they leave room for a few sums."""
    fits = values.dtype == object and np.abs(values).max(initial=0) < 2**60
    return values.astype(np.int64) if fits else values
