"""Cuts that tie each flow to the switch that can shut it, where the rows only tie their sum.

They are found by probing (Savelsbergh 1994), and make the weak form of a location model the strong one.
"""

import numpy as np
from scipy import sparse

from mobb.core import prices
from mobb.core.arrays import Floats, Ints
from mobb.core.clock import Budget
from mobb.core.relaxation import Relaxation
from mobb.problem.floats.implied import Box, Inequalities, propagate

VIOLATION = 0.02  # of a variable's range
SAFETY = 1e-9  # of its bound, by which a cut is loosened where the switch is on
NOTHING = 1e-9  # of a variable's unit: what propagation's outward rounding leaves of a zero
LARGEST_RATIO = 1e4  # of a bound to its variable's unit; a larger one would be another big M


class ImpliedBounds:
    def __init__(self, model: Relaxation) -> None:
        self._model, self._rows = model, Inequalities.of(model.matrix, model.row_lower, model.row_upper)
        self._box = Box(model.lower.copy(), model.upper.copy(), np.arange(len(model.lower)) < model.integers)
        propagate(self._rows, self._box)
        self._is_binary = self._box.integer & (self._box.lower == 0) & (self._box.upper == 1)
        self._pull = abs(model.matrix).sum(axis=0)  # the switches with the largest big Ms go first
        self._shut: dict[int, Ints] = {}  # by switch: the columns that it can shut, and that have no cut yet

    def violated(self, solution: Floats, budget: Budget) -> sparse.csr_array:
        """Rows that are at most zero."""
        values, upper, parts = solution[: len(self._is_binary)], self._box.upper * (1 + SAFETY), []
        switches = (self._is_binary & (values > 1e-6) & (values < 1 - VIOLATION)).nonzero()[0]
        for j in switches[(-self._pull[switches]).argsort(kind="stable")].tolist():
            if j not in self._shut and not budget.spent():
                self._shut[j] = self._probe(j)
                budget.clock.charge(prices.PROBE, len(self._rows.matrix.data))
            columns = self._shut.get(j, switches[:0])
            is_violated = solution[columns] > upper[columns] * (values[j] + VIOLATION)
            parts += [(k, j) for k in columns[is_violated].tolist()]
            if j in self._shut:
                self._shut[j] = columns[~is_violated]
        pairs = np.array(parts, np.int64).reshape(-1, 2)
        entries = (
            np.c_[np.ones(len(pairs)), -upper[pairs[:, 0]]].ravel(),
            pairs.ravel(),
            2 * np.arange(len(pairs) + 1),
        )
        return sparse.csr_array(entries, shape=(len(pairs), len(values)))

    def _probe(self, j: int) -> Ints:
        whole = self._box
        off = Box(whole.lower.copy(), whole.upper.copy(), whole.integer)
        off.upper[j] = 0
        propagate(self._rows, off)
        is_shut = (
            (off.upper <= NOTHING * self._model.units)
            & (whole.upper > 0)
            & (whole.upper < LARGEST_RATIO * self._model.units)
        )
        is_shut[j] = False
        return is_shut.nonzero()[0] if (off.lower <= off.upper).all() else np.zeros(0, np.int64)
