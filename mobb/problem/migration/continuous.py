"""How 0.1.0 removed continuous variables."""

import math
from fractions import Fraction

import numpy as np
from scipy import sparse

from mobb.core.arrays import Floats
from mobb.problem.migration.draft import Draft, RefusedError
from mobb.problem.migration.numbers import nearest_fraction

Number = Fraction | float  # a float is an infinity
Terms = dict[int, Fraction]


def eliminate_continuous(draft: Draft) -> None:
    if draft.integer.all():
        return
    system = _System(draft)
    pending = (~draft.integer).nonzero()[0].tolist()
    while pending:
        left = [j for j in pending if not system.eliminate(j)]
        if len(left) == len(pending):
            raise RefusedError
        pending = left
    system.write_back()


def _exact(value: float) -> Number:
    return value if math.isinf(value) else nearest_fraction(value)


class _System:
    """The rows that hold a continuous variable, and the objectives, in exact fractions."""

    def __init__(self, draft: Draft) -> None:
        self.draft = draft
        matrix = draft.matrix
        self.rows: dict[int, Terms] = {}
        self.sides: dict[int, tuple[Number, Number]] = {}
        self.rows_of: dict[int, set[int]] = {j: set() for j in (~draft.integer).nonzero()[0].tolist()}
        for i in (abs(matrix) @ ~draft.integer).nonzero()[0].tolist():
            entries = slice(matrix.indptr[i], matrix.indptr[i + 1])
            self.rows[i] = self._terms(matrix.indices[entries].tolist(), matrix.data[entries])
            self.sides[i] = _exact(draft.row_lower[i]), _exact(draft.row_upper[i])
            for j in self.rows[i].keys() & self.rows_of.keys():
                self.rows_of[j].add(i)
        self.objectives = [self._terms(row.nonzero()[0].tolist(), row[row != 0]) for row in draft.costs]
        self.offsets = [nearest_fraction(offset) for offset in draft.offsets.tolist()]

    @staticmethod
    def _terms(columns: list[int], values: Floats) -> Terms:
        return dict(zip(columns, map(nearest_fraction, values.tolist()), strict=True))

    def eliminate(self, j: int) -> bool:
        lower, upper = _exact(self.draft.lower[j]), _exact(self.draft.upper[j])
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
            stops = [(i, side) for i, side in stops if not math.isinf(side)]
            if not stops and not math.isinf(bound):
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
        if math.isinf(bound):
            return True
        constant, terms = self._solved(j, i, Fraction(side))
        extremes = ((self.draft.upper if sign * a > 0 else self.draft.lower)[k] for k, a in terms.items())
        farthest = constant + sum(a * _exact(x) for a, x in zip(terms.values(), extremes, strict=True))
        return sign * farthest <= sign * bound

    def _define(self, j: int, i: int, side: Fraction, lower: Number, upper: Number) -> bool:
        """Solve row i for x_j. The row then only keeps x_j within its bounds."""
        constant, terms = self._solved(j, i, side)
        self.sides[i] = side, side
        self._drop_from_row(j, i, lower, upper)
        return self._substitute(j, constant, terms)

    def _absorb(self, j: int, i: int, lower: Number, upper: Number) -> bool:
        """A slack of row i alone widens that row."""
        side = next((side for side in self.sides[i] if not math.isinf(side)), 0)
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
        return True

    def write_back(self) -> None:
        draft, keep = self.draft, self.draft.integer
        old = draft.matrix.tocoo()
        untouched = ~np.isin(old.row, list(self.rows))
        rows = [*old.row[untouched], *(i for i, terms in self.rows.items() for _ in terms)]
        columns = [*old.col[untouched], *(j for terms in self.rows.values() for j in terms)]
        values = [*old.data[untouched], *(float(a) for terms in self.rows.values() for a in terms.values())]
        draft.matrix = sparse.csr_array((values, (rows, columns)), shape=old.shape, dtype=float)[:, keep]
        for i, (lower, upper) in self.sides.items():
            draft.row_lower[i], draft.row_upper[i] = float(lower), float(upper)
        draft.costs[:] = 0
        for k, objective in enumerate(self.objectives):
            draft.costs[k, list(objective)] = [float(cost) for cost in objective.values()]
        draft.offsets = np.array([float(offset) for offset in self.offsets])
        draft.costs, draft.lower, draft.upper = draft.costs[:, keep], draft.lower[keep], draft.upper[keep]
        draft.integer = keep[keep]


def _replace(target: Terms, j: int, terms: Terms) -> Fraction:
    """Write `terms` for x_j in `target`. Returns the coefficient that x_j had."""
    factor = target.pop(j)
    for k, a in terms.items():
        target[k] = target.get(k, 0) + factor * a
        if target[k] == 0:
            del target[k]
    return factor
