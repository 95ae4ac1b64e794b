"""Put a question to CP-SAT or SCIP, and believe only an answer that stands up to checking."""

from functools import cached_property
from typing import NamedTuple

import numpy as np

from mobb.bounds.solvers import cp_sat
from mobb.bounds.solvers.mip import Mip
from mobb.bounds.solvers.questions import Answer, Question
from mobb.core.arrays import Ints
from mobb.core.clock import Budget, Clock
from mobb.core.model import Model

SCIP = "scip"  # the other solvers are the keys of `cp_sat.SETTINGS`
SCIP_NUMBERS = 1e5  # with a coefficient or bound beyond this, SCIP's tolerance of 1e-6 nears one unit
CP_SAT_TERMS = 1e14  # of a coefficient times its variable's bound: as far as benchmarks/engines.py tests it
SCIP_OBJECTIVE = 1e7  # of one objective's size; beyond it, SCIP is believed on emptiness but not on optima
SCIP_COSTS, CP_SAT_OBJECTIVE = 1e8, 2.0**52  # the most for a weighted cost, and for a weighted objective


class Oracle:
    """Keeps each solver's form of the model from one question to the next."""

    def __init__(self, model: Model, clock: Clock) -> None:
        self.model, self._clock = model, clock
        self.floor = model.objective_box()[0]
        arrays = model.costs, model.row_value, model.lower, model.upper
        largest = max(np.abs(array).max(initial=0) for array in arrays)
        self._is_believed = dict.fromkeys(cp_sat.SETTINGS, model.largest_term <= CP_SAT_TERMS)
        self._is_believed[SCIP] = bool(largest <= SCIP_NUMBERS)

    def can_use(self, solver: str) -> bool:
        """Whether it is there, and believed on this model. This loads CP-SAT."""
        return self._is_believed[solver] and (solver == SCIP or cp_sat.library() is not None)

    def takes(self, solver: str, weights: np.ndarray) -> bool:
        """Whether the solver can tell apart all values of this weighted sum."""
        if solver == SCIP:
            return bool(np.abs(weights @ self.model.costs).max(initial=0) <= SCIP_COSTS)
        return bool(weights @ self.model.reach < CP_SAT_OBJECTIVE)

    def ask(self, solver: str, question: Question) -> Answer:
        if solver == SCIP:
            budget = Budget(self._clock, question.work, question.seconds)
            self._mip.set_effort(question.is_retry, question.seed)
            solutions, proven = self._mip.minimise(
                question.weights, question.corner.astype(np.float64), budget, exact=True
            )
            proven &= len(solutions) == 0 or self.model.reach[question.weights.argmax()] <= SCIP_OBJECTIVE
        else:
            solutions, proven = self._cp_sat.ask(question, solver, self._clock)
        proven &= self._is_believed[solver]
        feasible, points = self.model.evaluate(solutions)
        return Answer(solutions[feasible], bool(proven and _is_consistent(question, feasible, points)))

    def close(self) -> None:
        if "_mip" in vars(self):
            self._mip.close()

    @cached_property
    def _mip(self) -> Mip:
        return Mip(self.model, quick=True)

    @cached_property
    def _cp_sat(self) -> cp_sat.CpSat:
        return cp_sat.CpSat(self.model, self._clock)


def _is_consistent(question: Question, feasible: np.ndarray, points: Ints) -> bool:
    """A solution that is claimed to be optimal must be feasible, in the box and no worse than the others."""
    if len(points) == 0:
        return True
    valid = feasible & (points <= question.corner).all(axis=1)
    values = points.astype(object) @ question.weights.astype(object)
    return bool(valid[0] and values[0] == values[valid].min())


class Call(NamedTuple):
    """A question for a worker."""

    solver: str
    question: Question
    seconds: float


def answer_call(model: Model, call: Call) -> tuple[Answer, float]:
    """The answer, and its work. A solver that remembered a worker's earlier calls would not repeat a run."""
    clock = Clock(call.seconds)
    oracle = Oracle(model, clock)
    answer = oracle.ask(call.solver, call.question)
    oracle.close()
    return answer, clock.work
