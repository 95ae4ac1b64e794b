"""How soon an engine would finish: its work for one proof, times the proofs that are still needed."""

import numpy as np

from mobb.core.arrays import Floats, Ints
from mobb.front.front import Front
from mobb.front.report import Report

MEMORY = 0.8  # the weight left to an engine's record by each new proof
UNPROVEN = 0.5  # the proofs that an engine is credited with before it has any
PROOFS_PER_POINT = 1.1, 1.7, 2.5  # on the whole front, for two, three and more objectives
FEWEST_PROOFS, STILL_TO_COME = 6, 0.6  # however few zones are open: proofs, and a share of those so far
MANY_POINTS = 300  # on a front this large, proofs end up twice as dear as the first ones
SAMPLES = range(3, 2000)  # how many optima serve to guess the size of the front


class Pace:
    """An engine's recent work and proofs."""

    def __init__(self, guess: float) -> None:
        self._guess, self.work, self.proofs = guess, 0.0, 0.0

    @property
    def per_proof(self) -> float:
        return self.work / self.proofs if self.proofs else self.work / UNPROVEN + self._guess

    def record(self, work: float, proofs: int) -> None:
        weight = MEMORY**proofs
        self.work, self.proofs = weight * self.work + work, weight * self.proofs + proofs


class Horizon:
    """How many proofs are still needed."""

    def __init__(self) -> None:
        self._optima: list[Ints] = []
        self._proofs = 0
        self._points_left = (-1, -1, -1), 0.0

    def record(self, report: Report) -> None:
        self._optima += report.optima
        self._proofs += len(report.empty)

    def points_left(self, front: Front) -> float:
        """A guess of the nondominated points in the open zones, known or not."""
        upper_set, zones = front.context.upper_set, len(front.open_zones())
        if (key := (upper_set.added, zones, len(self._optima))) != self._points_left[0]:
            points = upper_set.points
            unknown = front_size(self._optima, points, front.context.root.scale) - len(points)
            self._points_left = key, unknown + len(points) * zones / max(len(upper_set.zones.live()), 1)
        return self._points_left[1]

    def proofs_left(self, front: Front) -> float:
        points = self.points_left(front)
        per_point = PROOFS_PER_POINT[min(max(front.context.model.p - 2, 0), 2)]
        dearer = min(1 + points / MANY_POINTS, 2)
        return max(FEWEST_PROOFS, dearer * per_point * points, STILL_TO_COME * self._proofs)


def front_size(optima: list[Ints], points: Ints, scale: Floats) -> float:
    """A guess from how closely the engines' optima lie, beside the whole ranges."""
    if len(points) == 0 or len(optima) not in SAMPLES:
        return len(points)
    samples = np.array(optima)
    samples = samples[(samples <= points.max(axis=0)).all(axis=1)]
    if len(samples) not in SAMPLES:
        return len(points)
    shares = ((np.ptp(samples, axis=0) + 1) / (np.maximum(np.ptp(points, axis=0), scale) + 1)).clip(0, 1)
    covered = float(np.exp(np.log(shares).mean()))
    # A few optima that happen to lie close must not make a small front look huge.
    return max(len(points), len(samples) * min(1 / covered ** min(len(scale) - 1, 2), len(points)))
