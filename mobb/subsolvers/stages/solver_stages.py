"""The stages of lpbm+ that ask a solver. Their questions are drawn first, so they can run in any thread."""

from collections import Counter
from collections.abc import Callable
from contextlib import closing
from functools import cached_property, partial
from itertools import zip_longest

import numpy as np

from mobb.backends import cp_sat
from mobb.backends.oracle import IN_FLOATS, SCIP, Oracle
from mobb.backends.questions import Question
from mobb.core.clock import Budget, Clock, SideClock, overtime
from mobb.front.front import Front
from mobb.front.gap import raise_nadir_from_bounds
from mobb.front.report import Asked, Report
from mobb.heuristics.improving.scalarisations import Scalarisations, Sum, SumSolver
from mobb.heuristics.improving.sub_mip import Neighbourhoods, SubMip, solve_sub_mip
from mobb.subsolvers.engines.board import Board
from mobb.subsolvers.engines.box_search import Subject
from mobb.subsolvers.interface import Outcome, Outlook, Portable, Task, Turn
from mobb.subsolvers.stages.stage import Stage, Stages

SUB_MIP_SHARE, SOLVER_SHARE, RANGES_SHARE = 0.25, 0.07, 0.3  # at least, beside the best stage's
SUB_MIP_WORK = 60_000  # a guess
LEAST_MIP_SECONDS = 0.1  # that one sub-MIP may take
LEAST_CALLS = 4  # a question may take as long as this many empty calls
GROWTH = 1.5  # of that, after one that proved nothing and found nothing
NADIR_SHARE = 0.3  # of the known range: the first claim about a nadir


class SubMips(Stage):
    is_apart = True

    def __init__(self, stages: Stages, board: Board, neighbourhoods: Callable[[], Neighbourhoods]) -> None:
        super().__init__(stages, "sub-MIPs", SUB_MIP_SHARE, SUB_MIP_WORK)
        self._board, self._neighbourhoods, self._mip_work = board, neighbourhoods, float(SUB_MIP_WORK)

    def outlook(self, front: Front) -> Outlook | None:
        return super().outlook(front) if front.context.upper_set.added else None

    def task(self, front: Front, turn: Turn) -> Task:
        clock = SideClock(front.context.clock)
        seconds = min(clock.remaining, max(turn.seconds, LEAST_MIP_SECONDS))
        mips = [self._neighbourhoods().draw(seconds) for _ in range(1 + int(turn.work / self._mip_work))]
        portable = Portable(_solve_elsewhere, self._board.subject, mips)
        return Task(partial(_solve_all, mips, clock), clock, portable)

    def absorb(self, outcome: Outcome) -> None:
        super().absorb(outcome)
        for _, work, is_proven in outcome.report.asked:
            self._mip_work = (self._mip_work + work) / 2
            self._neighbourhoods().learn(work, is_proven)


def _solve_all(mips: list[SubMip], clock: Clock) -> Report:
    solutions, asked = [], []
    for mip in (mip for mip in mips if not clock.stopped()):
        before = clock.work
        found, is_proven = solve_sub_mip(mip, clock)
        solutions.append(found)
        asked.append(Asked(mip.corner.astype(np.int64), clock.work - before, is_proven))
    return Report(solutions, asked=asked)


def _solve_elsewhere(_: Subject, mips: list[SubMip]) -> tuple[Report, float]:
    clock = Clock()
    return _solve_all(mips, clock), clock.work


class WeightedSums(Stage):
    is_apart = True

    def __init__(self, stages: Stages, board: Board, solver: str, sums: Callable[[], Scalarisations]) -> None:
        name = f"{solver if solver in IN_FLOATS else 'cp-sat'} weighted sums"
        self._board, self._solver_name, self._sums = board, solver, sums
        self._question_work = self._usual_work = LEAST_CALLS * board.call_work
        share = SOLVER_SHARE * (2 if solver == "clauses" else 1)
        super().__init__(stages, name, share, board.entry(solver) + 2 * self._question_work)

    @cached_property
    def _solver(self) -> SumSolver:
        self._board.load(self._solver_name)
        return SumSolver(self._board.new_oracle(), self._solver_name)

    def task(self, front: Front, turn: Turn) -> Task:
        self.is_free = False
        if self._solver_name != SCIP and not self._solver.oracle.can_use(self._solver_name):
            return Task(Report)
        drawn = [self._sums().draw() for _ in range(1 + int(turn.work / self._usual_work))]
        work = max(turn.work, self._question_work)
        return Task(
            partial(self._ask_all, drawn, turn.work, work), self._solver.oracle.clock, memo=(drawn, work)
        )

    def absorb(self, outcome: Outcome) -> None:
        super().absorb(outcome)
        if asked := outcome.report.asked:
            self.is_free, (drawn, work) = True, outcome.task.memo
            self._usual_work = (self._usual_work + outcome.work / len(asked)) / 2
            proven = [each.is_proven for each in asked]
            self._sums().put_back([each for each, is_proven in zip_longest(drawn, proven) if not is_proven])
            if not all(proven):
                self._question_work = work if outcome.has_gained else GROWTH * work

    def close(self) -> None:
        if "_solver" in vars(self):
            self._solver.close()

    def _ask_all(self, drawn: list[Sum], turn: float, work: float) -> Report:
        budget, solutions, asked = Budget(self._solver.oracle.clock, turn), [], []
        for each in drawn:
            before, answer = budget.work, self._solver.ask(each, work)
            solutions.append(answer.solutions)
            asked.append(Asked(each.aim.corner, before - budget.work, answer.proven))
            if budget.spent():
                break
        return Report(solutions, asked=asked)


class Ranges(Stage):
    """The gap is infinite until every range is above zero. An empty box under a worst point proves that."""

    def __init__(self, stages: Stages, board: Board, solvers: list[str]) -> None:
        super().__init__(stages, "ranges", RANGES_SHARE)
        self._board, self._tries = board, Counter[int]()
        self._solvers = [each for each in (*reversed(cp_sat.SETTINGS), *IN_FLOATS) if each in solvers]

    def outlook(self, front: Front) -> Outlook | None:
        return super().outlook(front) if self._solvers and len(front.context.upper_set) > 1 else None

    def task(self, front: Front, turn: Turn) -> Task:
        return Task(partial(self._take_turn, front, turn.work))

    def _take_turn(self, front: Front, work: float) -> Report:
        context, proof, points = front.context, front.passes.proof, front.context.upper_set.points
        raise_nadir_from_bounds(proof, context)
        unproven = (proof.ranges(points) == 0).nonzero()[0].tolist()
        self.is_free = bool(unproven)
        k = min((k for k in unproven if np.ptp(points[:, k])), key=self._tries.__getitem__, default=None)
        if k is None:
            return Report()
        tries, corner, best = self._tries[k], points[points[:, k].argmax()].copy(), points[:, k].min()
        corner[k] = min(best + int(NADIR_SHARE * (corner[k] - best)) * (tries == 0), corner[k] - 1)
        self._tries[k] += 1
        solver, work = self._solvers[tries % len(self._solvers)], work + (tries + 1) * self._board.call_work
        weights = (np.arange(len(corner)) == (k + 1) % len(corner)).astype(np.int64)
        self._board.load(solver)
        with closing(Oracle(self._board.model, context.clock, native=self._board.native)) as oracle:
            if not oracle.can_use(solver):
                return Report()
            answer = oracle.ask(solver, Question(weights, corner, work, tries, seconds=overtime(work)))
        return Report([answer.solutions], [corner] * (answer.proven and len(answer.solutions) == 0))
