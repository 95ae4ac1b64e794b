"""Prove that continuous variables lose nothing on a grid, so that the front is finite.

Each proof shows, for any values of the integer variables, that every solution has one on the grid that is
as good in every objective.
"""

import math
from collections.abc import Callable, Iterable
from fractions import Fraction
from typing import NamedTuple

import numpy as np
from scipy import sparse

from mobb.problem.rows import Number, Terms, is_infinite

FINEST = 10**9  # the largest denominator of a step
MOST_CAP_WORK = 300_000_000  # rounds times entries


class Inequality(NamedTuple):
    """`own @ x + rest @ x <= side`, where `rest` has the integer variables."""

    own: Terms
    rest: Terms
    side: Fraction
    row: int


class Part(NamedTuple):
    """Continuous variables that share rows with each other, and with no other such variable."""

    columns: list[int]
    inequalities: list[Inequality]
    costs: list[Terms]  # by objective
    bounds: Callable[[int], tuple[Number, Number]]  # of any variable


class Grid(NamedTuple):
    """The variable is `step` times an integer in `[lower, upper]`."""

    step: Fraction
    lower: int | float
    upper: int | float
    pushed: int  # 1 if rounding down loses nothing, -1 if rounding up, and 0 if neither is known


def find_grids(part: Part) -> dict[int, Grid] | None:
    """None if no proof applies."""
    return _by_rounding(part) or _by_unimodularity(part)


def _gcd(numbers: Iterable[Number]) -> Fraction:
    finite = [number for number in numbers if not is_infinite(number)]
    tops, bottoms = zip(*(number.as_integer_ratio() for number in (0, *finite)), strict=True)
    return Fraction(math.gcd(*tops), math.lcm(*bottoms))


def _on_grid(bounds: tuple[Number, Number], step: Fraction, pushed: int) -> Grid:
    lower, upper = bounds
    return Grid(
        step,
        lower if is_infinite(lower) else math.ceil(lower / step),
        upper if is_infinite(upper) else math.floor(upper / step),
        pushed,
    )


# Makespans, start times, largest loads, shortfalls and tour orders


def _by_rounding(part: Part) -> dict[int, Grid] | None:
    """Round each variable the way that every objective likes. A row may mind that for one variable only.

    That variable's least value is then a whole number of its steps, so the row still holds.
    """
    signs = _directions(part)
    if signs is None:
        return None
    pushes = [(j, row) for row in part.inequalities for j, a in row.own.items() if a * signs[j] < 0]
    steps = _steps(part, signs, pushes)
    if steps is None:
        return None
    grids = {j: _on_grid(part.bounds(j), steps[j], signs[j]) for j in part.columns}
    return _capped(part, grids, pushes)


def _directions(part: Part) -> dict[int, int] | None:
    """1 for down and -1 for up. It is a 2-SAT problem, so no choice that propagates need be taken back."""
    rows: dict[int, list[Terms]] = {j: [] for j in part.columns}
    for row in part.inequalities:
        for j in row.own:
            rows[j].append(row.own)
    signs: dict[int, int] = {}

    def choose(first: int, sign: int) -> bool:
        new, todo = {first: sign}, [first]
        for j in todo:
            others = ((k, a) for own in rows[j] if own[j] * new[j] < 0 for k, a in own.items() if k != j)
            for k, a in others:
                if k not in signs and k not in new:
                    new[k] = 1 if a > 0 else -1
                    todo.append(k)
                elif a * (signs.get(k) or new[k]) < 0:
                    return False
        signs.update(new)
        return True

    for j, cost in (term for costs in part.costs for term in costs.items()):
        if not (signs[j] * cost > 0 if j in signs else choose(j, 1 if cost > 0 else -1)):
            return None
    for j in part.columns:
        natural = -1 if is_infinite(part.bounds(j)[0]) else 1
        if not (j in signs or choose(j, natural) or choose(j, -natural)):
            return None
    return signs


def _steps(
    part: Part, signs: dict[int, int], pushes: list[tuple[int, Inequality]]
) -> dict[int, Fraction] | None:
    """The largest steps that divide everything which a variable is pushed against."""
    data = {j: [part.bounds(j)[signs[j] < 0]] for j in part.columns}
    followers: dict[int, list[tuple[int, Fraction]]] = {j: [] for j in part.columns}
    for j, row in pushes:
        data[j].append(_gcd([row.side, *row.rest.values()]) / row.own[j])
        for k in row.own.keys() - {j}:
            followers[k].append((j, row.own[k] / row.own[j]))
    steps, todo = {j: _gcd(data[j]) or Fraction(1) for j in part.columns}, list(part.columns)
    for k in todo:
        if steps[k].denominator > FINEST:
            return None
        for j, ratio in followers[k]:
            finer = _gcd([steps[j], ratio * steps[k]])
            if finer < steps[j]:
                steps[j] = finer
                todo.append(j)
    return steps


