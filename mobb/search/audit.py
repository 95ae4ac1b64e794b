"""Debugging with a known front: find the node and rule that cut off one of its points."""

from collections.abc import Callable
from contextlib import closing

import numpy as np

from mobb.backends.mip import Mip
from mobb.bounds.subproblem import Subproblem
from mobb.bounds.zones import Zones
from mobb.core.arrays import Array, Ints, Mask
from mobb.core.clock import Budget, Clock
from mobb.core.errors import CutOffError, ModelError
from mobb.search.added_rows import LazyRows, stacked
from mobb.search.context import Context
from mobb.search.state import NodeState


class Audit:
    """Follows one solution for each known point, through each node's bounds, rows, zones and given planes.

    A rule may rightly drop that solution while another attains the same point. So when it goes, a
    MIP looks for a successor in the open nodes, and only if there is none is the point lost.
    """

    def __init__(self, context: Context, points: Ints, describe: Callable[[Ints], Array]) -> None:
        self.context, self.points, self.describe, model = context, points, describe, context.model
        self.witnesses = np.empty((len(points), model.n), np.int64)
        self._lazy = LazyRows(context.lazy.plugins, model, Clock(), context.ledger)
        self._held = np.zeros(len(points), np.bool_)  # by the node in hand
        whole = Subproblem(model, Clock())
        for i in range(len(points)):
            if not self._find(i, whole, model.lower, model.upper):
                raise ModelError(f"known_front has the point {self._named(i)}, which no solution attains")

    def opened(self, node: NodeState) -> None:
        self._held = self._holds(node)

    def reduced(self, node: NodeState, rule: str, open_nodes: list[NodeState]) -> None:
        self._account(node, rule, self._held & ~self._holds(node), open_nodes)
        self._held = self._holds(node)

    def closed(self, node: NodeState, rule: str, open_nodes: list[NodeState]) -> None:
        self._account(node, rule, self._held, [other for other in open_nodes if other is not node])

    def emptied(self, rule: str) -> None:
        """After an engine's turn at the zones."""
        for i in Zones(self.context.empty.corners).hold(self.points).nonzero()[0][:1].tolist():
            raise CutOffError(self._named(i), None, None, rule)

    def finished(self) -> None:
        """What is still missing went with the steps that belong to no node."""
        self._account(None, "presolve or an engine for zones", np.ones(len(self.points), np.bool_), [])

    def _account(self, node: NodeState | None, rule: str, dropped: Mask, open_nodes: list[NodeState]) -> None:
        missing = dropped & self.context.upper_set.zones.hold(self.points)
        for other in open_nodes if missing.any() else ():
            missing &= ~self._holds(other)
        for i in missing.nonzero()[0].tolist():
            heirs = (other for other in open_nodes if self._allows(other)[i])
            if not any(self._find(i, heir.sub, heir.low, heir.high) for heir in heirs):
                where, depth = (None, None) if node is None else (node.id, node.depth)
                raise CutOffError(self._named(i), where, depth, rule)

    def _find(self, i: int, sub: Subproblem, lower: Ints, upper: Ints) -> bool:
        """Look for a witness within the bounds, adding lazy rows until one is accepted."""
        corner, model = self.points[i].astype(np.float64), sub.model._replace(lower=lower, upper=upper)
        while True:
            known = len(self._lazy.known)
            rows = stacked(list(self._lazy.known), sub.columns, sub.fixed)
            with closing(Mip(model.with_more_rows(*rows, model.m), quick=True)) as mip:
                solutions = sub.lift(mip.minimise(np.zeros(model.p), corner, Budget(Clock())).solutions[:1])
            if len(solutions) and self._lazy.accepts(solutions)[0]:
                self.witnesses[i] = solutions[0]
                return True
            if len(self._lazy.known) == known:
                return False

    def _allows(self, node: NodeState) -> Mask:
        """Which points lie in the node's zones, and not under a plane that it was given."""
        zones = self.context.upper_set.zones
        above = (self.points @ node.given[:, :-1].T >= node.given[:, -1]).all(axis=1)
        return Zones(zones.corners(zones.expand(node.zone_ids))).hold(self.points) & above

    def _holds(self, node: NodeState) -> Mask:
        sub, own = node.sub, self.witnesses.take(node.sub.columns, axis=1)
        inside = (sub.lift(own) == self.witnesses).all(axis=1)
        return (
            self._allows(node) & inside & sub.model._replace(lower=node.low, upper=node.high).evaluate(own)[0]
        )

    def _named(self, i: int) -> tuple[float, ...]:
        return tuple(self.describe(self.points[i : i + 1])[0].tolist())
