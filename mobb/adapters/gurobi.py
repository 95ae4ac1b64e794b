"""Take a model from gurobipy. Nothing is solved there, so the size of its licence does not matter."""

import math
from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from numbers import Real
from typing import Any

from mobb.adapters.collector import Collector, affine, constant, named_objectives, require_model, summed
from mobb.adapters.refusals import RefusalError, refusal, unknown
from mobb.core.clock import no_collection
from mobb.core.errors import ModelError
from mobb.problem.handles import Handles
from mobb.problem.logic.forms import Affine, Curve, Extreme, Polynomial, Product, Switch, variable
from mobb.problem.problem import Problem
from mobb.problem.ranking.own_ranking import Rank, note_own_ranking

USER_CUT = -1  # a row's attribute Lazy; such a row is a hint, and no part of the model
_COUNTED = {  # Gurobi counts each kind that a model holds. These are read, refused or only about others.
    *(
        "NumVars",
        "NumIntVars",
        "NumBinVars",
        "NumConstrs",
        "NumQConstrs",
        "NumSOS",
        "NumGenConstrs",
        "NumObj",
    ),
    *("NumNLConstrs", "NumScenarios", "NumPWLObjVars", "NumNZs", "NumQNZs", "NumQCNZs", "NumStart"),
    "NumObjPasses",
}
_VARIABLES, _FUNCTIONS = ("C", "B", "I", "S", "N"), ("INDICATOR", "MAX", "MIN", "ABS", "AND", "OR")


@no_collection()
def from_gurobi(
    model: Any,
    objectives: Sequence[Any] | Mapping[str, Any] | None = None,
    sense: str | Sequence[str] | None = None,
    *,
    objective_names: Sequence[str] | None = None,
) -> Problem:
    """The variables and constraints of a `gurobipy.Model`. Its pending changes are applied first.

    Args:
        objectives: a list of expressions, or a dict that names them. By default they are the model's own,
            from `setObjectiveN`: each stands alone, and a negative weight reverses its sense.
        sense: "min" or "max", or one of those per objective. By default it is the model's.
    """
    library = require_model(model, "gurobipy", "Model")
    model.update()
    reader = _Reader(library, model)
    if objectives is None:
        own = list(reader.own_objectives())
        objectives, objective_names = (
            [each for each, _ in own],
            objective_names or [rank.name for _, rank in own],
        )
        signs = [model.ModelSense * (-1 if rank.weight < 0 else 1) for _, rank in own]
        note_own_ranking(
            [rank._replace(name=name) for name, (_, rank) in zip(objective_names, own, strict=False)]
        )
    else:
        signs = None
    singles = library.Var | library.LinExpr | library.QuadExpr
    goals = named_objectives(objectives, singles, objective_names)
    for name, goal in goals:
        with reader.found.refusals:
            reader.found.add_objective(name, reader.expression(goal, f"objective {name!r}"))
    reader.add_rows()
    reader.add_logic()
    reader.refuse_the_rest()
    senses = ["min" if sign > 0 else "max" for sign in signs or [model.ModelSense] * len(goals)]
    problem = reader.found.problem(senses if sense is None else sense)
    problem._handles = Handles(model, reader.variables, write=_write)
    return problem


def _write(member: Any, value: float) -> None:
    """Only Gurobi itself can set `X`."""
    member.Start = value


def _sides(relation: str, side: float) -> tuple[float, float]:
    return -math.inf if relation == "<" else side, math.inf if relation == ">" else side


