"""SCIP on a mixed model."""

import numpy as np
import pyscipopt

from mobb.backends.float_mip import FloatMip
from mobb.backends.mixed.questions import Claim, Program, Task
from mobb.core import prices
from mobb.core.clock import Budget, Clock


class MixedScip:
    def __init__(self, program: Program, clock: Clock) -> None:
        self._program, self._clock, n = program, clock, program.matrix.shape[1]
        rows, whole = (program.matrix, *program.sides), np.arange(n) < program.integers
        self._mip = FloatMip(rows, program.bounds, whole, np.ones(n))
        self._model = model = self._mip.scip.model
        for choose in (model.setPresolve, model.setHeuristics):
            choose(pyscipopt.SCIP_PARAMSETTING.FAST)
        model.setParam("presolving/maxrestarts", 0)
        self._caps = [
            model.addCons(pyscipopt.ExprCons(self._mip.sum(enumerate(costs)), None, 0.0))
            for costs in program.objectives.tolist()
        ]
        clock.charge(prices.MIP_PROOF, n, program.matrix.nnz)

    @property
    def is_lost(self) -> bool:
        return self._mip.scip.is_lost

    def solve(self, task: Task) -> Claim:
        model, scip, matrix = self._model, self._mip.scip, self._program.matrix
        sizes = matrix.shape[0], matrix.nnz
        self._pose(task)

        def is_over() -> bool:
            if model.getStage() != pyscipopt.SCIP_STAGE.SOLVING:
                return False
            best = model.getPrimalbound() if model.getNSols() else np.inf
            return task.effort.is_over(scip.proof_work(*sizes), best, model.getDualbound())

        has_ended = scip.solve(Budget(self._clock, seconds=task.effort.seconds), is_over=is_over)
        self._clock.charge(prices.MIP_PROOF, matrix.shape[1], matrix.nnz)
        if not has_ended:
            return Claim()
        self._clock.charge(prices.ELSEWHERE, scip.proof_work(*sizes))
        if model.getStatus() == "infeasible":
            return Claim(None, np.inf)
        solution = (
            np.array([model.getVal(each) for each in self._mip.variables]) if model.getNSols() else None
        )
        bound = (
            model.getDualbound()
            if model.getStatus() in ("optimal", "userinterrupt", "timelimit")
            else -np.inf
        )
        is_cut_short = scip.proof_work(*sizes) > task.effort.work or model.getStatus() == "timelimit"
        return Claim(solution, bound if abs(bound) < model.infinity() else -np.inf, is_cut_short)

    def close(self) -> None:
        self._mip.close()

    def _pose(self, task: Task) -> None:
        model, variables, program = self._model, self._mip.variables, self._program
        model.freeTransform()
        for row, cap in zip(self._caps, task.caps.tolist(), strict=True):
            model.chgRhs(row, min(cap, model.infinity()))
        bounds = program.bounds[:, : program.integers] if task.narrowed is None else task.narrowed
        for variable, lowest, lower, upper in zip(variables, program.bounds[0], *bounds, strict=False):
            model.chgVarLb(variable, lowest)
            model.chgVarUb(variable, upper)
            model.chgVarLb(variable, lower)
        model.setObjective(self._mip.sum(enumerate(task.costs.tolist())))
        settings = pyscipopt.SCIP_PARAMSETTING
        model.setSeparating(settings.FAST if task.effort.cuts else settings.OFF)
        model.setParam("randomization/randomseedshift", task.effort.seed)
        if task.start is not None:
            hint = model.createSol()
            for j in task.start.nonzero()[0].tolist():
                model.setSolVal(hint, variables[j], float(task.start[j]))
            model.addSol(hint)
