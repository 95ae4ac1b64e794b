"""Take a model from OR-Tools' CP-SAT."""

import math
from collections.abc import Mapping, Sequence
from itertools import combinations
from numbers import Real
from typing import Any

from mobb.adapters.collector import Collector, constant, count_on, named_objectives, require_model, summed
from mobb.adapters.refusals import refusal, unknown
from mobb.core.clock import no_collection
from mobb.core.errors import ModelError
from mobb.problem.handles import Handles
from mobb.problem.logic.forms import Affine, Extreme, Polynomial, Switch, variable
from mobb.problem.problem import Problem

NO_LIMIT, EXACT = (
    2**62,
    2**53,
)  # CP-SAT's infinity is beyond the first, and a float holds less than the second
_COUNTS = {"bool_or": (1, math.inf), "at_most_one": (0, 1), "exactly_one": (1, 1)}  # of true literals
_KINDS = ("bool_and", "bool_xor", "linear", "lin_max", "int_prod", "all_diff", "interval", "no_overlap")
_FIELDS = {  # of a model: those that are read, and those that only guide a search
    *("variables", "constraints", "assumptions", "objective", "floating_point_objective"),
    *("name", "search_strategy", "solution_hint", "symmetry"),
}


@no_collection()
def from_cpsat(
    model: Any,
    objectives: Sequence[Any] | Mapping[str, Any],
    sense: str | Sequence[str] | None = None,
    *,
    objective_names: Sequence[str] | None = None,
) -> Problem:
    """The variables and constraints of a `cp_model.CpModel`, with linear expressions as objectives.

    The model is only read, and its own objective is ignored. Its assumptions count as constraints.

    Args:
        objectives: a list of expressions, or a dict that names them.
        sense: "min" or "max", or one of those per objective. By default it is the model's.
    """
    library = require_model(model, "ortools.sat.python.cp_model", "CpModel")
    proto, reader = model.proto, _Reader(model.proto)
    for name, goal in named_objectives(objectives, library.LinearExpr, objective_names):
        reader.found.add_objective(name, _objective(library, proto, goal, f"objective {name!r}"))
    for i, constraint in enumerate(proto.constraints):
        with reader.found.refusals:
            reader.add_constraint(i, constraint)
    reader.add_the_rest()
    maximises = (proto.has_objective() and proto.objective.scaling_factor < 0) or (
        proto.has_floating_point_objective() and proto.floating_point_objective.maximize
    )
    problem = reader.found.problem(("max" if maximises else "min") if sense is None else sense)
    variables = [model.get_int_var_from_proto_index(j) for j in range(len(proto.variables))]
    problem._handles = Handles(proto, variables, lambda each: (id(each.model_proto), each.index))
    return problem


def _objective(library: Any, proto: Any, goal: Any, place: str) -> Polynomial:
    from ortools.sat.python.cp_model_helper import FlatFloatExpr

    if isinstance(goal, Real):
        return constant(float(goal))
    if not isinstance(goal, library.LinearExpr):
        raise ModelError(f"{place} is not a linear expression, but a {type(goal).__name__}")
    flat = FlatFloatExpr(goal)
    for each in (each for each in flat.vars if each.model_proto is not proto):
        raise ModelError(f"{place} has the variable '{each.name}', which is not one of this model's")
    return Polynomial(summed(zip((each.index for each in flat.vars), flat.coeffs, strict=True), flat.offset))


def _switch(literal: int) -> Switch:
    return Switch(literal, 1) if literal >= 0 else Switch(-literal - 1, 0)


def _limit(value: int) -> float:
    return value if abs(value) < NO_LIMIT else math.copysign(math.inf, value)


class _Reader:
    def __init__(self, proto: Any) -> None:
        self.proto, self.found, self._kinds = proto, Collector(), list[str]()
        self._name, self._switches = "", list[Switch]()  # of the constraint at hand
        for j, each in enumerate(proto.variables):
            name, domain = each.name or f"x{j}", list(each.domain) or [1, 0]
            self.found.add_variable(name, _limit(domain[0]), _limit(domain[-1]), True)
            self._name = f"the domain of {name}"
            self._skip_holes(variable(j), domain)

    def add_constraint(self, index: int, constraint: Any) -> None:
        """Reading a field of another kind would change the constraint into that kind."""
        self._kinds = self._kinds or [key[4:] for key in dir(constraint) if key.startswith("has_")]
        kind = next((each for each in self._kinds if getattr(constraint, f"has_{each}")()), "")
        self._name = constraint.name or f"{kind} {index}"
        self._switches = [*map(_switch, constraint.enforcement_literal)]
        if kind in _COUNTS:
            self._count(getattr(constraint, kind).literals, *_COUNTS[kind])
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
        for name in dir(proto):
            if name not in _FIELDS and isinstance(getattr(type(proto), name, None), property):
                is_set = getattr(proto, f"has_{name}", None)
                if is_set() if is_set else getattr(proto, name):
                    self.found.refusals.add(unknown("CP-SAT", name))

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
            self._require_exact([side for side in sides if math.isfinite(side)])
            self._row(Polynomial(value), *sides)
        self._skip_holes(value, domain)

    def _skip_holes(self, value: Affine, domain: list[int]) -> None:
        self._require_exact(domain[1:-1])
        for below, above in zip(domain[1:-1:2], domain[2::2], strict=True):
            from_middle = Affine({}, -below - above).plus(value, 2)
            self._row(Polynomial(from_middle).absolute(), above - below, math.inf)

    def _row(self, value: Polynomial, lower: float, upper: float) -> None:
        self.found.add_constraint(self._name, value, lower, upper, self._switches)

    def _expression(self, body: Any) -> Affine:
        return self._affine(body, body.offset)

    def _affine(self, body: Any, offset: int) -> Affine:
        self._require_exact([*body.coeffs, offset])
        terms = zip(body.vars, body.coeffs, strict=True)
        return summed(((j, a) if j >= 0 else (-j - 1, -a) for j, a in terms), offset)

    def _require_exact(self, numbers: Sequence[float]) -> None:
        for each in (each for each in numbers if abs(each) > EXACT):
            raise ModelError(f"constraint '{self._name}' has the number {each}, which is beyond 2^53")
