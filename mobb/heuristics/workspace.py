"""What every heuristic works with, at the root and at a node alike."""

import numpy as np

from mobb.arrays import Array, Floats, Ints
from mobb.bounds.subproblem import Subproblem
from mobb.bounds.upper import UpperBoundSet

INTEGRALITY = 1e-6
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
        self.pass_work = 8 + 0.002 * (self.model.n + len(self.model.row_value))

    def key(self, x: Array) -> int:
        """A hash that is linear in x, so a neighbour's follows from one multiplication."""
        return int(np.rint(x * float(KEY_STEPS)).astype(np.int64) @ self.salt)

    def is_feasible(self, x: Array) -> bool:
        self.clock.work += self.pass_work
        return bool(self.model.evaluate(x.astype(np.int64)[None])[0][0])

    def submit(self, solutions: Ints) -> int:
        """Offer solutions of the subproblem to the UB set. Returns how many entered."""
        self.clock.work += 20 + len(solutions) * 0.003 * len(self.sub.fixed)
        return int(self.upper_set.add(self.sub.lift(solutions)).sum())
