"""Large neighbourhood search (Shaw 1998) on CP-SAT's own constraints, aimed at the front's ends and holes.

What to free and how to search it are each drawn by their recent gains (Ropke and Pisinger 2006).
"""

from dataclasses import dataclass
from functools import cached_property, partial
from typing import Any, NamedTuple

import numpy as np

from mobb.backends.native import OWN_SEARCH, SEARCH_STYLES, NativeCpSat, Neighbourhood, suits_own_search
from mobb.backends.questions import Question
from mobb.core import prices
from mobb.core.arrays import Floats, Ints
from mobb.core.clock import Clock, SideClock
from mobb.front.front import Front
from mobb.front.report import Asked, Report
from mobb.heuristics.improving.aims import Aims
from mobb.heuristics.native.choices import Choices
from mobb.heuristics.native.moves import around, ways_for
from mobb.heuristics.stalling import volume_gain
from mobb.heuristics.workspace import Workspace
from mobb.search.context import Context
from mobb.subsolvers.engines.board import Board
from mobb.subsolvers.engines.box_search import Subject
from mobb.subsolvers.engines.pace import Pace
from mobb.subsolvers.engines.zone_sub_mips import WORTH
from mobb.subsolvers.interface import Outcome, Outlook, Portable, Role, Subsolver, Task, Turn
from mobb.subsolvers.stages.stage import Stage, Stages

FIRST_SIZE, STEP = 0.2, 1.15  # the share of the choices that is freed, and its change after each call
MEMORY, CURIOSITY = 0.9, 0.1  # of a record, with each call; and the least chance, beside the best one's
LEADING_SHARE, LONG_RUN = 4.0, 3_000_000  # beside the proof, if every call gains; work
CONFLICTS, CALLS = 50, 3  # for one call at first, at most; and its work, in easy questions
DEEPER = 1.06  # both grow by this after a call that gains nothing, and shrink by it after one that does
RIPE = 2  # times the first depth: calls seldom gain any more
FIRST_RANGE = 0.1  # of the way from an objective's floor to its best value: a guess while points are few


@dataclass(eq=False)
class _Record:
    """Of a way to pick choices, or of a style of search."""

    subject: Any
    gain: float = 1.0
    work: float = 1.0  # in easy questions
    size: float = FIRST_SIZE  # only a style's counts


class _Move(NamedTuple):
    question: Question
    neighbourhood: Neighbourhood
    style: str


class _Aims(Aims):
    def ranges(self) -> Floats:
        """A relaxation says little of them."""
        points, floor = self._space.upper_set.points, self._space.model.objective_box()[0]
        guess = FIRST_RANGE * (points.min(axis=0) - floor) * (len(points) <= 2 * len(floor))
        return np.maximum(np.ptp(points, axis=0), guess).clip(1)


