"""With many objectives the zones far outnumber the points, so a search that needs no zones gets turns too."""

from collections.abc import Generator, Iterable
from functools import partial

from mobb.core.arrays import Ints
from mobb.core.clock import Budget
from mobb.front.front import Front
from mobb.front.report import Report
from mobb.search.context import Context
from mobb.search.engines.diagram.labels import TooWideError
from mobb.search.engines.diagram.search import whole_front
from mobb.subsolvers.interface import Outcome, Outlook, Role, Subsolver, Task, Turn, turn_work
from mobb.subsolvers.tree import COMEBACK, TURN_SHARE

FEWEST_OBJECTIVES, MOST_VARIABLES = 4, 2000
PER_OBJECTIVE, MOST_SHARE = 100, 30  # times the sum for each further objective; times the leader's work
EMPTY_SHARE = 0.05  # while the front is empty: of a time limit, and then of the leader's work


class Diagram(Subsolver):
    """It proves nothing until it ends, so it gets the geometric mean of a fixed sum and the leader's work."""

    name, role = "diagram", Role.PROVES

    def __init__(self, context: Context) -> None:
        self._root, self._spent, model = context.root, 0.0, context.root.model
        self._steps: Generator[None, None, Iterable[Ints]] | None = None
        if model.p >= FEWEST_OBJECTIVES and model.n <= MOST_VARIABLES:
            self._steps = whole_front(context.root.uncut_model, context.clock)

    def outlook(self, front: Front) -> Outlook | None:
        if self._steps is None:
            return None
        turn, beyond = turn_work(TURN_SHARE * self._spent), self._root.model.p - FEWEST_OBJECTIVES
        share = COMEBACK * PER_OBJECTIVE**beyond / (self._spent + turn)
        clock = front.context.clock
        is_early = clock.work + turn < EMPTY_SHARE * 1e6 * (clock.deadline - clock.started)
        most = MOST_SHARE if is_early or front.context.upper_set.added else EMPTY_SHARE
        return Outlook(turn, turn, least_share=min(share, most))

    def task(self, front: Front, turn: Turn) -> Task:
        return Task(partial(self._take_turn, Budget(front.context.clock, turn.work)))

    def absorb(self, outcome: Outcome) -> None:
        self._spent += outcome.work

    def _take_turn(self, budget: Budget) -> Report:
        try:
            while self._steps is not None and not budget.spent():
                next(self._steps)
        except StopIteration as end:
            self._steps = None
            return Report(whole_front=map(self._root.lift, end.value))
        except TooWideError:
            self._steps = None
        return Report()
