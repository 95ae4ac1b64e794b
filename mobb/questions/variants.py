"""The solutions of a problem within limits, under another objective and with further variables and rows.

The conversion drops solutions that gain nothing in the problem's objectives, so a variant starts from the
model as it was stated.
"""

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from fnmatch import fnmatchcase
from typing import Any

import numpy as np
from scipy import sparse

from mobb.core.arrays import Floats
from mobb.core.clock import Clock
from mobb.core.errors import ModelError
from mobb.core.relaxation import solver_units
from mobb.core.status import Status
from mobb.problem.draft import Statement
from mobb.problem.floats.checked_lp import CheckedLP
from mobb.problem.logic.forms import Affine, Constraint, Logic
from mobb.problem.logic.linearise import problem_of, with_rows
from mobb.problem.names import suggestion
from mobb.problem.native.rules import UNLIMITED, Rule, Within
from mobb.problem.native.sums import Sum
from mobb.problem.native_problem import native_problem
from mobb.problem.problem import Problem, distinct
from mobb.questions.limits import Limits, within
from mobb.questions.priorities import lexicographic
from mobb.runs.options import Options


class Variant:
    def __init__(self, problem: Problem, limits: Limits) -> None:
        self.n, self.rows = len(problem.lower), list[Constraint]()
        self._added = list[
            tuple[float, bool]
        ]()  # the upper bounds of new variables, and whether they are whole
        self._native = problem._translation.native and within(problem, limits)._translation.native
        given, logic = problem._stated or (problem._translation.statement, Logic())
        if self._native is None:
            self._given, self._logic = given, replace(logic, objectives={})
            self.rows += [_limit_row(given, logic, k, value) for k, value in limits.items()]
        else:
            self._given = given._replace(
                matrix=sparse.csr_array((0, self.n)),
                lower=problem.lower,
                upper=problem.upper,
                integer=problem.integrality,
                variable_names=problem.variable_names,
            )

    def add_variable(self, upper: float, is_integer: bool) -> int:
        """From zero."""
        self._added.append((upper, is_integer))
        return self.n + len(self._added) - 1

    def minimise(
        self, costs: Mapping[int, float], seconds: float, rows: Sequence[Constraint] = ()
    ) -> tuple[Status, Floats | None]:
        """With these further rows, for this call alone. Raises KeyboardInterrupt after Ctrl-C."""
        problem = self._problem(costs, [*self.rows, *rows])
        problem._translation.require_solvable()
        result = lexicographic(problem, [0], Options(time_limit=max(seconds, 0)), None, depth=1)
        if result.status is Status.INTERRUPTED:
            raise KeyboardInterrupt
        return result.status, result.solutions[0, : self.n] * 1.0 if len(result) else None

    def is_unbounded(self, costs: Mapping[int, float]) -> bool:
        """If it has a solution at all. False where that is not known, as beside logical constraints."""
        if self._native is not None or self._logic or any(row.switches or row.nonlinear for row in self.rows):
            return False
        given = with_rows(self._statement(costs), self.rows)
        units = solver_units(given.integer, given.sizes())
        lp = CheckedLP(given.rows, np.array([given.lower, given.upper]), units, ~given.integer, Clock())
        return lp.minimise(given.objectives[0]).is_unbounded

    def _statement(self, costs: Mapping[int, float]) -> Statement:
        given, count = self._given, len(self._added)
        objectives = np.zeros((2, self.n + count))
        objectives[0, list(costs)] = list(costs.values())
        return given._replace(
            objectives=objectives,
            offsets=np.zeros(2),
            signs=np.ones(2, np.int64),
            matrix=sparse.hstack(
                [given.matrix, sparse.csr_array((given.matrix.shape[0], count))], format="csr"
            ),
            lower=np.r_[given.lower, np.zeros(count)],
            upper=np.r_[given.upper, [upper for upper, _ in self._added]],
            integer=np.r_[given.integer, np.array([is_whole for _, is_whole in self._added], np.bool_)],
            variable_names=distinct([*given.variable_names, *["difference"] * count]),
            objective_names=["the question", "none"],
        )

    def _problem(self, costs: Mapping[int, float], rows: list[Constraint]) -> Problem:
        given = self._statement(costs)
        if self._native is not None:
            native = self._native.extended([int(upper) for upper, _ in self._added], [*map(_as_rule, rows)])
            return native_problem(given, native, None)
        plain, logical = (
            [row for row in rows if bool(row.switches or row.nonlinear) == kind] for kind in (False, True)
        )
        logic = replace(self._logic, constraints=[*self._logic.constraints, *logical])
        return problem_of(with_rows(given, plain), logic)


def _limit_row(given: Statement, logic: Logic, k: int, value: float) -> Constraint:
    terms = {j: a for j, a in enumerate(given.objectives[k].tolist()) if a}
    side = min(max(value, -1e19), math.inf) if given.signs[k] > 0 else min(value, 1e19)
    sides = (-math.inf, side) if given.signs[k] > 0 else (side, math.inf)
    name = f"the limit on {given.objective_names[k]}"
    return Constraint(name, Affine(terms, float(given.offsets[k])), *sides, nonlinear=logic.objectives.get(k))


def _as_rule(row: Constraint) -> Rule:
    def whole(value: Affine) -> Sum:
        return Sum({j: int(a) for j, a in value.terms.items() if a}, int(value.constant))

    sides = int(max(row.lower, -UNLIMITED)), int(min(row.upper, UNLIMITED))
    return Rule(row.name, Within(whole(row.body), sides), [whole(each.is_on) for each in row.switches])


def chosen_columns(problem: Problem, variables: Any) -> list[int]:
    """From names, patterns with a star, the user's own variables, or any containers of those."""
    by_name = {name: j for j, name in enumerate(problem.variable_names)}

    def columns(given: Any) -> Iterator[int]:
        if isinstance(given, str):
            pattern = given.replace("[", "[[]")
            found = (
                [by_name[given]]
                if given in by_name
                else [j for name, j in by_name.items() if fnmatchcase(name, pattern)]
            )
            if not found:
                raise ModelError(f"the model has no variable {given!r}{suggestion(given, by_name)}")
            yield from found
        elif (own := problem._handles.columns(given)) is not None:
            yield from own
        elif (members := _members(given)) is not None:
            yield from (j for each in members for j in columns(each))
        else:
            raise ModelError(f"variables must be names, or variables of this model; {given!r} is neither")

    return list(dict.fromkeys(columns(variables)))


def _members(given: Any) -> Any:
    if isinstance(given, list | tuple | set | frozenset | type({}.values()) | type({}.keys())):
        return given
    if isinstance(given, Mapping) or (hasattr(given, "is_indexed") and given.is_indexed()):
        return given.values()
    return given.tolist() if hasattr(given, "tolist") and not isinstance(given, np.generic) else None
