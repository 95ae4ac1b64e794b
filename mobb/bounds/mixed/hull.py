"""An LP's front from both sides: the hull of the vertices found so far, and the planes through them.

One warm weighted sum gives a vertex and a plane, and needs no dense row for an objective. This is the
sandwich of Cohon, Church and Sheer (1979), refined only where a zone asks for it.
"""

from typing import Any

import numpy as np

from mobb.bounds.mixed.fences import Fences, fence
from mobb.bounds.mixed.mixer import Mix, Mixer
from mobb.bounds.solvers.weighted_lp import Minimum
from mobb.core.arrays import Array, Floats, Ints
from mobb.core.relaxation import Relaxation
from mobb.problem.floats.checked_lp import CheckedLP

WITHIN = 1e-9  # of a bound


class Hull:
    """For these bounds on the integers. Its planes go into `fences`."""

    def __init__(self, model: Relaxation, lp: CheckedLP, lower: Ints, upper: Ints, fences: Fences) -> None:
        self._model, self._lp, self.bounds, self.fences = model, lp, (lower, upper), fences
        self.planes = np.zeros((0, fences.rows.shape[1]))  # its own among those
        self.solutions: list[Floats] = []
        self.points: list[Floats] = []  # in units of the model's scale
        self._bases: list[Any] = []
        self._mixer: Mixer | None = None
        self._kept = len(model.lower)  # columns of each solution
        self._outer_basis: Any = None  # to start from while it has no vertex

    def add(self, solution: Floats, basis: Any = None) -> None:
        self.points.append(self._model.costs @ solution / self._model.scale)
        self.solutions.append(solution[: self._kept].copy())
        self._bases.append(basis)
        if self._mixer is not None:
            self._mixer.add(self.points[-1])

    def add_planes(self, rows: Floats) -> None:
        self.planes = np.vstack([self.planes, rows])
        self.fences.add(rows)

    def learn(self, solution: Floats, outer: "Hull") -> None:
        """From a hull around this one, whose last vertex is this solution and lies within this one."""
        self.add(solution, outer._bases[-1])
        self.add_planes(outer.planes[-1:])

    def part(self, lower: Ints, upper: Ints, weights: Floats) -> "Hull":
        """Within narrower bounds, to be traced near these weights. Of a solution it keeps the integers."""
        part, n = Hull(self._model, self._lp, lower, upper, Fences(len(weights))), len(lower)
        values = np.array([each[:n] for each in self.solutions])
        inside = np.flatnonzero(((values >= lower - WITHIN) & (values <= upper + WITHIN)).all(axis=1))
        part.solutions = [self.solutions[i][:n] for i in inside]
        part.points, part._bases = ([own[i] for i in inside] for own in (self.points, self._bases))
        part._kept, part._outer_basis = n, self._best_basis(weights)
        part.add_planes(self.planes)
        return part

    def rest(self) -> None:
        """Free its small LP until it is needed again."""
        self._mixer = None

    def nearest(self, corner: Floats) -> Mix | None:
        """Its weights and excess are in units of the model's scale."""
        if self._mixer is None and self.points:
            self._mixer = Mixer(np.array(self.points))
        return None if self._mixer is None else self._mixer.nearest(corner / self._model.scale)

    def mixed(self, mix: Mix) -> Floats:
        return mix.shares @ np.array([self.solutions[i] for i in mix.rows])

    def looseness(self, mix: Mix, steps: Array) -> float:
        """How many of these steps the front may lie below the mix."""
        point = mix.shares @ np.array([self.points[i] for i in mix.rows]) * self._model.scale
        return float(self.fences.shortfalls(point[None], steps[None])[0])

    def trace(self, weights: Floats) -> Minimum | None:
        """A vertex that nothing beats, and its plane. None if the LP fails; no solution if it is empty."""
        model, lp = self._model, self._lp
        lp.set_bounds(*self.bounds)
        bound, solution, _, basis = lp.minimise(
            weights @ model.costs, self._best_basis(weights), is_feasible=bool(self.points)
        )
        is_unweighted = (weights == 0) & model.is_moved
        if solution is not None and is_unweighted.any():
            tied = lp.best_tie((is_unweighted / model.scale) @ model.costs)
            solution, basis = (solution, basis) if tied is None else (tied, lp.basis())
        if solution is not None:
            self.add(solution, basis)
        self.add_planes(plane := fence(weights, bound))
        if len(plane) == 0:
            return None
        return Minimum(plane[0, : len(weights)], plane[0, -1:], solution, float(plane[0, -1]))

    def _best_basis(self, weights: Floats) -> Any:
        if not self.points:
            return self._outer_basis
        return self._bases[(np.array(self.points) @ (weights * self._model.scale)).argmin()]


class HullSums:
    """The hull of a model with no integers, in the place of a `WeightedLP`."""

    def __init__(self, hull: Hull) -> None:
        self.minimise = hull.trace

    def set_bounds(self, lower: Ints, upper: Ints) -> None:
        """There are none to set."""
