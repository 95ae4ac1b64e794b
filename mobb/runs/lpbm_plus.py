"""lpbm+ from the root: a short LPBM, then stages that take turns to improve on it."""

from contextlib import closing

from mobb.core.clock import Budget
from mobb.core.parameters import LPBMParameters
from mobb.heuristics.local_search import round_plainly
from mobb.heuristics.stalling import UntilStalled
from mobb.heuristics.workspace import Workspace
from mobb.parallel.workers import Workers
from mobb.runs.exact import Run
from mobb.runs.improvement import Improvement, Stage, Turns
from mobb.runs.lpbm import time_share
from mobb.runs.opening import Opening
from mobb.search.context import Context
from mobb.search.passes import Passes
from mobb.search.strategy import make_strategy

ROOT_SHARE, BOUND_SHARE, LPBM_SHARE = 0.2, 0.1, 0.03  # of the time, at most
BOUND_WORK, LPBM_WORK = 1000, 100  # at most, for each column and entry
PASSES_SHARE = 0.8  # of the best stage's work, at least


def lpbm_plus(
    context: Context, parameters: LPBMParameters, seconds: float, may_stall: bool, workers: Workers | None
) -> bool:
    """Returns whether the model proved infeasible. With `may_stall` it also ends when it stops gaining."""
    clock, upper_set, opening = context.clock, context.upper_set, Opening(context)
    opening.prepare_root(Budget(clock, seconds=ROOT_SHARE * seconds), with_cuts=True)
    model, strategy = context.root.model, make_strategy(heuristic="lpbm+", lpbm=parameters)
    with closing(
        Run(context, strategy, Passes(context, 0.0, coarse_first=True, hurried=True), workers)
    ) as passes:
        if model.n == 0:
            passes.advance(Budget(clock))
            return passes.finished and len(upper_set) == 0
        with closing(Improvement(context, parameters, seconds, workers)) as improvement:
            round_plainly(Workspace(context.root, upper_set, context.rng), context.payoff)
            if len(upper_set) == 0:
                opening.seek_first_point()
            turns = Turns(passes)
            size = model.n + len(model.row_value)
            start = time_share(clock, BOUND_SHARE * seconds, BOUND_WORK * size)
            with clock.pausing_lps(Budget(clock, seconds=start.seconds)):
                improvement.extend_bound(start, min(1e6 * LPBM_SHARE * seconds, LPBM_WORK * size))
            improvement.stages.append(
                Stage(turns, PASSES_SHARE, clock.work if improvement.is_outlining else 0)
            )
            budget = UntilStalled(clock, upper_set) if may_stall else Budget(clock)
            while not (passes.finished or budget.spent()):
                if opening.is_due:
                    opening.seek_first_point()
                else:
                    improvement.take_turn()
    return passes.finished and len(upper_set) == 0
