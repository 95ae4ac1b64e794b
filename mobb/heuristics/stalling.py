"""Measure what a heuristic still gains, and stop it when that is next to nothing."""

import moocore
import numpy as np

from mobb.bounds.upper import UpperBoundSet
from mobb.core.arrays import Ints
from mobb.core.clock import Budget, Clock

STALL_GAIN = 2e-5  # of the hypervolume, while the work doubles
STALL_WORK = 500_000  # no run stalls before this much
GAIN_PER_TURNOVER = 1e-2  # stands in for the volume where all points are new


def volume_gain(before: Ints, after: Ints) -> float:
    """The share of `after`'s hypervolume that `before` lacks."""
    if len(before) == 0:
        return float(len(after) > 0)
    if after.shape[1] > 3:  # exact volumes are too dear; new points will do
        kept = len(before) + len(after) - len(np.unique(np.vstack([before, after]), axis=0))
        return GAIN_PER_TURNOVER * (1 - kept / len(after))
    low, spread = after.min(axis=0), np.ptp(after, axis=0).clip(1)
    limit = np.full(after.shape[1], 2.0)
    old, new = (moocore.hypervolume((points - low) / spread, ref=limit) for points in (before, after))
    return max(0.0, 1 - old / new)


class UntilStalled(Budget):
    """Also spent once doubling the work has gained next to nothing."""

    def __init__(self, clock: Clock, upper_set: UpperBoundSet) -> None:
        super().__init__(clock)
        self._upper_set, self._points, self._origin = upper_set, upper_set.points, clock.work
        self._patience = max(STALL_WORK, clock.work)  # a model that was slow to start is slow to improve
        self._next_check, self._stalled = self._patience / 2, False

    def spent(self) -> bool:
        done = self.clock.work - self._origin
        if done >= self._next_check and not self._stalled:
            before, self._points = self._points, self._upper_set.points
            self._stalled = (
                done >= self._patience and len(before) > 0 and volume_gain(before, self._points) < STALL_GAIN
            )
            self._next_check = 2 * done
        return self._stalled or super().spent()
