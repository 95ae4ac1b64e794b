"""Planes that hold within a box: no feasible point with `y <= caps` has `weights @ y < bound`.

A weighted sum with no caps gives a plane, an epsilon-constraint gives an empty box, and a MIP's dual bound
gives either, even when its call is cut short.

A tree proves less than that: each solution obeys all the planes of one of its leaves.
"""

from collections.abc import Sequence

import numpy as np

from mobb.core.arrays import Array, Floats, Ints
from mobb.core.compiled.kernels import kernel


class Fences:
    def __init__(self, p: int) -> None:
        self._p, self.rows = p, np.zeros((0, 2 * p + 1))  # weights, caps, bound
        self._leaves: list[tuple[Floats, Ints]] = []  # of at most one tree: all rows, and each leaf's first
        self.changes = 0

    def __len__(self) -> int:
        return len(self.rows)

    def add(self, rows: Floats) -> None:
        self.rows, self.changes = np.vstack([self.rows, rows]), self.changes + 1

    def remove(self, rows: Floats) -> None:
        gone = set(map(bytes, rows))
        self.rows, self.changes = self.rows[[bytes(row) not in gone for row in self.rows]], self.changes + 1

    def set_leaves(self, leaves: Sequence[Floats]) -> None:
        """The rows of each. Together they hold every solution."""
        if leaves and all(map(len, leaves)):
            self._leaves = [(np.vstack(leaves), np.cumsum([0, *map(len, leaves)]))]
            self.changes += 1

    @property
    def _choices(self) -> list[tuple[Floats, Ints]]:
        return [(self.rows, np.array([0, len(self.rows)]))] * (len(self.rows) > 0) + self._leaves

    def shortfalls(self, corners: Array, steps: Array) -> Floats:
        """For each corner, the least g for which a fence has `corner - g * step` behind it."""
        found = np.full(len(corners), np.inf)
        corners, steps = np.ascontiguousarray(corners, np.float64), np.ascontiguousarray(steps, np.float64)
        for rows, starts in self._choices:
            _shortfalls(rows, starts, corners, steps, found)
        return found

    def least(self, point: Ints, k: int) -> float:
        """A floor for objective k among the feasible points at or below this one."""
        others, floor = np.arange(self._p) != k, -np.inf
        for rows, starts in self._choices:
            weights, caps, bounds = rows[:, : self._p], rows[:, self._p : -1], rows[:, -1]
            rest = bounds - weights @ (point * others)
            above = np.where(
                weights[:, k] > 0, rest / weights[:, k].clip(1e-100), np.where(rest > 0, np.inf, -np.inf)
            )
            floors = np.where((point <= caps)[:, others].all(axis=1), np.minimum(above, caps[:, k]), -np.inf)
            floor = max(floor, np.maximum.reduceat(floors, starts[:-1]).min())
        return float(floor)

    def is_crossed(self, points: Ints, blur: Ints) -> bool:
        """Whether a known point shows that one of them is false."""
        return bool(len(points)) and bool((self.shortfalls(points + 1.0 * blur, 0.0 * points) == 0).any())


def fence(weights: Floats, bound: float, caps: Floats | float = np.inf) -> Floats:
    """One row, or none if the bound says nothing."""
    weights, bound = (0 * weights, 1.0) if bound == np.inf else (weights, bound)
    return np.r_[weights, np.broadcast_to(caps, len(weights)), bound][None][: int(bound > -np.inf)]


@kernel
def _shortfalls(rows: Floats, starts: Ints, corners: Floats, steps: Floats, found: Floats) -> None:
    """Lowers `found` to the most, over the groups of rows, of the least that one of a group's rows needs."""
    p, groups, first = corners.shape[1], len(starts) - 1, 0
    for z in range(len(corners)):
        most, begin = 0.0, first  # the group that was worst for the last corner tends to be bad for this one
        for turn in range(groups):
            group, least = (begin + turn) % groups, np.inf
            for f in range(starts[group + 1] - 1, starts[group] - 1, -1):
                excess, rate, needed = -rows[f, 2 * p], 0.0, 0.0
                for k in range(p):
                    excess += rows[f, k] * corners[z, k]
                    rate += rows[f, k] * steps[z, k]
                    if corners[z, k] > rows[f, p + k]:
                        needed = max(needed, (corners[z, k] - rows[f, p + k]) / (steps[z, k] + 1e-200))
                if excess >= 0:
                    needed = max(needed, (excess + 1e-30) / (rate + 1e-200))
                least = min(least, needed)
                if least <= most:
                    break
            if least > most:
                most, first = least, group
            if most >= found[z]:
                break
        found[z] = min(found[z], most)
