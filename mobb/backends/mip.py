"""Single-objective MIPs in SCIP. Callers verify every solution."""

from typing import Any

import numpy as np
import pyscipopt

from mobb.backends.questions import KEPT_SOLUTIONS, Answer, Question, no_answer
from mobb.backends.scip import Scip
from mobb.core import prices
from mobb.core.arrays import Array, Floats, Ints, entry_lists
from mobb.core.clock import Budget, Clock
from mobb.core.model import INFINITY, Model

LARGEST_COST = 1000  # of a scaled objective, which keeps SCIP's tolerances small beside it
_LEAN = {
    "constraints/knapsack/dualpresolving": False,  # its dynamic program can take gigabytes
    "presolving/maxrestarts": 0,
    "separating/maxroundsroot": 3,
    "separating/maxrounds": 0,
    "separating/aggregation/freq": -1,
    "separating/gomory/freq": -1,
}
_BARE = {"conflict/enable": False, "presolving/maxrounds": 0}  # its presolve can take seconds, unseen by us
_THOROUGH = {
    "presolving/maxrounds": -1,
    "conflict/enable": True,
    "separating/maxroundsroot": 10,
    "separating/aggregation/freq": 0,
    "separating/gomory/freq": 0,
}
_SHALLOW = {"conflict/enable": False, "branching/pscost/priority": 1_000_000}


class Mip:
    """The model with one more row for each objective, to be solved for many weights and corners.

    `quick` leaves out SCIP's heuristics and most cuts, which makes small MIPs several times faster.
    `shallow` leaves out strong branching and conflicts too, which do not pay within a few nodes.
    """

    def __init__(self, model: Model, quick: bool = False, shallow: bool = False) -> None:
        self._model = model
        self._solver = Scip(max(np.abs(each).max(initial=0) for each in (model.row_value, model.costs)))
        self._scip = scip = self._solver.model
        if quick:
            scip.setPresolve(pyscipopt.SCIP_PARAMSETTING.FAST)
            scip.setSeparating(pyscipopt.SCIP_PARAMSETTING.FAST)
            scip.setHeuristics(pyscipopt.SCIP_PARAMSETTING.OFF)
            scip.setParams(_LEAN)
        if shallow:
            scip.setParams(_SHALLOW)
        self._is_priced_as_proof = False
        scip.setParams({"limits/gap": 0.0, "limits/absgap": 0.0})
        self._sizes = model.m, model.entries
        bounds = zip(model.lower.tolist(), model.upper.tolist(), strict=True)
        self._x = [
            scip.addVar(vtype="B" if pair == (0, 1) else "I", lb=pair[0], ub=pair[1]) for pair in bounds
        ]
        rows = entry_lists(model.row_start, model.row_column, model.row_value)
        for row, lower, upper in zip(rows, model.row_lower.tolist(), model.row_upper.tolist(), strict=True):
            sides = None if lower <= -INFINITY else lower, None if upper >= INFINITY else upper
            if sides != (None, None):
                scip.addCons(pyscipopt.ExprCons(self._sum(row), *sides))
        self._objective_rows = [
            scip.addCons(pyscipopt.ExprCons(self._sum(enumerate(costs)), None, 0.0))
            for costs in model.costs.tolist()
        ]
        self._size = model.n + len(model.row_value)

    @property
    def is_lost(self) -> bool:
        return self._solver.is_lost

    def use_heuristics(self, first_only: bool = False) -> None:
        """For a `quick` one that is to find good solutions, or just one."""
        self._scip.setHeuristics(pyscipopt.SCIP_PARAMSETTING.FAST)
        self._scip.setParam("limits/solutions", 1 if first_only else -1)
        self._is_priced_as_proof = True

    def set_effort(self, thorough: bool, seed: int) -> None:
        """For a `quick` one. Conflicts and more cuts slow most calls down, but rescue the hardest."""
        settings = _THOROUGH if thorough else _LEAN | _BARE
        self._scip.freeTransform()
        self._scip.setParams(settings | {"randomization/randomseedshift": seed})

    def minimise(
        self,
        weights: Array,
        corner: Floats,
        budget: Budget,
        nodes: int = -1,
        start: Ints | None = None,
        exact: bool = False,
    ) -> Answer:
        """Minimise `weights @ y` over the solutions with `y <= corner`.

        With `exact`, the weights are whole and are not scaled, so that SCIP can round its bounds.
        """
        scip, model = self._scip, self._model
        if self.is_lost:
            return no_answer(model)
        try:
            scip.freeTransform()
            for row, side in zip(self._objective_rows, (corner - model.offset).tolist(), strict=True):
                scip.chgRhs(row, min(side, scip.infinity()))
            costs = weights.astype(np.float64) @ model.costs
            costs = costs * (1.0 if exact else LARGEST_COST / (np.abs(costs).max() or 1))
            scip.setObjective(self._sum(enumerate(costs.tolist())))
            scip.setParam("limits/totalnodes", nodes)
            if start is not None:
                hint = scip.createSol()
                for j in start.nonzero()[0]:
                    scip.setSolVal(hint, self._x[j], float(start[j]))
                scip.addSol(hint)
            if not self._solver.solve(budget, lambda: self._solver.proof_work(*self._sizes)):
                raise RuntimeError
            solutions = [
                [scip.getSolVal(found, x) for x in self._x] for found in scip.getSols()[:KEPT_SOLUTIONS]
            ]
            self._charge(budget.clock, exact)
            proven = scip.getStatus() == ("optimal" if solutions else "infeasible")
        except Exception:  # PySCIPOpt raises plain Exception for a solver error
            budget.clock.charge(prices.FAILED_MIP)
            solutions, proven = [], False
        return Answer(np.rint(solutions).astype(np.int64).reshape(len(solutions), model.n), proven)

    def close(self) -> None:
        self._solver.close()

    def _charge(self, clock: Clock, exact: bool) -> None:
        searched, pivots = self._solver.counts()
        if exact or self._is_priced_as_proof:
            clock.charge(prices.MIP_PROOF, self._model.n, self._sizes[1])
            clock.charge(prices.ELSEWHERE, self._solver.proof_work(*self._sizes))
        else:
            clock.charge(prices.MIP, self._size, searched)
            clock.charge(prices.MIP_PIVOTS, pivots, pivots * self._size)

    def _sum(self, terms: Any) -> Any:
        return pyscipopt.quicksum(value * self._x[j] for j, value in terms if value)


class ScipBoxes:
    """A quick MIP as a back end."""

    def __init__(self, model: Model, clock: Clock) -> None:
        self._mip, self._clock, self.is_lost = Mip(model, quick=True), clock, False

    def ask(self, question: Question) -> Answer:
        budget = Budget(self._clock, question.work, question.seconds)
        self._mip.set_effort(question.is_retry, question.seed)
        answer = self._mip.minimise(question.weights, question.corner.astype(np.float64), budget, exact=True)
        self.is_lost = self._mip.is_lost
        return answer

    def close(self) -> None:
        self._mip.close()
