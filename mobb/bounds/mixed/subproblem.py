"""A mixed model as the tree sees it: integer variables, and planes that have priced the rest."""

from collections.abc import Sequence
from functools import cached_property
from typing import Any

import numpy as np

from mobb.bounds.mixed.cuts import least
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
from mobb.problem.mixed import MixedTranslation
from mobb.problem.translation import Translation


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
        return Rows(self.relaxation)

    def new_zone_lp(self, clock: Clock) -> Any:
        return MixedLP(self.rows, clock)

    @cached_property
    def weighted_lp(self) -> Any:
        return self.new_zone_lp(self.clock)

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
    """None for a model whose front is finite."""
    if isinstance(translation, MixedTranslation):
        return MixedSubproblem(translation.model, translation.relaxation, clock)
    return None
