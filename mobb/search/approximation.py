"""The heuristic from the root: LPBM, and for lpbm+ the stages that improve on it."""

import copy
import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import moocore
import numpy as np

from mobb.arrays import Array, Floats, Ints, Mask
from mobb.bounds.benson import BoundSet, benson
from mobb.bounds.subproblem import Subproblem
from mobb.bounds.upper import UpperBoundSet
from mobb.clock import Budget, Clock
from mobb.heuristics.local_search import improve, round_plainly
from mobb.heuristics.lpbm import lpbm
from mobb.heuristics.sub_mip import Neighbourhoods, solve_sub_mip
from mobb.heuristics.workspace import Workspace, is_fractional
from mobb.model import Model
from mobb.parameters import LPBMParameters
from mobb.search.context import Context
from mobb.search.gap import Passes
from mobb.search.node import Node
from mobb.search.run import Run
from mobb.search.strategy import make_strategy
from mobb.search.workers import Workers

BOUND_SHARE = 0.2  # of the time, for the LB set
RIM_SHIFT = 0.004  # of the ranges
MOST_ENTRIES = 22_000_000  # of the LB solutions, which are held dense
MOST_DUALS = 4000  # rows; for more, the duals of every facet would take too much memory
STALL_GAIN = 2e-5  # of the hypervolume, while the work doubles
STALL_WORK = 500_000
TURN_SHARE = 0.08  # of the work so far
LEAST_TURN, LONGEST_TURN = 30_000, 1_500_000


def volume_gain(before: Ints, after: Ints) -> float:
    """The share of `after`'s hypervolume that `before` lacks."""
    if len(before) == 0:
        return float(len(after) > 0)
    if after.shape[1] > 3:  # exact volumes are too dear; new points will do
        kept = len(before) + len(after) - len(np.unique(np.vstack([before, after]), axis=0))
        return 1e-2 * (1 - kept / len(after))
    low, spread = after.min(axis=0), np.ptp(after, axis=0).clip(1)
    limit = np.full(after.shape[1], 2.0)
    old, new = (moocore.hypervolume((points - low) / spread, ref=limit) for points in (before, after))
    return max(0.0, 1 - old / new)


class UntilStalled(Budget):
    """Also spent once doubling the work has gained next to nothing."""

    def __init__(self, clock: Clock, upper_set: UpperBoundSet) -> None:
        super().__init__(clock)
        self._upper_set, self._points, self._origin = upper_set, upper_set.points, clock.work
        self._next_check, self._stalled = STALL_WORK / 2, False

    def spent(self) -> bool:
        done = self.clock.work - self._origin
        if done >= self._next_check and not self._stalled:
            before, self._points = self._points, self._upper_set.points
            self._stalled = (
                done >= STALL_WORK and len(before) > 0 and volume_gain(before, self._points) < STALL_GAIN
            )
            self._next_check = 2 * done
        return self._stalled or super().spent()


def _part(clock: Clock, seconds: float, fraction: float, most_work: float = math.inf) -> Budget:
    """Counted in work so that a seed repeats a run, and in seconds too in case work is far off."""
    return Budget(clock, min(1e6 * fraction * seconds, most_work), 1.6 * fraction * seconds)


class _RimOnly:
    """Keeps the search to the unlimited zones. They are few, yet the largest by far."""

    name = "rim"

    def prune(self, node: Node) -> Mask:
        return np.asarray((node.zones < node.context.ceiling).all(axis=1))


class _LPBMTask(NamedTuple):
    model: Model
    lb_solutions: Floats
    parameters: LPBMParameters
    seed: int
    seconds: float
    may_stall: bool


def _lpbm_task(task: _LPBMTask, context: Context | None = None) -> Array:
    context = context or Context(task.model, Clock(task.seconds), task.seed)
    clock, upper_set = context.clock, context.upper_set
    space = Workspace(Subproblem(task.model, clock), upper_set, context.rng)
    lpbm(
        space,
        task.lb_solutions,
        task.parameters,
        UntilStalled(clock, upper_set) if task.may_stall else Budget(clock),
    )
    return upper_set.packed


