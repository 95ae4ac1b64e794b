"""The one place that asks Gurobi, for those who own it and name it. Callers verify every solution."""

import importlib
from contextlib import suppress
from typing import Any

import numpy as np

from mobb.backends.questions import KEPT_SOLUTIONS, Answer, Question, float_rows, no_answer
from mobb.core import prices
from mobb.core.clock import Budget, Clock
from mobb.core.errors import ModelError
from mobb.core.model import Model
from mobb.core.waiting import Solve

_PARAMETERS = {"OutputFlag": 0, "Threads": 1, "MIPGap": 0, "MIPGapAbs": 0.25}


def library() -> Any:
    try:
        return importlib.import_module("gurobipy")
    except ImportError:
        raise ImportError(
            "solver='gurobi' needs gurobipy and a licence for it: pip install gurobipy"
        ) from None


def require_licence(model: Model) -> None:
    """Raises ModelError with Gurobi's own words if it will not solve a model of this size."""
    gurobipy = library()
    try:
        with gurobipy.Env(params=_PARAMETERS) as environment, gurobipy.Model(env=environment) as blank:
            first = blank.addMVar(max(model.n, 1))[:1]
            blank.addMConstr(np.ones((model.m + model.p, 1)), first, ">", np.zeros(model.m + model.p))
            blank.optimize()
    except gurobipy.GurobiError as error:
        raise ModelError(f"Gurobi will not solve this model: {error}") from None


class Gurobi:
    """The model with one more row for each objective."""

    def __init__(self, model: Model, clock: Clock) -> None:
        self._model, self._clock, self._library, self.is_lost = model, clock, library(), False
        self._environment = self._library.Env(params=_PARAMETERS)
        self._gurobi = gurobi = self._library.Model(env=self._environment)
        self._x, (matrix, lower, upper) = (
            gurobi.addMVar(model.n, model.lower, model.upper, vtype="I"),
            float_rows(model),
        )
        self._limits = gurobi.addMConstr(matrix[: model.p], self._x, "<", np.zeros(model.p))
        is_equation = lower == upper
        for relation, sides, which in (
            ("=", lower, is_equation),
            (">", lower, ~is_equation),
            ("<", upper, ~is_equation),
        ):
            kept = which & np.isfinite(sides)
            gurobi.addMConstr(matrix[kept], self._x, relation, sides[kept])

    def ask(self, question: Question) -> Answer:
        model, gurobi, clock, codes = self._model, self._gurobi, self._clock, self._library.GRB
        gurobi.reset(1)
        self._limits.RHS, self._x.Obj = (
            (question.corner - model.offset) * 1.0,
            question.weights * 1.0 @ model.costs,
        )
        if question.start is not None:
            self._x.Start = question.start * 1.0
        gurobi.Params.Seed, gurobi.Params.WorkLimit = (
            question.seed % 10**9,
            max(question.work, 0) / prices.GUROBI_SEARCH.first,
        )
        gurobi.Params.TimeLimit = max(Budget(clock, seconds=question.seconds).seconds, 0.0)
        call = Solve(lambda: gurobi.optimize() or True, clock, gurobi.terminate)
        self.is_lost = call.is_lost
        clock.charge(prices.GUROBI_CALL, model.n, model.entries)
        if call.value is None:
            return no_answer(model)
        clock.charge(prices.GUROBI_SEARCH, gurobi.Work)
        if gurobi.SolCount == 0:  # every variable has bounds, so it cannot be unbounded
            return no_answer(model, gurobi.Status in (codes.INFEASIBLE, codes.INF_OR_UNBD))
        found = []
        for place in range(min(gurobi.SolCount, KEPT_SOLUTIONS)):
            gurobi.Params.SolutionNumber = place
            found.append(self._x.Xn)
        return Answer(np.rint(found).astype(np.int64), gurobi.Status == codes.OPTIMAL)

    def close(self) -> None:
        """This hands back a shared licence."""
        if not self.is_lost:
            with suppress(self._library.GurobiError):
                self._gurobi.dispose()
                self._environment.dispose()
