"""The internal model of a problem, and the way back to the user's variables and units."""

import hashlib

import numpy as np
from scipy import sparse

from mobb.arrays import Array, Floats, Ints
from mobb.conversion.continuous import eliminate_continuous
from mobb.conversion.domains import derive_bounds
from mobb.conversion.draft import Draft
from mobb.conversion.numbers import EXACT
from mobb.conversion.scaling import integer_objective, integer_rows
from mobb.errors import ModelError
from mobb.model import unconstrained_model


class Translation:
    """`model` has the problem's integer variables, in their order. `signs` is -1 where it maximises."""

    def __init__(self, draft: Draft, signs: Ints) -> None:
        self.signs = signs
        self.integer = draft.integer.copy()
        whole = draft.integer
        draft.lower[whole], draft.upper[whole] = (
            np.ceil(draft.lower[whole] - 1e-9),
            np.floor(draft.upper[whole] + 1e-9),
        )
        self._lower, self._upper = draft.lower.copy(), draft.upper.copy()
        feasible = bool((draft.lower <= draft.upper).all())
        if not feasible:
            draft.lower[:] = draft.upper[:] = 0
        self._recoveries = eliminate_continuous(draft)
        if not (feasible and derive_bounds(draft)):
            _make_plainly_infeasible(draft)
        for j in (draft.magnitude >= EXACT / 2).nonzero()[0][:1]:
            raise ModelError(
                f"variable '{draft.variable_names[j]}' can reach {draft.magnitude[j]:.3g}, which is past "
                "exact arithmetic. Give it tighter bounds"
            )
        objectives = [integer_objective(draft, k) for k in range(len(signs))]
        self.units = [unit for _, unit in objectives]
        costs = np.array([costs for costs, _ in objectives])
        bounds = draft.lower.astype(np.int64), draft.upper.astype(np.int64)
        self.model = unconstrained_model(costs, *bounds).with_rows(*integer_rows(draft))

    @property
    def steps(self) -> Floats:
        """What one internal unit of each objective is to the user, sign included."""
        return self.signs * np.array([float(unit.step) for unit in self.units])

    @property
    def origin(self) -> Floats:
        """The user's point where the internal one is zero."""
        return self.signs * np.array([unit.offset for unit in self.units])

    @property
    def resolution(self) -> tuple[float, ...]:
        return tuple(float(unit.step) if unit.rounded else 0.0 for unit in self.units)

    def fingerprint(self) -> str:
        digest = hashlib.sha256()
        model = self.model
        for array in (model.costs, model.lower, model.upper, model.row_lower, model.row_upper, *model[7:10]):
            digest.update(repr(array.shape).encode() + array.astype("<i8").tobytes())
        digest.update(self.steps.astype("<f8").tobytes() + (self.origin + 0.0).astype("<f8").tobytes())
        return digest.hexdigest()

    def user_points(self, points: Ints) -> Array:
        """Whole numbers if every objective is whole, floats otherwise."""
        return (
            np.column_stack([unit.values(points[:, k]) for k, unit in enumerate(self.units)]) * self.signs + 0
        )

    def internal_points(self, points: Array) -> Ints:
        return np.rint((points - self.origin) / self.steps).astype(np.int64)

    def user_solutions(self, solutions: Array) -> Array:
        if not self._recoveries:
            return solutions
        whole = np.zeros((len(solutions), len(self.integer)))
        whole[:, self.integer] = solutions
        for column, constant, others, coefficients in self._recoveries:
            values = constant + whole[:, others] @ coefficients
            whole[:, column] = values.clip(self._lower[column], self._upper[column])
        return whole + 0.0


def _make_plainly_infeasible(draft: Draft) -> None:
    draft.lower[:] = draft.upper[:] = 0
    draft.matrix = sparse.csr_array((1, len(draft.lower)))
    draft.row_lower, draft.row_upper, draft.row_names = np.ones(1), np.ones(1), ["infeasible"]
