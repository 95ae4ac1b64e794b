"""The LP solution nearest to an integer vector in the 1-norm."""

import numpy as np

from mobb.bounds.solvers.simplex import UNLIMITED, Simplex
from mobb.core.arrays import Floats
from mobb.core.model import Model


class DistanceLP:
    """A variable with interior values gets a row `x - above + below = target` and pays for both."""

    def __init__(self, model: Model, lp: Simplex) -> None:
        """`lp` has no objective, and the model's columns first."""
        self._model, self._lp, self._first_row, first = model, lp, lp.rows, lp.columns
        self._narrow = model.upper - model.lower <= 1
        self._wide = (~self._narrow).nonzero()[0].tolist()
        self._costs = np.zeros(model.n)
        extra = 2 * len(self._wide)
        self._lp.add_columns([[]] * extra, [1.0] * extra, [0.0] * extra, [UNLIMITED] * extra)
        rows = [[(j, 1.0), (first + 2 * i, -1.0), (first + 2 * i + 1, 1.0)] for i, j in enumerate(self._wide)]
        self._lp.add_rows(rows, [0.0] * len(rows), [0.0] * len(rows))

    def nearest(self, target: Floats) -> Floats | None:
        model = self._model
        costs = np.where(target <= model.lower, 1.0, -1.0) * self._narrow
        changed = (costs != self._costs).nonzero()[0]
        for j, cost in zip(changed.tolist(), costs[changed].tolist(), strict=True):
            self._lp.set_cost(j, cost)
        self._costs = costs
        for i, j in enumerate(self._wide):
            self._lp.set_sides(self._first_row + i, target[j], target[j])
        answer = self._lp.solve()
        if answer is None or answer.primal is None:
            return None
        return answer.primal[: model.n].clip(model.lower, model.upper)
