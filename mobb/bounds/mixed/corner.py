"""The best solution of one design when the objectives are ranked."""

from collections.abc import Callable, Sequence

import numpy as np

from mobb.bounds.mixed.lp import TOLERANCE, Rows
from mobb.bounds.solvers.simplex import Simplex
from mobb.core.arrays import Floats, Ints, Mask
from mobb.core.clock import Clock
from mobb.core.relaxation import cost_factor


def ranked_corner(rows: Rows, design: Ints, order: Sequence[int], clock: Clock) -> Floats | None:
    """A vertex of the design's LP, or None if the LP has no solution or fails."""
    for care in range(3):
        lp = rows.put(rows.columns_lp(clock, care), np.arange(rows.own))
        for j, value in enumerate(design.tolist()):
            lp.set_bounds(j, value, value)
        if (vertex := _last_vertex(lp, rows, len(design), order)) is not None:
            for solution in rows.model.cleaned(design, vertex * rows.scaled.units):
                if rows.model.point(solution) is not None:
                    return solution
    return None


def _last_vertex(lp: Simplex, rows: Rows, integers: int, order: Sequence[int]) -> Floats | None:
    """Whatever has a price at one optimum stays where it is. A row on the objective would need some slack."""
    scaled, matrix, vertex = rows.scaled, rows.scaled.matrix[: rows.own], None
    for k in order:
        costs = scaled.objectives[k] * (np.arange(lp.columns) >= integers)
        costs *= cost_factor(costs)
        lp.set_costs(costs)
        answer = lp.solve(dual=vertex is None)
        if answer is None or answer.primal is None:
            return None
        vertex = answer.primal
        reduced, terms = costs - answer.duals @ matrix, np.abs(answer.duals) @ abs(matrix)
        reduced[:integers] = 0
        _hold(lp.set_bounds, np.abs(reduced) > TOLERANCE * (1 + terms), vertex, scaled.bounds)
        _hold(lp.set_sides, np.abs(answer.duals) > TOLERANCE, matrix @ vertex, scaled.sides[:, : rows.own])
    return vertex


def _hold(narrow: Callable[[int, float, float], None], which: Mask, values: Floats, limits: Floats) -> None:
    nearest = np.where(values - limits[0] < limits[1] - values, *limits)
    for i in (which & np.isfinite(nearest)).nonzero()[0].tolist():
        narrow(i, float(nearest[i]), float(nearest[i]))
