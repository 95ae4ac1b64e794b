"""A user's engine for zones as a subsolver."""

from functools import partial

from mobb.core import prices
from mobb.core.arrays import Ints
from mobb.core.plugins import call, rule_name
from mobb.front.front import Front
from mobb.front.report import Report
from mobb.search.open_zones import OpenZones
from mobb.search.protocols import ZoneEngine
from mobb.subsolvers.engines.board import Board
from mobb.subsolvers.engines.boxes import COMEBACK, LEAST_QUESTION, PATIENCE, RETRY
from mobb.subsolvers.engines.pace import Pace
from mobb.subsolvers.interface import Outcome, Outlook, Role, Subsolver, Task, Turn


class PluggedEngine(Subsolver):
    """It always runs in the caller's thread."""

    role = Role.PROVES

    def __init__(self, board: Board, engine: ZoneEngine) -> None:
        self.name, self._board, self._engine = rule_name(engine), board, engine
        self._pace, self._work = Pace(board.call_work), float(LEAST_QUESTION)

    def outlook(self, front: Front) -> Outlook | None:
        if len(front.open_zones()) == 0:
            return None
        pace = self._pace
        left = pace.per_proof * self._board.horizon.proofs_left(front)
        expected = min(self._work, pace.per_proof)
        return Outlook(self._work, expected, left, least_share=COMEBACK, is_hope=not pace.proofs)

    def task(self, front: Front, turn: Turn) -> Task:
        return Task(partial(self._take_turn, front, turn.work))

    def absorb(self, outcome: Outcome) -> None:
        proofs = len(outcome.report.empty) * outcome.has_gained
        self._pace.record(outcome.work, proofs)
        if proofs:
            self._work = max(LEAST_QUESTION, PATIENCE * self._pace.per_proof)
        elif outcome.work >= self._work / RETRY:
            self._work = min(RETRY * self._work, 1e15)

    def _take_turn(self, front: Front, work: float) -> Report:
        context, empty = front.context, list[Ints]()
        zones = OpenZones(context, front.open_corners(), work, empty)
        before, points = context.clock.work, context.upper_set.added
        call(self._engine, "search_zones", zones)
        if context.clock.work - before <= prices.NEW_POINTS.of(context.upper_set.added - points):
            zones.charge(work)
        return Report(empty=empty)
