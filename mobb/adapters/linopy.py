"""Take a model from linopy, and so from PyPSA."""

from collections.abc import Iterator, Mapping, Sequence
from itertools import compress, product
from numbers import Real
from typing import Any

import numpy as np
from scipy import sparse

from mobb.adapters.collector import Columns, named_objectives, require_model, statement_of, summed
from mobb.adapters.refusals import Refusals, not_linear, refusal, unknown
from mobb.core.arrays import Floats, Ints
from mobb.core.clock import no_collection
from mobb.core.errors import ModelError
from mobb.problem.handles import Handles
from mobb.problem.logic.forms import Affine, Constraint, Logic, Switch
from mobb.problem.logic.linearise import problem_of
from mobb.problem.problem import Problem

TERM, MISSING = "_term", -1  # linopy's dimension of a sum's terms, and its label of what is masked
_SLOTS = (  # of a model: those that are read, and those that say nothing of its solutions
    "variables constraints objective expressions parameters solution dual status termination_condition "
    "xCounter cCounter varnameCounter exprnameCounter connameCounter pwlCounter blocks chunk force_dim_names "
    "auto_mask freeze_constraints sparse set_names_in_solver_io solver_dir relaxed_registry solver "
    "piecewise_formulations sos_reformulation_state solver_model solver_name matrices weakref dtypes"
)
_TRAITS = (
    "name",
    "label_range",
    "binary",
    "integer",
    "semi_continuous",
    "sos_type",
    "sos_dim",
    "big_m_upper",
)


@no_collection()
def from_linopy(
    model: Any,
    objectives: Sequence[Any] | Mapping[str, Any],
    sense: str | Sequence[str] | None = None,
    *,
    objective_names: Sequence[str] | None = None,
) -> Problem:
    """The variables and constraints of a `linopy.Model`, such as PyPSA's `network.optimize.create_model()`.

    The model is only read. Its own objective counts only if it is among `objectives`.

    Args:
        objectives: a list of linear expressions, or a dict that names them. One with dimensions is summed.
        sense: "min" or "max", or one of those per objective. By default it is the model's.
    """
    library = require_model(model, "linopy", "Model")
    reader = _Reader(model)
    singles = library.Variable | library.LinearExpression | library.QuadraticExpression
    named = []
    for name, goal in named_objectives(objectives, singles, objective_names):
        with reader.refusals:
            named.append((name, reader.objective(library, goal, f"objective {name!r}")))
    rows, row_names = reader.rows()
    reader.refuse_the_rest(library)
    given = statement_of(reader.columns, named, model.sense if sense is None else sense, rows, row_names)
    problem = problem_of(given, reader.logic)
    problem._handles = _Handles(model, reader.places)
    return problem


def _names(name: str, labels: Any) -> Iterator[str]:
    """As in `flow[north,3]`, for each entry that is not masked."""
    axes = [
        [",".join(map(str, each)) if isinstance(each, tuple) else str(each) for each in labels.get_index(dim)]
        for dim in labels.dims
    ]
    names = (f"{name}[{','.join(place)}]" if place else name for place in product(*axes))
    return compress(names, (labels.values.ravel() != MISSING).tolist())


def _spread(values: Any, labels: Any) -> np.ndarray:
    """A row for each entry that is not masked, with any terms along it."""
    full = values.broadcast_like(labels).transpose(*labels.dims, ...).values
    return np.asarray(full.reshape(labels.size, *full.shape[labels.ndim :])[labels.values.ravel() != MISSING])


