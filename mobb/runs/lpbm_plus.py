"""lpbm+ from the root: a short LPBM, then stages that take turns to improve on it."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from mobb.bounds.subproblem import Subproblem
from mobb.core import prices
from mobb.core.arrays import Mask
from mobb.core.clock import Budget, Clock
from mobb.core.model import Model
from mobb.core.stats import Ledger
from mobb.heuristics.local_search import improve, round_plainly
from mobb.heuristics.lpbm import lpbm
from mobb.heuristics.stalling import UntilStalled, volume_gain
from mobb.heuristics.sub_mip import Neighbourhoods, solve_sub_mip
from mobb.heuristics.workspace import Workspace
from mobb.runs.exact import Run
from mobb.runs.lpbm import Approximation, time_share
from mobb.search.node import Node, state_of
from mobb.search.passes import Passes
from mobb.search.reductions.presolve import make_root
from mobb.search.strategy import make_strategy

# The start
PRESOLVE_SHARE, BOUND_SHARE, LPBM_SHARE = 0.15, 0.3, 0.03  # of the time, at most
BOUND_WORK, LPBM_WORK = 1000, 100  # at most, for each column and entry
NODE_WORK = 0.1  # a guess, for each row times the columns and entries

# Turns
TURN_SHARE = 0.08  # of the work so far
LEAST_TURN, LONGEST_TURN = 30_000, 1_500_000  # work
RATE_MEMORY = 0.3  # the weight of a stage's earlier turns in its rate of gain
SEARCH_SHARE, ENDS_SHARE, PASSES_SHARE, MIP_SHARE = 0.1, 0.7, 0.3, 0.2  # of the best stage's work, at least

# Stages
ENDS_SHIFT = 0.004  # of the ranges: the first pass over the zones at the front's ends
FEWEST_STARTS, STARTS_PART = 32, 50  # local search takes this many points at a time, or one in this many
WEIGHT_NOISE = 0.02  # random weights added to those of the nearest plane
MIP_TIME_SHARE, LEAST_MIP_SECONDS = 0.15, 1.0  # for one sub-MIP


@dataclass
class _Stage:
    take_turn: Callable[[Budget], None]
    least_share: float  # of the best stage's; a gain can be long in coming
    rate: float = math.nan  # recent gain per work
    due: float = 0.0

    def record(self, gain: float, work: float, stages: list["_Stage"]) -> None:
        self.rate = (
            gain / work
            if math.isnan(self.rate)
            else RATE_MEMORY * self.rate + (1 - RATE_MEMORY) * gain / work
        )
        best = max(stage.rate for stage in stages if not math.isnan(stage.rate))
        self.due += work / max(self.rate / best if best else 1.0, self.least_share)


class _EndsOnly:
    """Keeps the search to the unlimited zones. They are few, yet the largest by far."""

    name = "ends only"

    def prune(self, node: Node) -> Mask:
        return np.asarray((node.zones < state_of(node).context.ceiling).all(axis=1))


class ImprovedApproximation(Approximation):
    @staticmethod
    def make_root(model: Model, clock: Clock, ledger: Ledger, seconds: float) -> Subproblem:
        return make_root(model, ledger, time_share(clock, PRESOLVE_SHARE * seconds), presolve=True)

    def run(self) -> bool:
        context, clock, upper_set = self.context, self.clock, self.context.upper_set
        strategy = make_strategy(heuristic="lpbm+", lpbm=self.parameters, mip_fallback=False)
        passes = Run(context, strategy, Passes(context, 0.0, coarse_first=True, hurried=True), self.workers)
        size = context.root.model.n + len(context.root.model.row_value)
        self._start(size)

        # A node cannot be cut short, so on a large model the tree waits until one is a small part of the run.
        node_work = NODE_WORK * context.root.model.m * size
        stages = [
            _Stage(self._search_locally, SEARCH_SHARE),
            _Stage(self._ends().advance, ENDS_SHARE, due=node_work),
            _Stage(passes.advance, PASSES_SHARE, due=node_work),
            _Stage(self._solve_sub_mips, MIP_SHARE, due=2 * LEAST_TURN),
        ]
        budget = UntilStalled(clock, upper_set) if self.may_stall else Budget(clock)
        while context.root.model.n and not (passes.finished or self.infeasible or budget.spent()):
            stage = min(stages, key=lambda stage: stage.due)
            points, work = upper_set.points, clock.work
            stage.take_turn(Budget(clock, min(max(TURN_SHARE * work, LEAST_TURN), LONGEST_TURN)))
            if clock.stopped():
                break
            clock.charge(prices.VOLUME, len(points))
            stage.record(volume_gain(points, upper_set.points), max(clock.work - work, LEAST_TURN), stages)
        if context.root.model.n == 0:
            passes.advance(Budget(clock))
        return self.infeasible or (passes.finished and len(upper_set) == 0)

    def _start(self, size: int) -> None:
        context = self.context
        self._bound = self._lower_bound_set(
            time_share(self.clock, BOUND_SHARE * self.seconds, BOUND_WORK * size)
        )
        self._space = Workspace(context.root, context.upper_set, context.rng)
        self._neighbourhoods, self._explored = Neighbourhoods(self._space), np.zeros(0, np.int64)
        with self.ledger("local search"):
            round_plainly(self._space, self._bound.solutions)
        with self.ledger("lpbm"):
            budget = time_share(self.clock, LPBM_SHARE * self.seconds, LPBM_WORK * size)
            lpbm(self._space, self._bound.solutions, self.parameters, budget)

    def _ends(self) -> Run:
        context = replace(self.context)  # the same UB set, under a shift of its own
        strategy = make_strategy(heuristic="none", pruning=_EndsOnly(), mip_fallback=False)
        return Run(context, strategy, Passes(context, 0.0, coarse_first=True, hurried=True, first=ENDS_SHIFT))

    def _search_locally(self, budget: Budget) -> None:
        """From points not yet searched, in random order, with the weights of the LB set above each."""
        context, bound, root = self.context, self._bound, self.context.root
        with self.ledger("local search"):
            while not budget.spent():
                serials = context.upper_set.serials
                fresh = (~np.isin(serials, self._explored)).nonzero()[0]
                self.clock.charge(prices.FRESH_POINTS, len(serials))
                if len(fresh) == 0:
                    return
                count = min(max(FEWEST_STARTS, len(serials) // STARTS_PART), context.upper_set.packer.chunk)
                chosen = context.rng.permutation(fresh)[:count]
                self._explored = np.union1d(self._explored, serials[chosen])
                points = context.upper_set.points[chosen]
                weights = context.rng.dirichlet(np.ones(root.model.p), len(chosen)) / root.scale
                duals = np.zeros((len(chosen), root.model.m))
                if len(bound.bounds):
                    nearest = (points @ bound.weights.T - bound.bounds).argmin(axis=1)
                    weights = WEIGHT_NOISE * weights + bound.weights[nearest]
                    duals = bound.duals[nearest] if len(bound.duals) else duals
                starts = context.upper_set.solutions(chosen).take(root.columns, axis=1)
                improve(self._space, starts.clip(root.model.lower, root.model.upper), weights, duals, budget)

    def _solve_sub_mips(self, budget: Budget) -> None:
        workers, clock = self.workers, self.clock
        with self.ledger("sub-MIPs"):
            while not budget.spent():
                seconds = min(clock.remaining, max(MIP_TIME_SHARE * self.seconds, LEAST_MIP_SECONDS))
                drawn = [self._neighbourhoods.draw(seconds) for _ in range(workers.count if workers else 1)]
                jobs = [workers.submit(solve_sub_mip, task) for task, _, _ in drawn] if workers else []
                for i, (task, columns, base) in enumerate(drawn):
                    outcome = workers.result(jobs[i], clock) if workers else solve_sub_mip(task, clock)
                    if outcome is not None:
                        clock.charge(prices.ELSEWHERE, outcome.work if workers else 0)
                        self._neighbourhoods.learn(outcome, columns, base)
