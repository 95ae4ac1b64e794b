"""The model as the user gave it, with each logical form as a choice among sets of linear rows."""

import math
from collections.abc import Mapping, Sequence
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse

from mobb.core.arrays import Floats, Mask

Terms = Mapping[int, float]


class Row(NamedTuple):
    terms: Terms
    lower: float
    upper: float


Choice = list[list[Row]]  # all the rows of at least one of these lists hold


class Stated(NamedTuple):
    """Minimise `costs @ x + offsets`. Columns after the user's stand for products and absolute values."""

    costs: Floats
    offsets: Floats
    matrix: sparse.csr_array
    row_lower: Floats  # of the rows that always hold, which come first
    row_upper: Floats
    lower: Floats
    upper: Floats
    integer: Mask
    choices: list[list[range]]  # each option's rows
    plain_rows: int
    is_whole: Mask  # by row: its coefficients were given as whole numbers, so nothing in it was rounded


def stated(given: Any, logic: Any) -> Stated:
    """From a problem's `Statement`, and its `Logic` or None."""
    forms = _Forms(given)
    extra = {} if logic is None else forms.read(logic)
    n, rows, choices = len(forms.lower), forms.rows, []
    plain_rows = len(given.row_lower) + len(rows)
    for choice in forms.choices:
        ends = len(given.row_lower) + len(rows) + np.cumsum([0, *map(len, choice)])
        choices.append([*map(range, ends[:-1], ends[1:])])
        rows += [row for option in choice for row in option]
    own = sparse.csr_array(given.matrix, copy=True)
    own.resize(own.shape[0], n)
    costs = np.pad(given.objectives, ((0, 0), (0, n - len(given.lower))))
    for k, terms in extra.items():
        costs[k, list(terms)] += list(terms.values())
    matrix = sparse.vstack([own, _matrix(rows, n)], format="csr")
    fractions = sparse.csr_array((matrix.data % 1, matrix.indices, matrix.indptr), matrix.shape)
    return Stated(
        costs * given.signs[:, None],
        given.offsets * given.signs,
        matrix,
        np.r_[given.row_lower, [row.lower for row in rows]],
        np.r_[given.row_upper, [row.upper for row in rows]],
        _unlimited(forms.lower),
        _unlimited(forms.upper),
        np.array(forms.integer),
        choices,
        plain_rows,
        fractions.sum(axis=1) == 0,
    )


def _unlimited(bounds: Sequence[float]) -> Floats:
    return np.where(np.abs(bounds) < 1e20, bounds, np.copysign(np.inf, bounds))


def _matrix(rows: list[Row], n: int) -> sparse.csr_array:
    columns = np.array([j for row in rows for j in row.terms], np.int64)
    values = np.array([value for row in rows for value in row.terms.values()], np.float64)
    return sparse.csr_array(
        (values, columns, np.cumsum([0, *(len(row.terms) for row in rows)])), (len(rows), n)
    )


def _sum(*parts: tuple[float, Terms]) -> Terms:
    total = dict[int, float]()
    for factor, terms in parts:
        for j, value in terms.items():
            total[j] = total.get(j, 0.0) + factor * value
    return total


def _equal(j: int, value: float) -> Row:
    return Row({j: 1.0}, value, value)


def _on_a_curve(curve: Any) -> Choice:
    x, y, points = curve.argument, curve.result, curve.points

    def line(point: tuple[float, float], slope: float, begin: float, end: float) -> list[Row]:
        height = point[1] - slope * point[0]
        return [Row({x: 1.0}, begin, end), Row(_sum((1, {y: 1.0}), (-slope, {x: 1.0})), height, height)]

    options = [[_equal(x, a), _equal(y, b)] for a, b in points]
    for first, second in pairwise(points):
        if first[0] < second[0]:
            options.append(line(first, (second[1] - first[1]) / (second[0] - first[0]), first[0], second[0]))
        elif curve.joins_jumps:
            options.append([_equal(x, first[0]), Row({y: 1.0}, *sorted((first[1], second[1])))])
    beyond = (
        (points[0], curve.slopes[0], -math.inf, points[0][0]),
        (points[-1], curve.slopes[1], points[-1][0], math.inf),
    )
    return options + [line(*each) for each in beyond if math.isfinite(each[1])]


class _Forms:
    def __init__(self, given: Any) -> None:
        self.lower, self.upper, self.integer = (
            given.lower.tolist(),
            given.upper.tolist(),
            given.integer.tolist(),
        )
        self.rows, self.choices = list[Row](), list[Choice]()

    def read(self, logic: Any) -> dict[int, Terms]:
        """Returns the terms that are added to the objectives."""
        for j in set(logic.semi_continuous):
            self.choices.append([[_equal(j, 0)], [Row({j: 1.0}, self.lower[j], self.upper[j])]])
            self.lower[j], self.upper[j] = min(self.lower[j], 0), max(self.upper[j], 0)
        for _, (terms, constant), lower, upper, switches, nonlinear in logic.constraints:
            terms = terms if nonlinear is None else _sum((1, terms), (1, self._linear(nonlinear)))
            row = Row(terms, lower - constant, upper - constant)
            if switches:
                self.choices.append([*([_equal(j, 1 - value)] for j, value in switches), [row]])
            else:
                self.rows.append(row)
        for _, is_largest, result, operands in logic.extremes:
            self._add_extreme(1 if is_largest else -1, result, operands)
        for _, columns in logic.sets:
            self.choices += [[[_equal(k, 0) for k in set(columns) - {j}] for j in columns]] * bool(columns)
        for _, columns in logic.adjacent:
            pairs = [{*pair} for pair in pairwise(columns)]
            self.choices += [[[_equal(k, 0) for k in set(columns) - pair] for pair in pairs]] * bool(pairs)
        self.choices += map(_on_a_curve, logic.curves)
        return {k: self._linear(value) for k, value in logic.objectives.items()}

    def _add_extreme(
        self, sign: int, result: tuple[Terms, float], operands: Sequence[tuple[Terms, float]]
    ) -> None:
        margins = [
            (_sum((sign, result[0]), (-sign, terms)), sign * (own - result[1])) for terms, own in operands
        ]
        self.rows += [Row(terms, side, math.inf) for terms, side in margins]
        self.choices.append([[Row(terms, -math.inf, side)] for terms, side in margins])

    def _linear(self, value: Any) -> Terms:
        parts = [(1.0, value.linear.terms)]
        for factor, *pair in (each for each in value.products if each.coefficient):
            switch, other = sorted(
                pair, key=lambda j: not (self.integer[j] and 0 <= self.lower[j] <= self.upper[j] <= 1)
            )
            j = self._column(min(self.lower[other], 0), max(self.upper[other], 0), self.integer[other])
            same = Row({j: 1.0, other: -1.0}, 0, 0)
            self.choices.append([[_equal(switch, 0), _equal(j, 0)], [_equal(switch, 1), same]])
            parts.append((factor, {j: 1.0}))
        for factor, (terms, constant) in value.absolutes:
            reach = sum(abs(a) * max(-self.lower[j], self.upper[j]) for j, a in terms.items() if a)
            j = self._column(0, reach + abs(constant), False)
            self._add_extreme(1, ({j: 1.0}, 0.0), [(terms, constant), (_sum((-1, terms)), -constant)])
            parts.append((factor, {j: 1.0}))
        return _sum(*parts)

    def _column(self, lower: float, upper: float, is_integer: bool) -> int:
        self.lower.append(lower)
        self.upper.append(upper)
        self.integer.append(is_integer)
        return len(self.lower) - 1
