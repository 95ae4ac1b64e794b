"""Which vectors have a known one at or below them, in any number of dimensions.

Each coordinate picks a set of bits, one for each known vector that is low enough there, and the sets are
intersected (Tan, Eng and Ooi 2001). The same is done first for the least corners of blocks of vectors.
"""

from collections.abc import Generator
from typing import NamedTuple

import numpy as np

from mobb.bounds.spatial import spatial_order
from mobb.core import prices
from mobb.core.arrays import Array, Floats, Ints, Mask
from mobb.core.clock import Clock
from mobb.core.compiled.kernels import inlined, kernel

BLOCK, WORDS = 256, 4  # vectors, at most, and the words that hold their bits
GRADES = 128  # of each coordinate, at most. Vectors that pass by their grades are compared in full
SLICE = 20_000  # vectors between two pauses
_DE_BRUIJN = 0x03F79D71B4CB0A89
_PLACES = np.argsort([(_DE_BRUIJN << bit) % 2**64 >> 58 for bit in range(64)])


class _Tables(NamedTuple):
    vectors: Ints
    least: Ints  # of each coordinate
    rates: Floats  # grades for each unit
    first_grade: Ints  # of each coordinate, and after the last
    members: Ints  # by block and grade: the bits of the vectors that have at most this grade
    blocks: Ints  # by grade: the bits of the blocks that have such a vector
    grades: Ints  # scratch


class Dominance:
    """`order` lists the vectors so that neighbours follow each other, which also suits the questions."""

    def __init__(self, vectors: Ints, clock: Clock) -> None:
        (count, width), least = vectors.shape, vectors.min(axis=0)
        spans, levels = vectors.max(axis=0) - least + 1, ((count - 1) // BLOCK).bit_length()
        grades = np.minimum(spans, GRADES)
        self.order = spatial_order(np.ascontiguousarray(vectors / vectors.std(axis=0).clip(1e-9)), levels)
        self.vectors, self._clock = np.ascontiguousarray(vectors[self.order]), clock
        clock.charge(prices.DOMINANCE_INDEX, vectors.size, vectors.size * levels)
        self._tables = _Tables(
            self.vectors,
            least,
            grades / spans,
            np.r_[0, grades.cumsum()],
            np.zeros((1 << levels, grades.sum(), WORDS), np.int64),
            np.zeros((grades.sum(), ((1 << levels) + 63) // 64), np.int64),
            np.empty(width, np.int64),
        )
        _fill(self._tables)

    def covers(self, others: Ints, first_place: int = -1) -> Mask:
        """Or its own `vectors`, from that place on: of equal ones, the first is then not covered."""
        found = np.empty(len(others), np.bool_)
        steps = _test(self._tables, np.ascontiguousarray(others), first_place, found)
        self._clock.charge(prices.DOMINANCE, steps, others.size)
        return found


def unbeaten(vectors: Ints, clock: Clock) -> Generator[None, None, Ints]:
    """Returns their indices, with one for each set of equal ones. It pauses now and then."""
    if len(vectors) < 2:
        return np.arange(len(vectors))
    index, beaten = Dominance(vectors, clock), []
    for begin in range(0, len(vectors), SLICE):
        beaten.append(index.covers(index.vectors[begin : begin + SLICE], begin))
        yield
    return index.order[~np.concatenate(beaten)]


def load_kernel() -> None:
    vectors = np.eye(2, dtype=np.int64)
    Dominance(vectors, Clock()).covers(vectors)


@inlined
def _grade(tables: _Tables, k: int, value: int) -> int:
    first = tables.first_grade[k]
    return first + int(
        min((value - tables.least[k]) * tables.rates[k], tables.first_grade[k + 1] - first - 1)
    )


@inlined
def _lowest_bit(word: np.int64) -> int:
    return _PLACES[((word & -word) * _DE_BRUIJN >> 58) & 63]


@kernel
def _fill(tables: _Tables) -> None:
    (count, width), members, blocks, one = tables.vectors.shape, tables.members, tables.blocks, np.int64(1)
    for block in range(len(members)):
        begin, end = block * count // len(members), (block + 1) * count // len(members)
        for i in range(end - begin):
            for k in range(width):
                members[block, _grade(tables, k, tables.vectors[begin + i, k]), i >> 6] |= one << (i & 63)
        for k in range(width):
            a = b = c = d = one - 1
            for grade in range(tables.first_grade[k], tables.first_grade[k + 1]):
                a, b = a | members[block, grade, 0], b | members[block, grade, 1]
                c, d = c | members[block, grade, 2], d | members[block, grade, 3]
                members[block, grade, 0], members[block, grade, 1] = a, b
                members[block, grade, 2], members[block, grade, 3] = c, d
                if a | b | c | d:
                    blocks[grade, block >> 6] |= one << (block & 63)


@inlined
def _is_below(vectors: Array, i: int, others: Array, q: int, place: int) -> bool:
    """`place` is the other's own among the vectors, or beyond them all."""
    holds, is_equal = True, True
    for k in range(vectors.shape[1]):
        holds &= vectors[i, k] <= others[q, k]
        is_equal &= vectors[i, k] == others[q, k]
    return holds and (i < place or not is_equal)


@kernel
def _test(tables: _Tables, others: Ints, first_place: int, found: Mask) -> int:
    vectors, members, grades, steps, last = tables.vectors, tables.members, tables.grades, 0, 0
    for q in range(len(others)):
        place = first_place + q if first_place >= 0 else len(vectors)
        is_covered, may_be, used = _is_below(vectors, last, others, q, place), True, 0
        for k in range(0 if is_covered else vectors.shape[1]):
            may_be &= others[q, k] >= tables.least[k]
            grades[used] = _grade(tables, k, others[q, k])
            used += used == 0 or grades[used] < tables.first_grade[k + 1] - 1  # all pass the top grade
        words = tables.blocks.shape[1] * may_be
        start = last * len(members) // len(vectors) >> 6
        for turn in range(words):
            if is_covered:
                break
            word = (start + turn) % words
            blocks = tables.blocks[grades[0], word]
            for k in range(1, used):
                blocks &= tables.blocks[grades[k], word]
            steps += used
            while blocks and not is_covered:
                block, blocks = 64 * word + _lowest_bit(blocks), blocks & (blocks - 1)
                a = b = c = d = np.int64(-1)
                for k in range(used):
                    a, b = a & members[block, grades[k], 0], b & members[block, grades[k], 1]
                    c, d = c & members[block, grades[k], 2], d & members[block, grades[k], 3]
                steps += used
                for part in range(WORDS if a | b | c | d else 0):
                    bits = a if part == 0 else b if part == 1 else c if part == 2 else d
                    while bits and not is_covered:
                        i = block * len(vectors) // len(members) + 64 * part + _lowest_bit(bits)
                        bits, steps = bits & (bits - 1), steps + used
                        if _is_below(vectors, i, others, q, place):
                            is_covered, last = True, i
        found[q] = is_covered
    return steps