def _capped(part: Part, grids: dict[int, Grid], pushes: list[tuple[int, Inequality]]) -> dict[int, Grid]:
    """Bounds that hold the least solution, which as many rounds of pushing as there are variables reach.

    A variable that rose after that would have pushed itself, and would go on for ever.
    """
    place = {j: at for at, j in enumerate(part.columns)}
    starts: list[Number] = [grid.lower if grid.pushed > 0 else -grid.upper for grid in grids.values()]
    constants: list[Number] = []
    entries = [(0, 0, 0.0)]
    for at, (j, row) in enumerate(pushes):
        unit = abs(row.own[j]) * grids[j].step
        constants.append((sum(a * part.bounds(k)[a > 0] for k, a in row.rest.items()) - row.side) / unit)
        entries += [
            (at, place[k], float(abs(a) * grids[k].step / unit)) for k, a in row.own.items() if k != j
        ]
    if (
        not pushes
        or any(not -(2**52) <= number <= 2**52 for number in (*starts, *constants))
        or len(place) * len(entries) > MOST_CAP_WORK
    ):
        return grids
    rows, columns, values = zip(*entries, strict=True)
    gains = sparse.csr_array((values, (rows, columns)), (len(pushes), len(place)))
    heads = np.array([place[j] for j, _ in pushes])
    sides, levels = np.array(constants, float), np.array(starts, float)
    for _ in place:
        if (gains @ np.abs(levels)).max() > 2**52:
            return grids
        before = levels.copy()
        np.maximum.at(levels, heads, gains @ before + sides)
        if (levels == before).all():
            break
    return {
        j: grid._replace(upper=min(grid.upper, cap))
        if grid.pushed > 0
        else grid._replace(lower=max(grid.lower, -cap))
        for (j, grid), cap in zip(grids.items(), map(int, levels), strict=True)
    }


# Flows, and times that may be early or late


def _by_unimodularity(part: Part) -> dict[int, Grid] | None:
    """Scaled, the rows are a network's balances or its differences, so every vertex is on the grid.

    A vertex is best for one cost only. So all the objectives must price these variables alike, if at all.
    """
    priced = [costs for costs in part.costs if costs]
    if not all(_is_multiple(costs, priced[0]) for costs in priced):
        return None
    ties = {row.row: row.own for row in part.inequalities if len(row.own) > 1}  # the others are only bounds
    columns: dict[int, Terms] = {j: {} for j in part.columns}
    for i, own in ties.items():
        for j, a in own.items():
            columns[j][i] = a
    if (scales := _balanced(list(ties.values()))) is not None:
        units = {j: abs(scales.get(j, Fraction(1))) for j in part.columns}
    elif (scales := _balanced(list(columns.values()))) is not None:
        units = {
            j: next((1 / abs(a * scales[i]) for i, a in columns[j].items()), Fraction(1)) for j in columns
        }
    else:
        return None
    data = [side / units[j] for j in part.columns for side in part.bounds(j) if not is_infinite(side)]
    for row in part.inequalities:
        j, a = next(iter(row.own.items()))
        data.append(_gcd([row.side, *row.rest.values()]) / (a * units[j]))
    common = _gcd(data) or Fraction(1)
    grids = {j: _on_grid(part.bounds(j), common * units[j], 0) for j in part.columns}
    return grids if all(grid.step.denominator <= FINEST for grid in grids.values()) else None


def _is_multiple(costs: Terms, other: Terms) -> bool:
    """By a positive factor."""
    ratios = {a / other[j] for j, a in costs.items()} if costs.keys() == other.keys() else set()
    return len(ratios) == 1 and min(ratios) > 0


def _balanced(lines: list[Terms]) -> dict[int, Fraction] | None:
    """A scale for each key, under which the two entries of any line cancel. No line may have more."""
    neighbours: dict[int, list[tuple[int, Fraction]]] = {key: [] for line in lines for key in line}
    for line in lines:
        if len(line) > 2:
            return None
        if len(line) == 2:
            (u, a), (v, b) = line.items()
            neighbours[u].append((v, -a / b))
            neighbours[v].append((u, -b / a))
    scales: dict[int, Fraction] = {}
    for first in neighbours:
        todo = [] if first in scales else [first]
        scales.setdefault(first, Fraction(1))
        for u in todo:
            for v, ratio in neighbours[u]:
                if v not in scales:
                    todo.append(v)
                if scales.setdefault(v, ratio * scales[u]) != ratio * scales[u]:
                    return None
    return scales
