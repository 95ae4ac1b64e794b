"""Take a model from DOcplex. Nothing is solved there, so CPLEX need not be installed."""

import math
from collections.abc import Mapping, Sequence
from numbers import Real
from typing import Any

from mobb.adapters.collector import Collector, constant, named_objectives, require_model, summed
from mobb.adapters.refusals import refusal, unknown
from mobb.core.clock import no_collection
from mobb.core.errors import ModelError
from mobb.problem.handles import Handles
from mobb.problem.logic.forms import Curve, Extreme, Polynomial, Product, Switch, variable
from mobb.problem.problem import Problem
from mobb.problem.ranking.own_ranking import Rank, note_own_ranking

_SIDES = {"LE": (-math.inf, 0.0), "GE": (0.0, math.inf), "EQ": (0.0, 0.0)}
_FUNCTIONS = ("AbsExpr", "MinimumExpr", "MaximumExpr")
_COUNTED = (  # DOcplex counts each kind that a model holds. These are read, refused or only about others.
    "variables binary_variables integer_variables continuous_variables semicontinuous_variables "
    "semiinteger_variables generated_variables user_variables constraints user_constraints "
    "linear_constraints range_constraints quadratic_constraints indicator_constraints "
    "equivalence_constraints pwl_constraints lazy_constraints user_cut_constraints sos sos1 sos2 nonzeros "
    "kpis mip_starts multi_objective_exprs progress_listeners errors warnings"
)


@no_collection()
def from_docplex(
    model: Any,
    objectives: Sequence[Any] | Mapping[str, Any] | None = None,
    sense: str | Sequence[str] | None = None,
    *,
    objective_names: Sequence[str] | None = None,
) -> Problem:
    """The variables and constraints of a `docplex.mp.model.Model`, with lazy constraints but without cuts.

    Args:
        objectives: a list of expressions, or a dict that names them. By default they are the model's own,
            from `set_multi_objective`: each stands alone, and a negative weight reverses its sense.
        sense: "min" or "max", or one of those per objective. By default it is the model's.
    """
    require_model(model, "docplex.mp.model", "Model")
    from docplex.mp.operand import Operand

    maximises: Any = model.objective_sense.is_maximize()
    senses: Any = "max" if maximises else "min"
    if objectives is None:
        own = list(model.iter_multi_objective_tuples()) if model.has_multi_objective() else []
        if len(own) < 2:
            raise ModelError(
                "the model has under two objectives; use set_multi_objective, or pass objectives="
            )
        objectives = [each[0] for each in own]
        objective_names = objective_names or [each[-1] or f"f{k + 1}" for k, each in enumerate(own)]
        senses = ["max" if maximises != (each[2] < 0) else "min" for each in own]
        note_own_ranking([Rank(name, *each[1:5]) for name, each in zip(objective_names, own, strict=False)])
    goals = named_objectives(objectives, Operand, objective_names)
    for _, goal in goals:  # a function such as abs() adds its variables only when it is first used
        list(goal.iter_terms() if isinstance(goal, Operand) and hasattr(goal, "iter_terms") else ())
    reader = _Reader(model)
    for name, goal in goals:
        if not isinstance(goal, Operand | Real) or hasattr(goal, "right_expr"):
            raise ModelError(f"objective {name!r} is not a linear expression, but a {type(goal).__name__}")
        reader.found.add_objective(name, reader.expression(goal, f"objective {name!r}"))
    reader.add_everything()
    problem = reader.found.problem(senses if sense is None else sense)
    problem._handles = _Handles(model, reader.variables)
    return problem


def _function_behind(part: Any) -> Any:
    """The abs, min or max for which DOcplex made this part, if it did."""
    origin = part.origin if part.is_generated() else None
    origin = origin[0] if isinstance(origin, tuple) else origin
    return origin if type(origin).__name__ in _FUNCTIONS else None


