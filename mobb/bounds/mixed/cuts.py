"""Benders cuts (r, c), which say `weights @ y >= r @ integers + c`, and the LP's rows in good units.

A cut is recomputed from an LP's multipliers, so a wrong LP answer only gives a weak one.
"""

from typing import NamedTuple

import numpy as np
from scipy import sparse

from mobb.core.arrays import Floats, Ints, kernel
from mobb.core.relaxation import Relaxation

NO_COST = 1e-8  # a smaller reduced cost counts as none, for a variable whose bound is far off
FAR = 1e6  # in the typical unit
ROUNDING = 1e-13  # of the terms of a cut
NO_BOUND = -1e100
POOL_SIZE, POOL_ENTRIES = 200, 100_000


class ScaledRelaxation(NamedTuple):
    """Continuous columns are in their typical unit, and the largest such coefficient of a row is 1."""

    units: Floats  # by column
    objectives: Floats  # the costs times `factors`
    factors: Floats
    start: Ints
    column: Ints
    value: Floats
    sides: Floats  # lower and upper, as are `bounds`
    bounds: Floats

    @classmethod
    def of(cls, model: Relaxation) -> "ScaledRelaxation":
        units = np.where(np.arange(len(model.lower)) < model.integers, 1.0, model.typical)
        matrix = sparse.csr_array(model.matrix.multiply(units))
        own, whole = (
            abs(part).max(axis=1).toarray().ravel() for part in (matrix[:, model.integers :], matrix)
        )
        row_factors = 1 / np.where(own > 0, own, np.where(whole > 0, whole, 1))
        relative = model.costs * units / model.scale[:, None]
        # By the median, so that one huge penalty does not push the other costs under the tolerance.
        middle = float(np.median(np.abs(relative[relative != 0]))) if relative.any() else 1.0
        return cls(
            units,
            np.ascontiguousarray(relative / middle),
            1 / (model.scale * middle),
            matrix.indptr.astype(np.int64),
            matrix.indices.astype(np.int64),
            matrix.data * np.repeat(row_factors, np.diff(matrix.indptr)),
            np.array([model.row_lower, model.row_upper]) * row_factors,
            np.array([model.lower, model.upper]) / units,
        )

    def cut(self, integers: int, shares: Floats, rows: Ints, duals: Floats) -> Floats:
        """For the weights `shares * factors`."""
        reduced = np.empty(len(self.units))
        _price(self, integers, shares, rows, duals, reduced, NO_COST, FAR, ROUNDING, NO_BOUND)
        return reduced[: integers + 1]

    def violations(self, solution: Floats, rows: int) -> Floats:
        """Of so many of the first rows."""
        violations = np.empty(rows)
        _violations(self, solution, violations)
        return violations


class CutPool:
    """The newest cuts of any LP. Each is valid for every design."""

    def __init__(self, p: int, width: int) -> None:
        size = min(POOL_SIZE, POOL_ENTRIES // width + 1)
        self._weights, self._cuts, self._added = np.empty((size, p)), np.empty((size, width)), 0

    def __len__(self) -> int:
        return min(self._added, len(self._cuts))

    def add(self, weights: Floats, cut: Floats) -> None:
        place = self._added % len(self._cuts)
        self._weights[place], self._cuts[place] = weights, cut
        self._added += 1

    def arrays(self) -> tuple[Floats, Floats]:
        return self._weights[: len(self)], self._cuts[: len(self)]


def least(cuts: Floats, lower: Ints, upper: Ints) -> Floats:
    """The bound that each cut gives over these bounds of the integer variables."""
    bounds = np.empty(len(cuts))
    _least(cuts, lower, upper, ROUNDING, bounds)
    return bounds


@kernel
def _violations(lp: ScaledRelaxation, solution: Floats, violations: Floats) -> None:
    for i in range(len(violations)):
        activity = 0.0
        for entry in range(lp.start[i], lp.start[i + 1]):
            activity += lp.value[entry] * solution[lp.column[entry]]
        violations[i] = max(lp.sides[0, i] - activity, activity - lp.sides[1, i])


@kernel
def _least(cuts: Floats, lower: Ints, upper: Ints, rounding: float, bounds: Floats) -> None:
    for k in range(len(cuts)):
        bounds[k] = cuts[k, len(lower)]
        for j in range(len(lower)):
            term = min(cuts[k, j] * lower[j], cuts[k, j] * upper[j])
            bounds[k] += term - rounding * abs(term)


@kernel
def _price(
    lp: ScaledRelaxation,
    integers: int,
    shares: Floats,
    rows: Ints,
    duals: Floats,
    reduced: Floats,
    no_cost: float,
    far: float,
    rounding: float,
    no_bound: float,
) -> None:
    """Leaves the cut in the first entries of `reduced`."""
    constant = 0.0
    for j in range(len(reduced)):
        reduced[j] = 0.0
        for k in range(len(shares)):
            reduced[j] += shares[k] * lp.objectives[k, j]
    for place in range(len(rows)):
        i, dual = rows[place], duals[place]
        side = lp.sides[0 if dual > 0 else 1, i]
        if 0 < abs(dual) < np.inf and abs(side) < np.inf:
            constant += dual * side - rounding * abs(dual * side)
            for entry in range(lp.start[i], lp.start[i + 1]):
                reduced[lp.column[entry]] -= dual * lp.value[entry]
    for j in range(integers, len(reduced)):
        bound = lp.bounds[0 if reduced[j] > 0 else 1, j]
        if abs(bound) <= far or not abs(reduced[j]) < no_cost:
            constant += reduced[j] * bound - rounding * abs(reduced[j] * bound)
    if not no_bound < constant < -no_bound:
        constant = no_bound
        for j in range(integers):
            reduced[j] = 0.0
    reduced[integers] = constant
