"""Take a model from OR-Tools' CP-SAT."""

from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from functools import partial
from numbers import Real
from typing import Any

from mobb.adapters.collector import Collector, constant, named_objectives, require_model, summed
from mobb.adapters.or_tools.cp_sat_rows import add_variables, problem_in_rows
from mobb.adapters.or_tools.cp_sat_rules import COUNTS, kind_of, native_model
from mobb.core.clock import no_collection
from mobb.core.errors import ModelError
from mobb.problem.handles import Handles
from mobb.problem.logic.forms import Polynomial
from mobb.problem.native.proto import Proto
from mobb.problem.native_problem import native_problem
from mobb.problem.problem import Problem


@no_collection()
def from_cpsat(
    model: Any,
    objectives: Sequence[Any] | Mapping[str, Any],
    sense: str | Sequence[str] | None = None,
    *,
    objective_names: Sequence[str] | None = None,
) -> Problem:
    """The variables and constraints of a `cp_model.CpModel`, with linear expressions as objectives.

    Every kind of constraint is taken, and CP-SAT gets each as it is, with your hints and decision strategies.
    The model is only read, and its own objective is ignored. Its assumptions count as constraints.

    Args:
        objectives: a list of expressions, or a dict that names them.
        sense: "min" or "max", or one of those per objective. By default it is the model's.
    """
    library = require_model(model, "ortools.sat.python.cp_model", "CpModel")
    proto, named = model.proto, named_objectives(objectives, library.LinearExpr, objective_names)
    goals = [(name, _objective(library, proto, goal, f"objective {name!r}")) for name, goal in named]
    maximises = (proto.has_objective() and proto.objective.scaling_factor < 0) or (
        proto.has_floating_point_objective() and proto.floating_point_objective.maximize
    )
    own, sense = Proto(Proto(proto).copy()), ("max" if maximises else "min") if sense is None else sense
    in_rows = partial(problem_in_rows, own, goals, sense)
    problem = in_rows() if _is_plain(proto) else _kept_native(own, goals, sense, in_rows)
    variables = [model.get_int_var_from_proto_index(j) for j in range(len(proto.variables))]
    problem._handles = Handles(proto, variables, _key)
    return problem


def _key(variable: Any) -> tuple[type, int, int]:
    """An interval has an index too."""
    return type(variable), id(variable.model_proto), variable.index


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


def _is_plain(proto: Any) -> bool:
    """Whether linear rows say all that the model does."""

    def is_a_row(constraint: Any) -> bool:
        kind = kind_of(constraint)
        is_linear = len(constraint.linear.domain) <= 2 if kind == "linear" else kind in (*COUNTS, "bool_and")
        return is_linear and not len(constraint.enforcement_literal)

    return (
        not (proto.has_solution_hint() or len(proto.search_strategy))
        and all(len(each.domain) <= 2 for each in proto.variables)
        and all(map(is_a_row, proto.constraints))
    )


def _kept_native(
    proto: Proto, goals: list[tuple[str, Polynomial]], sense: Any, in_rows: Callable[[], Problem]
) -> Problem:
    """Some models that CP-SAT does not take, as with an infinite domain, can still be made linear."""
    from ortools.sat.python.cp_model_helper import CpSatHelper

    found = Collector()
    add_variables(found, proto.value)
    for name, goal in goals:
        found.add_objective(name, goal)
    given = found.statement(sense)
    try:
        if fault := CpSatHelper.validate_model(proto.value):
            raise ModelError(f"CP-SAT does not take this model: {fault[:300]}")
        return native_problem(given, native_model(proto, given.variable_names), in_rows)
    except ModelError:
        with suppress(ModelError):
            return in_rows()
        raise
