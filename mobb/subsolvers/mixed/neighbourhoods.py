"""Small MIPs between the designs next to a zone. They find points, and prove nothing.

The free integers are those on which the designs and the relaxation disagree, as in RINS (Danna, Rothberg
and Le Pape 2005) and crossover.
"""

import numpy as np

from mobb.backends.mixed.oracle import Question
from mobb.backends.mixed.questions import Effort
from mobb.core.arrays import Floats
from mobb.front.front import Front
from mobb.subsolvers.engines.boxes import LEAST_QUESTION
from mobb.subsolvers.interface import Outcome, Outlook, Task, Turn
from mobb.subsolvers.mixed.asking import Asking
from mobb.subsolvers.mixed.ends import TOLERANCE, end_weights, spanned
from mobb.subsolvers.mixed.survey import Spot, Survey

MEMORY, LEAST_ODDS = 0.75, 0.03  # of its rate of hits
BESIDE_THE_TREE = 0.25  # of its odds, on a model so small that the tree's own heuristics are quick
HIT = 0.05  # of a zone's shortfall: what a new solution must gain
END_PERIOD = 3  # of so many tries, one goes to an end that is not proven
RECENT = 30  # tries that steer the next ones away
WIDENING = 1.5  # of the number of designs, after an easy MIP with no gain


class DesignNeighbourhoods(Asking):
    def __init__(self, survey: Survey, solver: str) -> None:
        super().__init__("neighbourhoods", survey, solver)
        self._tried, self._count = list[Spot](), 0
        self._hit_rate, self._usual_work, self._parents = 1.0, self._easy_work, 1.0

    def outlook(self, front: Front) -> Outlook | None:
        survey = self._survey
        if not (survey.has_questions and survey.root.hull.solutions):
            return None
        turn, odds = max(LEAST_QUESTION, 2 * self._easy_work), max(self._hit_rate**0.5, LEAST_ODDS)
        odds *= 1 if survey.root.is_large else BESIDE_THE_TREE
        if not survey.scaled.is_believed:  # only a tree can end the proof, so it must keep the lead
            return Outlook(turn, self._usual_work, least_share=odds, is_apart=True)
        left = max(self._usual_work, turn / 2) * survey.questions_left
        return Outlook(turn, self._usual_work, left, odds, is_apart=True, is_hope=True)

    def task(self, front: Front, turn: Turn) -> Task:
        survey, designs, self._count = self._survey, self._survey.designs, self._count + 1
        if survey.rough_ends and len(designs) and self._count % END_PERIOD == 1:
            survey.rough_ends.append(k := survey.rough_ends.pop(0))
            weights, caps = end_weights(survey.root.scale, k), np.full(len(survey.units), np.inf)
            start, tolerance, gain = designs.best(weights), TOLERANCE, TOLERANCE
            corner = np.where(np.arange(len(caps)) == k, designs.points.min(axis=0), np.inf)
        else:
            self._tried.append(spot := survey.spot(self._tried[-RECENT:]))
            weights, caps, tolerance, _, start, _ = survey.target(spot)
            corner, gain, tolerance = spot.corner, HIT * spot.shortfall, min(tolerance, HIT * spot.shortfall)
        goal = np.inf if start is None else weights @ survey.root.costs @ start - gain
        effort = Effort(turn.work, tolerance, seconds=turn.seconds, seed=self._count, finds=True)
        narrowed = self._bounds(corner, start, front.context.rng)
        return self._ask(Question(weights, caps, effort, start, narrowed), goal)

    def absorb(self, outcome: Outcome) -> None:
        super().absorb(outcome)
        costs, report = self._survey.root.costs, outcome.report
        is_hit = any(weights @ costs @ found < outcome.task.memo.subject for found, weights in report.mixed)
        self._hit_rate = MEMORY * self._hit_rate + (1 - MEMORY) * is_hit
        self._usual_work = MEMORY * self._usual_work + (1 - MEMORY) * outcome.work
        if not is_hit:
            self._parents = min(
                max(self._parents * WIDENING ** (1 if report.asked[0].is_proven else -1), 1), RECENT
            )

    def _bounds(self, corner: Floats, start: Floats | None, rng: np.random.Generator) -> Floats:
        survey, hull, n = self._survey, self._survey.root.hull, self._survey.root.model.n
        points, mix = (
            survey.designs.points,
            hull.nearest(corner if np.isfinite(corner).any() else survey.root.relaxation.ideal),
        )
        parents = [hull.solutions[0 if mix is None else mix.rows[mix.shares.argmax()]][:n]]
        parents += [] if start is None else [start[:n]]
        if len(points):
            top = np.minimum(corner, points.max(axis=0))
            nearest = (np.abs(points - top) / survey.units).sum(axis=1).argsort(kind="stable")
            parents += list(
                rng.permutation(survey.designs.designs(nearest, 2 * round(self._parents)))[
                    : round(self._parents)
                ]
            )
        return spanned(survey.root.model, parents)
