"""What every heuristic works with, at the root and at a node alike."""

import numpy as np

from mobb.bounds.mixed.designs import DesignSet
from mobb.bounds.subproblem import Subproblem
from mobb.bounds.upper import UpperBoundSet
from mobb.core import prices
from mobb.core.arrays import Array, Floats, Ints, Sparse

INTEGRALITY = 1e-6  # an LP value this close to a whole number counts as whole
KEY_STEPS = 1024  # vectors closer than one such step count as the same


def is_fractional(solutions: Floats) -> Array:
    return np.asarray((np.abs(solutions - np.rint(solutions)) > INTEGRALITY).any(axis=-1))


def snapped(solutions: Floats) -> Floats:
    """Without the LP's noise around whole values."""
    whole = np.rint(solutions)
    return np.where(np.abs(solutions - whole) > INTEGRALITY, solutions, whole)


class Workspace:
    """A subproblem to search, and the UB set that takes what is found."""

    def __init__(self, sub: Subproblem, upper_set: UpperBoundSet, rng: np.random.Generator) -> None:
        self.sub, self.model, self.clock = sub, sub.model, sub.clock
        self.upper_set, self.rng = upper_set, rng
        self.salt = rng.integers(-(2**63), 2**63, self.model.n)
        self._size = self.model.n + len(self.model.row_value)

    def charge_passes(self, count: int) -> None:
        """For that many passes over a vector and the rows."""
        self.clock.charge(prices.VECTOR_PASSES, count, count * self._size)

    def key(self, x: Array) -> int:
        """A hash that is linear in x, so a neighbour's follows from one multiplication."""
        return int(np.rint(x * float(KEY_STEPS)).astype(np.int64) @ self.salt)

    def is_feasible(self, x: Array) -> bool:
        self.charge_passes(1)
        if isinstance(self.upper_set, DesignSet):
            return self.upper_set.is_feasible(x)
        return bool(self.model.evaluate(x.astype(np.int64)[None])[0][0])

    def known_solution(self, point: int | np.integer) -> Ints:
        """That of `upper_set.points[point]`, over the subproblem's columns and within its bounds."""
        solution = self.upper_set.solutions(np.array([point]))[0, self.sub.columns]
        return np.asarray(solution.clip(self.model.lower, self.model.upper))

    def submit(self, solutions: Ints) -> int:
        """Offer solutions of the subproblem to the UB set. Returns how many entered."""
        self.clock.charge(prices.SUBMISSION, len(solutions) * len(self.sub.fixed))
        return int(self.upper_set.add_changed(self.sub.fixed, Sparse.of(self.sub.columns, solutions)).sum())
