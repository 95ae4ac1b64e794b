"""Weighted sums of the whole model on the back ends: for the ends of the front, then for its holes."""

from functools import cached_property
from typing import NamedTuple

import numpy as np

from mobb.backends.mip import Mip
from mobb.backends.oracle import SCIP, Oracle
from mobb.backends.questions import Answer, Question
from mobb.core.arrays import Ints
from mobb.core.clock import Budget, overtime
from mobb.heuristics.improving.aims import Aim, Aims
from mobb.heuristics.workspace import Workspace


class Sum(NamedTuple):
    aim: Aim
    start: Ints | None  # the best known solution in its box
    end: int | None  # the objective, if it aims at an end
    seed: int


class Scalarisations:
    """Draws the sums. An end comes up again until a solver has settled it."""

    def __init__(self, space: Workspace) -> None:
        self._space, self._aims, self._ceiling = space, Aims(space), space.model.objective_box()[1]
        self._open_ends, self._drawn = list(range(space.model.p)), 0

    def draw(self) -> Sum:
        space, points = self._space, self._space.upper_set.points
        self._drawn += 1
        is_end = self._drawn <= space.model.p or self._drawn % 2 == 0 or len(points) == 0
        end = self._open_ends.pop(0) if is_end and self._open_ends else None
        if end is not None:
            aim = self._aims.at_an_end(end)
        else:
            aim = self._aims.at_a_hole() if space.rng.random() < 0.5 else self._aims.anywhere()
        aim = aim._replace(corner=np.minimum(aim.corner, self._ceiling))
        inside = np.flatnonzero((points <= aim.corner).all(axis=1))
        start = space.known_solution(inside[(points[inside] @ aim.weights).argmin()]) if len(inside) else None
        return Sum(aim, start, end, self._drawn)

    def put_back(self, unsettled: list[Sum]) -> None:
        self._open_ends += [each.end for each in unsettled if each.end is not None]


class SumSolver:
    """SCIP needs its heuristics for these, which the oracle's has turned off."""

    def __init__(self, oracle: Oracle, solver: str) -> None:
        self.oracle, self._solver = oracle, solver

    def ask(self, drawn: Sum, work: float) -> Answer:
        aim, seconds = drawn.aim, overtime(work)
        if self._solver == SCIP:
            budget = Budget(self.oracle.clock, work, seconds)
            return self._mip.minimise(aim.weights, aim.corner.astype(np.float64), budget, start=drawn.start)
        weights = aim.whole_weights(self.oracle.model)
        question = Question(weights, aim.corner, work, drawn.seed, start=drawn.start, seconds=seconds)
        return self.oracle.ask(self._solver, question)

    def close(self) -> None:
        self.oracle.close()
        if "_mip" in vars(self):
            self._mip.close()

    @cached_property
    def _mip(self) -> Mip:
        mip = Mip(self.oracle.model, quick=True)
        mip.use_heuristics()
        return mip
