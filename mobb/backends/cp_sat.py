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
        self._sizes, self._rate = call_sizes(model), dict.fromkeys(SETTINGS, FIRST_RATE)
        self._base = library().CpModelProto()
        for domain in zip(model.lower.tolist(), model.upper.tolist(), strict=True):
            self._base.variables.add().domain.extend(domain)
        self._add_rows()
        clock.charge(prices.CP_SAT_BUILD, model.m, model.n + len(model.row_value))

    def ask(self, question: Question) -> Answer:
        setting, clock = "lp" if question.with_lp else "clauses", self._clock
        if (question.corner < self._floor).any():
            return no_answer(self._model, True)
        parameters = library().SatParameters()
        parameters.merge_text_format(f"{_COMMON} {SETTINGS[setting]} random_seed:{question.seed}")
        parameters.max_deterministic_time = question.work / self._rate[setting]
        parameters.max_time_in_seconds = question.seconds
        response = _solve(self._posed(question), parameters, clock)
        clock.charge(prices.CP_SAT_CALL, *self._sizes)
        if not question.with_lp:
            clock.charge(
                prices.CP_SAT_PRESOLVE, self._sizes[2], (self._model.upper - self._model.lower > 1).sum()
            )
        if response is None:
            return no_answer(self._model)
        self._charge(response, setting, clock)
        status, n = response.status.name, self._model.n
        if status not in ("OPTIMAL", "FEASIBLE"):
            return no_answer(self._model, status == "INFEASIBLE")
        found = [response.solution, *(each.values for each in response.additional_solutions)]
        return Answer(np.array([np.fromiter(values, np.int64, n) for values in found]), status == "OPTIMAL")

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

    def _add_rows(self) -> None:
        model = self._model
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
        model, posed = self._model, library().CpModelProto()
        posed.copy_from(self._base)
        corner = np.minimum(question.corner, self._ceiling)
        for k in (corner < self._ceiling).nonzero()[0]:
            row = posed.constraints.add().linear
            _fill(row, model.costs[k])
            row.domain.extend([int(side[k] - model.offset[k]) for side in (self._floor, corner)])
        if question.weights.any():
            _fill(posed.objective, question.weights @ model.costs)
        if question.start is not None:
            posed.solution_hint.vars.extend(range(model.n))
            posed.solution_hint.values.extend(question.start.tolist())
        return posed


def _fill(expression: Any, coefficients: Ints) -> None:
    used = coefficients.nonzero()[0]
    expression.vars.extend(used.tolist())
    expression.coeffs.extend(coefficients[used].tolist())


def _solve(posed: Any, parameters: Any, clock: Clock) -> Any:
    """The response, or None after an error."""
    solver = library().SolveWrapper()
    solver.set_parameters(parameters)
    return Solve(lambda: solver.solve(posed), clock, solver.stop_search).value
