"""The start of a run: nothing long may come before the first point."""

from collections.abc import Callable, Sequence
from contextlib import closing
from functools import partial

import numpy as np

from mobb.backends.float_mip import FloatMip
from mobb.backends.mip import Mip
from mobb.backends.oracle import GUROBI, HIGHS, SCIP, Oracle
from mobb.backends.questions import Question
from mobb.bounds.learning import kernel
from mobb.bounds.learning.learner import Learner
from mobb.bounds.mixed.subproblem import MixedSubproblem
from mobb.core import prices
from mobb.core.arrays import Ints
from mobb.core.clock import Budget
from mobb.core.model import INFINITY, Model
from mobb.core.relaxation import Relaxation
from mobb.heuristics.improving.aims import Aim
from mobb.heuristics.improving.walk import Walk
from mobb.heuristics.local_search import round_plainly
from mobb.heuristics.workspace import Workspace, is_fractional
from mobb.search.context import Context
from mobb.search.engines.learning import LEARNING
from mobb.search.reductions import cuts
from mobb.search.strategy import DEFAULT_SOLVERS

PATIENCE = 120_000  # work without a point, before one is sought
LEARNING_TURN, LP_TURN, SOLVER_TURN = 100_000, 400_000, 600_000  # work, in the first round
USUAL_ENTRIES = 60_000  # on a larger model the turns grow with it
ROOT_SHARE = 0.15  # of the time, at most, for the root's scale and cuts
CUTS_SHARE = 0.4  # of what the scale leaves of that
WALK_SLICE = 2000  # work between two looks for its first solution
GROWTH, MOST_ROUNDS = 4, 20  # of the turns, from one round to the next; and the rounds that it lasts
SHARE = 0.7  # of the work, at most, until there is a point

Way = Callable[[Model, Budget], tuple[Ints, bool]]


class Opening:
    """Asks a walk and each of the `solvers` in turn for any solution at all."""

    def __init__(
        self, context: Context, is_wanted: bool = True, solvers: Sequence[str] = DEFAULT_SOLVERS
    ) -> None:
        self._context, self._turns, self._spent = context, 0, 0.0
        self._ways: tuple[tuple[Way, int], ...] = tuple(
            way for solver, way in _WAYS.items() if solver in (None, *solvers)
        )
        if isinstance(context.root, MixedSubproblem):  # the other ways see only the integer rows
            self._ways = (*self._ways, (partial(_by_float_mip, context.root.relaxation), SOLVER_TURN))
        self._is_over = not is_wanted or bool(context.lazy.plugins) or context.root.model.n == 0
        self._model = context.root.model
        self._size = max(self._model.entries / USUAL_ENTRIES, 1.0)
        self.table_work = 0.0  # until the payoff table was done: a measure of the model's size

    @property
    def is_due(self) -> bool:
        self._is_over = self._is_over or self._context.upper_set.added > 0
        work = self._context.clock.work
        return not self._is_over and work >= PATIENCE and self._spent <= SHARE * work

    def prepare_root(self, with_cuts: bool) -> None:
        """Measure the root's scale and add its cuts. If that takes long, a point is sought in between."""
        context, clock = self._context, self._context.clock
        root, seconds, budget = context.root, clock.seconds, Budget(clock).share(ROOT_SHARE)
        with (
            context.ledger("presolve"),
            clock.alarm(PATIENCE, self._seek_between_lps),
            clock.pausing_lps(budget),
        ):
            if table := root.measure_scale(budget):
                context.payoff = np.array([each.solution for each in table])
                context.bound_planes = (
                    np.array([each.weights for each in table]),
                    np.array([each.bound for each in table]),
                )
            self.table_work = clock.work
            if clock.work > PATIENCE:
                round_plainly(Workspace(root, context.upper_set, context.rng), context.payoff)
                # A round of cuts takes twice as many LPs as the table.
                has_time = 2 * (clock.seconds - seconds) < CUTS_SHARE * budget.seconds
                with_cuts &= has_time and bool(is_fractional(context.payoff).any())
            if with_cuts:
                context.root = cuts.with_cuts(root, budget.share(CUTS_SHARE))

    def seek_first_point(self) -> None:
        context, clock, model = self._context, self._context.clock, self._model
        (rounds, place), before = divmod(self._turns, len(self._ways)), clock.work
        ask, turn = self._ways[place]
        with context.ledger("first point"):
            solutions, is_infeasible = ask(
                model, Budget(clock, turn * self._size * GROWTH ** min(rounds, MOST_ROUNDS))
            )
            context.upper_set.add(context.root.lift(np.vstack([model.lower, model.upper, solutions])))
        if is_infeasible and context.upper_set.added == 0:
            context.empty.add(np.full((1, model.p), INFINITY))
            self._is_over = True
        self._turns, self._spent = self._turns + 1, self._spent + clock.work - before

    def _seek_between_lps(self) -> None:
        """The solvers take long to start, so before them the LP gets another chance."""
        clock = self._context.clock
        while self._turns < len(self._ways) and not (
            self._is_over or self._context.upper_set.added or clock.stopped()
        ):
            self.seek_first_point()
            if self._turns == 2:
                clock.set_alarm(clock.work + LP_TURN * self._size, self._seek_between_lps)
                return


