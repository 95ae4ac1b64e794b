"""The interfaces that the tree calls. The built-in rules implement the same ones."""

from collections.abc import Sequence
from typing import Any, Protocol

from numpy.typing import ArrayLike

from mobb.arrays import Array
from mobb.search.node import Branch, Node


class BoundSetMethod(Protocol):
    def compute(self, node: Node) -> None:
        """Give the node planes, by calls to `node.bound_weighted` or `node.bound_towards`."""


class PruningRule(Protocol):
    def prune(self, node: Node) -> ArrayLike:
        """True for each row of `node.zones` that holds no feasible point of the node."""


class BranchingRule(Protocol):
    def branch(self, node: Node) -> Sequence[Branch]:
        """Children that together cover the node, the most promising first."""


class NodeSelection(Protocol):
    def priority(self, node: Node) -> Any:
        """A sort key, asked once per node. The least goes first; of equals, the newest."""


class PrimalHeuristic(Protocol):
    def propose(self, node: Node) -> ArrayLike | None:
        """Candidate solutions, one a row. The solver verifies them."""


class Observer:
    """Override any of these; an object that only has some of them will do. Return True to stop the run."""

    def node_opened(self, node: Node) -> bool | None:
        return None

    def bound_computed(self, node: Node) -> bool | None:
        return None

    def point_found(self, point: Array, solution: Array, source: str) -> bool | None:
        """The point and solution are in the user's own senses and units."""
        return None

    def node_closed(self, node: Node, reason: str) -> bool | None:
        return None
