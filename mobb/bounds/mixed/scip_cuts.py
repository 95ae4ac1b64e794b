"""Cutting planes for a mixed model, from the root of a SCIP run that may not argue from its objective."""

from contextlib import closing
from typing import Any

import numpy as np
import pyscipopt
from scipy import sparse

from mobb.backends.float_mip import FloatMip
from mobb.core import prices
from mobb.core.arrays import Floats
from mobb.core.clock import Budget
from mobb.core.relaxation import Relaxation

SAFETY = 1e-7  # of a cut's largest coefficient and its side, by which it is loosened
_SETTINGS = {
    "misc/allowstrongdualreds": False,
    "misc/allowweakdualreds": False,
    "limits/nodes": 1,
    "numerics/feastol": 1e-6,
    "branching/pscost/priority": 1_000_000,
    "conflict/enable": False,
    "presolving/maxrestarts": 0,
    "propagating/maxroundsroot": 0,
    "separating/rapidlearning/freq": -1,
    "separating/maxroundsroot": 15,
}


class _Reader(pyscipopt.Eventhdlr):
    """Reads the cuts that bind once the root's rounds are over, and ends the run."""

    def __init__(self) -> None:
        self.variables: list[Any] = []
        self.rows: list[tuple[list[int], list[float], float, float]] = []

    def eventinit(self) -> None:
        self.model.catchEvent(pyscipopt.SCIP_EVENTTYPE.LPSOLVED, self)

    def eventexec(self, _: Any) -> None:
        scip = self.model
        if self.rows or scip.getNSols() or scip.getLPSolstat() != pyscipopt.SCIP_LPSOLSTAT.OPTIMAL:
            return
        place = {scip.getTransformedVar(each).ptr(): j for j, each in enumerate(self.variables)}
        for row in scip.getLPRowsData():
            is_cut = row.getOrigintype() == pyscipopt.SCIP_ROWORIGINTYPE.SEPA and not row.isLocal()
            columns = [place.get(each.getVar().ptr(), -1) for each in row.getCols()] if is_cut else [-1]
            if -1 not in columns and row.getBasisStatus() != "basic":
                sides = (side - row.getConstant() for side in (row.getLhs(), row.getRhs()))
                self.rows.append((columns, row.getVals(), next(sides), next(sides)))
        scip.interruptSolve()


def root_cuts(model: Relaxation, weights: Floats, budget: Budget) -> tuple[sparse.csr_array, Floats]:
    """Rows that every solution meets, as a matrix and its two sides. None where SCIP is not believed."""
    reader, (m, n) = _Reader(), model.matrix.shape
    with closing(FloatMip.of(model)) as mip:
        scip, reader.variables, is_believed = mip.scip.model, mip.variables, mip.is_believed
        scip.setPresolve(pyscipopt.SCIP_PARAMSETTING.OFF)
        scip.setHeuristics(pyscipopt.SCIP_PARAMSETTING.OFF)
        scip.setParams(_SETTINGS)
        scip.includeEventhdlr(reader, "reader", "reads the cuts")
        mip.set_costs(weights @ model.costs)
        limit = scip.infinity()
        matrix, sides = _stacked(reader.rows if is_believed and mip.scip.solve(budget) else [], n, limit)
    budget.clock.charge(prices.ROOT_CUTS, model.matrix.nnz, n + m)
    return sparse.csr_array(matrix.multiply(1 / model.units)), sides


def _stacked(
    rows: list[tuple[list[int], list[float], float, float]], n: int, limit: float
) -> tuple[sparse.csr_array, Floats]:
    start = np.cumsum([0, *(len(row[0]) for row in rows)])
    columns, values = (
        np.array([j for row in rows for j in row[0]], np.int64),
        [a for row in rows for a in row[1]],
    )
    sides = np.array([row[2:] for row in rows]).reshape(-1, 2).T
    margin = SAFETY * (np.array([max(map(abs, row[1]), default=0) for row in rows]) + np.abs(sides))
    sides = np.where(np.abs(sides) < limit / 2, sides + [[-1], [1]] * margin, [[-np.inf], [np.inf]])
    return sparse.csr_array((values, columns, start), shape=(len(rows), n), dtype=np.float64), sides
