"""What modellers write instead of big Ms. Variables go by their columns."""

import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple


class Affine(NamedTuple):
    terms: Mapping[int, float]
    constant: float = 0.0

    def plus(self, other: "Affine", factor: float = 1.0) -> "Affine":
        terms = dict(self.terms)
        for j, value in other.terms.items():
            terms[j] = terms.get(j, 0.0) + factor * value
        return Affine(
            {j: value for j, value in terms.items() if value}, self.constant + factor * other.constant
        )

    def negated(self) -> "Affine":
        return Affine({}).plus(self, -1)


def variable(column: int) -> Affine:
    return Affine({column: 1.0})


class Product(NamedTuple):
    coefficient: float
    first: int
    second: int


class Polynomial(NamedTuple):
    """What an expression may be. Its methods raise ValueError where the answer would be none."""

    linear: Affine
    products: Sequence[Product] = ()
    absolutes: Sequence[tuple[float, Affine]] = ()  # coefficients, and what they take the size of

    @staticmethod
    def sum(parts: Iterable["Polynomial"]) -> "Polynomial":
        terms, constant, products, absolutes = (
            dict[int, float](),
            0.0,
            list[Product](),
            list[tuple[float, Affine]](),
        )
        for part in parts:
            for j, value in part.linear.terms.items():
                terms[j] = terms.get(j, 0.0) + value
            constant += part.linear.constant
            products += part.products
            absolutes += part.absolutes
        return Polynomial(Affine(terms, constant), products, absolutes)

    @property
    def affine(self) -> Affine:
        if self.products or self.absolutes:
            raise ValueError("it is not linear")
        return self.linear

    def scaled(self, factor: float) -> "Polynomial":
        return Polynomial(
            Affine({}).plus(self.linear, factor),
            [each._replace(coefficient=factor * each.coefficient) for each in self.products],
            [(factor * value, inner) for value, inner in self.absolutes],
        )

    def times(self, other: "Polynomial") -> "Polynomial":
        for first, second in ((self, other), (other, self)):
            if not (first.linear.terms or first.products or first.absolutes):
                return second.scaled(first.linear.constant)
        ours, theirs = self.affine, other.affine
        linear = Affine({}).plus(ours, theirs.constant).plus(Affine(theirs.terms), ours.constant)
        return Polynomial(
            linear, [Product(a * b, i, j) for i, a in ours.terms.items() for j, b in theirs.terms.items()]
        )

    def absolute(self) -> "Polynomial":
        return Polynomial(Affine({}), absolutes=[(1.0, self.affine)])


class Switch(NamedTuple):
    """It is on where the binary variable has this value."""

    column: int
    value: int

    @property
    def is_on(self) -> Affine:
        return variable(self.column) if self.value else Affine({self.column: -1.0}, 1.0)


class Constraint(NamedTuple):
    """A row with products, or one that only holds where all its switches are on."""

    name: str
    body: Affine
    lower: float
    upper: float
    switches: Sequence[Switch] = ()
    nonlinear: Polynomial | None = None  # terms that are added to the body


class Extreme(NamedTuple):
    """`result` is the largest or the smallest operand. ABS, AND and OR are cases of it."""

    name: str
    is_largest: bool
    result: Affine
    operands: Sequence[Affine]


class OneNonzero(NamedTuple):
    """An SOS1 set."""

    name: str
    columns: Sequence[int]


class TwoAdjacent(NamedTuple):
    """An SOS2 set, in the order of its weights."""

    name: str
    columns: Sequence[int]

    @classmethod
    def of(cls, name: str, columns: Sequence[int], weights: Sequence[float]) -> "TwoAdjacent":
        return cls(name, [j for _, j in sorted(zip(weights, columns, strict=True), key=lambda pair: pair[0])])


class Curve(NamedTuple):
    """`result` is a piecewise-linear function of `argument`. Two points with one argument make a jump."""

    name: str
    argument: int
    result: int
    points: Sequence[tuple[float, float]]
    slopes: tuple[float, float]  # before the first point and after the last; NaN if there is none
    joins_jumps: bool = False  # the values within a jump count too

    @classmethod
    def extended(
        cls, name: str, argument: int, result: int, points: Sequence[tuple[float, float]]
    ) -> "Curve":
        """As Gurobi's: its first and last pieces go on."""
        before, after = (
            (pair[1][1] - pair[0][1]) / (pair[1][0] - pair[0][0])
            if len(pair) == 2 and pair[0][0] != pair[1][0]
            else math.nan
            for pair in (points[:2], points[-2:])
        )
        return cls(name, argument, result, points, (before, after))


@dataclass
class Logic:
    constraints: list[Constraint] = field(default_factory=list)
    extremes: list[Extreme] = field(default_factory=list)
    sets: list[OneNonzero] = field(default_factory=list)
    semi_continuous: list[int] = field(default_factory=list)  # these are zero, or within their bounds
    objectives: dict[int, Polynomial] = field(default_factory=dict)  # terms that are added to each
    adjacent: list[TwoAdjacent] = field(default_factory=list)
    curves: list[Curve] = field(default_factory=list)

    def __bool__(self) -> bool:
        return any(vars(self).values())

    def add_set(self, name: str, level: int, columns: Sequence[int], weights: Sequence[float]) -> None:
        if level == 1:
            self.sets.append(OneNonzero(name, columns))
        else:
            self.adjacent.append(TwoAdjacent.of(name, columns, weights))

    def renumbered(self, place: Mapping[int, int]) -> "Logic":
        def affine(old: Affine) -> Affine:
            return Affine({place[j]: value for j, value in old.terms.items()}, old.constant)

        def polynomial(old: Polynomial) -> Polynomial:
            products = [Product(value, place[first], place[second]) for value, first, second in old.products]
            return Polynomial(
                affine(old.linear), products, [(value, affine(inner)) for value, inner in old.absolutes]
            )

        return Logic(
            [
                row._replace(
                    body=affine(row.body),
                    switches=[Switch(place[j], value) for j, value in row.switches],
                    nonlinear=row.nonlinear and polynomial(row.nonlinear),
                )
                for row in self.constraints
            ],
            [
                each._replace(result=affine(each.result), operands=[*map(affine, each.operands)])
                for each in self.extremes
            ],
            [OneNonzero(name, [place[j] for j in columns]) for name, columns in self.sets],
            [place[j] for j in self.semi_continuous],
            {k: polynomial(old) for k, old in self.objectives.items()},
            [TwoAdjacent(name, [place[j] for j in columns]) for name, columns in self.adjacent],
            [each._replace(argument=place[each.argument], result=place[each.result]) for each in self.curves],
        )
