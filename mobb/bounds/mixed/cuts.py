"""Benders cuts (r, c), which say `weights @ y >= r @ integers + c`, and the LP's rows in good units.

A cut is recomputed from an LP's multipliers, so a wrong LP answer only gives a weak one.
"""

from typing import NamedTuple

import numpy as np
from scipy import sparse

from mobb.core.arrays import Floats, Ints
from mobb.core.compiled.kernels import kernel
from mobb.core.relaxation import FAR, NOISE_OF_COSTS, ROUNDING, Relaxation, cost_factor, row_factors

NO_BOUND = -1e100
POOL_SIZE, POOL_ENTRIES = 200, 100_000


class ScaledRelaxation(NamedTuple):
    """The columns are in their units, and a row's largest coefficient of a continuous one is near 1."""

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
        units = model.units
        matrix = sparse.csr_array(model.matrix.multiply(units))
        by_row = row_factors(matrix, np.arange(len(units)) >= model.integers)
        relative = model.costs * units / model.scale[:, None]
        factor = cost_factor(relative)
        return cls(
            units,
            np.ascontiguousarray(relative * factor),
            factor / model.scale,
            matrix.indptr.astype(np.int64),
            matrix.indices.astype(np.int64),
            matrix.data * np.repeat(by_row, np.diff(matrix.indptr)),
            np.array([model.row_lower, model.row_upper]) * by_row,
            np.array([model.lower, model.upper]) / units,
        )

    @property
    def matrix(self) -> sparse.csr_array:
        shape = len(self.start) - 1, len(self.units)
        return sparse.csr_array((self.value, self.column, self.start), shape=shape)

    def cut(self, integers: int, shares: Floats, rows: Ints, duals: Floats) -> Floats:
        """For the weights `shares * factors`."""
        sums = np.zeros((3, len(self.units)))
        _price(self, integers, shares, rows, duals, sums, NOISE_OF_COSTS, FAR, ROUNDING, NO_BOUND)
        return sums[0, : integers + 1].copy()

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
    sums: Floats,
    noise: float,
    far: float,
    rounding: float,
    no_bound: float,
) -> None:
    """Leaves the cut in the first entries of `sums[0]`."""
    reduced, terms, entries = sums[0], sums[1], sums[2]
    constant = largest = 0.0
    for k in range(len(shares)):
        largest = max(largest, abs(shares[k]))
        for j in range(len(reduced) if shares[k] != 0 else 0):
            reduced[j] += shares[k] * lp.objectives[k, j]
            terms[j] += abs(shares[k] * lp.objectives[k, j])
            entries[j] += abs(lp.objectives[k, j])
    for place in range(len(rows)):
        i, dual = rows[place], duals[place]
        side = lp.sides[0 if dual > 0 else 1, i]
        if 0 < abs(dual) < np.inf and abs(side) < np.inf:
            constant += dual * side - rounding * abs(dual * side)
            largest = max(largest, abs(dual))
            for entry in range(lp.start[i], lp.start[i + 1]):
                j = lp.column[entry]
                reduced[j] -= dual * lp.value[entry]
                terms[j] += abs(dual * lp.value[entry])
                entries[j] += abs(lp.value[entry])
    for j in range(len(reduced)):
        lower, upper = lp.bounds[0, j], lp.bounds[1, j]
        if j < integers:  # rounding takes nothing from a big M that is switched off
            reduced[j] -= rounding * terms[j]
            constant += 2 * rounding * terms[j] * min(lower, 0.0)
        elif abs(reduced[j]) <= noise * (terms[j] + largest * entries[j]):
            cheapest = (
                max(lower, min(upper, 0.0) - far) if reduced[j] > 0 else min(upper, max(lower, 0.0) + far)
            )
            constant += reduced[j] * cheapest
        else:
            cheapest = lower if reduced[j] > 0 else upper
            constant += reduced[j] * cheapest - rounding * terms[j] * abs(cheapest)
    if not no_bound < constant < -no_bound:
        constant = no_bound
        for j in range(integers):
            reduced[j] = 0.0
    reduced[integers] = constant
