"""Send a search after one aim, and after the next when it stalls."""

from typing import Protocol

from mobb.core.arrays import Ints
from mobb.core.clock import Budget
from mobb.heuristics.improving.aims import Aim, Aims
from mobb.heuristics.workspace import Workspace

PATIENCE_PER_ENTRY = 0.1  # work without a gain, after which an aim is dropped
PATIENCE_SHARE = 0.03  # or up to this share of the work on all aims so far


class Search(Protocol):
    def begin(self, aim: Aim, known: Ints) -> None:
        """`known` are points that it need not report."""

    def advance(self, budget: Budget, patience: float) -> bool:
        """Returns whether it has stalled: no gain for `patience` work, nor in the last half of its own."""

    def take_solutions(self) -> Ints: ...


class Pursuit:
    def __init__(self, space: Workspace, search: Search, least_patience: float) -> None:
        self._space, self._search, self._aims = space, search, Aims(space)
        self._least_patience = least_patience + PATIENCE_PER_ENTRY * space.model.entries
        self._spent, self._patience = 0.0, 0.0  # there is no patience between two aims

    def take_turn(self, budget: Budget) -> None:
        space, search = self._space, self._search
        while not budget.spent():
            before = space.clock.work
            if not self._patience:
                search.begin(self._aims.draw(), space.upper_set.points)
                self._patience = self._least_patience + PATIENCE_SHARE * self._spent * space.rng.random() ** 2
            if search.advance(budget, self._patience):
                self._patience = 0.0
            space.submit(search.take_solutions())
            self._spent += space.clock.work - before
