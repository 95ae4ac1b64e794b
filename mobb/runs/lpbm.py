"""LPBM from the root: the paper's method and nothing more."""

import math
from typing import NamedTuple

import numpy as np

from mobb.bounds.benson import BoundSet, benson
from mobb.bounds.subproblem import Subproblem
from mobb.core.arrays import Array, Floats
from mobb.core.clock import Budget, Clock
from mobb.core.model import Model
from mobb.core.parameters import LPBMParameters
from mobb.core.stats import Ledger
from mobb.heuristics.lpbm import MOST_ENTRIES, lpbm
from mobb.heuristics.stalling import UntilStalled
from mobb.heuristics.workspace import Workspace, is_fractional
from mobb.portfolio.workers import Workers
from mobb.search.context import Context, make_context

SCALE_SHARE, BOUND_SHARE = 0.2, 0.45  # of the time, at most: for the objectives' ranges, and the LB set
RETURN_SECONDS, RETURN_SHARE = 0.5, 0.1  # workers stop early by the lesser of these, to hand back in time
OVERTIME = 1.6  # a stage may take this many times its share in seconds, where work is priced too low


class _LPBMTask(NamedTuple):
    model: Model
    lb_solutions: Floats
    parameters: LPBMParameters
    seed: int
    seconds: float
    may_stall: bool


def _lpbm_task(task: _LPBMTask, context: Context | None = None) -> Array:
    context = context or make_context(
        task.model, Subproblem(task.model, Clock(task.seconds)), Ledger(), task.seed
    )
    clock, upper_set = context.clock, context.upper_set
    space = Workspace(Subproblem(task.model, clock), upper_set, context.rng)
    lpbm(
        space,
        task.lb_solutions,
        task.parameters,
        UntilStalled(clock, upper_set) if task.may_stall else Budget(clock),
    )
    return upper_set.packed


def time_share(clock: Clock, seconds: float, most_work: float = math.inf) -> Budget:
    """Counted in work so that a seed repeats a run, and in seconds too in case work is far off."""
    return Budget(clock, min(1e6 * seconds, most_work), OVERTIME * seconds)


def root_lpbm(
    context: Context, parameters: LPBMParameters, seconds: float, may_stall: bool, workers: Workers | None
) -> bool:
    """Returns whether the model proved infeasible. Each worker runs LPBM with a seed of its own.

    `seconds` is the time to share out. With `may_stall` the run also ends when it stops gaining.
    """
    clock = context.clock
    context.root.measure_scale(Budget(clock).share(SCALE_SHARE))
    bound = _lower_bound_set(context, time_share(clock, BOUND_SHARE * seconds))
    left = clock.remaining - min(RETURN_SECONDS, RETURN_SHARE * seconds)
    task = _LPBMTask(context.model, bound.solutions, parameters, 0, left, may_stall)
    seeds = context.rng.integers(2**63, size=workers.count - workers.is_local if workers else 0).tolist()
    jobs = [workers.submit(_lpbm_task, task._replace(seed=seed)) for seed in seeds] if workers else []
    with context.ledger("lpbm"):
        _lpbm_task(task, context)
        for job in jobs:
            packed = workers.result(job, clock) if workers else None
            if packed is not None:
                context.upper_set.add_packed(packed)
    return bound.complete and len(bound.solutions) == 0


def _lower_bound_set(context: Context, budget: Budget) -> BoundSet:
    root, model = context.root, context.root.model
    with context.ledger("bound set"):
        bound = benson(root, model.lower, model.upper, budget, most_points=1 + MOST_ENTRIES // (model.n + 1))
        fractional = is_fractional(bound.solutions)
        context.upper_set.add(root.lift(np.rint(bound.solutions[~fractional])))
    context.ledger.stats.fractionality = float(fractional.mean()) if len(fractional) else None
    return bound
