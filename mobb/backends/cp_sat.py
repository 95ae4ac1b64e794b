"""The one place that talks to CP-SAT (Perron and Didier, in OR-Tools). Callers verify every solution."""

import importlib
from functools import cache
from typing import Any

import numpy as np

from mobb.backends.questions import Answer, Question, no_answer
from mobb.core import prices
from mobb.core.arrays import Ints
from mobb.core.clock import Clock
from mobb.core.errors import alert
from mobb.core.model import Model
from mobb.core.waiting import Solve

FIRST_RATE, DEAREST_RATE = 1.5e6, 2e7  # work for one unit of its deterministic time
POOL = 20  # solutions that it keeps

# A call is one of many on the same model, so little time goes to presolve. Its search for rows that include
# each other gives false proofs from nine digits on.
_COMMON = (
    "num_workers:1 catch_sigint_signal:false absolute_gap_limit:0 cp_model_probing_level:0 "
    "symmetry_level:0 max_presolve_iterations:1 presolve_inclusion_work_limit:0 "
    f"fill_additional_solutions_in_response:true solution_pool_size:{POOL}"
)
SETTINGS = {
    "clauses": "linearization_level:1",
    "lp": "linearization_level:2 cut_level:0 cp_model_presolve:false",
}


@cache
def library() -> Any:
    """OR-Tools' own bindings, or None. Its modelling layer would import pandas, which takes twice as long."""
    try:
        bindings = importlib.import_module("ortools.sat.python.cp_model_helper")
        bindings.SolveWrapper().set_parameters(bindings.SatParameters())
    except Exception as error:  # a broken install raises more than ImportError
        alert(f"CP-SAT cannot be loaded ({error}); going on with SCIP, which is slower on some models")
        return None
    return bindings


def call_sizes(model: Model) -> tuple[int, int, int]:
    """What the price of a call depends on."""
    return model.n, model.m, model.entries


class CpSat:
    """A model, to be asked many questions."""

    is_lost = False  # each call has a solver of its own

    def __init__(self, model: Model, clock: Clock) -> None:
        self._model, self._clock = model, clock
        self._floor, self._ceiling = model.objective_box()
        self._rate = dict.fromkeys(SETTINGS, FIRST_RATE)
        self._build()

    def ask(self, question: Question) -> Answer:
        setting, clock = "lp" if question.with_lp else "clauses", self._clock
        if (question.corner < self._floor).any():
            return no_answer(self._model, True)
        limits = parameters(f"{self._settings(question)} random_seed:{question.seed}")
        limits.max_deterministic_time = question.work / self._rate[setting]
        limits.max_time_in_seconds = question.seconds
        response = solve(self._posed(question), limits, clock)
        clock.charge(prices.CP_SAT_CALL, *self._sizes)
        if limits.cp_model_presolve:
            clock.charge(prices.CP_SAT_PRESOLVE, self._sizes[2], self._wide)
        if response is None:
            return no_answer(self._model)
        self._charge(response, setting, clock)
        status, n = response.status.name, self._sizes[0]
        if status not in ("OPTIMAL", "FEASIBLE"):
            return no_answer(self._model, status == "INFEASIBLE")
        found = [response.solution, *(each.values for each in response.additional_solutions)]
        return self._answer(np.array([np.fromiter(each, np.int64, n) for each in found]), status == "OPTIMAL")

    def close(self) -> None:
        """Nothing outlives a call."""

    def _charge(self, response: Any, setting: str, clock: Clock) -> None:
        """Its own measure of time misses most of the work on some models, so we learn what a unit costs."""
        before, time, pivots = clock.work, response.deterministic_time, response.num_lp_iterations
        clock.charge(prices.CP_SAT_SEARCH, time, pivots, pivots * self._sizes[2])
        steps = response.num_branches, response.num_conflicts, response.num_integer_propagations
        clock.charge(prices.CP_SAT_STEPS, *steps)
        if time > 0:
            self._rate[setting] = min((clock.work - before) / time, DEAREST_RATE)

    def _settings(self, question: Question) -> str:
        return SETTINGS["lp" if question.with_lp else "clauses"]

    def _least(self, k: int) -> int:
        return int(self._floor[k] - self._offset[k])

    def _answer(self, found: Ints, is_optimal: bool) -> Answer:
        return Answer(found, is_optimal)

    def _build(self) -> None:
        model, self._base = self._model, library().CpModelProto()
        self._costs, self._offset = model.costs, model.offset
        self._sizes, self._wide = call_sizes(model), (model.upper - model.lower > 1).sum()
        self._clock.charge(prices.CP_SAT_BUILD, model.m, model.n + len(model.row_value))
        for domain in zip(model.lower.tolist(), model.upper.tolist(), strict=True):
            self._base.variables.add().domain.extend(domain)
        least, greatest = model.activity_range(model.lower, model.upper)
        lower, upper = (
            np.maximum(model.row_lower, least).tolist(),
            np.minimum(model.row_upper, greatest).tolist(),
        )
        columns, values, start = model.row_column.tolist(), model.row_value.tolist(), model.row_start.tolist()
        for i, sides in enumerate(zip(lower, upper, strict=True)):
            row = self._base.constraints.add().linear
            row.vars.extend(columns[start[i] : start[i + 1]])
            row.coeffs.extend(values[start[i] : start[i + 1]])
            row.domain.extend(sides if sides[0] <= sides[1] else ())

    def _posed(self, question: Question) -> Any:
        posed = library().CpModelProto()
        posed.copy_from(self._base)
        corner = np.minimum(question.corner, self._ceiling)
        for k in (corner < self._ceiling).nonzero()[0].tolist():
            row = posed.constraints.add().linear
            _fill(row, self._costs[k])
            row.domain.extend([self._least(k), int(corner[k] - self._offset[k])])
        if question.weights.any():
            _fill(posed.objective, question.weights @ self._costs)
        if question.start is not None:
            posed.clear_solution_hint()
            posed.solution_hint.vars.extend(range(len(question.start)))
            posed.solution_hint.values.extend(question.start.tolist())
        return posed


def _fill(expression: Any, coefficients: Ints) -> None:
    used = coefficients.nonzero()[0]
    expression.vars.extend(used.tolist())
    expression.coeffs.extend(coefficients[used].tolist())


def parameters(text: str) -> Any:
    made = library().SatParameters()
    made.merge_text_format(f"{_COMMON} {text}")
    return made


def solve(posed: Any, limits: Any, clock: Clock) -> Any:
    """The response, or None after an error."""
    solver = library().SolveWrapper()
    solver.set_parameters(limits)
    return Solve(lambda: solver.solve(posed), clock, solver.stop_search).value
