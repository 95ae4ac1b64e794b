"""How 0.1.0 derived missing bounds."""

import numpy as np
from scipy import sparse

from mobb.core.arrays import Floats, Mask
from mobb.problem.migration.draft import Draft, RefusedError

WIDE = 1e6  # a bound beyond this is usually a stand-in for infinity, so it is tightened too
ROUNDS = 200


def derive_bounds(draft: Draft) -> bool:
    """Make the bounds finite, losing no point. Returns False if the model proves infeasible."""
    if (draft.magnitude <= WIDE).all():
        return True
    # Every row as `a @ x <= side`.
    below, above = np.isfinite(draft.row_lower), np.isfinite(draft.row_upper)
    rows = sparse.vstack([draft.matrix[above], -draft.matrix[below]]).tocoo()
    sides = np.concatenate([draft.row_upper[above], -draft.row_lower[below]])
    for step in (None, _bound_by_lp):
        if step is not None and np.isinf(draft.magnitude).any() and not step(draft, rows, sides):
            return False
        for _ in range(ROUNDS):
            moved = _propagate(draft, rows, sides) or _cap_useless_values(draft, rows, sides)
            if (draft.lower > draft.upper).any():
                return False
            if not moved:
                break
    if np.isinf(draft.magnitude).any():
        raise RefusedError
    return True


def _limits(rows: sparse.coo_array, sides: Floats, terms: Floats) -> tuple[Floats, Floats]:
    """For each entry, `(side - the row's other terms) / a`, and a margin for its rounding.

    The limit is NaN where another term is infinite.
    """
    infinite = np.isinf(terms)
    finite = np.where(infinite, 0.0, terms)
    total, unknown, size = (
        np.bincount(rows.row, weights, len(sides))[rows.row] for weights in (finite, infinite, np.abs(finite))
    )
    limit = np.where(unknown > infinite, np.nan, (sides[rows.row] - total + finite) / rows.data)
    largest = np.zeros(len(sides))
    np.maximum.at(largest, rows.row, np.abs(rows.data))
    margin = 2e-9 * largest[rows.row] + 1e-12 * (size + np.abs(sides[rows.row]))
    return limit, margin / np.abs(rows.data)


def _tighten(draft: Draft, lower: Floats, upper: Floats) -> bool:
    raises = (draft.lower < -WIDE) & (lower > draft.lower)
    lowers = (draft.upper > WIDE) & (upper < draft.upper)
    draft.lower[raises], draft.upper[lowers] = lower[raises], upper[lowers]
    return bool(raises.any() or lowers.any())


def _extreme(
    function: np.ufunc, start: Floats, rows: sparse.coo_array, which: Mask, values: Floats
) -> Floats:
    extreme = start.copy()
    with np.errstate(invalid="ignore"):
        function.at(extreme, rows.col[which], values[which])
    return extreme


def _propagate(draft: Draft, rows: sparse.coo_array, sides: Floats) -> bool:
    positive = rows.data > 0
    least = rows.data * np.where(positive, draft.lower[rows.col], draft.upper[rows.col])
    limit, margin = _limits(rows, sides, least)
    lower = _extreme(np.fmax, draft.lower, rows, ~positive, np.ceil(limit - margin))
    return _tighten(draft, lower, _extreme(np.fmin, draft.upper, rows, positive, np.floor(limit + margin)))


def _cap_useless_values(draft: Draft, rows: sparse.coo_array, sides: Floats) -> bool:
    """A variable that improves no objective need go no further than satisfies its rows on its own."""
    positive = rows.data > 0
    greatest = rows.data * np.where(positive, draft.upper[rows.col], draft.lower[rows.col])
    limit, margin = _limits(rows, sides, greatest)
    # np.maximum and np.minimum pass on a NaN, which then tightens nothing.
    enough = _extreme(np.maximum, draft.lower, rows, ~positive, np.ceil(limit + margin))
    enough[~(draft.costs >= 0).all(axis=0) | np.isinf(enough)] = np.inf
    if _tighten(draft, draft.lower, enough):
        return True  # the two directions must not both argue from the same old bounds
    enough = _extreme(np.minimum, draft.upper, rows, positive, np.floor(limit - margin))
    enough[~(draft.costs <= 0).all(axis=0) | np.isinf(enough)] = -np.inf
    if _tighten(draft, enough, draft.upper):
        return True
    unused = (np.bincount(rows.col, minlength=len(draft.lower)) == 0) & ~draft.costs.any(axis=0)
    return _tighten(draft, np.where(unused, 0.0, -np.inf), np.where(unused, 0.0, np.inf))


def _bound_by_lp(draft: Draft, rows: sparse.coo_array, sides: Floats) -> bool:
    """Bounds that only several rows together imply. Returns False if the rows are infeasible."""
    from scipy.optimize import linprog  # slow to import, and seldom needed

    def farthest(direction: Floats) -> float:
        bounds = np.column_stack([draft.lower, draft.upper])
        answer = linprog(-direction, A_ub=rows, b_ub=sides, bounds=bounds, options={"presolve": False})
        if answer.status == 0:
            return float(np.floor(-answer.fun + 1e-5 * abs(answer.fun) + 0.5))
        return -np.inf if answer.status == 2 else np.inf

    # One LP bounds the total distance of all one-sided variables from their finite bound.
    direction = np.isinf(draft.upper).astype(float) - np.isinf(draft.lower)
    total = farthest(direction)
    if total == -np.inf:
        return False
    if total < np.inf:
        rising, falling = direction > 0, direction < 0
        spare = total - draft.lower[rising].sum() + draft.upper[falling].sum()
        draft.upper[rising], draft.lower[falling] = draft.lower[rising] + spare, draft.upper[falling] - spare
    hopeless = 0
    for sign, bounds in ((1.0, draft.upper), (-1.0, draft.lower)):
        for j in np.isinf(bounds).nonzero()[0]:
            if hopeless < 20:
                bounds[j] = sign * farthest(sign * (np.arange(len(bounds)) == j))
                hopeless += bool(np.isinf(bounds[j]))
    return True
