"""Where a mixed front is proven least, and the question that would narrow it there."""

from functools import cached_property
from typing import NamedTuple

import numpy as np

from mobb.backends.mixed.oracle import MARGIN, ScaledModel
from mobb.bounds.mixed.designs import DesignSet
from mobb.bounds.mixed.fences import Fences
from mobb.bounds.mixed.mixer import Mixer
from mobb.bounds.mixed.subproblem import MixedSubproblem
from mobb.core import prices
from mobb.core.arrays import Floats
from mobb.core.model import INFINITY
from mobb.core.relaxation import CEILING
from mobb.front.front import Front
from mobb.subsolvers.interface import growth

STRIDE = 3  # a question aims at a shortfall this many times smaller
ROOMS = np.inf, 8, 3, 1, 0.3, -0.7  # of the aim: how far beyond the zone the caps may lie, the widest first
DENT = 0.6  # of the aim or of the gain: how far the zone may lie above the hull of the points within the caps
LEAST_WEIGHT = 1e-3
PROVEN_RANGE, RANGE_PERIOD = 0.8, 6  # of a known range; with less, one question in so many is about that
MOST_IDLE = 2  # of the narrowest questions in a row
WIDEST = 1.0  # of the ranges; a zone that nothing bounds counts as this


class Spot(NamedTuple):
    """A zone's corner, infinite where it is unlimited, and its shortfall as a share of the ranges."""

    corner: Floats
    shortfall: float


class Target(NamedTuple):
    """A bound of `enough` reaches the aim, and one within `tolerance` of the best solution should."""

    weights: Floats
    caps: Floats
    tolerance: float
    enough: float
    start: Floats | None
    level: int = 0  # its place in `ROOMS`


