"""The solver's state for one node: variable bounds, the zones that it could still reach, and its planes."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse

from mobb.bounds.planes import (
    GROUP_LEVELS,
    Planes,
    joined,
    supporting,
    zone_slacks,
)
from mobb.bounds.solvers.weighted_lp import Minimum
from mobb.bounds.solvers.zone_lp import Support
from mobb.bounds.spatial import spatial_order
from mobb.bounds.subproblem import Subproblem
from mobb.core import prices
from mobb.core.arrays import Array, Floats, Ints, Mask
from mobb.core.model import INFINITY, Model
from mobb.search.added_rows import Row, stacked
from mobb.search.context import Context

MOST_GIVEN_PLANES = 200  # a node keeps the newest of those that plug-ins gave
GIVEN_MARGIN = 1e-13  # of the largest weighted sum: covers the rounding when a zone is tested against one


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


@dataclass(eq=False, slots=True)
class NodeState:
    """Bounds, solutions and multipliers are over the columns and rows of `sub`."""

    context: Context
    sub: Subproblem
    low: Ints
    high: Ints
    zone_ids: Ints
    corners: Floats  # of those zones, less the shift
    planes: Planes
    given: Floats  # rows (w, b): planes from plug-ins, which have no multipliers
    outline: tuple[Floats, Floats] | None = None  # planes of a saved node, which only serve to state the gap
    samples: list[Sample] = field(default_factory=list)
    inherited_samples: list[Sample] = field(default_factory=list)
    id: int = 0
    parent_id: int | None = None
    branch: Branch | None = None
    depth: int = 0
    zone_splits: int = 0
    share: float = 1.0  # of the pass, as a guess of how much of its work lies below this node
    tightenings: int = 0  # how often a bound has moved
    is_priced: bool = False  # whether the planes were recomputed since bounds or rows last changed
    is_empty: bool = False
    has_failed: bool = False  # it is a leaf whose LPs have failed once
    split_units: Floats | None = None  # an engine wants its zones halved where they are widest in these
    paused_search: Any = None  # an engine's, which it goes on with when the node is taken up again
    zones_seen: int = -1  # the count of changes to the zones when they were last followed

    @classmethod
    def fresh(cls, context: Context, sub: Subproblem, low: Ints, high: Ints, zone_ids: Ints) -> NodeState:
        corners, given = _corners(context, zone_ids), np.zeros((0, sub.model.p + 1))
        return cls(context, sub, low, high, zone_ids, corners, sub.no_planes(), given)

    def child(self, branch: Branch) -> NodeState:
        child = replace(
            self,
            low=self.low.copy(),
            high=self.high.copy(),
            samples=[],
            inherited_samples=self.samples,
            parent_id=self.id,
            branch=branch,
            depth=self.depth + 1,
            is_priced=False,
            split_units=None,
        )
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

    # Zones

    def refresh_zones(self) -> None:
        """Follow the zones that new points have replaced."""
        context = self.context
        if self.zones_seen != context.upper_set.changes + len(context.empty):
            self.zones_seen = context.upper_set.changes + len(context.empty)
            self.zone_ids = self.live_zones()
            self.corners = _corners(context, self.zone_ids)

    def live_zones(self) -> Ints:
        context = self.context
        return context.empty.uncovered(context.upper_set.zones.expand(self.zone_ids), context.shift)

    def keep_zones(self, which: Array) -> None:
        self.zone_ids, self.corners = self.zone_ids[which], self.corners[which]

    def positions(self) -> Floats:
        """Where the zones lie, in units of the ranges. An unlimited side counts as the highest other."""
        corners = self.corners
        limited = corners < self.context.ceiling
        if not limited.all():
            corners = np.minimum(corners, np.where(limited, corners, corners.min(axis=0)).max(axis=0))
        return corners / self.sub.scale

    def order_zones(self) -> None:
        """Make consecutive zones neighbours, so that judging them in groups loses little."""
        if len(self.zone_ids) > 1 << GROUP_LEVELS:
            self.keep_zones(spatial_order(self.positions(), GROUP_LEVELS))
            self.context.clock.charge(prices.ZONE_ORDER, len(self.zone_ids))

    # Planes

    def slacks(self) -> Floats:
        clock = self.context.clock
        clock.charge(prices.ZONE_SLACKS, len(self.zone_ids) * len(self.planes.bounds))
        slack = zone_slacks(self.planes, self.corners, clock)[0]
        if len(self.given):
            slack = np.minimum(slack, (self.corners @ self.given[:, :-1].T - self.given[:, -1]).min(axis=1))
        return slack

    def all_planes(self) -> tuple[Floats, Floats]:
        """Weights and bounds, with those that plug-ins gave last."""
        if len(self.given) == 0:
            return self.planes.weights, self.planes.bounds
        return np.vstack([self.planes.weights, self.given[:, :-1]]), np.r_[
            self.planes.bounds, self.given[:, -1]
        ]

    def best_planes(self, most: int) -> Planes:
        if len(self.planes.bounds) <= most:
            return self.planes
        return self.planes.take(supporting(self.planes, self.corners, most, self.context.clock).nonzero()[0])

    def reprice(self) -> None:
        """Recompute the planes for the present bounds, which can only raise them."""
        self.planes, self.is_priced = self._priced(self.planes.weights, self.planes.duals), True

    def add_planes(self, weights: Floats, duals: Floats) -> None:
        self.planes = joined([self.planes, self._priced(weights, duals)])

    def add_given_plane(self, weights: Floats, bound: float) -> None:
        self.is_empty |= bound == math.inf
        if math.isfinite(bound):
            bound -= GIVEN_MARGIN * float(weights @ self.sub.model.reach)
            self.given = np.vstack([self.given[1 - MOST_GIVEN_PLANES :], np.r_[weights, bound]])

    def bound_weighted(self, weights: Floats) -> float:
        size = float(weights @ self.sub.scale) or 1.0
        self.sub.weighted_lp.set_bounds(self.low, self.high)
        found = self.sub.weighted_lp.minimise(weights / size)
        self._keep(found, None, np.inf)
        if found is None or (weights < 0).any():
            return -math.inf
        if found.solution is None:
            return math.inf if found.bound > 0 else -math.inf
        return float(found.bound * size)

    def bound_towards(self, corner: Floats) -> None:
        self.sub.zone_lp.set_bounds(self.low, self.high)
        support, slack = self.sub.zone_lp.towards(corner)
        self._keep(support, corner, slack)

    def sample_matrix(self) -> Floats:
        return np.array([sample.solution for sample in self.samples]).reshape(
            len(self.samples), len(self.low)
        )

    # Variables and rows

    def note_tightened(self, count: int) -> None:
        """To be called by whatever has changed `low` or `high` in place."""
        self.tightenings += count
        self.is_priced &= count == 0

    def narrow(self, lower: Floats, upper: Floats) -> None:
        """To these bounds on the whole model's variables, which lie within the present ones or cross."""
        if (lower > upper).any():
            self.is_empty = True
            return
        low, high = lower[self.sub.columns].astype(np.int64), upper[self.sub.columns].astype(np.int64)
        self.note_tightened(int(((low != self.low) | (high != self.high)).sum()))
        self.low, self.high = low, high

    def local_column(self, variable: int) -> int:
        j = int(self.sub.columns.searchsorted(variable))
        if j == len(self.low) or self.sub.columns[j] != variable or self.low[j] == self.high[j]:
            raise ValueError(f"variable {variable} is not free at this node")
        return j

    def shrink(self) -> None:
        """Go on in a subproblem without the fixed variables."""
        self.sub, columns, rows = self.sub.restricted(self.low, self.high)
        self.low, self.high = self.low[columns], self.high[columns]
        self.planes = self.planes._replace(duals=self.planes.duals.take(rows, axis=1))
        self.reprice()
        self.samples = [sample._replace(solution=sample.solution[columns]) for sample in self.samples]
        self.inherited_samples = []

    def add_rows(self, rows: Sequence[Row]) -> None:
        if not rows:
            return
        sub, at = self.sub, self.sub.model.m - self.sub.cone_rows
        self._change_rows(sub.model.with_more_rows(*stacked(rows, sub.columns, sub.fixed), at), sub.cone_rows)
        duals = np.insert(self.planes.duals, [at] * len(rows), 0.0, axis=1)
        self.planes, self.is_priced = self.planes._replace(duals=np.ascontiguousarray(duals)), False
        self.inherited_samples = []

    def _limit_objectives(self) -> None:
        model, own = self.sub.model, self.sub.model.m - self.sub.cone_rows
        limits = self.corners.max(axis=0).astype(np.int64) - model.offset
        matrix = sparse.vstack([model.matrix[:own], sparse.csr_array(model.costs)], format="csr")
        sides = (
            np.r_[model.row_lower[:own], np.full(model.p, -INFINITY)],
            np.r_[model.row_upper[:own], limits],
        )
        self._change_rows(model.with_rows(matrix, *sides), model.p)
        duals = np.pad(self.planes.duals[:, :own], ((0, 0), (0, model.p)))
        self.planes = self._priced(self.planes.weights, duals)

    def _change_rows(self, model: Model, cone_rows: int) -> None:
        self.sub = self.sub.with_model(model, cone_rows)
        self.context.clock.charge(prices.ADDED_ROWS)

    def _priced(self, weights: Floats, duals: Floats) -> Planes:
        return self.sub.planes(self.low, self.high, weights, duals)

    def _keep(self, support: Support | Minimum | None, corner: Floats | None, slack: float) -> None:
        self.context.clock.charge(prices.NEW_PLANE)
        if support is None:
            return
        self.add_planes(support.weights[None], support.duals[None])
        if support.solution is not None:
            solution = np.minimum(np.maximum(support.solution[: len(self.low)], self.low), self.high)
            self.samples.append(Sample(solution, corner, slack))


def _corners(context: Context, zone_ids: Ints) -> Floats:
    context.clock.charge(prices.ZONE_CORNERS, len(zone_ids))
    return np.minimum(context.upper_set.zones.corners(zone_ids) - context.shift, context.ceiling)
