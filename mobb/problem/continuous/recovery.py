"""Compute the continuous variables of solutions from their integer ones."""

import math
from collections.abc import Sequence

import numpy as np

from mobb.core.arrays import Array, Floats, Mask
from mobb.problem.continuous.elimination import Recovery
from mobb.problem.rows import compact, is_infinite


def recovered(solutions: Array, integer: Mask, recoveries: Sequence[Recovery]) -> Floats:
    """Whole solutions, one a row. Those of an LP are floats already, and are completed in floats."""
    on_grids = np.ones(solutions.shape[1] - integer.sum(), np.bool_)
    whole = np.zeros((len(solutions), len(integer) + len(on_grids)))
    whole[:, np.r_[integer, on_grids]] = solutions
    if solutions.dtype.kind == "f":
        for column, constant, terms, lower, upper in recoveries:
            values = float(constant) + whole[:, list(terms)] @ np.array([float(a) for a in terms.values()])
            whole[:, column] = values.clip(float(lower), float(upper))
    else:
        _recover_exactly(whole, recoveries)
    return whole[:, : len(integer)] + 0.0


def _recover_exactly(whole: Floats, recoveries: Sequence[Recovery]) -> None:
    """Terms can be far larger than their sum, so each value is rounded only once, at the end."""
    known: dict[int, tuple[Array, int]] = {}  # numerators, and their denominator
    for column, constant, terms, lower, upper in recoveries:
        factors = {j: a / known[j][1] if j in known else a for j, a in terms.items()}
        limits = [side for side in (lower, upper) if not is_infinite(side)]
        unit = math.lcm(*(a.as_integer_ratio()[1] for a in (constant, *factors.values(), *limits)))
        plain = [j for j in factors if j not in known]
        coefficients = np.array([int(factors[j] * unit) for j in plain], object)
        values = whole[:, plain].astype(np.int64)
        if np.abs(coefficients).sum() * int(np.abs(values).max(initial=1)) < 2**60:
            coefficients = compact(coefficients)
        total = (values @ coefficients).astype(object) + int(constant * unit)
        for j in factors.keys() & known.keys():
            total += known[j][0] * int(factors[j] * unit)
        if not is_infinite(lower):
            total[total < int(lower * unit)] = int(lower * unit)
        if not is_infinite(upper):
            total[total > int(upper * unit)] = int(upper * unit)
        known[column] = total, unit
        whole[:, column] = total / unit
