"""Put a question to a back end, and believe only an answer that stands up to checking."""

from collections.abc import Callable
from functools import cache, partial

import numpy as np

from mobb.backends import cp_sat
from mobb.backends.gurobi import Gurobi
from mobb.backends.highs import Highs
from mobb.backends.learning.descent import Descent, PlaneSource
from mobb.backends.mip import ScipBoxes
from mobb.backends.native import Native, NativeCpSat
from mobb.backends.questions import Answer, Backend, Question, no_answer
from mobb.core.arrays import Ints
from mobb.core.clock import Clock
from mobb.core.model import Model
from mobb.problem.native.model import NativeModel

# The other solvers are the keys of `cp_sat.SETTINGS`.
LEARNING, SCIP, HIGHS, GUROBI = "learning", "scip", "highs", "gurobi"
IN_FLOATS: dict[str, Callable[[Model, Clock], Backend]] = {SCIP: ScipBoxes, HIGHS: Highs, GUROBI: Gurobi}

# How far proofs are believed, as benchmarks/engines.py tests it: the most for a coefficient or a bound, and
# for a coefficient times its variable's bound.
BELIEVED = {
    LEARNING: (np.inf, np.inf),  # it computes in integers alone
    SCIP: (1e5, 1e10),
    HIGHS: (1e5, 1e7),
    GUROBI: (1e4, 1e6),
    **dict.fromkeys(cp_sat.SETTINGS, (1e14, 1e14)),
}
FLOAT_OBJECTIVE = 1e7  # of one objective's size; beyond it, only emptiness is believed, and no optimum
FLOAT_COSTS, CP_SAT_OBJECTIVE = 1e8, 2.0**52  # the most for a weighted cost, and for a weighted objective


def is_believed(solver: str, model: Model, native: NativeModel | None = None) -> bool:
    """On its own constraints CP-SAT is tested with domains of any width. Others need their linear form."""
    if native is not None and (solver in cp_sat.SETTINGS or not native.is_exact):
        return solver in cp_sat.SETTINGS
    arrays, (number, term) = (model.costs, model.row_value, model.lower, model.upper), BELIEVED[solver]
    return bool(
        max(np.abs(array).max(initial=0) for array in arrays) <= number and model.largest_term <= term
    )


def takes(solver: str, model: Model, weights: np.ndarray) -> bool:
    """Whether the solver can tell apart all values of this weighted sum."""
    if solver in IN_FLOATS:
        return bool(np.abs(weights @ model.costs).max(initial=0) <= FLOAT_COSTS)
    if solver == LEARNING:
        return np.count_nonzero(weights) == 1
    return bool(weights @ model.reach < CP_SAT_OBJECTIVE)


class Oracle:
    """Keeps each solver's form of the model from one question to the next."""

    def __init__(
        self, model: Model, clock: Clock, plane_at: PlaneSource | None = None, native: Native | None = None
    ) -> None:
        self.model, self.clock, self.floor = model, clock, model.objective_box()[0]
        self._makers: dict[str, Callable[[Model, Clock], Backend]] = {
            **IN_FLOATS,
            LEARNING: lambda model, clock: Descent(model, clock, plane_at),
            **dict.fromkeys(cp_sat.SETTINGS, partial(NativeCpSat, native=native) if native else cp_sat.CpSat),
        }
        self._backends: dict[str, Backend] = {}
        self._is_believed = cache(partial(is_believed, model=model, native=native and native.stated))

    def can_use(self, solver: str) -> bool:
        """Whether it is there, and believed on this model. This loads CP-SAT."""
        if solver in self._backends and self._backends[solver].is_lost:
            return False
        return self._is_believed(solver) and (solver not in cp_sat.SETTINGS or cp_sat.library() is not None)

    def backend(self, solver: str) -> Backend:
        if solver not in self._backends:
            self._backends[solver] = self._makers[solver](self.model, self.clock)
        return self._backends[solver]

    def ask(self, solver: str, question: Question) -> Answer:
        if self.backend(solver).is_lost:
            return no_answer(self.model)
        solutions, proven, empty = self._backends[solver].ask(question._replace(with_lp=solver == "lp"))
        if solver in IN_FLOATS and len(solutions):
            proven &= self.model.reach[question.weights.argmax()] <= FLOAT_OBJECTIVE
        feasible, points = self.model.evaluate(solutions)
        proven = proven and self._is_believed(solver) and _is_consistent(question, feasible, points)
        return Answer(solutions[feasible], bool(proven), empty if proven else None)

    def close(self) -> None:
        for backend in self._backends.values():
            backend.close()


def _is_consistent(question: Question, feasible: np.ndarray, points: Ints) -> bool:
    """A solution that is claimed to be optimal must be feasible, in the box and no worse than the others."""
    if len(points) == 0:
        return True
    valid = feasible & (points <= question.corner).all(axis=1)
    values = points.astype(object) @ question.weights.astype(object)
    return bool(valid[0] and values[0] == values[valid].min())
