"""Take a model from Pyomo."""

import math
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

from mobb.adapters.collector import Collector, affine, constant, named_objectives, require_model, summed
from mobb.adapters.pyomo_logic import logical_rows
from mobb.adapters.refusals import RefusalError, not_linear, refusal
from mobb.core.clock import no_collection
from mobb.core.errors import ModelError
from mobb.problem.handles import Handles
from mobb.problem.logic.forms import Polynomial, Product, Switch, variable
from mobb.problem.problem import Problem

_READ = ("Block", "Var", "BooleanVar", "Constraint", "SOSConstraint", "LogicalConstraint", "Disjunction")
_HARMLESS = ("Objective", "Param", "Set", "RangeSet", "SetOf", "Expression", "Suffix", "ExternalFunction")


@no_collection()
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
    if any(kind.__module__.startswith("pyomo.core.kernel") for kind in type(model).__mro__):
        raise ModelError("the model is one of pyomo.kernel, which mobb does not read; use a ConcreteModel")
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
        with reader.found.refusals:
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
        self._walked, self._fixed = set[int](), set[int]()
        self._walk(model, [])
        for block, switches in self.blocks:  # which grows meanwhile
            self._walk_stored_disjuncts(block, switches)
        for block, _ in self.blocks:
            for each in _own(block, (Var, BooleanVar), active=None):
                if each.is_logical_type() or each.fixed or each.is_continuous() or _is_bounded(each):
                    self.column(each)  # an unbounded integer that nothing uses would be refused

    def _walk(self, block: Any, switches: list[Switch]) -> None:
        self.blocks.append((block, switches))
        self._walked.add(id(block))
        for component in block.component_objects(active=True, descend_into=False):
            kind = component.ctype.__name__
            if kind == "Suffix" and component.local_name == "sosno" and len(component):
                kind = "Suffix that declares SOS sets"
            if kind not in (*_READ, *_HARMLESS, "Disjunct", "BuildAction", "BuildCheck", "Port"):
                self.found.refusals.add(refusal(f"component '{component.name}'", f"a {kind}"))
            for each in component.values() if kind in ("Block", "Disjunct") else ():
                if each.active:
                    own = [Switch(self.column(each.binary_indicator_var), 1)] if kind == "Disjunct" else []
                    self._walk(each, switches + own)

    def _walk_stored_disjuncts(self, block: Any, switches: list[Switch]) -> None:
        """An active disjunction brings its disjuncts along, also from a block that is not active."""
        from pyomo.gdp import Disjunction

        for each in (each for choice in _own(block, Disjunction) for each in choice.disjuncts):
            switch = each.binary_indicator_var
            if each.active and id(each) not in self._walked:
                self._walk(each, [*switches, Switch(self.column(switch), 1)])
            elif not each.active and not (switch.fixed and not switch.value):
                why = "is deactivated, but its indicator_var is not fixed to False"
                self.found.refusals.add(RefusalError(f"disjunct '{each.name}'", why))

    def column(self, given: Any) -> int:
        member = _binary(given)
        if id(member) not in self._columns:
            domain: tuple[float | None, float | None, bool] = 0, 1, True
            with self.found.refusals:
                domain = _domain(member)
            self._columns[id(member)] = self.found.add_variable(member.name, *domain)
            self.variables.append(member)
        j = self._columns[id(member)]
        if given is not member and given.fixed and id(given) not in self._fixed:
            self._fixed.add(id(given))
            with self.found.refusals:
                truth = _domain(given)[0] or 0
                if not (member.fixed and member.value == truth):
                    self.found.add_constraint(f"{given.name} is fixed", Polynomial(variable(j)), truth, truth)
        return j

    def add_constraints(self, block: Any, switches: list[Switch]) -> None:
        from pyomo.core import Constraint, LogicalConstraint, SOSConstraint
        from pyomo.gdp import Disjunction

        add, refusals = self.found.add_constraint, self.found.refusals
        for row in _own(block, Constraint):
            with refusals:
                self._add_row(row, switches)
        for choice in _own(block, Disjunction):
            chosen = summed((self.column(each.binary_indicator_var), 1) for each in choice.disjuncts)
            add(choice.name, Polynomial(chosen), 1, 1 if choice.xor else math.inf, switches)
            for column, _ in switches:  # Pyomo's rule for a disjunction within a disjunct that is not chosen
                add(choice.name, Polynomial(chosen), -math.inf, 0, [Switch(column, 0)])
        for statement in _own(block, LogicalConstraint):
            with refusals:
                for total, *limits in logical_rows(statement.expr, self.column, statement.name):
                    add(statement.name, Polynomial(total), limits[0], limits[1], switches)
        for members in _own(block, SOSConstraint):
            if members.level > 2 or switches:
                what = "an SOS set in a disjunct" if switches else f"an SOS{members.level} set"
                refusals.add(refusal(f"constraint '{members.name}'", what))
            items = list(members.get_items())
            columns = [self.column(each) for each, _ in items]
            self.found.logic.add_set(members.name, members.level, columns, [weight for _, weight in items])

    def _add_row(self, row: Any, switches: list[Switch]) -> None:
        """A side that has variables gets a row of its own."""
        name = row.name  # Pyomo builds it anew each time
        place, limits = f"constraint '{name}'", [-math.inf, math.inf]
        try:
            lower, body, upper = row.to_bounded_expression()
        except ValueError:
            lower, body, upper = row.expr.args
        value, sides = self.expression(body, place), (lower, upper)
        for i, side in (
            (i, self.expression(each, place)) for i, each in enumerate(sides) if each is not None
        ):
            if side.linear.terms or side.products or side.absolutes:
                excess = Polynomial.sum([value, side.scaled(-1)]).scaled(1 if i else -1)
                self.found.add_constraint(name, excess, -math.inf, 0, switches)
            else:
                limits[i] = side.linear.constant
        self.found.add_constraint(name, value, limits[0], limits[1], switches)

    def expression(self, given: Any, place: str) -> Polynomial:
        from pyomo.core.expr import native_numeric_types
        from pyomo.repn import generate_standard_repn

        if type(given) in native_numeric_types:
            return constant(given)
        if not (hasattr(given, "is_numeric_type") and given.is_numeric_type()):
            raise RefusalError(place, f"is not a linear expression, but a {type(given).__name__}")
        try:
            form = generate_standard_repn(given)
        except (ValueError, TypeError) as error:
            raise RefusalError(f"{place} cannot be evaluated: {error};", "give it values") from None
        columns: list[Any] = list(map(self._columns.get, map(id, form.linear_vars)))
        if None in columns:
            columns = list(map(self.column, form.linear_vars))
        products = [
            Product(float(a), self.column(first), self.column(second))
            for a, (first, second) in zip(form.quadratic_coefs, form.quadratic_vars, strict=True)
        ]
        value = Polynomial(affine(columns, form.linear_coefs, form.constant), products)
        try:
            return (
                value
                if form.nonlinear_expr is None
                else Polynomial.sum([value, self._nonlinear(form.nonlinear_expr)])
            )
        except ValueError:
            raise not_linear(place) from None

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


def _is_bounded(member: Any) -> bool:
    return member.lower is not None and member.upper is not None


def _domain(member: Any) -> tuple[float | None, float | None, bool]:
    if member.fixed and member.value is None:
        raise RefusalError(f"variable '{member.name}'", "is fixed, but has no value")
    if member.fixed:
        value = float(member.value)
        return value, value, value % 1 == 0 and (member.is_logical_type() or member.is_integer())
    if member.is_logical_type():
        return 0, 1, True
    if not (member.is_integer() or member.is_continuous()):
        raise RefusalError(
            f"variable '{member.name}' has the domain {member.domain};", "use integers or reals"
        )
    try:
        lower, upper = member.bounds
    except ValueError as error:
        raise RefusalError(
            f"a bound of '{member.name}' cannot be evaluated: {error};", "give it a value"
        ) from None
    return lower, upper, member.is_integer()
