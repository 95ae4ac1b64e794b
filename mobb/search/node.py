"""A node of the tree: variable bounds, the zones that it could still reach, and its planes."""

from __future__ import annotations

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from scipy import sparse

from mobb.arrays import Array, Floats, Ints, Mask
from mobb.bounds.planes import (
    GROUP_LEVELS,
    Planes,
    comparable_planes,
    joined,
    no_planes,
    supporting,
    zone_slacks,
)
from mobb.bounds.spatial import spatial_order
from mobb.bounds.subproblem import Subproblem
from mobb.bounds.weighted_lp import Minimum
from mobb.bounds.zone_lp import Support
from mobb.model import INFINITY, Model
from mobb.search.context import Context


@dataclass(frozen=True)
class Branch:
    """One child: the parent, kept to the zones marked in `zones` and with new bounds on `variable`.

    With `cone`, the child's LP gets rows that keep each objective within the highest of its zones.
    """

    zones: Mask | None = None
    variable: int | None = None
    lower: int | None = None
    upper: int | None = None
    cone: bool = False


class Sample(NamedTuple):
    """An LB solution, and the corner and slack that Benson's LP found it for, if it did."""

    solution: Floats
    corner: Floats | None
    slack: float


class Node:
    """What plug-ins see. Objectives are minimised and scaled to integers; docs/plugins.md has the rest.

    The first group of members is the public interface and speaks of the whole model. The second is
    the solver's own and speaks of the columns of `sub`.
    """

    zone_ids: Ints
    _corners: Floats

    def __init__(self, context: Context, sub: Subproblem, zone_ids: Ints) -> None:
        self.id = 0
        self.parent_id: int | None = None
        self.depth = self.zone_splits = 0
        self.context, self.sub = context, sub
        self.low, self.high = sub.model.lower.copy(), sub.model.upper.copy()
        self.planes = no_planes(sub.model)
        self.samples: list[Sample] = []
        self.inherited_samples: list[Sample] = []
        self.outline: tuple[Floats, Floats] | None = None  # planes that came without multipliers
        self._set_zones(zone_ids)
        self._seen = -1

    @property
    def model(self) -> Model:
        """The whole model: `costs`, `matrix`, `row_lower`, `row_upper`, `lower` and `upper`."""
        return self.context.model

    @property
    def lower(self) -> Ints:
        return self.sub.lift(self.low)

    @property
    def upper(self) -> Ints:
        return self.sub.lift(self.high)

    @property
    def zones(self) -> Floats:
        """The corner u of each live zone `{y <= u}`, one a row."""
        return self._corners

    @property
    def facets(self) -> Floats:
        """A row (w, b) for each known plane `w @ y >= b`."""
        return np.column_stack([self.planes.weights, self.planes.bounds])

    @property
    def lb_solutions(self) -> Floats:
        """The LP solutions computed at this node, one a row."""
        return self.sub.lift(self.sample_matrix())

    @property
    def rng(self) -> np.random.Generator:
        return self.context.rng

    def bound_weighted(self, weights: ArrayLike) -> None:
        """Minimise `weights @ y` over the node's relaxation, and keep the plane and the solution."""
        self.sub.weighted_lp.set_bounds(self.low, self.high)
        vector = np.array(weights, np.float64).reshape(self.model.p)
        support = self.sub.weighted_lp.minimise(vector / (vector @ self.sub.scale or 1.0))
        self._keep(support, None, np.inf)

    def bound_towards(self, corner: ArrayLike) -> None:
        """Solve Benson's LP at a point, and keep the plane and the solution."""
        self.sub.zone_lp.set_bounds(self.low, self.high)
        point = np.asarray(corner, np.float64)
        support, slack = self.sub.zone_lp.towards(point)
        self._keep(support, point, slack)

    # The solver's own.

    def sample_matrix(self) -> Floats:
        return np.array([sample.solution for sample in self.samples]).reshape(
            len(self.samples), len(self.low)
        )

    def refresh_zones(self) -> None:
        """Follow the zones that new points have replaced."""
        context = self.context
        if self._seen != context.upper_set.added + len(context.emptied):
            self._seen = context.upper_set.added + len(context.emptied)
            ids = context.upper_set.zones.expand(self.zone_ids)
            self._set_zones(ids[~np.isin(ids, context.emptied)] if len(context.emptied) else ids)

    def keep_zones(self, which: Array) -> None:
        self.zone_ids, self._corners = self.zone_ids[which], self._corners[which]

    def slacks(self) -> Floats:
        self.context.clock.work += 3 + 0.002 * len(self.zone_ids) * len(self.planes.bounds)
        return zone_slacks(self.planes, self._corners, self.context.clock)[0]

    def positions(self) -> Floats:
        """Where the zones lie, in units of the ranges. An unlimited side counts as the highest other."""
        corners = self._corners
        limited = corners < self.context.ceiling
        if not limited.all():
            corners = np.minimum(corners, np.where(limited, corners, corners.min(axis=0)).max(axis=0))
        return corners / self.sub.scale

    def order_zones(self) -> None:
        """Make consecutive zones neighbours, so that judging them in groups loses little."""
        if len(self.zone_ids) > 1 << GROUP_LEVELS:
            self.keep_zones(spatial_order(self.positions(), GROUP_LEVELS))
            self.context.clock.work += 15 + 0.15 * len(self.zone_ids)

    def reprice(self) -> None:
        """Recompute the planes for the present bounds, which can only raise them."""
        self.planes = self._priced(self.planes.weights, self.planes.duals)

    def add_planes(self, weights: Floats, duals: Floats) -> None:
        self.planes = joined([self.planes, self._priced(weights, duals)])

    def best_planes(self, most: int) -> Planes:
        if len(self.planes.bounds) <= most:
            return self.planes
        return self.planes.take(supporting(self.planes, self._corners, most, self.context.clock).nonzero()[0])

    def shrink(self) -> None:
        """Go on in a subproblem without the fixed variables."""
        self.sub, columns, rows = self.sub.restricted(self.low, self.high)
        self.low, self.high = self.low[columns], self.high[columns]
        self.planes = self.planes._replace(duals=self.planes.duals.take(rows, axis=1))
        self.reprice()
        self.samples = [sample._replace(solution=sample.solution[columns]) for sample in self.samples]
        self.inherited_samples = []

    def child(self, branch: Branch) -> Node:
        child = object.__new__(Node)
        child.__dict__.update(self.__dict__)
        child.parent_id, child.depth = self.id, self.depth + 1
        child.low, child.high = self.low.copy(), self.high.copy()
        child.samples, child.inherited_samples = [], self.samples
        if branch.zones is not None:
            child.keep_zones(np.asarray(branch.zones, np.bool_))
            child.zone_splits += 1
        if branch.variable is not None:
            j = self.local_column(branch.variable)
            if branch.lower is not None:
                child.low[j] = max(child.low[j], branch.lower)
            if branch.upper is not None:
                child.high[j] = min(child.high[j], branch.upper)
        if branch.cone and len(child.zone_ids):
            child._limit_objectives()
        return child

    def local_column(self, variable: int) -> int:
        j = int(self.sub.columns.searchsorted(variable))
        if j == len(self.low) or self.sub.columns[j] != variable or self.low[j] == self.high[j]:
            raise ValueError(f"variable {variable} is not free at this node")
        return j

    def _limit_objectives(self) -> None:
        model, own = self.sub.model, self.sub.model.m - self.sub.cone_rows
        limits = self._corners.max(axis=0).astype(np.int64) - model.offset
        matrix = sparse.vstack([model.matrix[:own], sparse.csr_array(model.costs)], format="csr")
        sides = (
            np.r_[model.row_lower[:own], np.full(model.p, -INFINITY)],
            np.r_[model.row_upper[:own], limits],
        )
        self.sub = self.sub.with_model(model.with_rows(matrix, *sides))
        self.sub.cone_rows = model.p
        self.context.clock.work += 400
        self.planes = self._priced(
            self.planes.weights, np.pad(self.planes.duals[:, :own], ((0, 0), (0, model.p)))
        )

    def _priced(self, weights: Floats, duals: Floats) -> Planes:
        model = self.sub.model
        self.context.clock.work += 10 + 0.003 * len(weights) * (model.n + len(model.row_value))
        return comparable_planes(model, self.low, self.high, weights, duals, self.sub.scale)

    def _set_zones(self, zone_ids: Ints) -> None:
        context = self.context
        self.zone_ids = zone_ids
        self._corners = np.minimum(context.upper_set.zones.corners(zone_ids) - context.shift, context.ceiling)
        context.clock.work += 8 + 0.03 * len(zone_ids)

    def _keep(self, support: Support | Minimum | None, corner: Floats | None, slack: float) -> None:
        self.context.clock.work += 25
        if support is None:
            return
        self.add_planes(support.weights[None], support.duals[None])
        if support.solution is not None:
            self.samples.append(
                Sample(np.minimum(np.maximum(support.solution, self.low), self.high), corner, slack)
            )
