"""A problem that keeps CP-SAT's own constraints. Its rows are their linear form, or a relaxation."""

import copy
from collections.abc import Callable
from dataclasses import replace
from functools import cached_property, partial
from itertools import accumulate

import numpy as np

from mobb.core.arrays import Floats
from mobb.core.errors import ModelError
from mobb.problem.draft import Statement
from mobb.problem.native.bounds import narrowed
from mobb.problem.native.encodings import add_implied_rows, add_the_rest, expected_entries
from mobb.problem.native.form import Form, NoFormError, Row
from mobb.problem.native.model import NativeModel
from mobb.problem.native.rules import UNLIMITED, Within
from mobb.problem.native.sums import Sums
from mobb.problem.problem import Problem, distinct

ROOM, ROOM_PER_ENTRY = 20_000, 3  # entries of a form that counts as cheap
LONGEST_NUMBER = 1e14  # of a coefficient, as far as benchmarks/engines.py has tested CP-SAT


class NativeProblem(Problem):
    """It shows the user's variables and plain rows. `in_rows` makes the problem of big Ms alone."""

    def __init__(self, given: Statement, in_rows: Callable[[], Problem] | None) -> None:
        self._given, self._make_rows = given, in_rows
        super().__init__(
            given.objectives,
            [given.rows],
            ["min" if sign > 0 else "max" for sign in given.signs],
            (given.lower, given.upper),
            offsets=given.offsets,
            variable_names=given.variable_names,
            objective_names=given.objective_names,
            constraint_names=given.row_names,
        )

    def _statement(self, signs: np.ndarray) -> Statement:
        return super()._statement(signs)._replace(native=self._given.native)

    def _in_rows(self, wanted_by: str, fallback: bool = False) -> Problem:
        if isinstance(self._rows_alone, Problem):
            return self._rows_alone
        if fallback:
            return self
        raise ModelError(
            f"{wanted_by} needs a model of linear rows, and this one keeps CP-SAT's own constraints: "
            f"{self._rows_alone}"
        )

    @cached_property
    def _rows_alone(self) -> Problem | str:
        if self._make_rows is None:
            return "it is a variant of the user's"
        try:
            problem = self._make_rows()
        except ModelError as error:
            return str(error)
        problem._handles = self._handles
        return problem


def native_problem(given: Statement, native: NativeModel, in_rows: Callable[[], Problem] | None) -> Problem:
    """`given` has the variables and objectives, and no rows yet."""
    form, native = _form_of(native)
    plain = [_row(rule.name, rule.body) for rule in native.rules if rule.is_row]  # type: ignore[arg-type]
    rows, n, helpers = [*plain, *form.rows], native.n, len(form.helper_names)
    sums = Sums([row.value for row in rows], n + helpers)
    whole = given._replace(
        objectives=np.pad(given.objectives, ((0, 0), (0, helpers))),
        matrix=sums.matrix.astype(np.float64),
        row_lower=np.array([row.least - row.value.offset for row in rows], np.float64),
        row_upper=np.array([row.most - row.value.offset for row in rows], np.float64),
        lower=np.array(form.lower, np.float64),
        upper=np.array(form.upper, np.float64),
        variable_names=distinct([*given.variable_names, *form.helper_names]),
        row_names=[row.name for row in rows],
        native=native,
    )
    linear, m = NativeProblem(whole, in_rows), len(plain)
    model = linear._translation.model
    if max(np.abs(model.costs).max(), np.abs(model.row_value).max(initial=0)) > LONGEST_NUMBER:
        raise ModelError(
            f"CP-SAT's proofs are believed only on coefficients up to {LONGEST_NUMBER:g}; use coarser units"
        )
    shown = copy.copy(linear)
    shown.objectives, shown.matrix = linear.objectives[:, :n], linear.matrix[:m, :n]
    shown.row_lower, shown.row_upper = linear.row_lower[:m], linear.row_upper[:m]
    shown.lower, shown.upper, shown.integrality = given.lower, given.upper, linear.integrality[:n]
    shown.lower.flags.writeable = shown.upper.flags.writeable = shown.matrix.data.flags.writeable = False
    shown.variable_names, shown.constraint_names = linear.variable_names[:n], linear.constraint_names[:m]
    shown._helped = linear, partial(_completed, native)
    return shown


def _row(name: str, body: Within) -> Row:
    least, most = (side if abs(side) < UNLIMITED else np.sign(side) * np.inf for side in body.domain)
    return Row(name, body.value, least, most)


def _form_of(native: NativeModel) -> tuple[Form, NativeModel]:
    bounds, others = narrowed(native), [rule for rule in native.rules if not rule.is_row]
    form = Form(*bounds, ROOM + ROOM_PER_ENTRY * native.entries)
    try:
        for rule, entries in zip(
            others, accumulate(expected_entries(rule.body) for rule in others), strict=True
        ):
            form.name = rule.name
            form.expect(entries)
        for rule in others:
            add_the_rest(form, rule)
            add_implied_rows(form, rule)
        return form, replace(native, completed=form.completion())
    except NoFormError as error:
        why = f"constraint '{form.name}' {error}"
    form = Form(*bounds, np.inf)
    for rule in (rule for rule in others if not rule.when):
        add_implied_rows(form, rule)
    return form, replace(native, why_no_form=why)


def _completed(native: NativeModel, solutions: Floats) -> Floats:
    """Values that are no whole numbers within the bounds stay as they are, for the check to name."""
    if native.completed is None:
        return solutions
    whole = native.completed(np.nan_to_num(solutions).clip(native.lower, native.upper).astype(np.int64))
    return np.hstack([solutions, whole[:, native.n :]])
