"""Local search from the points not yet searched, each with the weights and duals of the plane nearest it."""

from collections import deque

import numpy as np

from mobb.bounds.benson import BoundSet
from mobb.bounds.solvers.weighted_lp import Minimum
from mobb.core import prices
from mobb.core.arrays import Floats
from mobb.core.clock import Budget
from mobb.heuristics.local_search import improve
from mobb.heuristics.workspace import Workspace

FEWEST_STARTS, STARTS_PART = 32, 50  # it takes this many points at a time, or one in this many
WEIGHT_NOISE = 0.02  # random weights added to those of the nearest plane
MOST_GUIDES = 40
DUALS_WORTH = 4  # a plane with its duals guides as well as this many without


class Polishing:
    def __init__(self, space: Workspace) -> None:
        self._space, self._explored = space, np.zeros(0, np.int64)
        self.guides: deque[Minimum] = deque(maxlen=MOST_GUIDES)  # LPs that are no part of the LB set

    def take_turn(self, bound: BoundSet, budget: Budget) -> None:
        space, upper_set, model = self._space, self._space.upper_set, self._space.model
        plane_weights, plane_bounds, plane_duals = self._planes(bound)
        while not budget.spent():
            serials = upper_set.serials
            fresh = (~np.isin(serials, self._explored)).nonzero()[0]
            space.clock.charge(prices.FRESH_POINTS, len(serials))
            if len(fresh) == 0:
                return
            count = min(max(FEWEST_STARTS, len(serials) // STARTS_PART), upper_set.packer.chunk)
            chosen = space.rng.permutation(fresh)[:count]
            self._explored = np.union1d(self._explored, serials[chosen])
            weights = space.rng.dirichlet(np.ones(model.p), len(chosen)) / space.sub.scale
            duals = np.zeros((len(chosen), model.m))
            if len(plane_bounds):
                nearest = (upper_set.points[chosen] @ plane_weights.T - plane_bounds).argmin(axis=1)
                weights = WEIGHT_NOISE * weights + plane_weights[nearest]
                duals = plane_duals[nearest] if len(plane_duals) else duals
            starts = upper_set.solutions(chosen).take(space.sub.columns, axis=1)
            improve(space, starts.clip(model.lower, model.upper), weights, duals, budget)

    def _planes(self, bound: BoundSet) -> tuple[Floats, Floats, Floats]:
        """The weights, bounds and duals of the LB set or of the guides, whichever says more."""
        if len(self.guides) <= (len(bound.duals) or len(bound.bounds) / DUALS_WORTH):
            return bound.weights, bound.bounds, bound.duals
        weights, duals, _, bounds = (np.array(each) for each in zip(*self.guides, strict=True))
        size = weights @ self._space.sub.scale
        return weights / size[:, None], bounds / size, duals / size[:, None]
