"""The best solution of one design when the objectives are ranked."""

from collections.abc import Callable, Sequence

import numpy as np

from mobb.bounds.mixed.cuts import ScaledRelaxation, least
from mobb.bounds.mixed.lp import TOLERANCE, Rows
from mobb.bounds.solvers.simplex import Simplex
from mobb.core.arrays import Floats, Ints, Mask
from mobb.core.clock import Clock
from mobb.core.relaxation import ROUNDING, Relaxation, cost_factor
from mobb.problem.floats.checked_lp import CheckedLP

NO_PRICE = 1e-11  # of its terms: a smaller reduced cost or multiplier is a tie
PROVEN = 1e-8  # of an objective's terms: how far below the vertex its multipliers may leave the bound
MAGNIFIED = 1000  # the costs of each further try, which lets the solver see smaller reduced costs


def ranked_corner(rows: Rows, design: Ints, order: Sequence[int], clock: Clock) -> Floats | None:
    """A vertex of the design's LP, or None if the LP has no solution or fails."""
    for care in range(3):
        lp = rows.put(rows.columns_lp(clock, care), np.arange(rows.own))
        for j, value in enumerate(design.tolist()):
            lp.set_bounds(j, value, value)
        if (vertex := _last_vertex(lp, rows, design, order, MAGNIFIED**care)) is not None:
            for solution in rows.model.cleaned(design, vertex * rows.scaled.units):
                if rows.model.point(solution) is not None:
                    return solution
    return None


def quick_corner(lp: CheckedLP, model: Relaxation, design: Ints, order: Sequence[int]) -> Floats | None:
    """The same from a warm LP, which a large model needs."""
    lp.set_bounds(design, design)
    first, *others = model.costs[order] * (np.arange(len(model.lower)) >= len(design))
    bound, best, _, _ = lp.minimise(first)
    if best is None or first @ best - bound > PROVEN * (np.abs(first) @ np.abs(best)):
        return None
    vertex = lp.best_tie(*others)
    forms = () if vertex is None else model.cleaned(design, vertex)
    return next((each for each in forms if model.point(each) is not None), None)


def _last_vertex(lp: Simplex, rows: Rows, design: Ints, order: Sequence[int], factor: float) -> Floats | None:
    """Whatever has a price at one optimum stays where it is. A row on the objective would need some slack."""
    face = rows.scaled._replace(bounds=rows.scaled.bounds.copy(), sides=rows.scaled.sides.copy())
    matrix, is_continuous, vertex = face.matrix[: rows.own], np.arange(lp.columns) >= len(design), None
    for k in order:
        costs = face.objectives[k] * is_continuous
        costs *= cost_factor(costs)
        lp.set_costs(factor * costs)
        answer = lp.solve(dual=vertex is None)
        if answer is None or answer.primal is None:
            return None
        vertex, duals = answer.primal, answer.duals / factor
        if not _is_proven(face._replace(objectives=costs[None]), design, vertex, duals):
            return None
        is_priced = np.abs(costs - duals @ matrix) > NO_PRICE * (1 + np.abs(duals) @ abs(matrix))
        _hold(lp.set_bounds, is_priced & is_continuous, vertex, face.bounds)
        _hold(lp.set_sides, np.abs(duals) > NO_PRICE, matrix @ vertex, face.sides[:, : rows.own])
    return vertex


def _is_proven(face: ScaledRelaxation, design: Ints, vertex: Floats, duals: Floats) -> bool:
    costs, cut = face.objectives[0], face.cut(len(design), np.ones(1), np.arange(len(duals)), duals)
    rounding = (
        PROVEN * (1 + np.abs(costs) @ np.abs(vertex)) + 4 * ROUNDING * np.abs(cut) @ np.r_[abs(design), 1]
    )
    return bool(costs @ vertex - least(cut[None], design, design)[0] <= rounding)


def _hold(narrow: Callable[[int, float, float], None], which: Mask, values: Floats, limits: Floats) -> None:
    """Those that are at a limit. It is narrowed in place too."""
    nearest = np.where(values - limits[0] < limits[1] - values, *limits)
    for i in (
        (which & (np.abs(values - nearest) < 1000 * TOLERANCE * (1 + np.abs(values)))).nonzero()[0].tolist()
    ):
        limits[:, i] = limit = float(nearest[i])
        narrow(i, limit, limit)
