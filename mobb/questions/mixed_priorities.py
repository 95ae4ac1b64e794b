"""Ranked objectives where the front may have segments.

Each step finds a design that is best in one objective, and an LP then finds that design's corner. SCIP goes
first. The tree takes the step if SCIP is not believed, finds nothing, or claims more than the LP confirms.
"""

from contextlib import closing

import numpy as np

from mobb.backends.float_mip import FloatMip
from mobb.backends.oracle import SCIP
from mobb.bounds.mixed.corner import quick_corner, ranked_corner
from mobb.bounds.mixed.designs import DesignSet
from mobb.bounds.mixed.subproblem import measured_root
from mobb.core.arrays import Floats
from mobb.core.clock import Budget, Clock
from mobb.core.errors import ModelError
from mobb.core.stats import Ledger
from mobb.problem.mixed import MixedTranslation
from mobb.problem.problem import Problem
from mobb.questions.focus import alone
from mobb.questions.limits import within
from mobb.results.result import Result, Status
from mobb.runs.exact_search import exact_search
from mobb.runs.options import Options
from mobb.runs.recording import Recorder
from mobb.search.context import make_context
from mobb.search.strategy import make_strategy

TIE = 1e-9  # of an objective's terms: designs that differ by no more are equal in it
CONFIRMED = 1e-7  # of its terms: how far the best corner may be from SCIP's optimum
MOST_DESIGNS = 3  # that SCIP is asked for in one step
LAST_LP_SECONDS = 1.0  # for the corner of a design that was found as time ran out


class MixedRanking:
    """Solutions are in the relaxation's order of columns."""

    def __init__(self, problem: Problem, order: list[int], options: Options, clock: Clock, ledger: Ledger):
        self._asks_scip = SCIP in make_strategy(is_mixed=True, solver=options.rules.get("solver")).solvers
        for name in ("cuts", "lazy"):
            if options.rules.get(name):
                raise ModelError(f"{name} cannot be used here: the model's front may have segments")
        with clock.catching_signals():
            translation = problem._translation.measured(clock)
        assert isinstance(translation, MixedTranslation)
        self._problem, self._order, self._options, self._translation = problem, order, options, translation
        self._clock, self._ledger, self._model = clock, ledger, translation.relaxation
        self._root = measured_root(translation, clock)
        self._best: Floats | None = None
        self._has_excluded = False  # some designs from SCIP's model

    def solve(self, start: Floats | None) -> Result:
        for solution in () if start is None else start:
            self._offer(solution[self._translation.order])
        with self._clock.catching_signals():
            status = self._take_steps()
        context = make_context(self._translation.model, self._root, self._ledger, 0)
        assert isinstance(context.upper_set, DesignSet)
        if self._best is not None:
            context.upper_set.take(self._best)
        gap = 0.0 if status in (Status.OPTIMAL, Status.INFEASIBLE) else np.inf
        return Recorder(self._problem, self._translation, context, False).result(status, gap)

    def _take_steps(self) -> Status:
        if self._root.is_large and self._model.integers == 0 and self._offer(self._model.lower):
            return Status.OPTIMAL
        with closing(FloatMip.of(self._model)) as mip:
            for place, k in enumerate(self._order):
                if (
                    not (self._asks_scip and self._step_by_scip(mip, k))
                    and (status := self._step_by_tree(place)) != Status.OPTIMAL
                ):
                    return status
                assert self._best is not None
                if self._model.integers == 0:
                    break  # the corner of the only design is best in all the ranks
                costs = self._model.costs[k]
                mip.add_row(costs, costs @ self._best + TIE * self._terms(self._best)[k])
        return Status.OPTIMAL

    def _step_by_scip(self, mip: FloatMip, k: int) -> bool:
        """Its tolerance may flatter a design. That one's corner is then known, so we ask for another."""
        model, n = self._model, self._model.integers
        for _ in range(MOST_DESIGNS):
            with self._ledger("scip"):
                found, is_proven = mip.minimise(model.costs[k], Budget(self._clock))
            if found is None:
                return is_proven and self._has_excluded
            if not (self._offer(found) and is_proven):
                return False
            assert self._best is not None
            flattery = model.costs[k] @ (self._best - found) / self._terms(self._best)[k]
            if flattery <= CONFIRMED:
                return bool(flattery >= -CONFIRMED or self._has_excluded)
            if (model.upper - model.lower > 1)[:n].any():
                return False
            signs = np.where(found[:n] > model.lower[:n], 1.0, -1.0)
            mip.add_row(np.r_[signs, np.zeros(len(found) - n)], float(signs @ found[:n]) - 1)
            self._has_excluded = True
        return False

    def _step_by_tree(self, place: int) -> Status:
        translation, clock, ledger = self._translation, self._clock, self._ledger
        if clock.stopped():
            return Status.INTERRUPTED if clock.interrupted else Status.TIME_LIMIT
        k, start, held = self._order[place], None, {}
        if self._best is not None:
            start = translation.user_solutions(self._best[None])
            levels = self._model.costs @ self._best + TIE * self._terms(self._best)
            held = {i: (levels * translation.steps + translation.origin)[i] for i in self._order[:place]}
        try:
            focused = alone(within(self._problem, held), k, start)
            step = exact_search(focused, self._options.left(clock.seconds, ledger.stats.nodes), start)
        except ModelError:
            return Status.NUMERICAL_FAILURE
        ledger.absorb(step.stats)
        clock.lps += step.stats.lps
        solutions = self._problem._completed(step.solutions)[:, translation.order]
        has_corner = [*map(self._offer, solutions)]
        if step.status is Status.INFEASIBLE and self._best is None:
            return Status.INFEASIBLE
        if step.status not in (Status.WITHIN_GAP, Status.INFEASIBLE):
            return step.status
        return Status.OPTIMAL if any(has_corner) else Status.NUMERICAL_FAILURE

    def _offer(self, solution: Floats) -> bool:
        """Returns whether its design has a corner."""
        design = solution[: self._model.integers].astype(np.int64)
        if not self._translation.model.evaluate(design[None])[0][0]:
            return False
        clock = Clock(max(self._clock.remaining, LAST_LP_SECONDS))
        with self._ledger("corner"):
            corner = (
                quick_corner(self._root.lp, self._model, design, self._order) if self._root.is_large else None
            )
            if corner is None:
                corner = ranked_corner(self._root.rows, design, self._order, clock)
        self._clock.lps += clock.lps
        if corner is not None and (self._best is None or self._is_better(corner, self._best)):
            self._best = corner
        return corner is not None

    def _is_better(self, solution: Floats, other: Floats) -> bool:
        gains = (self._model.costs @ (other - solution) / self._terms(other))[self._order]
        return bool(next((gain > 0 for gain in gains if abs(gain) > 2 * TIE), False))

    def _terms(self, solution: Floats) -> Floats:
        """The size that each objective's rounding is a share of."""
        translation = self._translation
        return translation.terms_of(translation.user_solutions(solution[None])) / np.abs(translation.steps)
