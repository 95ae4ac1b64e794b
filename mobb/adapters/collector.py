"""A model as an adapter collects it from a modelling tool."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from scipy import sparse

from mobb.core.errors import ModelError
from mobb.problem.draft import Statement
from mobb.problem.logic.forms import Affine, Constraint, Logic, Polynomial, Switch
from mobb.problem.logic.linearise import problem_of, with_rows
from mobb.problem.problem import Problem, distinct, parse_senses


def named_objectives(
    objectives: Any, single: Any, names: Sequence[str] | None = None
) -> list[tuple[str, Any]]:
    """From a dict, a list, or one expression of the type `single`."""
    if isinstance(objectives, Mapping):
        names, objectives = names or list(objectives), objectives.values()
    listed = [objectives] if isinstance(objectives, single) else list(objectives)
    if names is not None and (isinstance(names, str) or len(names) != len(listed)):
        raise ModelError(f"objective_names must be a list of {len(listed)} names")
    return list(zip(map(str, names or (f"f{k + 1}" for k in range(len(listed)))), listed, strict=True))


class Collector:
    def __init__(self) -> None:
        self.logic = Logic()
        self._variables: list[tuple[str, float, float, bool]] = []
        self._objectives: list[tuple[str, Affine]] = []
        self._rows: list[Constraint] = []

    def add_variable(self, name: str, lower: float, upper: float, is_integer: bool) -> int:
        self._variables.append((name, lower, upper, is_integer))
        return len(self._variables) - 1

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
        if not self._variables:
            raise ModelError("the model has no variables")
        names, lower, upper, integer = zip(*self._variables, strict=True)
        costs, none = np.zeros((len(self._objectives), len(names))), np.zeros(0)
        for own, (_, value) in zip(costs, self._objectives, strict=True):
            own[list(value.terms)] = list(value.terms.values())
        statement = Statement(
            costs,
            np.array([value.constant for _, value in self._objectives], np.float64),
            np.array([1 if word == "min" else -1 for word in parse_senses(sense, len(costs))]),
            sparse.csr_array((0, len(names))),
            none,
            none,
            np.array(lower, np.float64),
            np.array(upper, np.float64),
            np.array(integer),
            distinct(names),
            [],
            [name for name, _ in self._objectives],
        )
        return problem_of(with_rows(statement, self._rows), self.logic)
