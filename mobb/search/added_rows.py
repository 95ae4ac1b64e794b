"""Rows that plug-ins add: cuts, and lazy constraints that also reject solutions."""

import hashlib
from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse

from mobb.core import prices
from mobb.core.arrays import Ints, Mask
from mobb.core.clock import Clock
from mobb.core.model import INFINITY, Model
from mobb.core.plugins import call, read_only, rule_name
from mobb.core.stats import Ledger


class Row(NamedTuple):
    """`lower <= values @ x[columns] <= upper`, over the whole model's variables."""

    columns: tuple[int, ...]
    values: tuple[int, ...]
    lower: int
    upper: int

    def digest(self) -> bytes:
        return hashlib.sha256(repr(tuple(self)).encode()).digest()

    def holds(self, solution: Ints) -> bool:
        return bool(
            self.lower <= solution[list(self.columns)] @ np.array(self.values, np.int64) <= self.upper
        )


def as_rows(answer: Any, model: Model) -> list[Row]:
    """From None, a LinearConstraint, a triple (A, lower, upper) or a list of those."""
    constraints = [] if answer is None else answer if isinstance(answer, list) else [answer]
    return list(dict.fromkeys(row for constraint in constraints for row in _rows(constraint, model)))


def _rows(constraint: Any, model: Model) -> Iterator[Row]:
    matrix, lower, upper = (
        (constraint.A, constraint.lb, constraint.ub) if hasattr(constraint, "A") else constraint
    )
    matrix = np.array(matrix.toarray() if sparse.issparse(matrix) else matrix, np.float64, ndmin=2)
    if matrix.size == 0:
        return
    if matrix.shape[1:] != (model.n,):
        raise ValueError(f"the rows have shape {matrix.shape}; expected {model.n} coefficients each")
    reach = np.abs(matrix) @ np.maximum(np.maximum(-model.lower, model.upper), 1)
    if not ((matrix == np.rint(matrix)).all() and (reach < 2**53).all()):
        raise ValueError("an added row needs whole coefficients, and sums below 2**53; scale it")
    sides = np.empty((2, len(matrix)))
    sides[0], sides[1] = np.ceil(np.subtract(lower, 1e-9)), np.floor(np.add(upper, 1e-9))
    if np.isnan(sides).any():
        raise ValueError("an added row has NaN for a side")
    least = np.where(sides[0] < -reach, -INFINITY, np.minimum(sides[0], reach + 1)).astype(np.int64)
    most = np.where(sides[1] > reach, INFINITY, np.maximum(sides[1], -reach - 1)).astype(np.int64)
    for row, low, high in zip(matrix.astype(np.int64), least.tolist(), most.tolist(), strict=True):
        columns = row.nonzero()[0]
        fits = low <= high
        yield (
            Row(tuple(columns.tolist()), tuple(row[columns].tolist()), low, high)
            if fits
            else Row((), (), 1, 1)
        )


def stacked(rows: Sequence[Row], columns: Ints, fixed: Ints) -> tuple[sparse.csr_array, Ints, Ints]:
    """The matrix and sides of the rows over `columns`, with every other variable as in `fixed`."""
    starts = np.cumsum([0, *(len(row.columns) for row in rows)])
    values = np.array([value for row in rows for value in row.values], np.int64)
    places = np.array([j for row in rows for j in row.columns], np.int64)
    matrix = sparse.csr_array((values, places, starts), shape=(len(rows), len(fixed)))
    outside = fixed.copy()
    outside[columns] = 0
    used, sides = (
        matrix @ outside,
        np.array([(row.lower, row.upper) for row in rows], np.int64).reshape(-1, 2).T,
    )
    lower, upper = np.where(np.abs(sides) < INFINITY, sides - used, sides)
    return matrix[:, columns], lower, upper


class LazyRows:
    """Asks the plug-ins about each solution before it enters the UB set, and keeps the rows they give."""

    def __init__(self, plugins: Sequence[Any], model: Model, clock: Clock, ledger: Ledger) -> None:
        self.plugins, self._model, self._clock, self._ledger = plugins, model, clock, ledger
        self.known: dict[Row, None] = {}
        self.pending: dict[Row, None] = {}  # those that rejected a solution since they were last taken
        self.witnesses: dict[
            bytes, Ints
        ] = {}  # by a row's digest: a solution that it rejected, here or on a worker

    def accepts(self, solutions: Ints) -> Mask:
        accepted = np.ones(len(solutions), np.bool_)
        for plugin in self.plugins:
            with self._ledger(rule_name(plugin)):
                self._clock.charge(prices.LAZY_CHECK, int(accepted.sum()))
                for s in accepted.nonzero()[0].tolist():
                    solution = read_only(solutions[s])
                    rows = call(
                        plugin, "violated", solution, convert=lambda answer, _: as_rows(answer, self._model)
                    )
                    violated = dict.fromkeys(row for row in rows if not row.holds(solution))
                    self.witnesses |= {
                        row.digest(): solution.copy() for row in violated if row not in self.known
                    }
                    self.known |= violated
                    self.pending |= violated
                    accepted[s] = not violated
        return accepted

    def take_pending(self) -> list[Row]:
        rows, self.pending = list(self.pending), {}
        return rows
