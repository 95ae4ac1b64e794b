"""A CP-SAT model in linear rows and big Ms alone, for files, plug-ins and the checkpoints of release 0.2.0.

Those checkpoints name the model by its rows and columns, so their order must not change.
"""

import math
from collections.abc import Sequence
from itertools import combinations
from typing import Any

from mobb.adapters.collector import Collector, constant, count_on, summed
from mobb.adapters.or_tools.cp_sat_rules import COUNTS, kind_of, refuse_unknown_fields, require_exact
from mobb.adapters.refusals import refusal
from mobb.problem.logic.forms import Affine, Extreme, Polynomial, Switch, variable
from mobb.problem.native.proto import Proto
from mobb.problem.native.rules import UNLIMITED
from mobb.problem.problem import Problem

_KINDS = ("bool_and", "bool_xor", "linear", "lin_max", "int_prod", "all_diff", "interval", "no_overlap")


def problem_in_rows(proto: Proto, goals: list[tuple[str, Polynomial]], sense: str | Sequence[str]) -> Problem:
    reader = _Reader(proto.value)
    for name, goal in goals:
        reader.found.add_objective(name, goal)
    for i, constraint in enumerate(proto.value.constraints):
        with reader.found.refusals:
            reader.add_constraint(i, constraint)
    reader.add_the_rest()
    return reader.found.problem(sense)


def add_variables(found: Collector, proto: Any) -> None:
    for j, each in enumerate(proto.variables):
        domain = list(each.domain) or [1, 0]
        found.add_variable(each.name or f"x{j}", _limit(domain[0]), _limit(domain[-1]), True)


def _switch(literal: int) -> Switch:
    return Switch(literal, 1) if literal >= 0 else Switch(-literal - 1, 0)


def _limit(value: int) -> float:
    return value if abs(value) < UNLIMITED else math.copysign(math.inf, value)


class _Reader:
    def __init__(self, proto: Any) -> None:
        self.proto, self.found = proto, Collector()
        self._name, self._switches = "", list[Switch]()  # of the constraint at hand
        add_variables(self.found, proto)
        for j, each in enumerate(proto.variables):
            self._name = f"the domain of {each.name or f'x{j}'}"
            self._skip_holes(variable(j), list(each.domain))

    def add_constraint(self, index: int, constraint: Any) -> None:
        kind = kind_of(constraint)
        self._name = constraint.name or f"{kind} {index}"
        self._switches = [*map(_switch, constraint.enforcement_literal)]
        if kind in COUNTS:
            self._count(getattr(constraint, kind).literals, *map(_limit, COUNTS[kind]))
        elif kind in _KINDS:
            getattr(self, f"_add_{kind}")(getattr(constraint, kind))
        elif kind:
            raise refusal(f"constraint '{self._name}'", f"of the kind {kind}")

    def add_the_rest(self) -> None:
        proto, self._name, self._switches = self.proto, "the objective's domain", []
        if proto.has_objective() and len(proto.objective.domain):
            self._add_linear(proto.objective)
        for literal in proto.assumptions:
            self.found.add_constraint("assumptions", Polynomial(_switch(literal).is_on), 1, 1)
        refuse_unknown_fields(proto, self.found.refusals)

    def _add_bool_and(self, body: Any) -> None:
        for literal in body.literals:
            self._count([literal], 1, math.inf)

    def _add_bool_xor(self, body: Any) -> None:
        total = count_on(map(_switch, body.literals))
        self._within(total, [odd for odd in range(1, len(body.literals) + 1, 2) for _ in range(2)])

    def _add_linear(self, body: Any) -> None:
        self._within(self._affine(body, 0), list(body.domain))

    def _add_lin_max(self, body: Any) -> None:
        if self._switches:
            raise refusal(f"constraint '{self._name}'", "a minimum or maximum with only_enforce_if")
        operands = [*map(self._expression, body.exprs)]
        self.found.logic.extremes.append(Extreme(self._name, True, self._expression(body.target), operands))

    def _add_int_prod(self, body: Any) -> None:
        product = constant(-1)
        try:
            for factor in body.exprs:
                product = product.times(Polynomial(self._expression(factor)))
        except ValueError:
            raise refusal(f"constraint '{self._name}'", "a product of over two variables") from None
        self._row(Polynomial.sum([product, Polynomial(self._expression(body.target))]), 0, 0)

    def _add_all_diff(self, body: Any) -> None:
        for first, second in combinations(map(self._expression, body.exprs), 2):
            self._row(Polynomial(first.plus(second, -1)).absolute(), 1, math.inf)

    def _add_interval(self, body: Any) -> None:
        start, size, end = map(self._expression, (body.start, body.size, body.end))
        self._row(Polynomial(start.plus(size).plus(end, -1)), 0, 0)
        self._row(Polynomial(size), 0, math.inf)

    def _add_no_overlap(self, body: Any) -> None:
        """Of two pauses a and b between two intervals, one is not negative: a + b + |a - b| >= 0."""
        own = self._switches
        for pair in combinations([self.proto.constraints[i] for i in body.intervals], 2):
            a, b = (
                self._expression(later.interval.start).plus(self._expression(earlier.interval.end), -1)
                for earlier, later in (pair, pair[::-1])
            )
            self._switches = own + [_switch(literal) for each in pair for literal in each.enforcement_literal]
            self._row(Polynomial(a.plus(b), absolutes=[(1.0, a.plus(b, -1))]), 0, math.inf)

    def _count(self, literals: Sequence[int], least: float, most: float) -> None:
        self._row(Polynomial(count_on(map(_switch, literals))), least, most)

    def _within(self, value: Affine, domain: list[int]) -> None:
        if not domain:
            self._row(constant(0), 1, 1)
        elif (sides := (_limit(domain[0]), _limit(domain[-1]))) != (-math.inf, math.inf):
            require_exact(self._name, [side for side in sides if math.isfinite(side)])
            self._row(Polynomial(value), *sides)
        self._skip_holes(value, domain)

    def _skip_holes(self, value: Affine, domain: list[int]) -> None:
        require_exact(self._name, domain[1:-1])
        for below, above in zip(domain[1:-1:2], domain[2::2], strict=True):
            from_middle = Affine({}, -below - above).plus(value, 2)
            self._row(Polynomial(from_middle).absolute(), above - below, math.inf)

    def _row(self, value: Polynomial, lower: float, upper: float) -> None:
        self.found.add_constraint(self._name, value, lower, upper, self._switches)

    def _expression(self, body: Any) -> Affine:
        return self._affine(body, body.offset)

    def _affine(self, body: Any, offset: int) -> Affine:
        require_exact(self._name, [*body.coeffs, offset])
        terms = zip(body.vars, body.coeffs, strict=True)
        return summed(((j, a) if j >= 0 else (-j - 1, -a) for j, a in terms), offset)
