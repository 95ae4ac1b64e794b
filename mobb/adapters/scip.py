"""Take a model from PySCIPOpt."""

import math
from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from functools import cached_property
from numbers import Real
from typing import Any

import pyscipopt
from pyscipopt.scip import GenExpr

from mobb.adapters.collector import Collector, affine, constant, named_objectives
from mobb.adapters.refusals import RefusalError, not_linear, refusal
from mobb.adapters.scip_text import nonlinear_texts, parsed
from mobb.core.clock import no_collection
from mobb.core.errors import ModelError
from mobb.problem.handles import Handles, wrong_model
from mobb.problem.logic.forms import Affine, Extreme, Polynomial, Switch, variable
from mobb.problem.problem import Problem

_LINEAR = ("linear", "knapsack", "setppc", "logicor", "varbound")
_VARIABLES = ("BINARY", "INTEGER", "IMPLINT", "CONTINUOUS")
# Plug-ins of these kinds add constraints or variables that the model does not list.
_HIDDEN = {"constraints": "constraint handler", "pricers": "pricer", "benders": "Benders decomposition"}


@no_collection()
def from_scip(
    model: Any,
    objectives: Sequence[Any] | Mapping[str, Any],
    sense: str | Sequence[str] = "min",
    *,
    objective_names: Sequence[str] | None = None,
) -> Problem:
    """The variables and constraints of a `pyscipopt.Model`, with linear expressions as objectives.

    The model is only read, and its own objective is ignored. A dict of objectives names them. A
    solution of the result can be read by the model's variables: `result.pick()[x]`.

    Raises:
        ModelError: naming any constraint or objective that cannot be made linear, and any plug-in that adds
            to the model as it is solved.
    """
    if not isinstance(model, pyscipopt.Model):
        raise wrong_model(model, "pyscipopt.Model")
    reader = _Reader(model)
    for hidden in _hidden_parts(model):
        reader.found.refusals.add(hidden)
    for name, objective in named_objectives(objectives, pyscipopt.Expr | GenExpr, objective_names):
        with reader.found.refusals:
            reader.found.add_objective(name, reader.expression(objective, f"objective {name!r}"))
    for index, constraint in enumerate(model.getConss(transformed=False)):
        with reader.found.refusals:
            reader.add_constraint(index, constraint)
    problem = reader.found.problem(sense)
    problem._handles = Handles(model, reader.variables, _identity, portable=True)
    return problem


def _identity(member: Any) -> tuple[int, str]:
    """SCIP allows two variables one name, and may give a new variable an old one's address."""
    return member.ptr(), member.name


