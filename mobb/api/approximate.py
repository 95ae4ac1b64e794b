"""`approximate`: a good front fast, with no proof."""

import math
from collections.abc import Mapping
from concurrent.futures import Executor
from contextlib import ExitStack, closing
from dataclasses import replace
from typing import Any

from mobb.core.clock import Budget, Clock
from mobb.core.parameters import LPBMParameters
from mobb.core.stats import Ledger
from mobb.front.gap import Proof
from mobb.front.passes import Passes
from mobb.heuristics.stalling import UntilStalled
from mobb.portfolio.assembly import make_portfolio
from mobb.portfolio.lanes import Lanes
from mobb.portfolio.policy import Policy
from mobb.problem.problem import Problem
from mobb.questions.limits import checked_limits, described, within
from mobb.results.result import Result, Status
from mobb.runs.arguments import check_common, measured, mixed_gap, open_context, open_lanes, wants_workers
from mobb.runs.lpbm import root_lpbm
from mobb.runs.mixed_lpbm import mixed_lpbm
from mobb.runs.progress import ProgressLine
from mobb.runs.recording import Recorder
from mobb.runs.starts import start_solutions, take_ends, take_start
from mobb.runs.warm_up import kernels_for
from mobb.search.context import Context
from mobb.search.strategy import make_strategy

LONGEST_UNLIMITED = 115.0  # seconds; leaves time to hand back the result within the paper's two minutes


def approximate(
    problem: Problem,
    *,
    time_limit: float | None = None,
    seed: int = 0,
    quiet: bool = True,
    limits: Mapping[Any, float] | None = None,
    start: Any = None,
    skip_infeasible_start: bool = False,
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
    problem = problem._in_rows('heuristic="lpbm"') if heuristic == "lpbm" else problem
    worst = checked_limits(problem, limits)
    unlimited = time_limit is None or math.isinf(time_limit)
    seconds = LONGEST_UNLIMITED if time_limit is None or unlimited else time_limit
    with ExitStack() as stack:
        stack.enter_context(kernels_for(problem, time_limit, wants_workers(workers, scheduler, executor)))
        known = start_solutions(problem, start, skip_infeasible_start)
        problem = within(problem, worst)
        clock, ledger = Clock(seconds), Ledger()
        lanes = open_lanes(stack, workers, scheduler, executor, clock)
        stack.enter_context(clock.catching_signals())
        line = None if quiet else stack.enter_context(closing(ProgressLine()))
        translation = measured(problem._translation, clock, ledger, line)
        context = open_context(translation, clock, ledger, seed, heuristic == "lpbm+")
        recorder = Recorder(problem, translation, context, trace)
        take_ends(context)
        if known is not None:
            take_start(context, translation, known)
        if line is not None:

            def pulse() -> None:
                if line.is_due():
                    line.show(
                        clock.seconds,
                        context.ledger.stats.nodes,
                        len(context.upper_set),
                        shortfall=recorder.doubt(None)[1],
                    )

            clock.pulse = pulse
        parameters, gap, proof = lpbm or LPBMParameters(), mixed_gap(problem, None, quiet), None
        if heuristic == "lpbm+":
            infeasible, proof = _lpbm_plus(context, parameters, gap, unlimited, lanes)
        elif gap is None:
            infeasible = root_lpbm(context, parameters, seconds, unlimited, lanes.workers)
        else:
            infeasible = mixed_lpbm(context, parameters, gap, seconds, unlimited)
        if infeasible:
            result = recorder.result(Status.INFEASIBLE, 0.0)
        else:
            result = recorder.result(
                Status.INTERRUPTED if clock.interrupted else Status.HEURISTIC, math.inf, None, proof
            )
    return replace(result, scope=", ".join(described(problem, worst)))


def _lpbm_plus(
    context: Context, parameters: LPBMParameters, gap: float | None, may_stall: bool, lanes: Lanes
) -> tuple[bool, Proof]:
    """The loop of `solve`, with the stages from the start. Returns whether the model proved infeasible."""
    strategy, policy = (
        make_strategy(lpbm=parameters, is_mixed=gap is not None),
        Policy(proof_first=0, may_stall=may_stall),
    )
    passes, clock = Passes(context, gap or 0.0, coarse_first=True, hurried=context.is_mixed), context.clock
    with closing(make_portfolio(passes, strategy, policy, lanes)) as portfolio:
        stalls = may_stall and not context.is_mixed  # a mixed run ends at its gap
        portfolio.advance(UntilStalled(clock, context.upper_set) if stalls else Budget(clock))
    return portfolio.front.verdict().status is Status.INFEASIBLE, passes.proof
