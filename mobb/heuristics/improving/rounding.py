"""Solve a weighted LP by the cheaper method, and search the solutions that it favours."""

from contextlib import closing
from functools import cached_property

import numpy as np

from mobb.backends.mip import Mip
from mobb.bounds.planes import make_planes
from mobb.bounds.propagation import propagate
from mobb.bounds.solvers.first_order import FirstOrderLP
from mobb.bounds.solvers.weighted_lp import Minimum
from mobb.core import prices
from mobb.core.arrays import Floats, Ints
from mobb.core.clock import Budget, overtime
from mobb.core.model import INFINITY
from mobb.heuristics.improving.aims import Aim, Aims
from mobb.heuristics.improving.walk import Walk
from mobb.heuristics.local_search import round_plainly
from mobb.heuristics.workspace import Workspace, is_fractional

# Which LP
END_PERIOD = 7  # an end's LP is the same each time, so it comes seldom
NARROWED = 0.8  # of the columns: a corner is kept if it leaves fewer, as a limit on a maximum does
FIRST_STEPS, MORE_STEPS, MOST_STEPS = 400, 2.0, 12_800  # of the first-order method; more if it needs them
EXACT_WORTH = 4  # a simplex LP is worth this many times a rough one's work
MET = 1e-4  # of the weighted ranges: a known point this near the LP's plane needs no search

# The core
IN_USE = 0.01  # a variable this far from its cheap bound is in it
LEAST_EXTRA, EXTRA_GROWTH = 100, 1.3  # it has at least so many more columns; their number adapts
WIDE, CORE_CHANCE = 0.2, 0.3  # with fewer rows for each column it is always searched, and else sometimes
CORE_SHARE = 0.3  # of the rows and columns; a larger core is hardly easier than the model
CORE_NODES, CORE_WORK, LEAST_CORE_WORK = 100, 3.0, 100_000  # its work is so many times the LP's

# The walk
PATIENCE_PER_ENTRY, LEAST_PATIENCE, LONGEST_WALK = 1.0, 2000, 3  # work; the last in patiences
MOST_PATIENCE, MOST_PATIENCE_SHARE = 20_000, 0.5  # work, and a share of the LP's on top


class _Relaxation:
    """A subproblem with the tools that are built for it."""

    def __init__(self, space: Workspace) -> None:
        self.space = space

    @cached_property
    def first_order(self) -> FirstOrderLP:
        return FirstOrderLP(self.space.model, self.space.clock)

    @cached_property
    def walk(self) -> Walk:
        return Walk(self.space.sub.uncut_model, self.space.rng, self.space.clock)


