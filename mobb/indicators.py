"""Quality indicators as in An, Parragh, Sinnl and Tricoire, computed by moocore.

Each objective is scaled to [0, 1] by the reference front. A front is a `Result`, or an array of
points together with `sense`.
"""

from collections.abc import Sequence
from typing import Any

import moocore
import numpy as np

from mobb.core.arrays import Array, Floats
from mobb.core.errors import ModelError
from mobb.problem.problem import parse_senses

__all__ = ["epsilon", "hypervolume", "union"]

Sense = str | Sequence[str] | None


def hypervolume(front: Any, reference: Any, sense: Sense = None) -> float:
    """The volume that `front` dominates up to (2, ..., 2), as a percentage of the reference's."""
    points, best = _scaled(front, reference, sense)
    limit = np.full(best.shape[1], 2.0)
    return (
        100 * moocore.hypervolume(points, ref=limit) / moocore.hypervolume(best, ref=limit)
        if len(points)
        else 0.0
    )


def epsilon(front: Any, reference: Any, sense: Sense = None) -> float:
    """The multiplicative epsilon indicator, on values scaled to [1, 2]. The best is 1."""
    points, best = _scaled(front, reference, sense)
    # A point far better than the reference would be negative, where a ratio means nothing.
    return float(moocore.epsilon_mult((points + 1).clip(1e-9), ref=best + 1)) if len(points) else np.inf


def union(fronts: Sequence[Any], sense: Sense = None) -> Floats:
    """The nondominated points of several fronts: a reference where the true front is unknown."""
    arrays, signs = _minimised(fronts, sense)
    points = np.unique(np.vstack(arrays), axis=0)
    return (points[moocore.is_nondominated(points)] if len(points) > 1 else points) * signs


def points_of(front: Any) -> Array:
    return np.asarray(getattr(front, "points", getattr(front, "vertices", front)))


def _minimised(fronts: Sequence[Any], sense: Sense) -> tuple[list[Floats], Floats]:
    arrays = [points_of(front).astype(np.float64) for front in fronts]
    widths = {array.shape[-1] for array in arrays if array.size or array.ndim == 2}
    if len(widths) != 1 or any(array.ndim != 2 and array.size for array in arrays):
        raise ModelError(
            f"the fronts must have the same objectives, but have shapes {[a.shape for a in arrays]}"
        )
    p = widths.pop()
    senses = {tuple(front.senses) for front in fronts if hasattr(front, "senses")}
    if sense is not None:
        senses.add(parse_senses(sense, p))
    if len(senses) > 1:
        raise ModelError(f"the fronts disagree on which objectives are maximised: {sorted(senses)}")
    signs = np.array([1.0 if word == "min" else -1.0 for word in (senses.pop() if senses else ["min"] * p)])
    return [array.reshape(-1, p) * signs for array in arrays], signs


def _scaled(front: Any, reference: Any, sense: Sense) -> tuple[Floats, Floats]:
    (points, best), _ = _minimised([front, reference], sense)
    if len(best) == 0:
        raise ModelError("the reference front is empty")
    low, spread = best.min(axis=0), np.ptp(best, axis=0)
    spread[spread == 0] = 1
    return (points - low) / spread, (best - low) / spread
