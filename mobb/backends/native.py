"""CP-SAT on a model's own constraints. Each solution is checked against those by our code."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from mobb.backends import cp_sat
from mobb.backends.questions import Answer, Question
from mobb.core import prices
from mobb.core.arrays import Ints
from mobb.core.clock import Budget, Clock
from mobb.core.model import Model
from mobb.problem.native.model import NativeModel
from mobb.problem.native.proto import add_row
from mobb.problem.native.rules import UNLIMITED, Apart, Cumulative, Routes
from mobb.problem.native.sums import Sum

# Its presolve has given false proofs on domains with holes and on routes, so only a heuristic may have it.
PROVING = "cp_model_presolve:false use_sat_inprocessing:false"
BOX_SETTINGS = {False: "linearization_level:1", True: "linearization_level:2 cut_level:0"}  # by `with_lp`
FIRST_SETTINGS = (f"{PROVING} linearization_level:0", "linearization_level:0", PROVING, "")  # tried in turn
SEARCH_STYLES = (
    "linearization_level:0",
    "linearization_level:1",
    "linearization_level:0 optimize_with_core:true",
)
# Its own neighbourhoods, which share one thorough presolve of the whole model
OWN_SEARCH = "interleave_search:true use_lns_only:true cp_model_probing_level:2 max_presolve_iterations:3"
WIDE_PRICE = 0.1  # of a wide variable in presolve, beside one among big Ms
SEARCHING = "use_sat_inprocessing:false solution_pool_size:5"


class Native(NamedTuple):
    """The constraints behind a solver's model, which has the `columns` of the `whole` linear one."""

    stated: NativeModel
    whole: Model
    columns: Ints
    fixed: Ints  # a whole solution, right outside `columns`

    def own_values(self, solution: Ints) -> Ints:
        """Those of the native variables, from a solution of the solver's model."""
        whole = self.fixed.copy()
        whole[self.columns] = solution
        return whole[: self.stated.n]


class Neighbourhood(NamedTuple):
    """What is kept of a solution."""

    held: Ints  # variables that keep their values
    orders: Sequence[Sum]  # each stays at or below 0


class NativeCpSat(cp_sat.CpSat):
    def __init__(self, model: Model, clock: Clock, native: Native) -> None:
        self._native = native
        super().__init__(model, clock)
        if native.stated.has(Apart | Cumulative):  # its own measure of time misses most of their work
            self._rate = dict.fromkeys(self._rate, cp_sat.DEAREST_RATE)

    def ask(self, question: Question) -> Answer:
        """Where the weights leave ties, a second call breaks them: a wide domain allows absurd values."""
        budget = Budget(self._clock, question.work, question.seconds)
        self._text = f"{PROVING} {BOX_SETTINGS[question.with_lp]}"
        self._around: Neighbourhood | None = None
        answer, is_left_out = super().ask(question), (question.weights == 0) & self._costs.any(axis=1)
        if not (answer.proven and len(answer.solutions) and question.weights.any() and is_left_out.any()):
            return answer
        best = answer.solutions[0]
        corner = np.where(is_left_out, question.corner, self._model.evaluate(best[None])[1][0])
        rest = question._replace(weights=is_left_out * 1, corner=corner, start=best, work=max(budget.work, 0))
        return answer._replace(solutions=np.vstack([super().ask(rest).solutions[:1], answer.solutions]))

    def any_solution(self, attempt: int, work: float) -> Answer:
        """The first attempt follows the user's own strategy, if there is one."""
        follows = attempt == 0 and len(self._base.search_strategy) > 0
        self._text = (
            FIRST_SETTINGS[attempt % len(FIRST_SETTINGS)] + " search_branching:FIXED_SEARCH" * follows
        )
        self._around = None
        answer = super().ask(Question(0 * self._floor, self._ceiling, work, attempt))
        return answer._replace(proven=answer.proven and PROVING in self._text)

    def search(self, question: Question, around: Neighbourhood, style: str) -> Answer:
        """In a neighbourhood of the question's start, in one of the styles. Its `proven` is only a guide."""
        self._text = f"{style} {SEARCHING}"
        self._around = around
        return super().ask(question)

    def _build(self) -> None:
        stated, whole = self._native[:2]
        self._base, n = stated.posed.copy(), stated.n
        self._costs, self._offset = whole.costs[:, :n], whole.offset
        self._sizes, self._wide = stated.sizes, WIDE_PRICE * (stated.upper - stated.lower > 1).sum()
        for j in ((whole.lower[:n] > stated.lower) | (whole.upper[:n] < stated.upper)).nonzero()[0].tolist():
            _narrow(self._base, j, int(whole.lower[j]), int(whole.upper[j]))

    def _settings(self, question: Question) -> str:
        return self._text

    def _least(self, k: int) -> int:
        """A lower side that the rows imply would only slow it down."""
        return -UNLIMITED

    def _posed(self, question: Question) -> Any:
        start = None if question.start is None else self._native.own_values(question.start)
        posed = super()._posed(question._replace(start=start))
        if self._around is not None and start is not None:
            stated, held = self._native.stated, self._around.held
            is_binary = (stated.lower[held] >= 0) & (stated.upper[held] <= 1)
            literals = np.where(start[held], held, -1 - held)[is_binary]
            posed.constraints.add().bool_and.literals.extend(literals.tolist())
            for j, value in zip(held[~is_binary].tolist(), start[held[~is_binary]].tolist(), strict=True):
                _narrow(posed, j, value, value)
            for each in self._around.orders:
                add_row(posed, each, -UNLIMITED, 0)
        return posed

    def _answer(self, found: Ints, is_optimal: bool) -> Answer:
        stated, _, columns, fixed = self._native
        self._clock.charge(prices.NATIVE_CHECK, len(found) * stated.entries)
        whole = found if stated.completed is None else stated.completed(found)
        holds = stated.accepts(found) & np.delete(whole == fixed, columns, axis=1).all(axis=1)
        return Answer(np.ascontiguousarray(whole[holds][:, columns]), is_optimal and bool(holds[0]))


def suits_own_search(stated: NativeModel) -> bool:
    """Its neighbourhoods of routes can abort the process, and ours keep a schedule's order."""
    return not stated.has(Routes | Apart | Cumulative)


def has_no_solution(stated: NativeModel, clock: Clock) -> bool | None:
    """None if that is not decided."""
    response = cp_sat.solve(stated.posed.value, cp_sat.parameters(PROVING), clock)
    status = "" if response is None else response.status.name
    if status in ("OPTIMAL", "FEASIBLE"):
        return False if stated.accepts(np.array([list(response.solution)], np.int64))[0] else None
    return True if status == "INFEASIBLE" else None


def _narrow(proto: Any, j: int, least: int, most: int) -> None:
    domain = proto.variables[j].domain
    sides = list(domain)
    parts = [(max(a, least), min(b, most)) for a, b in zip(sides[::2], sides[1::2], strict=True)]
    if kept := [side for a, b in parts if a <= b for side in (a, b)]:
        domain.clear()
        domain.extend(kept)
    else:  # CP-SAT takes no empty domain
        add_row(proto, Sum({}), 1, 1)