class Survey:
    """It reads only the fences, so the tree's own progress does not mislead it."""

    def __init__(self, front: Front) -> None:
        context = front.context
        assert isinstance(context.root, MixedSubproblem) and isinstance(context.upper_set, DesignSet)
        self._front, self._context, self.root, self.designs = front, context, context.root, context.upper_set
        self.is_open = False  # the ends have had their turn
        self._idle = 0, 0  # such questions, and the points by then
        self.asked = 0  # questions that could prove something
        self.range_tries = np.zeros(context.model.p)
        self.under_way: list[Spot] = []  # those of them that are not yet answered
        self.rough_ends: list[int] = []  # the objectives whose best value is not proven
        self._first_levels: dict[bytes, int] = {}  # by corner
        self._key: tuple[int, ...] = ()

    def open(self) -> None:
        if not self.is_open and self._front.passes.proof.shift is None and not self._context.shift.any():
            self.designs.rescale()
        self.is_open = True

    @property
    def has_questions(self) -> bool:
        """Where only the solvers' margins are left, as on a front of one point, the tree must finish."""
        return (
            self.is_open
            and self.widest > 0
            and (self._idle[0] < MOST_IDLE or self._idle[1] < self.designs.added)
        )

    def note_answer(self, spot: Spot, level: int, is_idle: bool) -> None:
        """A settled question that gained nothing had a dent within its caps, so the next is narrower."""
        if is_idle:
            self._first_levels[spot.corner.tobytes()] = level + 1
        self._idle = (self._idle[0] + (level == len(ROOMS) - 1)) * is_idle, self.designs.added

    @cached_property
    def scaled(self) -> ScaledModel:
        return ScaledModel(self.root.rows.model)

    @property
    def widest(self) -> float:
        self._refresh()
        return float(self._shortfalls.max(initial=0.0))

    @property
    def units(self) -> Floats:
        self._refresh()
        return self._units

    @property
    def questions_left(self) -> float:
        """A guess. Each halving of the gap takes more of them, the more objectives there are."""
        return (self.asked + self._context.model.p) * growth(
            self.widest, self._front.passes.target, len(self.units)
        )

    def spot(self, tried: list[Spot]) -> Spot:
        """The widest zone. Each earlier try near a zone halves its claim."""
        self._refresh()
        places, scores = self._place(self._corners), self._shortfalls.copy()
        for corner, shortfall in tried:
            scores[np.abs(places - self._place(corner)).max(axis=1) <= shortfall] /= 2
        best = np.where(
            self._shortfalls > min(self._front.passes.target, self.widest / 2), scores, -1
        ).argmax()
        return Spot(self._corners[best], float(self._shortfalls[best]))

    def widest_beyond(self, fences: Fences) -> Spot:
        """By these fences alone."""
        self._refresh()
        shortfalls = fences.shortfalls(*self._reach)
        self._context.clock.charge(prices.LEAF, len(shortfalls) * len(fences))
        return Spot(self._corners[shortfalls.argmax()], float(shortfalls.max()))

    def shortfall(self, spot: Spot) -> float:
        """Of what is left of that zone."""
        self._refresh()
        return float(self._shortfalls[(self._corners <= spot.corner).all(axis=1)].max(initial=0.0))

    def target(self, spot: Spot) -> Target:
        """One plane serves many zones, so caps come only as near as the front's dents require."""
        units, (corner, shortfall), is_limited = self.units, spot, np.isfinite(spot.corner)
        if not is_limited.any():
            return Target(1 / units / len(units), corner, np.inf, np.inf, None)
        aim = min(max(self._front.passes.target, shortfall / STRIDE), 0.8 * shortfall)
        points, top = self.designs.points, np.where(is_limited, corner, 0.0)
        minimised = (np.count_nonzero(self.root.costs, axis=1) * is_limited + is_limited).argmax()
        for level in range(min(self._first_levels.get(corner.tobytes(), 0), len(ROOMS) - 1), len(ROOMS)):
            caps = np.where(is_limited, top + ROOMS[level] * aim * units, np.inf)
            caps[minimised] = np.inf
            inside, shares = (
                np.flatnonzero((points <= caps).all(axis=1)),
                1.0 * (np.arange(len(units)) == minimised),
            )
            if len(inside) and (mix := Mixer(points[inside] / units).nearest(corner / units)) is not None:
                shares = mix.weights * (mix.weights >= LEAST_WEIGHT) * is_limited
            weights = shares / shares.sum() / units
            dent = max(weights @ top - (points[inside] @ weights).min(initial=np.inf), 0.0)
            if dent <= DENT * aim or shortfall - dent >= DENT * aim:
                break
        self._context.clock.charge(prices.SHORTFALLS, len(ROOMS) * len(points))
        start = (
            self.designs.solutions(inside[[(points[inside] @ weights).argmin()]])[0] if len(inside) else None
        )
        goal = min(max(self._front.passes.target, aim / STRIDE), aim)
        tolerance = DENT * (goal - dent if dent <= DENT * goal else goal)
        return Target(weights, caps, tolerance, weights @ top - tolerance, start, level)

    def range_target(self) -> tuple[int, Target] | None:
        """The gap is a share of proven ranges. A bound under an objective's worst point widens that one."""
        points, proof, p = self.designs.points, self._front.passes.proof, len(self.units)
        known = np.ptp(points, axis=0) if len(points) else np.zeros(p)
        shares = np.where(known > self._context.blur, proof.ranges(points) / known.clip(1), 1.0)
        if (
            shares[k := int((shares * 2.0 ** np.minimum(self.range_tries, 50)).argmin())] > PROVEN_RANGE
            or self.range_tries[k] * RANGE_PERIOD > self.asked - p
        ):
            return None
        worst, alone = points[:, k].argmax(), np.arange(p) == k
        caps = np.where(
            alone, np.inf, points[worst] + 3 * MARGIN * self.root.relaxation.terms + self._context.blur
        )
        enough = (points[worst, k] - (1 - PROVEN_RANGE) / 2 * known[k]) / known[k]
        return k, Target(
            alone / known[k], caps, (1 - PROVEN_RANGE) / 4, enough, self.designs.best(-1.0 * alone)
        )

    def _place(self, corners: Floats) -> Floats:
        return np.minimum(corners, self._highest) / self._units

    def _refresh(self) -> None:
        context, proof = self._context, self._front.passes.proof
        if (key := (self.designs.added, context.fences.changes)) == self._key:
            return
        points, zones, scale = self.designs.points, self.designs.zones, self.root.scale
        known = np.ptp(points, axis=0) if len(points) > 1 else scale
        self._key, self._highest = key, points.max(axis=0) if len(points) else 0 * scale
        self._units = np.maximum(np.maximum(proof.ranges(points), known / 2), scale * LEAST_WEIGHT)
        corners = zones.corners(zones.live())
        is_limited = corners < INFINITY
        tops = np.minimum(corners + 1.0 + context.blur, CEILING)
        steps = is_limited * self._units
        # An exact objective has no values between its whole ones.
        tops = np.where(context.blur == 0, tops - 1, tops)
        self._reach = tops, steps
        self._shortfalls = context.fences.shortfalls(tops, steps).clip(max=WIDEST)
        self._corners = np.where(is_limited, corners, np.inf)
        context.clock.charge(prices.SHORTFALLS, len(corners), len(corners) * len(context.fences))
