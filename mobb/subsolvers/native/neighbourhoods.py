"""Large neighbourhood search (Shaw 1998) on CP-SAT's own constraints, aimed at the front's ends and holes."""

from dataclasses import dataclass
from functools import cached_property, partial
from typing import NamedTuple

import numpy as np

from mobb.backends.native import NativeCpSat, Neighbourhood
from mobb.backends.questions import Question
from mobb.core import prices
from mobb.core.clock import Clock, SideClock, overtime
from mobb.front.front import Front
from mobb.front.report import Asked, Report
from mobb.heuristics.improving.aims import Aim, Aims
from mobb.heuristics.native.choices import Choices
from mobb.heuristics.native.moves import Way, around, ways_for
from mobb.heuristics.workspace import Workspace
from mobb.search.context import Context
from mobb.subsolvers.engines.board import Board
from mobb.subsolvers.engines.box_search import Subject
from mobb.subsolvers.engines.pace import Pace
from mobb.subsolvers.engines.zone_sub_mips import WORTH
from mobb.subsolvers.interface import Outcome, Outlook, Portable, Role, Subsolver, Task, Turn
from mobb.subsolvers.stages.stage import Stage, Stages

FIRST_SIZE, STEP = 0.2, 1.15  # the share of the choices that is freed, and its change after each call
SEARCH_CALLS = 1.0  # a search may take as long as so many easy questions
MEMORY = 0.9  # of a way's record, with each call
STAGE_SHARE = 3.0  # at least, beside the best stage's


@dataclass(eq=False)
class _Record:
    way: Way
    size: float = FIRST_SIZE
    gains: float = 1.0
    calls: float = 1.0


class _Move(NamedTuple):
    question: Question
    neighbourhood: Neighbourhood


class Neighbourhoods:
    """Draws the moves, and learns which ways pay and how much each may free."""

    def __init__(self, context: Context, board: Board) -> None:
        self._context, self._board, self._drawn = context, board, 0
        self.work = SEARCH_CALLS * board.call_work

    @cached_property
    def _choices(self) -> Choices:
        assert self._context.native is not None
        self._context.clock.charge(prices.NATIVE_CHOICES, self._context.native.entries)
        return Choices(self._context.native)

    @cached_property
    def _records(self) -> list[_Record]:
        return [*map(_Record, ways_for(self._choices))]

    @cached_property
    def _space(self) -> Workspace:
        return Workspace(self._context.root, self._context.upper_set, self._context.rng)

    @cached_property
    def _aims(self) -> Aims:
        return Aims(self._space)

    def task(self) -> Task:
        clock, subject = SideClock(self._context.clock), self._board.subject
        weights = np.array([each.gains / each.calls for each in self._records]) + 0.05
        record = self._records[self._context.rng.choice(len(weights), p=weights / weights.sum())]
        move = self._move(self._aims.draw(), record)
        return Task(
            partial(_search, subject, move, clock), clock, Portable(_search_elsewhere, subject, move), record
        )

    def absorb(self, outcome: Outcome) -> None:
        record, is_solved = outcome.task.memo, outcome.report.asked[0].is_proven
        record.gains, record.calls = MEMORY * record.gains + outcome.has_gained, MEMORY * record.calls + 1
        record.size = min(record.size * STEP, 1.0) if is_solved else record.size / STEP

    def _move(self, aim: Aim, record: _Record) -> _Move:
        context, choices, native = self._context, self._choices, self._board.native
        assert native is not None and aim.near is not None
        self._drawn += 1
        context.clock.charge(prices.NATIVE_MOVE, native.stated.entries)
        rng, own = context.rng, native.own_values(aim.near)
        other = native.own_values(self._space.known_solution(rng.integers(len(context.upper_set))))
        ranks = record.way(choices, own, other, rng) if choices.count else np.zeros(0)
        is_free = np.zeros(choices.count, np.bool_)
        is_free[
            np.lexsort((rng.random(choices.count), ranks))[: max(round(record.size * choices.count), 2)]
        ] = True
        weights = aim.whole_weights(self._board.model)
        question = Question(
            weights, aim.corner, self.work, self._drawn, start=aim.near, seconds=overtime(self.work)
        )
        return _Move(question, around(choices, own, is_free))


def _search(subject: Subject, move: _Move, clock: Clock) -> Report:
    assert subject.native is not None
    answer = NativeCpSat(subject.model, clock, subject.native).ask(*move)
    return Report([answer.solutions], asked=[Asked(move.question.corner, clock.work, answer.proven)])


def _search_elsewhere(subject: Subject, move: _Move) -> tuple[Report, float]:
    return _search(subject, move, clock := Clock()), clock.work


class NeighbourhoodsForZones(Subsolver):
    """Beside the proof: a box that holds no point is cheaper to close than one whose point must be found."""

    name, role = "neighbourhoods", Role.PROVES

    def __init__(self, pool: Neighbourhoods, board: Board) -> None:
        self._pool, self._board, self._pace = pool, board, Pace(pool.work)

    def outlook(self, front: Front) -> Outlook | None:
        if not (front.context.upper_set.added and len(front.open_zones())):
            return None
        left = self._pace.per_proof * self._board.horizon.proofs_left(front) / WORTH
        return Outlook(self._pool.work, self._pool.work, left, is_apart=True, is_hope=True)

    def task(self, front: Front, turn: Turn) -> Task:
        return self._pool.task()

    def absorb(self, outcome: Outcome) -> None:
        self._pool.absorb(outcome)
        self._pace.record(outcome.work, outcome.has_gained)


class NeighbourhoodStage(Stage):
    is_apart = True

    def __init__(self, pool: Neighbourhoods, stages: Stages) -> None:
        super().__init__(stages, "neighbourhoods", STAGE_SHARE)
        self._pool = pool

    def outlook(self, front: Front) -> Outlook | None:
        outlook = super().outlook(front) if front.context.upper_set.added else None
        return outlook and outlook._replace(turn=self._pool.work, expected=self._pool.work)

    def task(self, front: Front, turn: Turn) -> Task:
        return self._pool.task()

    def absorb(self, outcome: Outcome) -> None:
        super().absorb(outcome)
        self._pool.absorb(outcome)
