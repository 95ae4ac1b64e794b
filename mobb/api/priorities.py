"""One lexicographic optimum: each objective in turn is solved alone, and then held at its best value."""

import copy
import math
from dataclasses import replace
from fractions import Fraction
from typing import Any

import numpy as np

from mobb.api.exact_search import Options, exact_search
from mobb.api.limits import Limits, within
from mobb.api.warm_up import warm_up
from mobb.bounds.solvers.float_mip import FloatMip
from mobb.core.arrays import Floats
from mobb.core.clock import Clock
from mobb.core.errors import ModelError, SolutionError
from mobb.core.stats import Ledger
from mobb.problem.mixed import MixedTranslation
from mobb.problem.names import objective_index
from mobb.problem.problem import Problem
from mobb.problem.scaling import Unit
from mobb.results.result import Result, Status

WHOLE_FRONT_OPTIONS = ("gap", "points", "checkpoint", "observer", "trace", "tree", "known_front")


def checked_priorities(problem: Problem, priorities: Any) -> list[int]:
    keys = [priorities] if isinstance(priorities, str | int) else [] if priorities is None else priorities
    return list(dict.fromkeys(objective_index(problem.objective_names, key) for key in keys))


def lexicographic(problem: Problem, first: list[int], options: Options, start: Floats | None) -> Result:
    for name in WHOLE_FRONT_OPTIONS:
        if getattr(options, name) is not None and getattr(options, name) is not False:
            raise ModelError(f"priorities ask for one point, so {name} does not apply; leave it out")
    warm_up(problem)
    order = list(dict.fromkeys([*first, *range(len(problem.senses))]))
    clock, ledger = Clock(options.time_limit), Ledger()
    stages = _mixed_stages if isinstance(problem._translation, MixedTranslation) else _finite_stages
    status, best = stages(problem, order, options, start, clock, ledger)
    if best is None and status is not Status.INFEASIBLE and stages is _mixed_stages:
        best = start
    # A search of no nodes evaluates and verifies the solution. A mixed one needs time for an LP.
    rest = Options(
        None if stages is _mixed_stages else 0, 0, rules={"mip_fallback": False, "presolve": False}
    )
    result = exact_search(problem, rest, best)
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
        nodes = None if options.node_limit is None else max(options.node_limit - ledger.stats.nodes, 0)
        left = options._replace(time_limit=max(clock.remaining, 0), node_limit=nodes)
        stage = exact_search(alone(within(problem, held), k), left, start)
        ledger.absorb(stage.stats)
        ledger.stats.lps += stage.stats.lps
        if len(stage):
            held[k], best = float(stage.points[0, 0]), problem._completed(stage.solutions * 1.0)
        if stage.status is not Status.OPTIMAL:
            return stage.status, best
        start = best
    return Status.OPTIMAL, best


def _mixed_stages(
    problem: Problem, order: list[int], options: Options, start: Floats | None, clock: Clock, ledger: Ledger
) -> tuple[Status, Floats | None]:
    given, best = problem._translation.statement, None
    for name in ("cuts", "lazy"):
        if options.rules.get(name):
            raise ModelError(f"{name} cannot be used here: the model's front may have segments")
    with ledger("scip"):
        mip = FloatMip(given)
        for k in order:
            ending, found = mip.minimise(given.objectives[k] * given.signs[k], clock.remaining)
            best = best if found is None else found[None]
            if ending == "infeasible" and best is not None:
                break  # within SCIP's tolerance, no other solution is as good
            if ending != "optimal":
                endings = {"infeasible": Status.INFEASIBLE, "userinterrupt": Status.INTERRUPTED}
                return endings.get(ending, Status.TIME_LIMIT), best
            mip.hold_optimum()
    return Status.OPTIMAL, best


def alone(problem: Problem, k: int) -> Problem:
    """With objective k first, and a second that is always zero."""

    def kept(values: np.ndarray, other: int = 0) -> np.ndarray:
        return np.stack([values[k], np.full_like(values[k], other)])

    whole, translation = problem._translation, copy.copy(problem._translation)
    model, given = whole.model, whole.statement
    translation.model = model._replace(
        costs=kept(model.costs), offset=kept(model.offset), reach=kept(model.reach)
    )
    translation.signs, translation.units = (
        kept(whole.signs, 1),
        [whole.units[k], Unit(Fraction(1), Fraction(0), False)],
    )
    translation.statement = given._replace(
        objectives=kept(given.objectives), offsets=kept(given.offsets), signs=translation.signs
    )
    focused, linear = copy.copy(problem), copy.copy(problem._linear)
    for each in (focused, linear):
        each.objectives, each.offsets, each._translation = (
            kept(each.objectives),
            kept(each.offsets),
            translation,
        )
        each.senses, each.objective_names = (each.senses[k], "min"), (each.objective_names[k], "")
    focused._helped = linear, problem._completed
    return focused
