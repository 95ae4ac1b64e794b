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
from mobb.problem.ranking.tolerances import Tolerance
from mobb.questions.focus import alone
from mobb.questions.limits import Limits, within
from mobb.questions.mixed_priorities import MixedRanking
from mobb.results.result import Result, Status
from mobb.runs.exact_search import exact_search
from mobb.runs.options import Options

WHOLE_FRONT_OPTIONS = ("gap", "points", "checkpoint", "observer", "trace", "tree", "known_front")


def ranked(
    problem: Problem,
    first: list[int],
    tolerances: dict[int, Tolerance],
    options: Options,
    start: Floats | None,
) -> Result:
    """An objective with a tolerance becomes a limit. It then moves to the end, to break the last ties."""
    order, steps = list(dict.fromkeys([*first, *range(len(problem.senses))])), list[Result]()
    for k in [k for k in order[:-1] if k in tolerances]:
        steps.append(step := lexicographic(problem, order, options, start, order.index(k) + 1))
        if step.status is not Status.OPTIMAL:
            break
        problem = within(problem, {k: tolerances[k].worst(step.points[0, k], problem.senses[k])})
        options, start = (
            options.left(step.stats.seconds, step.stats.nodes),
            problem._completed(step.solutions * 1.0),
        )
        order = [*(each for each in order if each != k), k]
    else:
        steps.append(lexicographic(problem, order, options, start))
    result, ledger = steps[-1], Ledger(steps[-1].stats)
    for step in steps[:-1]:
        ledger.absorb(step.stats)
        ledger.stats.lps, ledger.stats.seconds = (
            ledger.stats.lps + step.stats.lps,
            ledger.stats.seconds + step.stats.seconds,
        )
    if len(result) == 0 and len(steps) > 1:  # it has lost the earlier step's point
        result = replace(
            steps[-2],
            status=Status.NUMERICAL_FAILURE if result.status is Status.INFEASIBLE else result.status,
            gap=math.inf,
        )
    if steps[0]._doubt is None:
        return result
    # The later steps have seen only a part of the solutions.
    return replace(result, _doubt=np.array([steps[0]._doubt[0], np.full(len(order), np.inf)]))


def lexicographic(
    problem: Problem, first: list[int], options: Options, start: Floats | None, depth: int | None = None
) -> Result:
    """With `depth`, only so many of the objectives need be at their best."""
    for name in WHOLE_FRONT_OPTIONS:
        if getattr(options, name) is not None and getattr(options, name) is not False:
            raise ModelError(f"priorities ask for one point, so {name} does not apply; leave it out")
    order = list(dict.fromkeys([*first, *range(len(problem.senses))]))
    clock, ledger = Clock(options.time_limit), Ledger()
    if isinstance(problem._translation, MixedTranslation):
        return _with_first_best(MixedRanking(problem, order, options, clock, ledger).solve(start), order[0])
    status, best = _finite_stages(problem, order[:depth], options, start, clock, ledger)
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
    doubt = np.array([result.best_possible, np.full(len(order), np.inf)])
    result = replace(result[rows], status=status, gap=gap, stats=ledger.stats, _ranges=None, _doubt=doubt)
    return _with_first_best(result, order[0])


def _with_first_best(result: Result, k: int) -> Result:
    if result.status is Status.OPTIMAL and result._doubt is not None:
        result._doubt[0, k] = result.points[0, k]
    return result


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
