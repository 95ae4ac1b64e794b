"""A subsolver that puts questions to a MIP solver. They are drawn first, so they can run in any thread."""

from functools import partial
from typing import Any, NamedTuple

from mobb.backends.mixed.oracle import MixedOracle, Question
from mobb.bounds.mixed.fences import fence
from mobb.core import prices
from mobb.core.clock import SideClock
from mobb.front.report import Asked, Report
from mobb.subsolvers.interface import Outcome, Role, Subsolver, Task
from mobb.subsolvers.mixed.survey import Survey

LEAST_LOOKS = 15  # of a solver at its root: what an easy question costs


class Memo(NamedTuple):
    oracle: MixedOracle
    subject: Any


class Asking(Subsolver):
    role = Role.PROVES

    def __init__(self, name: str, survey: Survey, solver: str) -> None:
        self.name, self._survey, self._solver = name, survey, solver
        self._made, self._idle, matrix = (
            list[MixedOracle](),
            list[MixedOracle](),
            survey.root.relaxation.matrix,
        )
        self._easy_work = LEAST_LOOKS * prices.MIXED_ROOT_LOOK.of(
            matrix.shape[0], matrix.nnz, survey.root.model.n
        )
        if survey.root.lp.is_linked:  # a MIP solver has no such start, and takes a dense pivot for each row
            rows = matrix.shape[0]
            self._easy_work += prices.HIGHS_PIVOTS.of(rows, rows * rows, rows * matrix.nnz)

    @property
    def _busy(self) -> int:
        return len(self._made) - len(self._idle)

    def _ask(self, question: Question, subject: Any) -> Task:
        if not self._idle:
            self._made.append(
                MixedOracle(self._survey.scaled, self._solver, SideClock(self._survey.root.clock))
            )
            self._idle.append(self._made[-1])
        oracle = self._idle.pop()
        return Task(
            partial(_report, oracle, question, self.role is Role.LEADS),
            oracle.clock,
            memo=Memo(oracle, subject),
        )

    def absorb(self, outcome: Outcome) -> None:
        self._idle.append(outcome.task.memo.oracle)

    def close(self) -> None:
        for oracle in self._made:
            oracle.close()


def _report(oracle: MixedOracle, question: Question, is_of_an_end: bool) -> Report:
    before, (solution, bound, caps, is_settled) = oracle.clock.work, oracle.ask(question)
    return Report(
        mixed=[] if solution is None else [(solution, question.weights)],
        fences=fence(question.weights, bound, caps),
        asked=[Asked(question.caps, oracle.clock.work - before, is_settled)],
        is_of_an_end=is_of_an_end,
    )
