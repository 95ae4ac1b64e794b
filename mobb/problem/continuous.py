"""Remove the continuous variables that the integers determine: constants, slacks and definitions."""

import math
from fractions import Fraction
from typing import NamedTuple

import numpy as np

from mobb.core.errors import ModelError
from mobb.problem.draft import Draft
from mobb.problem.rows import Number, Terms, is_infinite


class Recovery(NamedTuple):
    """`x[column]` is `constant` plus the terms, clipped to its bounds."""

    column: int
    constant: Fraction
    terms: Terms
    lower: Number
    upper: Number


def eliminate_continuous(draft: Draft) -> list[Recovery]:
    """Leave `draft` with its integer columns. Returns how to compute the others, in that order."""
    if not draft.continuous:
        return []
    system = _System(draft)
    pending = list(draft.continuous)
    while pending:
        left = [j for j in pending if not system.eliminate(j)]
        if len(left) == len(pending):
            more = f" (and so are {len(left) - 1} more)" if len(left) > 1 else ""
            raise ModelError(
                f"variable '{draft.variable_names[left[0]]}' is continuous{more}, and is not fixed, a slack "
                "or defined by an equation. mobb needs integer variables: declare it integer, in a "
                "smaller unit if need be"
            )
        pending = left
    system.write_back()
    return system.recoveries[::-1]


class _System:
    """The rows that hold a continuous variable, and the objectives, in fractions."""

    def __init__(self, draft: Draft) -> None:
        self.draft = draft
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
        constant, terms = self._solved(j, i, side)
        self.sides[i] = side, side
        tolerance = self.draft.tolerance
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
                self.draft.offsets[k] += constant * _replace(objective, j, terms)
        self.recoveries.append(Recovery(j, constant, terms, *self.draft.bounds(j)))
        return True

    def write_back(self) -> None:
        draft, keep = self.draft, self.is_integer
        draft.rows = draft.rows.replaced({i: (terms, self.sides[i]) for i, terms in self.rows.items()})
        draft.objectives = draft.objectives.replaced(
            {k: (terms, (-math.inf, math.inf)) for k, terms in enumerate(self.objectives)}
        )
        for rows in (draft.rows, draft.objectives):
            rows.columns = (keep.cumsum() - 1)[rows.columns]
        draft.lower, draft.upper, draft.continuous = draft.lower[keep], draft.upper[keep], {}
        draft.variable_names = [draft.variable_names[j] for j in keep.nonzero()[0].tolist()]


def _replace(target: Terms, j: int, terms: Terms) -> Fraction:
    """Write `terms` for x_j in `target`. Returns the coefficient that x_j had."""
    factor = target.pop(j)
    for k, a in terms.items():
        target[k] = target.get(k, 0) + factor * a
        if target[k] == 0:
            del target[k]
    return factor
