"""Search every zone that a claim leaves open, in random order."""

import math
from collections.abc import Callable
from dataclasses import dataclass, field
from fractions import Fraction

import numpy as np

from mobb.completeness.balancing import balanced
from mobb.completeness.claims import Claim
from mobb.completeness.finder import Finder
from mobb.completeness.stated import Stated
from mobb.completeness.zones import Zone, open_corners, ranked_zones
from mobb.core.arrays import Floats
from mobb.core.clock import Budget, Clock

MOST_MISSING = 20
RESOLUTION, OF_VALUES = 1e-5, 1e-8  # of an objective's range, and of its values: see `_margins`
ROUNDING = 1e-13  # of a value, by which a point may pass a limit
LONGEST_SHARE = 0.25  # of the time limit, for one zone of several


@dataclass
class Opinion:
    """Points and corners are minimised."""

    zones: int = 0
    empty: int = 0
    nearly_empty: int = 0  # of the empty ones: those in which HiGHS cannot tell neighbouring values apart
    holding: int = 0  # zones with a missing point. One point may lie in several
    undecided: list[Floats] = field(default_factory=list)
    missing: list[Floats] = field(default_factory=list)
    has_own_ranges: bool = False  # the gap was taken of ranges that HiGHS found

    @property
    def searched(self) -> int:
        return self.empty + self.holding + len(self.undecided)


def second_opinion(
    model: Stated, claim: Claim, clock: Clock, on_progress: Callable[[Opinion], None] = lambda _: None
) -> Opinion:
    model, opinion = balanced(model), Opinion()
    finder, (fine, coarse) = Finder(model), _margins(model, claim)
    if (
        claim.gap
        and len(claim.limits) == 2
        and (ranges := _two_ranges(finder, claim.limits, clock)) is not None
    ):
        claim, opinion.has_own_ranges = claim._replace(ranges=ranges), True
    if claim.order and len(claim.points):
        zones = ranked_zones(claim.points[0], claim.order, claim.limits)
    else:
        zones = [
            Zone(corner, claim.limits) for corner in open_corners(claim.points - claim.gap * claim.ranges)
        ]
    opinion.zones = len(zones)
    for i in np.random.default_rng(0).permutation(len(zones)):
        if clock.stopped() or len(opinion.missing) == MOST_MISSING:
            break
        is_last = opinion.searched + 1 == len(zones)
        budget = Budget(
            clock, seconds=math.inf if is_last else LONGEST_SHARE * (clock.deadline - clock.started)
        )
        _search(finder, zones[i], (fine, coarse), budget, opinion)
        on_progress(opinion)
    return opinion


def _search(
    finder: Finder, zone: Zone, margins: tuple[Floats, Floats], budget: Budget, opinion: Opinion
) -> None:
    """A known point may slip into the zone by HiGHS's tolerance. A wider margin then keeps it out."""
    within = zone.within + np.minimum(ROUNDING * np.abs(zone.within), margins[0] / 2)

    def holds(point: Floats) -> bool:
        return bool((point < zone.below - margins[0] / 2).all() and (point <= within).all())

    if any(map(holds, opinion.missing)):
        opinion.holding += 1
        return
    for margin in margins[: 1 + (margins[1] > margins[0]).any()]:
        corner = np.minimum(zone.below - margin, zone.within)
        point, is_final = finder.best(1 / margins[1], corner, budget)
        if point is not None and holds(point):
            opinion.missing.append(point)
            opinion.holding += 1
            return
        if point is None and is_final:
            opinion.empty += 1
            opinion.nearly_empty += margin is not margins[0]
            return
    if not budget.clock.stopped():
        opinion.undecided.append(np.minimum(zone.below, zone.within))


def _margins(model: Stated, claim: Claim) -> tuple[Floats, Floats]:
    """By how much a point must beat a known one to count: the least that makes sense, and a safe one.

    An objective on a grid takes half a step. Any other takes what floats allow, as the solver's gap does.
    """
    values = np.abs(claim.points).max(axis=0, initial=0) + np.abs(model.offsets)
    sizes = np.abs(model.costs)
    smallest = np.where(sizes.any(axis=1), sizes.min(axis=1, where=sizes > 0, initial=np.inf), 1.0)
    blur = np.maximum(RESOLUTION * np.maximum(claim.ranges, smallest / 100), OF_VALUES * values)
    steps = np.array([_step(costs) if not costs[~model.integer].any() else 0.0 for costs in model.costs])
    fine = np.where(steps > np.where(steps % 1, 1e3 * ROUNDING, 2.0**-51) * values, steps / 2, blur)
    if claim.gap:  # the corners are then off the grid
        fine = np.minimum(fine, blur)
    return fine, np.maximum(fine, 10 * blur)


def _step(costs: Floats) -> float:
    """That all values are multiples of, or 0 if the costs are no short decimals."""
    decimals = [Fraction(repr(each)) for each in set(np.abs(costs).tolist())]
    step = math.gcd(*(each.numerator for each in decimals)) / math.lcm(
        *(each.denominator for each in decimals)
    )
    return step if step == round(step) or step > 1e-9 * np.abs(costs).max() else 0.0


def _two_ranges(finder: Finder, limits: Floats, clock: Clock) -> Floats | None:
    """The true front's, from its two ends."""
    ends, budget = [], Budget(clock).share(LONGEST_SHARE)
    for first in np.eye(2):
        point, is_final = finder.best(first, limits, budget)
        if point is not None and is_final:
            point, is_final = finder.best(
                1 - first, np.where(first, point + ROUNDING * abs(point), limits), budget
            )
        if point is None or not is_final:
            return None
        ends.append(point)
    return np.asarray(np.abs(ends[0] - ends[1]))
