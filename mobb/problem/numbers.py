"""Decide which number each float stands for. This is the only step that looks at floats' digits.

A float is read as the simplest decimal or fraction that is too close to it for chance. The *cost* of a
reading is how many others are as simple: 10**d for d digits, and p * q for a fraction p / q.
"""

from typing import NamedTuple

import numpy as np

from mobb.core.arrays import Array, Floats, Ints, Mask

EXACT = 2**53  # floats hold every whole number below this
LAST_PLACES = 2.0**-50  # the relative noise of a few operations, as in 0.1 + 0.2
MOST_NOISE = 1e-10  # the relative noise of a cancellation, as in 1 - 0.99999
CHANCE = 1e-4  # a reading may fit at most this share of random floats
MOST_COST = 1e12
TYPED_DIGITS = 13  # a decimal this short is meant as written
FLOAT_DIGITS = 15  # a longer one is surely the result of arithmetic
SMALL_CHANGE = 1e-6  # a decimal between those lengths is moved by no more, unless its row is noisy
SHARE_OF_STEP = 1e-3  # no number is moved by more than this share of its row's smallest coefficient


class Reading(NamedTuple):
    """Exact values, in Python integers."""

    numerators: Array
    denominators: Array
    unexplained: Mask  # no decimal or fraction fits, so the float stands for itself
    long: Mask  # taken as written, but so long that its last digit may be noise


class _Forms(NamedTuple):
    """Each size as `top / bottom * 10**power`. An infinite cost means that none was found."""

    top: Floats
    bottom: Floats
    power: Ints
    cost: Floats

    @classmethod
    def none(cls, count: int) -> "_Forms":
        return cls(np.zeros(count), np.ones(count), np.zeros(count, np.int64), np.full(count, np.inf))

    def put(self, where: Array, other: "_Forms") -> None:
        for ours, theirs in zip(self, other, strict=True):
            ours[where] = theirs[where]


def is_whole(values: Floats) -> Mask:
    return np.asarray((values == np.rint(values)) & (np.abs(values) < EXACT))


def is_long(sizes: Floats) -> Mask:
    """Whether each takes more digits than anyone would have typed."""
    return np.asarray(_decimals(sizes, FLOAT_DIGITS)[1] > 0)


def read_numbers(values: Floats, rows: Ints, smallest: Floats, largest: Floats) -> Reading:
    """`values[k]` is finite and belongs to `rows[k]`, whose coefficients have these extreme sizes."""
    sizes, which = np.unique(np.where(values == 0, 1, np.abs(values)), return_inverse=True)
    written, digits = _as_written(sizes)
    simpler = _simpler(sizes, digits)
    # A short decimal gives way only to a much simpler fraction that it equals to the last bit.
    change = np.abs(_times_ten_to(simpler.top / simpler.bottom, simpler.power) - sizes)
    is_typed, is_computed = digits <= TYPED_DIGITS, np.isinf(written.cost)
    offered = np.isfinite(simpler.cost) & (
        ~is_typed | ((change <= LAST_PLACES / 2 * sizes) & (100 * simpler.cost < written.cost))
    )

    noisy_row = np.bincount(rows, is_computed[which], len(smallest))[rows] > 0
    simplified = (
        offered[which]
        & (noisy_row | (change[which] <= SMALL_CHANGE))
        & (change[which] <= SHARE_OF_STEP * np.where(_is_residue(sizes)[which], np.inf, smallest[rows]))
    )
    vanishes = (values == 0) | (
        (~is_typed & _is_residue(sizes))[which] & (np.abs(values) < 1e-12 * largest[rows])
    )
    parts = np.hstack([_ratios(written, sizes), _ratios(simpler, sizes)])
    numerators, denominators = parts[:, which + len(sizes) * simplified]
    numerators[values < 0] *= -1
    numerators[vanishes], denominators[vanishes] = 0, 1
    as_given = ~(simplified | vanishes)
    long = (~is_typed & ~is_computed & ~is_whole(sizes))[which]
    return Reading(numerators, denominators, as_given & is_computed[which], as_given & long)


def read_alone(values: Floats, steps: Floats) -> Reading:
    """Numbers that belong to no row, such as bounds. A change of `steps` would matter."""
    return read_numbers(values, np.arange(len(values)), steps, steps)


def _times_ten_to(values: Floats, power: Ints) -> Floats:
    """Correctly rounded for powers up to 22, which floats hold exactly."""
    return values * 10.0 ** power.clip(0) / 10.0 ** (-power).clip(0)


def _leading_power(sizes: Floats) -> Ints:
    return np.floor(np.log10(sizes.clip(1e-280))).astype(np.int64)


