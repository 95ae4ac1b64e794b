"""Choose a few points that stand for many. All values are minimised, and in units of the ranges.

A chosen point z covers y to within the largest of z - y. The aim is the least error for the worst y.
"""

import numpy as np
from scipy import sparse

from mobb.core.arrays import Floats, Ints

BLOCK = 1 << 21  # pairs of points at a time
EFFORT, MOST_SWAPS = 1_500_000, 200  # points times chosen points, over all swaps
FEW_POINTS, MOST_NODES = 150, 200  # for so few, set covers are solved, each within so many nodes
MOST_MOVES = 20


def cover_error(points: Floats, chosen: Floats) -> float:
    parts = np.array_split(points, 1 + len(points) * len(chosen) // BLOCK)
    return max(float(_errors(part, chosen).min(axis=0, initial=np.inf).max(initial=0.0)) for part in parts)


def spread(points: Floats, count: int) -> Ints:
    """A quick choice: each time, the point that is covered worst."""
    chosen = [int((points - points.min(axis=0)).max(axis=1).argmin())]
    errors = _errors(points, points[chosen])[0]
    while len(chosen) < count and errors.max() > 0:
        chosen.append(int(errors.argmax()))
        errors = np.minimum(errors, _errors(points, points[chosen[-1:]])[0])
    return np.array(chosen)


def representatives(points: Floats, count: int) -> Ints:
    """Sorted indices. The choice is the best on a small front, and a local optimum on a large one."""
    if len(points) <= count:
        return np.arange(len(points))
    if points.shape[1] == 2:
        return _along_curve(points, count)
    best = spread(points, count)
    if len(points) * count > BLOCK:
        return np.sort(best)
    rng, (best, least) = np.random.default_rng(0), _settled(points, best)
    for _ in range(min(MOST_SWAPS, EFFORT // (len(points) * count))):
        kept = np.delete(best, rng.integers(len(best), size=rng.integers(1, 3)))
        chosen, error = _settled(points, _filled(points, kept, count))
        best, least = (chosen, error) if error <= least else (best, least)
    while len(points) <= FEW_POINTS and (better := _cover_under(points, least, count)) is not None:
        best, least = _settled(points, _filled(points, better, count))
    return np.unique(_filled(points, np.unique(best), count))


def _errors(points: Floats, chosen: Floats) -> Floats:
    """[chosen point, point]"""
    errors = chosen[:, :1] - points[:, 0]
    for k in range(1, points.shape[1]):
        np.maximum(errors, chosen[:, k, None] - points[:, k], out=errors)
    return errors


def _filled(points: Floats, chosen: Ints, count: int) -> Ints:
    while len(chosen) < count:
        chosen = np.r_[chosen, _errors(points, points[chosen]).min(axis=0, initial=np.inf).argmax()]
    return chosen


def _settled(points: Floats, chosen: Ints) -> tuple[Ints, float]:
    """Move each chosen point to the best place for those that it covers, for as long as that helps."""
    best, least = chosen, np.inf
    for _ in range(MOST_MOVES):
        errors = _errors(points, points[chosen])
        nearest = errors.argmin(axis=0)
        error = float(errors[nearest, np.arange(len(points))].max())
        if error >= least:
            break
        best, least, ideals = chosen, error, points[chosen]
        for k in range(points.shape[1]):
            np.minimum.at(ideals[:, k], nearest, points[:, k])
        chosen = _errors(-points, -ideals).argmin(axis=1)
    return best, least


def _cover_under(points: Floats, error: float, count: int) -> Ints | None:
    from scipy.optimize import LinearConstraint, milp  # slow to import

    covers = sparse.csr_array((_errors(points, points) < error).T.astype(np.float64))
    ones = np.ones(len(points))
    rows = [LinearConstraint(covers, lb=1), LinearConstraint(ones, ub=count)]
    options = {"node_limit": MOST_NODES, "mip_rel_gap": 1.0}
    found = milp(ones, constraints=rows, integrality=ones, bounds=(0, 1), options=options).x
    return None if found is None else (found > 0.5).nonzero()[0]


def _along_curve(points: Floats, count: int) -> Ints:
    """With two objectives a sweep is exact for any error, so that is found by bisection."""
    order = points[:, 0].argsort()
    first, second = points[order, 0], -points[order, 1]  # both rise

    def sweep(error: float) -> list[int]:
        chosen, uncovered = list[int](), 0
        while uncovered < len(first) and len(chosen) <= count:
            chosen.append(int(first.searchsorted(first[uncovered] + error, "right")) - 1)
            uncovered = int(second.searchsorted(second[chosen[-1]] + error, "right"))
        return chosen

    low, high = 0.0, 2 * float(np.ptp(points, axis=0).max())
    for _ in range(50):
        middle = (low + high) / 2
        low, high = (middle, high) if len(sweep(middle)) > count else (low, middle)
    return np.sort(_filled(points, order[sweep(high)], count))
