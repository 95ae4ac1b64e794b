"""The stages that improve the front while the exact search may not end in time."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial

import numpy as np

from mobb.backends import cp_sat
from mobb.backends.oracle import IN_FLOATS
from mobb.bounds.benson import Benson
from mobb.core import prices
from mobb.core.arrays import Mask
from mobb.core.clock import Budget, overtime
from mobb.core.parameters import LPBMParameters
from mobb.heuristics.improving.excursion import Excursion
from mobb.heuristics.improving.polishing import Polishing
from mobb.heuristics.improving.pursuit import Pursuit
from mobb.heuristics.improving.rounding import Rounding
from mobb.heuristics.improving.scalarisations import Scalarisations
from mobb.heuristics.improving.sub_mip import Neighbourhoods, solve_sub_mip
from mobb.heuristics.improving.walk import Walk
from mobb.heuristics.local_search import round_plainly
from mobb.heuristics.lpbm import lpbm
from mobb.heuristics.workspace import Workspace, is_fractional
from mobb.parallel.workers import Workers
from mobb.runs.exact import Run
from mobb.runs.lpbm import MOST_ENTRIES
from mobb.runs.stages import Stage, Stages
from mobb.search.context import Context
from mobb.search.node import Node, state_of
from mobb.search.passes import Passes
from mobb.search.strategy import make_strategy

# The least share of each stage, beside the best one's
WALK_SHARE, ROUNDING_SHARE, EXCURSION_SHARE, MIP_SHARE = 0.3, 0.3, 0.3, 0.25
POLISHING_SHARE, ENDS_SHARE, BOUND_SHARE, SOLVER_SHARE = 0.15, 0.2, 0.1, 0.07
OUTLINE_SHARE, OUTLINE = 6.0, 15  # of the LB set while its solutions are whole, up to so many per objective
WHOLE_BOUND_SHARE = 2.0  # past those, or if its LPs are slow: they speed up once the weights lie close

# Guesses at the work of a first turn
NODE_WORK = 0.1  # for each row times the columns and entries
SUB_MIP_WORK = 60_000

WALK_PATIENCE, EXCURSION_PATIENCE = 1000, 15_000  # work without a gain, on the smallest model
ENDS_SHIFT = 0.004  # of the ranges: the first pass over the zones at the front's ends
MIP_TIME_SHARE, LEAST_MIP_SECONDS = 0.05, 0.1  # for one sub-MIP
MOST_DUALS = 4000  # rows; for more, the duals of every facet would take too much memory
LPBM_SHARE = 0.1  # of a turn at the LB set


class _EndsOnly:
    """Keeps the search to the unlimited zones. They are few, yet the largest by far."""

    name = "ends only"

    def prune(self, node: Node) -> Mask:
        return np.asarray((node.zones < state_of(node).context.ceiling).all(axis=1))


class Improvement:
    """`seconds` is the length of the whole run."""

    def __init__(
        self,
        context: Context,
        parameters: LPBMParameters,
        seconds: float,
        workers: Workers | None,
        solvers: Sequence[str],
    ) -> None:
        self._context, self._parameters, self._seconds, self._workers = context, parameters, seconds, workers
        self._clock, self._ledger, root = context.clock, context.ledger, context.root
        model, self._space = root.model, Workspace(root, context.upper_set, context.rng)
        most_points, known = 1 + MOST_ENTRIES // (model.n + 1), (context.payoff, root.no_planes())
        self._benson = Benson(root, model.lower, model.upper, known, model.m <= MOST_DUALS, most_points)
        self._bound, self._other_planes = self._benson.result(with_solutions=False), context.bound_planes
        self._rounded = self._whole = 0  # of the LB set's solutions
        self._neighbourhoods, self._polishing = Neighbourhoods(self._space), Polishing(self._space)
        self._rounding = Rounding(self._space, len(context.payoff) > 0)
        self.scalarisations = Scalarisations(self._space, context.empty, solvers)
        self._solvers = solvers
        lp_work = root.weighted_lp.recent_work if len(context.payoff) else self._clock.work
        self._bound_stage = Stage(self._extend_bound, BOUND_SHARE, lp_work)
        self.take_turn = Stages(context, self._stages()).take_turn

    @property
    def is_outlining(self) -> bool:
        """An LP whose solution is whole gives a supported point, and nothing else gives one as cheaply."""
        is_early = self._rounded < OUTLINE * self._context.model.p
        return self._is_mostly_whole and is_early and not self._rounding.simplex_is_slow

    @property
    def _is_mostly_whole(self) -> bool:
        return self._rounded < 2 * self._whole and not self._benson.is_exhausted

    def close(self) -> None:
        self.scalarisations.close()

    def _stages(self) -> list[Stage]:
        space, model, uncut = self._space, self._space.model, self._space.sub.uncut_model
        walks = Pursuit(space, Walk(uncut, space.rng, self._clock), WALK_PATIENCE)
        excursions = Pursuit(space, Excursion(uncut, space.rng, self._clock), EXCURSION_PATIENCE)
        # A node cannot be cut short, so on a large model the tree waits until one is a small part of the run.
        node_work = NODE_WORK * model.m * (model.n + len(model.row_value))
        load, call = prices.CP_SAT_LOAD.of(), 4 * prices.CP_SAT_CALL.of(*cp_sat.call_sizes(model))
        return [
            Stage(self._booked("walks", walks.take_turn), WALK_SHARE),
            Stage(self._booked("rounded LPs", self._round_lps), ROUNDING_SHARE),
            self._bound_stage,
            Stage(self._booked("local search", self._polish), POLISHING_SHARE),
            Stage(_Turns(self._ends()), ENDS_SHARE, node_work),
            Stage(self._booked("sub-MIPs", self._solve_sub_mips), MIP_SHARE, SUB_MIP_WORK),
            *self._asking("clauses", 2 * SOLVER_SHARE, load + call),
            *(stage for solver in IN_FLOATS for stage in self._asking(solver, SOLVER_SHARE, 2 * call)),
            Stage(self._booked("excursions", excursions.take_turn), EXCURSION_SHARE),
            *self._asking("lp", SOLVER_SHARE, load + 2 * call),
        ]

    def _asking(self, solver: str, share: float, first_work: float) -> list[Stage]:
        return [Stage(partial(self._ask, solver), share, first_work)] * (solver in self._solvers)

    def _booked(self, name: str, take_turn: Callable[[Budget], None]) -> Callable[[Budget], None]:
        def booked(budget: Budget) -> None:
            with self._ledger(name):
                take_turn(budget)

        return booked

    def _extend_bound(self, budget: Budget) -> bool:
        """More of the LB set, and LPBM on the new solutions."""
        benson, lpbm_work = self._benson, LPBM_SHARE * budget.work
        with self._ledger("bound set"):
            benson.advance(budget)
            self._bound = benson.result(with_solutions=False)
            solutions = np.array(benson.solutions[self._rounded :]).reshape(-1, self._space.model.n)
            self._rounded, fractional = len(benson.solutions), is_fractional(solutions)
            self._space.submit(np.rint(solutions[~fractional]).astype(np.int64))
            self._publish_planes()
        if fractional.any():
            with self._ledger("local search"):
                round_plainly(self._space, solutions[fractional])
            with self._ledger("lpbm"):
                lpbm(
                    self._space,
                    solutions,
                    self._parameters,
                    Budget(self._clock, lpbm_work, overtime(lpbm_work)),
                )
        self._whole += int((~fractional).sum())
        if self._rounded:
            self._ledger.stats.fractionality = 1 - self._whole / self._rounded
        share = WHOLE_BOUND_SHARE if self._is_mostly_whole else BOUND_SHARE
        self._bound_stage.least_share = OUTLINE_SHARE if self.is_outlining else share
        return benson.is_exhausted

    def _round_lps(self, budget: Budget) -> None:
        while not budget.spent():
            if (found := self._rounding.search()) is not None:
                self._polishing.guides.append(found)
                weights, bounds = self._other_planes
                self._other_planes = np.vstack([weights, found.weights]), np.r_[bounds, found.bound]
        self._publish_planes()

    def _publish_planes(self) -> None:
        (weights, bounds), bound = self._other_planes, self._bound
        self._context.bound_planes = np.vstack([weights, bound.weights]), np.r_[bounds, bound.bounds]

    def _polish(self, budget: Budget) -> None:
        self._polishing.take_turn(self._bound, budget)

    def _ends(self) -> Run:
        context = replace(self._context)  # the same UB set, under a shift of its own
        strategy = make_strategy(heuristic="none", pruning=_EndsOnly(), mip_fallback=False)
        return Run(context, strategy, Passes(context, 0.0, coarse_first=True, hurried=True, first=ENDS_SHIFT))

    def _ask(self, solver: str, budget: Budget) -> bool:
        with self._ledger(f"{solver if solver in IN_FLOATS else 'cp-sat'} weighted sums"):
            return not self.scalarisations.take_turn(solver, budget)

    def _solve_sub_mips(self, budget: Budget) -> None:
        workers, clock = self._workers, self._clock
        while len(self._context.upper_set) and not budget.spent():
            seconds = min(clock.remaining, max(MIP_TIME_SHARE * self._seconds, LEAST_MIP_SECONDS))
            drawn = [self._neighbourhoods.draw(seconds) for _ in range(workers.count if workers else 1)]
            jobs = [workers.submit(solve_sub_mip, task) for task, _, _ in drawn] if workers else []
            for i, (task, columns, base) in enumerate(drawn):
                outcome = workers.result(jobs[i], clock) if workers else solve_sub_mip(task, clock)
                if outcome is not None:
                    clock.charge(prices.ELSEWHERE, outcome.work if workers else 0)
                    self._neighbourhoods.learn(outcome, columns, base)


class _Turns:
    """A run as a stage. It must not count the work that others do between its turns."""

    def __init__(self, run: Run) -> None:
        self._run, self._ended = run, run.context.clock.work

    def __call__(self, budget: Budget) -> bool:
        self._run.pass_over(budget.clock.work - self._ended)
        self._run.advance(budget)
        self._ended = budget.clock.work
        return self._run.finished
