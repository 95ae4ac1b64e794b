"""Node selection rules."""

from mobb.search.node import Node, state_of


class DepthFirst:
    def priority(self, node: Node) -> int:
        return -node.depth


class BreadthFirst:
    def priority(self, node: Node) -> int:
        return node.depth


class BestBound:
    """The node whose planes leave the most room in some zone."""

    def priority(self, node: Node) -> float:
        return -float(state_of(node).slacks().max(initial=0.0))
