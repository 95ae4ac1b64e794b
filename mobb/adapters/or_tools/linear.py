"""Take a model from OR-Tools' linear solver (pywraplp) or from MathOpt."""

import importlib
from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from numbers import Real
from typing import Any

from mobb.adapters.collector import Collector, constant, named_objectives, summed
from mobb.adapters.refusals import refusal, unknown
from mobb.core.clock import no_collection
from mobb.core.errors import ModelError
from mobb.problem.handles import Handles, wrong_model
from mobb.problem.logic.forms import Polynomial, Product, Switch
from mobb.problem.problem import Problem
from mobb.problem.ranking.own_ranking import Rank, note_own_ranking

_SOLVER_FIELDS = (
    "variable constraint general_constraint maximize objective_offset quadratic_objective name solution_hint "
    "annotation"
)
_MATH_OPT_FIELDS = (
    "name variables objective auxiliary_objectives linear_constraints linear_constraint_matrix "
    "quadratic_constraints indicator_constraints"
)


@no_collection()
def from_ortools(
    model: Any,
    objectives: Sequence[Any] | Mapping[str, Any] | None = None,
    sense: str | Sequence[str] | None = None,
    *,
    objective_names: Sequence[str] | None = None,
) -> Problem:
    """The variables and constraints of a `pywraplp.Solver` or a `mathopt.Model`. The model is only read.

    Args:
        objectives: a list of expressions or objectives, or a dict that names them. For MathOpt they are by
            default the model's own: the primary one, unless it is empty, and the auxiliary ones.
        sense: "min" or "max", or one of those per objective. By default an objective's own, or the model's.
    """
    modules = {kind.__module__ for kind in type(model).__mro__}
    if "ortools.linear_solver.pywraplp" in modules and hasattr(model, "ExportModelToProto"):
        reader: Any = _SolverReader(model)
    elif "ortools.math_opt.python.model" in modules and hasattr(model, "export_model"):
        reader = _MathOptReader(model)
    else:
        raise wrong_model(model, "pywraplp.Solver or a mathopt.Model")
    if objectives is None:
        objectives, own_names = reader.own_objectives()
        objective_names = objective_names or own_names
    is_single = not isinstance(objectives, Mapping) and not hasattr(objectives, "__iter__")
    goals = named_objectives(
        [objectives] if is_single and not isinstance(objectives, Real) else objectives, (), objective_names
    )
    for name, goal in goals:
        value = (
            constant(float(goal)) if isinstance(goal, Real) else reader.objective(goal, f"objective {name!r}")
        )
        reader.found.add_objective(name, value)
    senses = ["max" if reader.maximises(goal) else "min" for _, goal in goals]
    problem = reader.found.problem(senses if sense is None else sense)
    problem._handles = reader.handles
    return problem


def _other_fields(proto: Any, known: str) -> Iterator[str]:
    return (field.name for field, _ in proto.ListFields() if field.name not in known.split())


def _column(handles: Handles, member: Any, name: str, place: str) -> int:
    if (j := handles.column(member)) is None:
        raise ModelError(f"{place} has the variable '{name}', which is not one of this model's")
    return j


def _address(member: Any) -> int:
    """pywraplp makes a new wrapper for a variable at each access."""
    return int(member.this)


class _SolverHandles(Handles):
    def load(self, values: Sequence[float]) -> None:
        library = importlib.import_module("ortools.linear_solver.linear_solver_pb2")
        response = library.MPSolutionResponse(status=library.MPSOLVER_FEASIBLE, variable_value=values)
        if not self._model.LoadSolutionFromProto(response):
            raise ModelError("the solver no longer takes this solution, since its variables have changed")


class _SolverReader:
    def __init__(self, model: Any) -> None:
        self._proto = proto = importlib.import_module(
            "ortools.linear_solver.linear_solver_pb2"
        ).MPModelProto()
        model.ExportModelToProto(proto)
        self.found, self.handles = Collector(), _SolverHandles(model, model.variables(), _address)
        self._model = model
        for j, each in enumerate(proto.variable):
            self.found.add_variable(each.name or f"x{j}", each.lower_bound, each.upper_bound, each.is_integer)
        for i, each in enumerate(proto.constraint):
            self._add_row(each.name or f"c{i}", each)
        for i, each in enumerate(proto.general_constraint):
            name, kind, body = (
                each.name or f"general {i}",
                each.WhichOneof("general_constraint"),
                each.indicator_constraint,
            )
            if kind == "indicator_constraint":
                self._add_row(name, body.constraint, Switch(body.var_index, body.var_value))
            else:
                self.found.refusals.add(refusal(f"constraint '{name}'", f"of the kind {kind}"))
        for name in _other_fields(proto, _SOLVER_FIELDS):
            self.found.refusals.add(unknown("pywraplp", name))

    def own_objectives(self) -> None:
        raise ModelError(
            "a pywraplp.Solver holds only one objective; pass objectives=, a list of expressions"
        )

    def maximises(self, _: Any) -> bool:
        return bool(self._proto.maximize)

    def objective(self, goal: Any, place: str) -> Polynomial:
        if type(goal).__name__ == "Objective" and _address(goal) == _address(self._model.Objective()):
            costs = (each.objective_coefficient for each in self._proto.variable)
            return Polynomial(summed(enumerate(costs), self._proto.objective_offset))
        if not (hasattr(goal, "GetCoeffs") and hasattr(goal, "__rmul__")):
            raise ModelError(f"{place} is not a linear expression of this model, but a {type(goal).__name__}")
        terms, offset = list[tuple[int, float]](), 0.0
        for each, value in (goal + 0).GetCoeffs().items():
            if hasattr(each, "this"):
                terms.append((_column(self.handles, each, each.name(), place), value))
            else:
                offset += value
        return Polynomial(summed(terms, offset))

    def _add_row(self, name: str, row: Any, *switches: Switch) -> None:
        value = Polynomial(summed(zip(row.var_index, row.coefficient, strict=True)))
        self.found.add_constraint(name, value, row.lower_bound, row.upper_bound, switches)


