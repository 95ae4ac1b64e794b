"""The one place in the search that asks HiGHS (Huangfu and Hall 2018). Callers verify every solution."""

from typing import Any

import numpy as np

from mobb.backends.questions import KEPT_SOLUTIONS, Answer, Question, float_rows, no_answer
from mobb.core import prices
from mobb.core.clock import Budget, Clock
from mobb.core.model import Model
from mobb.core.waiting import Solve

ROOT_LOOKS = 60  # of a call, about, come before it branches
OPTIONS = {
    "output_flag": False,
    "threads": 1,
    "mip_rel_gap": 0.0,
    "mip_abs_gap": 0.25,  # the objective is whole
    "mip_improving_solution_save": True,
    # Its presolve can run for seconds with no look at us. The rest seldom pays on one question of many.
    "presolve": "off",
    "mip_detect_symmetry": False,
    "mip_heuristic_run_feasibility_jump": False,
    "mip_heuristic_run_root_reduced_cost": False,
    "mip_heuristic_run_rins": False,
    "mip_heuristic_run_rens": False,
}


class Highs:
    """The model with one more row for each objective."""

    def __init__(self, model: Model, clock: Clock) -> None:
        import highspy

        self._model, self._clock, self._statuses = model, clock, highspy.HighsModelStatus
        self._highs, self.is_lost = highspy.Highs(), False
        self._columns, (matrix, lower, upper) = np.arange(model.n, dtype=np.int32), float_rows(model)
        for name, value in OPTIONS.items():
            self._highs.setOptionValue(name, value)
        self._highs.addVars(model.n, model.lower * 1.0, model.upper * 1.0)
        self._highs.changeColsIntegrality(model.n, self._columns, np.ones(model.n, np.uint8))
        self._highs.addRows(
            len(lower), lower, upper, matrix.nnz, matrix.indptr[:-1], matrix.indices, matrix.data
        )
        self._highs.cbMipInterrupt.subscribe(self._look)
        self._budget, self._is_stopped = Budget(clock), False  # of the call under way
        self._entries, self._looks = model.entries, 0

    def ask(self, question: Question) -> Answer:
        model, highs, clock = self._model, self._highs, self._clock
        self._pose(question)
        call = Solve(highs.run, clock, lambda: setattr(self, "_is_stopped", True))
        self.is_lost = call.is_lost
        clock.charge(prices.ELSEWHERE, self._work_of_looks)
        if call.value is None:
            return no_answer(model)
        info, status = highs.getInfo(), highs.getModelStatus()
        clock.charge(prices.HIGHS_CALL, max(info.simplex_iteration_count, 0))
        if info.primal_solution_status != 2:  # it has no solution
            return no_answer(model, status == self._statuses.kInfeasible)
        earlier = [each.col_value for each in highs.getSavedMipSolutions()[-KEPT_SOLUTIONS:][::-1]]
        found = [highs.getSolution().col_value, *(each for each in earlier if len(each) == model.n)]
        return Answer(np.rint(found).astype(np.int64), status == self._statuses.kOptimal)

    def close(self) -> None:
        """Its callback and HiGHS keep each other alive."""
        if not self.is_lost:
            self._highs.cbMipInterrupt.clear()
            self._highs.clear()

    def _pose(self, question: Question) -> None:
        model, highs = self._model, self._highs
        highs.clearSolver()
        self._looks = 0
        for k, side in enumerate((question.corner - model.offset).tolist()):
            highs.changeRowBounds(k, -np.inf, side)
        highs.changeColsCost(model.n, self._columns, question.weights * 1.0 @ model.costs)
        if question.start is not None:
            highs.setSolution(model.n, self._columns, question.start * 1.0)
        highs.setOptionValue("random_seed", question.seed % 2**31)
        self._budget, self._is_stopped = Budget(self._clock, question.work, question.seconds), False
        highs.setOptionValue("time_limit", max(self._budget.seconds, 0.0))

    @property
    def _work_of_looks(self) -> float:
        """They are its only sign of work within a call, and they come at the same steps in every run."""
        early = min(self._looks, ROOT_LOOKS) * prices.HIGHS_ROOT_LOOK.of(self._model.m)
        return early + self._looks * prices.HIGHS_LOOK.of(self._entries)

    def _look(self, event: Any) -> None:
        self._looks += 1
        budget = self._budget
        event.interrupt(self._is_stopped or budget.seconds <= 0 or self._work_of_looks > budget.work)
