"""How 0.1.0 read floats as decimals and fractions."""

import math
from fractions import Fraction

import numpy as np

from mobb.core.arrays import Floats, Ints

EXACT = 2**53
NOT_DECIMAL = 99
LARGEST_DENOMINATOR = 10**6
NOISE = 2.0**-50  # a few units in the last place, as arithmetic such as 0.1 + 0.2 leaves


def decimal_places(values: Floats) -> Ints:
    """The fewest places that write each value, or NOT_DECIMAL."""
    places = np.where(values == np.rint(values), 0, NOT_DECIMAL)
    pending = places.nonzero()[0]
    for count in range(1, 23):
        if len(pending) == 0:
            break
        power, candidates = 10.0**count, values[pending]
        digits = np.rint(candidates * power)
        error = np.abs(digits / power - candidates)
        # Noise is forgiven only where it lies well below the last digit.
        allowed = np.where(np.abs(digits) < 1e12, NOISE * np.abs(candidates), 0.0)
        fits = (error <= allowed) & (np.abs(digits) < 1e15)
        places[pending[fits]] = count
        pending = pending[~fits]
    return places


def as_fraction(value: float) -> Fraction | None:
    """The short decimal or simple fraction that `value` stands for, if there is one."""
    if value == round(value):
        return Fraction(int(value))
    short = f"{value:.12g}"
    if abs(float(short) - value) <= NOISE * abs(value):
        return Fraction(short)
    # The larger the value, the likelier that some fraction fits it by chance.
    simple = Fraction(value).limit_denominator(max(1, int(LARGEST_DENOMINATOR / (1 + abs(value)) ** 0.5)))
    if abs(simple - Fraction(value)) <= NOISE * abs(value):
        return simple
    return Fraction(f"{value:.15g}") if float(f"{value:.15g}") == value else None


def nearest_fraction(value: float) -> Fraction:
    return as_fraction(value) or Fraction(value)


def exact_integers(values: Floats) -> tuple[Floats, int] | None:
    """Whole numbers below 2**53 and the one denominator that turns them into `values`, if they exist."""
    if any(as_fraction(value) is None for value in values[:2].tolist()):  # settles most float rows at once
        return None
    places = int(decimal_places(values).max(initial=0))
    largest = float(np.abs(values).max(initial=0.0))
    if places != NOT_DECIMAL and largest * 10.0**places < (1e15 if places else EXACT):
        return np.rint(values * 10.0**places), 10**places
    distinct, inverse = np.unique(values, return_inverse=True)
    fractions, denominator = [], 1
    for value in distinct.tolist():
        fraction = as_fraction(value)
        if fraction is None:
            return None
        denominator = math.lcm(denominator, fraction.denominator)
        if denominator > 10**30 or largest * denominator >= EXACT:
            return None
        fractions.append(fraction)
    return np.array([float(fraction * denominator) for fraction in fractions])[inverse], denominator