class _Reader:
    def __init__(self, model: Any) -> None:
        self.model, self.found = model, Collector()
        # SCIP writes an indicator as a row with a slack, and a constraint that holds the slack at zero.
        indicators = [
            each for each in model.getConss(transformed=False) if each.getConshdlrName() == "indicator"
        ]
        self._switches = {model.getSlackVarIndicator(each).ptr(): each for each in indicators}
        # SCIP sorts variables by type; the order of creation is the one that the user knows.
        self._all_variables = model.getVars(transformed=False)
        own = (each for each in self._all_variables if each.ptr() not in self._switches)
        self.variables = sorted(own, key=lambda each: each.getIndex())
        self._columns = {
            each.ptr(): self.found.add_variable(
                each.name, each.getLbOriginal(), each.getUbOriginal(), each.vtype() != "CONTINUOUS"
            )
            for each in self.variables
        }
        for each in (each for each in self.variables if each.vtype() not in _VARIABLES):
            self.found.refusals.add(refusal(f"variable '{each.name}'", f"of the type {each.vtype()}"))
        names = Counter(each.name for each in self.variables)
        self._negations = {
            f"{each.name}_neg": each for each in self.variables if names[each.name] == 1 and each.isBinary()
        }

    def expression(self, given: Any, place: str) -> Polynomial:
        if isinstance(given, Real):
            return constant(float(given))
        if isinstance(given, pyscipopt.Variable):
            return Polynomial(variable(self._column(given, place)))
        if isinstance(given, pyscipopt.Expr):
            terms = [(term, value) for term, value in given.terms.items() if value]
            if (columns := self._plain_columns([term.vartuple for term, _ in terms])) is not None:
                return Polynomial(affine(columns, (value for _, value in terms)))
            return Polynomial.sum(self._product(value, term.vartuple, place) for term, value in terms)
        match type(given).__name__:
            case "Constant":
                return constant(given.number)
            case "VarExpr":
                return self.expression(given.children[0], place)
            case "SumExpr":
                parts = (self.expression(each, place) for each in (given.constant, *given.children))
                return Polynomial.sum(parts)
            case "ProdExpr":
                return self._product(given.constant, given.children, place)
            case "PowExpr" if given.expo in (1, 2):
                return self._product(1, given.children * int(given.expo), place)
            case "AbsExpr":
                inner = self.expression(given.children[0], place)
                if inner.products or inner.absolutes:
                    raise not_linear(place)
                return inner.absolute()
            case other:
                raise RefusalError(place, f"is not a linear expression, but a {other}")

    def _product(self, coefficient: float, factors: Sequence[Any], place: str) -> Polynomial:
        product = constant(coefficient)
        for factor in [self.expression(each, place) for each in factors]:
            try:
                product = product.times(factor)
            except ValueError:
                raise not_linear(place) from None
        return product

    def add_constraint(self, index: int, constraint: Any) -> None:
        model, name, logic = self.model, constraint.name, self.found.logic
        place, kind = f"constraint '{name}'", constraint.getConshdlrName()
        if constraint.isModifiable():
            raise RefusalError(place, "is modifiable, so a pricer may add to it; list all its variables")
        if kind in _LINEAR:
            self._add_linear(constraint, place)
        elif kind == "nonlinear":
            self.found.add_constraint(name, self._nonlinear(index, place), *self._sides(constraint))
        elif kind in ("SOS1", "SOS2"):  # SCIP keeps the members in the order of their weights
            columns = [self._column(each, place) for each in model.getConsVars(constraint) or []]
            logic.add_set(name, int(kind[-1]), columns, range(len(columns)))
        elif kind in ("and", "or"):
            *operands, result = (self._literal(each, place) for each in model.getConsVars(constraint))
            logic.extremes.append(Extreme(name, kind == "or", result, operands))
        elif kind != "indicator":
            raise RefusalError(place, f"is not linear (SCIP's type: {kind}); reformulate it as linear rows")

    def _add_linear(self, constraint: Any, place: str) -> None:
        members = self.model.getConsVars(constraint) or []
        values = self.model.getConsVals(constraint) if members else []
        name, terms, offset, switches = constraint.name, dict[int, float](), 0.0, []
        if (columns := self._plain_columns([*zip(members)])) is not None:
            terms, members, values = dict(affine(columns, values).terms), [], []
        for member, value in zip(members, values, strict=True):
            indicator = self._switches.get(member.ptr())
            if indicator is not None and self.model.getLinearConsIndicator(indicator).name == constraint.name:
                switch = self._literal(self.model.getConsVars(indicator)[0], place)
                name, switches = indicator.name, [Switch(next(iter(switch.terms)), int(not switch.constant))]
                continue
            literal = self._literal(member, place)
            ((j, sign),) = literal.terms.items()
            terms[j], offset = terms.get(j, 0.0) + sign * value, offset + literal.constant * value
        self.found.add_constraint(name, Polynomial(Affine(terms, offset)), *self._sides(constraint), switches)

    def _plain_columns(self, products: Sequence[Sequence[Any]]) -> list[int] | None:
        """None unless each is a single one of the model's own variables."""
        columns = [self._columns.get(each[0].ptr(), -1) if len(each) == 1 else -1 for each in products]
        return None if -1 in columns else columns

    def _nonlinear(self, index: int, place: str) -> Polynomial:
        members = self._all_variables
        value = parsed(self._texts.get(index, ""), lambda j: self._column(members[j], place))
        if value is None:
            raise not_linear(place)
        return value

    @cached_property
    def _texts(self) -> dict[int, str]:
        return nonlinear_texts(self.model)

    def _sides(self, constraint: Any) -> tuple[float, float]:
        lower, upper, infinity = (
            self.model.getLhs(constraint),
            self.model.getRhs(constraint),
            self.model.infinity(),
        )
        return lower if lower > -infinity else -math.inf, upper if upper < infinity else math.inf

    def _literal(self, member: Any, place: str) -> Affine:
        """SCIP makes ~x a variable of its own, which only its name ties to x."""
        if member.getStatus() != "NEGATED":
            return variable(self._column(member, place))
        if member.name not in self._negations:
            raise ModelError(f"{place} has the negated variable '{member.name}'; write it as 1 - x")
        return Switch(self._column(self._negations[member.name], place), 0).is_on

    def _column(self, member: Any, place: str) -> int:
        if member.ptr() not in self._columns:
            raise ModelError(f"{place} has the variable '{member.name}', which is not one of this model's")
        return self._columns[member.ptr()]


def _hidden_parts(model: Any) -> Iterator[RefusalError]:
    """PySCIPOpt cannot list plug-ins, but each one brings parameters that a new model lacks."""
    paths = (key.split("/") for key in model.getParams().keys() - pyscipopt.Model().getParams().keys())
    for kind, name in sorted({(path[0], path[1]) for path in paths if path[0] in _HIDDEN and len(path) > 2}):
        yield RefusalError(
            "the model",
            f"has the {_HIDDEN[kind]} '{name}', whose effect mobb cannot see; state it as linear rows",
        )
