"""The value of a modelling tool's own expression. Each function reads variables through `value_of`."""

import math
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

Reader = Callable[[Any], Any]


class Interval(NamedTuple):
    """Where an interval of CP-SAT lies."""

    start: int
    size: int
    end: int


def evaluated(given: Any, value_of: Reader) -> Any:
    """NotImplemented for whatever is no expression, such as a variable or a container."""
    tools = (kind.__module__.partition(".")[0] for kind in type(given).__mro__)
    evaluate = next((_TOOLS[tool] for tool in tools if tool in _TOOLS), None)
    return NotImplemented if evaluate is None else evaluate(given, value_of)


def _in_ortools(given: Any, value_of: Reader) -> Any:
    module = type(given).__module__
    if module.startswith("ortools.math_opt"):
        return _in_math_opt(given, value_of)
    if module.endswith("natural_api") and hasattr(given, "GetCoeffs"):
        return sum(
            a * (value_of(each) if hasattr(each, "this") else 1) for each, a in given.GetCoeffs().items()
        )
    return _in_cp_sat(given, value_of) if module.startswith("ortools.sat") else NotImplemented


def _in_cp_sat(given: Any, value_of: Reader) -> Any:
    from ortools.sat.python import cp_model_helper as library

    if isinstance(given, library.IntervalVar):
        parts = given.start_expr(), given.size_expr(), given.end_expr()
        if not all(map(value_of, given.presence_literals())):
            return None
        return Interval(*(each if isinstance(each, int) else value_of(each) for each in parts))
    if not isinstance(given, library.LinearExpr) or isinstance(given, library.IntVar):
        return NotImplemented
    flat = (library.FlatIntExpr if given.is_integer() else library.FlatFloatExpr)(given)
    return flat.offset + sum(a * value_of(each) for each, a in zip(flat.vars, flat.coeffs, strict=True))


def _in_math_opt(given: Any, value_of: Reader) -> Any:
    from ortools.math_opt.python import mathopt

    given = given.as_quadratic_expression() if isinstance(given, mathopt.Objective) else given
    if not isinstance(given, mathopt.LinearBase | mathopt.QuadraticBase) or isinstance(
        given, mathopt.Variable
    ):
        return NotImplemented
    flat = mathopt.as_flat_quadratic_expression(given)
    products = (
        a * value_of(key.first_var) * value_of(key.second_var) for key, a in flat.quadratic_terms.items()
    )
    return flat.offset + sum(a * value_of(each) for each, a in flat.linear_terms.items()) + sum(products)


def _in_pyomo(given: Any, value_of: Reader) -> Any:
    from pyomo.core import value
    from pyomo.core.expr import identify_variables, replace_expressions

    is_scalar = hasattr(given, "is_numeric_type") and not given.is_indexed()
    if not is_scalar or not given.is_numeric_type() or given.is_variable_type():
        return NotImplemented
    expression = given.expr if given.is_named_expression_type() else given
    values = {id(each): value_of(each) for each in identify_variables(expression, include_fixed=True)}
    return value(replace_expressions(expression, values))


def _in_pulp(given: Any, value_of: Reader) -> Any:
    if type(given).__name__ != "LpAffineExpression" or getattr(given, "sense", None) is not None:
        return NotImplemented
    return given.constant + sum(a * value_of(each) for each, a in given.items() if each.name != "__dummy")


def _in_gurobi(given: Any, value_of: Reader) -> Any:
    kind = type(given).__name__
    if kind in ("MLinExpr", "MQuadExpr"):
        values = np.array([value_of(given[at].item()) for at in np.ndindex(given.shape)]).reshape(given.shape)
        return values if values.ndim else values.item()
    if kind == "LinExpr":
        return given.getConstant() + sum(
            given.getCoeff(i) * value_of(given.getVar(i)) for i in range(given.size())
        )
    if kind == "QuadExpr":
        products = (
            given.getCoeff(i) * value_of(given.getVar1(i)) * value_of(given.getVar2(i))
            for i in range(given.size())
        )
        return value_of(given.getLinExpr()) + sum(products)
    return NotImplemented


def _in_scip(given: Any, value_of: Reader) -> Any:
    kind = type(given).__name__
    if kind == "Expr":
        return sum(a * math.prod(map(value_of, term.vartuple)) for term, a in given.terms.items())
    parts = [*map(value_of, getattr(given, "children", None) or ())]
    match kind:
        case "Constant":
            return given.number
        case "VarExpr":
            return parts[0]
        case "SumExpr":
            return given.constant + sum(parts)
        case "ProdExpr":
            return given.constant * math.prod(parts)
        case "PowExpr":
            return parts[0] ** given.expo
        case "AbsExpr":
            return abs(parts[0])
        case "UnaryExpr":
            return getattr(math, "fabs" if given.getOp() == "abs" else given.getOp())(parts[0])
    return NotImplemented


def _in_docplex(given: Any, value_of: Reader) -> Any:
    given = given.as_expression() if hasattr(given, "as_expression") else given  # a KPI
    kind = type(given).__name__
    if kind == "AbsExpr":
        return abs(value_of(given.argument_expr))
    if kind in ("MinimumExpr", "MaximumExpr"):
        return (min if kind == "MinimumExpr" else max)(map(value_of, given.iter_exprs()))
    if kind == "Var" or not hasattr(given, "iter_terms") or hasattr(given, "right_expr"):
        return NotImplemented
    triplets = given.iter_quad_triplets() if given.is_quad_expr() else ()
    products = sum(a * value_of(first) * value_of(second) for first, second, a in triplets)
    return given.get_constant() + sum(a * value_of(each) for each, a in given.iter_terms()) + products


_TOOLS: dict[str, Callable[[Any, Reader], Any]] = {
    "ortools": _in_ortools,
    "pyomo": _in_pyomo,
    "pulp": _in_pulp,
    "gurobipy": _in_gurobi,
    "pyscipopt": _in_scip,
    "docplex": _in_docplex,
}
