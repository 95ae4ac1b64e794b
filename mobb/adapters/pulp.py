"""Take a model from PuLP."""

import math
from collections.abc import Mapping, Sequence
from numbers import Real
from typing import Any

from mobb.adapters.collector import Collector, named_objectives, refusal, require_model, summed
from mobb.core.errors import ModelError
from mobb.problem.handles import Handles
from mobb.problem.logic.forms import OneNonzero, Polynomial
from mobb.problem.problem import Problem


def from_pulp(
    model: Any,
    objectives: Sequence[Any] | Mapping[str, Any],
    sense: str | Sequence[str] | None = None,
    *,
    objective_names: Sequence[str] | None = None,
) -> Problem:
    """The variables and constraints of a `pulp.LpProblem`, with linear expressions as objectives.

    The model is only read. Its own objective counts only if it is among `objectives`.

    Args:
        objectives: a list of expressions, or a dict that names them.
        sense: "min" or "max", or one of those per objective. By default it is the model's.
    """
    pulp = require_model(model, "pulp", "LpProblem")
    goals = []
    for name, each in named_objectives(
        objectives, pulp.LpAffineExpression | pulp.LpVariable, objective_names
    ):
        if isinstance(each, pulp.LpConstraint) or not isinstance(
            each, pulp.LpAffineExpression | pulp.LpVariable | Real
        ):
            raise ModelError(f"objective {name!r} is not a linear expression, but a {type(each).__name__}")
        is_named = isinstance(objectives, Mapping) or objective_names is not None
        goals.append((name if is_named else getattr(each, "name", None) or name, pulp.lpSum([each])))
    for name in model.sos2:
        raise refusal(f"set {name!r}", "an SOS2 set")
    rows = list(model.constraints() if callable(model.constraints) else model.constraints.values())
    # `model.variables()` would reorder the model's own list, and knows nothing of the other objectives.
    holders = [*(goal for _, goal in goals), *rows, *model.sos1.values(), model.objective or {}]
    met = {id(each): each for holder in holders for each, _ in holder.items()}
    met |= {id(each): each for each in getattr(model, "_variables", ())}
    variables = sorted((each for each in met.values() if each.name != "__dummy"), key=lambda each: each.name)
    found = Collector()
    columns = {
        id(each): found.add_variable(each.name, each.lowBound, each.upBound, each.cat != pulp.LpContinuous)
        for each in variables
    }

    def linear(value: Any) -> Polynomial:
        terms = ((columns[id(each)], a) for each, a in value.items() if id(each) in columns)
        return Polynomial(summed(terms, value.constant))

    for name, goal in goals:
        found.add_objective(name, linear(goal))
    unnamed = iter(range(1, len(rows) + 1))
    for row in rows:
        sides = -math.inf if row.sense < 0 else 0, math.inf if row.sense > 0 else 0
        found.add_constraint(row.name or f"_C{next(unnamed)}", linear(row), *sides)
    for name, members in model.sos1.items():
        found.logic.sets.append(OneNonzero(str(name), [columns[id(each)] for each in members]))
    own_sense = "max" if model.sense == pulp.LpMaximize else "min"
    problem = found.problem(own_sense if sense is None else sense)
    problem._handles = Handles(model, variables, write=_write)
    return problem


def _write(variable: Any, value: float) -> None:
    variable.varValue = value
