"""What each unit of rounding an integer down or up has added to a weighted sum (Bénichou et al. 1971)."""

import numpy as np

from mobb.core.arrays import Floats
from mobb.heuristics.workspace import INTEGRALITY


class Gains:
    def __init__(self, costs: Floats) -> None:
        self._costs, self._sums = costs, np.zeros((2, costs.shape[1]))
        self._counts = np.zeros_like(self._sums)

    def record(self, j: int, is_up: int, gain: float) -> None:
        self._sums[is_up, j] += gain
        self._counts[is_up, j] += 1

    def best(self, values: Floats, weights: Floats) -> int | None:
        """The one to branch on; None if all are whole. An integer that was never tried goes by its cost."""
        distances = np.array([values % 1, -values % 1])
        guesses = np.abs(weights @ self._costs)
        guesses = np.where(guesses > 0, guesses, self._sums.sum() / max(self._counts.sum(), 1))
        gains = (self._sums + guesses) / (self._counts + 1) * distances
        scores = (gains.min(axis=0) + gains.max(axis=0) / 6 + 1e-12) * (distances.min(axis=0) > INTEGRALITY)
        return int(scores.argmax()) if scores.any() else None
