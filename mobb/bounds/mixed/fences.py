"""Planes that hold within a box: no feasible point with `y <= caps` has `weights @ y < bound`.

A weighted sum with no caps gives a plane, an epsilon-constraint gives an empty box, and a MIP's dual bound
gives either, even when its call is cut short.
"""

import numpy as np

from mobb.core.arrays import Array, Floats, Ints
from mobb.core.kernels import kernel


class Fences:
    def __init__(self, p: int) -> None:
        self._p, self.rows = p, np.zeros((0, 2 * p + 1))  # weights, caps, bound

    def __len__(self) -> int:
        return len(self.rows)

    def add(self, rows: Floats) -> None:
        self.rows = np.vstack([self.rows, rows])

    def remove(self, rows: Floats) -> None:
        gone = set(map(bytes, rows))
        self.rows = self.rows[[bytes(row) not in gone for row in self.rows]]

    def shortfalls(self, corners: Array, steps: Array) -> Floats:
        """For each corner, the least g for which a fence has `corner - g * step` behind it."""
        found = np.full(len(corners), np.inf)
        if len(self.rows):
            _shortfalls(
                self.rows,
                np.ascontiguousarray(corners, np.float64),
                np.ascontiguousarray(steps, np.float64),
                found,
            )
        return found

    def least(self, point: Ints, k: int) -> float:
        """A floor for objective k among the feasible points at or below this one."""
        weights, caps, bounds = self.rows[:, : self._p], self.rows[:, self._p : -1], self.rows[:, -1]
        others = np.arange(self._p) != k
        rest = bounds - weights[:, others] @ point[others]
        above = np.where(
            weights[:, k] > 0, rest / weights[:, k].clip(1e-100), np.where(rest > 0, np.inf, -np.inf)
        )
        floors = np.minimum(above, caps[:, k])[(point <= caps)[:, others].all(axis=1)]
        return float(floors.max(initial=-np.inf))

    def is_crossed(self, points: Ints, blur: Ints) -> bool:
        """Whether a known point shows that one of them is false."""
        return bool(len(points)) and bool((self.shortfalls(points + 1.0 * blur, 0.0 * points) == 0).any())


def fence(weights: Floats, bound: float, caps: Floats | float = np.inf) -> Floats:
    """One row, or none if the bound says nothing."""
    weights, bound = (0 * weights, 1.0) if bound == np.inf else (weights, bound)
    return np.r_[weights, np.broadcast_to(caps, len(weights)), bound][None][: int(bound > -np.inf)]


@kernel
def _shortfalls(rows: Floats, corners: Floats, steps: Floats, found: Floats) -> None:
    p = corners.shape[1]
    for z in range(len(corners)):
        for f in range(len(rows)):
            excess, rate, needed = -rows[f, 2 * p], 0.0, 0.0
            for k in range(p):
                excess += rows[f, k] * corners[z, k]
                rate += rows[f, k] * steps[z, k]
                if corners[z, k] > rows[f, p + k]:
                    needed = max(needed, (corners[z, k] - rows[f, p + k]) / (steps[z, k] + 1e-200))
            if excess >= 0:
                needed = max(needed, (excess + 1e-30) / (rate + 1e-200))
            found[z] = min(found[z], needed)
