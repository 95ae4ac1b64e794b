"""The whole LB set of a relaxation, by the dual variant of Benson's algorithm.

After Benson (1998), and Ehrgott, Löhne and Shao (2012). The points found so far span an envelope.
Each of its facets is tested with one weighted-sum LP, which confirms it or finds a point below it.
Every LP also gives a valid plane, so stopping early leaves a valid bound.
"""

import math
from collections import deque
from typing import NamedTuple

import numpy as np

from mobb.bounds.planes import Planes
from mobb.bounds.polytope import Envelope
from mobb.bounds.subproblem import Subproblem
from mobb.core import prices
from mobb.core.arrays import Floats, Ints
from mobb.core.clock import Budget

SAME = 1e-8  # planes this close, in units of the ranges, are one
SPREAD_FIRST, SPREAD_LAST = 0.1, 0.5  # before and after these shares of a budget, old facets go first


class BoundSet(NamedTuple):
    """Vertices' solutions, and planes `weights @ y >= bounds`: the facets, if `complete`."""

    solutions: Floats
    weights: Floats
    bounds: Floats
    duals: Floats  # has no rows unless asked for
    complete: bool


def benson(
    sub: Subproblem,
    lower: Ints,
    upper: Ints,
    budget: Budget,
    known: tuple[Floats, Planes] | None = None,
    keep_duals: bool = False,
    most_points: float = math.inf,
) -> BoundSet:
    """`known` is a warm start: feasible LP solutions, and planes that are valid for these bounds."""
    return _Benson(sub, lower, upper, budget, known, keep_duals).run(most_points)


class _Benson:
    def __init__(
        self,
        sub: Subproblem,
        lower: Ints,
        upper: Ints,
        budget: Budget,
        known: tuple[Floats, Planes] | None,
        keep_duals: bool,
    ) -> None:
        self.sub, self.lower, self.upper, self.budget, self.keep_duals = sub, lower, upper, budget, keep_duals
        self.costs = sub.costs / sub.scale[:, None]
        self.known_solutions, self.known_planes = known or (
            np.empty((0, sub.costs.shape[1])),
            sub.no_planes(),
        )
        self.known_weights = self.known_planes.weights * sub.scale
        self.solutions: list[Floats] = []
        self.planes: dict[int, tuple[Floats, float, Floats | None]] = {}  # by the facet they tested
        self.complete = True
        sub.weighted_lp.set_bounds(lower, upper)

    def run(self, most_points: float) -> BoundSet:
        p = self.sub.model.p
        first = self.known_solutions[0] if len(self.known_solutions) else self._solve(-1, np.full(p, 1 / p))
        if first is None:
            infeasible = any(not w.any() and b > 0 for w, b, _ in self.planes.values())
            return self._result([], list(self.planes), infeasible)
        self.origin = first  # points are taken relative to it, which keeps them near 1 in size
        self.solutions.append(first)
        self.envelope = Envelope(p, self.budget.spent)
        for solution in self.known_solutions[1:]:
            if self.budget.spent():
                break
            self._add(solution)
        self._refine(most_points)
        if not self.complete:
            return self._result(self.envelope.vertices(), list(self.planes), False)
        return self._result(self.envelope.vertices(), self.envelope.facets(), True)

    def _refine(self, most_points: float) -> None:
        """Test facets newest first, which keeps the LP warm, unless the budget may run out.

        Oldest first is slower, but leaves an even spread if it is cut short.
        """
        untested, budget = deque(self.envelope.facets()), self.budget
        allowance = max(budget.work if budget.work < math.inf else 1e6 * budget.seconds, 1.0)
        started = budget.clock.work
        while untested:
            if budget.spent() or len(self.solutions) >= most_points:
                self.complete = False
                return
            used = max((budget.clock.work - started) / allowance, len(self.solutions) / most_points)
            oldest = 0 < used < SPREAD_FIRST or used > SPREAD_LAST
            facet = untested.popleft() if oldest else untested.pop()
            if facet not in self.envelope.labels or self._inherits(facet):
                continue
            solution = self._solve(facet, np.array(self.envelope.plane(facet)[0]))
            if solution is None:
                self.complete = False
            else:
                untested += self._add(solution, facet)

    def _inherits(self, facet: int) -> bool:
        """Confirm a facet with no LP, if a known plane is that facet."""
        if len(self.known_weights) == 0:
            return False
        weights, height = self.envelope.plane(facet)
        known, model = self.known_planes, self.sub.model
        for k in (np.abs(self.known_weights - weights).max(axis=1) < SAME).nonzero()[0]:
            if (
                known.bounds[k] - known.weights[k] @ (model.costs @ self.origin + model.offset)
                > height - SAME
            ):
                self.planes[facet] = known.weights[k], known.bounds[k], known.duals[k]
                return True
        return False

    def _solve(self, facet: int, weights: Floats) -> Floats | None:
        """An LP that failed often succeeds from where it stopped."""
        solution = self._attempt(facet, weights)
        return self._attempt(facet, weights) if solution is None and not self.budget.spent() else solution

    def _attempt(self, facet: int, weights: Floats) -> Floats | None:
        found = self.sub.weighted_lp.minimise(weights / self.sub.scale)
        if found is None:
            return None
        self.planes[facet] = found.weights, found.bound, found.duals if self.keep_duals else None
        return found.solution

    def _add(self, solution: Floats, facet: int | None = None) -> list[int]:
        new = self.envelope.add((self.costs @ (solution - self.origin)).tolist(), facet)
        if new is None:
            return []
        self.budget.clock.charge(prices.ENVELOPE_POINT, len(new))
        self.solutions.append(solution)
        return new

    def _result(self, vertices: list[int], facets: list[int], complete: bool) -> BoundSet:
        model = self.sub.model
        planes = [self.planes[facet] for facet in facets]
        duals = [duals for _, _, duals in planes] if self.keep_duals else []
        return BoundSet(
            np.array([self.solutions[i] for i in vertices]).reshape(len(vertices), self.costs.shape[1]),
            np.array([weights for weights, _, _ in planes]).reshape(len(planes), model.p),
            np.array([bound for _, bound, _ in planes]),
            np.array(duals).reshape(len(duals), self.sub.dual_width),
            complete,
        )
