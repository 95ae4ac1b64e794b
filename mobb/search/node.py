"""The node as plug-ins see it. docs/plugins.md is the guide."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from mobb.core.arrays import Floats, Ints, Mask
from mobb.core.model import Model
from mobb.core.plugins import read_only
from mobb.heuristics.workspace import is_fractional
from mobb.search.added_rows import as_rows
from mobb.search.context import Context
from mobb.search.state import Branch, NodeState


class Node:
    """Variables are the whole model's. Objectives are minimised and scaled to integers.

    Every array is read-only; the methods are the way to change a node.
    """

    __slots__ = ("__dict__", "__weakref__", "_state")  # plug-ins may hang their own notes on a node

    def __init__(self, state: NodeState) -> None:
        self._state = state

    @property
    def id(self) -> int:
        return self._state.id

    @property
    def parent_id(self) -> int | None:
        return self._state.parent_id

    @property
    def depth(self) -> int:
        return self._state.depth

    @property
    def branch(self) -> Branch | None:
        """What made this node from its parent. None at a root."""
        return self._state.branch

    @property
    def rng(self) -> np.random.Generator:
        return self._state.context.rng

    @property
    def model(self) -> Model:
        """The whole model: `costs`, `matrix`, `row_lower`, `row_upper`, `lower` and `upper`."""
        return Model._make(map(read_only, self._state.context.model))

    @property
    def lower(self) -> Ints:
        return read_only(self._state.sub.lift(self._state.low))

    @property
    def upper(self) -> Ints:
        return read_only(self._state.sub.lift(self._state.high))

    @property
    def zones(self) -> Floats:
        """The corner u of each live zone `{y <= u}`, one a row."""
        return read_only(self._state.corners)

    @property
    def points(self) -> Ints:
        """The points of the UB set, one a row."""
        return read_only(self._state.context.upper_set.points)

    @property
    def facets(self) -> Floats:
        """A row (w, b) for each known plane `w @ y >= b`."""
        return read_only(np.column_stack(self._state.all_planes()))

    @property
    def lb_solutions(self) -> Floats:
        """The LP solutions computed at this node, one a row."""
        return read_only(self._state.sub.lift(self._state.sample_matrix()))

    def bound_weighted(self, weights: ArrayLike) -> float:
        """Minimise `weights @ y` over the node's relaxation, and keep the plane and the solution.

        Returns a proven lower bound on that sum: infinite if the node is empty, and -inf if the LP failed.
        """
        return self._state.bound_weighted(np.array(weights, np.float64).reshape(self._state.sub.model.p))

    def bound_towards(self, corner: ArrayLike) -> None:
        """Solve Benson's LP at a point, and keep the plane and the solution."""
        self._state.bound_towards(np.array(corner, np.float64))

    def add_plane(self, weights: ArrayLike, bound: float) -> None:
        """State that `weights @ y >= bound` for every solution of this node. It is trusted, and inherited."""
        vector = np.array(weights, np.float64).reshape(self._state.sub.model.p)
        if not (np.isfinite(vector).all() and (vector >= 0).all()) or np.isnan(bound):
            raise ValueError("a plane needs finite weights, none negative, and a bound that is not NaN")
        self._state.add_given_plane(vector, float(bound))

    def tighten(
        self,
        variable: int | Sequence[int] | Ints,
        lower: ArrayLike | None = None,
        upper: ArrayLike | None = None,
    ) -> None:
        """Narrow the bounds of one or more variables, here and below. It is trusted to lose no new point."""
        state = self._state
        low, high = (
            state.sub.lift(state.low).astype(np.float64),
            state.sub.lift(state.high).astype(np.float64),
        )
        if lower is not None:
            np.maximum.at(low, variable, np.ceil(np.subtract(lower, 1e-9)))
        if upper is not None:
            np.minimum.at(high, variable, np.floor(np.add(upper, 1e-9)))
        if np.isnan(low).any() or np.isnan(high).any():
            raise ValueError("a bound is NaN")
        state.narrow(low, high)

    def add_rows(self, rows: Any) -> None:
        """Add rows to this node's LP and its descendants'. They are trusted to lose no new point.

        `rows` is a `LinearConstraint`, a triple (A, lower, upper) or a list of those. Coefficients are whole.
        """
        self._state.add_rows(as_rows(rows, self._state.context.model))

    def submit(self, solutions: ArrayLike | None) -> Mask:
        """Offer solutions, one a row, to the UB set. Returns which were feasible and gave a new point."""
        return submitted(self._state.context, solutions)


def submitted(context: Context, solutions: ArrayLike | None) -> Mask:
    rows = np.array([] if solutions is None else solutions, np.float64, ndmin=2)
    if rows.size == 0:
        return np.zeros(0, np.bool_)
    if rows.shape[1:] != (context.model.n,):
        raise ValueError(f"solutions have shape {rows.shape}; expected {context.model.n} values each")
    entered = np.asarray((np.abs(rows) < 2**53).all(axis=1))
    entered[entered] = ~is_fractional(rows[entered])
    entered[entered] = context.upper_set.add(np.rint(rows[entered]))
    return entered


def state_of(node: Node) -> NodeState:
    """For the built-in plug-ins, which work in the node's own smaller model for speed."""
    return node._state
