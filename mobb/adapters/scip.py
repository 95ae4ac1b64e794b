"""Take a model from PySCIPOpt."""

import math
from collections import Counter
from collections.abc import Mapping, Sequence
from functools import cached_property
from numbers import Real
from typing import Any

import pyscipopt

from mobb.adapters.collector import Collector, named_objectives
from mobb.adapters.scip_text import nonlinear_texts, parsed
from mobb.core.errors import ModelError
from mobb.problem.handles import Handles
from mobb.problem.logic.forms import Affine, Extreme, OneNonzero, Polynomial, Product, Switch, variable
from mobb.problem.problem import Problem

_LINEAR = ("linear", "knapsack", "setppc", "logicor", "varbound")
# Plug-ins of these kinds add constraints or variables that the model does not list.
_HIDDEN = {"constraints": "constraint handler", "pricers": "pricer", "benders": "Benders decomposition"}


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
        raise TypeError(f"expected a pyscipopt.Model, not {type(model).__name__}")
    _refuse_hidden_parts(model)
    reader = _Reader(model)
    for name, objective in named_objectives(objectives, pyscipopt.Expr, objective_names):
        reader.add_objective(name, objective)
    for index, constraint in enumerate(model.getConss(transformed=False)):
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
        names = Counter(each.name for each in self.variables)
        self._negations = {
            f"{each.name}_neg": each for each in self.variables if names[each.name] == 1 and each.isBinary()
        }

    def add_objective(self, name: str, objective: Any) -> None:
        place, terms, constant, products = f"objective {name!r}", dict[int, float](), 0.0, []
        if isinstance(objective, Real):
            objective = pyscipopt.Expr() + objective
        if not isinstance(objective, pyscipopt.Expr):
            raise ModelError(f"{place} is not a linear expression, but a {type(objective).__name__}")
        for term, coefficient in objective.terms.items():
            columns = [self._column(each, place) for each in term.vartuple]
            if len(columns) == 0:
                constant += coefficient
            elif len(columns) == 1:
                terms[columns[0]] = terms.get(columns[0], 0.0) + coefficient
            elif len(columns) == 2:
                products.append(Product(coefficient, *columns))
            elif coefficient:
                product = " * ".join(each.name for each in term.vartuple)
                raise ModelError(f"{place} is not linear: it has the term {product}; reformulate it")
        self.found.add_objective(name, Polynomial(Affine(terms, constant), products))

    def add_constraint(self, index: int, constraint: Any) -> None:
        model, name, logic = self.model, constraint.name, self.found.logic
        place, kind = f"constraint '{name}'", constraint.getConshdlrName()
        if constraint.isModifiable():
            raise ModelError(f"{place} is modifiable, so a pricer may add to it; list all its variables")
        if kind in _LINEAR:
            self._add_linear(constraint, place)
        elif kind == "nonlinear":
            self.found.add_constraint(name, self._nonlinear(index, place), *self._sides(constraint))
        elif kind == "SOS1":
            logic.sets.append(
                OneNonzero(name, [self._column(each, place) for each in model.getConsVars(constraint)])
            )
        elif kind in ("and", "or"):
            *operands, result = (self._literal(each, place) for each in model.getConsVars(constraint))
            logic.extremes.append(Extreme(name, kind == "or", result, operands))
        elif kind != "indicator":
            raise ModelError(f"{place} is not linear (SCIP's type: {kind}); reformulate it as linear rows")

    def _add_linear(self, constraint: Any, place: str) -> None:
        members = self.model.getConsVars(constraint) or []
        name, terms, constant, switches = constraint.name, dict[int, float](), 0.0, []
        for member, value in zip(members, self.model.getConsVals(constraint) if members else [], strict=True):
            indicator = self._switches.get(member.ptr())
            if indicator is not None and self.model.getLinearConsIndicator(indicator).name == constraint.name:
                switch = self._literal(self.model.getConsVars(indicator)[0], place)
                name, switches = indicator.name, [Switch(next(iter(switch.terms)), int(not switch.constant))]
                continue
            literal = self._literal(member, place)
            ((j, sign),) = literal.terms.items()
            terms[j], constant = terms.get(j, 0.0) + sign * value, constant + literal.constant * value
        self.found.add_constraint(
            name, Polynomial(Affine(terms, constant)), *self._sides(constraint), switches
        )

    def _nonlinear(self, index: int, place: str) -> Polynomial:
        members = self._all_variables
        value = parsed(self._texts.get(index, ""), lambda j: self._column(members[j], place))
        if value is None:
            raise ModelError(
                f"{place} is not linear, nor made of products and absolute values; reformulate it"
            )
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


def _refuse_hidden_parts(model: Any) -> None:
    """PySCIPOpt cannot list plug-ins, but each one brings parameters that a new model lacks."""
    for key in sorted(model.getParams().keys() - pyscipopt.Model().getParams().keys()):
        kind, _, rest = key.partition("/")
        if kind in _HIDDEN and "/" in rest:
            raise ModelError(
                f"the model has the {_HIDDEN[kind]} '{rest.partition('/')[0]}', whose effect mobb cannot "
                "see; state it as linear rows"
            )
