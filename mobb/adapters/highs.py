"""Take a model from highspy."""

from collections.abc import Mapping, Sequence
from numbers import Real
from typing import Any

import numpy as np
from scipy import sparse

from mobb.adapters.collector import Columns, affine, named_objectives, require_model, statement_of, summed
from mobb.adapters.refusals import Refusals, refusal, unknown
from mobb.core.clock import no_collection
from mobb.core.errors import ModelError
from mobb.problem.handles import Handles
from mobb.problem.logic.forms import Affine, Logic
from mobb.problem.logic.linearise import problem_of
from mobb.problem.problem import Problem
from mobb.problem.ranking.own_ranking import Rank, note_own_ranking

_KINDS = {  # whether a variable is whole, and whether it may be zero outside its bounds
    "kContinuous": (False, False),
    "kInteger": (True, False),
    "kImplicitInteger": (True, False),
    "kSemiContinuous": (False, True),
    "kSemiInteger": (True, True),
}
_PARTS = (  # of a model and its LP: those that are read, and those that say nothing of its solutions
    "lp_ hessian_ a_matrix_ col_cost_ col_lower_ col_names_ col_upper_ integrality_ is_moved_ is_scaled_ "
    "model_name_ mods_ num_col_ num_row_ offset_ row_lower_ row_names_ row_upper_ scale_ sense_"
)


@no_collection()
def from_highs(
    model: Any,
    objectives: Sequence[Any] | Mapping[str, Any] | None = None,
    sense: str | Sequence[str] | None = None,
    *,
    objective_names: Sequence[str] | None = None,
) -> Problem:
    """The variables and constraints of a `highspy.Highs`. The model is only read.

    Args:
        objectives: expressions or rows of coefficients, in a list or in a dict that names them. By default
            they are those from `addLinearObjective`: each stands alone, and a negative weight maximises it.
        sense: "min" or "max", or one of those per objective. By default it is the model's.
    """
    library, refusals = require_model(model, "highspy", "Highs"), Refusals()
    whole, variables = model.getModel(), model.getVariables()
    lp, n = whole.lp_, len(variables)
    own_sense: Any = "max" if lp.sense_ == library.ObjSense.kMaximize else "min"
    if objectives is None:
        own = [model.getLinearObjective(k) for k in range(model.getNumLinearObjectives())]
        if len(own) < 2:
            raise ModelError(
                "the model has under two objectives; use addLinearObjective, or pass objectives="
            )
        named = named_objectives(
            [affine(range(n), each.coefficients, each.offset) for each in own], (), objective_names
        )
        own_sense = ["max" if each.weight < 0 else "min" for each in own]
        pairs = zip(named, own, strict=True)
        note_own_ranking(
            [
                Rank(name, at.priority, at.weight, at.abs_tolerance, at.rel_tolerance)
                for (name, _), at in pairs
            ]
        )
    else:
        singles = library.highs.highs_var | library.highs.highs_linear_expression
        given = named_objectives(objectives, singles, objective_names)
        named = [(name, _linear(library, variables, goal, f"objective {name!r}")) for name, goal in given]
    names = _names(lp.col_names_, n, "x")
    kinds = [each.name for each in lp.integrality_] or ["kContinuous"] * n
    for j in (j for j, kind in enumerate(kinds) if kind not in _KINDS):
        refusals.add(refusal(f"variable '{names[j]}'", f"of the type {kinds[j]}"))
    for part in (part for holder in (whole, lp) for part in dir(holder) if part[0] != "_"):
        if part not in _PARTS.split():
            refusals.add(unknown("HiGHS", part))
    refusals.raise_any()
    is_integer, is_semi = np.array([_KINDS[kind] for kind in kinds], np.bool_).reshape(n, 2).T
    columns = Columns(names, np.array(lp.col_lower_), np.array(lp.col_upper_), is_integer)
    rows = _matrix(lp), np.array(lp.row_lower_), np.array(lp.row_upper_)
    statement = statement_of(
        columns, named, own_sense if sense is None else sense, rows, _names(lp.row_names_, lp.num_row_, "c")
    )
    problem = problem_of(statement, Logic(semi_continuous=is_semi.nonzero()[0].tolist()))
    problem._handles = _Handles(model, variables, _identity)
    return problem


def _identity(variable: Any) -> tuple[int, int]:
    """All the variables of a model share one weak reference to it."""
    return id(variable.highs), variable.index


def _names(given: Sequence[str], count: int, prefix: str) -> list[str]:
    return [name or f"{prefix}{i}" for i, name in enumerate([*given, *[""] * (count - len(given))])]


def _matrix(lp: Any) -> sparse.csr_array:
    own, shape = lp.a_matrix_, (lp.num_row_, lp.num_col_)
    start = np.array(own.start_, np.int64)
    if len(start) < 2 or start[-1] == 0:
        return sparse.csr_array(shape)
    layout = sparse.csc_array if own.format_.name == "kColwise" else sparse.csr_array
    return sparse.csr_array(layout((own.value_[: start[-1]], own.index_[: start[-1]], start), shape=shape))


def _linear(library: Any, variables: Sequence[Any], goal: Any, place: str) -> Affine:
    if isinstance(goal, Real):
        return Affine({}, float(goal))
    if isinstance(goal, library.highs.highs_var):
        if goal.index >= len(variables) or _identity(goal) != _identity(variables[goal.index]):
            raise ModelError(f"{place} is a variable, but not one of this model's")
        return Affine({goal.index: 1.0})
    if isinstance(goal, library.highs.highs_linear_expression) and goal.bounds is None:
        if max(goal.idxs, default=-1) >= len(variables):
            raise ModelError(f"{place} has a variable that is not one of this model's")
        return summed(zip(goal.idxs, goal.vals, strict=True), goal.constant or 0)
    if np.shape(goal) == (len(variables),) and np.asarray(goal).dtype.kind in "iuf":
        return affine(range(len(variables)), goal)
    kind = "constraint" if isinstance(goal, library.highs.highs_linear_expression) else type(goal).__name__
    raise ModelError(
        f"{place} is neither a linear expression nor {len(variables)} coefficients, but a {kind}"
    )


class _Handles(Handles):
    def read(self, given: Any, x: np.ndarray) -> Any:
        """An expression holds only the indices of its variables."""
        if type(given).__name__ != "highs_linear_expression" or given.bounds is not None:
            return NotImplemented
        return float(x[list(given.idxs)] @ np.array(given.vals) + (given.constant or 0))

    def load(self, values: Sequence[float]) -> None:
        self._model.setSolution(
            len(values), np.arange(len(values), dtype=np.int32), np.array(values, np.float64)
        )
