"""What all the nodes of a run share."""

from collections.abc import Callable

import numpy as np

from mobb.arrays import Floats, Ints
from mobb.bounds.subproblem import Subproblem
from mobb.bounds.upper import UpperBoundSet
from mobb.clock import Clock
from mobb.model import Model
from mobb.stats import Ledger

RETURN_SECONDS = 3e-9  # to unpack and check a solution, for each variable and row


class Context:
    def __init__(
        self, model: Model, clock: Clock, seed: int, region: Ints | None = None, ledger: Ledger | None = None
    ) -> None:
        self.model, self.clock = model, clock
        self.rng = np.random.default_rng(seed)
        self.ledger = ledger or Ledger()
        self.upper_set = UpperBoundSet(model, region, clock)
        self.upper_set.on_added = self._book
        self.listeners: list[
            Callable[[Ints, Ints], None]
        ] = []  # each is called with new points and their solutions
        self.floor, self.ceiling = (side.astype(np.float64) for side in model.objective_box())
        self.shift: Ints = np.zeros(model.p, np.int64)  # zones count as this much smaller; see passes.py
        self.emptied: Ints = np.zeros(0, np.int64)  # zones that a MIP proved empty, under this shift
        self.root_planes: tuple[Floats, Floats] = np.zeros((0, model.p)), np.zeros(0)
        self.root: Subproblem  # set once presolve has run

    def _book(self, points: Ints, solutions: Ints) -> None:
        self.ledger.row.points += len(points)
        self.clock.work += 3 * len(points)
        self.clock.deadline -= RETURN_SECONDS * len(points) * (self.model.n + self.model.m)
        for listener in self.listeners:
            listener(points, solutions)
