"""The internal model of a problem, and the way back to the user's variables and units."""

import copy
import hashlib
import math
from fractions import Fraction

import numpy as np
from scipy import sparse

from mobb.core.arrays import Array, Floats, Ints
from mobb.core.clock import Clock
from mobb.core.errors import ModelError
from mobb.core.model import Model, unconstrained_model
from mobb.problem.continuous.elimination import NotFiniteError, Recovery, eliminate_continuous
from mobb.problem.continuous.grid import Grid
from mobb.problem.continuous.recovery import recovered
from mobb.problem.domains import derive_bounds
from mobb.problem.draft import Draft, Statement, read_draft
from mobb.problem.merging import Merging, find_merging
from mobb.problem.native.model import NativeModel
from mobb.problem.numbers import EXACT
from mobb.problem.scaling import Unit, apply_tolerances, integer_objective, integer_rows

GRID_TOLERANCE = 1e-4  # of a step: a value this near to the grid is on it


class Translation:
    """`model` has the problem's integer variables, in their order, and then those that are put on grids.

    `signs` is -1 where it maximises.
    """

    is_fully_measured = True  # see `measured`

    def __init__(self, statement: Statement, sizes: Floats, is_infeasible: bool = False) -> None:
        self.statement, self.signs, self.integer = statement, statement.signs, statement.integer
        self.sizes = sizes  # of each variable's values
        draft = read_draft(statement, sizes)
        self.row_tolerance = draft.tolerance  # by how much a solution may violate each of the user's rows
        self.capped = draft.capped
        self.merging: Merging | None = None
        self._recoveries: list[Recovery] = []
        self.grids: dict[int, Grid] = {}
        try:
            if not is_infeasible and self._reduce(draft):
                self.model, self.units = _integer_model(draft)
            else:
                self.model = infeasible_model(len(self.signs), len(self.columns))
                self.units = [Unit(Fraction(1), offset, False) for offset in draft.offsets]
        except ModelError as error:
            raise error if self.integer.all() else NotFiniteError from None

    def require_solvable(self) -> None:
        """Raise ModelError for a model that can be read and written, but has no front."""

    def measured(self, clock: Clock) -> "Translation":
        """With whatever takes LPs to find, which a run does on its own clock."""
        return self

    def _reduce(self, draft: Draft) -> bool:
        """Leave bounded integer variables only. Returns False if the model proves infeasible."""
        if _has_crossed_limits(draft):
            return False
        self._recoveries, self.grids = eliminate_continuous(draft)
        apply_tolerances(draft)
        is_crossed = (draft.rows.lower > draft.rows.upper).any() or (draft.lower > draft.upper).any()
        return not is_crossed and derive_bounds(draft)

    def with_merged_columns(self) -> "Translation":
        """A translation to a smaller model, if some columns are identical."""
        merging = find_merging(self.model) if self.native is None else None
        if merging is None:
            return self
        merged = copy.copy(self)
        merged.model, merged.merging = merging.model, merging
        return merged

    @property
    def native(self) -> NativeModel | None:
        return self.statement.native

    @property
    def columns(self) -> list[int]:
        """The problem's variable behind each of the model's, before any merging."""
        return [*self.integer.nonzero()[0].tolist(), *self.grids]

    @property
    def steps(self) -> Floats:
        """What one internal unit of each objective is to the user, sign included."""
        return self.signs * np.array([float(unit.step) for unit in self.units])

    @property
    def origin(self) -> Floats:
        """The user's point where the internal one is zero."""
        return self.signs * np.array([float(unit.offset) for unit in self.units])

    @property
    def resolution(self) -> tuple[float, ...]:
        return tuple(float(unit.step) if unit.rounded else 0.0 for unit in self.units)

    def fingerprint(self) -> str:
        own = fingerprint(self.model, self.steps, self.origin)
        return own if self.native is None else own + self.native.digest.hex()

    def statement_digest(self) -> str:
        """Names the model as the user gave it, however it is converted."""
        given, digest = self.statement, hashlib.sha256()
        rows = given.matrix.indptr, given.matrix.indices, given.matrix.data, given.row_lower, given.row_upper
        arrays: tuple[Array, ...]
        arrays = given.objectives, given.offsets, given.signs, *rows, given.lower, given.upper, given.integer
        if given.native is not None:  # its linear form is part of the conversion
            digest.update(given.native.digest)
            arrays = given.objectives[:, : given.native.n], given.offsets, given.signs
        for array in arrays:
            digest.update(repr(array.shape).encode() + (array + 0.0).astype("<f8").tobytes())
        return digest.hexdigest()

    def user_points(self, points: Ints) -> Array:
        """Whole numbers if every objective is whole, floats otherwise."""
        return (
            np.column_stack([unit.values(points[:, k]) for k, unit in enumerate(self.units)]) * self.signs + 0
        )

    def exact_points(self, points: Ints, solutions: Array) -> Array:
        """As `user_points`, with every digit that the user's solutions give."""
        return self.user_points(points)

    def internal_points(self, points: Array) -> Ints:
        return np.rint((points - self.origin) / self.steps).astype(np.int64)

    def in_steps(self, solutions: Floats, rounded: bool) -> Floats:
        """The problem's solutions over `columns`. Values on grids are in steps, and rounded if asked."""
        values, grids = solutions[:, self.columns], self.grids.values()
        if grids:
            counts, pushed = values[:, -len(grids) :], np.array([grid.pushed for grid in grids])
            counts /= [float(grid.step) for grid in grids]
            if rounded:
                counts[:] = np.rint(counts - pushed * (0.5 - GRID_TOLERANCE))
        return values

    def internal_solutions(self, solutions: Ints) -> Ints:
        """From feasible values of `columns`."""
        # A derived bound may leave out values that gain nothing; clipping to it loses nothing.
        whole = self.model if self.merging is None else self.merging.whole
        solutions = np.ascontiguousarray(solutions.clip(whole.lower, whole.upper))
        return solutions if self.merging is None else self.merging.merged(solutions)

    def user_solutions(self, solutions: Array) -> Array:
        solutions = solutions if self.merging is None else self.merging.expanded(solutions)
        return solutions if self.integer.all() else recovered(solutions, self.integer, self._recoveries)


