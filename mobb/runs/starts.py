"""Solutions that the user knows already."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from mobb.bounds.mixed.designs import DesignSet
from mobb.bounds.mixed.subproblem import MixedSubproblem
from mobb.bounds.propagation import propagate
from mobb.core.arrays import Floats, Ints
from mobb.core.errors import ModelError, alert
from mobb.core.model import Model
from mobb.problem.mixed import MixedTranslation
from mobb.problem.names import suggestion
from mobb.problem.problem import Problem
from mobb.problem.translation import Translation
from mobb.results.checking import solution_faults
from mobb.results.solution import Solution
from mobb.runs.arguments import as_rows
from mobb.search.context import Context

NEARLY_WHOLE = 1e-6


def start_solutions(problem: Problem, start: Any, skips: bool) -> Floats | None:
    """With any helper columns. One that is not feasible raises ModelError, or is left out if it `skips`."""
    if start is None:
        return None
    reader = _Reader(problem, skips)
    rows = reader.rows(start)
    near = problem.integrality & (np.abs(rows - np.rint(rows)) < NEARLY_WHOLE)
    rows = problem._completed(np.where(near, np.rint(rows), rows))
    faults = dict(solution_faults(problem._linear, rows))
    first = next((f"start solution {i} {fault}" for i, fault in faults.items()), None)
    if first is not None and not skips:
        raise ModelError(f"{first}. To leave out such solutions, use skip_infeasible_start")
    if reader.dropped:
        names = ", ".join(map(repr, sorted(reader.dropped)[:3]))
        alert(
            f"{len(reader.dropped)} of the start's variables are not in the model, and are ignored: {names}"
        )
    if first is not None:
        alert(f"skipped {len(faults)} of {len(rows)} start solutions that the model does not allow; {first}")
    return np.delete(rows, list(faults), axis=0)


def take_ends(context: Context) -> None:
    """Those of a mixed model's relaxation that are whole. They count even if time ran out on the next one."""
    root, designs = context.root, context.upper_set
    if isinstance(root, MixedSubproblem) and isinstance(designs, DesignSet) and context.clock.stopped():
        for end in root.hull.solutions:
            designs.take_whole(end)


def take_start(context: Context, translation: Translation, start: Floats, skips: bool = False) -> None:
    steps = translation.in_steps(start, rounded=True).clip(-(2**62), 2**62).astype(np.int64)
    solutions = translation.internal_solutions(steps)
    if translation.capped and not context.is_mixed:
        for s in (~context.model.evaluate(solutions)[0]).nonzero()[0]:
            solutions[s] = _pushed_back(context.model, solutions[s])
    rejected = (~context.lazy.accepts(solutions)).nonzero()[0]
    if len(rejected) and not skips:
        raise ModelError(f"start solution {rejected[0]} violates a lazy constraint")
    if len(rejected):
        alert(f"skipped {len(rejected)} of {len(start)} start solutions that violate a lazy constraint")
    with context.ledger("start"):
        if isinstance(context.upper_set, DesignSet):
            assert isinstance(translation, MixedTranslation)
            for design, solution in zip(solutions, start[:, translation.order], strict=True):
                context.upper_set.add_polished(design, solution)
        else:
            context.upper_set.add(solutions)


def _pushed_back(model: Model, solution: Ints) -> Ints:
    """Clipping several variables to their caps may break a row between them. Their least values do not."""
    is_wide = model.upper - model.lower > 1
    falls, rises = is_wide & (model.costs >= 0).all(axis=0), is_wide & (model.costs <= 0).all(axis=0)
    lower, upper = (
        np.where(falls | rises, model.lower, solution),
        np.where(falls | rises, model.upper, solution),
    )
    propagate(model, lower, upper, dual_fixing=False)
    return np.where(falls, lower, upper)


class _Reader:
    def __init__(self, problem: Problem, skips: bool) -> None:
        self._problem, self._skips, self.dropped = problem, skips, set[str]()
        self._columns = {name: j for j, name in enumerate(problem.variable_names)}
        self._unstated = np.clip(0.0, problem.lower, problem.upper)

    def rows(self, start: Any) -> Floats:
        if hasattr(start, "variable_names") and hasattr(start, "solutions"):
            return self._named(start.variable_names, start.solutions)
        if isinstance(start, Solution):
            return self._named(tuple(start), start.x[None])
        if isinstance(start, Mapping):
            return self._by_key(start)
        if hasattr(start, "columns") and self._columns.keys() & set(start.columns):  # pandas
            names = [
                name
                for name in start.columns
                if name in self._columns or name not in self._problem.objective_names
            ]
            return self._named(names, start[names].to_numpy())
        if isinstance(start, list | tuple) and any(
            isinstance(each, Mapping) or hasattr(each, "solutions") for each in start
        ):
            return np.vstack([*map(self.rows, start)])
        return as_rows(getattr(start, "solutions", start), len(self._columns), "start")

    def _named(self, names: Any, values: Any) -> Floats:
        """A model of the same size whose variables were only renamed takes them in order."""
        values, own = as_rows(values, len(names), "start"), self._columns.keys()
        if len(names) == len(own) and own != set(names) and (not self._skips or own.isdisjoint(names)):
            return values
        rows = np.tile(self._unstated, (len(values), 1))
        for name, column in zip(names, values.T, strict=True):
            if (j := self._column(name, column.any())) is not None:
                rows[:, j] = column
        return rows

    def _by_key(self, values: Mapping[Any, Any]) -> Floats:
        row = self._unstated[None].copy()
        for key, value in values.items():
            j = None if isinstance(key, str) else self._problem._handles.column(key)
            j = self._column(str(getattr(key, "name", key)), True) if j is None else j
            if j is not None:
                row[0, j] = as_rows(
                    [value], 1, f"the start value of '{self._problem.variable_names[j]}'"
                ).item()
        return row

    def _column(self, name: str, is_used: bool) -> int | None:
        if is_used and name not in self._columns:
            if not self._skips:
                near = suggestion(name, self._columns)
                raise ModelError(f"the start has the variable {name!r}, which the model lacks{near}")
            self.dropped.add(name)
        return self._columns.get(name)
