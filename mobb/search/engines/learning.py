"""Boxes on the clause-learning search, which keeps what it has learnt from one box to the next."""

from mobb.bounds.learning.descent import Descent
from mobb.core import prices
from mobb.core.clock import Budget
from mobb.search.engines.boxes import largest_first
from mobb.search.open_zones import OpenZones
from mobb.search.protocols import Traits

LEARNING = "learning"  # its name among the solvers
ZONES_PER_TURN = 200  # at most
CORE_WORK = 60_000  # to look for cores, once
KEPT_SOLUTIONS = 5  # of those that a descent passes


class Learning:
    name, traits = "clause learning", Traits(resumes=True)

    def __init__(self) -> None:
        self._descent: Descent | None = None
        self._model_rows = -1

    def __reduce__(self) -> tuple[type, tuple[()]]:
        """What it has learnt stays in this process."""
        return Learning, ()

    def search_zones(self, zones: OpenZones) -> None:
        root, clock, model = zones.context.root, zones.context.clock, zones.oracle.model
        if self._descent is None or model.m != self._model_rows:
            self._descent, self._model_rows = (
                Descent(root.with_model(model), Budget(clock, CORE_WORK)),
                model.m,
            )
        budget, corners = Budget(clock, zones.work), largest_first(zones, ZONES_PER_TURN)
        while len(corners) and not budget.spent() and not zones.is_given_up:
            solutions, empty = self._descent.minimise(corners[0], budget)
            zones.is_given_up = self._descent.is_stuck
            solutions = solutions[:KEPT_SOLUTIONS]
            zones.submit(root.lift(solutions))
            clock.charge(prices.LEARNING_BOX)
            if empty is None:
                return
            zones.close(empty)
            points = model.evaluate(solutions)[1]
            zones.optima.extend(points[:1])
            is_split = (points[:, None] <= corners).all(axis=2).any(axis=0)
            corners = corners[~is_split & (corners > empty).any(axis=1)]
