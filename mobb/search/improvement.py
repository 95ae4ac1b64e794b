"""lpbm+ from the root: a short LPBM, then stages that take turns to improve on it."""

import copy
import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from mobb.arrays import Mask
from mobb.clock import Budget
from mobb.heuristics.local_search import improve, round_plainly
from mobb.heuristics.lpbm import lpbm
from mobb.heuristics.stalling import UntilStalled, volume_gain
from mobb.heuristics.sub_mip import Neighbourhoods, solve_sub_mip
from mobb.heuristics.workspace import Workspace
from mobb.search.approximation import Approximation
from mobb.search.node import Node
from mobb.search.passes import Passes
from mobb.search.run import Run
from mobb.search.strategy import make_strategy

PRESOLVE_SHARE, BOUND_SHARE, LPBM_SHARE = 0.15, 0.3, 0.03  # of the time, at most
RIM_SHIFT = 0.004  # of the ranges
TURN_SHARE = 0.08  # of the work so far
LEAST_TURN, LONGEST_TURN = 30_000, 1_500_000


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


class _RimOnly:
    """Keeps the search to the unlimited zones. They are few, yet the largest by far."""

    name = "rim"

    def prune(self, node: Node) -> Mask:
        return np.asarray((node.zones < node.context.ceiling).all(axis=1))


class ImprovedApproximation(Approximation):
    def run(self) -> None:
        context, clock, upper_set = self.context, self.clock, self.context.upper_set
        strategy = make_strategy(heuristic="lpbm+", lpbm=self.parameters, mip_fallback=False)
        passes = Run(context, strategy, Passes(context, 0.0, coarse_first=True, hurried=True), self.workers)
        passes.prepare(self._part(PRESOLVE_SHARE))
        size = context.root.model.n + len(context.root.model.row_value)
        self._start(size)

        # A node cannot be cut short, so on a large model the tree waits until one is a small part of the run.
        node_work = 0.1 * context.root.model.m * size
        stages = [
            _Stage(self._search_locally),
            _Stage(self._rim().advance, 0.7, due=node_work),
            _Stage(passes.advance, 0.3, due=node_work),
            _Stage(self._solve_sub_mips, 0.2, due=2 * LEAST_TURN),
        ]
        budget = UntilStalled(clock, upper_set) if self.may_stall else Budget(clock)
        while context.root.model.n and not (passes.finished or self.infeasible or budget.spent()):
            stage = min(stages, key=lambda stage: stage.due)
            points, work = upper_set.points, clock.work
            stage.take_turn(Budget(clock, min(max(TURN_SHARE * work, LEAST_TURN), LONGEST_TURN)))
            if clock.stopped():
                break
            clock.work += 1.5 * len(points)
            stage.record(volume_gain(points, upper_set.points), max(clock.work - work, LEAST_TURN), stages)
        if context.root.model.n == 0:
            passes.advance(Budget(clock))
        self.infeasible |= passes.finished and len(upper_set) == 0

    def _start(self, size: int) -> None:
        context = self.context
        self._bound = self._lower_bound_set(self._part(BOUND_SHARE, 1000 * size))
        self._space = Workspace(context.root, context.upper_set, context.rng)
        self._neighbourhoods, self._explored = Neighbourhoods(self._space), np.zeros(0, np.int64)
        with self.ledger("local search"):
            round_plainly(self._space, self._bound.solutions)
        with self.ledger("lpbm"):
            lpbm(self._space, self._bound.solutions, self.parameters, self._part(LPBM_SHARE, 100 * size))

    def _rim(self) -> Run:
        context = copy.copy(self.context)  # the same UB set, under a shift of its own
        strategy = make_strategy(heuristic="none", pruning=_RimOnly(), mip_fallback=False)
        return Run(context, strategy, Passes(context, 0.0, coarse_first=True, hurried=True, first=RIM_SHIFT))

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
