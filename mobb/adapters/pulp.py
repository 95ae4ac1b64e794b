"""Take a model from PuLP 3, which keeps it in Python objects, or from PuLP 4, which has a core in Rust."""

import math
from collections.abc import Hashable, Iterator, Mapping, Sequence
from numbers import Real
from typing import Any

from mobb.adapters.collector import Collector, affine, named_objectives, require_model
from mobb.adapters.refusals import refusal, unknown
from mobb.core.clock import no_collection
from mobb.core.errors import ModelError, alert
from mobb.problem.handles import Handles
from mobb.problem.logic.forms import Polynomial
from mobb.problem.problem import Problem

_SIDES = {-1: (-math.inf, 0), 0: (0, 0), 1: (0, math.inf)}  # by a row's sense
_READ = "objective constraints sense sos1 sos2 variables variable_ids model num_constraints num_variables"
_HARMLESS = (
    "name status sol_status noOverlap solver solverModel modifiedVariables modifiedConstraints resolveOK "
    "dummyVar solutionTime solutionCpuTime lastUnused list_constraints list_variables list_variables_by_ids"
)


@no_collection()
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
    pulp, found = require_model(model, "pulp", "LpProblem"), Collector()
    goals = list(_goals(pulp, objectives, objective_names))
    rows = list(model.constraints() if callable(model.constraints) else model.constraints.values())
    sets = list(_sets(model))
    variables = _variables(
        model, rows, [[each for each, _ in members] for _, _, members in sets], [goal for _, goal in goals]
    )
    columns = {
        _identity(each): found.add_variable(each.name, each.lowBound, each.upBound, each.cat == "Integer")
        for each in variables
    }
    _check_categories(variables)
    for name in _unknown_parts(pulp, model):
        found.refusals.add(unknown("PuLP", name))

    by_address = {id(each): j for j, each in enumerate(variables)}  # PuLP 3 has one object for each

    def linear(value: Any) -> Polynomial:
        items = list(value.items())
        own: list[Any] = [by_address.get(id(each)) for each, _ in items]
        if None in own:
            items = [(each, a) for each, a in items if each.name != "__dummy"]
            own = [columns[_identity(each)] for each, _ in items]
        return Polynomial(affine(own, [a for _, a in items], value.constant))

    for name, goal in goals:
        found.add_objective(name, linear(goal))
    unnamed = iter(range(1, len(rows) + 1))
    for row in rows:
        name = row.name or f"_C{next(unnamed)}"
        if row.sense in _SIDES:
            found.add_constraint(name, linear(row), *_SIDES[row.sense])
        else:
            found.refusals.add(refusal(f"constraint '{name}'", f"of the sense {row.sense!r}"))
    for level, name, members in sets:
        if level > 2:
            found.refusals.add(refusal(f"set {name!r}", f"an SOS{level} set"))
        found.logic.add_set(
            str(name), level, [columns[_identity(each)] for each, _ in members], [w for _, w in members]
        )
    own_sense = "max" if model.sense == pulp.LpMaximize else "min"
    problem = found.problem(own_sense if sense is None else sense)
    problem._handles = Handles(model, variables, _identity, _write)
    return problem


def _goals(pulp: Any, objectives: Any, names: Sequence[str] | None) -> Iterator[tuple[str, Any]]:
    expressions = pulp.LpAffineExpression | pulp.LpVariable
    for name, each in named_objectives(objectives, expressions, names):
        # In PuLP 4, an expression with a sense is a constraint that is not yet added.
        is_row = isinstance(each, pulp.LpConstraint) or getattr(each, "sense", None) is not None
        if is_row or not isinstance(each, expressions | Real):
            kind = "constraint" if is_row else type(each).__name__
            raise ModelError(f"objective {name!r} is not a linear expression, but a {kind}")
        is_named = isinstance(objectives, Mapping) or names is not None
        yield name if is_named else getattr(each, "name", None) or name, pulp.lpSum([each])


def _identity(variable: Any) -> Hashable:
    """PuLP 4 makes a new wrapper for a variable at each access."""
    core = getattr(variable, "_var", None)
    return id(variable) if core is None else (core.model_identity(), core.id())


def _sets(model: Any) -> Iterator[tuple[int, Any, list[Any]]]:
    """Each one's level, name, and members with their weights."""
    if _is_in_rust(model):
        members = {each.id: each for each in model.variables()}
        for i, (level, name, weights) in enumerate(model._model.sos_export()):
            yield level, name or f"sos{i}", [(members[j], weight) for j, weight in weights]
    else:
        for level, sets in enumerate((model.sos1, model.sos2), 1):
            yield from ((level, name, list(weights.items())) for name, weights in sets.items())


def _variables(model: Any, rows: list[Any], sets: list[list[Any]], goals: list[Any]) -> list[Any]:
    """Sorted by name. PuLP 3 knows a variable only once it is used, so an objective may bring new ones."""
    if _is_in_rust(model):
        own = model.variables()
    else:  # `model.variables()` would reorder the model's own list
        used = (each for holder in (*rows, model.objective or {}) for each, _ in holder.items())
        own = [
            *{id(each): each for each in used}.values(),
            *(each for members in sets for each in members),
            *model._variables,
        ]
    met = {_identity(each): each for each in own}
    names = {each.name for each in met.values()}
    for each in (each for goal in goals for each, _ in goal.items() if _identity(each) not in met):
        if _is_in_rust(model) or each.name in names:
            raise ModelError(
                f"an objective has the variable '{each.name}', which is not one of this model's. If the "
                "model is a copy, use the copy's own variables"
            )
        met[_identity(each)] = each
    return sorted((each for each in met.values() if each.name != "__dummy"), key=lambda each: each.name)


def _check_categories(variables: list[Any]) -> None:
    odd = {each.cat: each.name for each in variables if each.cat not in ("Integer", "Continuous")}
    for category, name in odd.items():
        if str(category).lower() != "continuous":
            alert(
                f"variable '{name}' has the category {category!r}, which PuLP and so mobb take as continuous"
            )


def _unknown_parts(pulp: Any, model: Any) -> Iterator[str]:
    """Whatever PuLP gives a new model and this one has filled. The user's own attributes do not count."""
    known, new = {*_READ.split(), *_HARMLESS.split()}, pulp.LpProblem()
    for name, empty in vars(new).items():
        if name.lstrip("_") not in known and repr(getattr(model, name, empty)) != repr(empty):
            yield name
    for name in dir(model._model) if _is_in_rust(model) else ():
        if name.startswith(("num_", "list_", "has_")) and name not in known:
            held = getattr(model._model, name)
            try:
                yield from [name] * bool(held() if callable(held) else held)
            except TypeError:  # it takes arguments, so it looks something up
                continue


def _is_in_rust(model: Any) -> bool:
    return hasattr(getattr(model, "_model", None), "sos_export")


def _write(variable: Any, value: float) -> None:
    variable.varValue = value
