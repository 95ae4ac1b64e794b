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


def ends_of(points: Floats, count: int) -> Ints:
    """A few points that have each objective's best between them, or none if they are more than `count`."""
    is_best, chosen = points == points.min(axis=0), list[int]()
    while (missing := ~is_best[chosen].any(axis=0)).any():
        chosen.append(int(np.lexsort((points.sum(axis=1), -(is_best & missing).sum(axis=1)))[0]))
    return np.array(chosen if len(chosen) <= count else [], np.int64)


def spread(points: Floats, count: int, ends: bool = False) -> Ints:
    """A quick choice: each time, the point that is covered worst. Any `ends` come first."""
    chosen = ends_of(points, count * ends).tolist() or [
        int((points - points.min(axis=0)).max(axis=1).argmin())
    ]
    errors = _errors(points, points[chosen]).min(axis=0)
    while len(chosen) < count and errors.max() > 0:
        chosen.append(int(errors.argmax()))
        errors = np.minimum(errors, _errors(points, points[chosen[-1:]])[0])
    return np.array(chosen)


def representatives(points: Floats, count: int, ends: bool) -> Ints:
    """Sorted indices. The choice is the best on a small front, and a local optimum on a large one."""
    if len(points) <= count:
        return np.arange(len(points))
    held = ends_of(points, count * ends)
    if points.shape[1] == 2:
        return _along_curve(points, count, held)
    best = spread(points, count, ends)
    if len(points) * count > BLOCK or len(best) == len(held):
        return np.sort(best)
    rng, (best, least) = np.random.default_rng(0), _settled(points, best, len(held))
    for _ in range(min(MOST_SWAPS, EFFORT // (len(points) * count))):
        kept = np.delete(best, rng.integers(len(held), len(best), size=rng.integers(1, 3)))
        chosen, error = _settled(points, _filled(points, kept, count), len(held))
        best, least = (chosen, error) if error <= least else (best, least)
    while len(points) <= FEW_POINTS and (better := _cover_under(points, least, count, held)) is not None:
        best, least = _settled(points, _filled(points, better, count), len(held))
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


def _settled(points: Floats, chosen: Ints, held: int) -> tuple[Ints, float]:
    """Move each chosen point but the first `held` to the best place for those it covers, while that helps."""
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
        chosen = np.r_[chosen[:held], _errors(-points, -ideals[held:]).argmin(axis=1)]
    return best, least


def _cover_under(points: Floats, error: float, count: int, held: Ints) -> Ints | None:
    from scipy.optimize import LinearConstraint, milp  # slow to import

    covers = sparse.csr_array((_errors(points, points) < error).T.astype(np.float64))
    ones = np.ones(len(points))
    rows = [LinearConstraint(covers, lb=1), LinearConstraint(ones, ub=count)]
    options = {"node_limit": MOST_NODES, "mip_rel_gap": 1.0}
    found = milp(
        ones,
        constraints=rows,
        integrality=ones,
        bounds=(np.isin(np.arange(len(points)), held) * 1, 1),
        options=options,
    ).x
    return None if found is None else np.r_[held, np.setdiff1d((found > 0.5).nonzero()[0], held)]


def _along_curve(points: Floats, count: int, held: Ints) -> Ints:
    """With two objectives a sweep is exact for any error, so that is found by bisection."""
    order = points[:, 0].argsort()
    first, second = points[order, 0], -points[order, 1]  # both rise

    def sweep(error: float) -> list[int]:
        chosen, uncovered, end = list[int](), 0, len(first)
        if len(held):
            chosen = [0, end - 1]
            uncovered, end = (
                int(second.searchsorted(second[0] + error, "right")),
                int(first.searchsorted(first[-1] - error)),
            )
        while uncovered < end and len(chosen) <= count:
            chosen.append(int(first.searchsorted(first[uncovered] + error, "right")) - 1)
            uncovered = int(second.searchsorted(second[chosen[-1]] + error, "right"))
        return chosen

    low, high = 0.0, 2 * float(np.ptp(points, axis=0).max())
    for _ in range(50):
        middle = (low + high) / 2
        low, high = (middle, high) if len(sweep(middle)) > count else (low, middle)
    return np.unique(_filled(points, np.unique(order[sweep(high)]), count))
