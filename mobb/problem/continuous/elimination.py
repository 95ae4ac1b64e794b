"""Remove continuous variables: constants, slacks and definitions, and those that a grid can replace."""

import math
from collections.abc import Iterable, Iterator
from fractions import Fraction
from typing import NamedTuple

import numpy as np

from mobb.problem.continuous.grid import Grid, Inequality, Part, find_grids
from mobb.problem.draft import Draft
from mobb.problem.rows import Number, Terms, is_infinite

MOST_FILL, FREE_FILL = 5, 50_000  # terms that substitutions may write: for each entry, and in any case


class NotFiniteError(Exception):
    """Nothing shows that the front is finite, or its grid is past exact arithmetic."""


class Recovery(NamedTuple):
    """`x[column]` is `constant` plus the terms, clipped to its bounds."""

    column: int
    constant: Fraction
    terms: Terms
    lower: Number
    upper: Number


class Settled(NamedTuple):
    """The draft's columns are the problem's integer ones, and then one for each grid."""

    recoveries: list[Recovery]  # how to compute the continuous variables, in that order
    grids: dict[int, Grid]  # by the problem's column


def eliminate_continuous(draft: Draft) -> Settled:
    """Leave `draft` with integer columns only."""
    if not draft.continuous:
        return Settled([], {})
    system = _System(draft)
    system.settle(spared=set())
    if left := list(system.rows_of):
        # Solving a network's balances for some flows hides that it is one.
        system = _System(draft)
        system.settle(spared={j for part in system.parts(left) for j in part})
    if system.rows_of:
        raise NotFiniteError
    system.write_back()
    return Settled(system.recoveries[::-1], system.grids)


