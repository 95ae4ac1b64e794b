"""Where to look next: the ends of the front, then its holes."""

from collections.abc import Iterator
from itertools import count
from typing import NamedTuple

import numpy as np

from mobb.core import prices
from mobb.core.arrays import Floats, Ints
from mobb.core.model import INFINITY, Model
from mobb.heuristics.workspace import Workspace

END_WEIGHT = 0.002  # of the other objectives at an end, in units of the ranges
END_PERIOD = 3  # after a first round of the ends, one aim in this many goes to one
WEIGHT_DIGITS = 30  # the smallest whole weight
DEEPEST_CUT = 0.2  # of the way from a point to the best value: how much better a hole's point must be


class Aim(NamedTuple):
    """Minimise `weights @ y` over `y <= corner`."""

    weights: Floats
    corner: Ints
    near: Ints | None  # a known solution to start from; it may lie just outside the box

    def whole_weights(self, model: Model) -> Ints:
        """In nearly the same ratios, and small enough that their sum is exact."""
        factor = min(WEIGHT_DIGITS / self.weights.min(), 2.0**50 / (self.weights @ model.reach + 1))
        return np.rint(factor * self.weights).astype(np.int64)


class Aims:
    def __init__(self, space: Workspace, end_period: int = END_PERIOD) -> None:
        self._space, self._end_period, self._drawn, self._ends = space, end_period, 0, 0
        self._spread = _spread_weights(space.model.p)

    def draw(self) -> Aim:
        p = self._space.model.p
        self._drawn += 1
        if self._drawn > p and self._drawn % self._end_period:
            return self.at_a_hole() if self._space.rng.random() < 0.5 else self.anywhere()
        self._ends += 1
        return self.at_an_end((self._ends - 1) % p)

    def at_an_end(self, k: int) -> Aim:
        return self._weighted(np.eye(self._space.model.p)[k])

    def anywhere(self) -> Aim:
        return self._weighted(next(self._spread))

    def at_a_hole(self) -> Aim:
        """Weighted sums find only supported points, so this asks to beat a lonely point in one objective."""
        space, points, p = self._space, self._space.upper_set.points, self._space.model.p
        if len(points) < 2:
            return self.anywhere()
        space.clock.charge(prices.NEIGHBOURHOOD, len(points))
        scale = self.ranges()
        chosen, k = space.rng.choice(len(points), p=_isolation(points / scale)), space.rng.integers(p)
        corner, above_best = np.full(p, INFINITY), points[chosen, k] - points[:, k].min()
        corner[k] = points[chosen, k] - 1 - int(space.rng.random() * DEEPEST_CUT * above_best)
        others = space.rng.dirichlet(np.ones(p)) * (np.arange(p) != k)
        return Aim((END_WEIGHT + others / others.sum()) / scale, corner, space.known_solution(chosen))

    def _weighted(self, emphasis: Floats) -> Aim:
        space, points = self._space, self._space.upper_set.points
        space.clock.charge(prices.NEIGHBOURHOOD, len(points))
        weights = (emphasis + END_WEIGHT) / self.ranges()
        best = space.known_solution((points @ weights).argmin()) if len(points) else None
        return Aim(weights, np.full(len(weights), INFINITY), best)

    def ranges(self) -> Floats:
        points = self._space.upper_set.points
        is_known = len(points) > 2 * points.shape[1]
        return np.maximum(np.ptp(points, axis=0), 1.0) if is_known else self._space.sub.scale


def _spread_weights(p: int) -> Iterator[Floats]:
    """Equal weights, then others that fill the simplex evenly however few are taken."""
    root = 2.0
    for _ in range(30):
        root = (1 + root) ** (1 / p)  # the golden ratio, for two objectives
    for turn in count():
        cuts = np.sort((np.arange(1, p) / p + turn / root ** np.arange(1, p)) % 1)
        yield np.diff(cuts, prepend=0.0, append=1.0)


def _isolation(points: Floats) -> Floats:
    """Chances that favour the points beside the largest holes."""
    order = points.argsort(axis=0, kind="stable")
    steps = np.diff(np.take_along_axis(points, order, axis=0), axis=0, prepend=points.min(axis=0)[None])
    chances = np.bincount(order.ravel(), steps.ravel() ** 2) + 1e-12
    return np.asarray(chances / chances.sum())
