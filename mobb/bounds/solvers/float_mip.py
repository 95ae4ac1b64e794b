"""A model as the user stated it, in SCIP's floats: for continuous variables, and unbounded ones."""

import math
from typing import Any

import numpy as np
import pyscipopt

from mobb.core.arrays import Floats
from mobb.problem.draft import Statement

TOLERANCE = 1e-9


class FloatMip:
    def __init__(self, given: Statement) -> None:
        self._scip = scip = pyscipopt.Model()
        scip.hideOutput()
        scip.setParam("numerics/feastol", TOLERANCE)
        columns = zip(given.integer.tolist(), given.lower.tolist(), given.upper.tolist(), strict=True)
        self._integer = given.integer
        self._x = [
            scip.addVar(vtype="I" if whole else "C", lb=_side(lower), ub=_side(upper))
            for whole, lower, upper in columns
        ]
        matrix = given.matrix
        for i, sides in enumerate(zip(map(_side, given.row_lower), map(_side, given.row_upper), strict=True)):
            entries = slice(matrix.indptr[i], matrix.indptr[i + 1])
            if sides != (None, None):
                scip.addCons(
                    pyscipopt.ExprCons(self._sum(matrix.indices[entries], matrix.data[entries]), *sides)
                )

    def minimise(self, costs: Floats, seconds: float) -> tuple[str, Floats | None]:
        """SCIP's status, and its best solution."""
        scip, used = self._scip, costs.nonzero()[0]
        self._objective = self._sum(used, costs[used] / (np.abs(costs).max() or 1))
        scip.setObjective(self._objective)
        scip.setParam("limits/time", min(max(seconds, 0.0), 1e9))
        scip.optimize()
        if not scip.getNSols():
            return scip.getStatus(), None
        values = np.array([scip.getVal(x) for x in self._x])
        return scip.getStatus(), np.where(self._integer, np.rint(values), values)

    def hold_optimum(self) -> None:
        """Keep the last objective at its optimum from now on."""
        optimum = self._scip.getObjVal()
        self._scip.freeTransform()
        self._scip.addCons(pyscipopt.ExprCons(self._objective, None, optimum + TOLERANCE * abs(optimum) / 10))

    def _sum(self, columns: np.ndarray, values: Floats) -> Any:
        return pyscipopt.quicksum(
            a * self._x[j] for j, a in zip(columns.tolist(), values.tolist(), strict=True)
        )


def _side(value: float) -> float | None:
    return float(value) if math.isfinite(value) else None
