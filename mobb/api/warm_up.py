"""Compile or load every kernel before a clock starts, so that no time limit pays for it."""

import logging
from functools import cache
from typing import Any

import numpy as np
from numba.core import event

from mobb.bounds.learning.descent import Descent
from mobb.bounds.mixed.cuts import ScaledRelaxation, least
from mobb.bounds.planes import comparable_planes, fix_variables
from mobb.bounds.solvers import first_order
from mobb.bounds.subproblem import Subproblem
from mobb.bounds.upper import UpperBoundSet
from mobb.core.arrays import UNCACHED
from mobb.core.clock import Budget, Clock, no_collection
from mobb.core.errors import alert
from mobb.core.stats import Ledger
from mobb.heuristics.fpgpr import PathRelinking
from mobb.heuristics.improving import walk
from mobb.heuristics.local_search import improve
from mobb.heuristics.workspace import Workspace
from mobb.problem.mixed import MixedTranslation
from mobb.problem.problem import Problem
from mobb.results.checking import solution_faults
from mobb.runs.exact import Run
from mobb.runs.opening import Opening
from mobb.search.context import make_context
from mobb.search.engines.parts import engine as parts_engine
from mobb.search.passes import Passes
from mobb.search.reductions.presolve import make_root
from mobb.search.strategy import make_strategy

log = logging.getLogger("mobb")


class _Notice(event.Listener):
    given = False

    def on_start(self, _: Any) -> None:
        if self.given:
            return
        self.given = True
        if UNCACHED:
            alert(
                "compiling the inner loops, which takes about 30 s at every start, as there is no writable "
                "folder to keep them in. Set NUMBA_CACHE_DIR to one"
            )
        else:
            log.info("compiling the inner loops; this happens once and takes under a minute")

    def on_end(self, _: Any) -> None:
        pass


def warm_up(problem: Problem | None = None) -> None:
    """The kernels that few models need are compiled with the others, but loaded only for such a model."""
    if _warm_up_integers() and not UNCACHED:
        for module in (parts_engine, walk, first_order):
            module.load_kernel()
        _warm_up_mixed()
    if problem is not None and isinstance(problem._translation, MixedTranslation):
        _warm_up_mixed()


@cache
def _warm_up_mixed() -> None:
    one, whole = np.ones((1, 2)), np.zeros(2, np.int64)
    lp = ScaledRelaxation(one[0], one, one[0], whole, whole, one[0], np.ones((2, 1)), np.ones((2, 2)))
    lp.cut(1, one[0, :1], whole, lp.violations(one[0], 1).repeat(2))
    least(one, whole[:1], whole[:1])


@cache
def _warm_up_integers() -> bool:
    """Returns whether it had to compile."""
    problem = Problem([[4, 1, 2], [1, 4, 3]], [([2, 3, 4], -np.inf, 5)], "max")
    model = problem._translation.model
    clock, ones = Clock(), np.ones((1, model.p))
    with event.install_listener("numba:compile", notice := _Notice()), no_collection():
        list(solution_faults(problem, np.zeros((1, model.n))))
        ledger = Ledger()
        context = make_context(model, make_root(model, ledger, clock, presolve=True), ledger, 0)
        Opening(context).prepare_root(with_cuts=True)
        run = Run(context, make_strategy(heuristic="none"), Passes(context, 0.0, False))
        run.advance(Budget(clock))
        context.empty.add(np.zeros((1, model.p), np.int64))
        context.empty.uncovered(context.upper_set.zones.live(), context.shift)
        space = Workspace(Subproblem(model, clock), UpperBoundSet(model), context.rng)
        PathRelinking(space, [], 1).relink(np.zeros(model.n), np.ones(model.n))
        improve(space, np.zeros((1, model.n), np.int64), ones, np.zeros((1, model.m)), Budget(clock))
        planes = comparable_planes(model, model.lower, model.upper, ones, np.zeros((1, model.m)), ones[0])
        fix_variables(planes, ones, model.lower.copy(), model.upper.copy())
        Descent(Subproblem(model, clock), Budget(clock))
    return notice.given
