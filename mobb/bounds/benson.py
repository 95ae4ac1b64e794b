"""The whole LB set of a relaxation, by the dual variant of Benson's algorithm.

After Benson (1998), and Ehrgott, Löhne and Shao (2012). The points found so far span an envelope.
Each of its facets is tested with one weighted-sum LP, which confirms it or finds a point below it.
Every LP also gives a valid plane, so stopping early leaves a valid bound.
"""

import math
from collections import deque
from collections.abc import Callable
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
DIVE = 2.0  # with no end in sight, the newest facets get this many times the work of the oldest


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
    search = Benson(sub, lower, upper, known, keep_duals, most_points)
    search.advance(budget, is_last=True)
    return search.result()


class Benson:
    """It can be stopped and advanced again. Every LP's solution that is new is appended to `solutions`."""

    def __init__(
        self,
        sub: Subproblem,
        lower: Ints,
        upper: Ints,
        known: tuple[Floats, Planes] | None,
        keep_duals: bool,
        most_points: float,
    ) -> None:
        self.sub, self.lower, self.upper, self.keep_duals, self.most_points = (
            sub,
            lower,
            upper,
            keep_duals,
            most_points,
        )
        self.costs, self.budget = sub.costs / sub.scale[:, None], Budget(sub.clock)
        self.known_solutions, self.known_planes = known or (
            np.empty((0, sub.costs.shape[1])),
            sub.no_planes(),
        )
        self.known_weights = self.known_planes.weights * sub.scale
        self.solutions: list[Floats] = []
        self.planes: dict[int, tuple[Floats, float, Floats | None]] = {}  # by the facet they tested
        self.untested: deque[int] = deque()
        self.has_failed = self.is_exhausted = False
        self.dive_work = 0.0  # that the newest facets may take before the next of the oldest

    def advance(self, budget: Budget, is_last: bool = False) -> None:
        self.budget = budget
        self.sub.weighted_lp.set_bounds(self.lower, self.upper)
        if self.solutions or self._begin(budget.spent if is_last else self.sub.clock.stopped):
            self._refine(is_last)
        self.is_exhausted = len(self.solutions) >= self.most_points or not (self.untested or budget.spent())

    def result(self, with_solutions: bool = True) -> BoundSet:
        complete = not (self.has_failed or self.untested)
        if not self.solutions:
            complete = any(not w.any() and b > 0 for w, b, _ in self.planes.values())
        vertices = self.envelope.vertices() if self.solutions and with_solutions else []
        facets = self.envelope.facets() if self.solutions and complete else list(self.planes)
        planes = [self.planes[facet] for facet in facets]
        duals = [duals for _, _, duals in planes] if self.keep_duals else []
        return BoundSet(
            np.array([self.solutions[i] for i in vertices]).reshape(len(vertices), self.costs.shape[1]),
            np.array([weights for weights, _, _ in planes]).reshape(len(planes), len(self.costs)),
            np.array([bound for _, bound, _ in planes]),
            np.array(duals).reshape(len(duals), self.sub.dual_width),
            complete,
        )

    def _begin(self, give_up: Callable[[], bool]) -> bool:
        p = self.sub.model.p
        first = self.known_solutions[0] if len(self.known_solutions) else self._solve(-1, np.full(p, 1 / p))
        if first is None:
            return False
        self.origin = first  # points are taken relative to it, which keeps them near 1 in size
        self.solutions.append(first)
        self.envelope = Envelope(p, give_up)
        for solution in self.known_solutions[1:]:
            if give_up():
                break
            self._add(solution)
        facets = self.envelope.facets()
        if len(self.known_solutions) and not len(self.known_weights):  # the ends are known, so they come last
            facets.sort(key=lambda facet: -min(self.envelope.plane(facet)[0]))
        self.untested = deque(facets)
        return True

    def _refine(self, is_last: bool) -> None:
        """Test facets newest first, which keeps the LP warm, unless the budget may run out.

        Oldest first is slower, but leaves an even spread if it is cut short.
        """
        untested, budget = self.untested, self.budget
        allowance = max(budget.work if budget.work < math.inf else 1e6 * budget.seconds, 1.0)
        started = budget.clock.work
        while untested and not budget.spent() and len(self.solutions) < self.most_points:
            used = max((budget.clock.work - started) / allowance, len(self.solutions) / self.most_points)
            oldest = (0 < used < SPREAD_FIRST or used > SPREAD_LAST) if is_last else self.dive_work <= 0
            facet = untested.popleft() if oldest else untested.pop()
            if facet not in self.envelope.labels or self._inherits(facet):
                continue
            before = budget.clock.work
            solution = self._solve(facet, np.array(self.envelope.plane(facet)[0]))
            self.dive_work += (budget.clock.work - before) * (DIVE if oldest else -1)
            if solution is None and budget.spent():
                untested.insert(0 if oldest else len(untested), facet)
            elif solution is None:
                self.has_failed = True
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
