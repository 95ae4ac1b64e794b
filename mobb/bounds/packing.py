"""Solutions as rows of bytes, so that large fronts of large models stay small."""

from collections.abc import Iterator

import numpy as np
from numpy.typing import DTypeLike

from mobb.core.arrays import Array, Ints

CHUNK_ENTRIES = 1 << 21  # of solutions that are held unpacked at a time


class Packer:
    """One bit for each variable with two values, then eight bytes for each other. Checkpoints hold this."""

    def __init__(self, lower: Ints, upper: Ints) -> None:
        narrow = upper - lower <= 1
        self._n, self._bits = len(lower), int(narrow.sum())
        self._narrow: Array | slice = slice(None) if narrow.all() else narrow.nonzero()[0]
        self._wide = (~narrow).nonzero()[0]
        self._lower = lower[self._narrow]
        self._split = (self._bits + 7) // 8
        self.width = self._split + 8 * len(self._wide)
        self.chunk = CHUNK_ENTRIES // (self._n + 1) + 1  # rows that are cheap to hold unpacked

    def chunks(self, rows: Array) -> Iterator[Array]:
        return (rows[begin : begin + self.chunk] for begin in range(0, len(rows), self.chunk))

    def pack(self, solutions: Ints) -> Array:
        bits = np.packbits(solutions[:, self._narrow] != self._lower, axis=1)
        if len(self._wide) == 0:
            return bits
        return np.hstack([bits, np.ascontiguousarray(solutions[:, self._wide], "<i8").view(np.uint8)])

    def unpack(self, packed: Array, dtype: DTypeLike = np.int64) -> Array:
        solutions = np.empty((len(packed), self._n), dtype)
        lower = self._lower.astype(dtype)
        for rows, out in zip(self.chunks(packed), self.chunks(solutions), strict=True):
            out[:, self._narrow] = (
                np.unpackbits(rows[:, : self._split], axis=1, count=self._bits).view(np.int8) + lower
            )
            if len(self._wide):
                out[:, self._wide] = np.ascontiguousarray(rows[:, self._split :]).view("<i8")
        return solutions
