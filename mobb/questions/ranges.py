"""`variable_ranges`: which decisions are forced."""

import math
from collections.abc import Mapping
from contextlib import suppress
from typing import Any

import numpy as np

from mobb.core.arrays import Floats
from mobb.core.clock import Clock
from mobb.core.errors import ModelError, alert
from mobb.core.status import Status
from mobb.problem.logic.forms import Affine, Constraint
from mobb.problem.problem import Problem
from mobb.questions.limits import checked_limits, described
from mobb.questions.variants import Variant, chosen_columns
from mobb.runs.arguments import check_common
from mobb.runs.warm_up import kernels_for

FLIPPING_SECONDS = 1.0  # to look for a solution that flips many binaries; after that, any will do


def variable_ranges(
    problem: Problem,
    limits: Mapping[Any, float] | None = None,
    *,
    variables: Any = None,
    time_limit: float | None = None,
) -> dict[str, tuple[float, float]]:
    """The least and the most of each variable, by name, over all solutions within the limits.

    That takes in the solutions that others beat, so a variable with one value is truly forced.

    Args:
        limits: the worst acceptable value of some objectives, by name or index.
        variables: names, patterns like "open*", or your own variables and containers. By default, all.
            Binaries are settled together, but each end of any other range can take a solve.
        time_limit: an end that is not settled by then is given as the variable's bound, with a warning.

    Raises:
        ModelError: if no solution lies within the limits.
    """
    check_common(problem, time_limit)
    worst = checked_limits(problem, limits)
    columns = list(range(len(problem.lower))) if variables is None else chosen_columns(problem, variables)
    with kernels_for(problem, time_limit):
        survey = _Survey(problem, Variant(problem, worst), columns, Clock(time_limit))
        with suppress(KeyboardInterrupt):
            if survey.ask({}) is Status.INFEASIBLE:
                scope = ", ".join(described(problem, worst))
                raise ModelError(f"no solution has {scope}" if scope else "the model has no solution")
            survey.settle_binaries()
            survey.settle_the_others()
    if unsettled := int(survey.is_open.any(axis=0).sum()):
        alert(f"{unsettled} of the ranges are not settled, and reach to their variables' bounds")
    ends = np.where(survey.is_open, survey.bounds, survey.seen) * [[1], [-1]] + 0.0
    return {
        problem.variable_names[j]: (
            _plain(least, problem.integrality[j]),
            _plain(most, problem.integrality[j]),
        )
        for j, (least, most) in zip(columns, ends[:, columns].T.tolist(), strict=True)
    }


def _plain(value: float, is_integer: bool) -> float:
    return int(value) if is_integer and math.isfinite(value) else value


class _Survey:
    """Each array has a row for the variables, and one for their negatives. So every end is a least value."""

    def __init__(self, problem: Problem, variant: Variant, columns: list[int], clock: Clock) -> None:
        self._variant, self._clock = variant, clock
        bounds = np.array([problem.lower, -problem.upper])
        self.bounds: Floats = np.where(problem.integrality, np.ceil(bounds - 1e-9), bounds)
        self.seen = np.full_like(bounds, np.inf)
        self.is_open = np.isin(np.arange(len(problem.lower)), columns)[None].repeat(2, axis=0)
        self._is_binary = problem.integrality & (self.bounds.sum(axis=0) == -1)

    def ask(self, costs: Mapping[int, float], *rows: Constraint, seconds: float = math.inf) -> Status:
        if self._clock.stopped():
            return Status.TIME_LIMIT
        status, found = self._variant.minimise(costs, min(seconds, self._clock.remaining), rows)
        if found is not None:
            self.seen = np.minimum(self.seen, [found, -found])
            self.is_open &= self.seen > self.bounds
        return status

    def settle_binaries(self) -> None:
        """One proof that no further binary can flip settles them all."""
        while (ends := self.is_open & self._is_binary).any() and np.isfinite(self.seen).any():
            costs = {j: 1.0 - 2 * side for side, j in np.argwhere(ends).tolist()}
            flips = Constraint("a flip", Affine(costs), -math.inf, self.seen[ends].sum() - 1)
            status = self.ask(costs, flips, seconds=FLIPPING_SECONDS)
            if status is Status.TIME_LIMIT and self.is_open[ends].all():
                status = self.ask({}, flips)
            if self.is_open[ends].all():
                self.is_open[ends] = status is not Status.INFEASIBLE
                return

    def settle_the_others(self) -> None:
        for side, j in np.argwhere(self.is_open & ~self._is_binary).tolist():
            costs = {j: 1.0 - 2 * side}
            if not self.is_open[side, j] or self._clock.stopped():
                continue
            if (
                self.bounds[side, j] == -np.inf
                and self.seen[side, j] < np.inf
                and self._variant.is_unbounded(costs)
            ):
                self.seen[side, j], self.is_open[side, j] = -np.inf, False
            elif self.ask(costs) is Status.OPTIMAL:
                self.is_open[side, j] = False
