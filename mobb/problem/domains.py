"""Give every integer variable finite bounds, derived from the rows where it has none."""

import numpy as np
from scipy import sparse

from mobb.core.arrays import Array, Floats, Mask
from mobb.core.errors import ModelError
from mobb.problem.draft import Draft
from mobb.problem.floats.circuits import cap_by_circuits
from mobb.problem.floats.implied import Box, Inequalities
from mobb.problem.lp_bounds import bound_by_lp
from mobb.problem.numbers import EXACT
from mobb.problem.rows import Rows, compact

WIDE = 1e6  # a bound beyond this is usually a stand-in for infinity, so it is tightened too
ROUNDS = 200


def derive_bounds(draft: Draft) -> bool:
    """Make the bounds finite, losing no point. Returns False if the model proves infeasible."""
    if (draft.magnitude <= WIDE).all():
        return True
    rows, costs = draft.rows.one_sided(), draft.objectives
    n = len(draft.lower)
    gains_up, gains_down = (np.bincount(costs.columns, sign * costs.values < 0, n) > 0 for sign in (1, -1))
    gains_up[list(draft.locked)] = gains_down[list(draft.locked)] = True
    unused = (np.bincount(rows.columns, minlength=n) == 0) & ~gains_up & ~gains_down & (draft.lower < -WIDE)
    draft.lower[unused] = draft.upper[unused] = np.minimum(draft.upper[unused], 0)
    _note_capped(draft, unused)
    for step in (None, "by LP", "by cost", "by LP"):
        is_open = step is not None and np.isinf(draft.magnitude).any()
        if is_open and step == "by LP" and not bound_by_lp(rows, draft.lower, draft.upper):
            return False
        if is_open and step == "by cost" and not _cap_by_cost(draft, rows, gains_up, gains_down):
            break
        for _ in range(ROUNDS):
            wide = rows.taken(rows.sums((draft.magnitude > WIDE)[rows.columns].astype(np.int64)) > 0)
            moved = _propagate(draft, wide) or _cap_useless_values(draft, wide, gains_up, gains_down)
            if (draft.lower > draft.upper).any():
                return False
            if not moved:
                break
    for j in np.isinf(draft.magnitude).nonzero()[0][:1]:
        raise no_bound_error(draft.variable_names[j], draft.upper[j])
    return True


def _cap_by_cost(draft: Draft, rows: Rows, gains_up: Mask, gains_down: Mask) -> bool:
    """Returns whether it found a bound. Floats must hold the coefficients exactly."""
    if np.abs(rows.values).max(initial=0) >= EXACT:
        return False
    n, sides = (
        len(draft.lower),
        np.array([float(min(max(side, -1e300), 1e300)) for side in rows.upper.tolist()]),
    )
    matrix = sparse.csr_array(
        (rows.values.astype(np.float64), rows.columns, rows.start), shape=(len(rows), n)
    )
    was_open, box = np.isinf(draft.magnitude), Box(draft.lower, draft.upper, np.ones(n, np.bool_))
    cap_by_circuits(Inequalities(matrix, sides), np.array([-1.0 * gains_up, gains_down]), box)
    return _note_capped(draft, was_open & np.isfinite(draft.magnitude))


def no_bound_error(name: str, upper: float) -> ModelError:
    side = "upper" if np.isinf(upper) else "lower"
    return ModelError(
        f"variable '{name}' has no {side} bound, and none follows from the constraints. Give it one"
    )


def _limits(rows: Rows, others: Floats) -> Floats:
    """For each entry, the last value of its variable that the row allows with the rest at `others`.

    That is NaN where one of the rest is infinite.
    """
    infinite, entry_rows = np.isinf(others), rows.entry_rows
    terms = rows.products(np.where(infinite, 0.0, others))
    room = (compact(rows.upper) - rows.sums(terms))[entry_rows] + terms
    limits = (room // np.abs(rows.values)).clip(-(2**62), 2**62).astype(np.float64)
    limits[limits == 2**62] = np.inf
    unknown = rows.sums(infinite.astype(np.int64))[entry_rows] > infinite
    return np.where(unknown, np.nan, np.where(rows.values > 0, limits, -limits))


def _outwards(bounds: Floats, direction: float) -> Floats:
    """Past 2**53 a float may have been rounded the wrong way."""
    return np.where(np.abs(bounds) < EXACT, bounds, np.nextafter(bounds, direction * np.inf))


def _tighten(draft: Draft, lower: Floats, upper: Floats) -> Mask:
    """Returns which variables it changed."""
    lower, upper = (np.where(np.isinf(s), s, _outwards(s, way)) for s, way in ((lower, -1), (upper, 1)))
    raises = (draft.lower < -WIDE) & (lower > draft.lower)
    lowers = (draft.upper > WIDE) & (upper < draft.upper)
    draft.lower[raises], draft.upper[lowers] = lower[raises], upper[lowers]
    return raises | lowers


def _extreme(function: np.ufunc, start: Floats, rows: Rows, which: Mask, values: Array) -> Floats:
    extreme = start.copy()
    with np.errstate(invalid="ignore"):
        function.at(extreme, rows.columns[which], values[which])
    return extreme


def _propagate(draft: Draft, rows: Rows) -> bool:
    positive = rows.values > 0
    limits = _limits(rows, np.where(positive, draft.lower[rows.columns], draft.upper[rows.columns]))
    lower = _extreme(np.fmax, draft.lower, rows, ~positive, limits)
    return bool(_tighten(draft, lower, _extreme(np.fmin, draft.upper, rows, positive, limits)).any())


def _cap_useless_values(draft: Draft, rows: Rows, gains_up: Mask, gains_down: Mask) -> bool:
    """A variable that improves no objective need go no further than satisfies its rows on its own."""
    positive = rows.values > 0
    limits = _limits(rows, np.where(positive, draft.upper[rows.columns], draft.lower[rows.columns]))
    limits[limits == np.where(positive, -(2.0**62), 2.0**62)] = np.nan  # clipped, so the need is greater
    # np.maximum and np.minimum pass on a NaN, which then tightens nothing.
    enough = _extreme(np.maximum, draft.lower, rows, ~positive, limits)
    enough[gains_up | np.isinf(enough)] = np.inf
    if _note_capped(draft, _tighten(draft, draft.lower, enough)):
        return True  # the two directions must not both argue from the same old bounds
    enough = _extreme(np.minimum, draft.upper, rows, positive, limits)
    enough[gains_down | np.isinf(enough)] = -np.inf
    return _note_capped(draft, _tighten(draft, enough, draft.upper))


def _note_capped(draft: Draft, capped: Mask) -> bool:
    draft.capped += [draft.variable_names[j] for j in capped.nonzero()[0].tolist()]
    return bool(capped.any())
