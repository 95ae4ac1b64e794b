"""`conflict`: why a model has no solution. The search is Junker's QuickXplain (2004)."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from contextlib import closing
from dataclasses import replace
from typing import Any

import numpy as np

from mobb.backends.float_mip import FloatMip
from mobb.backends.native import has_no_solution
from mobb.core.arrays import Floats
from mobb.core.clock import Budget, Clock
from mobb.core.errors import ModelError, alert
from mobb.core.parameters import check_number
from mobb.core.relaxation import solver_units
from mobb.problem.draft import Statement
from mobb.problem.handles import wrong_model
from mobb.problem.logic.forms import Logic
from mobb.problem.logic.linearise import problem_of
from mobb.problem.mixed import MixedTranslation
from mobb.problem.native.model import NativeModel
from mobb.problem.problem import Problem
from mobb.results.result import Status
from mobb.runs.exact_search import exact_search
from mobb.runs.options import Options
from mobb.runs.warm_up import kernels_for

NAMED_FORMS = "constraints", "extremes", "sets", "adjacent", "curves"


def conflict(problem: Problem, *, time_limit: float | None = None) -> list[str]:
    """The names of constraints that cannot all hold, though they can if any one is left out.

    The list is empty if the model has a solution. Bounds and integrality always count, and bounds that
    cross are named as "the bounds of x". Constraints that share a name count as one.

    Args:
        time_limit: after this, the constraints still cannot all hold, but some may be needless.

    Raises:
        TimeoutError: if time runs out before the model is shown to have a solution or none.
    """
    if not isinstance(problem, Problem):
        raise wrong_model(problem, "mobb.Problem")
    check_number("time_limit", time_limit, 0)
    lower = np.where(problem.integrality, np.ceil(problem.lower - 1e-9), problem.lower)
    for j in (lower > problem.upper + 1e-9 * problem.integrality).nonzero()[0][:1]:
        return [f"the bounds of {problem.variable_names[j]}"]
    with kernels_for(problem, time_limit):
        native, clock = problem._translation.native, Clock(time_limit)
        return _conflict(_RowSearch(problem, clock) if native is None else _NativeSearch(native, clock))


def _conflict(search: "_Search") -> list[str]:
    if not search.clash(search.names):
        if search.has_doubts:
            raise TimeoutError("time ran out before the model was shown to have a solution or none")
        return []
    needed = set(search.needed([], search.names, False))
    if search.has_doubts:
        alert("the search for a conflict was cut short, so some of its constraints may be needless")
    return [name for name in search.names if name in needed]


class _Search(ABC):
    def __init__(self, names: Sequence[str], clock: Clock) -> None:
        self.names, self._clock, self.has_doubts = list(dict.fromkeys(names)), clock, False

    def needed(self, kept: list[str], candidates: list[str], has_changed: bool) -> list[str]:
        """A minimal part of the candidates that clashes with `kept`, as all of them do."""
        if has_changed and self.clash(kept):
            return []
        if len(candidates) <= 1 or self._clock.stopped():
            self.has_doubts |= len(candidates) > 1
            return candidates
        first, second = candidates[: len(candidates) // 2], candidates[len(candidates) // 2 :]
        of_second = self.needed(kept + first, second, True)
        return self.needed(kept + of_second, first, bool(of_second)) + of_second

    @abstractmethod
    def clash(self, names: Sequence[str]) -> bool:
        """True only if it is proven."""


class _NativeSearch(_Search):
    def __init__(self, native: NativeModel, clock: Clock) -> None:
        super().__init__(native.names, clock)
        self._native = native

    def clash(self, names: Sequence[str]) -> bool:
        verdict = (
            None if self._clock.stopped() else has_no_solution(self._native.part(set(names)), self._clock)
        )
        self.has_doubts |= verdict is None
        return bool(verdict)


class _RowSearch(_Search):
    def __init__(self, problem: Problem, clock: Clock) -> None:
        given, logic = problem._stated or (problem._translation.statement, Logic())
        self._logic: Logic = replace(logic, objectives={})
        self._given = given._replace(objectives=np.zeros_like(given.objectives), offsets=0 * given.offsets)
        logical = [each for kind in NAMED_FORMS for each in getattr(logic, kind)]
        super().__init__([*given.row_names, *(each.name for each in logical)], clock)

    def clash(self, names: Sequence[str]) -> bool:
        chosen, given, whole = set(names), self._given, self._logic
        rows = np.array([name in chosen for name in given.row_names], np.bool_)
        given = given._replace(
            matrix=given.matrix[rows],
            row_lower=given.row_lower[rows],
            row_upper=given.row_upper[rows],
            row_names=[name for name in given.row_names if name in chosen],
        )
        kinds = {kind: getattr(whole, kind) for kind in NAMED_FORMS}
        kept: dict[str, Any] = {
            kind: [each for each in own if each.name in chosen] for kind, own in kinds.items()
        }
        logic = replace(whole, **kept)
        try:
            part = problem_of(given, logic)
        except ModelError:  # the rows that bound some variable are left out
            self.has_doubts |= bool(logic)
            verdict = self._clash_in_floats(given, given.sizes())
            self.has_doubts |= verdict is None
            return bool(verdict)
        translation = part._translation
        if isinstance(translation, MixedTranslation):
            if (verdict := self._clash_in_floats(translation.statement, translation.sizes)) is not None:
                return verdict
            translation.require_solvable()
        result = exact_search(part, Options(time_limit=max(self._clock.remaining, 0)))
        if result.status is Status.INTERRUPTED:
            raise KeyboardInterrupt
        self.has_doubts |= len(result) == 0 and result.status is not Status.INFEASIBLE
        return result.status is Status.INFEASIBLE

    def _clash_in_floats(self, given: Statement, sizes: Floats) -> bool | None:
        """None if SCIP's answer proves nothing."""
        bounds, units = np.array([given.lower, given.upper]), solver_units(given.integer, sizes)
        with closing(FloatMip(given.rows, bounds, given.integer, units)) as mip:
            found, is_proven = mip.minimise(np.zeros(len(units)), Budget(self._clock))
        return found is None if is_proven else None
