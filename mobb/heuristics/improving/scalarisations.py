"""Weighted sums of the whole model on the back ends: for the ends of the front, then for its holes."""

from collections import Counter
from collections.abc import Sequence
from functools import cached_property

import numpy as np

from mobb.backends import cp_sat
from mobb.backends.mip import Mip
from mobb.backends.oracle import IN_FLOATS, SCIP, Oracle
from mobb.backends.questions import Answer, Question
from mobb.bounds.empty_boxes import EmptyBoxes
from mobb.core import prices
from mobb.core.clock import Budget, overtime
from mobb.heuristics.improving.aims import Aim, Aims
from mobb.heuristics.workspace import Workspace

LEAST_CALLS = 4  # a turn lasts at least as long as this many empty calls
GROWTH = 1.5  # of a solver's turn, after one that proved nothing and found nothing
NADIR_SHARE = 0.3  # of the known range: the first claim about a nadir


class Scalarisations:
    def __init__(self, space: Workspace, empty: EmptyBoxes, solvers: Sequence[str]) -> None:
        self._solvers = [each for each in ("lp", "clauses", *IN_FLOATS) if each in solvers]
        self._space, self._empty, self._clock = space, empty, space.clock
        self._model, self._aims = space.sub.uncut_model, Aims(space)
        self._ceiling, self._oracle = self._model.objective_box()[1], Oracle(self._model, space.clock)
        self._open_ends, self._turns, self._nadir_tries = list(range(self._model.p)), 0, Counter[int]()
        self._least_work = dict.fromkeys(
            self._solvers, LEAST_CALLS * prices.CP_SAT_CALL.of(*cp_sat.call_sizes(self._model))
        )

    def take_turn(self, solver: str, budget: Budget) -> bool:
        """Returns False if the solver cannot be used."""
        if solver != SCIP and not self._oracle.can_use(solver):
            return False
        work = max(budget.work, self._least_work[solver])
        while not budget.spent():
            self._turns += 1
            is_end = bool(self._open_ends) and (
                self._turns <= self._model.p or self._turns % 2 == 0 or not len(self._space.upper_set)
            )
            end = self._open_ends.pop(0) if is_end else None
            aim = self._aims.at_an_end(end) if end is not None else self._inner_aim()
            answer = self._ask(solver, aim, work)
            has_found = self._space.submit(answer.solutions)
            if not answer.proven:
                self._open_ends += [] if end is None else [end]
                self._least_work[solver] = work if has_found else GROWTH * work
        return True

    def bound_nadir(self, k: int, budget: Budget) -> None:
        """Try to empty a box under the point that is worst in objective k. That proves a range."""
        points, tries = self._space.upper_set.points, self._nadir_tries[k]
        corner, best = points[points[:, k].argmax()].copy(), points[:, k].min()
        corner[k] = min(best + int(NADIR_SHARE * (corner[k] - best)) * (tries == 0), corner[k] - 1)
        solver = self._solvers[tries % len(self._solvers)] if self._solvers else None
        self._nadir_tries[k] += 1
        if corner[k] >= best and solver is not None and self._oracle.can_use(solver):
            work = max(budget.work, self._least_work[solver] if tries > 2 else 0.0)
            weights = (np.arange(len(corner)) == (k + 1) % len(corner)).astype(np.int64)
            solutions, proven = self._oracle.ask(
                solver, Question(weights, corner, work, tries, seconds=overtime(work))
            )
            self._space.submit(solutions)
            if proven and len(solutions) == 0:
                self._empty.add(corner[None])

    def close(self) -> None:
        self._oracle.close()
        if "_mip" in vars(self):
            self._mip.close()

    def _inner_aim(self) -> Aim:
        return self._aims.at_a_hole() if self._space.rng.random() < 0.5 else self._aims.anywhere()

    def _ask(self, solver: str, aim: Aim, work: float) -> Answer:
        upper_set, weights, corner = self._space.upper_set, aim.weights, np.minimum(aim.corner, self._ceiling)
        inside, start = np.flatnonzero((upper_set.points <= corner).all(axis=1)), None
        if len(inside):
            start = self._space.known_solution(inside[(upper_set.points[inside] @ weights).argmin()])
        if solver == SCIP:
            budget = Budget(self._clock, work, overtime(work))
            return self._mip.minimise(weights, corner.astype(np.float64), budget, start=start)
        whole = aim.whole_weights(self._model)
        return self._oracle.ask(
            solver, Question(whole, corner, work, self._turns, start=start, seconds=overtime(work))
        )

    @cached_property
    def _mip(self) -> Mip:
        mip = Mip(self._model, quick=True)
        mip.use_heuristics()
        return mip
