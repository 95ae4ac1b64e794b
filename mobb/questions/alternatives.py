"""`alternatives`: other solutions that are as good as one, and differ the most."""

import math
from collections.abc import Mapping, Sequence
from contextlib import suppress
from typing import Any

import numpy as np

from mobb.core.arrays import Array, Floats
from mobb.core.clock import Clock
from mobb.core.errors import ModelError, SolutionError, alert
from mobb.core.parameters import check_number
from mobb.core.stats import Stats
from mobb.problem.logic.forms import Affine, Constraint, Polynomial, Switch, variable
from mobb.problem.problem import Problem
from mobb.problem.ranking.tolerances import checked_tolerances
from mobb.questions.variants import Variant, chosen_columns
from mobb.results.checking import solution_faults
from mobb.results.result import Result, Status
from mobb.results.solution import Solution
from mobb.runs.arguments import check_common
from mobb.runs.starts import start_solutions
from mobb.runs.warm_up import kernels_for

LEAST_DISTANCE = 1e-3  # where continuous variables count; a nearer solution is the same one
TIE = 1e-9  # of an objective's terms, where it has continuous variables


def alternatives(
    problem: Problem,
    solution: Any,
    count: int = 3,
    *,
    tolerances: Mapping[Any, float | str] | None = None,
    variables: Any = None,
    time_limit: float | None = None,
) -> list[Solution]:
    """Up to `count` other solutions that are at least as good in every objective.

    Each is as far as possible from the nearest of `solution` and the ones before it. The distance is the
    number of variables that differ; a continuous one counts by its change over its size, and at most 1. A
    shorter list holds every such solution, unless a warning says that the search was cut short.

    Args:
        solution: a `Solution`, or anything that `start` takes.
        tolerances: how much worse some objectives may be: a number in their units, or a percentage like "2%".
        variables: those that count, as names, patterns like "open*", or your own variables and containers.
            By default they are the integer ones, or all if there is none.
        time_limit: for all of them. One that is found in a hurry may not be the farthest.
    """
    check_common(problem, time_limit)
    check_number("count", count, 0, whole=True)
    allowed = checked_tolerances(problem.objective_names, tolerances)
    usual = (problem.integrality | ~problem.integrality.any()).nonzero()[0].tolist()
    columns = usual if variables is None else chosen_columns(problem, variables)
    with kernels_for(problem, time_limit):
        known = start_solutions(problem, solution, False)
        if known is None or len(known) != 1:
            raise ModelError("alternatives needs one solution, such as result.pick()")
        first, limits = known[:, : len(problem.lower)], _worst_values(problem, known)
        limits |= {k: each.worst(limits[k], problem.senses[k]) for k, each in allowed.items()}
        return list(
            _as_result(
                problem,
                _Spread(problem, Variant(problem, limits), columns).search(
                    first[0], count, Clock(time_limit)
                ),
            )
        )


def _points(problem: Problem, whole: Floats) -> Array:
    """Of solutions with their helper columns, as a result would give them."""
    translation, linear = problem._translation, problem._linear
    if linear.integrality.all():
        return translation.user_points(
            whole.astype(np.int64) @ translation.model.costs.T + translation.model.offset
        )
    return np.asarray(whole @ linear.objectives.T + linear.offsets)


def _worst_values(problem: Problem, known: Floats) -> dict[int, float]:
    """A rounded objective is compared in the user's own numbers, except by CP-SAT."""
    linear, translation = problem._linear, problem._translation
    is_exact = (np.array(translation.resolution) == 0) & linear.integrality.all() | (
        translation.native is not None
    )
    room = TIE * np.abs(linear.objectives) @ np.abs(known[0]) * translation.signs
    true = known[0] @ linear.objectives.T + linear.offsets
    return dict(
        enumerate(np.where(is_exact, _points(problem, known)[0], true + room * (true % 1 != 0)).tolist())
    )


class _Spread:
    def __init__(self, problem: Problem, variant: Variant, columns: Sequence[int]) -> None:
        self._problem, self._variant = problem, variant
        self._columns = [j for j in columns if problem.lower[j] < problem.upper[j]]
        self._is_whole = bool(problem.integrality[self._columns].all())
        self._nearest = variant.add_variable(len(self._columns), self._is_whole)
        self._differences = dict[tuple[int, float], Affine]()

    def search(self, first: Floats, count: int, clock: Clock) -> list[Floats]:
        variant, found, status = self._variant, [first], Status.INTERRUPTED
        least = Constraint(
            "another solution", variable(self._nearest), 1 if self._is_whole else LEAST_DISTANCE, math.inf
        )
        with suppress(KeyboardInterrupt):
            while len(found) <= count:
                status = Status.INTERRUPTED
                self._keep_away_from(found[-1])
                for seconds in (clock.remaining / min(count + 1 - len(found), 5), math.inf):
                    status, other = variant.minimise(
                        {self._nearest: -1}, min(seconds, clock.remaining), [least]
                    )
                    if other is not None or status is not Status.TIME_LIMIT:
                        break
                if other is None:
                    break
                found.append(other)
        if len(found) <= count and status is not Status.INFEASIBLE:
            alert(f"the search for alternatives was cut short ({status}), so there may be more")
        return found[1:]

    def _keep_away_from(self, solution: Floats) -> None:
        parts = (Polynomial(self._difference(j, float(solution[j]))) for j in self._columns)
        body = Polynomial.sum(parts).linear.plus(variable(self._nearest), -1)
        self._variant.rows.append(Constraint("another solution", body, 0, math.inf))

    def _difference(self, j: int, value: float) -> Affine:
        """It can be 1 where the variable is a whole unit away from the value, and no more."""
        problem, variant = self._problem, self._variant
        is_integer, (lower, upper) = bool(problem.integrality[j]), (problem.lower[j], problem.upper[j])
        sides = [Affine({j: way}, -way * value) for way, end in ((1.0, upper), (-1.0, lower)) if end != value]
        if is_integer and upper - lower == 1 and len(sides) == 1:
            return sides[0]
        if (j, value) not in self._differences:
            unit = 1.0 if is_integer else float(min(problem._translation.sizes[j], upper - lower))
            counted = self._differences[j, value] = variable(variant.add_variable(1, is_integer))
            switch = variant.add_variable(1, True) if len(sides) > 1 else None
            for way, side in enumerate(sides):
                switches = [] if switch is None else [Switch(switch, way)]
                name = f"a change of {problem.variable_names[j]}"
                variant.rows.append(Constraint(name, side.plus(counted, -unit), 0, math.inf, switches))
        return self._differences[j, value]


def _as_result(problem: Problem, found: list[Floats]) -> Result:
    solutions = np.array(found).reshape(len(found), len(problem.lower))
    whole = problem._completed(solutions)
    for _, fault in solution_faults(problem._linear, whole):
        raise SolutionError(
            f"an alternative {fault}. This is a fault in mobb; please report it with the model"
        )
    points = whole @ problem._linear.objectives.T + problem.offsets
    if problem._linear.integrality.all():
        solutions, is_exact = solutions.astype(np.int64), not any(problem._translation.resolution)
        points = _points(problem, whole) if is_exact else points
    names = problem.objective_names, problem.senses, problem.variable_names
    return Result(Status.HEURISTIC, points, solutions, Stats(), *names, _handles=problem._handles)
