"""Bounds that only several rows together imply.

An LP suggests a multiplier for each row, and nothing else that it says is used: the bound is recomputed
from the multipliers in exact arithmetic. Their rounding leaves tiny coefficients on variables that are
still unbounded. So each proof reads `distance <= base + leak * M`, where M is the farthest that any of
those variables is from its anchor. If all of them have such a proof, M itself is bounded.
"""

import math
from fractions import Fraction
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse

from mobb.core.arrays import Array, Floats
from mobb.problem.rows import Rows, Terms, integers

MOST_FAILURES = 20  # variables for which the LP finds no bound, before the rest are given up
MOST_REPAIR_STEPS = 300_000
MOST_LEAK = Fraction(1, 2)
UNIT = 2**80  # the multipliers of scaled rows are rounded to whole multiples of its inverse

Side = tuple[int, int]  # a column, and 1 for its upper side or -1 for its lower


class _Proof(NamedTuple):
    """`direction @ x <= base + M * sum(leaks.values())` for every solution."""

    base: Fraction
    leaks: dict[Side, Fraction]


def bound_by_lp(rows: Rows, lower: Floats, upper: Floats) -> bool:
    """Replace infinite bounds in place. Returns False if the rows, all of the form <=, have no solution."""
    relaxation = _Relaxation(rows, lower, upper)
    if relaxation.is_proven_empty():
        return False
    open_sides = [(j, 1) for j in np.isinf(upper).nonzero()[0].tolist()]
    open_sides += [(j, -1) for j in np.isinf(lower).nonzero()[0].tolist()]
    # One LP bounds the total distance of all one-sided variables from their finite bound.
    one_sided = tuple((j, sign) for j, sign in open_sides if np.isfinite((upper, lower)[sign > 0][j]))
    suggested = {one_sided: relaxation.multipliers(one_sided)} if one_sided else {}
    done = set(one_sided) if suggested.get(one_sided) is not None else set()
    failures = 0
    for side in open_sides:
        if side not in done and failures < MOST_FAILURES:
            suggested[(side,)] = relaxation.multipliers((side,))
            failures += suggested[(side,)] is None
    proofs = _closed_proofs(relaxation, {sides: y for sides, y in suggested.items() if y is not None})

    anchored = {sides: sum(sign * relaxation.anchors[j] for j, sign in sides) for sides in proofs}
    leak = max((sum(proof.leaks.values()) for proof in proofs.values()), default=0)
    farthest = max([0, *(proof.base - anchored[sides] for sides, proof in proofs.items())]) / (
        1 - Fraction(leak)
    )
    for sides, proof in proofs.items():
        total = proof.base + farthest * sum(proof.leaks.values())
        # The margin keeps the LP's last digits from deciding between two whole bounds.
        distance = math.floor(total + abs(total) / 10**5 + Fraction(1, 2)) - anchored[sides]
        for j, sign in sides:
            limit = max(sign * relaxation.anchors[j] + distance, -(2**62))
            if limit < 2**62:
                (lower, upper)[sign > 0][j] = sign * (limit + (abs(limit) >> 51))
    return True


def _closed_proofs(
    relaxation: "_Relaxation", suggested: dict[tuple[Side, ...], Array]
) -> dict[tuple[Side, ...], _Proof]:
    """Proofs that leak only into sides that have a proof too."""
    while True:
        bounded = {side for sides in suggested for side in sides}
        proofs = {sides: relaxation.prove(sides, y, bounded) for sides, y in suggested.items()}
        sound = {sides: proof for sides, proof in proofs.items() if proof is not None}
        if len(sound) == len(proofs):
            return sound
        suggested = {sides: suggested[sides] for sides in sound}


