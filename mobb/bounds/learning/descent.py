"""Minimise the first objective in a box, by ever tighter assumptions on one clause-learning search."""

from typing import NamedTuple

import numpy as np

from mobb.bounds.learning import kernel
from mobb.bounds.learning.learner import Learner
from mobb.bounds.learning.objectives import add_objectives
from mobb.bounds.learning.rows import plane_row
from mobb.bounds.subproblem import Subproblem
from mobb.core.arrays import Ints
from mobb.core.clock import Budget
from mobb.core.model import INFINITY

BEFORE_PLANE = 5000  # work on one question before the LP is asked for its plane, at least
QUICK_STEP = 500  # work; after a solution that took less, the next is asked to be better by twice as much


class Descended(NamedTuple):
    solutions: Ints  # verified, best first
    empty: Ints | None  # the corner of a box that holds no solution and reaches up to the best, if proven


class Descent:
    def __init__(self, sub: Subproblem, budget: Budget) -> None:
        """`budget` is for finding cores."""
        self._sub, self._model = sub, sub.model
        self._learner = Learner(sub.model, budget.clock)
        self._totals = add_objectives(self._learner, sub.model, budget)
        self._ceiling = sub.model.objective_box()[1]
        self._plane_work = 0.0

    @property
    def is_stuck(self) -> bool:
        return self._learner.ending == kernel.STUCK

    def minimise(self, corner: Ints, budget: Budget) -> Descended:
        corner, found, step, empty = np.minimum(corner, self._ceiling), [], 0, None
        while not budget.spent():
            before, asked = budget.clock.work, corner - step * (np.arange(len(corner)) == 0)
            ending, box = self._ask(asked, budget)
            if ending == kernel.FOUND:
                found.append(self._learner.solution)
                feasible, points = self._model.evaluate(found[-1][None])
                if not (feasible[0] and (points[0] <= asked).all()):
                    self._learner.ending = kernel.STUCK
                    return Descended(np.zeros((0, self._model.n), np.int64), None)
                corner[0] = points[0, 0] - 1
                step = 2 * step + 1 if budget.clock.work - before < QUICK_STEP and len(found) > 2 else 0
            elif box is not None and box[0] < corner[0]:
                step = 0
            else:
                empty = box
                break
        return Descended(np.array(found[::-1], np.int64).reshape(len(found), self._model.n), empty)

    def _ask(self, corner: Ints, budget: Budget) -> tuple[int, Ints | None]:
        """How the search ends, and an empty box that holds this one if there is no solution in it."""
        # The first objective is assumed last, so that a refutation lifts it as far as the others allow.
        views, offset, learner = self._totals[::-1] ^ 1, self._model.offset[::-1], self._learner
        assumed = np.column_stack([views, offset - corner[::-1]])
        ending = learner.search(assumed, budget.share(1.0, max(BEFORE_PLANE, self._plane_work)))
        if ending == kernel.PAUSED and not budget.spent():
            self._take_plane(corner)
            ending = learner.search(assumed, budget)
        if ending == kernel.INFEASIBLE:
            return ending, np.full(len(corner), INFINITY)
        if ending != kernel.REFUTED:
            return ending, None
        played_a_part = assumed[:, 1] > learner.bound[views]
        return ending, np.where(played_a_part, offset - assumed[:, 1], INFINITY)[::-1]

    def _take_plane(self, corner: Ints) -> None:
        """The relaxation's plane at the corner lets propagation count, which clauses do badly."""
        sub, before = self._sub, self._sub.clock.work
        sub.zone_lp.set_bounds(sub.model.lower, sub.model.upper)
        support = sub.zone_lp.towards(corner.astype(np.float64))[0]
        if support is not None:
            self._learner.set_passing_row(plane_row(sub.model, self._totals, support.weights, support.duals))
        self._plane_work = sub.clock.work - before
