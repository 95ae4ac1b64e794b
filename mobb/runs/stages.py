"""Stages take turns, each for a share of the work that follows its recent gain in hypervolume."""

import math
from collections.abc import Callable
from dataclasses import dataclass

from mobb.core import prices
from mobb.core.clock import LONG_TURN, MISPRICED, Budget, overtime
from mobb.heuristics.stalling import volume_gain
from mobb.search.context import Context

TURN_SHARE = 0.05  # of the work so far
LEAST_TURN, LONGEST_TURN = 20_000, 1_000_000  # work
MOST_GAIN = 0.05  # that one turn is credited with
RATE_MEMORY = 0.25  # the weight of a stage's earlier turns in its rate of gain
UNTRIED = 4  # times its least share, for a stage that has had no turn


@dataclass(eq=False)
class Stage:
    take_turn: Callable[[Budget], bool | None]  # True says that it has nothing more to do
    least_share: float  # of the best stage's; a gain can be long in coming
    least_work: float = 0.0  # of a turn: a guess, and then what the last one took beyond its budget
    spent: float = 0.0
    rate: float | None = None  # recent gain per work

    def bid(self, best_rate: float, allowed: float) -> float:
        """The lowest wins: its work after one more turn, for each unit of the share that it has earned."""
        if self.rate is None:
            share = min(UNTRIED * self.least_share, max(self.least_share, 1.0))
        else:
            share = max(self.rate / best_rate if best_rate else 0.0, self.least_share)
        return (self.spent + max(self.least_work, allowed)) / share

    def record(self, gain: float, work: float, allowed: float) -> None:
        self.rate = (
            gain / work if self.rate is None else RATE_MEMORY * self.rate + (1 - RATE_MEMORY) * gain / work
        )
        self.spent, self.least_work = self.spent + work, work - allowed


class Stages:
    def __init__(self, context: Context, stages: list[Stage]) -> None:
        self._context, self._stages, self._spent = context, stages, float(LEAST_TURN)

    def take_turn(self) -> tuple[float, float]:
        """Returns the share of the hypervolume that it gained, and its work."""
        clock, upper_set = self._context.clock, self._context.upper_set
        allowed = min(max(TURN_SHARE * self._spent, LEAST_TURN), LONGEST_TURN)
        best_rate = max(stage.rate or 0.0 for stage in self._stages)
        stage = min(self._stages, key=lambda stage: stage.bid(best_rate, allowed))
        points, work, seconds = upper_set.points, clock.work, clock.seconds
        budget = Budget(clock, allowed, overtime(allowed))
        with clock.pausing_lps(Budget(clock, seconds=overtime(max(allowed, stage.least_work)))):
            is_done = stage.take_turn(budget)
        if clock.stopped():
            return 0.0, clock.work - work
        clock.charge(prices.VOLUME, len(points))
        work, seconds = max(clock.work - work, 1.0), clock.seconds - seconds
        if seconds > LONG_TURN and not 1 / MISPRICED < 1e6 * seconds / work < MISPRICED:
            work = 1e6 * seconds
        gain = volume_gain(points, upper_set.points)
        for each in self._stages:  # what came easily while the front was poor says little now
            each.rate = each.rate and each.rate * (self._spent / (self._spent + work)) ** 2
        self._spent += work
        stage.record(min(gain, MOST_GAIN), max(work, allowed / 2), allowed)
        stage.spent += math.inf if is_done else 0.0
        return gain, work