class _System:
    """The rows that hold a continuous variable, and the objectives, in fractions."""

    def __init__(self, draft: Draft) -> None:
        self.draft, self.offsets, self.tolerance = draft, list(draft.offsets), draft.tolerance.copy()
        self.grids: dict[int, Grid] = {}
        self.recoveries: list[Recovery] = []
        self.rows: dict[int, Terms] = {}
        self.sides: dict[int, tuple[Number, Number]] = {}
        self.rows_of: dict[int, set[int]] = {j: set() for j in draft.continuous}
        self.is_integer = np.ones(len(draft.lower), np.bool_)
        self.is_integer[list(draft.continuous)] = False
        for i in np.unique(draft.rows.entry_rows[~self.is_integer[draft.rows.columns]]).tolist():
            self.rows[i], self.sides[i] = draft.rows.terms(i), draft.rows.sides(i)
            for j in self.rows[i].keys() & self.rows_of.keys():
                self.rows_of[j].add(i)
        self.objectives = [draft.objectives.terms(k) for k in range(len(draft.objectives))]
        self._fill_left = FREE_FILL + MOST_FILL * sum(map(len, (*self.rows.values(), *self.objectives)))

    def settle(self, spared: set[int]) -> None:
        """What cannot be settled stays in `rows_of`. A spared variable is not replaced in other rows."""

        def may_go(j: int) -> bool:
            return j not in spared or len(self.rows_of[j]) < 2 or len(set(self.draft.bounds(j))) == 1

        pending, count = list(self.rows_of), math.inf
        while len(pending) < count:
            count, pending = len(pending), [j for j in pending if not (may_go(j) and self.eliminate(j))]
        for columns in list(self.parts(pending)):
            for j, grid in self._find_grids(sorted(columns)).items():
                self._substitute(j, Fraction(0), {len(self.is_integer) + len(self.grids): grid.step})
                self.grids[j] = grid

    def parts(self, columns: Iterable[int]) -> Iterator[list[int]]:
        """The continuous variables that are tied by rows to each of these."""
        seen, seen_rows = set[int](), set[int]()
        for first in columns:
            part = [] if first in seen else [first]
            seen.add(first)
            for j in part:
                new = {
                    k for i in self.rows_of[j] - seen_rows for k in self.rows[i] if k in self.rows_of
                } - seen
                seen_rows |= self.rows_of[j]
                seen |= new
                part += new
            if part:
                yield part

    def _find_grids(self, columns: list[int]) -> dict[int, Grid]:
        inequalities, bounds = [], self.draft.bounds
        for i in sorted({i for j in columns for i in self.rows_of[j]}):
            for sign, side in ((1, self.sides[i][1]), (-1, -self.sides[i][0])):
                terms = {j: sign * a for j, a in self.rows[i].items()}
                if not is_infinite(side) and sum(a * bounds(j)[a > 0] for j, a in terms.items()) > side:
                    own = {j: terms.pop(j) for j in list(terms) if j in self.rows_of}
                    inequalities.append(Inequality(own, terms, Fraction(side), i))
        if any(self.tolerance[row.row] for row in inequalities):  # an unexplained float lies on no grid
            return {}
        costs = [{j: objective[j] for j in columns if j in objective} for objective in self.objectives]
        return find_grids(Part(columns, inequalities, costs, bounds)) or {}

    def eliminate(self, j: int) -> bool:
        lower, upper = self.draft.bounds(j)
        rows = sorted(self.rows_of[j])
        if lower == upper:
            return self._substitute(j, Fraction(lower), {})
        for i in rows:
            if self.sides[i][0] == self.sides[i][1]:
                return self._define(j, i, Fraction(self.sides[i][0]), lower, upper)
        costs = [objective[j] for objective in self.objectives if j in objective]
        for sign, bound, far in ((-1, lower, upper), (1, upper, lower)):
            if any(sign * cost > 0 for cost in costs):
                continue
            # No objective minds a move this way, so x_j goes until a bound or a row stops it.
            stops = [(i, self.sides[i][sign * self.rows[i][j] > 0]) for i in rows]
            stops = [(i, side) for i, side in stops if not is_infinite(side)]
            if not stops and not is_infinite(bound):
                return self._substitute(j, Fraction(bound), {})
            if len(stops) == 1 and self._stays_within(j, *stops[0], sign, bound):
                i, side = stops[0]
                return self._define(j, i, Fraction(side), *sorted((far, sign * math.inf)))
        if costs or len(rows) > 1:
            return False
        return self._absorb(j, rows[0], lower, upper) if rows else self._substitute(j, Fraction(0), {})

    def _solved(self, j: int, i: int, side: Fraction) -> tuple[Fraction, Terms]:
        """x_j as a constant and terms, where row i equals `side`."""
        pivot = self.rows[i][j]
        return side / pivot, {k: -a / pivot for k, a in self.rows[i].items() if k != j}

    def _stays_within(self, j: int, i: int, side: Number, sign: int, bound: Number) -> bool:
        """Whether row i always stops x_j before `bound` does."""
        if is_infinite(bound):
            return True
        constant, terms = self._solved(j, i, Fraction(side))
        farthest = constant + sum(a * self.draft.bounds(k)[sign * a > 0] for k, a in terms.items())
        return sign * farthest <= sign * bound

    def _define(self, j: int, i: int, side: Fraction, lower: Number, upper: Number) -> bool:
        """Solve row i for x_j. The row then only keeps x_j within its bounds."""
        if (
            fill := (len(self.rows_of[j]) - 1) * sum(k in self.rows_of for k in self.rows[i] if k != j)
        ) > self._fill_left:
            return False
        self._fill_left -= fill
        constant, terms = self._solved(j, i, side)
        self.sides[i] = side, side
        tolerance = self.tolerance
        for other in self.rows_of[j] - {i} if tolerance[i] else ():  # they inherit its unexplained floats
            tolerance[other] += tolerance[i] * abs(self.rows[other][j] / self.rows[i][j])
        self._drop_from_row(j, i, lower, upper)
        return self._substitute(j, constant, terms)

    def _absorb(self, j: int, i: int, lower: Number, upper: Number) -> bool:
        """A slack of row i alone widens that row."""
        side = next((side for side in self.sides[i] if not is_infinite(side)), 0)
        constant, terms = self._solved(j, i, Fraction(side))
        self._drop_from_row(j, i, lower, upper)
        return self._substitute(j, constant, terms)

    def _drop_from_row(self, j: int, i: int, lower: Number, upper: Number) -> None:
        a = self.rows[i].pop(j)
        self.rows_of[j].remove(i)
        least, greatest = sorted((a * lower, a * upper))
        self.sides[i] = self.sides[i][0] - greatest, self.sides[i][1] - least

    def _substitute(self, j: int, constant: Fraction, terms: Terms) -> bool:
        for i in self.rows_of.pop(j):
            shift = constant * _replace(self.rows[i], j, terms)
            self.sides[i] = self.sides[i][0] - shift, self.sides[i][1] - shift
            for k in terms.keys() & self.rows_of.keys():
                (self.rows_of[k].add if k in self.rows[i] else self.rows_of[k].discard)(i)
        for k, objective in enumerate(self.objectives):
            if j in objective:
                self.offsets[k] += constant * _replace(objective, j, terms)
        self.recoveries.append(Recovery(j, constant, terms, *self.draft.bounds(j)))
        return True

    def write_back(self) -> None:
        draft, grids = self.draft, self.grids.values()
        keep = np.r_[self.is_integer, np.ones(len(grids), np.bool_)]
        draft.offsets, draft.tolerance[:] = self.offsets, self.tolerance
        draft.rows = draft.rows.replaced({i: (terms, self.sides[i]) for i, terms in self.rows.items()})
        draft.objectives = draft.objectives.replaced(
            {k: (terms, (-math.inf, math.inf)) for k, terms in enumerate(self.objectives)}
        )
        for rows in (draft.rows, draft.objectives):
            rows.columns = (keep.cumsum() - 1)[rows.columns]
        draft.lower = np.r_[draft.lower[self.is_integer], [float(grid.lower) for grid in grids]]
        draft.upper = np.r_[draft.upper[self.is_integer], [float(grid.upper) for grid in grids]]
        kept = [*self.is_integer.nonzero()[0].tolist(), *self.grids]
        draft.variable_names, draft.continuous = [draft.variable_names[j] for j in kept], {}


def _replace(target: Terms, j: int, terms: Terms) -> Fraction:
    """Write `terms` for x_j in `target`. Returns the coefficient that x_j had."""
    factor = target.pop(j)
    for k, a in terms.items():
        target[k] = target.get(k, 0) + factor * a
        if target[k] == 0:
            del target[k]
    return factor
