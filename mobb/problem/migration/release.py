"""The internal model that 0.1.0 made of a problem, and whether it is the same as today's."""

from typing import NamedTuple

import numpy as np
from scipy import sparse

from mobb.core.arrays import Floats, Ints
from mobb.core.model import Model, unconstrained_model
from mobb.problem.draft import Statement
from mobb.problem.migration.continuous import eliminate_continuous
from mobb.problem.migration.domains import derive_bounds
from mobb.problem.migration.draft import Draft, RefusedError
from mobb.problem.migration.numbers import EXACT
from mobb.problem.migration.scaling import integer_objective, integer_rows
from mobb.problem.mixed import MixedTranslation
from mobb.problem.translation import Translation, fingerprint


class Released(NamedTuple):
    model: Model
    fingerprint: str
    is_equivalent: bool  # same costs, bounds and solutions, so what was proven of it still holds


def as_released(translation: Translation) -> Released | None:
    """None if the release refused the problem."""
    if isinstance(translation, MixedTranslation):
        return None
    try:
        model, steps, origin = _converted(translation.statement)
    except RefusedError:
        return None
    pairs = zip(_essence(model), _essence(translation.model), strict=True)
    return Released(model, fingerprint(model, steps, origin), all(np.array_equal(*pair) for pair in pairs))


def _converted(given: Statement) -> tuple[Model, Floats, Floats]:
    whole, signs = given.integer, given.signs
    draft = Draft(
        given.objectives * signs[:, None],
        given.offsets * signs,
        given.matrix.copy(),
        np.where(given.row_lower <= -1e20, -np.inf, given.row_lower),
        np.where(given.row_upper >= 1e20, np.inf, given.row_upper),
        np.where(whole, np.ceil(given.lower - 1e-9), given.lower),
        np.where(whole, np.floor(given.upper + 1e-9), given.upper),
        whole.copy(),
    )
    feasible = bool((draft.lower <= draft.upper).all())
    if not feasible:
        draft.lower[:] = draft.upper[:] = 0
    eliminate_continuous(draft)
    if not (feasible and derive_bounds(draft)):
        draft.lower[:] = draft.upper[:] = 0
        draft.matrix = sparse.csr_array((1, len(draft.lower)))
        draft.row_lower, draft.row_upper = np.ones(1), np.ones(1)
    if (draft.magnitude >= EXACT / 2).any():
        raise RefusedError
    costs, steps = zip(*(integer_objective(draft, k) for k in range(len(signs))), strict=True)
    bounds = draft.lower.astype(np.int64), draft.upper.astype(np.int64)
    model = unconstrained_model(np.array(costs), *bounds).with_rows(*integer_rows(draft))
    return model, signs * np.array([float(step) for step in steps]), signs * draft.offsets


def _essence(model: Model) -> list[Ints]:
    """The arrays of a model, freed of how its rows are scaled and of sides that cannot bind."""
    divisor = np.zeros(model.m, np.int64)
    np.gcd.at(divisor, model.entry_rows, model.row_value)
    divisor = divisor.clip(1)
    least, greatest = model.activity_range(model.lower, model.upper)
    sides = (
        -(-np.maximum(model.row_lower, least) // divisor),
        np.minimum(model.row_upper, greatest) // divisor,
    )
    rows = model.row_start, model.row_column, model.row_value // divisor[model.entry_rows]
    return [model.costs, model.lower, model.upper, *rows, *sides]
