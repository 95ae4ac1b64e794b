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


class Hull:
    """For these bounds on the integers. Its planes go into `fences`."""

    def __init__(self, model: Relaxation, lp: CheckedLP, lower: Ints, upper: Ints, fences: Fences) -> None:
        self._model, self._lp, self._bounds, self.fences = model, lp, (lower, upper), fences
        self.solutions: list[Floats] = []
        self._bases: list[Any] = []
        self._mixer: Mixer | None = None

    def add(self, solution: Floats, basis: Any = None) -> None:
        point = self._model.costs @ solution / self._model.scale
        self.solutions.append(solution)
        self._bases.append(basis)
        if self._mixer is None:
            self._mixer = Mixer(point[None])
        else:
            self._mixer.add(point)

    def nearest(self, corner: Floats) -> Mix | None:
        """Its weights and excess are in units of the model's scale."""
        return None if self._mixer is None else self._mixer.nearest(corner / self._model.scale)

    def mixed(self, mix: Mix) -> Floats:
        return mix.shares @ np.array([self.solutions[i] for i in mix.rows])

    def looseness(self, mix: Mix, steps: Array) -> float:
        """How many of these steps the front may lie below the mix."""
        assert self._mixer is not None
        point = mix.shares @ self._mixer.points[mix.rows] * self._model.scale
        return float(self.fences.shortfalls(point[None], steps[None])[0])

    def trace(self, weights: Floats) -> Minimum | None:
        """A vertex that nothing beats, and its plane. None if the LP fails; no solution if it is empty."""
        model, lp, basis = self._model, self._lp, None
        if self._mixer is not None:
            basis = self._bases[(self._mixer.points @ (weights * model.scale)).argmin()]
        lp.set_bounds(*self._bounds)
        bound, solution, _, basis = lp.minimise(weights @ model.costs, basis)
        is_unweighted = (weights == 0) & model.is_moved
        if solution is not None and is_unweighted.any():
            tied = lp.best_tie((is_unweighted / model.scale) @ model.costs)
            solution, basis = (solution, basis) if tied is None else (tied, lp.basis())
        if solution is not None:
            self.add(solution, basis)
        self.fences.add(plane := fence(weights, bound))
        if len(plane) == 0:
            return None
        return Minimum(plane[0, : len(weights)], plane[0, -1:], solution, float(plane[0, -1]))


class HullSums:
    """The hull of a model with no integers, in the place of a `WeightedLP`."""

    def __init__(self, hull: Hull) -> None:
        self.minimise = hull.trace

    def set_bounds(self, lower: Ints, upper: Ints) -> None:
        """There are none to set."""
