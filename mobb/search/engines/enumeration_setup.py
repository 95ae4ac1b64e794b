"""Finish a node with no LP, by a depth-first search that the planes keep small.

The search starts from the vector that is cheapest under the mean plane. While a row is violated it
branches on the moves that could repair that row. At a feasible vector it branches on the moves that
improve some objective, since nothing else can lead to a new point; that also disposes of ties and of
columns that cost nothing. Every decision pays reduced costs to every plane, and the search goes on
only while some group of zones can afford the sums. Zones shrink as points are found.
"""

import math
from typing import NamedTuple

import numpy as np

from mobb.bounds.planes import GROUPS, Planes
from mobb.core import prices
from mobb.core.arrays import Floats, Ints
from mobb.core.compiled.vectors import vectors
from mobb.core.model import Model
from mobb.search.engines import enumeration_kernel as loops
from mobb.search.engines.enumeration_kernel import PLANES

DEPTH = 2048  # moves from the starting vector, at most
MOST_FOUND, FOUND_ENTRIES = 4096, 1 << 20  # solutions of one call, and their entries
SPARE_SLOTS = 16  # in each group and for each objective, for zones that new points make
BASE_DIFFICULTY = 0.25  # of a free variable that the slack cannot pay for


class Enumerated(NamedTuple):
    solutions: Ints
    finished: bool
    out_of_room: bool  # so many points turned up that the zones must be grouped afresh
    entries: int
    ticks: int
    work: float


def difficulty(steering: Planes, corners: Floats, lower: Ints, upper: Ints) -> float:
    """A soft count of the variables that can move within the slack; the tree grows steeply with it."""
    slack = (
        np.partition(corners @ steering.weights[0], len(corners) // 2)[len(corners) // 2] - steering.bounds[0]
    )
    free = lower < upper
    steps = max(slack, 1e-30) / (np.abs(steering.reduced[0, free]) + 1e-30)
    values = np.minimum(steps, (upper - lower)[free]).clip(1)
    return float((BASE_DIFFICULTY + (1 - 1 / steps.clip(1)) ** 2 + np.log2(values)).sum())


def enumerate_zones(
    model: Model,
    lower: Ints,
    upper: Ints,
    planes: Planes,
    corners: Ints,
    ceiling: Floats,
    guide: Floats,
    work: float,
) -> Enumerated:
    """Find solutions that leave nothing within the bounds in any zone.

    `planes` are at most PLANES, and the first steers the search. `guide` is an LP solution.
    """
    n, m, p = model.n, model.m, model.p
    steering = planes.reduced[0]
    x = np.floor(guide + 0.5).astype(np.int64).clip(lower, upper)
    x = np.where((upper - lower == 1) & (np.abs(steering) > 1e-12), np.where(steering > 0, lower, upper), x)
    state = np.empty(2 * n + 6 * m + 1, np.int64)
    least, greatest = model.activity_range(lower, upper)
    margins = state[2 * n + 4 * m + 1 :]
    margins[::2], margins[1::2] = greatest - model.row_lower, model.row_upper - least
    state[0 : 2 * n : 2], state[1 : 2 * n : 2] = upper - x, x - lower
    moves = state[: 2 * n].nonzero()[0]
    # A move that some plane wants comes early: refusing it is what rules out that plane's zones.
    rank = np.empty(2 * n)
    rank[::2], rank[1::2] = planes.reduced.min(axis=0), -planes.reduced.max(axis=0)
    moves = moves[rank[moves].argsort(kind="stable")]

    walk = loops.Walk(
        x,
        model.costs @ x + model.offset,
        model.activity_range(x, x)[0],
        state,
        np.empty((loops.TRAIL, 2), np.int64),
        np.empty((DEPTH, loops.FRAME_FIELDS), np.int64),
        np.empty((DEPTH, PLANES), np.float32),
        np.empty(m, np.int64),
        np.full(m, -1),
        np.empty(loops.TRAIL, np.int64),
        np.empty((min(MOST_FOUND, FOUND_ENTRIES // (n + 1) + 1), n), np.int64),
    )
    walk.paid[0] = 0
    entries = int((model.column_start[(moves >> 1) + 1] - model.column_start[moves >> 1]).sum()) + len(moves)
    demands = loops.Demands(*(np.zeros(size, np.int64) for size in (2 * m + 2, entries, entries, 2 * m + 1)))
    payments = loops.Prices(rank, *map(vectors, (2 * n, 2 * n, 2 * m + 1, entries, entries)))
    groups = _grouped(corners, ceiling, p)
    loops.prepare(model, planes, moves, walk, payments, demands, groups)
    ticks = int(min(work / prices.ENUMERATION.third, 2**60))
    ending, found, ticks = loops.explore(model, planes, walk, payments, demands, groups, ticks)
    spent = prices.ENUMERATION.of(entries, len(corners), ticks)
    # Later finds tend to beat earlier ones, so they go first.
    return Enumerated(
        walk.found[:found][::-1], ending == loops.FINISHED, ending == loops.OUT_OF_ROOM, entries, ticks, spent
    )


def _grouped(corners: Ints, ceiling: Floats, p: int) -> loops.Groups:
    count = min(GROUPS, len(corners))
    group = np.arange(len(corners)) * count // len(corners)
    size = np.bincount(group)
    slots = np.empty((count, 2 * math.ceil(len(corners) / count) + SPARE_SLOTS * p, p), np.int64)
    slots[group, np.arange(len(corners)) - group.searchsorted(group)] = corners
    cover, split = np.empty((count, p), np.int64), np.empty((256, p + 1), np.int64)
    return loops.Groups(slots, size, cover, vectors(count), ceiling, split)