def _identity(member: Any) -> tuple[type, int, int]:
    """A constraint has an id too."""
    return type(member), id(member.elemental), member.id


class _MathOptReader:
    def __init__(self, model: Any) -> None:
        self._model, proto, self.found = model, model.export_model(), Collector()
        own, rows, entries = proto.variables, proto.linear_constraints, proto.linear_constraint_matrix
        self.handles = Handles(model, [*map(model.get_variable, own.ids)], _identity)
        names = list(own.names) or [""] * len(own.ids)
        listed = zip(own.ids, names, own.lower_bounds, own.upper_bounds, own.integers, strict=True)
        self._columns = {
            key: self.found.add_variable(name or f"x{key}", *rest) for key, name, *rest in listed
        }
        terms = defaultdict[int, list[tuple[int, float]]](list)
        for row, key, value in zip(entries.row_ids, entries.column_ids, entries.coefficients, strict=True):
            terms[row].append((self._columns[key], value))
        names = list(rows.names) or [""] * len(rows.ids)
        for row, name, *sides in zip(rows.ids, names, rows.lower_bounds, rows.upper_bounds, strict=True):
            self.found.add_constraint(name or f"c{row}", Polynomial(summed(terms[row])), *sides)
        self._add_logic(proto)

    def own_objectives(self) -> tuple[list[Any], list[str]]:
        primary = self._model.objective
        is_used = any(True for _ in (*primary.linear_terms(), *primary.quadratic_terms()))
        own = [*[primary] * is_used, *sorted(self._model.auxiliary_objectives(), key=lambda each: each.id)]
        if len(own) < 2:
            raise ModelError(
                "the model has under two objectives; use add_auxiliary_objective, or pass objectives="
            )
        names = [each.name or f"f{k + 1}" for k, each in enumerate(own)]
        note_own_ranking([Rank(name, -each.priority) for name, each in zip(names, own, strict=True)])
        return own, names

    def maximises(self, goal: Any) -> bool:
        return bool(getattr(goal, "is_maximize", self._model.objective.is_maximize))

    def objective(self, goal: Any, place: str) -> Polynomial:
        from ortools.math_opt.python import mathopt

        goal = goal.as_quadratic_expression() if isinstance(goal, mathopt.Objective) else goal
        if not isinstance(goal, mathopt.LinearBase | mathopt.QuadraticBase):
            raise ModelError(f"{place} is not a linear expression, but a {type(goal).__name__}")

        def column(member: Any) -> int:
            return _column(self.handles, member, member.name, place)

        flat = mathopt.as_flat_quadratic_expression(goal)
        products = [
            Product(a, column(key.first_var), column(key.second_var))
            for key, a in flat.quadratic_terms.items()
        ]
        return Polynomial(
            summed(((column(each), a) for each, a in flat.linear_terms.items()), flat.offset), products
        )

    def _add_logic(self, proto: Any) -> None:
        found, place = self.found, self._columns
        for key, row in sorted(proto.quadratic_constraints.items()):
            own = row.quadratic_terms
            triplets = zip(own.coefficients, own.row_ids, own.column_ids, strict=True)
            value = Polynomial(
                self._linear(row.linear_terms), [Product(a, place[i], place[j]) for a, i, j in triplets]
            )
            found.add_constraint(row.name or f"quadratic {key}", value, row.lower_bound, row.upper_bound)
        for key, row in sorted(proto.indicator_constraints.items()):
            if row.HasField("indicator_id"):  # as for MathOpt, one with no switch counts for nothing
                switch = Switch(place[row.indicator_id], int(not row.activate_on_zero))
                value = Polynomial(self._linear(row.expression))
                found.add_constraint(
                    row.name or f"indicator {key}", value, row.lower_bound, row.upper_bound, [switch]
                )
        for name in _other_fields(proto, _MATH_OPT_FIELDS):
            found.refusals.add(unknown("MathOpt", name))

    def _linear(self, vector: Any) -> Any:
        return summed(
            (self._columns[key], value) for key, value in zip(vector.ids, vector.values, strict=True)
        )
