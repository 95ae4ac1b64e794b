"""One call for all zones: ask for any solution that beats every known point somewhere.

What the solver learns then serves every zone. It is the last step of P-minimal search (Soh, Banbara,
Tamura and Le Berre 2017), and pays when the front is complete and only the proof is left.
"""

from contextlib import closing
from functools import partial

import numpy as np

from mobb.backends.oracle import Oracle, is_believed
from mobb.backends.questions import Question
from mobb.core.arrays import Ints
from mobb.front.front import Front
from mobb.front.report import Report
from mobb.subsolvers.engines.board import Board
from mobb.subsolvers.engines.boxes import LEAST_QUESTION, RETRY
from mobb.subsolvers.engines.pace import FEWEST_PROOFS
from mobb.subsolvers.interface import Outcome, Outlook, Role, Subsolver, Task, Turn

SOLVER = "clauses"
QUIET_PROOFS = 3  # it waits until this many boxes have brought no new point
ODDS = 0.05
MOST_NAMED_ZONES = 2000  # with more, the question names the points alone, and covers closed zones again


class AllZones(Subsolver):
    name, role = "cp-sat all zones", Role.PROVES

    def __init__(self, board: Board) -> None:
        self._board, self._work = board, max(LEAST_QUESTION, RETRY * board.call_work)
        self._is_usable = is_believed(SOLVER, board.model)

    def outlook(self, front: Front) -> Outlook | None:
        is_quiet = len(front.context.empty) - front.boxes_at_last_find >= QUIET_PROOFS
        if not (self._is_usable and is_quiet and self._board.horizon.points_left(front) > FEWEST_PROOFS):
            return None
        work = self._work + self._board.entry(SOLVER)
        return Outlook(self._work, work, RETRY * work, ODDS, is_apart=True, is_hope=True)

    def task(self, front: Front, turn: Turn) -> Task:
        corners, oracle = front.open_corners(), self._board.new_oracle()
        self._board.load(SOLVER)
        self._is_usable = False  # until this task is done
        question = Question(
            np.zeros(corners.shape[1], np.int64),
            corners.max(axis=0),
            turn.work,
            beaten=front.context.upper_set.points - front.goal_shift,
            zones=corners if len(corners) <= MOST_NAMED_ZONES else None,
            seconds=turn.seconds,
        )
        return Task(partial(_ask, oracle, question, corners), oracle.clock, memo=oracle.can_use(SOLVER))

    def absorb(self, outcome: Outcome) -> None:
        self._is_usable = outcome.task.memo
        self._work *= 1.0 if outcome.has_gained else RETRY


def _ask(oracle: Oracle, question: Question, corners: Ints) -> Report:
    with closing(oracle):
        if not oracle.can_use(SOLVER):
            return Report()
        answer = oracle.ask(SOLVER, question)
    return Report([answer.solutions], list(corners) if answer.proven and len(answer.solutions) == 0 else [])
