"""The front of all sums of two labels, one from each end (Bergman, Bodur, Cardonha and Cire 2022).

The second ones form a k-d tree. A first one is tried with a whole subtree at once, and such a pair is dropped
once its least loads overload a row, or a known point covers its least objectives.
"""

from collections.abc import Generator

import numpy as np

from mobb.bounds.spatial import spatial_order
from mobb.core import prices
from mobb.core.arrays import Ints
from mobb.core.clock import Clock
from mobb.search.engines.diagram.dominance import Dominance, unbeaten

LEVELS = 2  # of the tree, at each step
LOADS_FIRST = 4  # a load is split as if it were spread this much wider than an objective
MOST_PAIRS = 25_000  # in one step
FRESH_SHARE = 0.05  # of the points: more new ones than this are worth a new index


class _Known:
    """Points, each followed by the two labels that add up to it."""

    def __init__(self, p: int, clock: Clock) -> None:
        self._p, self._clock, self._index = p, clock, list[Dominance]()
        self.rows, self._fresh = np.zeros((0, p + 2), np.int64), list[Ints]()

    def uncovered(self, points: Ints) -> Ints:
        is_covered = self._index[0].covers(points) if self._index else np.zeros(len(points), np.bool_)
        return (~is_covered).nonzero()[0]

    def add(self, rows: Ints, share: float = FRESH_SHARE) -> Generator[None, None, None]:
        self._fresh.append(rows)
        if sum(map(len, self._fresh)) > share * len(self.rows):
            rows, self._fresh = np.vstack([self.rows, *self._fresh]), []
            self.rows = rows[(yield from unbeaten(rows[:, : self._p], self._clock))]
            self._index = [Dominance(self.rows[:, : self._p], self._clock)]


def best_pairs(first: Ints, second: Ints, sides: Ints, clock: Clock) -> Generator[None, None, Ints]:
    """Each label has its objectives, and then a load for each side. It pauses now and then."""
    p, depth = first.shape[1] - len(sides), (len(second) - 1).bit_length()
    spread = second / second.std(axis=0).clip(1e-9) * np.where(np.arange(first.shape[1]) < p, 1, LOADS_FIRST)
    leaves = spatial_order(np.ascontiguousarray(spread), depth)[np.arange(1 << depth) * len(second) >> depth]
    weights, corners, lightest = spread[leaves, p:].sum(axis=1), {}, {}
    for level in {*range(0, depth, LEVELS), depth}:
        corners[level] = second[leaves].reshape(1 << level, -1, second.shape[1]).min(axis=1)
        places = weights.reshape(1 << level, -1).argmin(axis=1) + (np.arange(1 << level) << depth - level)
        lightest[level] = leaves[places]
    clock.charge(prices.LAYER, second.size * depth)

    known, todo = _Known(p, clock), [(0, np.arange(len(first)), np.zeros(len(first), np.int64))]
    while todo:
        level, own, nodes = todo.pop()
        if len(own) > MOST_PAIRS:  # each half is spread over the whole front, so its points help the other
            todo += [(level, own[half::2], nodes[half::2]) for half in (0, 1)]
            continue
        sums = first.take(own, axis=0) + corners[level].take(nodes, axis=0)
        clock.charge(prices.PAIRS, sums.size)
        kept = (sums[:, p:] <= sides).all(axis=1).nonzero()[0]
        kept = kept[known.uncovered(sums[kept, :p])]
        own, nodes, tried = own[kept], nodes[kept], lightest[level][nodes[kept]]
        sums = first.take(own, axis=0) + second.take(tried, axis=0)
        kept = (sums[:, p:] <= sides).all(axis=1).nonzero()[0]
        kept = kept[known.uncovered(sums[kept, :p])]
        yield from known.add(np.column_stack([sums[kept, :p], own[kept], tried[kept]]))
        if (down := min(LEVELS, depth - level)) and len(own):
            children = (nodes[:, None] << down) + np.arange(1 << down)
            todo.append((level + down, own.repeat(1 << down), children.ravel()))
        yield
    yield from known.add(known.rows[:0], share=0)
    return known.rows[:, p:]