class _Reader:
    def __init__(self, library: Any, model: Any) -> None:
        self.library, self.model, self.found = library, model, Collector()
        self.variables = model.getVars()
        listed = (model.getAttr(key, self.variables) for key in ("VarName", "LB", "UB", "VType"))
        for name, lower, upper, kind in zip(*listed, strict=True) if self.variables else ():
            if kind not in _VARIABLES:
                self.found.refusals.add(refusal(f"variable '{name}'", f"of the type {kind!r}"))
            bounds = (max(lower, 0), min(upper, 1)) if kind == "B" else (lower, upper)
            j = self.found.add_variable(name, *bounds, kind in "BIN")
            self.found.logic.semi_continuous += [j] * (kind in "SN")

    def own_objectives(self) -> Iterator[tuple[Any, Rank]]:
        model = self.model
        if model.NumPWLObjVars:
            self.found.refusals.add(refusal("the objective", "piecewise linear"))
        if model.NumObj < 2:
            self.found.refusals.raise_any()
            raise ModelError("the model has under two objectives; use setObjectiveN, or pass objectives=")
        with model.copy() as twin:  # these attributes are read through a parameter
            twin.Params.OutputFlag = 0
            for k in range(model.NumObj):
                twin.Params.ObjNumber = k
                numbers = twin.ObjNPriority, twin.ObjNWeight, twin.ObjNAbsTol, twin.ObjNRelTol
                yield model.getObjective(k), Rank(twin.ObjNName or f"f{k + 1}", *numbers)

    def expression(self, value: Any, place: str) -> Polynomial:
        library = self.library
        if isinstance(value, library.MVar | library.MLinExpr | library.MQuadExpr) and value.size == 1:
            value = value.item()
        if isinstance(value, Real):
            return constant(float(value))
        if isinstance(value, library.Var):
            return Polynomial(variable(self._column(value, place)))
        if isinstance(value, library.LinExpr):
            terms = ((self._column(value.getVar(i), place), value.getCoeff(i)) for i in range(value.size()))
            return Polynomial(summed(terms, value.getConstant()))
        if not isinstance(value, library.QuadExpr):
            raise RefusalError(place, f"is not a linear expression, but a {type(value).__name__}")
        products = [
            Product(
                value.getCoeff(i), *(self._column(get(i), place) for get in (value.getVar1, value.getVar2))
            )
            for i in range(value.size())
        ]
        return self.expression(value.getLinExpr(), place)._replace(products=products)

    def add_rows(self) -> None:
        model, rows = self.model, self.model.getConstrs()
        matrix = model.getA().tocsr() if rows else None
        listed = (model.getAttr(key, rows) for key in ("ConstrName", "Sense", "RHS", "Lazy"))
        for i, (name, relation, side, lazy) in enumerate(zip(*listed, strict=True) if rows else ()):
            if matrix is not None and lazy != USER_CUT:
                entries = slice(matrix.indptr[i], matrix.indptr[i + 1])
                terms = affine(matrix.indices[entries].tolist(), matrix.data[entries].tolist())
                self.found.add_constraint(name, Polynomial(terms), *_sides(relation, side))
        for i, row in enumerate(model.getQConstrs()):
            name = row.QCName or f"qc{i}"
            value = self.expression(model.getQCRow(row), f"constraint '{name}'")
            self.found.add_constraint(name, value, *_sides(row.QCSense, row.QCRHS))

    def add_logic(self) -> None:
        for i, members in enumerate(self.model.getSOSs()):
            kind, variables, weights = self.model.getSOS(members)
            if kind not in (self.library.GRB.SOS_TYPE1, self.library.GRB.SOS_TYPE2):
                self.found.refusals.add(refusal(f"set {i}", f"an SOS{kind} set"))
            self.found.logic.add_set(f"sos{i}", kind, [each.index for each in variables], weights)
        prefix, constants = "GENCONSTR_", self.library.GRB
        kinds = {getattr(constants, key): key.removeprefix(prefix) for key in dir(constants) if prefix in key}
        for i, each in enumerate(self.model.getGenConstrs()):
            kind = kinds.get(each.GenConstrType, str(each.GenConstrType))
            with self.found.refusals:
                self._add_general(each.GenConstrName or f"GC{i}", kind, each)

    def refuse_the_rest(self) -> None:
        model, refuse = self.model, self.found.refusals.add
        if model.NumScenarios:
            refuse(RefusalError("the model", "has several scenarios; take one with singleScenarioModel()"))
        for i, row in enumerate(model.getNLConstrs() if hasattr(model, "getNLConstrs") else ()):
            refuse(refusal(f"constraint '{row.NLCName or f'nlc{i}'}'", "a nonlinear constraint (NLConstr)"))
        for name in dir(self.library.GRB.Attr):
            if name.startswith("Num") and name not in _COUNTED:
                with suppress(
                    AttributeError, self.library.GurobiError
                ):  # it is not a model's, or not there yet
                    if getattr(model, name):
                        refuse(unknown("Gurobi", name.removeprefix("Num")))

    def _add_general(self, name: str, kind: str, constraint: Any) -> None:
        if kind == "PWL":
            x, y, *points = self.model.getGenConstrPWL(constraint)
            self.found.logic.curves.append(
                Curve.extended(name, x.index, y.index, list(zip(*points, strict=True)))
            )
            return
        if kind not in _FUNCTIONS:
            raise refusal(f"constraint '{name}'", f"a general constraint of type {kind}")
        first, second, *rest = getattr(self.model, f"getGenConstr{kind.title()}")(constraint)
        # Gurobi makes these variables binary, whatever type they were given.
        for each in [first] if kind == "INDICATOR" else [first, *second] if kind in ("AND", "OR") else []:
            self.found.make_binary(each.index, f"constraint '{name}'")
        if kind == "INDICATOR":
            body, switch = self.expression(rest[0], name), Switch(first.index, int(second))
            self.found.add_constraint(name, body, *_sides(*rest[1:]), [switch])
            return
        if kind == "ABS":
            operands = [variable(second.index), variable(second.index).negated()]
        else:
            operands = [variable(each.index) for each in second]
            operands += [Affine({}, each) for each in rest if abs(each) < 1e20]
        is_largest = kind not in ("MIN", "AND")
        self.found.logic.extremes.append(Extreme(name, is_largest, variable(first.index), operands))

    def _column(self, member: Any, place: str) -> int:
        if not (0 <= member.index < len(self.variables) and member.sameAs(self.variables[member.index])):
            raise ModelError(f"{place} has a variable that is not one of this model's")
        return int(member.index)