def _by_learning(model: Model, budget: Budget) -> tuple[Ints, bool]:
    """Each of these returns solutions, and whether it proved that there is none."""
    learner = Learner(model, budget.clock)
    ending = learner.search(np.zeros((0, 2), np.int64), budget)
    return learner.solution[None][: ending == kernel.FOUND], ending == kernel.INFEASIBLE


def _by_walking(model: Model, budget: Budget) -> tuple[Ints, bool]:
    walk = Walk(model, np.random.default_rng(int(budget.clock.work)), budget.clock)
    walk.begin(Aim(np.zeros(model.p), np.full(model.p, INFINITY), None), np.zeros((0, model.p), np.int64))
    while not (walk.has_solution or budget.spent()):
        walk.advance(budget.share(1.0, WALK_SLICE), LEARNING_TURN * 1e6)
    return walk.take_solutions(), False


def _by_cp_sat(model: Model, budget: Budget) -> tuple[Ints, bool]:
    budget.clock.charge(prices.CP_SAT_LOAD)
    return _by_asking("clauses", model, budget)


def _by_asking(solver: str, model: Model, budget: Budget) -> tuple[Ints, bool]:
    question = Question(np.zeros(model.p, np.int64), model.objective_box()[1], budget.work)
    with closing(Oracle(model, budget.clock)) as oracle:
        if not oracle.can_use(solver):
            return np.zeros((0, model.n), np.int64), False
        solutions, proven = oracle.ask(solver, question)
    return solutions, proven and len(solutions) == 0


def _by_scip(model: Model, budget: Budget) -> tuple[Ints, bool]:
    with closing(Mip(model, quick=True)) as mip:
        mip.use_heuristics(first_only=True)
        return mip.minimise(np.zeros(model.p), np.full(model.p, float(INFINITY)), budget).solutions, False


def _by_float_mip(relaxation: Relaxation, model: Model, budget: Budget) -> tuple[Ints, bool]:
    with closing(FloatMip.of(relaxation)) as mip:
        found = mip.minimise((1 / relaxation.scale) @ relaxation.costs, budget, first_only=True).solution
    return np.zeros((0, model.n), np.int64) if found is None else found[None, : model.n].astype(
        np.int64
    ), False


_WAYS: dict[str | None, tuple[Way, int]] = {
    LEARNING: (_by_learning, LEARNING_TURN),
    None: (_by_walking, LEARNING_TURN),
    SCIP: (_by_scip, SOLVER_TURN),
    "clauses": (_by_cp_sat, SOLVER_TURN),
    HIGHS: (partial(_by_asking, HIGHS), SOLVER_TURN),
    GUROBI: (partial(_by_asking, GUROBI), SOLVER_TURN),
}
