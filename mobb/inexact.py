"""`approximate` and `lower_bound_set`: a front from inside and from outside, with no proof."""

import math
from concurrent.futures import Executor
from contextlib import ExitStack

import numpy as np

from mobb.arguments import check_common, open_workers
from mobb.bounds.benson import benson
from mobb.bounds.subproblem import Subproblem
from mobb.clock import Budget, Clock
from mobb.parameters import LPBMParameters
from mobb.problem import Problem
from mobb.progress import ProgressLine
from mobb.recording import Recorder
from mobb.result import LowerBoundSet, Result, Status
from mobb.search.approximation import Approximation
from mobb.search.context import Context
from mobb.search.improvement import ImprovedApproximation
from mobb.warm_up import warm_up

LONGEST_UNLIMITED = 115.0  # seconds; leaves time to hand back the result within the paper's two minutes


def approximate(
    problem: Problem,
    *,
    time_limit: float | None = None,
    seed: int = 0,
    quiet: bool = True,
    heuristic: str = "lpbm+",
    lpbm: LPBMParameters | None = None,
    workers: int | None = None,
    scheduler: str | None = None,
    executor: Executor | None = None,
    trace: bool = False,
) -> Result:
    """Find a good front fast. Its points are feasible, but some may be missing or beaten.

    Args:
        time_limit: shared among the stages, so any limit gives a front over the whole range.
            Without one the run ends when it stalls, and within two minutes.
        heuristic: "lpbm" is the method of An, Parragh, Sinnl and Tricoire; "lpbm+" improves on it.

    The other arguments are those of `solve`.
    """
    check_common(problem, time_limit, seed, workers, scheduler, executor, lpbm)
    if heuristic not in ("lpbm+", "lpbm"):
        raise ValueError(f"heuristic must be lpbm+ or lpbm, not {heuristic!r}")
    warm_up()
    unlimited = time_limit is None or math.isinf(time_limit)
    seconds = LONGEST_UNLIMITED if time_limit is None or unlimited else time_limit
    clock = Clock(seconds)
    context = Context(problem._translation.model, clock, seed)
    recorder = Recorder(problem, context, trace)
    with ExitStack() as stack:
        pool = open_workers(stack, workers, scheduler, executor, clock)
        stack.enter_context(clock.catching_signals())
        if not quiet:
            line = ProgressLine()
            stack.callback(line.close)

            def pulse() -> None:
                if line.is_due():
                    line.show(clock.seconds, context.ledger.stats.nodes, len(context.upper_set))

            clock.pulse = pulse
        method = Approximation if heuristic == "lpbm" else ImprovedApproximation
        search = method(context, lpbm or LPBMParameters(), seconds, unlimited, pool)
        search.run()
        infeasible = search.infeasible
        del search  # its LB solutions can be as large as the result that is about to be made
        if infeasible:
            return recorder.result(Status.INFEASIBLE, 0.0)
        return recorder.result(Status.INTERRUPTED if clock.interrupted else Status.HEURISTIC, math.inf)


def lower_bound_set(problem: Problem, *, time_limit: float | None = None) -> LowerBoundSet:
    """The nondominated set of the LP relaxation, by Benson's algorithm.

    A time limit or Ctrl-C leaves it incomplete, with facets that are still a valid bound.
    """
    check_common(problem, time_limit)
    warm_up()
    translation, clock = problem._translation, Clock(time_limit)
    model = translation.model
    with clock.catching_signals():
        root = Subproblem(model, clock)
        root.measure_scale(Budget(clock).share(0.3))
        bound = benson(root, model.lower, model.upper, Budget(clock))
    vertices = bound.solutions @ model.costs.T * translation.steps + translation.origin + 0.0
    order = np.lexsort(vertices.T[::-1])
    weights = bound.weights / translation.steps
    facets = np.column_stack([weights, bound.bounds + weights @ translation.origin])
    size = np.abs(weights).sum(axis=1, keepdims=True)
    return LowerBoundSet(
        vertices[order],
        translation.user_solutions(bound.solutions[order]),
        facets / np.where(size > 0, size, 1) + 0.0,
        bound.complete,
        problem.objective_names,
        problem.senses,
        problem.variable_names,
        clock.interrupted,
    )
