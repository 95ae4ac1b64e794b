"""Stages that take turns to improve the front, each for a share that follows its gain in hypervolume."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from mobb.bounds.benson import Benson, BoundSet
from mobb.bounds.solvers import cp_sat
from mobb.bounds.solvers.oracle import SCIP
from mobb.core import prices
from mobb.core.arrays import Mask
from mobb.core.clock import LONG_TURN, MISPRICED, Budget, overtime
from mobb.core.parameters import LPBMParameters
from mobb.heuristics.local_search import improve, round_plainly
from mobb.heuristics.lpbm import lpbm
from mobb.heuristics.scalarisations import Scalarisations
from mobb.heuristics.stalling import volume_gain
from mobb.heuristics.sub_mip import Neighbourhoods, solve_sub_mip
from mobb.heuristics.workspace import Workspace, is_fractional
from mobb.parallel.workers import Workers
from mobb.runs.exact import Run
from mobb.runs.lpbm import MOST_ENTRIES
from mobb.search.context import Context
from mobb.search.node import Node, state_of
from mobb.search.passes import Passes
from mobb.search.strategy import make_strategy

# Turns
TURN_SHARE = 0.08  # of the work so far
LEAST_TURN, LONGEST_TURN = 30_000, 1_500_000  # work
RATE_MEMORY = 0.2  # the weight of a stage's earlier turns in its rate of gain
NODE_WORK = 0.1  # a guess, for each row times the columns and entries

# The least share of each stage, beside the best one's
SEARCH_SHARE, ENDS_SHARE, MIP_SHARE, BOUND_SHARE, SOLVER_SHARE = 0.1, 0.5, 0.2, 0.15, 0.05
FIRST_BOUND_SHARE = 4.0  # until its first LP is solved
WHOLE_BOUND_SHARE, OUTLINE = 12.0, 15  # while its solutions are whole, and fewer than this for each objective

# Stages
ENDS_SHIFT = 0.004  # of the ranges: the first pass over the zones at the front's ends
FEWEST_STARTS, STARTS_PART = 32, 50  # local search takes this many points at a time, or one in this many
WEIGHT_NOISE = 0.02  # random weights added to those of the nearest plane
MIP_TIME_SHARE, LEAST_MIP_SECONDS = 0.1, 0.5  # for one sub-MIP
MOST_DUALS = 4000  # rows; for more, the duals of every facet would take too much memory
LPBM_SHARE = 0.1  # of a turn at the LB set


@dataclass(eq=False)
class Stage:
    take_turn: Callable[[Budget], bool | None]  # True says that it has nothing more to do
    least_share: float  # of the best stage's; a gain can be long in coming
    due: float = 0.0
    rate: float = math.nan  # recent gain per work

    def record(self, gain: float, work: float, stages: list["Stage"]) -> None:
        memory = 0.0 if math.isnan(self.rate) else RATE_MEMORY
        self.rate = memory * np.nan_to_num(self.rate) + (1 - memory) * gain / work
        best = max(stage.rate for stage in stages if not math.isnan(stage.rate))
        self.due += work / max(self.rate / best if best else 1.0, self.least_share)


class _EndsOnly:
    """Keeps the search to the unlimited zones. They are few, yet the largest by far."""

    name = "ends only"

    def prune(self, node: Node) -> Mask:
        return np.asarray((node.zones < state_of(node).context.ceiling).all(axis=1))


class Improvement:
    """`seconds` is the length of the whole run. The caller may add stages of its own."""

    def __init__(
        self, context: Context, parameters: LPBMParameters, seconds: float, workers: Workers | None
    ) -> None:
        self._context, self._parameters, self._seconds, self._workers = context, parameters, seconds, workers
        self._clock, self._ledger, root = context.clock, context.ledger, context.root
        model = root.model
        self._space = Workspace(root, context.upper_set, context.rng)
        most_points = 1 + MOST_ENTRIES // (model.n + 1)
        self._benson = Benson(
            root,
            model.lower,
            model.upper,
            (context.payoff, root.no_planes()),
            model.m <= MOST_DUALS,
            most_points,
        )
        self.bound, self._rounded = self._benson.result(with_solutions=False), 0
        self._spent, self._whole = float(LEAST_TURN), 0
        self._first_planes = context.bound_planes
        self._neighbourhoods, self._explored = Neighbourhoods(self._space), np.zeros(0, np.int64)
        self.scalarisations = Scalarisations(self._space, context.empty)
        # A node cannot be cut short, so on a large model the tree waits until one is a small part of the run.
        node_work = NODE_WORK * model.m * (model.n + len(model.row_value))
        call = 2 * prices.CP_SAT_CALL.of(*cp_sat.call_sizes(model))
        self._bound_stage = Stage(self.extend_bound, BOUND_SHARE)
        self.stages = [
            self._bound_stage,
            Stage(self._search_locally, SEARCH_SHARE),
            Stage(Turns(self._ends()), ENDS_SHARE, node_work),
            Stage(self._solve_sub_mips, MIP_SHARE, 2 * LEAST_TURN),
            Stage(partial(self._ask, "clauses"), SOLVER_SHARE, prices.CP_SAT_LOAD.of() + call),
            Stage(partial(self._ask, SCIP), SOLVER_SHARE, prices.CP_SAT_LOAD.of() + 2 * call),
            Stage(partial(self._ask, "lp"), SOLVER_SHARE, 2 * (prices.CP_SAT_LOAD.of() + call)),
        ]

    def take_turn(self) -> tuple[float, float]:
        """Returns the share of the hypervolume that it gained, and its work."""
        clock, upper_set = self._clock, self._context.upper_set
        stage = min(self.stages, key=lambda stage: stage.due)
        points, work, seconds = upper_set.points, clock.work, clock.seconds
        allowed = min(max(TURN_SHARE * work, LEAST_TURN), LONGEST_TURN)
        budget = Budget(clock, allowed, overtime(allowed))
        with clock.pausing_lps(Budget(clock, seconds=budget.seconds)):
            is_done = stage.take_turn(budget)
        if clock.stopped():
            return 0.0, clock.work - work
        clock.charge(prices.VOLUME, len(points))
        work, seconds = max(clock.work - work, LEAST_TURN), clock.seconds - seconds
        if seconds > LONG_TURN and not 1 / MISPRICED < 1e6 * seconds / work < MISPRICED:
            work = 1e6 * seconds
        gain = volume_gain(points, upper_set.points)
        for each in self.stages:  # what came easily while the front was poor says little now
            each.rate *= (self._spent / (self._spent + work)) ** 2
        self._spent += work
        stage.record(gain if len(points) else 0.0, work, self.stages)
        stage.due += math.inf if is_done else 0.0
        return gain, work

    @property
    def awaits_lp(self) -> bool:
        """Until the first LP is solved, a lack of gain says nothing."""
        return not (self._benson.solutions or self._benson.is_exhausted)

    @property
    def is_outlining(self) -> bool:
        """An LP whose solution is whole gives a supported point, and nothing else gives one as cheaply."""
        count, most = len(self._benson.solutions), OUTLINE * self._context.model.p
        return 0 < count < min(2 * self._whole, most) and not self._benson.is_exhausted

    def close(self) -> None:
        self.scalarisations.close()

    def extend_bound(self, budget: Budget, lpbm_work: float | None = None) -> bool:
        """More of the LB set, and LPBM on the new solutions."""
        context, benson, allowed = self._context, self._benson, budget.work
        with self._ledger("bound set"):
            benson.advance(budget)
            self.bound = benson.result(with_solutions=False)
            solutions = np.array(benson.solutions[self._rounded :]).reshape(-1, context.root.model.n)
            self._rounded, fractional = len(benson.solutions), is_fractional(solutions)
            self._space.submit(np.rint(solutions[~fractional]).astype(np.int64))
            context.bound_planes = (
                np.vstack([self._first_planes[0], self.bound.weights]),
                np.r_[self._first_planes[1], self.bound.bounds],
            )
        if self._ledger.stats.fractionality is None and len(solutions):
            self._ledger.stats.fractionality = float(fractional.mean())
        with self._ledger("local search"):
            round_plainly(self._space, solutions[fractional])
        if lpbm_work is not None or fractional.any():
            with self._ledger("lpbm"):
                work = lpbm_work or LPBM_SHARE * allowed
                lpbm(
                    self._space,
                    solutions,
                    self._parameters,
                    Budget(self._clock, work, overtime(work)),
                )
        self._whole += int((~fractional).sum())
        usual = BOUND_SHARE if benson.solutions else FIRST_BOUND_SHARE
        self._bound_stage.least_share = WHOLE_BOUND_SHARE if self.is_outlining else usual
        return benson.is_exhausted

    def _ends(self) -> Run:
        context = replace(self._context)  # the same UB set, under a shift of its own
        strategy = make_strategy(heuristic="none", pruning=_EndsOnly(), mip_fallback=False)
        return Run(context, strategy, Passes(context, 0.0, coarse_first=True, hurried=True, first=ENDS_SHIFT))

    def _ask(self, solver: str, budget: Budget) -> bool:
        with self._ledger(f"{'scip' if solver == SCIP else 'cp-sat'} weighted sums"):
            return not self.scalarisations.take_turn(solver, budget)

    def _search_locally(self, budget: Budget) -> None:
        """From points not yet searched, in random order, with the weights of the LB set above each."""
        context, root = self._context, self._context.root
        bound: BoundSet = self.bound
        with self._ledger("local search"):
            while not budget.spent():
                serials = context.upper_set.serials
                fresh = (~np.isin(serials, self._explored)).nonzero()[0]
                self._clock.charge(prices.FRESH_POINTS, len(serials))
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
        workers, clock = self._workers, self._clock
        with self._ledger("sub-MIPs"):
            while len(self._context.upper_set) and not budget.spent():
                seconds = min(clock.remaining, max(MIP_TIME_SHARE * self._seconds, LEAST_MIP_SECONDS))
                drawn = [self._neighbourhoods.draw(seconds) for _ in range(workers.count if workers else 1)]
                jobs = [workers.submit(solve_sub_mip, task) for task, _, _ in drawn] if workers else []
                for i, (task, columns, base) in enumerate(drawn):
                    outcome = workers.result(jobs[i], clock) if workers else solve_sub_mip(task, clock)
                    if outcome is not None:
                        clock.charge(prices.ELSEWHERE, outcome.work if workers else 0)
                        self._neighbourhoods.learn(outcome, columns, base)


class Turns:
    """A run as a stage. It must not count the work that others do between its turns."""

    def __init__(self, run: Run) -> None:
        self._run, self._ended = run, run.context.clock.work

    def __call__(self, budget: Budget) -> bool:
        self._run.pass_over(budget.clock.work - self._ended)
        self._run.advance(budget)
        self._ended = budget.clock.work
        return self._run.finished