class _Relaxation:
    def __init__(self, rows: Rows, lower: Floats, upper: Floats) -> None:
        self.rows, self.lower, self.upper = rows, lower.copy(), upper.copy()
        self.anchors = integers(np.where(np.isfinite(lower), lower, np.where(np.isfinite(upper), upper, 0)))
        self.values = rows.values.astype(object)
        self.largest = rows.reduced(np.maximum, np.abs(self.values), 1)
        scaled = (self.values / self.largest[rows.entry_rows]).astype(np.float64)
        self.matrix = sparse.csr_array((scaled, rows.columns, rows.start), shape=(len(rows), len(lower)))
        self.sides = (np.minimum(rows.upper, self.largest * 10**19) / self.largest).astype(np.float64)

    def multipliers(self, sides: tuple[Side, ...]) -> Array | None:
        """For the sum of the variables in these directions. None if the LP finds no maximum."""
        costs = np.zeros(len(self.lower))
        costs[[j for j, _ in sides]] = [-sign for _, sign in sides]
        answer = self._solve(costs, self.matrix, np.column_stack([self.lower, self.upper]))
        return None if answer is None else self._exact(answer)

    def is_proven_empty(self) -> bool:
        """By the multipliers of the LP that minimises the largest violation."""
        matrix = sparse.hstack([self.matrix, -np.ones((len(self.rows), 1))])
        bounds = np.column_stack([np.r_[self.lower, 0], np.r_[self.upper, np.inf]])
        answer = self._solve(np.r_[np.zeros(len(self.lower)), 1], matrix, bounds)
        proof = None if answer is None or answer.fun <= 0 else self.prove((), self._exact(answer), set())
        return proof is not None and proof.base < 0

    def prove(self, sides: tuple[Side, ...], multipliers: Array, bounded: set[Side]) -> _Proof | None:
        """A proof that leaks into `bounded` sides only. Other leaks are mended if that can be done."""
        proof, residuals = self._recompute(sides, multipliers)
        if not proof.leaks.keys() <= bounded:
            # Mending one column moves the others, so every open column that is all but met is held too.
            held = [
                j
                for j, residual in residuals.items()
                if (j, 1 if residual > 0 else -1) in proof.leaks.keys() - bounded
                or (abs(residual) < 1e-7 and np.isinf(self.upper[j] - self.lower[j]))
            ]
            mended = _mended(self._equations(held, multipliers), [residuals[j] for j in held], multipliers)
            if mended is None:
                return None
            proof, _ = self._recompute(sides, mended)
        return proof if proof.leaks.keys() <= bounded and sum(proof.leaks.values()) < MOST_LEAK else None

    def _solve(self, costs: Floats, matrix: Any, bounds: Floats) -> Any:
        from scipy.optimize import linprog  # slow to import, and seldom needed

        if len(self.rows) == 0:
            return None
        answer = linprog(costs, A_ub=matrix, b_ub=self.sides, bounds=bounds, options={"presolve": False})
        return answer if answer.status == 0 and np.isfinite(answer.ineqlin.marginals).all() else None

    def _exact(self, answer: Any) -> Array:
        """Multipliers of the unscaled rows. Their denominators are powers of two, so sums stay short."""
        scaled = -answer.ineqlin.marginals
        multipliers = np.zeros(len(scaled), object)
        for i in (scaled > 0).nonzero()[0].tolist():
            unit = UNIT << self.largest[i].bit_length()
            multipliers[i] = Fraction(round(Fraction(scaled[i]) * unit / self.largest[i]), unit)
        return multipliers

    def _recompute(self, sides: tuple[Side, ...], multipliers: Array) -> tuple[_Proof, Terms]:
        """`direction @ x` is the rows times their multipliers, plus the residuals times x."""
        base, residuals = Fraction(0), {j: Fraction(sign) for j, sign in sides}
        for i in multipliers.nonzero()[0].tolist():
            entries = self.rows.entries(i)
            base += multipliers[i] * self.rows.upper[i]
            for j, value in zip(self.rows.columns[entries].tolist(), self.values[entries], strict=True):
                residuals[j] = residuals.get(j, 0) - multipliers[i] * value
        leaks = {}
        for j, residual in residuals.items():
            bound = self.upper[j] if residual > 0 else self.lower[j]
            base += residual * (self.anchors[j] if np.isinf(bound) else int(bound))
            if residual and np.isinf(bound):
                leaks[j, 1 if residual > 0 else -1] = abs(residual)
        return _Proof(base, leaks), residuals

    def _equations(self, columns: list[int], multipliers: Array) -> list[Terms]:
        """Each of these columns, over the rows in use."""
        equations: dict[int, Terms] = {j: {} for j in columns}
        for i in multipliers.nonzero()[0].tolist():
            entries = self.rows.entries(i)
            for j, value in zip(self.rows.columns[entries].tolist(), self.values[entries], strict=True):
                if j in equations:
                    equations[j][i] = Fraction(value)
        return list(equations.values())


def _mended(equations: list[Terms], targets: list[Fraction], multipliers: Array) -> Array | None:
    """The multipliers plus a change that meets the equations, by Gaussian elimination."""
    pivots: dict[int, tuple[int, Terms, Fraction]] = {}
    steps = 0
    for equation, target in zip(equations, targets, strict=True):
        while known := equation.keys() & pivots.keys():
            unknown = min(known, key=lambda i: pivots[i][0])
            _, rest, value = pivots[unknown]
            factor = equation.pop(unknown)
            target -= factor * value
            for i, a in rest.items():
                equation[i] = equation.get(i, 0) - factor * a
            equation = {i: a for i, a in equation.items() if a}
            steps += len(equation) + 1
            if steps > MOST_REPAIR_STEPS:
                return None
        if equation:
            unknown = max(equation, key=lambda i: abs(equation[i] * multipliers[i]))
            pivot = equation.pop(unknown)
            pivots[unknown] = len(pivots), {i: a / pivot for i, a in equation.items()}, target / pivot
    change = np.zeros(len(multipliers), object)
    for unknown, (_, rest, value) in reversed(pivots.items()):
        change[unknown] = value - sum(a * change[i] for i, a in rest.items())
    mended = multipliers + change
    return mended if (mended >= 0).all() else None
