"""A model with continuous or unbounded variables in SCIP, which gets it in good units."""

from typing import Any, NamedTuple

import numpy as np
import pyscipopt
from scipy import sparse

from mobb.backends.scip import Scip
from mobb.core import prices
from mobb.core.arrays import Floats, Mask, entry_lists
from mobb.core.clock import Budget
from mobb.core.relaxation import Relaxation, cost_factor, row_factors

TOLERANCE = 1e-7  # SCIP may tighten it a thousandfold, and its LP solver prints a complaint under 1e-10
SMALLEST, LARGEST = 1e-6, 1e5  # of the scaled coefficients, for a proof to be believed


class Ending(NamedTuple):
    """`is_proven` means optimal, or infeasible if there is no solution."""

    solution: Floats | None
    is_proven: bool


class FloatMip:
    """Rows, costs and solutions are in the caller's units."""

    def __init__(
        self, rows: tuple[sparse.csr_array, Floats, Floats], bounds: Floats, integer: Mask, units: Floats
    ) -> None:
        self.scip, self._integer, self._units = Scip(np.inf), integer, units
        self.is_believed = True  # its numbers are of the sizes at which SCIP's proofs were tested
        self._entries = 0
        model = self.scip.model
        model.setParam("numerics/feastol", TOLERANCE)
        lower, upper = (bounds / units).clip(-model.infinity(), model.infinity()).tolist()
        self.variables = [
            model.addVar("", "B" if whole and sides == [0, 1] else "I" if whole else "C", *sides)
            for whole, *sides in zip(integer.tolist(), lower, upper, strict=True)
        ]
        self._add_rows(*rows)

    @classmethod
    def of(cls, model: Relaxation) -> "FloatMip":
        rows, bounds = (model.matrix, model.row_lower, model.row_upper), np.array([model.lower, model.upper])
        return cls(rows, bounds, np.arange(len(model.units)) < model.integers, model.units)

    def add_row(self, coefficients: Floats, upper: float) -> None:
        if not self.scip.is_lost:
            self._add_rows(sparse.csr_array(coefficients[None]), np.array([-np.inf]), np.array([upper]))

    def _add_rows(self, matrix: sparse.csr_array, lower: Floats, upper: Floats) -> None:
        model, matrix = self.scip.model, sparse.csr_array(matrix.multiply(self._units))
        matrix.eliminate_zeros()
        factors = row_factors(matrix, ~self._integer)
        values = matrix.data * np.repeat(factors, np.diff(matrix.indptr))
        self._note(values)
        self._entries += len(values)
        sides = (np.c_[lower, upper] * factors[:, None]).clip(-model.infinity(), model.infinity()).tolist()
        model.freeTransform()
        for row, pair in zip(entry_lists(matrix.indptr, matrix.indices, values), sides, strict=True):
            model.addCons(pyscipopt.ExprCons(self.sum(row), *pair))

    def set_costs(self, costs: Floats) -> None:
        scaled = costs * self._units * cost_factor(costs * self._units)
        self._note(scaled[scaled != 0])
        self.scip.model.freeTransform()
        self.scip.model.setObjective(self.sum(enumerate(scaled.tolist())))

    def minimise(self, costs: Floats, budget: Budget, first_only: bool = False) -> Ending:
        if self.scip.is_lost:
            return Ending(None, False)
        self.set_costs(costs)
        model, sizes = self.scip.model, (self.scip.model.getNConss(), self._entries)
        model.setParam("limits/solutions", 1 if first_only else -1)
        if not self.scip.solve(budget, lambda: self.scip.proof_work(*sizes)):
            budget.clock.charge(prices.FAILED_MIP)
            return Ending(None, False)
        budget.clock.charge(prices.MIP_PROOF, len(self.variables), self._entries)
        budget.clock.charge(prices.ELSEWHERE, self.scip.proof_work(*sizes))
        if not model.getNSols():
            return Ending(None, self.is_believed and model.getStatus() == "infeasible")
        values = np.array([model.getVal(each) for each in self.variables]) * self._units
        solution = np.where(self._integer, np.rint(values), values)
        return Ending(solution, self.is_believed and model.getStatus() == "optimal")

    def close(self) -> None:
        self.scip.close()

    def _note(self, values: Floats) -> None:
        self.is_believed &= bool(((np.abs(values) >= SMALLEST) & (np.abs(values) <= LARGEST)).all())

    def sum(self, terms: Any) -> Any:
        return pyscipopt.quicksum(value * self.variables[j] for j, value in terms if value)
