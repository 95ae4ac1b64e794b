"""Take a model from CVXPY, through its own reduction to linear rows."""

from collections.abc import Mapping, Sequence
from numbers import Real
from typing import Any

import numpy as np
from scipy import sparse

from mobb.adapters.collector import Columns, affine, named_objectives, require_model, statement_of
from mobb.adapters.refusals import RefusalError, Refusals, refusal
from mobb.core.arrays import Floats, Ints
from mobb.core.clock import no_collection
from mobb.core.errors import ModelError
from mobb.problem.handles import Handles
from mobb.problem.logic.forms import Logic
from mobb.problem.logic.linearise import problem_of
from mobb.problem.problem import Problem, parse_senses

_CONSTRAINTS = ("Equality", "Inequality", "Zero", "NonNeg", "NonPos", "FiniteSet")
_TRAITS = ("boolean", "integer", "nonneg", "nonpos", "pos", "neg", "bounds")  # of a variable
_NOT_CONVEX = "is not convex by CVXPY's rules (DCP); reformulate it"


@no_collection()
def from_cvxpy(
    model: Any,
    objectives: Sequence[Any] | Mapping[str, Any],
    sense: str | Sequence[str] | None = None,
    *,
    objective_names: Sequence[str] | None = None,
) -> Problem:
    """The variables and constraints of a `cvxpy.Problem`. Its parameters count with their present values.

    The model is only read. Its own objective counts only if it is among `objectives`. Expressions may be
    piecewise linear, such as `abs`, `maximum` or `norm1`, where CVXPY finds them convex.

    Args:
        objectives: scalar expressions, or `Minimize` and `Maximize` of them: a list, or a dict by name.
        sense: "min" or "max", or one of those per objective. By default an objective's own, or the model's.
    """
    library, refusals = require_model(model, "cvxpy", "Problem"), Refusals()
    wrappers = library.Minimize | library.Maximize
    named = named_objectives(objectives, library.Expression | wrappers, objective_names)
    own = [goal if isinstance(goal, wrappers) else model.objective for _, goal in named]
    senses = parse_senses([each.NAME for each in own] if sense is None else sense, len(named))
    goals = [
        _expression(library, goal.args[0] if isinstance(goal, wrappers) else goal, name)
        for name, goal in named
    ]
    variables = list({id(v): v for each in (model, *goals) for v in each.variables()}.values())
    names = {
        each.id: getattr(each, "label", None) or f"constraint {i}" for i, each in enumerate(model.constraints)
    }
    for (name, _), goal, word in zip(named, goals, senses, strict=True):
        with refusals:
            _check(f"objective {name!r}", [goal], goal.is_convex() if word == "min" else goal.is_concave())
    _check_the_model(model, variables, names, refusals)
    reduced = _Reduced(library, model, variables, goals, senses, names)
    objective_rows = zip((name for name, _ in named), reduced.costs, reduced.offsets.tolist(), strict=True)
    linear = [(name, affine(range(len(row)), row, offset)) for name, row, offset in objective_rows]
    problem = problem_of(
        statement_of(reduced.columns, linear, senses, reduced.rows, reduced.row_names), Logic()
    )
    problem._handles = _Handles(model, variables)
    return problem


def _expression(library: Any, goal: Any, name: str) -> Any:
    goal = library.Constant(float(goal)) if isinstance(goal, Real) else goal
    if not isinstance(goal, library.Expression):
        raise ModelError(f"objective {name!r} is not an expression, but a {type(goal).__name__}")
    if goal.size != 1:
        raise ModelError(f"objective {name!r} has the shape {goal.shape}; it must be a scalar")
    return goal


def _check(place: str, expressions: Sequence[Any], is_convex: bool) -> None:
    for each in expressions:
        for parameter in (parameter for parameter in each.parameters() if parameter.value is None):
            raise ModelError(f"{place} has the parameter '{parameter.name()}', which has no value")
        if each.is_complex() or not (each.is_affine() or each.is_pwl()):
            raise RefusalError(place, "is neither linear nor piecewise linear; reformulate it")
    if not is_convex:
        raise RefusalError(place, _NOT_CONVEX)


def _check_the_model(model: Any, variables: list[Any], names: dict[int, str], refusals: Refusals) -> None:
    for each in model.constraints:
        with refusals:
            if type(each).__name__ not in _CONSTRAINTS:
                raise refusal(f"'{names[each.id]}'", f"of the kind {type(each).__name__}")
            _check(f"'{names[each.id]}'", each.args, each.is_dcp())
    for each in variables:
        for trait, value in each.attributes.items():
            if trait not in _TRAITS and value is not None and value is not False:
                refusals.add(refusal(f"variable '{each.name()}'", f"declared {trait}"))
    refusals.raise_any()
    if not variables:
        raise ModelError("the model has no variables")