class _Reader:
    def __init__(self, model: Any) -> None:
        self._model, self.found, self.variables = model, Collector(), list(model.iter_variables())
        self._columns = {id(each): j for j, each in enumerate(self.variables)}
        for j, each in enumerate(self.variables):
            name, kind = each.name or each.lp_name, each.cplex_typecode
            if kind not in ("C", "B", "I", "S", "N"):
                self.found.refusals.add(refusal(f"variable '{name}'", f"of the type {kind!r}"))
            self.found.add_variable(name, each.lb, each.ub, kind in "BIN")
            self.found.logic.semi_continuous += [j] * (kind in "SN")

    def expression(self, given: Any, place: str) -> Polynomial:
        if isinstance(given, Real):
            return constant(float(given))
        triplets = given.iter_quad_triplets() if given.is_quad_expr() else ()
        products = [Product(a, self._column(x, place), self._column(y, place)) for x, y, a in triplets]
        terms = ((self._column(each, place), a) for each, a in given.iter_terms())
        return Polynomial(summed(terms, given.get_constant()), products)

    def add_everything(self) -> None:
        model, found = self._model, self.found
        for i, each in enumerate([*model.iter_constraints(), *model.iter_lazy_constraints()]):
            with found.refusals:
                self._add_constraint(each.name or f"c{i + 1}", each)
        for i, each in enumerate(model.iter_sos()):
            if _function_behind(each) is None:
                members = [self._column(member, "a set") for member in each.iter_variables()]
                found.logic.add_set(each.name or f"s{i + 1}", each.sos_type.value, members, each.weights)
        for function in {
            id(own): own for each in self.variables if (own := _function_behind(each)) is not None
        }.values():
            self._add_function(function)
        for name in (name for name in dir(model) if name.startswith("number_of_")):
            if name.removeprefix("number_of_") not in _COUNTED.split() and getattr(model, name):
                found.refusals.add(unknown("DOcplex", name))

    def _add_constraint(self, name: str, constraint: Any) -> None:
        kind, place = type(constraint).__name__, f"constraint '{name}'"
        if kind in ("LinearConstraint", "NotEqualConstraint", "QuadraticConstraint"):
            self.found.add_constraint(name, *self._row(constraint, place))
        elif kind == "RangeConstraint":
            self.found.add_constraint(
                name, self.expression(constraint.expr, place), constraint.lb, constraint.ub
            )
        elif kind in ("IndicatorConstraint", "IfThenConstraint", "EquivalenceConstraint"):
            if _function_behind(constraint) is None:
                self._add_switched(name, constraint, kind == "EquivalenceConstraint")
        elif kind == "PwlConstraint":
            curve = constraint.pwl_func.pwl_def_as_breaks
            ends = self._column(constraint.expr, place), self._column(constraint.y, place)
            points = [(float(x), float(y)) for x, y in constraint.pwl_func.iter_breaksxy()]
            self.found.logic.curves.append(
                Curve(name, *ends, points, (curve.preslope, curve.postslope), True)
            )
        else:
            raise refusal(place, f"of the kind {kind}")

    def _add_switched(self, name: str, constraint: Any, both_ways: bool) -> None:
        """DOcplex takes an equivalence only of whole numbers, so its opposite is a whole step away."""
        place = f"constraint '{name}'"
        value, lower, upper = self._row(constraint.linear_constraint, place)
        j, on = self._column(constraint.binary_var, place), int(constraint.active_value)
        self.found.add_constraint(name, value, lower, upper, [Switch(j, on)])
        if both_ways and not constraint.linear_constraint.is_discrete():
            raise refusal(place, "an equivalence of a row that is not whole")
        if both_ways:
            opposite = value.absolute() if lower == upper else value if upper == 0 else value.scaled(-1)
            self.found.add_constraint(name, opposite, 1, math.inf, [Switch(j, 1 - on)])

    def _add_function(self, function: Any) -> None:
        """DOcplex's own form of it has no bounds for a big M."""
        kind, name = type(function).__name__, str(function)
        given = [function.argument_expr] if kind == "AbsExpr" else function.iter_exprs()
        operands = [self.expression(each, name).linear for each in given]
        operands += [operands[0].negated()] * (kind == "AbsExpr")
        result = variable(self._column(function.functional_var, name))
        self.found.logic.extremes.append(Extreme(name, kind != "MinimumExpr", result, operands))

    def _row(self, constraint: Any, place: str) -> tuple[Polynomial, float, float]:
        left, right = (self.expression(each, place) for each in (constraint.left_expr, constraint.right_expr))
        return Polynomial.sum([left, right.scaled(-1)]), *_SIDES[constraint.sense.name]

    def _column(self, member: Any, place: str) -> int:
        if id(member) not in self._columns:
            raise ModelError(f"{place} has the variable '{member}', which is not one of this model's")
        return self._columns[id(member)]


class _Handles(Handles):
    def load(self, values: Sequence[float]) -> None:
        """DOcplex has no public way to give a model its solution."""
        self._model._set_solution(self._model.new_solution(dict(zip(self._variables, values, strict=True))))
