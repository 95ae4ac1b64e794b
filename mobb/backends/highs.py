"""The one place in the search that asks HiGHS (Huangfu and Hall 2018). Callers verify every solution."""

from typing import Any

import numpy as np

from mobb.backends.questions import Answer, Question, float_rows
from mobb.backends.waiting import Solve
from mobb.core import prices
from mobb.core.clock import Budget, Clock
from mobb.core.model import Model

KEPT_SOLUTIONS = 10  # of each call
FIRST_NODE_WORK, ROOT_NODES = 2000.0, 50  # a guess; and as how many nodes the root counts
_OPTIONS = {
    "output_flag": False,
    "threads": 1,
    "mip_rel_gap": 0.0,
    "mip_abs_gap": 0.25,  # the objective is whole
    "mip_improving_solution_save": True,
}


class Highs:
    """The model with one more row for each objective."""

    def __init__(self, model: Model, clock: Clock) -> None:
        import highspy

        self._model, self._clock, self._statuses = model, clock, highspy.HighsModelStatus
        self._highs, self._is_lost = highspy.Highs(), False
        self._columns, (matrix, lower, upper) = np.arange(model.n, dtype=np.int32), float_rows(model)
        for name, value in _OPTIONS.items():
            self._highs.setOptionValue(name, value)
        self._highs.addVars(model.n, model.lower * 1.0, model.upper * 1.0)
        self._highs.changeColsIntegrality(model.n, self._columns, np.ones(model.n, np.uint8))
        self._highs.addRows(
            len(lower), lower, upper, matrix.nnz, matrix.indptr[:-1], matrix.indices, matrix.data
        )
        self._highs.cbMipInterrupt.subscribe(self._look)
        self._budget, self._is_stopped = Budget(clock), False  # of the call under way
        self._node_work = FIRST_NODE_WORK

    def ask(self, question: Question) -> Answer:
        model, highs, clock = self._model, self._highs, self._clock
        none = Answer(np.zeros((0, model.n), np.int64), False)
        if self._is_lost:
            return none
        self._pose(question)
        call = Solve(highs.run, clock, lambda: setattr(self, "_is_stopped", True))
        self._is_lost = call.is_lost
        clock.charge(prices.HIGHS_CALL, model.n, model.entries)
        if call.value is None:
            return none
        info, status = highs.getInfo(), highs.getModelStatus()
        self._charge(max(info.mip_node_count, 0), max(info.simplex_iteration_count, 0))
        if info.primal_solution_status != 2:  # it has no solution
            return none._replace(proven=status == self._statuses.kInfeasible)
        earlier = [each.col_value for each in highs.getSavedMipSolutions()[-KEPT_SOLUTIONS:][::-1]]
        found = [highs.getSolution().col_value, *(each for each in earlier if len(each) == model.n)]
        return Answer(np.rint(found).astype(np.int64), status == self._statuses.kOptimal)

    def close(self) -> None:
        """Its callback and HiGHS keep each other alive."""
        if not self._is_lost:
            self._highs.cbMipInterrupt.clear()
            self._highs.clear()

    def _pose(self, question: Question) -> None:
        model, highs = self._model, self._highs
        highs.clearSolver()
        for k, side in enumerate((question.corner - model.offset).tolist()):
            highs.changeRowBounds(k, -np.inf, side)
        highs.changeColsCost(model.n, self._columns, question.weights * 1.0 @ model.costs)
        if question.start is not None:
            highs.setSolution(model.n, self._columns, question.start * 1.0)
        highs.setOptionValue("random_seed", question.seed % 2**31)
        highs.setOptionValue("mip_max_nodes", int(min(1 + max(question.work, 0) / self._node_work, 2**30)))
        self._budget, self._is_stopped = Budget(self._clock, seconds=question.seconds), False
        highs.setOptionValue("time_limit", highs.getRunTime() + max(self._budget.seconds, 0.0))

    def _look(self, event: Any) -> None:
        event.interrupt(self._is_stopped or self._budget.seconds <= 0)

    def _charge(self, nodes: int, pivots: int) -> None:
        """Only nodes can be limited within a call, so we learn what one costs."""
        sizes = nodes, pivots, pivots * self._model.entries
        self._clock.charge(prices.HIGHS_SEARCH, *sizes)
        if nodes > 1:
            self._node_work = prices.HIGHS_SEARCH.of(*sizes) / (nodes + ROOT_NODES)
