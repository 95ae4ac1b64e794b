"""Benson's LP at a point u: minimise t subject to the rows, the bounds and `Cx - t * scale <= u`."""

from typing import NamedTuple

import numpy as np

from mobb.bounds.solvers.simplex import AT_LOWER, BASIC, UNLIMITED, relaxation_lp
from mobb.core.arrays import Array, Floats, Ints
from mobb.core.clock import Clock
from mobb.core.model import Model


class Support(NamedTuple):
    """The multipliers of a plane, and the LB solution on it. A Farkas ray has no solution."""

    weights: Floats
    duals: Floats
    solution: Floats | None


class ZoneLP:
    """`scale` is the size of each objective's range, so t and a plane's slack are fractions of that."""

    def __init__(self, model: Model, scale: Floats, clock: Clock) -> None:
        self._model = model
        self._lp, row_scale = relaxation_lp(model, clock)
        self._lower, self._upper = model.lower, model.upper
        # An objective that few variables touch is met almost as a constraint. Otherwise it would
        # often bind alone, and give a plane that says nothing about the other variables.
        touched = np.count_nonzero(model.costs, axis=1) + 0.1
        scale = scale * touched / touched.max()
        relative = model.costs / scale[:, None]
        self._unit = float(np.abs(relative[touched.argmax()]).max(initial=0.0)) or 1.0
        self._objective_scale = 1 / (scale * self._unit)
        self._dual_scale = np.concatenate([row_scale, -self._objective_scale]) * self._unit
        self._lp.add_columns([[]], [1.0], [-UNLIMITED], [UNLIMITED])
        rows = [
            [*((j, cost) for j, cost in enumerate(costs) if cost), (model.n, -1.0)]
            for costs in (relative / self._unit).tolist()
        ]
        self._lp.add_rows(rows, [-UNLIMITED] * model.p, [0.0] * model.p)
        self.basis, self.start_from = self._lp.basis, self._lp.start_from

    def set_bounds(self, lower: Ints, upper: Ints) -> None:
        changed = ((lower != self._lower) | (upper != self._upper)).nonzero()[0]
        for j, low, high in zip(
            changed.tolist(), lower[changed].tolist(), upper[changed].tolist(), strict=True
        ):
            self._lp.set_bounds(j, low, high)
        self._lower, self._upper = lower.copy(), upper.copy()

    def towards(self, corner: Floats) -> tuple[Support | None, float]:
        """The plane that passes farthest above `corner`, and the slack -t that it leaves there."""
        m = self._model.m
        for k, side in enumerate(((corner - self._model.offset) * self._objective_scale).tolist()):
            self._lp.set_sides(m + k, -UNLIMITED, side)
        answer = self._lp.solve()
        if answer is None:
            return None, np.inf
        multipliers = answer.duals * self._dual_scale
        if answer.primal is None:
            return Support(np.zeros(self._model.p), multipliers[:m], None), -np.inf
        support = Support(multipliers[m:], multipliers[:m], answer.primal[:-1])
        return support, -float(answer.primal[-1]) * self._unit


def narrowed_basis(basis: Array, model: Model, columns: Ints, rows: Ints) -> Array:
    """From a basis of the model's LP, one for these columns and rows alone. The LP mends a singular one."""
    n, m = model.n, model.m
    kept = basis[np.r_[columns, n, n + 1 + rows, n + 1 + m : len(basis)]]
    of_columns, of_rows = kept[: len(columns)], kept[len(columns) + 1 :]
    lacking = len(of_rows) - np.count_nonzero(kept == BASIC)
    of_rows[(of_rows != BASIC).nonzero()[0][: max(lacking, 0)]] = BASIC
    of_columns[(of_columns == BASIC).nonzero()[0][: max(-lacking, 0)]] = AT_LOWER
    return kept
