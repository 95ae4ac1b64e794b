"""CP-SAT's own first solution, which follows the user's hints and strategy."""

from functools import partial

import numpy as np

from mobb.backends.native import NativeCpSat
from mobb.backends.questions import Question
from mobb.core.arrays import Ints
from mobb.core.model import INFINITY
from mobb.front.front import Front
from mobb.front.report import Report
from mobb.subsolvers.engines.board import Board
from mobb.subsolvers.first_point import GROWTH, SOLVER_TURN
from mobb.subsolvers.interface import Outcome, Outlook, Role, Subsolver, Task, Turn

END_CALLS = 3  # an end may take as long as so many easy questions


class Opening(Subsolver):
    """Its first try comes before all else."""

    name, role = "first point", Role.LEADS

    def __init__(self, board: Board, is_first: bool) -> None:
        self._board, self._is_first, self._tries, self._is_done = board, is_first, int(not is_first), False
        self.role = Role.LEADS if is_first else Role.OPENS

    def outlook(self, front: Front) -> Outlook | None:
        work = SOLVER_TURN * GROWTH ** min(self._tries / 2, 15)
        is_needless = front.is_finished or (front.context.upper_set.added and not self._is_first)
        return None if self._is_done or is_needless else Outlook(work, work, work)

    def task(self, front: Front, turn: Turn) -> Task:
        return Task(partial(self._ask, front, turn.work))

    def absorb(self, outcome: Outcome) -> None:
        self._tries, self._is_done = self._tries + 1, self._is_first or bool(outcome.report.empty)

    def _ask(self, front: Front, work: float) -> Report:
        board = self._board
        assert board.native is not None
        solver = NativeCpSat(board.model, front.context.clock, board.native)
        solutions, proven, _ = solver.any_solution(self._tries, work)
        if len(solutions) == 0:
            return Report(empty=[np.full(board.model.p, INFINITY)] * proven)
        return Report([self._with_ends(front, solver, solutions) if front.passes.target else solutions])

    def _with_ends(self, front: Front, solver: NativeCpSat, solutions: Ints) -> Ints:
        """A gap's first pass needs a measure of the ranges, and a relaxation gives a poor one."""
        root, model = front.context.root, self._board.model
        for weights in np.eye(model.p, dtype=np.int64):
            question = Question(weights, np.full(model.p, INFINITY), END_CALLS * self._board.call_work)
            solutions = np.vstack([solutions, solver.ask(question).solutions[:1]])
        root.scale = np.maximum(root.scale, np.ptp(model.evaluate(solutions[-model.p :])[1], axis=0))
        return solutions
