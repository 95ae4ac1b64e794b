"""CoreFP and Flip: Algorithms 2 and 7 of the LPBM paper."""

import numpy as np

from mobb.core.arrays import Array, Floats, Ints
from mobb.core.clock import Budget
from mobb.heuristics.workspace import Workspace


def round_half_up(x: Array) -> Floats:
    return np.floor(x + (0.5 + 1e-9))


class CoreFP:
    """A feasibility pump whose archive and tabu list last from one start to the next."""

    def __init__(self, space: Workspace, iterations: int) -> None:
        self.space, self.iterations = space, iterations
        self.archive: set[int] = set()
        self.tabu: set[int] = set()

    def pump(self, start: Array, budget: Budget) -> Floats | None:
        """A feasible solution that is not yet in the archive, or None."""
        fractional: Array | None = start
        for _ in range(self.iterations):
            if fractional is None or budget.spent():
                break
            rounded: Floats | None = round_half_up(fractional)
            assert rounded is not None
            if self._is_new_solution(rounded):
                return rounded
            if self.space.key(rounded) in self.tabu:
                rounded = self.flip(fractional, rounded)
                if rounded is None or self._is_new_solution(rounded):
                    return rounded
            self.tabu.add(self.space.key(rounded))
            fractional = self.find_new_lp(rounded)
        return None

    def find_new_lp(self, rounded: Floats) -> Floats | None:
        self.space.charge_passes(4)
        return self.space.sub.distance_lp.nearest(rounded)

    def flip(self, fractional: Array, rounded: Floats) -> Floats | None:
        """The first vector outside the tabu list: flip the least certain entries, then random ones."""
        space, n = self.space, len(rounded)
        flipped = self._unit_steps(fractional, rounded)
        candidate = rounded.copy()
        for j in np.lexsort((space.rng.random(n), -np.abs(fractional - rounded))):  # ties at random
            candidate[j] = flipped[j]
            space.charge_passes(1)
            if space.key(candidate) not in self.tabu:
                return candidate
        for _ in range(n):
            fewest = (n + 1) // 2
            chosen = space.rng.choice(n, space.rng.integers(fewest, max(n, fewest + 1)), replace=False)
            candidate = rounded.copy()
            candidate[chosen] = flipped[chosen]
            if space.key(candidate) not in self.tabu:
                return candidate
        return None

    def _unit_steps(self, fractional: Array, rounded: Floats) -> Floats:
        """Each entry flipped: one step towards its LP value, or away from the bound it is at."""
        lower, upper = self.space.model.lower, self.space.model.upper
        down = (rounded >= upper) | ((fractional < rounded) & (rounded > lower))
        return (rounded + np.where(down, -1, 1)).clip(lower, upper)

    def _is_new_solution(self, x: Floats) -> bool:
        key = self.space.key(x)
        if key in self.archive or not self.space.is_feasible(x):
            return False
        self.archive.add(key)
        solution: Ints = x.astype(np.int64)
        self.space.submit(solution[None])
        return True
