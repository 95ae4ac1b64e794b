"""The UB set and LPBM in the user's own terms, for use in someone else's branch-and-bound."""

import numpy as np
from numpy.typing import ArrayLike

from mobb.bounds import upper
from mobb.bounds.subproblem import Subproblem
from mobb.core.arrays import Array, Floats, Mask
from mobb.core.clock import Budget, Clock
from mobb.core.errors import ModelError
from mobb.core.model import INFINITY
from mobb.core.parameters import LPBMParameters, check_number
from mobb.heuristics.lpbm import lpbm as run_lpbm
from mobb.heuristics.workspace import Workspace, is_fractional
from mobb.problem.mixed import MixedTranslation
from mobb.problem.problem import Problem
from mobb.results.storage import dense
from mobb.runs.arguments import as_rows, check_common
from mobb.runs.recording import front_of


class UpperBoundSet:
    """The nondominated points among the solutions added, and the zones that they leave open."""

    def __init__(self, problem: Problem) -> None:
        _require_finite_front(problem)
        self._problem, self._translation = problem, problem._translation
        native = self._translation.native
        self._set = upper.UpperBoundSet(self._translation.model, accepts=native.accepts if native else None)

    def __len__(self) -> int:
        return len(self._set)

    @property
    def points(self) -> Array:
        points = self._translation.user_points(self._set.points)
        return points[np.lexsort(points.T[::-1])]

    @property
    def solutions(self) -> Array:
        return dense(front_of(self._translation, self._set)[1])[:, : len(self._problem.lower)]

    @property
    def zones(self) -> Floats:
        """A corner for each zone: a new point must be as good as one of them in every objective."""
        corners = self._set.zones.corners(self._set.zones.live())
        unlimited = corners == INFINITY
        return np.where(
            unlimited, np.inf * self._translation.signs, self._translation.user_points(corners * ~unlimited)
        )

    def add(self, solutions: ArrayLike) -> Mask:
        """Verify each solution, one a row. Returns which were feasible and gave a new point."""
        rows = as_rows(solutions, len(self._problem.lower), "solutions")
        rows = self._translation.in_steps(self._problem._completed(rows), rounded=True)
        whole = np.asarray((np.abs(rows) < 2**53).all(axis=1))
        whole[whole] = ~is_fractional(rows[whole])
        whole[whole] = self._set.add(np.rint(rows[whole]))
        return whole


def lpbm(
    problem: Problem,
    lb_solutions: ArrayLike,
    *,
    effort: float = 1.0,
    seed: int = 0,
    parameters: LPBMParameters | None = None,
) -> Array:
    """Run FP+ or FPGPR on LP solutions, one a row. Returns the nondominated feasible solutions found.

    `effort` limits the work, in units of about a second, so the same seed gives the same answer.
    """
    check_common(problem, None, seed, lpbm=parameters)
    check_number("effort", effort, 0)
    _require_finite_front(problem)
    problem = problem._in_rows("LPBM")
    model, clock = problem._translation.model, Clock()
    rows = as_rows(lb_solutions, len(problem.lower), "lb_solutions")
    rows = problem._translation.in_steps(problem._completed(rows), rounded=False)
    if not np.isfinite(rows).all():
        raise ValueError("lb_solutions must be finite")
    space = Workspace(Subproblem(model, clock), upper.UpperBoundSet(model), np.random.default_rng(seed))
    starts = np.ascontiguousarray(rows.clip(model.lower, model.upper))
    run_lpbm(space, starts, parameters or LPBMParameters(), Budget(clock, 1e6 * effort))
    return dense(front_of(problem._translation, space.upper_set)[1])[:, : len(problem.lower)]


def _require_finite_front(problem: Problem) -> None:
    if isinstance(problem._translation, MixedTranslation):
        raise ModelError("this model's front may have segments; use mobb.solve or mobb.approximate")
