"""Bring every logical form to helper columns, and rows that may have switches."""

import math
from collections.abc import Callable, Sequence
from functools import partial
from typing import NamedTuple

import numpy as np

from mobb.core.arrays import Floats
from mobb.core.errors import ModelError
from mobb.problem.logic.forms import (
    Affine,
    Constraint,
    Extreme,
    Logic,
    OneNonzero,
    Polynomial,
    Switch,
    variable,
)

NONZERO = 1e-9


class Hull(NamedTuple):
    """The variable equals one of the options."""

    column: int
    options: Sequence[Affine]


class SwitchedRows:
    """The lists of columns grow with the helpers. Each helper has a formula in the columns before it."""

    def __init__(
        self, logic: Logic, names: Sequence[str], lower: Floats, upper: Floats, integer: np.ndarray
    ) -> None:
        self.names, self.lower, self.upper, self.integer = (
            list(names),
            lower.tolist(),
            upper.tolist(),
            integer.tolist(),
        )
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