class Rounding:
    """`simplex_is_known` says that it has solved an LP, so that its cost is measured."""

    def __init__(self, space: Workspace, simplex_is_known: bool) -> None:
        self._root, self._aims = _Relaxation(space), Aims(space, END_PERIOD)
        self._simplex_is_known, self._steps, self._extra = simplex_is_known, float(FIRST_STEPS), 1.0
        self._first_order_work = self._root.first_order.work_of(FIRST_STEPS / 2)

    @property
    def simplex_is_slow(self) -> bool:
        work = self._root.space.sub.weighted_lp.recent_work
        return not self._simplex_is_known or work > EXACT_WORTH * self._first_order_work

    def search(self) -> Minimum | None:
        """At the next aim. Returns the LP's plane, if that holds for the whole model."""
        aim, relaxation = self._narrowed(self._aims.draw())
        space, before = relaxation.space, relaxation.space.clock.work
        space.clock.charge(prices.ROUNDING)
        found = self._relax(relaxation, aim.weights)
        if found is None or found.solution is None:
            return None
        lp_work, rounded = space.clock.work - before, np.rint(found.solution).astype(np.int64)
        round_plainly(space, found.solution[None])
        space.submit(rounded[None])
        if is_fractional(found.solution) and not self._is_met(aim, found):
            most = MOST_PATIENCE + MOST_PATIENCE_SHARE * lp_work
            patience = LEAST_PATIENCE + min(PATIENCE_PER_ENTRY * space.model.entries, most)
            relaxation.walk.begin(aim._replace(near=rounded), space.upper_set.points, found.duals)
            relaxation.walk.advance(Budget(space.clock, LONGEST_WALK * patience), patience)
            space.submit(relaxation.walk.take_solutions())
            if self._wants_core(relaxation.walk):
                self._search_core(space, aim, found, max(LEAST_CORE_WORK, CORE_WORK * lp_work))
        return found if relaxation is self._root else None

    def _wants_core(self, walk: Walk) -> bool:
        """It is dearer than a walk, and pays where that fails or where a few columns cover all rows."""
        model, rng = self._root.space.model, self._root.space.rng
        return not walk.has_solution or model.m < WIDE * model.n or rng.random() < CORE_CHANCE

    def _is_met(self, aim: Aim, found: Minimum) -> bool:
        """Whether a known point is about as good as the LP allows."""
        points = self._root.space.upper_set.points
        values = points[(points <= aim.corner).all(axis=1)] @ aim.weights
        return bool(values.min(initial=np.inf) - found.bound < MET * (aim.weights @ self._aims.ranges()))

    def _narrowed(self, aim: Aim) -> tuple[Aim, _Relaxation]:
        """Under the variable bounds that follow from the corner; or, if those fix few, with no corner."""
        root, model = self._root.space, self._root.space.model
        if (aim.corner == INFINITY).all():
            return aim, self._root
        lower, upper = model.lower.copy(), model.upper.copy()
        root.clock.charge(prices.SUBPROBLEM, 5 * model.entries)
        if propagate(model.with_limits(aim.corner), lower, upper, False) < 0 or not (
            0 < (lower < upper).sum() < NARROWED * model.n
        ):
            return self._aims.anywhere(), self._root
        sub = root.sub.restricted(lower, upper)[0]
        return aim._replace(near=None), _Relaxation(Workspace(sub, root.upper_set, root.rng))

    def _relax(self, relaxation: _Relaxation, weights: Floats) -> Minimum | None:
        sub, clock = relaxation.space.sub, relaxation.space.clock
        if not self.simplex_is_slow:
            sub.weighted_lp.set_bounds(sub.model.lower, sub.model.upper)
            return sub.weighted_lp.minimise(weights)
        before, method = clock.work, relaxation.first_order
        found = method.minimise(weights, self._aims.ranges(), Budget(clock, method.work_of(self._steps)))
        factor = 1.0 if method.has_converged else MORE_STEPS
        self._steps = min(self._steps * factor, MOST_STEPS)
        self._first_order_work = (self._first_order_work + factor * (clock.work - before)) / 2
        return found

    def _search_core(self, space: Workspace, aim: Aim, found: Minimum, work: float) -> None:
        """A MIP over the columns of least reduced cost (Balas and Zemel 1980), if those are few."""
        assert found.solution is not None
        model = space.model
        plane = make_planes(model, model.lower, model.upper, aim.weights[None].copy(), found.duals[None])
        base: Ints = np.where(plane.reduced[0] < 0, model.upper, model.lower)
        price = np.abs(plane.reduced[0])
        free = (np.abs(found.solution - base) > IN_USE) | (price < 1e-9 * price.max())
        extra = int(self._extra * max(free.sum(), LEAST_EXTRA))
        free[np.where(free, np.inf, price).argsort(kind="stable")[:extra]] = True
        if aim.near is not None:
            free |= aim.near != base
        core, columns, _ = space.sub.uncut_model.restricted(
            np.where(free, model.lower, base), np.where(free, model.upper, base)
        )
        space.clock.charge(prices.SUBPROBLEM, len(model.row_value))
        if core.n == 0 or core.n + core.m > CORE_SHARE * (model.n + model.m):
            return
        start, budget = (
            None if aim.near is None else aim.near[columns],
            Budget(space.clock, work, overtime(work)),
        )
        with closing(Mip(core, quick=True, shallow=True)) as mip:
            mip.use_heuristics()
            answer = mip.minimise(aim.weights, aim.corner.astype(np.float64), budget, CORE_NODES, start)
        solutions = np.tile(base, (len(answer.solutions), 1))
        solutions[:, columns] = answer.solutions
        if not space.submit(solutions):
            self._extra *= EXTRA_GROWTH if answer.proven else 1 / EXTRA_GROWTH