def fingerprint(model: Model, steps: Floats, origin: Floats) -> str:
    """Saved files hold this, so it must not change."""
    digest = hashlib.sha256()
    rows = model.row_lower, model.row_upper, model.row_start, model.row_column, model.row_value
    for array in (model.costs, model.lower, model.upper, *rows):
        digest.update(repr(array.shape).encode() + array.astype("<i8").tobytes())
    digest.update(steps.astype("<f8").tobytes() + (origin + 0.0).astype("<f8").tobytes())
    return digest.hexdigest()


def _has_crossed_limits(draft: Draft) -> bool:
    """Sides that cross by no more than the row's tolerance are made to meet."""
    rows = draft.rows
    for i in (rows.lower > rows.upper).nonzero()[0].tolist():
        if rows.lower[i] - rows.upper[i] > math.floor(Fraction(draft.tolerance[i]) * rows.scale[i]):
            return True
        draft.tolerance[i] *= 2
        rows.lower[i] = rows.upper[i]
    crossed = set((draft.lower > draft.upper).nonzero()[0].tolist()) - draft.continuous.keys()
    return bool(crossed) or any(lower > upper for lower, upper in draft.continuous.values())


def _integer_model(draft: Draft) -> tuple[Model, list[Unit]]:
    for j in (draft.magnitude >= EXACT / 2).nonzero()[0][:1]:
        raise ModelError(
            f"variable '{draft.variable_names[j]}' can reach {draft.magnitude[j]:.3g}, which is past "
            "exact arithmetic. Give it tighter bounds"
        )
    costs, units = zip(*(integer_objective(draft, k) for k in range(len(draft.objectives))), strict=True)
    bounds = draft.lower.astype(np.int64), draft.upper.astype(np.int64)
    return unconstrained_model(np.array(costs), *bounds).with_rows(*integer_rows(draft)), list(units)


def infeasible_model(p: int, n: int) -> Model:
    """Its one row says 0 = 1."""
    zeros, one = np.zeros(n, np.int64), np.ones(1, np.int64)
    return unconstrained_model(np.zeros((p, n), np.int64), zeros, zeros).with_rows(
        sparse.csr_array((1, n)), one, one
    )