class _Reader:
    def __init__(self, model: Any) -> None:
        self._model, self.logic, self.refusals = model, Logic(), Refusals()
        own = dict(model.variables.items())
        labels = np.concatenate(
            [np.zeros(0, np.int64), *(_spread(each.labels, each.labels) for each in own.values())]
        )
        self.places = np.full(labels.max(initial=0) + 2, MISSING)  # by label; the last is for the missing one
        self.places[labels] = np.arange(len(labels))
        names, parts = list[str](), [np.zeros((3, 0))]
        for name, each in own.items():
            names += _names(name, each.labels)
            lower, upper = (_spread(side, each.labels) for side in (each.lower, each.upper))
            if each.attrs.get("binary"):
                lower, upper = lower.clip(min=0), upper.clip(max=1)
            parts.append(
                np.array(
                    [lower, upper, np.full(len(lower), each.attrs.get("binary") or each.attrs.get("integer"))]
                )
            )
            self._add_traits(name, each)
        lower, upper, is_integer = np.hstack(parts)
        self.columns = Columns(names, lower, upper, is_integer != 0)

    def objective(self, library: Any, goal: Any, place: str) -> Affine:
        if isinstance(goal, Real):
            return Affine({}, float(goal))
        goal = goal.expression if goal is self._model.objective else goal
        if isinstance(goal, library.QuadraticExpression):
            raise not_linear(place)
        goal = goal.to_linexpr() if hasattr(goal, "to_linexpr") else goal
        if not isinstance(goal, library.LinearExpression):
            raise ModelError(f"{place} is not a linear expression, but a {type(goal).__name__}")
        if goal.model is not self._model:
            raise ModelError(f"{place} is an expression of another model")
        labels, values = goal.vars.values.ravel(), goal.coeffs.broadcast_like(goal.vars).values.ravel()
        used = labels != MISSING
        terms = zip(self._columns_of(labels[used], place).tolist(), values[used].tolist(), strict=True)
        return summed(terms, float(goal.const.sum()))

    def rows(self) -> tuple[tuple[sparse.csr_array, Floats, Floats], list[str]]:
        n = len(self.columns.names)
        blocks, sides, names = [sparse.csr_array((0, n))], [np.zeros((2, 0))], list[str]()
        for name, each in self._model.constraints.items():
            with self.refusals:
                matrix, limits, own, kept = self._block(name, each)
                if getattr(each, "is_indicator", False):
                    self._add_switched(each, matrix, limits, own, kept)
                else:
                    blocks, sides, names = [*blocks, matrix], [*sides, limits], names + own
        return (sparse.vstack(blocks, format="csr"), *np.hstack(sides)), names

    def refuse_the_rest(self, library: Any) -> None:
        """Whatever a new model would not hold."""
        new = library.Model()
        for slot in type(new).__slots__:
            if slot.strip("_") not in _SLOTS.split() and repr(getattr(self._model, slot, None)) != repr(
                getattr(new, slot, None)
            ):
                self.refusals.add(unknown("linopy", slot))
        self.refusals.raise_any()

    def _block(self, name: str, constraint: Any) -> tuple[sparse.csr_array, Floats, list[str], np.ndarray]:
        """As for linopy, a row whose variables are all masked is none."""
        parts = constraint.vars, constraint.coeffs, constraint.sign, constraint.rhs
        labels, values, signs, sides = (_spread(part, constraint.labels) for part in parts)
        if not np.isin(signs, ("<=", ">=", "=")).all():
            raise refusal(f"constraint '{name}'", "of an unknown sign")
        kept = (labels != MISSING).any(axis=1)
        labels, values, signs, sides = labels[kept], values[kept], signs[kept], sides[kept]
        used = labels != MISSING
        entries = values[used], (used.nonzero()[0], self._columns_of(labels[used], f"constraint '{name}'"))
        limits = np.array([np.where(signs == "<=", -np.inf, sides), np.where(signs == ">=", np.inf, sides)])
        own = list(compress(_names(name, constraint.labels), kept.tolist()))
        return sparse.csr_array(entries, shape=(len(own), len(self.columns.names))), limits, own, kept

    def _add_switched(
        self, constraint: Any, matrix: sparse.csr_array, limits: Floats, names: list[str], kept: np.ndarray
    ) -> None:
        switches = self._columns_of(
            _spread(constraint.binary_var, constraint.labels)[kept], f"constraint '{constraint.name}'"
        )
        if len(values := np.unique(constraint.binary_val)) > 1:
            raise refusal(f"constraint '{constraint.name}'", "an indicator with several values")
        for i, name in enumerate(names):
            entries = slice(*matrix.indptr[i : i + 2])
            body = summed(zip(matrix.indices[entries].tolist(), matrix.data[entries].tolist(), strict=True))
            lower, upper = limits[:, i].tolist()
            switch = Switch(int(switches[i]), int(values[0]))
            self.logic.constraints.append(Constraint(name, body, lower, upper, [switch]))

    def _add_traits(self, name: str, variable: Any) -> None:
        traits = variable.attrs
        for trait in (trait for trait in traits if trait not in _TRAITS and np.any(traits[trait])):
            self.refusals.add(unknown("linopy", f"{trait}, on the variable '{name}'"))
        if traits.get("semi_continuous"):
            self.logic.semi_continuous += self.places[_spread(variable.labels, variable.labels)].tolist()
        if "sos_type" in traits:
            labels = variable.labels.transpose(..., traits["sos_dim"]).values
            for i, own in enumerate(labels.reshape(-1, labels.shape[-1])):
                members = self.places[own[own != MISSING]].tolist()
                self.logic.add_set(f"{name} set {i}", int(traits["sos_type"]), members, range(len(members)))

    def _columns_of(self, labels: Ints, place: str) -> Ints:
        columns = self.places[labels.clip(max=len(self.places) - 1)]
        if (columns == MISSING).any():
            raise ModelError(f"{place} has a variable that was removed from the model")
        return columns


class _Handles(Handles):
    def __init__(self, model: Any, places: Ints) -> None:
        super().__init__(model)
        self._places = places

    def columns(self, given: Any) -> list[int] | None:
        if not self._owns(given) or not hasattr(given, "lower"):
            return None
        own = self._at(np.ravel(given.labels.values if hasattr(given, "labels") else given.label))
        return list(own[own != MISSING].tolist())

    def read(self, given: Any, x: np.ndarray) -> Any:
        """A `DataArray` with NaN where it is masked, or a number if it has no dimension."""
        if not self._owns(given):
            return NotImplemented
        given = given.expression if given is self._model.objective else given
        if hasattr(given, "labels") and hasattr(given, "lower"):
            own = self._at(given.labels.values)
            value = given.labels.copy(
                data=np.where(own != MISSING, x[own], np.nan) if (own == MISSING).any() else x[own]
            )
        elif hasattr(given := given.to_linexpr() if hasattr(given, "to_linexpr") else given, "const"):
            own = self._at(given.vars.values)
            factors = given.vars.copy(data=np.where(own != MISSING, x[own], np.nan))
            if "_factor" in factors.dims:
                factors = factors.prod("_factor", min_count=1)
            value = (given.coeffs * factors).sum(TERM) + given.const.fillna(0)
        else:
            return NotImplemented
        return value.rename(getattr(given, "name", None)) if value.ndim else value.item()

    def load(self, values: Sequence[float]) -> None:
        model, x = self._model, np.array(values, np.float64)
        model.status, model.termination_condition = "ok", "suboptimal"
        for _, each in model.variables.items():
            each.solution = self.read(each, x)
        model.objective.set_value(float(np.sum(self.read(model.objective, x))))

    def _owns(self, given: Any) -> bool:
        return type(given).__module__.startswith("linopy") and getattr(given, "model", None) is self._model

    def _at(self, labels: Ints) -> Ints:
        own = self._places[np.minimum(labels, len(self._places) - 1)]
        if ((own == MISSING) & (labels != MISSING)).any():
            raise KeyError("the variable was added to the model after it was given to mobb")
        return own
