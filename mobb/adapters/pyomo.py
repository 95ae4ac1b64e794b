"""Take a model from Pyomo."""

import math
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

from mobb.adapters.collector import Collector, constant, named_objectives, refusal, require_model, summed
from mobb.adapters.pyomo_logic import logical_rows
from mobb.core.errors import ModelError
from mobb.problem.handles import Handles
from mobb.problem.logic.forms import OneNonzero, Polynomial, Product, Switch, variable
from mobb.problem.problem import Problem

_READ = ("Block", "Var", "BooleanVar", "Constraint", "SOSConstraint", "LogicalConstraint", "Disjunction")
_HARMLESS = ("Objective", "Param", "Set", "RangeSet", "SetOf", "Expression", "Suffix", "ExternalFunction")


def from_pyomo(
    model: Any,
    objectives: Sequence[Any] | Mapping[str, Any] | None = None,
    sense: str | Sequence[str] | None = None,
    *,
    objective_names: Sequence[str] | None = None,
) -> Problem:
    """The variables and active constraints of a concrete Pyomo model. The model is only read.

    Args:
        objectives: `Objective` components or expressions, in a list or in a dict that names them.
            By default they are all the model's objectives, active or not.
        sense: "min" or "max", or one of those per objective. By default a component has its own,
            and an expression is minimised.
    """
    require_model(model, "pyomo.core.base.block", "BlockData")
    from pyomo.core import Objective, maximize

    if not model.parent_component().is_constructed():
        raise ModelError("the model is abstract; pass the result of its create_instance()")
    reader = _Reader(model)
    if objectives is None:
        blocks = (block for block, _ in reader.blocks)
        objectives = [each for block in blocks for each in _own(block, Objective, active=None)]
    is_named = isinstance(objectives, Mapping) or objective_names is not None
    if not isinstance(objectives, Mapping | str):
        objectives = list(_members(objectives))
    senses = []
    for name, goal in named_objectives(objectives, (), objective_names):
        name = name if is_named or not hasattr(goal, "parent_component") else goal.name
        is_component = getattr(goal, "ctype", None) is Objective
        value = reader.expression(goal.expr if is_component else goal, f"objective {name!r}")
        reader.found.add_objective(name, value)
        senses.append("max" if is_component and goal.sense == maximize else "min")
    for block, switches in reader.blocks:
        reader.add_constraints(block, switches)
    problem = reader.found.problem(senses if sense is None else sense)
    problem._handles = Handles(model, reader.variables, _identity, _write)
    return problem


def _own(block: Any, kind: Any, active: bool | None = True) -> Iterator[Any]:
    yield from block.component_data_objects(kind, active=active, descend_into=False)


def _members(objectives: Any) -> Iterator[Any]:
    """An indexed component stands for all its members."""
    is_single = hasattr(objectives, "is_indexed") or not hasattr(objectives, "__iter__")
    for each in [objectives] if is_single else objectives:
        yield from each.values() if hasattr(each, "is_indexed") and each.is_indexed() else [each]


def _binary(member: Any) -> Any:
    """A Boolean variable shares the column of its binary one, if it has one."""
    binary = member.get_associated_binary() if hasattr(member, "get_associated_binary") else None
    return member if binary is None else binary


def _identity(member: Any) -> int:
    return id(_binary(member))


def _write(member: Any, value: float) -> None:
    member.set_value(bool(value) if member.is_logical_type() else value, skip_validation=True)


