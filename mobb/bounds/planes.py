"""Planes `w.y >= b` under a node's feasible points.

A plane is kept as its weights and row multipliers alone, and `b` is recomputed from those for the
bounds at hand. That is valid for any numbers whatever, so a wrong LP answer only gives a weak plane.
"""

from typing import NamedTuple

import numpy as np

from mobb.core.arrays import Array, Floats, Ints, Mask
from mobb.core.clock import Clock
from mobb.core.compiled.kernels import kernel
from mobb.core.model import INFINITY, Model

SLICE = 20_000_000  # products between two looks at the clock
GROUP_LEVELS = 6  # zones are judged in 2**6 groups, one for each bit of a word
GROUPS = 1 << GROUP_LEVELS


class Planes(NamedTuple):
    """Row k says that `weights[k] @ y` is at least `bounds[k]`, and more by two kinds of payment:

    `|reduced[k, j]|` for each step of x_j off its cheap bound, and `|duals[k, i]|` for each unit of
    slack in row i.
    """

    weights: Floats
    duals: Floats
    reduced: Floats
    bounds: Floats

    def take(self, which: Array) -> "Planes":
        return Planes._make([array.take(which, axis=0) for array in self])


def make_planes(model: Model, lower: Ints, upper: Ints, weights: Floats, duals: Floats) -> Planes:
    """Valid planes from any multipliers. Those of the wrong sign, or not finite, are zeroed in place."""
    planes = Planes(weights, duals, np.empty((len(weights), model.n)), np.empty(len(weights)))
    _recompute(model, lower, upper, planes)
    return planes


def comparable_planes(
    model: Model, lower: Ints, upper: Ints, weights: Floats, duals: Floats, scale: Floats
) -> Planes:
    """As `make_planes`, but rescaled so that less slack means more power to rule out variables.

    A plane that prices few free variables may have hardly any slack and still rule out nothing.
    """
    weights, duals = weights.copy(), duals.copy()
    _equalise(model.costs, lower, upper, scale, weights, duals)
    return make_planes(model, lower, upper, weights, duals)


def joined(parts: list[Planes]) -> Planes:
    return Planes._make([np.concatenate(arrays) for arrays in zip(*parts, strict=True)])


def zone_slacks(planes: Planes, corners: Floats, clock: Clock | None = None) -> tuple[Floats, Ints]:
    """Each zone's least slack `w.u - b` and the plane that gives it. A negative slack kills the zone.

    With very many zones, those not reached when `clock` stops get an infinite slack.
    """
    slack, tightest = np.full(len(corners), np.inf), np.zeros(len(corners), np.int64)
    step = SLICE // (planes.weights.size + 1) + 1
    for begin in range(0, len(corners), step):
        part = slice(begin, begin + step)
        _zone_slacks(planes, corners[part], slack[part], tightest[part])
        if clock is not None and begin + step < len(corners) and clock.is_overdue():
            break
    return slack, tightest


def fix_variables(planes: Planes, corners: Floats, lower: Ints, upper: Ints) -> int:
    """Remove, in place, the values that would kill every zone. Returns how many variables changed.

    The zones are judged in 64 groups of consecutive ones, so they should be in spatial order.
    """
    group_slack = np.full((min(GROUPS, len(corners)), len(planes.bounds)), -np.inf)
    return _fix_variables(planes, corners, group_slack, lower, upper)


@kernel
def _equalise(costs: Ints, lower: Ints, upper: Ints, scale: Floats, weights: Floats, duals: Floats) -> None:
    p, stride, usual = len(scale), 1 + len(lower) // 200, 1e-30
    for j in range(0, len(lower), stride):
        price = 0.0
        for i in range(p if lower[j] < upper[j] else 0):
            price += abs(costs[i, j]) / (p * scale[i])
        usual += np.sqrt(price)
    for k in range(len(weights)):
        size = mass = 0.0
        for i in range(p):
            size += weights[k, i] * scale[i]
        if not size > 1e-100:
            continue
        for j in range(0, len(lower), stride):
            price = 0.0
            for i in range(p if lower[j] < upper[j] else 0):
                price += abs(costs[i, j]) * weights[k, i]
            mass += np.sqrt(price / size)
        factor = 1 / (size * max(mass / usual, 1e-3) ** 2)
        for i in range(p):
            weights[k, i] *= factor
        for i in range(duals.shape[1]):
            duals[k, i] *= factor


