"""Nothing long may come before the first point."""

from collections.abc import Callable, Sequence
from contextlib import closing
from functools import partial

import numpy as np

from mobb.backends.learning import kernel
from mobb.backends.learning.learner import Learner
from mobb.backends.mip import Mip
from mobb.backends.oracle import GUROBI, HIGHS, LEARNING, SCIP, Oracle
from mobb.backends.questions import Question
from mobb.core import prices
from mobb.core.arrays import Ints
from mobb.core.clock import Budget
from mobb.core.model import INFINITY, Model
from mobb.front.front import Front
from mobb.front.report import Report
from mobb.heuristics.improving.aims import Aim
from mobb.heuristics.improving.walk import Walk
from mobb.search.context import Context
from mobb.subsolvers.interface import Outcome, Outlook, Role, Subsolver, Task, Turn

OWN_TURN, SOLVER_TURN = 100_000, 600_000  # work, in the first round
USUAL_ENTRIES = 60_000  # on a larger model the turns grow with it
WALK_SLICE = 2000  # work between two looks for its first solution
GROWTH = 4  # of the turns, from one round to the next

Way = Callable[[Model, Budget], tuple[Ints, bool]]


class FirstPoint(Subsolver):
    """Asks a walk and each of the `solvers` in turn for any solution at all."""

    name, role = "first point", Role.OPENS

    def __init__(self, context: Context, solvers: Sequence[str]) -> None:
        self._context, self._model = context, context.root.model
        size = max(self._model.entries / USUAL_ENTRIES, 1.0)
        ways = [way for solver, way in _WAYS.items() if solver in (None, *solvers)]
        self._ways = [(way, work * size) for way, work in ways]
        self._is_infeasible = False

    def outlook(self, front: Front) -> Outlook | None:
        work = self._ways[0][1]
        return None if front.context.upper_set.added or self._is_infeasible else Outlook(work, work, work)

    def task(self, front: Front, turn: Turn) -> Task:
        return Task(partial(self._ask, self._ways[0][0], turn.work))

    def absorb(self, outcome: Outcome) -> None:
        way, work = self._ways.pop(0)
        self._ways.append((way, min(GROWTH * work, 1e15)))

    def _ask(self, way: Way, work: float) -> Report:
        model = self._model
        solutions, self._is_infeasible = way(model, Budget(self._context.clock, work))
        solutions = np.vstack([model.lower, model.upper, solutions])
        is_refuted = self._is_infeasible and not model.evaluate(solutions)[0].any()
        return Report([solutions], [np.full(model.p, INFINITY)] * is_refuted)


def _by_learning(model: Model, budget: Budget) -> tuple[Ints, bool]:
    """Each of these returns solutions, and whether it proved that there is none."""
    learner = Learner(model, budget.clock)
    ending = learner.search(np.zeros((0, 2), np.int64), budget)
    return learner.solution[None][: ending == kernel.FOUND], ending == kernel.INFEASIBLE


def _by_walking(model: Model, budget: Budget) -> tuple[Ints, bool]:
    walk = Walk(model, np.random.default_rng(int(budget.clock.work)), budget.clock)
    walk.begin(Aim(np.zeros(model.p), np.full(model.p, INFINITY), None), np.zeros((0, model.p), np.int64))
    while not (walk.has_solution or budget.spent()):
        walk.advance(budget.share(1.0, WALK_SLICE), 1e11)
    return walk.take_solutions(), False


def _by_cp_sat(model: Model, budget: Budget) -> tuple[Ints, bool]:
    budget.clock.charge(prices.CP_SAT_LOAD)
    return _by_asking("clauses", model, budget)


def _by_asking(solver: str, model: Model, budget: Budget) -> tuple[Ints, bool]:
    question = Question(np.zeros(model.p, np.int64), model.objective_box()[1], budget.work)
    with closing(Oracle(model, budget.clock)) as oracle:
        if not oracle.can_use(solver):
            return np.zeros((0, model.n), np.int64), False
        solutions, proven, _ = oracle.ask(solver, question)
    return solutions, proven and len(solutions) == 0


def _by_scip(model: Model, budget: Budget) -> tuple[Ints, bool]:
    with closing(Mip(model, quick=True)) as mip:
        mip.use_heuristics(first_only=True)
        return mip.minimise(np.zeros(model.p), np.full(model.p, float(INFINITY)), budget).solutions, False


_WAYS: dict[str | None, tuple[Way, int]] = {
    LEARNING: (_by_learning, OWN_TURN),
    None: (_by_walking, OWN_TURN),
    SCIP: (_by_scip, SOLVER_TURN),
    "clauses": (_by_cp_sat, SOLVER_TURN),
    HIGHS: (partial(_by_asking, HIGHS), SOLVER_TURN),
    GUROBI: (partial(_by_asking, GUROBI), SOLVER_TURN),
}
