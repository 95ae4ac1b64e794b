"""Bound tightening from the rows, and reductions that keep one solution for every point."""

import numpy as np

from mobb.core.arrays import Ints, Mask
from mobb.core.compiled.kernels import inlined, kernel
from mobb.core.model import INFINITY, Model

ROUNDS = 30  # wide integer domains can shrink by one unit a round for ever
PAIR_LIMIT = 2_000_000  # pairs of columns that are tested for dominance


def propagate(model: Model, lower: Ints, upper: Ints, dual_fixing: bool) -> int:
    """Tighten the bounds in place. Returns how often one moved, or -1 if no solution is left.

    Dual fixing sets a variable to the bound that is best for every objective if no row objects.
    """
    least, greatest = np.empty(model.m, np.int64), np.empty(model.m, np.int64)
    return _propagate(model, lower, upper, dual_fixing, ROUNDS, least, greatest, np.ones(model.m, np.bool_))


def fix_dominated_columns(model: Model, lower: Ints, upper: Ints) -> int:
    """Fix x_k at its lower bound where some x_j can always take over its units at no loss."""
    least, greatest = model.activity_range(lower, upper)
    return _fix_dominated(model, lower, upper, least, greatest, PAIR_LIMIT)


@inlined
def _has_whole_activity(model: Model, i: int, lower: Ints, upper: Ints, above: int, least: int) -> bool:
    """The activity rises from `least` in multiples of the free coefficients' gcd, and must not skip the row.

    Without this, an equation over wide domains would be refuted one unit at a time.
    """
    needed, divisor = model.row_lower[i] - least, 0
    if needed <= 0 or model.row_upper[i] >= INFINITY:
        return True
    for entry in range(model.row_start[i], model.row_start[i + 1]):
        j, a = model.row_column[entry], abs(model.row_value[entry])
        if lower[j] < upper[j]:
            while a:
                divisor, a = a, divisor % a
            if divisor == 1:
                return True
    return divisor > 0 and above // divisor * divisor >= needed


@kernel
def _propagate(
    model: Model,
    lower: Ints,
    upper: Ints,
    dual_fixing: bool,
    rounds: int,
    least: Ints,
    greatest: Ints,
    stale: Mask,
) -> int:
    moved = 0
    for j in range(len(lower)):
        if lower[j] > upper[j]:
            return -1
    for _ in range(rounds):
        before = moved
        for i in range(len(stale)):
            if not stale[i]:
                continue
            stale[i] = False
            low = high = 0
            for entry in range(model.row_start[i], model.row_start[i + 1]):
                j, a = model.row_column[entry], model.row_value[entry]
                low += min(a * lower[j], a * upper[j])
                high += max(a * lower[j], a * upper[j])
            least[i], greatest[i] = low, high
            above, below = model.row_upper[i] - low, high - model.row_lower[i]
            if above < 0 or below < 0 or not _has_whole_activity(model, i, lower, upper, above, low):
                return -1
            for entry in range(model.row_start[i], model.row_start[i + 1]):
                j, a = model.row_column[entry], model.row_value[entry]
                if abs(a) * (upper[j] - lower[j]) <= min(above, below):
                    continue
                rise, fall = (above // a, below // a) if a > 0 else (below // -a, above // -a)
                lower[j], upper[j] = max(lower[j], upper[j] - fall), min(upper[j], lower[j] + rise)
                if lower[j] > upper[j]:
                    return -1
                moved += 1
                for other in range(model.column_start[j], model.column_start[j + 1]):
                    stale[model.column_row[other]] = True
        for j in range(len(lower) if dual_fixing else 0):
            may_fall = may_rise = lower[j] < upper[j]
            for k in range(len(model.offset)):
                may_fall &= model.costs[k, j] >= 0
                may_rise &= model.costs[k, j] <= 0
            for entry in range(model.column_start[j], model.column_start[j + 1]):
                if not (may_fall or may_rise):
                    break
                i, positive = model.column_row[entry], model.column_value[entry] > 0
                safe_below, safe_above = least[i] >= model.row_lower[i], greatest[i] <= model.row_upper[i]
                may_fall &= safe_below if positive else safe_above
                may_rise &= safe_above if positive else safe_below
            if may_fall or may_rise:
                lower[j] = upper[j] = lower[j] if may_fall else upper[j]
                moved += 1
                for other in range(model.column_start[j], model.column_start[j + 1]):
                    stale[model.column_row[other]] = True
        if moved == before:
            break
    return moved


@kernel
def _fix_dominated(model: Model, lower: Ints, upper: Ints, least: Ints, greatest: Ints, pairs: int) -> int:
    fixed, m = 0, len(least)
    for i in range(m):
        begin, end = model.row_start[i], model.row_start[i + 1]
        if (end - begin) ** 2 > pairs:
            continue
        pairs -= (end - begin) ** 2
        for first in range(begin, end):
            k, a_k = model.row_column[first], model.row_value[first]
            room = model.row_upper[i] - least[i] if a_k > 0 else greatest[i] - model.row_lower[i]
            for second in range(begin, end):
                if lower[k] == upper[k]:
                    break
                j, a_j = model.row_column[second], model.row_value[second]
                # This row must keep x_j below its upper bound whenever x_k is off its lower one.
                if j == k or (a_j > 0) != (a_k > 0) or lower[j] == upper[j]:
                    continue
                as_good = abs(a_j) * (upper[j] - lower[j]) + abs(a_k) > room
                for objective in range(len(model.offset)):
                    as_good &= model.costs[objective, j] <= model.costs[objective, k]
                at_j, at_k = model.column_start[j], model.column_start[k]
                while as_good:
                    row_j = model.column_row[at_j] if at_j < model.column_start[j + 1] else m
                    row_k = model.column_row[at_k] if at_k < model.column_start[k + 1] else m
                    row, change = min(row_j, row_k), 0
                    if row == m:
                        upper[k] = lower[k]
                        fixed += 1
                        break
                    if row_j == row:
                        change, at_j = change + model.column_value[at_j], at_j + 1
                    if row_k == row:
                        change, at_k = change - model.column_value[at_k], at_k + 1
                    if change > 0:
                        as_good = greatest[row] <= model.row_upper[row]
                    elif change < 0:
                        as_good = least[row] >= model.row_lower[row]
    return fixed