class _Reader:
    def __init__(self, model: Any) -> None:
        from pyomo.core import BooleanVar, Var

        self.found, self.variables, self._columns = Collector(), list[Any](), dict[int, int]()
        self.blocks: list[tuple[Any, list[Switch]]] = []  # with the disjuncts that each lies in
        self._walk(model, [])
        for block, _ in self.blocks:
            for each in _own(block, (Var, BooleanVar), active=None):
                if each.is_logical_type() or each.fixed or each.is_continuous() or None not in each.bounds:
                    self.column(each)  # an unbounded integer that nothing uses would be refused

    def _walk(self, block: Any, switches: list[Switch]) -> None:
        self.blocks.append((block, switches))
        for component in block.component_objects(active=True, descend_into=False):
            kind = component.ctype.__name__
            if kind not in (*_READ, *_HARMLESS, "Disjunct", "BuildAction", "BuildCheck", "Port"):
                raise refusal(f"component '{component.name}'", f"a {kind}")
            for each in component.values() if kind in ("Block", "Disjunct") else ():
                if each.active:
                    own = [Switch(self.column(each.binary_indicator_var), 1)] if kind == "Disjunct" else []
                    self._walk(each, switches + own)

    def column(self, member: Any) -> int:
        member = _binary(member)
        if id(member) not in self._columns:
            self._columns[id(member)] = self.found.add_variable(member.name, *_domain(member))
            self.variables.append(member)
        return self._columns[id(member)]

    def add_constraints(self, block: Any, switches: list[Switch]) -> None:
        from pyomo.core import Constraint, LogicalConstraint, SOSConstraint, value
        from pyomo.gdp import Disjunction

        add = self.found.add_constraint
        for row in _own(block, Constraint):
            lower, body, upper = row.to_bounded_expression()
            sides = -math.inf if lower is None else value(lower), math.inf if upper is None else value(upper)
            add(row.name, self.expression(body, f"constraint '{row.name}'"), *sides, switches)
        for choice in _own(block, Disjunction):
            chosen = summed((self.column(each.binary_indicator_var), 1) for each in choice.disjuncts)
            add(choice.name, Polynomial(chosen), 1, 1 if choice.xor else math.inf, switches)
            for column, _ in switches:  # Pyomo's rule for a disjunction within a disjunct that is not chosen
                add(choice.name, Polynomial(chosen), -math.inf, 0, [Switch(column, 0)])
        for statement in _own(block, LogicalConstraint):
            for total, *limits in logical_rows(statement.expr, self.column, statement.name):
                add(statement.name, Polynomial(total), limits[0], limits[1], switches)
        for members in _own(block, SOSConstraint):
            if members.level != 1 or switches:
                what = "an SOS set in a disjunct" if switches else f"an SOS{members.level} set"
                raise refusal(f"constraint '{members.name}'", what)
            self.found.logic.sets.append(
                OneNonzero(members.name, [*map(self.column, members.get_variables())])
            )

    def expression(self, given: Any, place: str) -> Polynomial:
        from pyomo.core.expr import native_numeric_types
        from pyomo.repn import generate_standard_repn

        if type(given) in native_numeric_types:
            return constant(given)
        if not (hasattr(given, "is_numeric_type") and given.is_numeric_type()):
            raise ModelError(f"{place} is not a linear expression, but a {type(given).__name__}")
        try:
            form = generate_standard_repn(given)
        except (ValueError, TypeError) as error:
            raise ModelError(f"{place} cannot be evaluated: {error}") from None
        terms = zip(map(self.column, form.linear_vars), form.linear_coefs, strict=True)
        products = [
            Product(float(a), self.column(first), self.column(second))
            for a, (first, second) in zip(form.quadratic_coefs, form.quadratic_vars, strict=True)
        ]
        parts = [Polynomial(summed(terms, form.constant), products)]
        try:
            parts += [] if form.nonlinear_expr is None else [self._nonlinear(form.nonlinear_expr)]
        except ValueError:
            raise ModelError(
                f"{place} is not linear, nor made of products and absolute values; reformulate it"
            ) from None
        return Polynomial.sum(parts)

    def _nonlinear(self, node: Any) -> Polynomial:
        """Raises ValueError for any function but abs."""
        from pyomo.core import expr, value

        if expr.is_fixed(node):
            return constant(value(node))
        if node.is_variable_type():
            return Polynomial(variable(self.column(node)))
        parts = [*map(self._nonlinear, node.args)]
        if isinstance(node, expr.SumExpression) or node.is_named_expression_type():
            return Polynomial.sum(parts)
        if isinstance(node, expr.ProductExpression):
            return parts[0].times(parts[1])
        if isinstance(node, expr.DivisionExpression) and expr.is_fixed(node.args[1]):
            return parts[0].scaled(1 / parts[1].linear.constant)
        if isinstance(node, expr.NegationExpression):
            return parts[0].scaled(-1)
        if isinstance(node, expr.AbsExpression):
            return parts[0].absolute()
        raise ValueError


def _domain(member: Any) -> tuple[float | None, float | None, bool]:
    if member.fixed and member.value is None:
        raise ModelError(f"variable '{member.name}' is fixed, but has no value")
    if member.fixed:
        value = float(member.value)
        return value, value, value % 1 == 0 and (member.is_logical_type() or member.is_integer())
    if member.is_logical_type():
        return 0, 1, True
    if not (member.is_integer() or member.is_continuous()):
        raise ModelError(f"variable '{member.name}' has the domain {member.domain}; use integers or reals")
    lower, upper = member.bounds
    return lower, upper, member.is_integer()