class Approximation:
    """`seconds` is the time to share out. With `may_stall` the run also ends when it stops gaining."""

    def __init__(
        self,
        context: Context,
        parameters: LPBMParameters,
        seconds: float,
        may_stall: bool,
        workers: Workers | None,
    ) -> None:
        self.context, self.clock, self.ledger = context, context.clock, context.ledger
        self.parameters, self.seconds, self.may_stall, self.workers = parameters, seconds, may_stall, workers
        self.infeasible = False

    def paper(self) -> None:
        """The paper's method and nothing more. Each worker runs it with a seed of its own."""
        context, clock = self.context, self.clock
        context.root = Subproblem(context.model, clock)
        context.root.measure_scale(Budget(clock).share(0.2))
        bound = self._lower_bound_set(_part(clock, self.seconds, 0.45))
        seconds = clock.remaining - min(0.5, 0.1 * self.seconds)
        task = _LPBMTask(context.model, bound.solutions, self.parameters, 0, seconds, self.may_stall)
        workers = self.workers
        seeds = context.rng.integers(2**63, size=workers.count - workers.is_local if workers else 0).tolist()
        jobs = [workers.submit(_lpbm_task, task._replace(seed=seed)) for seed in seeds] if workers else []
        with self.ledger("lpbm"):
            _lpbm_task(task, context)
            for job in jobs:
                packed = workers.result(job, clock) if workers else None
                if packed is not None:
                    context.upper_set.add_packed(packed)

    def improved(self) -> None:
        """A short LPBM, then stages take turns, each for as long as its recent gains justify."""
        context, clock, upper_set = self.context, self.clock, self.context.upper_set
        strategy = make_strategy(heuristic="lpbm+", lpbm=self.parameters, mip_fallback=False)
        self._run = Run(
            context, strategy, Passes(context, 0.0, coarse_first=True, hurried=True), self.workers
        )
        self._run.prepare(_part(clock, self.seconds, 0.15))
        size = context.root.model.n + len(context.root.model.row_value)
        self._bound = self._lower_bound_set(_part(clock, self.seconds, BOUND_SHARE, 800 * size))
        self._space = Workspace(context.root, upper_set, context.rng)
        self._neighbourhoods, self._explored = Neighbourhoods(self._space), np.zeros(0, np.int64)
        with self.ledger("local search"):
            round_plainly(self._space, self._bound.solutions)
        rim = copy.copy(context)  # the same UB set, under a shift of its own
        strategy = make_strategy(heuristic="none", pruning=_RimOnly(), mip_fallback=False)
        self._rim = Run(rim, strategy, Passes(rim, 0.0, coarse_first=True, hurried=True, first=RIM_SHIFT))
        with self.ledger("lpbm"):
            lpbm(
                self._space,
                self._bound.solutions,
                self.parameters,
                _part(clock, self.seconds, 0.03, 100 * size),
            )

        # A node cannot be cut short, so on a large model the tree waits until one is a small part of the run.
        node_work = 0.1 * context.root.model.m * size
        stages = [
            _Stage(self._search_locally),
            _Stage(self._rim.advance, 0.7, due=node_work),
            _Stage(self._run.advance, 0.3, due=node_work),
            _Stage(self._solve_sub_mips, 0.2, due=2 * LEAST_TURN),
        ]
        budget = UntilStalled(clock, upper_set) if self.may_stall else Budget(clock)
        while context.root.model.n and not (self._run.finished or self.infeasible or budget.spent()):
            stage = min(stages, key=lambda stage: stage.due)
            points, work = upper_set.points, clock.work
            stage.take_turn(Budget(clock, min(max(TURN_SHARE * work, LEAST_TURN), LONGEST_TURN)))
            if clock.stopped():
                break
            clock.work += 1.5 * len(points)
            stage.record(volume_gain(points, upper_set.points), max(clock.work - work, LEAST_TURN), stages)
        if context.root.model.n == 0:
            self._run.advance(Budget(clock))
        self.infeasible |= self._run.finished and len(upper_set) == 0

    def _lower_bound_set(self, budget: Budget) -> BoundSet:
        root = self.context.root
        with self.ledger("bound set"):
            model = root.model
            most_points = 1 + MOST_ENTRIES // (model.n + 1)
            bound = benson(root, model.lower, model.upper, budget, None, model.m <= MOST_DUALS, most_points)
            fractional = is_fractional(bound.solutions)
            self.context.upper_set.add(root.lift(np.rint(bound.solutions[~fractional])))
        self.infeasible = bound.complete and len(fractional) == 0
        self.ledger.stats.fractionality = float(fractional.mean()) if len(fractional) else None
        return bound

    def _search_locally(self, budget: Budget) -> None:
        """From points not yet searched, in random order, with the weights of the LB set above each."""
        context, bound, root = self.context, self._bound, self.context.root
        with self.ledger("local search"):
            while not budget.spent():
                serials = context.upper_set.serials
                fresh = (~np.isin(serials, self._explored)).nonzero()[0]
                self.clock.work += 200 + 0.5 * len(serials)
                if len(fresh) == 0:
                    return
                count = min(max(32, len(serials) // 50), context.upper_set.packer.chunk)
                chosen = context.rng.permutation(fresh)[:count]
                self._explored = np.union1d(self._explored, serials[chosen])
                points = context.upper_set.points[chosen]
                weights = context.rng.dirichlet(np.ones(root.model.p), len(chosen)) / root.scale
                duals = np.zeros((len(chosen), root.model.m))
                if len(bound.bounds):
                    nearest = (points @ bound.weights.T - bound.bounds).argmin(axis=1)
                    weights = 0.02 * weights + bound.weights[nearest]
                    duals = bound.duals[nearest] if len(bound.duals) else duals
                starts = context.upper_set.solutions(chosen).take(root.columns, axis=1)
                improve(self._space, starts.clip(root.model.lower, root.model.upper), weights, duals, budget)

    def _solve_sub_mips(self, budget: Budget) -> None:
        workers, clock = self.workers, self.clock
        with self.ledger("sub-MIPs"):
            while not budget.spent():
                seconds = min(clock.remaining, max(0.15 * self.seconds, 1.0))
                drawn = [self._neighbourhoods.draw(seconds) for _ in range(workers.count if workers else 1)]
                jobs = [workers.submit(solve_sub_mip, task) for task, _, _ in drawn] if workers else []
                for i, (task, columns, base) in enumerate(drawn):
                    outcome = workers.result(jobs[i], clock) if workers else solve_sub_mip(task, clock)
                    if outcome is not None:
                        clock.work += outcome.work if workers else 0
                        self._neighbourhoods.learn(outcome, columns, base)


@dataclass
class _Stage:
    take_turn: Callable[[Budget], None]

    least_share: float = 0.1  # of the best stage's; a gain can be long in coming
    rate: float = math.nan  # recent gain per work
    due: float = 0.0

    def record(self, gain: float, work: float, stages: list["_Stage"]) -> None:
        self.rate = gain / work if math.isnan(self.rate) else 0.3 * self.rate + 0.7 * gain / work
        best = max(stage.rate for stage in stages if not math.isnan(stage.rate))
        self.due += work / max(self.rate / best if best else 1.0, self.least_share)
