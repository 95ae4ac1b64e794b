"""Minimise one objective in a box, by ever tighter assumptions on one clause-learning search."""

from collections.abc import Callable

import numpy as np

from mobb.backends.learning import kernel
from mobb.backends.learning.learner import Learner
from mobb.backends.learning.objectives import add_objectives
from mobb.backends.learning.rows import plane_row
from mobb.backends.questions import KEPT_SOLUTIONS, Answer, Question, no_answer
from mobb.core import prices
from mobb.core.arrays import Floats, Ints
from mobb.core.clock import Budget, Clock
from mobb.core.model import INFINITY, Model

CORE_WORK = 60_000  # to look for cores, once
BEFORE_PLANE = 5000  # work on one question before the LP is asked for its plane, at least
QUICK_STEP = 500  # work; after a solution that took less, the next is asked to be better by twice as much

PlaneSource = Callable[[Ints], tuple[Floats, Floats] | None]  # the weights and multipliers at a corner


class Descent:
    """It keeps what it has learnt, so a question that was cut short goes on where it was."""

    def __init__(self, model: Model, clock: Clock, plane_at: PlaneSource | None = None) -> None:
        self._model, self._clock, self._plane_at = model, clock, plane_at
        self.learner = Learner(model, clock)
        self._totals = add_objectives(self.learner, model, Budget(clock, CORE_WORK))
        self._ceiling = model.objective_box()[1]
        self._plane_work, self._plane_corner = 0.0, self._ceiling + 1

    @property
    def is_lost(self) -> bool:
        return self.learner.ending == kernel.STUCK

    def ask(self, question: Question) -> Answer:
        """Only the objective with the largest weight is minimised."""
        clock, k = self._clock, int(question.weights.argmax())
        budget = Budget(clock, question.work, question.seconds)
        corner, found, step, empty = np.minimum(question.corner, self._ceiling), [], 0, None
        while empty is None and not budget.spent():
            before, asked = clock.work, corner - step * (np.arange(len(corner)) == k)
            ending, box = self._search(asked, k, budget)
            if ending == kernel.FOUND:
                found.append(self.learner.solution)
                feasible, points = self._model.evaluate(found[-1][None])
                if not (feasible[0] and (points[0] <= asked).all()):
                    self.learner.ending = kernel.STUCK
                    return no_answer(self._model)
                corner[k] = points[0, k] - 1
                step = 2 * step + 1 if clock.work - before < QUICK_STEP and len(found) > 2 else 0
            elif box is None:
                break
            else:
                step, empty = 0, box if box[k] >= corner[k] else None
        clock.charge(prices.LEARNING_BOX)
        found = found[::-1][:KEPT_SOLUTIONS]
        return Answer(np.array(found, np.int64).reshape(len(found), self._model.n), empty is not None, empty)

    def close(self) -> None:
        """It holds nothing but arrays."""

    def _search(self, corner: Ints, k: int, budget: Budget) -> tuple[int, Ints | None]:
        """How the search ends, and an empty box that holds this one if there is no solution in it."""
        # Objective k is assumed last, so that a refutation lifts it as far as the others allow.
        order = np.roll(np.arange(len(corner))[::-1], k)
        views, offset, learner = self._totals[order] ^ 1, self._model.offset[order], self.learner
        assumed = np.column_stack([views, offset - corner[order]])
        ending = learner.search(assumed, budget.share(1.0, max(BEFORE_PLANE, self._plane_work)))
        if ending == kernel.PAUSED and not budget.spent():
            self._take_plane(corner)
            ending = learner.search(assumed, budget)
        if ending == kernel.INFEASIBLE:
            return ending, np.full(len(corner), INFINITY)
        if ending != kernel.REFUTED:
            return ending, None
        played_a_part = assumed[:, 1] > learner.bound[views]
        return ending, np.where(played_a_part, offset - assumed[:, 1], INFINITY)[order.argsort()]

    def _take_plane(self, corner: Ints) -> None:
        """The relaxation's plane at the corner lets propagation count, which clauses do badly."""
        before = self._clock.work
        if np.array_equal(corner, self._plane_corner):
            return
        self._plane_corner = corner.copy()
        if self._plane_at is not None and (plane := self._plane_at(corner)) is not None:
            self.learner.set_passing_row(plane_row(self._model, self._totals, *plane))
        self._plane_work = self._clock.work - before
