"""Bring every logical form to helper columns, and rows that may have switches."""

import math
from collections.abc import Callable, Sequence
from functools import partial
from typing import NamedTuple

import numpy as np

from mobb.core.arrays import Floats
from mobb.core.errors import ModelError
from mobb.problem.draft import Statement
from mobb.problem.logic.forms import (
    Affine,
    Constraint,
    Curve,
    Extreme,
    Logic,
    OneNonzero,
    Polynomial,
    Switch,
    variable,
)
from mobb.problem.logic.pieces import Piece, codes, known_total, outline, piece_bit, ruled_out

NONZERO = 1e-9
LARGEST_TOTAL = 1e4  # of an SOS2 set; a larger one gets a big M for each member


class Hull(NamedTuple):
    """The variable equals one of the options."""

    column: int
    options: Sequence[Affine]


class SwitchedRows:
    """The lists of columns grow with the helpers. Each helper has a formula in the columns before it."""

    def __init__(self, logic: Logic, given: Statement) -> None:
        self.names, self.integer = list(given.variable_names), given.integer.tolist()
        self.lower, self.upper = given.lower.tolist(), given.upper.tolist()
        self.formulas: list[Callable[[Floats], Floats]] = []
        self.rows: list[Constraint] = []
        self.hulls: list[Hull] = []
        self._products: dict[tuple[int, int], int] = {}
        for j in dict.fromkeys(logic.semi_continuous):
            self._add_semi_continuous(j)
        for row in logic.constraints:
            self._add_constraint(row)
        for extreme in logic.extremes:
            self._add_extreme(extreme)
        for members in logic.sets:
            self._add_set(members)
        by_column = given.matrix.tocsc() if logic.adjacent else given.matrix
        for name, columns in (each for each in logic.adjacent if len(each.columns) > 2):
            rows = by_column.indices[by_column.indptr[columns[0]] : by_column.indptr[columns[0] + 1]]
            total = (
                math.inf if set(columns) & set(logic.semi_continuous) else known_total(given, rows, columns)
            )
            self._add_pieces(name, columns, [Piece(i, i + 1) for i in range(len(columns) - 1)], total)
        for curve in logic.curves:
            self._add_curve(curve)

    def linear(self, value: Polynomial, place: str) -> Affine:
        terms = dict(value.linear.terms)
        helpers = [(a, self._product(first, second, place)) for a, first, second in value.products if a]
        for coefficient, j in (
            *helpers,
            *((a, self._absolute(inner, place)) for a, inner in value.absolutes),
        ):
            terms[j] = terms.get(j, 0.0) + coefficient
        return Affine(terms, value.linear.constant)

    def _helper(
        self,
        name: str,
        formula: Callable[[Floats], Floats],
        bounds: tuple[float, float] = (0, 1),
        is_integer: bool = True,
    ) -> int:
        self.formulas.append(formula)
        self.names.append(name)
        self.lower.append(bounds[0])
        self.upper.append(bounds[1])
        self.integer.append(is_integer)
        return len(self.names) - 1

    def _is_binary(self, j: int) -> bool:
        return bool(self.integer[j] and self.lower[j] >= 0 and self.upper[j] <= 1)

    def _is_literal(self, value: Affine) -> bool:
        shape = *value.terms.values(), value.constant
        return shape in ((1, 0), (-1, 1)) and all(map(self._is_binary, value.terms))

    def _add_constraint(self, row: Constraint) -> None:
        for j, _ in row.switches:
            if not self._is_binary(j):
                raise ModelError(
                    f"constraint '{row.name}' is switched by '{self.names[j]}', which is not binary"
                )
        if row.nonlinear is not None:
            row = row._replace(body=row.body.plus(self.linear(row.nonlinear, f"constraint '{row.name}'")))
        self.rows.append(row)

    def _add_semi_continuous(self, j: int) -> None:
        lower, upper, name = self.lower[j], self.upper[j], f"{self.names[j]} is semi-continuous"
        if lower > 0 or upper < 0:
            self.lower[j], self.upper[j] = min(lower, 0), max(upper, 0)
            used = self._helper(f"{self.names[j]}_used", partial(_is_nonzero, j))
            self.rows.append(Constraint(name, variable(j), lower, upper, [Switch(used, 1)]))
            self.rows.append(Constraint(name, variable(j), 0, 0, [Switch(used, 0)]))

    def _add_set(self, members: OneNonzero) -> None:
        flags = {}
        for j in dict.fromkeys(members.columns):
            used = j if self._is_binary(j) else self._helper(f"{self.names[j]}_used", partial(_is_nonzero, j))
            self.rows += [Constraint(members.name, variable(j), 0, 0, [Switch(used, 0)])] * (used != j)
            flags[used] = 1.0
        self.rows.append(Constraint(members.name, Affine(flags), -math.inf, 1))

    def _add_pieces(self, name: str, columns: Sequence[int], pieces: Sequence[Piece], total: float) -> None:
        """Only one piece's members are not zero. If they add up to at most `total`, that is the big M."""
        for place, bits in enumerate(codes(len(pieces)).T):
            bit = self._helper(f"{name}_bit_{place}", partial(piece_bit, columns, pieces, bits))
            for value in (0, 1):
                zeros = [columns[i] for i in ruled_out(pieces, bits, value)]
                if total < LARGEST_TOTAL:
                    body = Affine(dict.fromkeys(zeros, 1.0)).plus(Switch(bit, 1 - value).is_on, -total)
                    self.rows.append(Constraint(name, body, -math.inf, 0))
                else:
                    self.rows += [Constraint(name, variable(j), 0, 0, [Switch(bit, value)]) for j in zeros]

    def _add_curve(self, curve: Curve) -> None:
        name, shape = curve.name, outline(curve, self.lower[curve.argument], self.upper[curve.argument])
        shares = [
            self._helper(
                f"{name}_share_{i}", partial(shape.share, curve, i), (0, math.inf if is_ray else 1), False
            )
            for i, is_ray in enumerate(shape.is_ray)
        ]
        for j, values in zip((curve.argument, curve.result), shape.members.T.tolist(), strict=True):
            self.rows.append(
                Constraint(name, variable(j).plus(Affine(dict(zip(shares, values, strict=True))), -1), 0, 0)
            )
        points = [j for j, is_ray in zip(shares, shape.is_ray, strict=True) if not is_ray]
        self.rows.append(Constraint(name, Affine(dict.fromkeys(points, 1.0)), 1, 1))
        for place in shape.is_ray.nonzero()[0]:
            way = float(shape.members[place, 0])
            end = float(shape.members[place - int(way), 0])
            self.hulls.append(Hull(shares[place], [Affine({}), Affine({curve.argument: way}, -way * end)]))
        self._add_pieces(name, shares, shape.pieces, math.inf if shape.is_ray.any() else 1.0)

    def _add_extreme(self, extreme: Extreme) -> None:
        name, is_largest, result, operands = extreme
        beyond, within = ((0, math.inf), (-math.inf, 0))[:: 1 if is_largest else -1]
        self.rows += [Constraint(name, result.plus(each, -1), *beyond) for each in operands]
        if all(map(self._is_literal, (result, *operands))):
            for each in operands:
                result = result.plus(each, -1)
            self.rows.append(
                Constraint(name, result.plus(Affine({}, 0 if is_largest else len(operands) - 1)), *within)
            )
            return
        if not operands:
            raise ModelError(f"constraint '{name}' takes the largest or smallest of nothing")
        flags = {}
        for i, each in enumerate(operands):
            chosen = self._helper(f"{name}_is_{i}", partial(_is_extreme, extreme, i))
            self.rows.append(
                Constraint(name, result.plus(each, -1), within[0], within[1], [Switch(chosen, 1)])
            )
            flags[chosen] = 1.0
        self.rows.append(Constraint(name, Affine(flags), 1, 1))
        if list(result.terms.values()) == [1] and not result.constant:
            self.hulls.append(Hull(next(iter(result.terms)), operands))

    def _absolute(self, inner: Affine, place: str) -> int:
        is_whole = inner.constant % 1 == 0 and all(
            self.integer[j] and a % 1 == 0 for j, a in inner.terms.items()
        )
        j = self._helper(f"abs in {place}", partial(_size, inner), (0, math.inf), is_whole)
        self._add_extreme(Extreme(self.names[j], True, variable(j), [inner, inner.negated()]))
        return j

    def _product(self, first: int, second: int, place: str) -> int:
        binary, other = sorted((first, second), key=lambda j: (not self._is_binary(j), j))
        name = f"{self.names[first]} * {self.names[second]}"
        if not self._is_binary(binary):
            raise ModelError(
                f"{place} is not linear: it has the term {name}, and neither is binary; reformulate it"
            )
        if binary == other:
            return binary
        if (binary, other) not in self._products:
            bounds = min(self.lower[other], 0), max(self.upper[other], 0)
            j = self._helper(name, partial(_times, binary, other), bounds, self.integer[other])
            self._products[binary, other] = j
            if self._is_binary(other):
                self._add_extreme(Extreme(name, False, variable(j), [variable(binary), variable(other)]))
            else:
                difference = Affine({j: 1.0, other: -1.0})
                self.rows.append(Constraint(name, difference, 0, 0, [Switch(binary, 1)]))
                self.rows.append(Constraint(name, variable(j), 0, 0, [Switch(binary, 0)]))
                self.hulls.append(Hull(j, [Affine({}), variable(other)]))
        return self._products[binary, other]


def completed(formulas: Sequence[Callable[[Floats], Floats]], solutions: Floats) -> Floats:
    """With the values of the helper columns."""
    whole = np.hstack([solutions, np.zeros((len(solutions), len(formulas)))])
    for j, formula in enumerate(formulas, solutions.shape[1]):
        whole[:, j] = formula(whole)
    return whole


def _is_nonzero(j: int, solutions: Floats) -> Floats:
    return np.asarray(np.abs(solutions[:, j]) > NONZERO, np.float64)


def _times(first: int, second: int, solutions: Floats) -> Floats:
    return solutions[:, first] * solutions[:, second]


def _values(value: Affine, solutions: Floats) -> Floats:
    return solutions[:, list(value.terms)] @ np.array([*value.terms.values()]) + value.constant


def _size(inner: Affine, solutions: Floats) -> Floats:
    return np.abs(_values(inner, solutions))


def _is_extreme(extreme: Extreme, i: int, solutions: Floats) -> Floats:
    values = np.array([_values(each, solutions) for each in extreme.operands])
    return np.asarray((values if extreme.is_largest else -values).argmax(axis=0) == i, np.float64)
