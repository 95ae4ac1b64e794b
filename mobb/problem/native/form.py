"""Linear rows and helper columns in the making. Each helper has a formula in the columns before it."""

from collections.abc import Callable, Hashable, Iterable, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from mobb.core.arrays import Ints
from mobb.problem.native.sums import ONE, ZERO, Sum, Sums, column, total

LARGEST_M = 10**6  # beyond this, bounds would creep towards each other for too long

Formula = Callable[[list[int]], list[int]]  # from the values of the model's own variables


class NoFormError(Exception):
    """The constraint at hand has no cheap linear form. The text says why."""


class Row(NamedTuple):
    name: str
    value: Sum
    least: float
    most: float


class _Gate(NamedTuple):
    """The helper is `value` where `test` is at most 0, and otherwise 0."""

    column: int
    test: Sum
    value: Sum


class Form:
    """Whatever is required counts only where the literals in `when` are true."""

    def __init__(self, lower: Sequence[int], upper: Sequence[int], room: float) -> None:
        """`room` is for the entries of the rows."""
        self.lower, self.upper, self.rows = list(lower), list(upper), list[Row]()
        self.name, self.when = "", list[Sum]()  # of the constraint at hand
        self.helper_names = list[str]()
        self._room, self._n, self._depth = room, len(lower), [0] * len(lower)
        self._gates, self._formulas = list[_Gate](), list[tuple[slice, Formula]]()
        self._known = dict[Hashable, Sum]()
        self._tied = set[Hashable]()  # the helpers that are true wherever their test holds

    def span(self, value: Sum) -> tuple[int, int]:
        return value.span(self.lower, self.upper)

    def values(self, value: Sum) -> range:
        least, most = self.span(value)
        self.expect(most - least)
        return range(least, most + 1, abs(next(iter(value.terms.values()))) if len(value.terms) == 1 else 1)

    def expect(self, entries: int) -> None:
        """Give up before the work is done, if there is no room for so many more."""
        if entries > self._room:
            raise NoFormError("would take too many rows")

    def at_most_zero(self, value: Sum, *when: Sum) -> None:
        self._require(value, [*self.when, *when])

    def zero(self, value: Sum, *when: Sum) -> None:
        if when or self.when:
            self.at_most_zero(value, *when)
            self.at_most_zero(value * -1, *when)
        else:
            self._add(value, 0)

    def any_of(self, literals: Iterable[Sum], *when: Sum) -> None:
        self.at_most_zero(1 - total(literals), *when)

    def only_if(self, test: Sum) -> Sum:
        """A literal that can be true only where the test is at most 0."""
        least, most = self.span(test)
        if most <= 0 or least > 0:
            return ONE if most <= 0 else ZERO
        if most == 1 and least == 0:
            return 1 - test
        if (key := test.key) not in self._known:
            opposite = (1 - test).key
            if opposite in self._known:
                return 1 - self.exactly_if(1 - test)
            self._known[key] = self._gate(test, ONE)
            self._require(test, [self._known[key]])
        return self._known[key]

    def exactly_if(self, test: Sum) -> Sum:
        """A literal that is true just where the test is at most 0."""
        literal = self.only_if(test)
        if (key := test.key) in self._known and key not in self._tied:
            self._tied.add(key)
            self._require(1 - test, [1 - literal])
        return literal

    def all_of(self, literals: Iterable[Sum]) -> Sum:
        """A literal that is true just where all of these are."""
        open_ones = [each for each in literals if each.terms or not each.offset]
        if len(open_ones) < 2 or not all(each.terms for each in open_ones):
            return min(open_ones, key=lambda each: len(each.terms), default=ONE)
        if (key := frozenset(each.key for each in open_ones)) not in self._known:
            self._known[key] = both = self._gate(len(open_ones) - total(open_ones), ONE)
            self._require(1 - both, open_ones)
            for each in open_ones:
                self._require(1 - each, [both])
        return self._known[key]

    def equals(self, value: Sum, number: int) -> Sum:
        return self.all_of([self.exactly_if(value - number), 1 - self.exactly_if(value - (number - 1))])

    def times(self, literal: Sum, value: Sum) -> Sum:
        if not (literal.terms and value.terms):
            return value * literal.offset if value.terms else literal * value.offset
        product = self._gate(1 - literal, value)
        for side in (1, -1):
            self._require((product - value) * side, [literal])
            self._require(product * side, [1 - literal])
        return product

    def helpers(self, count: int, least: int, most: int, formula: Formula) -> list[Sum]:
        self.expect(count)
        first = len(self.lower)
        self._formulas.append((slice(first, first + count), formula))
        return [self._helper(least, most, 0) for _ in range(count)]

    def completion(self) -> "Completion":
        n, depths = len(self.lower), sorted({self._depth[gate.column] for gate in self._gates})
        layers = [[gate for gate in self._gates if self._depth[gate.column] == depth] for depth in depths]
        return Completion(
            n,
            self._formulas,
            [
                (np.array(columns), Sums(tests, n), Sums(values, n))
                for columns, tests, values in (zip(*layer, strict=True) for layer in layers)
            ],
        )

    def _helper(self, least: int, most: int, depth: int) -> Sum:
        self.lower.append(least)
        self.upper.append(most)
        self._depth.append(depth)
        self.helper_names.append(f"{self.name}: helper {len(self.helper_names)}")
        return column(len(self.lower) - 1)

    def _gate(self, test: Sum, value: Sum) -> Sum:
        self._gates.append(_Gate(len(self.lower), test, value))
        least, most = self.span(value)
        depth = 1 + max((self._depth[j] for j in (*test.terms, *value.terms)), default=0)
        return self._helper(min(least, 0), max(most, 0), depth)

    def _require(self, value: Sum, when: Sequence[Sum]) -> None:
        big_m = self.span(value)[1]
        if big_m <= 0 or any(not (each.terms or each.offset) for each in when):
            return
        if any(each.terms for each in when):
            if big_m > LARGEST_M:
                raise NoFormError("has variables that are too wide for a big M")
            value = total((value, (total(when) - len(when)) * big_m))
        self._add(value, -np.inf)

    def _add(self, value: Sum, least: float) -> None:
        self.rows.append(Row(self.name, value, least, 0))
        self._room -= len(value.terms)
        self.expect(0)


@dataclass(frozen=True, eq=False)
class Completion:
    """Adds the helper columns to solutions. Those of a feasible one meet all the rows."""

    n: int
    formulas: list[tuple[slice, Formula]]
    layers: list[tuple[Ints, Sums, Sums]]  # of gates, each resting on those before it

    def __call__(self, solutions: Ints) -> Ints:
        whole = np.zeros((len(solutions), self.n), np.int64)
        whole[:, : solutions.shape[1]] = solutions
        for row, x in zip(whole, solutions.tolist() if self.formulas else (), strict=False):
            for columns, formula in self.formulas:
                row[columns] = formula(x)
        for own, tests, values in self.layers:
            whole[:, own] = values.at(whole) * (tests.at(whole) <= 0)
        return whole
