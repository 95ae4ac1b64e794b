"""A model with some variables fixed and removed, and its LPs."""

from __future__ import annotations

from collections.abc import Sequence
from functools import cached_property

import numpy as np

from mobb.bounds.planes import Planes, comparable_planes
from mobb.bounds.solvers.distance_lp import DistanceLP
from mobb.bounds.solvers.simplex import relaxation_lp
from mobb.bounds.solvers.weighted_lp import Minimum, WeightedLP
from mobb.bounds.solvers.zone_lp import ZoneLP, narrowed_basis
from mobb.core import prices
from mobb.core.arrays import Array, Floats, Ints
from mobb.core.clock import Budget, Clock
from mobb.core.model import Model

TIE_BREAK = 1e-3  # the weight of the other objectives in the payoff table


class Subproblem:
    """Shared by a node and its descendants, until one of them has fixed enough to make its own."""

    start_basis: Array | None = None  # for the zone LP, from a copy in another process

    def __init__(self, model: Model, clock: Clock, scale: Floats | None = None) -> None:
        self.model, self.clock = model, clock
        self.columns = np.arange(model.n)  # of the whole model
        self.fixed = np.zeros(model.n, np.int64)  # a whole solution, right outside `columns`
        self.cone_rows = 0  # how many of the last rows only limit the objectives
        self.cut_rows = 0  # at the root: how many of the last rows are cuts, which only an LP needs
        self.scale = np.ones(model.p) if scale is None else scale

    def __getstate__(self) -> dict[str, object]:
        """LPs and the clock stay behind; the receiver sets its own clock."""
        return {
            name: getattr(self, name)
            for name in ("model", "columns", "fixed", "scale", "cone_rows", "cut_rows")
        }

    def with_model(self, model: Model, cone_rows: int = 0) -> Subproblem:
        """The same columns under other rows."""
        other = Subproblem(model, self.clock, self.scale)
        other.columns, other.fixed, other.cone_rows = self.columns, self.fixed, cone_rows
        return other

    def restricted(self, lower: Ints, upper: Ints) -> tuple[Subproblem, Ints, Ints]:
        """The subproblem that these bounds leave, with the columns and rows of this one that it keeps."""
        model, columns, rows = self.model.restricted(lower, upper)
        smaller = Subproblem(model, self.clock, self.scale)
        smaller.columns, smaller.fixed = self.columns[columns], self.lift(lower)
        smaller.cone_rows = int((rows >= self.model.m - self.cone_rows).sum())
        if (basis := self.zone_basis()) is not None:
            smaller.start_basis = narrowed_basis(basis, self.model, columns, rows)
        self.clock.charge(prices.SUBPROBLEM, len(self.model.row_value))
        return smaller, columns, rows

    def lift(self, values: Array) -> Array:
        """One or more vectors over this subproblem's columns, as vectors over the whole model's."""
        whole = np.empty((*values.shape[:-1], len(self.fixed)), values.dtype)
        whole[...] = self.fixed
        whole[..., self.columns] = values
        return whole

    @property
    def costs(self) -> Array:
        """Over the columns that the solutions of its LPs have."""
        return self.model.costs

    @property
    def dual_width(self) -> int:
        return self.model.m

    @cached_property
    def uncut_model(self) -> Model:
        return self.model.with_only_rows(np.arange(self.model.m) < self.model.m - self.cut_rows)

    @cached_property
    def row_counts(self) -> Ints:
        """How many rows each variable is in."""
        return np.diff(self.model.column_start)

    def planes(self, lower: Ints, upper: Ints, weights: Floats, duals: Floats) -> Planes:
        """Valid within these bounds, from any multipliers."""
        self.clock.charge(prices.REPRICING, len(weights) * (self.model.n + len(self.model.row_value)))
        return comparable_planes(self.model, lower, upper, weights, duals, self.scale)

    def no_planes(self) -> Planes:
        widths = self.model.p, self.dual_width, self.model.n
        return Planes._make([*(np.empty((0, width)) for width in widths), np.empty(0)])

    @cached_property
    def zone_lp(self) -> ZoneLP:
        return self.new_zone_lp(self.clock)

    def new_zone_lp(self, clock: Clock) -> ZoneLP:
        lp = ZoneLP(self.model, self.scale, clock)
        if self.start_basis is not None:
            lp.start_from(self.start_basis)
        return lp

    def zone_basis(self) -> Array | None:
        """Where a copy's zone LP should start."""
        lp = vars(self).get("zone_lp")
        basis = lp.basis() if isinstance(lp, ZoneLP) else None
        return self.start_basis if basis is None else basis

    @cached_property
    def weighted_lp(self) -> WeightedLP:
        return WeightedLP(self.model, self.clock)

    @cached_property
    def distance_lp(self) -> DistanceLP:
        return DistanceLP(self.model, relaxation_lp(self.model, self.clock)[0])

    def measure_scale(self, budget: Budget, begun: Sequence[Minimum] = ()) -> list[Minimum]:
        """Set `scale` to the spread of the relaxation's payoff table, which it returns or goes on with.

        That is a guide to units, never a proof. Without the table, each range is guessed from the costs.
        """
        model, table = self.model, list(begun)
        step = np.abs(model.costs).max(axis=1, initial=1).astype(np.float64)
        for emphasis in (np.eye(model.p) + TIE_BREAK)[len(table) :] if model.n else ():
            support = None if budget.spent() else self.weighted_lp.minimise(emphasis / step)
            if support is None or support.solution is None:
                break
            table.append(support)
        points = [model.costs @ each.solution for each in table if each.solution is not None]
        self.scale = np.maximum(np.ptp(points, axis=0), step) if table else step
        if len(table) < model.p:
            self.scale = np.maximum(np.sqrt(np.square(model.costs * 1.0).sum(axis=1)), self.scale)
        return table
