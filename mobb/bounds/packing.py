"""Solutions as rows of bytes, so that large fronts of large models stay small."""

from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import DTypeLike

from mobb.core.arrays import Array, Ints, Sparse
from mobb.core.compiled.kernels import inlined, kernel
from mobb.core.compiled.vectors import lowest_bit

CHUNK_ENTRIES = 1 << 21  # of solutions that are held unpacked at a time


class _Layout(NamedTuple):
    lower: Ints
    place: Ints  # of each column: its bit, or for a wide one, less its first byte and one
    column: Ints  # of each bit, if it alone says whether that is zero; otherwise -1
    others: Ints  # the other columns


class Packer:
    """One bit for each variable with two values, then eight bytes for each other. Checkpoints hold this."""

    def __init__(self, lower: Ints, upper: Ints) -> None:
        narrow = upper - lower <= 1
        self.columns, self._bits = len(lower), int(narrow.sum())
        self._narrow: Array | slice = slice(None) if narrow.all() else narrow.nonzero()[0]
        self._wide = (~narrow).nonzero()[0]
        self._lower = lower[self._narrow]
        self._split = (self._bits + 7) // 8
        self.width = self._split + 8 * len(self._wide)
        self.chunk = CHUNK_ENTRIES // (self.columns + 1) + 1  # rows that are cheap to hold unpacked
        place = np.where(narrow, narrow.cumsum() - 1, 7 - self._split - 8 * (~narrow).cumsum())
        is_plain, column = narrow & (lower == 0), np.full(8 * self._split, -1)
        column[place[is_plain]] = is_plain.nonzero()[0]
        self._layout = _Layout(np.array(lower, np.int64), place, column, (~is_plain).nonzero()[0])

    def chunks(self, rows: Array) -> Iterator[Array]:
        return (rows[begin : begin + self.chunk] for begin in range(0, len(rows), self.chunk))

    def pack(self, solutions: Array) -> Array:
        bits = np.packbits(solutions[:, self._narrow] != self._lower, axis=1)
        if len(self._wide) == 0:
            return bits
        return np.hstack([bits, np.ascontiguousarray(solutions[:, self._wide], "<i8").view(np.uint8)])

    def unpack(self, packed: Array, dtype: DTypeLike = np.int64) -> Array:
        solutions = np.empty((len(packed), self.columns), dtype)
        lower = self._lower.astype(dtype)
        for rows, out in zip(self.chunks(packed), self.chunks(solutions), strict=True):
            out[:, self._narrow] = (
                np.unpackbits(rows[:, : self._split], axis=1, count=self._bits).view(np.int8) + lower
            )
            if len(self._wide):
                out[:, self._wide] = np.ascontiguousarray(rows[:, self._split :]).view("<i8")
        return solutions

    def pack_changed(self, base: Ints, changes: Sparse) -> Array:
        """Copies of one solution, each with some values set anew. They must be within the bounds."""
        packed = np.repeat(self.pack(base[None]), len(changes.start) - 1, axis=0)
        _overwrite(self._layout, changes, packed)
        return packed

    def nonzeros(self, packed: Array) -> Sparse:
        """Of at most a chunk. The columns of each come in no set order."""
        room = len(packed) * self.columns
        found = Sparse(
            np.zeros(len(packed) + 1, np.int64), np.empty(room, np.int64), np.empty(room, np.int64)
        )
        _list_nonzeros(self._layout, np.require(packed, requirements=("C", "W")), found)
        return Sparse(found.start, found.column[: found.start[-1]], found.value[: found.start[-1]])

    def differing(self, packed: Array) -> Ints:
        """The columns on which the solutions do not all agree."""
        some, every = self.unpack(np.array([np.bitwise_or.reduce(packed), np.bitwise_and.reduce(packed)]))
        return (some != every).nonzero()[0]

    def values(self, packed: Array, columns: Ints) -> Ints:
        """The solutions over these columns alone."""
        values = np.empty((len(packed), len(columns)), np.int64)
        _read(self._layout, packed, columns, values)
        return values


@inlined
def _value(layout: _Layout, row: Array, j: int) -> np.int64:
    place, value = layout.place[j], np.int64(0)
    if place >= 0:
        return layout.lower[j] + (np.int64(row[place >> 3]) >> (7 - (place & 7)) & 1)
    for byte in range(8):
        value |= np.int64(row[byte - 1 - place]) << 8 * byte
    return value


@kernel
def _read(layout: _Layout, packed: Array, columns: Ints, values: Ints) -> None:
    for s in range(len(packed)):
        for at in range(len(columns)):
            values[s, at] = _value(layout, packed[s], columns[at])


@kernel
def _overwrite(layout: _Layout, changes: Sparse, packed: Array) -> None:
    for s in range(len(packed)):
        for at in range(changes.start[s], changes.start[s + 1]):
            j, value = changes.column[at], changes.value[at]
            place = layout.place[j]
            if place >= 0:
                bit, old = 128 >> (place & 7), np.int64(packed[s, place >> 3])
                packed[s, place >> 3] = old & ~bit | bit * (value != layout.lower[j])
            for byte in range(8 if place < 0 else 0):
                packed[s, byte - 1 - place] = value >> 8 * byte & 255


@kernel
def _list_nonzeros(layout: _Layout, packed: Array, found: Sparse) -> None:
    count = 0
    for s in range(len(packed)):
        for byte in range(len(layout.column) >> 3):
            bits: Any = np.int64(packed[s, byte])
            while bits:
                j, bits = layout.column[8 * byte + 7 - lowest_bit(bits)], bits & bits - 1
                if j >= 0:
                    found.column[count], found.value[count], count = j, 1, count + 1
        for j in layout.others:
            found.column[count], found.value[count] = j, _value(layout, packed[s], j)
            count += found.value[count] != 0
        found.start[s + 1] = count
