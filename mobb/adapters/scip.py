"""Take a model from PySCIPOpt."""

from collections import Counter
from collections.abc import Mapping, Sequence
from numbers import Real
from typing import Any

import numpy as np
import pyscipopt
from scipy import sparse

from mobb.core.errors import ModelError
from mobb.problem.problem import Problem, distinct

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
        ModelError: naming any constraint or objective that is not linear, and any plug-in that adds to
            the model as it is solved.
    """
    if not isinstance(model, pyscipopt.Model):
        raise TypeError(f"expected a pyscipopt.Model, not {type(model).__name__}")
    _refuse_hidden_parts(model)
    if isinstance(objectives, Mapping):
        objective_names, objectives = objective_names or list(objectives), list(objectives.values())
    objectives = [objectives] if isinstance(objectives, pyscipopt.Expr) else list(objectives)
    # SCIP sorts variables by type; the order of creation is the one that the user knows.
    variables = sorted(model.getVars(transformed=False), key=lambda variable: variable.getIndex())
    columns = {variable.ptr(): j for j, variable in enumerate(variables)}

    names = Counter(variable.name for variable in variables)
    negations = {f"{each.name}_neg": each for each in variables if names[each.name] == 1 and each.isBinary()}

    def column(variable: Any, place: str) -> int:
        if variable.ptr() not in columns:
            raise ModelError(f"{place} has the variable '{variable.name}', which is not one of this model's")
        return columns[variable.ptr()]

    costs, offsets = np.zeros((len(objectives), len(variables))), np.zeros(len(objectives))
    for k, objective in enumerate(objectives):
        place = (
            f"objective {repr(objective_names[k]) if objective_names and k < len(objective_names) else k + 1}"
        )
        if isinstance(objective, Real):
            offsets[k] = objective
            continue
        if not isinstance(objective, pyscipopt.Expr):
            raise ModelError(f"{place} is not a linear expression, but a {type(objective).__name__}")
        for term, coefficient in objective.terms.items():
            if len(term) == 0:
                offsets[k] += coefficient
            elif len(term) == 1:
                costs[k, column(term[0], place)] += coefficient
            elif coefficient:
                product = " * ".join(variable.name for variable in term.vartuple)
                raise ModelError(f"{place} is not linear: it has the term {product}; reformulate it")

    constraints = model.getConss(transformed=False)
    rows: list[int] = []
    entries: list[int] = []
    values: list[float] = []
    constants = np.zeros(len(constraints))
    for i, constraint in enumerate(constraints):
        place, kind = f"constraint '{constraint.name}'", constraint.getConshdlrName()
        if kind not in _LINEAR:
            raise ModelError(f"{place} is not linear (SCIP's type: {kind}); reformulate it as linear rows")
        if constraint.isModifiable():
            raise ModelError(f"{place} is modifiable, so a pricer may add to it; list all its variables")
        members = model.getConsVars(constraint) or []
        for variable, value in zip(members, model.getConsVals(constraint) if members else [], strict=True):
            # SCIP's readers make ~x a variable of its own, which only its name ties to x.
            if variable.getStatus() == "NEGATED":
                if variable.name not in negations:
                    raise ModelError(f"{place} has the negated variable '{variable.name}'; write it as 1 - x")
                variable, value, constants[i] = negations[variable.name], -value, constants[i] + value
            rows.append(i)
            entries.append(column(variable, place))
            values.append(value)
    sides = np.array([(model.getLhs(each), model.getRhs(each)) for each in constraints]).reshape(-1, 2)
    sides = np.where(np.abs(sides) < model.infinity(), sides - constants[:, None], np.copysign(np.inf, sides))
    matrix = sparse.csr_array(
        (values, (rows, entries)), shape=(len(constraints), len(variables)), dtype=float
    )

    problem = Problem(
        costs,
        [(matrix, sides[:, 0], sides[:, 1])],
        sense,
        (
            [variable.getLbOriginal() for variable in variables],
            [variable.getUbOriginal() for variable in variables],
        ),
        offsets=offsets,
        variable_names=distinct(variable.name for variable in variables),
        objective_names=objective_names,
        constraint_names=[constraint.name for constraint in constraints],
        integrality=[variable.vtype() != "CONTINUOUS" for variable in variables],
    )
    problem._scip_columns = {variable.ptr(): (variable.name, j) for j, variable in enumerate(variables)}
    return problem


def _refuse_hidden_parts(model: Any) -> None:
    """PySCIPOpt cannot list plug-ins, but each one brings parameters that a new model lacks."""
    for key in sorted(model.getParams().keys() - pyscipopt.Model().getParams().keys()):
        kind, _, rest = key.partition("/")
        if kind in _HIDDEN and "/" in rest:
            raise ModelError(
                f"the model has the {_HIDDEN[kind]} '{rest.partition('/')[0]}', whose effect mobb cannot "
                "see; state it as linear rows"
            )