def _decimals(sizes: Floats, digits: int) -> tuple[_Forms, Floats]:
    """The sizes rounded to that many digits, and the relative change."""
    power = _leading_power(sizes) + 1 - digits
    top = np.rint(_times_ten_to(sizes, -power))
    error = np.abs(_times_ten_to(top, power) - sizes) / sizes
    error[(np.abs(power) > 22) & (error < LAST_PLACES / 2)] = 0  # our own rounding
    return _Forms(top, np.ones(len(sizes)), power, np.full(len(sizes), 10.0**digits)), error


def _as_written(sizes: Floats) -> tuple[_Forms, Ints]:
    """The shortest decimal that gives each float, and its digits. Whole numbers always have one."""
    forms, digits = _Forms.none(len(sizes)), np.full(len(sizes), FLOAT_DIGITS + 1)
    for count in range(1, FLOAT_DIGITS + 1):
        decimals, error = _decimals(sizes, count)
        fits = (error == 0) & (digits > count)
        forms.put(fits, decimals)
        digits[fits] = count
        if digits.max(initial=0) <= count:
            break
    whole = is_whole(sizes) & (digits > FLOAT_DIGITS)
    forms.top[whole], forms.cost[whole] = sizes[whole], 10.0 ** (FLOAT_DIGITS + 1)
    return forms, digits


def _allowed_noise(cost: Floats) -> Floats:
    return np.where(cost <= MOST_COST, (CHANCE / cost).clip(LAST_PLACES, MOST_NOISE), -1.0)


def _simpler(sizes: Floats, digits: Ints) -> _Forms:
    """The cheapest reading within the noise that it may explain."""
    forms, doubted = _Forms.none(len(sizes)), (digits >= 10).nonzero()[0]
    if len(doubted) == 0:
        return forms
    sizes, best = sizes[doubted], _Forms.none(len(doubted))
    for count in range(12, 0, -1):
        decimals, error = _decimals(sizes, count)
        best.put(error <= _allowed_noise(decimals.cost), decimals)
    # A fraction may be in any unit, as in a row that was multiplied by 1e-12.
    for power in (np.zeros(len(sizes), np.int64), _leading_power(sizes)):
        fractions = _fractions(_times_ten_to(sizes, -power), power)
        best.put(fractions.cost < best.cost, fractions)
    for ours, found in zip(forms, best, strict=True):
        ours[doubted] = found
    return forms


def _fractions(sizes: Floats, power: Ints) -> _Forms:
    """The first convergent of each continued fraction that is close enough."""
    forms = _Forms.none(len(sizes))._replace(power=power)
    at = ((sizes > 1 / MOST_COST) & (sizes < MOST_COST)).nonzero()[0]
    ones, zeros = np.ones(len(at)), np.zeros(len(at))
    state = np.array([sizes[at], ones, zeros, zeros, ones])
    while len(at):
        rest, top, bottom, top_before, bottom_before = state
        term = np.floor(rest)
        new_top, new_bottom = term * top + top_before, term * bottom + bottom_before
        cost = new_top.clip(1) * new_bottom
        fits = np.abs(new_top / new_bottom - sizes[at]) <= _allowed_noise(cost) * sizes[at]
        for field, values in ((forms.top, new_top), (forms.bottom, new_bottom), (forms.cost, cost)):
            field[at[fits]] = values[fits]
        goes_on = ~fits & (cost <= MOST_COST)
        state = np.array([1 / (rest - term).clip(1e-30), new_top, new_bottom, top, bottom])[:, goes_on]
        at = at[goes_on]
    return forms


def _is_residue(sizes: Floats) -> Mask:
    """Tiny, with only a few bits set: what is left when a sum such as 0.1 + 0.2 - 0.3 cancels."""
    bits = np.frexp(sizes)[0] * 1024
    return np.asarray((sizes < 1e-9) & (np.abs(bits - np.rint(bits)) < 1e-10))


def _ratios(forms: _Forms, sizes: Floats) -> Array:
    """Numerators and denominators, as two rows. A size with no form stands for itself."""
    tens = np.array([10**k for k in range(int(np.abs(forms.power).max(initial=0)) + 1)], object)
    found = np.isfinite(forms.cost)
    ratios = np.empty((2, len(sizes)), object)
    for side, (part, power) in enumerate(((forms.top, forms.power), (forms.bottom, -forms.power))):
        ratios[side, found] = part[found].astype(np.int64).astype(object) * tens[power[found].clip(0)]
    own = [size.as_integer_ratio() for size in sizes[~found].tolist()]
    ratios[:, ~found] = np.array(own, object).reshape(-1, 2).T
    return ratios
