"""How LPs alone narrow a mixed front: the relaxation's planes, and more points of designs."""

from functools import partial

import numpy as np

from mobb.core.arrays import Floats
from mobb.front.front import Front
from mobb.front.report import Report
from mobb.heuristics.workspace import is_fractional
from mobb.subsolvers.interface import LEAST_TURN, Outcome, Outlook, Role, Subsolver, Task, Turn
from mobb.subsolvers.mixed.survey import Survey

WORTH = 0.2  # of the widest shortfall: what more LPs must be able to take off it
FILLING_SHARE = 0.1  # of the work may go to points that the proof does not yet need
FINEST, LEAST_OF_TARGET = (
    0.6,
    0.1,
)  # of the target: the usual least fineness, and for two objectives the very least


class RelaxedPlanes(Subsolver):
    """A weighted sum at the widest zone, for as long as the relaxation is known only roughly there."""

    name, role = "relaxation", Role.PROVES

    def __init__(self, survey: Survey) -> None:
        self._survey, self._work, self._is_usable = survey, 1.0, True

    def outlook(self, front: Front) -> Outlook | None:
        if not (self._is_usable and self._survey.is_open and self._weights() is not None):
            return None
        return Outlook(self._work, self._work, self._work * self._survey.questions_left, is_hope=True)

    def task(self, front: Front, turn: Turn) -> Task:
        weights = self._weights()
        return Task(Report if weights is None else partial(self._trace, weights))

    def absorb(self, outcome: Outcome) -> None:
        self._work = outcome.work

    def _weights(self) -> Floats | None:
        survey, hull = self._survey, self._survey.root.hull
        corner, shortfall = survey.spot([])
        mix = hull.nearest(corner) if np.isfinite(corner).any() and shortfall > 0 else None
        if mix is None or hull.looseness(mix, survey.units) <= WORTH * shortfall:
            return None
        return mix.weights / survey.root.relaxation.scale

    def _trace(self, weights: Floats) -> Report:
        found, n = self._survey.root.hull.trace(weights), self._survey.root.model.n
        self._is_usable = found is not None and found.solution is not None
        if found is None or found.solution is None or is_fractional(found.solution[None, :n])[0]:
            return Report()
        return Report(mixed=[(np.r_[np.rint(found.solution[:n]), found.solution[n:]], weights)])


class Filling(Subsolver):
    """Adds points of the known designs, where the steps between them are much of the gap."""

    name, role = "designs", Role.PROVES

    def __init__(self, survey: Survey) -> None:
        self._survey, self._work, self._idle_at = survey, 0.0, (-1, 0.0)

    def outlook(self, front: Front) -> Outlook | None:
        survey = self._survey
        if not (survey.is_open and len(survey.designs) and (finest := self._finest(front)) is not None):
            return None
        if self._idle_at == (survey.designs.added, finest):
            return None
        return Outlook(LEAST_TURN, 1.0, 1.0, is_hope=True)

    def task(self, front: Front, turn: Turn) -> Task:
        return Task(partial(self._fill, self._finest(front) or front.passes.target))

    def _finest(self, front: Front) -> float | None:
        """None if it is fine enough for now."""
        survey, designs, target = self._survey, self._survey.designs, front.passes.target
        fineness = float((designs.fineness / survey.units)[survey.root.relaxation.is_moved].max(initial=0))
        least = LEAST_OF_TARGET ** (1 / (len(survey.units) - 1)) * target
        if survey.widest - fineness / 2 < target and fineness > least:
            return least / 2
        if fineness > 2 * WORTH * survey.widest and fineness > FINEST * target:
            return FINEST * target / 2
        is_cheap = designs.work < FILLING_SHARE * front.context.clock.work
        return target if is_cheap and fineness > target else None

    def _fill(self, finest: float) -> Report:
        designs = self._survey.designs
        if not designs.fill_in(finest):
            self._idle_at = designs.added, finest
        return Report()
