"""Which kernels are compiled or loaded before a run starts."""

from collections.abc import Iterator
from contextlib import contextmanager
from functools import cache

import numpy as np
from numba.core import event

from mobb.backends.learning.descent import Descent
from mobb.bounds.mixed.cuts import ScaledRelaxation, least
from mobb.bounds.mixed.fences import Fences, fence
from mobb.bounds.planes import comparable_planes, fix_variables
from mobb.bounds.solvers import first_order
from mobb.bounds.subproblem import Subproblem
from mobb.bounds.upper import UpperBoundSet
from mobb.core.clock import Budget, Clock, no_collection
from mobb.core.compiled.kernels import UNCACHED, on_a_tiny_model
from mobb.core.stats import Ledger
from mobb.front.passes import Passes
from mobb.heuristics import recombination
from mobb.heuristics.fpgpr import PathRelinking
from mobb.heuristics.improving import walk
from mobb.heuristics.local_search import improve
from mobb.heuristics.workspace import Workspace
from mobb.portfolio.assembly import make_portfolio
from mobb.portfolio.lanes import Lanes
from mobb.portfolio.policy import Policy
from mobb.problem.mixed import MixedTranslation
from mobb.problem.problem import Problem
from mobb.results.checking import solution_faults
from mobb.search.context import make_context
from mobb.search.engines.diagram import dominance
from mobb.search.engines.parts import search as parts_search
from mobb.search.reductions.presolve import make_root
from mobb.search.strategy import make_strategy

TINY_VECTORS, TINY_ENTRIES = 2**12, 200  # of integer values, and of the matrix: the most in a tiny model


@contextmanager
def kernels_for(problem: Problem, time_limit: float | None, on_workers: bool = False) -> Iterator[None]:
    """Compiling in mid-run would hold up the end of a limited one, and every worker would do it anew."""
    model = problem._translation.model
    vectors = np.log(model.upper - model.lower + 1.0).sum()
    is_tiny = (
        not on_workers and vectors <= np.log(TINY_VECTORS) and problem._linear.matrix.nnz <= TINY_ENTRIES
    )
    if on_workers or (time_limit is not None and not is_tiny):
        warm_up(problem, on_workers)
    with on_a_tiny_model(bool(is_tiny)):
        yield


def warm_up(problem: Problem | None = None, in_full: bool = False) -> None:
    """The kernels that few models need are compiled with the others, but otherwise loaded only `in_full`."""
    if (_warm_up_integers() and not UNCACHED) or in_full:
        _warm_up_rare_ones()
    if problem is not None and isinstance(problem._translation, MixedTranslation):
        _warm_up_mixed()


@cache
def _warm_up_rare_ones() -> None:
    for module in (parts_search, recombination, walk, first_order, dominance):
        module.load_kernel()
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
    with event.install_recorder("numba:compile") as compilations, no_collection():
        list(solution_faults(problem, np.zeros((1, model.n))))
        ledger = Ledger()
        context = make_context(model, make_root(model, ledger, clock, presolve=True), ledger, 0)
        passes, strategy = Passes(context, 0.0, False), make_strategy(heuristic="none", mip_fallback=False)
        make_portfolio(passes, strategy, Policy(), Lanes(clock)).advance(Budget(clock))
        context.upper_set.add_packed(context.upper_set.packed)
        context.empty.add(np.zeros((1, model.p), np.int64))
        context.empty.uncovered(context.upper_set.zones.live(), context.shift)
        space = Workspace(Subproblem(model, clock), UpperBoundSet(model), context.rng)
        PathRelinking(space, [], 1).relink(np.zeros(model.n), np.ones(model.n))
        improve(space, np.zeros((1, model.n), np.int64), ones, np.zeros((1, model.m)), Budget(clock))
        planes = comparable_planes(model, model.lower, model.upper, ones, np.zeros((1, model.m)), ones[0])
        fix_variables(planes, ones, model.lower.copy(), model.upper.copy())
        Descent(model, clock)
        (fences := Fences(2)).add(fence(ones[0], 0.0))
        fences.shortfalls(ones, ones)
    return bool(compilations.buffer)
