"""Large neighbourhood search (Shaw 1998) by clause learning.

A neighbourhood is only a list of assumptions, so no model is built for it, and what is learnt in one
holds in all.
"""

import numpy as np

from mobb.backends.learning import kernel
from mobb.backends.learning.learner import Learner
from mobb.backends.learning.objectives import add_objectives
from mobb.backends.learning.rows import Rows
from mobb.core import prices
from mobb.core.arrays import Ints
from mobb.core.clock import Budget, Clock
from mobb.core.model import INFINITY, Model
from mobb.heuristics.improving.aims import Aim

CORE_WORK = 5000  # to look for cores in the objectives
TRY_WORK, TRY_WORK_PER_ENTRY = 2500, 0.02  # for one neighbourhood
FIRST_SIZE, LEAST_SIZE = 30.0, 5  # free binaries
GROWTH, SHRINKAGE = 1.07, 0.9  # of the size, after a neighbourhood that was exhausted, and one that was not
MOST_SEEDS, MOST_HOPS = 3, 3  # a connected neighbourhood spreads from so many variables over so many rows
MOST_AIMS = 30  # each adds a sum that slows the search, so then it starts afresh


class Excursion:
    def __init__(self, model: Model, rng: np.random.Generator, clock: Clock) -> None:
        self._model, self._rng, self._clock, self._aims = model, rng, clock, 0
        self._pattern = model.matrix.astype(np.bool_).astype(np.float32)
        self._transposed, self._row_lengths = self._pattern.T, np.diff(model.row_start).clip(1)
        self._binaries = (model.upper - model.lower == 1).nonzero()[0]
        self._sizes = [FIRST_SIZE, FIRST_SIZE]  # of scattered and of connected neighbourhoods
        self._try_work = TRY_WORK + TRY_WORK_PER_ENTRY * model.entries
        self._found: list[Ints] = []

    def begin(self, aim: Aim, known: Ints) -> None:
        model = self._model
        if self._aims % MOST_AIMS == 0:
            self._learner = Learner(model, self._clock)
            self._totals = add_objectives(self._learner, model, Budget(self._clock, CORE_WORK))
        self._aims += 1
        weights, first = aim.whole_weights(model), np.zeros(model.p, np.int64)
        kept = weights > 0
        total = self._learner.add_sums(Rows(first[:1], first[kept], self._totals[kept], weights[kept]))[0]
        limits = np.column_stack([self._totals ^ 1, model.offset - aim.corner])[aim.corner < INFINITY]
        self._limits = np.vstack([limits, [total ^ 1, self._learner.bound[total ^ 1]]])
        self._costs, self._solution = weights @ model.costs, aim.near
        if aim.near is not None and (model.costs @ aim.near + model.offset <= aim.corner).all():
            self._limits[-1, 1] = 1 - self._costs @ aim.near
        self._spent = self._last_gain = 0.0

    def advance(self, budget: Budget, patience: float) -> bool:
        while self._spent < self._last_gain + max(patience, self._last_gain):
            if budget.spent():
                return False
            before, is_connected = self._clock.work, int(self._rng.integers(2))
            fixings = self._fixings(is_connected)
            ending, has_gained = self._descend(fixings, budget)
            self._spent += self._clock.work - before
            self._last_gain = self._spent if has_gained else self._last_gain
            size = self._sizes[is_connected] * (SHRINKAGE if ending == kernel.PAUSED else GROWTH)
            self._sizes[is_connected] = min(max(size, LEAST_SIZE), len(self._binaries))
            if ending not in (kernel.PAUSED, kernel.FOUND) and len(fixings) == 0:
                break
        return True

    def take_solutions(self) -> Ints:
        found, self._found = self._found[::-1], []
        return np.array(found, np.int64).reshape(len(found), self._model.n)

    def _descend(self, fixings: Ints, budget: Budget) -> tuple[int, bool]:
        """How the neighbourhood's last search ended, and whether an earlier one found a better solution."""
        ending, has_gained, step = kernel.PAUSED, False, 0
        while not (has_gained and budget.spent()):
            assumed = np.vstack([fixings, self._limits])
            assumed[-1, 1] += step
            if self._solution is not None:
                self._learner.prefer(self._solution)
            ending = self._learner.search(assumed, Budget(self._clock, self._try_work))
            if ending == kernel.FOUND:
                self._solution, asked = self._learner.solution, self._limits[-1, 1]
                self._limits[-1, 1] = 1 - self._costs @ self._solution
                # Times and amounts fall by one unit at a time, unless more is asked for.
                has_gained, step = True, 2 * int(self._limits[-1, 1] - asked) * has_gained
            elif step == 0:
                break
            else:
                step = 0
        if has_gained and self._solution is not None:
            self._found.append(self._solution)
        return ending, has_gained

    def _fixings(self, is_connected: int) -> Ints:
        """Literals that hold all but some of the binaries at their values."""
        model, rng, solution = self._model, self._rng, self._solution
        self._clock.charge(prices.EXCURSION, model.n, is_connected * len(model.row_value))
        if solution is None:
            return np.zeros((0, 2), np.int64)
        nearness = np.zeros(model.n, np.float32)
        if is_connected:
            nearness[rng.integers(model.n, size=1 + rng.integers(MOST_SEEDS))] = 1
            for _ in range(1 + rng.integers(MOST_HOPS)):
                spread = self._transposed @ (self._pattern @ nearness / self._row_lengths)
                nearness += spread * rng.random(model.n, np.float32)
        order = (nearness[self._binaries] + 1e-9 * rng.random(len(self._binaries))).argsort()
        fixed = self._binaries[order[: max(len(order) - int(self._sizes[is_connected]), 0)]]
        is_low = solution[fixed] == model.lower[fixed]
        return np.column_stack([2 * fixed + is_low, np.where(is_low, -solution[fixed], solution[fixed])])
