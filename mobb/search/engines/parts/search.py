"""Set up a search by switches and parts, and let it run."""

import numpy as np

from mobb.core import prices
from mobb.core.arrays import Floats, Ints
from mobb.core.clock import Budget
from mobb.core.compiled.vectors import WIDTH, vectors
from mobb.search.engines.parts import kernel
from mobb.search.engines.parts.structure import Parts, make_parts

STATES, MOST_FOUND, ENOUGH = 200_000, 5000, 20  # after enough new solutions, the zones are brought up to date
SLICE = 20_000_000  # ticks between two looks at the clock
FIRST_STEP = 0.3


def new_search(parts: Parts, scale: Floats, lower: Ints, upper: Ints) -> kernel.Search:
    """Within these bounds on the switches. It has no zones yet."""
    (options, p), count, depths = parts.points.shape, len(parts.start) - 1, int((lower < upper).sum()) + 1
    frames, bits = np.zeros((depths, kernel.BEGAN + 1), np.int64), 1 << np.arange(len(lower))
    frames[0] = lower @ bits, (1 - upper) @ bits, kernel.UNSEEN, 0, count, 0
    widest = int(np.diff(parts.start).max())
    search = kernel.Search(
        corners=np.zeros((0, p), np.int64),
        scale=scale,
        counts=np.zeros(kernel.END + 1, np.int64),
        frames=frames,
        alive=np.zeros((depths, 0), np.int64),
        part=np.empty((depths, count), np.int64),
        first=np.zeros((depths, count + 1), np.int64),
        option=np.empty((depths, options), np.int64),
        settled=np.zeros((depths, p), np.int64),
        chosen=np.empty(count, np.int64),
        literal=np.empty(options, np.int64),
        price=vectors(depths * count),
        weight=vectors(depths * p),
        step=vectors(depths * p),
        cost=vectors(options),
        charge=vectors(widest),
        lack=vectors(2 * len(lower) + 2),
        reached=vectors(p),
        aim=vectors(p),
        planes=vectors(kernel.BOUND + 1),
        rest=vectors(count + 1),
        order=np.empty(count, np.int64),
        choice=np.empty(count),
        states=np.empty((STATES, p + 2), np.int64),
        cursors=np.empty((widest + 1, 2), np.int64),
        lowest=np.empty(p, np.int64),
        cells=np.empty((2, parts.width), np.int64),
        found=np.empty((MOST_FOUND, count + 1), np.int64),
    )
    search.part[0], search.first[0], search.option[0] = np.arange(count), parts.start, np.arange(options)
    search.weight[:p], search.step[:p] = 1 / (p * scale[:, None]), FIRST_STEP
    # These cover the rounding of a height. They differ, or equal planes would never part.
    search.planes[kernel.RAISED] = 1 + parts.rounding * (1 + np.arange(WIDTH) / WIDTH)
    return search


def with_zones(parts: Parts, search: kernel.Search, corners: Floats) -> kernel.Search:
    """Every open frame starts again from all of these. Neighbours should come together."""
    search.frames[:, kernel.ZONES] = len(corners)
    alive = np.tile(np.arange(len(corners)), (len(search.frames), 1))
    return search._replace(corners=corners.astype(np.int64) - parts.offset, alive=alive)


def advance(parts: Parts, search: kernel.Search, budget: Budget) -> int:
    before = int(search.counts[kernel.TICKS])
    ending = kernel.explore(parts, search, before + int(min(budget.work / prices.PARTS.first, SLICE)), ENOUGH)
    budget.clock.charge(prices.PARTS, int(search.counts[kernel.TICKS]) - before)
    return ending


def load_kernel() -> None:
    one, none = np.ones((1, 2), np.int64), np.zeros(1, np.int64)
    parts = make_parts(np.arange(2), one, (none, none), one, one[0], (one[:, :1], none, none + 1))[0]
    kernel.explore(parts, new_search(parts, np.ones(2), none, none), -1, ENOUGH)
