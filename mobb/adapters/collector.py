"""A model as an adapter collects it from a modelling tool."""

import importlib
from collections.abc import Iterable, Mapping, Sequence
from numbers import Real
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse

from mobb.adapters.refusals import RefusalError, Refusals
from mobb.core.arrays import Floats, Mask
from mobb.core.errors import ModelError
from mobb.problem.draft import Statement
from mobb.problem.handles import wrong_model
from mobb.problem.logic.forms import Affine, Constraint, Logic, Polynomial, Switch
from mobb.problem.logic.linearise import problem_of, with_rows
from mobb.problem.problem import Problem, distinct, parse_senses


def named_objectives(
    objectives: Any, single: Any, names: Sequence[str] | None = None
) -> list[tuple[str, Any]]:
    """From a dict, a list, or one expression of the type `single`."""
    if isinstance(objectives, str | Real) or objectives is None:
        raise ModelError(f"objectives must be a list or a dict of expressions, not {objectives!r}")
    if isinstance(objectives, Mapping):
        names, objectives = names or list(objectives), objectives.values()
    listed = [objectives] if isinstance(objectives, single) else list(objectives)
    if names is not None and (isinstance(names, str) or len(names) != len(listed)):
        raise ModelError(f"objective_names must be a list of {len(listed)} names")
    return list(zip(map(str, names or (f"f{k + 1}" for k in range(len(listed)))), listed, strict=True))


def require_model(model: Any, module: str, kind: str) -> Any:
    """Returns the tool's module. It is imported only here, and the caller has it already."""
    try:
        library = importlib.import_module(module)
    except ImportError:
        raise ImportError(f"this needs {module.partition('.')[0]}, which is not installed") from None
    if not isinstance(model, getattr(library, kind)):
        raise wrong_model(model, f"{module}.{kind}")
    return library


def constant(value: float) -> Polynomial:
    return Polynomial(Affine({}, float(value)))


def summed(terms: Iterable[tuple[int, float]], offset: float = 0.0) -> Affine:
    """A column may come more than once."""
    total = dict[int, float]()
    for j, value in terms:
        total[j] = total.get(j, 0.0) + float(value)
    return Affine(total, float(offset))


def affine(columns: Sequence[int], values: Iterable[float], offset: float = 0.0) -> Affine:
    """As `summed`, and quicker where no column comes twice."""
    numbers = list(map(float, values))
    terms = dict(zip(columns, numbers, strict=True))
    return (
        Affine(terms, float(offset))
        if len(terms) == len(columns)
        else summed(zip(columns, numbers, strict=True), offset)
    )


def count_on(switches: Iterable[Switch]) -> Affine:
    return Polynomial.sum(Polynomial(each.is_on) for each in switches).linear


class Columns(NamedTuple):
    names: Sequence[str]
    lower: Floats
    upper: Floats
    integer: Mask


def statement_of(
    columns: Columns,
    objectives: Sequence[tuple[str, Affine]],
    sense: str | Sequence[str],
    rows: tuple[sparse.csr_array, Floats, Floats],
    row_names: Sequence[str],
) -> Statement:
    if not columns.names:
        raise ModelError("the model has no variables")
    costs = np.zeros((len(objectives), len(columns.names)))
    for own, (_, value) in zip(costs, objectives, strict=True):
        own[list(value.terms)] = list(value.terms.values())
    return Statement(
        costs,
        np.array([value.constant for _, value in objectives], np.float64),
        np.array([1 if word == "min" else -1 for word in parse_senses(sense, len(costs))]),
        *rows,
        *columns[1:],
        distinct(columns.names),
        row_names,
        distinct(name for name, _ in objectives),
    )


class Collector:
    def __init__(self) -> None:
        self.logic, self.refusals = Logic(), Refusals()
        self._variables: list[tuple[str, float, float, bool]] = []
        self._objectives: list[tuple[str, Affine]] = []
        self._rows: list[Constraint] = []

    def add_variable(self, name: str, lower: float | None, upper: float | None, is_integer: bool) -> int:
        bounds = -np.inf if lower is None else lower, np.inf if upper is None else upper
        self._variables.append((name, *bounds, is_integer))
        return len(self._variables) - 1

    def make_binary(self, j: int, place: str) -> None:
        name, lower, upper, _ = self._variables[j]
        if lower > 1 or upper < 0:
            raise RefusalError(
                f"{place} has '{name}' as", "a binary, though its bounds allow neither 0 nor 1"
            )
        self._variables[j] = name, max(lower, 0), min(upper, 1), True

    def add_objective(self, name: str, value: Polynomial) -> None:
        if value.products or value.absolutes:
            self.logic.objectives[len(self._objectives)] = value._replace(linear=Affine({}))
        self._objectives.append((name, value.linear))

    def add_constraint(
        self, name: str, value: Polynomial, lower: float, upper: float, switches: Sequence[Switch] = ()
    ) -> None:
        rest = value._replace(linear=Affine({})) if value.products or value.absolutes else None
        (self.logic.constraints if switches or rest else self._rows).append(
            Constraint(name, value.linear, lower, upper, switches, rest)
        )

    def problem(self, sense: str | Sequence[str]) -> Problem:
        self._check_products()
        self.refusals.raise_any()
        return problem_of(with_rows(self.statement(sense), self._rows), self.logic)

    def statement(self, sense: str | Sequence[str]) -> Statement:
        """Of the variables and the objectives."""
        names, lower, upper, integer = zip(*self._variables, strict=True) if self._variables else ((),) * 4
        columns = Columns(names, np.array(lower, np.float64), np.array(upper, np.float64), np.array(integer))
        return statement_of(
            columns,
            self._objectives,
            sense,
            (sparse.csr_array((0, len(names))), np.zeros(0), np.zeros(0)),
            [],
        )

    def _check_products(self) -> None:
        places = [
            (f"objective '{self._objectives[k][0]}'", each) for k, each in self.logic.objectives.items()
        ]
        places += [
            (f"constraint '{row.name}'", row.nonlinear) for row in self.logic.constraints if row.nonlinear
        ]
        for place, value in places:
            for factor, *columns in value.products:
                pair = [self._variables[j] for j in columns]
                if factor and not any(whole and lower >= 0 and upper <= 1 for _, lower, upper, whole in pair):
                    term = f"{place} is not linear: it has the term {pair[0][0]} * {pair[1][0]},"
                    self.refusals.add(RefusalError(term, "and neither is binary; reformulate it"))
                    break
