"""lpbm+ from the root: the same turns of heuristics and exact search as `solve` takes under a time limit."""

from contextlib import closing

from mobb.core.clock import Budget
from mobb.core.parameters import LPBMParameters
from mobb.heuristics.stalling import UntilStalled
from mobb.parallel.workers import Workers
from mobb.runs.anytime import Anytime
from mobb.runs.exact import Run
from mobb.runs.opening import Opening
from mobb.search.context import Context
from mobb.search.passes import Passes
from mobb.search.strategy import make_strategy


def lpbm_plus(
    context: Context, parameters: LPBMParameters, seconds: float, may_stall: bool, workers: Workers | None
) -> bool:
    """Returns whether the model proved infeasible. With `may_stall` it also ends when it stops gaining."""
    clock, opening = context.clock, Opening(context)
    opening.prepare_root(with_cuts=True)
    run = Run(context, make_strategy(lpbm=parameters), Passes(context, 0.0, coarse_first=True), workers)
    with closing(run), closing(Anytime(run, opening, parameters, may_stall)) as search:
        search.advance(UntilStalled(clock, context.upper_set) if may_stall else Budget(clock))
    return run.finished and len(context.upper_set) == 0
