"""The ends come first, since the cheapest plan is every study's baseline."""

from functools import partial

import numpy as np

from mobb.backends.mixed.oracle import Question
from mobb.backends.mixed.questions import Effort
from mobb.bounds.benson import benson
from mobb.bounds.mixed.implied_bounds import ImpliedBounds
from mobb.core.arrays import Floats
from mobb.core.clock import Budget
from mobb.core.model import Model
from mobb.front.front import Front
from mobb.front.report import Report
from mobb.heuristics.workspace import INTEGRALITY
from mobb.subsolvers.engines.boxes import RETRY
from mobb.subsolvers.interface import Outcome, Outlook, Role, Subsolver, Task, Turn
from mobb.subsolvers.mixed.asking import Asking
from mobb.subsolvers.mixed.hull_tree import HullTree
from mobb.subsolvers.mixed.survey import Survey
from mobb.subsolvers.tree import FEW_INTEGERS

TIE_BREAK, NEAR_END = 1e-5, 0.01  # weights of the other objectives
TOLERANCE = 1e-4  # of the range
CHEAP = 200_000  # work; an end is solved exactly, and a small LP's corners are listed, for so long
EASY_CALLS = 3  # times that, at least, for an end's first MIP
USEFUL_CUTS = 0.005  # of the range
ROUGH_SHARE = 0.3  # beside the leader's, for the ends that this leaves unproven


class RelaxedEnds(Subsolver):
    """Takes what the relaxation's ends give with no MIP solver."""

    name, role = "ends", Role.LEADS

    def __init__(self, survey: Survey, is_alone: bool, tree: HullTree | None) -> None:
        self._survey, self._is_alone, self._tree = survey, is_alone, tree
        self.ends: list[Floats] = []
        self.fractional: list[int] | None = None  # the objectives whose ends take a MIP

    def outlook(self, front: Front) -> Outlook | None:
        return Outlook(CHEAP, 1.0, 1.0) if self.fractional is None else None

    def task(self, front: Front, turn: Turn) -> Task:
        return Task(partial(self._take_turn, Budget(front.context.clock, turn.work)))

    def _take_turn(self, budget: Budget) -> Report:
        root, designs = self._survey.root, self._survey.designs
        model, self.ends, self.fractional = root.model, list(root.hull.solutions), []
        for end in self.ends if root.is_large else ():  # a first point before any further LP
            designs.take_rounded_up(end)
        has_all_ends = root.is_large and model.n > 0 and len(self.ends) == model.p
        if has_all_ends and not (self._is_alone or root.lp.is_linked):  # cuts would make more columns dense
            self._add_cuts(Budget(budget.clock, budget.work + budget.clock.work))
        for k, end in enumerate(self.ends):
            if not designs.take_whole(end):
                rounded_up = np.ceil(end[: model.n] - INTEGRALITY).astype(np.int64)
                designs.add_polished(rounded_up, end, end_weights(root.scale, k))
                self.fractional += [k] * (model.n > 0)
        if model.n == 0 and self.ends:
            for solution in self._corners(budget):
                designs.take_cleaned(model.lower, solution)
        tree = self._tree if has_all_ends and model.n <= FEW_INTEGERS else None
        if tree is not None:
            self.fractional = [k for k in self.fractional if not tree.proves_end(k, TOLERANCE)]
        if self._is_alone or not self.fractional:
            self._survey.open()
        return Report() if tree is None else tree.report

    def _add_cuts(self, probing: Budget) -> None:
        """At each end, for as long as they raise its bound."""
        root, implied = self._survey.root, ImpliedBounds(self._survey.root.relaxation)
        for k, end in enumerate(self.ends):
            weights, gain = end_weights(root.scale, k), np.inf
            while gain > USEFUL_CUTS and (cuts := implied.violated(end, probing)).shape[0]:
                root.add_cuts(cuts)
                if (found := root.hull.trace(weights)) is None or found.solution is None:
                    break
                gain, end = float(weights @ root.costs @ (found.solution - end)), found.solution
            self.ends[k] = end
        for end in self.ends:
            root.hull.add(end)

    def _corners(self, budget: Budget) -> list[Floats]:
        """Of an LP. On a large one, only those whose planes prove how far the ends lie apart."""
        root = self._survey.root
        if not root.is_large:
            return list(benson(root, root.model.lower, root.model.upper, budget).solutions)
        traced = (
            root.hull.trace(end_weights(root.scale, k, NEAR_END)) for k in reversed(range(root.model.p))
        )
        return [found.solution for found in traced if found is not None and found.solution is not None]


