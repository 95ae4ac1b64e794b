"""Among the mixes of some points, the one that comes nearest to a corner."""

from typing import NamedTuple

import numpy as np

from mobb.bounds.solvers.simplex import UNLIMITED, Simplex
from mobb.core.arrays import Floats, Ints
from mobb.core.clock import Clock

TOLERANCE = 1e-9
FAR = 1e4  # a corner that is further from the first point is unlimited there
NO_WEIGHT = 1e-7


class Mix(NamedTuple):
    """It lies at or below the corner plus `excess`, and no mix is lower in `weights`, which add up to 1."""

    rows: Ints
    shares: Floats
    weights: Floats
    excess: float


class Mixer:
    """Points are in units of the ranges. Each joins the LP only once it would help."""

    def __init__(self, points: Floats) -> None:
        self.points, self._origin, p = points, points[0], points.shape[1]
        self._lp, self._inside = Simplex(Clock(), TOLERANCE), list[int]()
        self._lp.add_rows([[]] * (p + 1), [-UNLIMITED] * p + [1.0], [0.0] * p + [1.0])
        self._lp.add_columns([[(k, -1.0) for k in range(p)]], [1.0], [-UNLIMITED], [UNLIMITED])
        self._bring_in(0)

    def add(self, point: Floats) -> None:
        self.points = np.vstack([self.points, point])

    def nearest(self, corner: Floats) -> Mix | None:
        """None if the LP fails."""
        lp, p = self._lp, len(corner)
        for k, side in enumerate((corner - self._origin).clip(-FAR, FAR).tolist()):
            lp.set_sides(k, -UNLIMITED, side)
        while (answer := lp.solve()) is not None and answer.primal is not None:
            weights = np.where(-answer.duals[:p] > NO_WEIGHT, -answer.duals[:p], 0.0)
            values, shares = self.points @ weights, answer.primal[1:]
            if (best := int(values.argmin())) in self._inside or values[best] > values[
                self._inside
            ].min() - TOLERANCE:
                used = (shares > TOLERANCE).nonzero()[0]
                if not (len(used) and weights.any()):
                    break
                shares, excess = shares[used] / shares[used].sum(), float(answer.primal[0])
                return Mix(np.array(self._inside)[used], shares, weights / weights.sum(), excess)
            self._bring_in(best)
        return None

    def _bring_in(self, row: int) -> None:
        entries = [*enumerate((self.points[row] - self._origin).tolist()), (len(self._origin), 1.0)]
        self._lp.add_columns([[entry for entry in entries if entry[1]]], [0.0], [0.0], [UNLIMITED])
        self._inside.append(row)
