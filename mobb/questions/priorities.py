"""One lexicographic optimum: each objective in turn is solved alone, and then held at its best value."""

import math
from dataclasses import replace

import numpy as np

from mobb.core.arrays import Floats
from mobb.core.clock import Clock
from mobb.core.errors import ModelError, SolutionError
from mobb.core.stats import Ledger
from mobb.problem.mixed import MixedTranslation
from mobb.problem.problem import Problem
from mobb.questions.focus import alone
from mobb.questions.limits import Limits, within
from mobb.questions.mixed_priorities import MixedRanking
from mobb.results.result import Result, Status
from mobb.runs.exact_search import exact_search
from mobb.runs.options import Options

WHOLE_FRONT_OPTIONS = ("gap", "points", "checkpoint", "observer", "trace", "tree", "known_front")


def lexicographic(problem: Problem, first: list[int], options: Options, start: Floats | None) -> Result:
    for name in WHOLE_FRONT_OPTIONS:
        if getattr(options, name) is not None and getattr(options, name) is not False:
            raise ModelError(f"priorities ask for one point, so {name} does not apply; leave it out")
    order = list(dict.fromkeys([*first, *range(len(problem.senses))]))
    clock, ledger = Clock(options.time_limit), Ledger()
    if isinstance(problem._translation, MixedTranslation):
        return MixedRanking(problem, order, options, clock, ledger).solve(start)
    status, best = _finite_stages(problem, order, options, start, clock, ledger)
    # A search of no nodes evaluates and verifies the solution.
    rules = {"mip_fallback": False, "presolve": False}
    result = exact_search(problem, Options(time_limit=0, node_limit=0, rules=rules), best)
    rows = (
        [_chosen(result, order, best if status is Status.OPTIMAL else None, problem)] if len(result) else []
    )
    if status is Status.OPTIMAL and not rows:
        raise SolutionError(
            "the optimum does not hold in the model. This is a fault in mobb; please report it"
        )
    ledger.stats.seconds = clock.seconds
    gap = 0.0 if status in (Status.OPTIMAL, Status.INFEASIBLE) else math.inf
    return replace(result[rows], status=status, gap=gap, stats=ledger.stats, _ranges=None)


def _chosen(result: Result, order: list[int], optimum: Floats | None, problem: Problem) -> int:
    """The last search may come across other points too."""
    if optimum is None:
        return result.pick(priorities=order).index
    given = problem._translation.statement
    excess = (result.points - given.objectives @ optimum[0] - given.offsets) * given.signs
    return int((excess / np.abs(problem._translation.steps)).max(axis=1).argmin())


def _finite_stages(
    problem: Problem, order: list[int], options: Options, start: Floats | None, clock: Clock, ledger: Ledger
) -> tuple[Status, Floats | None]:
    held, best = Limits(), None
    for k in order:
        stage = exact_search(
            alone(within(problem, held), k), options.left(clock.seconds, ledger.stats.nodes), start
        )
        ledger.absorb(stage.stats)
        ledger.stats.lps += stage.stats.lps
        if len(stage):
            held[k], best = float(stage.points[0, 0]), problem._completed(stage.solutions * 1.0)
        if stage.status is not Status.OPTIMAL:
            return stage.status, best
        start = best
    return Status.OPTIMAL, best