class Ends(Asking):
    """For each objective, a small MIP around the relaxation's end, and then the whole one."""

    role = Role.LEADS

    def __init__(self, survey: Survey, solver: str, relaxed: RelaxedEnds) -> None:
        super().__init__("ends", survey, solver)
        self._relaxed, self._work, self._rounded = (
            relaxed,
            max(self._easy_work, EASY_CALLS * CHEAP),
            set[int](),
        )

    def outlook(self, front: Front) -> Outlook | None:
        return Outlook(self._work, self._easy_work, 1.0, is_apart=True) if self._relaxed.fractional else None

    def task(self, front: Front, turn: Turn) -> Task:
        assert self._relaxed.fractional
        root, k = self._survey.root, self._relaxed.fractional.pop(0)
        question = end_question(self._survey, k, Effort(turn.work, TOLERANCE, patience=CHEAP))
        narrowed, is_first = spanned(root.model, [self._relaxed.ends[k]]), k not in self._rounded
        self._rounded.add(k)
        if is_first and (narrowed[0] < narrowed[1]).mean() <= 0.5:
            return self._ask(question._replace(narrowed=narrowed), (k, False))
        return self._ask(question, (k, True))

    def absorb(self, outcome: Outcome) -> None:
        super().absorb(outcome)
        (k, is_whole), waiting = outcome.task.memo.subject, self._relaxed.fractional
        assert waiting is not None
        if not (is_whole and outcome.report.asked[0].is_proven):
            (self._survey.rough_ends if is_whole else waiting).append(k)
        if not (waiting or self._busy):
            self._survey.open()


class RoughEnds(Asking):
    """Goes back to the ends that were cut short, with ever more work."""

    def __init__(self, survey: Survey, solver: str) -> None:
        super().__init__("ends", survey, solver)
        self._work = RETRY * max(self._easy_work, EASY_CALLS * CHEAP)

    def outlook(self, front: Front) -> Outlook | None:
        if self._busy or not (self._survey.is_open and self._survey.rough_ends):
            return None
        return Outlook(self._work, self._work, least_share=ROUGH_SHARE, is_apart=True)

    def task(self, front: Front, turn: Turn) -> Task:
        self._survey.rough_ends.append(k := self._survey.rough_ends.pop(0))
        return self._ask(end_question(self._survey, k, Effort(turn.work, TOLERANCE, seconds=turn.seconds)), k)

    def absorb(self, outcome: Outcome) -> None:
        super().absorb(outcome)
        if outcome.report.asked[0].is_proven:
            self._survey.rough_ends.remove(outcome.task.memo.subject)
        else:
            self._work *= RETRY


def end_question(survey: Survey, k: int, effort: Effort) -> Question:
    weights = end_weights(survey.root.scale, k)
    return Question(
        weights, np.full(len(weights), np.inf), effort._replace(finds=True), survey.designs.best(weights)
    )


def spanned(model: Model, solutions: list[Floats]) -> Floats:
    """The narrowest bounds on the integers that hold all these."""
    values = np.array([each[: model.n] for each in solutions])
    lower, upper = np.floor(values.min(axis=0) + INTEGRALITY), np.ceil(values.max(axis=0) - INTEGRALITY)
    return np.array([lower, upper]).clip(model.lower, model.upper)


def end_weights(scale: Floats, k: int, others: float = TIE_BREAK) -> Floats:
    return np.where(np.arange(len(scale)) == k, 1.0, others) / scale
