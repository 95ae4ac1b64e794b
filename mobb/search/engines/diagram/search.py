"""Grow labels from both ends of the variables, and couple them where they meet."""

from collections import deque
from collections.abc import Generator, Iterable

import numpy as np

from mobb.core import prices
from mobb.core.arrays import Ints
from mobb.core.clock import Clock
from mobb.core.model import Model
from mobb.search.engines.diagram.coupling import best_pairs
from mobb.search.engines.diagram.labels import Labels, Rows

BATCH = 4_000_000  # values


def whole_front(model: Model, clock: Clock) -> Generator[None, None, Iterable[Ints]]:
    """Returns a solution for each point, in batches. It pauses now and then, and may raise TooWideError."""
    rows = Rows.of(model)
    left, ends = deque(rows.closing_order().tolist()), [Labels(model, rows, clock) for _ in range(2)]
    clock.charge(prices.LAYER, 100 * len(model.row_value))
    while left and all(ends):
        # Each further row that both ends share makes the coupling about twice as dear.
        is_forward = len(ends[0]) <= len(ends[1]) << max(len(ends[1].open_rows) - 1, 0)
        yield from ends[0].extend(left.popleft()) if is_forward else ends[1].extend(left.pop())
        yield
    if not all(ends):
        return []
    ends.sort(key=len, reverse=True)
    shared = (ends[0].greatest_loads() + ends[1].greatest_loads() > rows.sides).nonzero()[0]
    first, second = (np.hstack([end.values[:, : model.p], end.loads(shared)]) for end in ends)
    pairs = yield from best_pairs(first, second, rows.sides[shared], clock)
    batches = np.array_split(pairs, len(pairs) * model.n // BATCH + 1)
    return (_solutions(model, ends, batch) for batch in batches)


def _solutions(model: Model, ends: list[Labels], pairs: Ints) -> Ints:
    solutions = np.empty((len(pairs), model.n), np.int64)
    for end, labels in zip(ends, pairs.T, strict=True):
        end.write(labels, solutions)
    return solutions
