"""Narrow a problem to the points that are no worse than given values.

Whatever beats such a point is within the limits too. So the narrowed problem's front is a part of the whole.
"""

import copy
import math
from collections.abc import Mapping
from fractions import Fraction
from numbers import Real
from typing import Any

import numpy as np
from scipy import sparse

from mobb.core.errors import ModelError
from mobb.core.files.input_files import spelled
from mobb.core.model import INFINITY
from mobb.problem.draft import Statement
from mobb.problem.mixed import MixedTranslation
from mobb.problem.names import objective_index
from mobb.problem.native.model import NativeModel
from mobb.problem.native.rules import UNLIMITED, Rule, Within
from mobb.problem.native.sums import Sum
from mobb.problem.problem import Problem
from mobb.problem.translation import Translation

Limits = dict[int, float]


def checked_limits(problem: Problem, limits: Any) -> Limits:
    if not isinstance(limits, Mapping | None):
        raise TypeError(f"limits must be a dict of values by objective, not {type(limits).__name__}")
    checked = Limits()
    for key, value in (limits or {}).items():
        if not isinstance(value, Real) or math.isnan(value):
            raise ModelError(f"the limit on {key!r} must be a number, not {value!r}")
        k = objective_index(problem.objective_names, key)
        tighter = min if problem.senses[k] == "min" else max
        checked[k] = tighter(float(value), checked.get(k, float(value)))
    return checked


def described(problem: Problem, limits: Limits) -> list[str]:
    return [
        f"{problem.objective_names[k]} {'<=' if problem.senses[k] == 'min' else '>='} {spelled(value)}"
        for k, value in limits.items()
    ]


def within(problem: Problem, limits: Limits) -> Problem:
    """Its solutions are still checked against the problem as it was given."""
    if not limits:
        return problem
    whole = problem._translation
    statement = _with_limit_rows(whole.statement, limits)
    if isinstance(whole, MixedTranslation):
        limited = MixedTranslation(statement, whole.sizes)
        limited.require_solvable()
        return problem._solved_as(limited)
    # The rows go into the converted model: among the user's, they could spoil the proof of a finite front.
    model, ceiling = whole.model, whole.model.objective_box()[1]
    sides = {k: side for k, value in limits.items() if (side := _internal(whole, k, value)) < ceiling[k]}
    rows, upper = (
        sparse.csr_array(model.costs[list(sides)]),
        [side - model.offset[k] for k, side in sides.items()],
    )
    translation = copy.copy(whole)
    translation.statement = statement._replace(native=_native_within(whole, sides))
    translation.model = model.with_more_rows(
        rows, np.full(len(sides), -INFINITY), np.array(upper, np.int64), model.m
    )
    return problem._solved_as(translation)


def _native_within(whole: Translation, sides: dict[int, int]) -> NativeModel | None:
    native, model = whole.native, whole.model
    for k, side in sides.items():
        terms = {j: a for j, a in enumerate(model.costs[k].tolist()) if a}
        name = f"the limit on {whole.statement.objective_names[k]}"
        native = native and native.extended(
            [], [Rule(name, Within(Sum(terms), (-UNLIMITED, int(side - model.offset[k]))))]
        )
    return native


def _with_limit_rows(given: Statement, limits: Limits) -> Statement:
    which = list(limits)
    signs, values = given.signs[which], np.array([*limits.values()])
    rows = sparse.csr_array(given.objectives[which] * signs[:, None])
    return given._replace(
        matrix=sparse.vstack([given.matrix, rows], format="csr"),
        row_lower=np.r_[given.row_lower, np.full(len(which), -np.inf)],
        row_upper=np.r_[given.row_upper, (signs * (values - given.offsets[which])).clip(-1e19)],
        row_names=[*given.row_names, *(f"the limit on {given.objective_names[k]}" for k in which)],
    )


def _internal(translation: Translation, k: int, value: float) -> int:
    """The greatest internal value that a result would report as within the limit."""
    unit, limit = translation.units[k], value * int(translation.signs[k])
    least, greatest = (int(side[k]) for side in translation.model.objective_box())
    if math.isinf(limit):
        return greatest if limit > 0 else least - 1
    side = min(max(math.floor((Fraction(limit) - unit.offset) / unit.step), least - 1), greatest)
    step = 1
    while step:  # several values may be reported as one float
        is_within = side + step <= greatest and unit.values(np.array([side + step]))[0] <= limit
        side, step = (side + step, 2 * step) if is_within else (side, step // 2)
    return side
