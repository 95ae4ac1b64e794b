"""What the portfolio knows of a subsolver."""

import math
from collections.abc import Callable
from enum import Enum, auto
from typing import Any, NamedTuple, Protocol

from mobb.core.clock import Clock
from mobb.front.front import Front
from mobb.front.report import Report

LEAST_TURN, LONGEST_TURN = 30_000, 1_000_000  # work; checkpoints are saved between turns


def turn_work(wanted: float) -> float:
    return min(max(wanted, LEAST_TURN), LONGEST_TURN)


def growth(gap: float, target: float, p: int) -> float:
    """By how much the work on a mixed front grows from one gap to a smaller one."""
    return float(max(gap / target, 1.0) ** (0.7 * min(p - 1, 2)))


class Role(Enum):
    LEADS = auto()  # comes before all else
    OPENS = auto()  # looks for a first point
    PROVES = auto()  # works towards the proof
    IMPROVES = auto()  # works on the front's quality, in case the proof does not end in time


class Outlook(NamedTuple):
    """All amounts are in work. The policy sets `left` against that of the others in the same role."""

    turn: float  # for its next task
    expected: float  # what that task will likely take
    left: float = math.inf  # until the proof is done; for one that improves, for each unit of hypervolume
    odds: float = 1.0  # that it proves the best, as far as `left` leaves that open
    least_share: float = 0.0
    is_apart: bool = False  # its task will have a clock of its own
    is_hope: bool = False  # `left` is the best case, so it takes no work from the others


class Turn(NamedTuple):
    work: float
    seconds: float = math.inf  # for one call of a solver, in case its work is priced far too low
    is_behind: bool = False  # another is measured to be closer to the end
    lanes: int = 1  # tasks that can run at once


class Portable(NamedTuple):
    """A task as another process can run it: `function(model, argument)` gives a report and its work."""

    function: Callable[[Any, Any], tuple[Report, float]]
    model: Any  # the engines' model, which is sent to each worker once
    argument: Any


class Task(NamedTuple):
    """With a `clock` of its own it reads nothing that others change, so it can run in any thread."""

    run: Callable[[], Report]
    clock: Clock | None = None
    portable: Portable | None = None
    memo: Any = None  # for the subsolver that made it


class Outcome(NamedTuple):
    task: Task
    report: Report
    work: float
    has_gained: bool  # the front has a new point, or fewer open zones
    volume: float  # the share of the hypervolume that it added, if the run measures that


class Subsolver(Protocol):
    name: str  # its row in the statistics, or empty if it books its parts itself
    role: Role

    def outlook(self, front: Front) -> Outlook | None:
        """None if it cannot help now."""

    def task(self, front: Front, turn: Turn) -> Task: ...

    def absorb(self, outcome: Outcome) -> None:
        """Learn from one of its own tasks. The front has merged the report already."""
        return

    def close(self) -> None:
        """Free what it holds. None of its tasks is running."""
        return
