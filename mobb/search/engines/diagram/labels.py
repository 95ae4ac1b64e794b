"""Partial solutions over the variables so far. Of two, one goes if the other is as good in everything.

A label has the objectives, and the load of each row that still tells labels apart. Loads that no rest can
overload count as equal, so labels that leave the same rest merge (Nemhauser and Ullmann 1969).
"""

from collections.abc import Generator
from typing import NamedTuple

import numpy as np
from scipy import sparse

from mobb.core import prices
from mobb.core.arrays import Array, Ints
from mobb.core.clock import Clock
from mobb.core.model import INFINITY, Model
from mobb.search.engines.diagram.dominance import unbeaten

MOST_VALUES, MOST_LINKS = 4_000_000, 40_000_000  # in the labels of one layer; labels in all layers
MOST_OPEN_ROWS = 40  # begun and not done; with more, labels hardly ever merge


class TooWideError(Exception):
    pass


class Rows(NamedTuple):
    """`matrix @ x <= sides`, without those that always hold."""

    matrix: sparse.csc_array
    sides: Ints
    least: Ints
    greatest: Ints

    @classmethod
    def of(cls, model: Model) -> "Rows":
        least, greatest = model.activity_range(model.lower, model.upper)
        above, below = greatest > model.row_upper, (least < model.row_lower) & (model.row_lower > -INFINITY)
        return cls(
            sparse.csc_array(sparse.vstack([model.matrix[above], -model.matrix[below]], format="csr")),
            np.r_[model.row_upper[above], -model.row_lower[below]],
            np.r_[least[above], -greatest[below]],
            np.r_[greatest[above], -least[below]],
        )

    def column(self, j: int) -> tuple[Array, Ints]:
        entries = slice(*self.matrix.indptr[j : j + 2])
        return self.matrix.indices[entries], self.matrix.data[entries]

    def closing_order(self) -> Ints:
        """The variables of the row with the fewest left go next, since labels merge once a row is done."""
        by_row, is_left, order = sparse.csr_array(self.matrix), np.ones(self.matrix.shape[1], np.bool_), []
        lengths = np.diff(by_row.indptr)
        left = lengths.copy()
        while left.any():
            row = np.where(left > 0, left - lengths / (lengths.max() + 1), np.inf).argmin()
            columns = by_row.indices[by_row.indptr[row] : by_row.indptr[row + 1]]
            for j in columns[is_left[columns]].tolist():
                order.append(j)
                is_left[j] = False
                left[self.column(j)[0]] -= 1
            if ((left > 0) & (left < lengths)).sum() > MOST_OPEN_ROWS:
                raise TooWideError
        return np.r_[is_left.nonzero()[0], order].astype(np.int64)


class Labels:
    def __init__(self, model: Model, rows: Rows, clock: Clock) -> None:
        self._model, self._rows, self._clock = model, rows, clock
        self.values = np.zeros((int((rows.least <= rows.sides).all()), model.p), np.int64)
        self.open_rows = np.zeros(0, np.int64)  # whose loads follow the objectives in `values`
        self._shared = np.zeros(len(rows.sides), np.int64)  # the load of any other row, in every label
        self._least, self._greatest = rows.least.copy(), rows.greatest.copy()  # that the rest can add
        self._layers: list[tuple[int, int, Array]] = []  # the variable, the labels before, those kept

    def __len__(self) -> int:
        return len(self.values)

    def loads(self, rows: Array) -> Ints:
        loads = np.tile(self._shared[rows], (len(self), 1))
        _, wanted, own = np.intersect1d(rows, self.open_rows, return_indices=True)
        loads[:, wanted] = self.values[:, self._model.p + own]
        return loads

    def greatest_loads(self) -> Ints:
        loads = self._shared.copy()
        loads[self.open_rows] = self.values[:, self._model.p :].max(axis=0)
        return loads

    def extend(self, j: int) -> Generator[None, None, None]:
        """By each value of this variable. It pauses now and then."""
        model, p, (touched, factors) = self._model, self._model.p, self._rows.column(j)
        lower, upper, before = int(model.lower[j]), int(model.upper[j]), len(self)
        rows = np.r_[touched, np.setdiff1d(self.open_rows, touched, assume_unique=True)]
        links = sum(len(kept) for _, _, kept in self._layers)
        if before * (upper - lower + 1) * (p + len(rows)) > MOST_VALUES or links > MOST_LINKS:
            raise TooWideError
        self._least[touched] -= np.minimum(factors * lower, factors * upper)
        self._greatest[touched] -= np.maximum(factors * lower, factors * upper)
        step = np.r_[model.costs[:, j], factors, 0 * rows[len(touched) :]]
        values = np.hstack([self.values[:, :p], self.loads(rows)])
        values = (values + np.arange(lower, upper + 1)[:, None, None] * step).reshape(-1, len(step))
        loads, sides = values[:, p : p + len(touched)], self._rows.sides[touched]
        kept = (loads <= sides - self._least[touched]).all(axis=1).nonzero()[0]
        np.maximum(loads, sides - self._greatest[touched], out=loads)
        self._clock.charge(prices.LAYER, values.size)
        values = values[kept]
        is_shared = (values == values[:1]).all(axis=0) & (np.arange(len(step)) >= p)
        self._shared[rows[is_shared[p:]]] = values[0, is_shared] if len(values) else 0
        values = np.ascontiguousarray(values[:, ~is_shared])
        best = yield from unbeaten(values, self._clock)
        self.values, self.open_rows = values[best], rows[~is_shared[p:]]
        self._layers.append((j, before, kept[best].astype(np.int32)))

    def write(self, labels: Array, solutions: Ints) -> None:
        """Put the values of its variables, for these labels, into the solutions."""
        for j, before, kept in reversed(self._layers):
            steps, labels = np.divmod(kept[labels], before)
            solutions[:, j] = self._model.lower[j] + steps
