"""Debugging with a known front: find the node and rule that cut off one of its points."""

from collections.abc import Callable

import numpy as np

from mobb.arrays import Array, Ints, Mask
from mobb.bounds.mip import Mip
from mobb.bounds.zones import Zones
from mobb.clock import Budget, Clock
from mobb.errors import CutOffError, ModelError
from mobb.search.node import Node
from mobb.search.tree import Tree


class Audit:
    """Follows one solution for each known point.

    A rule may rightly drop that solution while another attains the same point. So when it goes, a
    MIP looks for a successor in the open nodes, and only if there is none is the point lost.
    """

    def __init__(self, tree: Tree, points: Ints, describe: Callable[[Ints], Array]) -> None:
        self.tree, self.points, self.describe = tree, points, describe
        self.model = model = tree.context.model
        self.witnesses = np.empty((len(points), model.n), np.int64)
        self._held = np.zeros(len(points), np.bool_)  # by the node in hand
        mip = Mip(model, quick=True)
        for i in range(len(points)):
            if not self._find(i, mip):
                raise ModelError(f"known_front has the point {self._named(i)}, which no solution attains")

    def opened(self, node: Node) -> None:
        self._held = self._holds(node)

    def reduced(self, node: Node, rule: str) -> None:
        self._account(node, rule, self._held & ~self._holds(node), self.tree.open_nodes)
        self._held = self._holds(node)

    def closed(self, node: Node, rule: str) -> None:
        self._account(node, rule, self._held, [other for other in self.tree.open_nodes if other is not node])

    def finished(self) -> None:
        """What is still missing went with the two steps that belong to no node."""
        self._account(None, "presolve or the MIP fallback", np.ones(len(self.points), np.bool_), [])

    def _account(self, node: Node | None, rule: str, dropped: Mask, open_nodes: list[Node]) -> None:
        missing = dropped & self.tree.context.upper_set.zones.hold(self.points)
        for other in open_nodes if missing.any() else ():
            missing &= ~self._holds(other)
        for i in missing.nonzero()[0].tolist():
            heirs = (other for other in open_nodes if self._in_zones(other)[i])
            if not any(
                self._find(i, Mip(self.model._replace(lower=n.lower, upper=n.upper), True)) for n in heirs
            ):
                where, depth = (None, None) if node is None else (node.id, node.depth)
                raise CutOffError(self._named(i), where, depth, rule)

    def _find(self, i: int, mip: Mip) -> bool:
        corner = self.points[i].astype(np.float64)
        solutions = mip.minimise(np.zeros(self.model.p), corner, Budget(Clock())).solutions
        if len(solutions):
            self.witnesses[i] = solutions[0]
        return len(solutions) > 0

    def _in_zones(self, node: Node) -> Mask:
        zones = node.context.upper_set.zones
        return Zones(zones.corners(zones.expand(node.zone_ids))).hold(self.points)

    def _holds(self, node: Node) -> Mask:
        return self._in_zones(node) & ((self.witnesses >= node.lower) & (self.witnesses <= node.upper)).all(
            axis=1
        )

    def _named(self, i: int) -> tuple[float, ...]:
        return tuple(self.describe(self.points[i : i + 1])[0].tolist())