@kernel
def _recompute(model: Model, lower: Ints, upper: Ints, planes: Planes) -> None:
    p, n, m = len(model.offset), len(lower), len(model.row_lower)
    for k in range(len(planes.bounds)):
        weights, duals, reduced = planes.weights[k], planes.duals[k], planes.reduced[k]
        bound = magnitude = 0.0
        for j in range(n):
            reduced[j] = 0.0
        for i in range(p):
            if not 1e-100 < weights[i] < 1e100:
                weights[i] = 0.0
            bound += weights[i] * model.offset[i]
            magnitude += 4.0 * weights[i] * (model.reach[i] + 1.0)
            for j in range(n):
                reduced[j] += weights[i] * model.costs[i, j]
        for i in range(m):
            side = model.row_lower[i] if duals[i] > 0 else model.row_upper[i]
            if not 1e-100 < abs(duals[i]) < 1e100 or abs(side) >= INFINITY:
                duals[i] = 0.0
                continue
            bound += duals[i] * side
            magnitude += abs(duals[i] * side)
            for entry in range(model.row_start[i], model.row_start[i + 1]):
                j, term = model.row_column[entry], duals[i] * model.row_value[entry]
                reduced[j] -= term
                magnitude += abs(term) * max(-lower[j], upper[j])
        for j in range(n):
            bound += min(reduced[j] * lower[j], reduced[j] * upper[j])
        # Covers the rounding of these sums, and of w.u and the payments that are compared with them.
        planes.bounds[k] = bound - magnitude * (n + m + p + 8) * 2.0**-51


@kernel
def _zone_slacks(planes: Planes, corners: Floats, slack: Floats, tightest: Ints) -> None:
    for z in range(len(corners)):
        least, which = np.inf, 0
        for k in range(len(planes.bounds)):
            value = -planes.bounds[k]
            for i in range(corners.shape[1]):
                value += planes.weights[k, i] * corners[z, i]
            if value < least:
                least, which = value, k
        slack[z], tightest[z] = least, which


@kernel
def _fix_variables(planes: Planes, corners: Floats, group_slack: Floats, lower: Ints, upper: Ints) -> int:
    groups, count = group_slack.shape
    for z in range(len(corners)):
        group = z * groups // len(corners)
        for k in range(count):
            slack = -planes.bounds[k]
            for i in range(corners.shape[1]):
                slack += planes.weights[k, i] * corners[z, i]
            group_slack[group, k] = max(group_slack[group, k], slack)
    changed = 0
    for j in range(len(lower)):
        width = upper[j] - lower[j]
        if width == 0:
            continue
        most_rise = most_fall = -1  # from the lower and from the upper bound, over all groups
        for group in range(groups):
            rise = fall = width
            for k in range(count):
                price = planes.reduced[k, j]
                if abs(price) * width > group_slack[group, k]:
                    steps = int(min(max(group_slack[group, k], 0.0) / max(abs(price), 1e-300), width))
                    if price > 0:
                        rise = min(rise, steps)
                    elif price < 0:
                        fall = min(fall, steps)
                    if rise <= most_rise and fall <= most_fall:
                        break
            if rise + fall >= width:
                most_rise, most_fall = max(most_rise, rise), max(most_fall, fall)
                if most_rise == most_fall == width:
                    break
        if most_rise < 0:
            upper[j] = lower[j] - 1
            return changed + 1
        if most_rise < width or most_fall < width:
            lower[j], upper[j] = upper[j] - most_fall, lower[j] + most_rise
            changed += 1
    return changed


def supporting(planes: Planes, corners: Floats, most: int, clock: Clock) -> Mask:
    """Mark at most `most` planes: those that are the tightest for the most zones, then the newest."""
    count = len(planes.bounds)
    uses = (
        np.bincount(zone_slacks(planes, corners + 0.5, clock)[1], minlength=count) + np.arange(count) / count
    )
    keep = np.zeros(count, np.bool_)
    keep[uses.argsort()[-most:]] = True
    return keep
