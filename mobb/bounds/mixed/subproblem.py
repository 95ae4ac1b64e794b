"""A mixed model as the tree sees it: integer variables, and planes that have priced the rest."""

from collections.abc import Sequence
from functools import cached_property
from typing import Any

import numpy as np
from scipy import sparse

from mobb.bounds.mixed.cuts import CutPool, least
from mobb.bounds.mixed.fences import Fences, fence
from mobb.bounds.mixed.hull import Hull, HullSums
from mobb.bounds.mixed.lp import MixedLP, Rows
from mobb.bounds.planes import Planes
from mobb.bounds.solvers.distance_lp import DistanceLP
from mobb.bounds.solvers.weighted_lp import Minimum
from mobb.bounds.subproblem import Subproblem
from mobb.core import prices
from mobb.core.arrays import Floats, Ints
from mobb.core.clock import Budget, Clock
from mobb.core.model import Model
from mobb.core.relaxation import Relaxation
from mobb.problem.floats.checked_lp import CheckedLP
from mobb.problem.mixed import MixedTranslation
from mobb.problem.translation import Translation

MANY_CONTINUOUS = 200  # variables; with so many, an LP for each point costs more than vertices and mixes


class MixedSubproblem(Subproblem):
    """The `duals` of its planes are Benders cuts. Every node shares it."""

    def __init__(self, model: Model, relaxation: Relaxation, clock: Clock) -> None:
        super().__init__(model, clock, relaxation.scale)
        self.relaxation = relaxation

    def __getstate__(self) -> dict[str, object]:
        return {**super().__getstate__(), "relaxation": self.relaxation}

    def with_model(self, model: Model, cone_rows: int = 0) -> Subproblem:
        raise ValueError("rows cannot be added to a node of a mixed model")

    @property
    def costs(self) -> Floats:
        return self.relaxation.costs

    @property
    def dual_width(self) -> int:
        return self.model.n + 1

    @cached_property
    def row_counts(self) -> Ints:
        return np.bincount(self.relaxation.matrix.indices, minlength=self.model.n)[: self.model.n]

    @cached_property
    def rows(self) -> Rows:
        return Rows(self.relaxation, self.pool)

    @cached_property
    def pool(self) -> CutPool:
        return CutPool(self.model.p, self.dual_width)

    @property
    def is_large(self) -> bool:
        return len(self.relaxation.lower) - self.model.n >= MANY_CONTINUOUS

    @cached_property
    def fences(self) -> Fences:
        return Fences(self.model.p)

    @cached_property
    def lp(self) -> CheckedLP:
        """For weighted sums, which a large model's designs and its relaxation share."""
        model = self.relaxation
        rows, is_continuous = (
            (model.matrix, model.row_lower, model.row_upper),
            np.arange(len(model.units)) >= self.model.n,
        )
        return CheckedLP(rows, np.array([model.lower, model.upper]), model.units, is_continuous, self.clock)

    @cached_property
    def hull(self) -> Hull:
        """The relaxation's."""
        return Hull(self.relaxation, self.lp, self.model.lower, self.model.upper, self.fences)

    def add_cuts(self, matrix: sparse.csr_array) -> None:
        """Rows that are at most zero, for all its LPs. The relaxation's hull starts afresh."""
        sides = np.array([[-np.inf], [0.0]]).repeat(matrix.shape[0], axis=1)
        self.rows.add(matrix, sides)
        self.lp.add_rows((matrix, *sides))
        del self.hull

    def new_zone_lp(self, clock: Clock) -> Any:
        return MixedLP(self.rows, clock)

    @cached_property
    def weighted_lp(self) -> Any:
        return HullSums(self.hull) if self.is_large and self.model.n == 0 else self.new_zone_lp(self.clock)

    @cached_property
    def distance_lp(self) -> DistanceLP:
        return DistanceLP(
            self.model, self.rows.put(self.rows.columns_lp(self.clock), np.arange(self.rows.own))
        )

    def planes(self, lower: Ints, upper: Ints, weights: Floats, duals: Floats) -> Planes:
        self.clock.charge(prices.REPRICING, duals.size)
        return Planes(weights, duals, np.ascontiguousarray(duals[:, :-1]), least(duals, lower, upper))

    def measure_scale(self, budget: Budget, begun: Sequence[Minimum] = ()) -> list[Minimum]:
        """The relaxation came with its scale."""
        return []


def mixed_root(translation: Translation, clock: Clock) -> MixedSubproblem | None:
    """From one that is `measured`. None for a model whose front is finite."""
    return measured_root(translation, clock) if isinstance(translation, MixedTranslation) else None


def measured_root(translation: MixedTranslation, clock: Clock) -> MixedSubproblem:
    root = MixedSubproblem(translation.model, translation.relaxation, clock)
    root.lp = translation.lp
    for weights, step, end in zip(
        np.eye(root.model.p), np.abs(translation.steps), translation.ends, strict=False
    ):
        assert end.solution is not None
        root.hull.add(end.solution, end.basis)
        root.hull.add_planes(fence(weights, end.bound / step))
    return root
