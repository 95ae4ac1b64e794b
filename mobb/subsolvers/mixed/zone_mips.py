"""A MIP solver at the widest zone. It stops at a part of the front's gap, and its dual bound is the proof."""

from mobb.backends.mixed.oracle import Question
from mobb.backends.mixed.questions import Effort
from mobb.backends.oracle import HIGHS, SCIP
from mobb.front.front import Front
from mobb.subsolvers.engines.boxes import COMEBACK, LEAST_QUESTION, RETRY, TURN_SHARE
from mobb.subsolvers.engines.pace import Pace
from mobb.subsolvers.interface import Outcome, Outlook, Task, Turn
from mobb.subsolvers.mixed.asking import Asking
from mobb.subsolvers.mixed.survey import Spot, Survey

NAMES = {HIGHS: "highs zones", SCIP: "scip zones"}
SECOND_ODDS = 0.1  # of any solver but the first, until it has proven something
PROGRESS = 0.85  # of its shortfall, at most, is left of a zone after a question that counts as a proof
RECENT = 4  # failed questions that steer the next ones away


class ZoneMips(Asking):
    """Only the first solver adds cuts, since rounds of those can stall where a few branches settle all."""

    def __init__(self, survey: Survey, solver: str, is_first: bool) -> None:
        super().__init__(NAMES[solver], survey, solver)
        self._pace, self._is_first = Pace(self._easy_work), is_first
        self._work, self._spent = max(LEAST_QUESTION, self._easy_work), 0.0
        self._failed: list[Spot] = []

    def outlook(self, front: Front) -> Outlook | None:
        survey, odds = self._survey, 1.0 if self._is_first or self._pace.proofs else SECOND_ODDS
        has_points = len(survey.designs) > 0
        if not (survey.has_questions and (survey.scaled.is_believed or not has_points)):
            return None
        left, expected = self._pace.per_proof * survey.questions_left, min(self._pace.per_proof, self._work)
        return Outlook(self._work, expected, left, odds, COMEBACK * odds, is_apart=True, is_hope=odds < 1)

    def task(self, front: Front, turn: Turn) -> Task:
        survey = self._survey
        if (widening := survey.range_target()) is not None:
            k, (weights, caps, tolerance, enough, start, _) = widening
            survey.range_tries[k] += 1
            effort = Effort(turn.work, tolerance, enough, seconds=turn.seconds, cuts=self._is_first)
            return self._ask(Question(weights, caps, effort, start), (None, 0))
        spot = survey.spot([*survey.under_way, *self._failed[-RECENT:]])
        weights, caps, tolerance, enough, start, level = survey.target(spot)
        survey.under_way.append(spot)
        survey.asked += 1
        effort = Effort(turn.work, tolerance, enough, seconds=turn.seconds, seed=len(self._failed))
        effort = effort._replace(finds=start is None, cuts=self._is_first)
        return self._ask(Question(weights, caps, effort, start), (spot, level))

    def absorb(self, outcome: Outcome) -> None:
        super().absorb(outcome)
        survey, (spot, level) = self._survey, outcome.task.memo.subject
        if spot is None:
            return
        survey.under_way = [each for each in survey.under_way if each is not spot]
        is_proof = survey.shortfall(spot) <= PROGRESS * spot.shortfall
        self._pace.record(outcome.work, is_proof)
        self._failed += [spot] * (not is_proof)
        survey.note_answer(spot, level, outcome.report.asked[0].is_proven and not is_proof)
        self._spent += outcome.work
        is_too_hard = not (is_proof or outcome.report.asked[0].is_proven)
        self._work = max(self._work * (RETRY if is_too_hard else 1), TURN_SHARE * self._spent)
