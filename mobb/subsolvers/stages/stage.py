"""A stage of lpbm+ as a subsolver. It earns work by its recent gain in hypervolume."""

import math
from collections.abc import Callable
from functools import partial

from mobb.core.clock import Budget, overtime
from mobb.front.front import Front
from mobb.front.report import Report
from mobb.subsolvers.interface import Outcome, Outlook, Role, Subsolver, Task, Turn, turn_work
from mobb.subsolvers.root import Root

TURN_SHARE = 0.05  # of all stages' work so far
MOST_GAIN = 0.05  # that one turn is credited with
MEMORY = 0.25  # the weight of a stage's earlier turns in its rate of gain
UNTRIED = 4  # times its least share, for a stage that has had no turn


class Stages:
    """What they have in common."""

    def __init__(self, root: Root | None) -> None:
        """With a root, they wait for its scale and payoff table."""
        self._root, self.spent = root, turn_work(0)

    @property
    def are_ready(self) -> bool:
        return self._root is None or self._root.is_ready

    @property
    def turn(self) -> float:
        return turn_work(TURN_SHARE * self.spent)


class Stage(Subsolver):
    """`least_share` is of the best stage's, since a gain can be long in coming."""

    role, is_apart = Role.IMPROVES, False

    def __init__(self, stages: Stages, name: str, least_share: float, first_work: float = 0.0) -> None:
        self.name, self.least_share, self._stages = name, least_share, stages
        self.overrun = first_work  # a guess, and then what the last turn took beyond its budget
        self.is_free = True  # it has more to do, and can take another task now
        self._rate: float | None = None  # of gain, times the square of all stages' work by then

    def outlook(self, front: Front) -> Outlook | None:
        if not (self.is_free and self._stages.are_ready):
            return None
        turn, share = self._stages.turn, self.least_share
        if self._rate is None:
            share = min(UNTRIED * share, max(share, 1.0))
        left = 1 / self._rate if self._rate else math.inf
        return Outlook(turn, max(turn, self.overrun), left, 1.0, share, self.is_apart)

    def absorb(self, outcome: Outcome) -> None:
        """What came easily while the front was poor says little now, so later gains weigh more."""
        stages, turn = self._stages, self._stages.turn
        stages.spent += outcome.work
        rate = min(outcome.volume, MOST_GAIN) / outcome.work * stages.spent**2
        self._rate = rate if self._rate is None else MEMORY * self._rate + (1 - MEMORY) * rate
        self.overrun = outcome.work - turn


class StageHere(Stage):
    """It works on the UB set itself, so it runs in the caller's thread. True from `act` ends it for good."""

    def __init__(
        self,
        stages: Stages,
        name: str,
        act: Callable[[Budget], bool | None],
        least_share: float,
        first_work: float = 0.0,
    ) -> None:
        super().__init__(stages, name, least_share, first_work)
        self._act = act

    def task(self, front: Front, turn: Turn) -> Task:
        return Task(partial(self._take_turn, front, turn.work))

    def _take_turn(self, front: Front, work: float) -> Report:
        clock = front.context.clock
        with clock.pausing_lps(Budget(clock, seconds=overtime(max(work, self.overrun)))):
            self.is_free = not self._act(Budget(clock, work, overtime(work)))
        return Report()
