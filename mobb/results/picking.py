"""The best mix of a front's solutions. Those of a family share all integers, so any mix is feasible."""

from collections.abc import Sequence

import numpy as np

from mobb.core.arrays import Floats, Ints

TIE = 1e-9  # of an objective's range


def best_mix(
    values: Floats, families: Ints, limits: Floats, goals: Sequence[Floats]
) -> tuple[Ints, Floats] | None:
    """Rows and their shares, least in each of the weighted `goals` in turn. None if no mix meets the limits.

    All is minimised, and in units of the ranges.
    """
    best, least = None, np.full(len(goals), np.inf)
    scores = values @ np.array(goals).T
    groups = np.split(families.argsort(kind="stable"), np.bincount(families).cumsum()[:-1])
    for rows in sorted(filter(len, groups), key=lambda rows: scores[rows, 0].min()):
        if scores[rows, 0].min() > least[0] + TIE:
            break
        if (values[rows].min(axis=0) <= limits).all() and (
            shares := _ranked(values[rows], limits, scores[rows])
        ) is not None:
            gains = least - shares @ scores[rows]
            if next((gain > 0 for gain in gains if abs(gain) > TIE), False):
                best, least = (rows[shares > 0], shares[shares > 0]), shares @ scores[rows]
    return best


def _ranked(values: Floats, limits: Floats, scores: Floats) -> Floats | None:
    from scipy.optimize import linprog  # slow to import

    rows, sides, shares = values.T[np.isfinite(limits)], limits[np.isfinite(limits)], None
    options = {"primal_feasibility_tolerance": TIE / 10, "dual_feasibility_tolerance": TIE / 10}
    for own in scores.T:
        if (found := linprog(own, rows, sides, np.ones((1, len(own))), [1], options=options).x) is None:
            break
        shares, rows, sides = found, np.vstack([rows, own]), np.r_[sides, own @ found]
    if shares is None:
        return None
    shares = shares * (shares > TIE / 100)
    return np.asarray(shares / shares.sum())