class _Reduced:
    """CVXPY reorders and replaces variables. So marked equations tie copies to them and to the objectives."""

    def __init__(
        self,
        library: Any,
        model: Any,
        variables: list[Any],
        goals: list[Any],
        senses: Sequence[str],
        names: dict[int, str],
    ) -> None:
        constraints, copied = list(model.constraints), list(variables)
        for goal, sense in zip(goals, senses, strict=True):
            copied.append(goal if goal.is_affine() else library.Variable())
            constraints += (
                [] if goal.is_affine() else [goal <= copied[-1] if sense == "min" else goal >= copied[-1]]
            )
        values = library.hstack([library.reshape(each, (each.size,), order="C") for each in copied])
        copies = library.Variable(values.size)
        marked = values == copies
        whole = library.Problem(library.Minimize(0), [marked, *constraints])
        data = whole.get_problem_data(library.SCIPY, ignore_dpp=True)[0]
        matrix, lower, upper, owners = _rows(data)
        is_marked, first = owners == marked.id, data["param_prob"].var_id_to_col[copies.id]
        signs = -matrix[is_marked][:, first : first + copies.size].diagonal()
        ties = sparse.csr_array(matrix[is_marked] * signs[:, None])
        n, others = (
            values.size - len(goals),
            np.delete(np.arange(matrix.shape[1]), slice(first, first + copies.size)),
        )
        own = ties[:n][:, others]
        if not (
            is_marked.sum() == values.size and own.nnz == n == len(set(own.indices)) and (own.data == 1).all()
        ):
            raise ModelError("this release of CVXPY reduces the model in a way that mobb does not know")
        order = others[np.r_[own.indices, np.delete(np.arange(len(others)), own.indices)]]
        self.costs, self.offsets = ties[n:][:, order].toarray(), -(signs * upper[is_marked])[n:]
        self.rows = matrix[~is_marked][:, order], lower[~is_marked], upper[~is_marked]
        self.row_names = [names.get(owner, "a helper row") for owner in owners[~is_marked].tolist()]
        self.columns = _columns(data, order, [name for each in variables for name in _entry_names(each)])


def _rows(data: dict[str, Any]) -> tuple[sparse.csr_array, Floats, Floats, Ints]:
    """With the id of the constraint behind each. The equations come first."""
    n, kinds = len(data["c"]), data["param_prob"].constraints
    blocks = [sparse.csr_array((0, n) if data[key] is None else data[key]) for key in "AG"]
    equal, most = (np.zeros(0) if data[key] is None else np.ravel(data[key]) for key in "bh")
    owners = np.repeat([each.id for each in kinds], [each.size for each in kinds])
    if len(owners) != len(equal) + len(most):
        raise ModelError("this release of CVXPY reduces the model to more than linear rows")
    matrix = sparse.vstack(blocks, format="csr")
    matrix.eliminate_zeros()
    return matrix, np.r_[equal, np.full(len(most), -np.inf)], np.r_[equal, most], owners


def _columns(data: dict[str, Any], order: Ints, names: list[str]) -> Columns:
    n = len(data["c"])
    lower, upper = (
        np.full(n, none) if data.get(key) is None else np.array(data[key], np.float64)
        for key, none in (("lower_bounds", -np.inf), ("upper_bounds", np.inf))
    )
    is_binary, is_integer = (np.isin(np.arange(n), data[key]) for key in ("bool_vars_idx", "int_vars_idx"))
    lower[is_binary], upper[is_binary] = lower[is_binary].clip(min=0), upper[is_binary].clip(max=1)
    helpers = [f"helper {i}" for i in range(len(order) - len(names))]
    return Columns([*names, *helpers], lower[order], upper[order], (is_binary | is_integer)[order])


def _entry_names(variable: Any) -> list[str]:
    return [
        variable.name() + (f"[{','.join(map(str, at))}]" if at else "") for at in np.ndindex(variable.shape)
    ]


class _Handles(Handles):
    def __init__(self, model: Any, variables: list[Any]) -> None:
        super().__init__(model, variables)
        self._firsts = np.cumsum([0, *(each.size for each in variables)]).tolist()

    def column(self, variable: Any) -> None:
        """A variable is an array."""

    def columns(self, given: Any) -> list[int] | None:
        i = super().column(given)
        return None if i is None else list(range(self._firsts[i], self._firsts[i + 1]))

    def read(self, given: Any, x: np.ndarray) -> Any:
        if not (type(given).__module__.startswith("cvxpy") and hasattr(given, "is_affine")):
            return NotImplemented
        if (own := self.columns(given)) is not None:
            return x[own].reshape(given.shape) if given.shape else x[own].item()
        for each in (each for each in given.variables() if self.columns(each) is None):
            raise KeyError(f"the model has no variable '{each.name()}'")
        before = [(each, each.value) for each in given.variables()]
        try:
            for each, _ in before:
                each.save_value(np.array(self.read(each, x), np.float64))
            value = np.array(given.value)
        finally:
            for each, old in before:
                each.save_value(old)
        return value if value.ndim else value.item()

    def load(self, values: Sequence[float]) -> None:
        for each in self._variables:
            each.save_value(np.array(self.read(each, np.array(values)), np.float64))
