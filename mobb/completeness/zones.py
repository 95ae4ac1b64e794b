"""The boxes in which a point would be missing. All objectives are minimised."""

from typing import NamedTuple

import moocore
import numpy as np

from mobb.core.arrays import Floats

_HUGE = 1e300  # stands for no limit where moocore compares corners


class Zone(NamedTuple):
    """The points that are strictly under `below` in every objective, and no higher than `within`."""

    below: Floats
    within: Floats


def open_corners(points: Floats) -> Floats:
    """A point is matched by none of these just if it is strictly under one of the corners.

    The points come in the order of the first objective, so a corner that limits that one is final.
    """
    p = points.shape[1]
    active, final = np.full((1, p), _HUGE), []
    for point in points[np.lexsort(points.T[::-1])]:
        is_hit = (point < active).all(axis=1)
        hit, active = active[is_hit], active[~is_hit]
        for k in range(p if len(hit) else 0):
            lowered = np.where(np.arange(p) == k, point, hit)
            if k == 0:
                final.append(lowered)
            else:
                is_level = active[:, k] == point[k]
                active = np.vstack([active[~is_level], _highest(np.vstack([active[is_level], lowered]))])
    corners = _highest(np.vstack([active, *final]))
    return np.where(corners < _HUGE, corners, np.inf)


def ranked_zones(point: Floats, order: list[int], limits: Floats) -> list[Zone]:
    """Where a point would be that ties with this one up to some rank, and then beats it."""
    places = np.arange(len(point))
    return [
        Zone(np.where(places == k, point, np.inf), np.where(np.isin(places, order[:rank]), point, limits))
        for rank, k in enumerate(order)
    ]


def _highest(corners: Floats) -> Floats:
    return corners[moocore.is_nondominated(corners, maximise=True)] if len(corners) > 1 else corners