class Neighbourhoods:
    def __init__(self, context: Context, board: Board) -> None:
        self._context, self._board, self._drawn = context, board, 0
        self._styles, self._usual_gain, self._effort = [*map(_Record, SEARCH_STYLES)], 0.0, 1.0
        self._own, self._own_at = _Record(OWN_SEARCH), 0.0
        self.work = board.call_work  # of one call, lately

    @cached_property
    def _choices(self) -> Choices:
        assert self._context.native is not None
        self._context.clock.charge(prices.NATIVE_CHOICES, self._context.native.entries)
        return Choices(self._context.native)

    @cached_property
    def _ways(self) -> list[_Record]:
        return [*map(_Record, ways_for(self._choices))]

    @cached_property
    def _space(self) -> Workspace:
        return Workspace(self._context.root, self._context.upper_set, self._context.rng)

    @cached_property
    def _aims(self) -> Aims:
        return _Aims(self._space)

    def task(self, turn: Turn) -> Task:
        clock, subject = SideClock(self._context.clock), self._board.subject
        way, style = self._draw(self._ways), self._draw_style()
        move, memo = self._move(way, style, turn.seconds), (way, style, self._context.upper_set.points)
        return Task(
            partial(_search, subject, move, clock), clock, Portable(_search_elsewhere, subject, move), memo
        )

    def absorb(self, outcome: Outcome) -> None:
        """Gains shrink as the front ripens, so each counts beside the recent ones."""
        way, style, before = outcome.task.memo
        gain = outcome.has_gained and (outcome.volume or volume_gain(before, self._context.upper_set.points))
        self._usual_gain, self.work = (
            MEMORY * self._usual_gain + (1 - MEMORY) * gain,
            (self.work + outcome.work) / 2,
        )
        for record in (way, style):
            record.gain = MEMORY * record.gain + (gain and gain / (gain + self._usual_gain))
            record.work = MEMORY * record.work + outcome.work / self._board.call_work
        self._effort = float(np.clip(self._effort * DEEPER ** (-1 if outcome.has_gained else 1), 1, 1e6))
        style.size = min(style.size * STEP, 1.0) if outcome.report.asked[0].is_proven else style.size / STEP

    def _draw_style(self) -> _Record:
        """CP-SAT's own search takes long, so it is only for a long run in which many calls still gain."""
        work = self._context.clock.work
        is_due = work > self._own_at + LONG_RUN and self._effort < RIPE
        suits = is_due and self._context.native is not None and suits_own_search(self._context.native)
        style = self._draw([*self._styles, self._own] if suits else self._styles)
        self._own_at = work if style is self._own else self._own_at
        return style

    def _draw(self, records: list[_Record]) -> _Record:
        rates = np.array([each.gain / each.work for each in records]) + 1e-100
        chances = rates / rates.max() + CURIOSITY
        return records[self._context.rng.choice(len(records), p=chances / chances.sum())]

    def _move(self, way: _Record, style: _Record, seconds: float) -> _Move:
        context, choices, native, aim = self._context, self._choices, self._board.native, self._aims.draw()
        assert native is not None and aim.near is not None
        self._drawn += 1
        context.clock.charge(prices.NATIVE_MOVE, native.stated.entries)
        own, is_free = native.own_values(aim.near), np.zeros(choices.count, np.bool_)
        if choices.count:
            ranks = way.subject(choices, own, native.own_values(self._neighbour(aim.near)), context.rng)
            order = np.lexsort((context.rng.random(choices.count), ranks))
            is_free[order[: max(round(style.size * choices.count), 2)]] = True
        work, weights = CALLS * self._effort * self._board.call_work, aim.whole_weights(self._board.model)
        question = Question(weights, aim.corner, work, self._drawn, start=aim.near, seconds=seconds)
        settings = f"{style.subject} max_number_of_conflicts:{int(CONFLICTS * self._effort)}"
        if style is self._own:
            return _Move(question._replace(work=LONG_RUN), Neighbourhood(own[:0], []), OWN_SEARCH)
        if self._drawn <= len(weights) + 1:  # a first solution is poor, and no guide
            return _Move(question._replace(start=None), Neighbourhood(own[:0], []), settings)
        return _Move(question, around(choices, own, is_free), settings)

    def _neighbour(self, solution: Ints) -> Ints:
        """Another known solution, most likely one whose point is near."""
        model, points = self._space.model, self._context.upper_set.points
        distances = np.abs((points - model.costs @ solution - model.offset) / self._aims.ranges()).sum(axis=1)
        rank = min(int(self._context.rng.geometric(0.5)), len(points) - 1)
        return self._space.known_solution(distances.argsort(kind="stable")[rank])


def _search(subject: Subject, move: _Move, clock: Clock) -> Report:
    assert subject.native is not None
    answer = NativeCpSat(subject.model, clock, subject.native).search(*move)
    return Report([answer.solutions], asked=[Asked(move.question.corner, clock.work, answer.proven)])


def _search_elsewhere(subject: Subject, move: _Move) -> tuple[Report, float]:
    return _search(subject, move, clock := Clock()), clock.work


class NeighbourhoodsForZones(Subsolver):
    """Beside the proof: a box that holds no point is cheaper to close than one whose point must be found."""

    name, role = "neighbourhoods", Role.PROVES

    def __init__(self, pool: Neighbourhoods, board: Board) -> None:
        self._pool, self._board, self._pace = pool, board, Pace(pool.work)
        self._hit_rate = 1.0

    def outlook(self, front: Front) -> Outlook | None:
        if not (front.context.upper_set.added and len(front.open_zones())):
            return None
        left = self._pace.per_proof * self._board.horizon.proofs_left(front) / WORTH
        # While it still gains after that long, the front is far from whole, and a limit may come first.
        share = LEADING_SHARE * self._hit_rate**2 * min(front.context.clock.work / LONG_RUN, 1.0) ** 2
        return Outlook(self._pool.work, self._pool.work, left, 1.0, share, is_apart=True, is_hope=True)

    def task(self, front: Front, turn: Turn) -> Task:
        return self._pool.task(turn)

    def absorb(self, outcome: Outcome) -> None:
        self._pool.absorb(outcome)
        self._pace.record(outcome.work, outcome.has_gained)
        self._hit_rate = MEMORY * self._hit_rate + (1 - MEMORY) * outcome.has_gained


class NeighbourhoodStage(Stage):
    is_apart = True

    def __init__(self, pool: Neighbourhoods, stages: Stages, least_share: float) -> None:
        super().__init__(stages, "neighbourhoods", least_share)
        self._pool = pool

    def outlook(self, front: Front) -> Outlook | None:
        outlook = super().outlook(front) if front.context.upper_set.added else None
        return outlook and outlook._replace(turn=self._pool.work, expected=self._pool.work)

    def task(self, front: Front, turn: Turn) -> Task:
        return self._pool.task(turn)

    def absorb(self, outcome: Outcome) -> None:
        super().absorb(outcome)
        self._pool.absorb(outcome)
