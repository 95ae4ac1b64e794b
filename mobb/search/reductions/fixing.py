"""Reduced-cost fixing for many zones at once."""

from mobb.bounds.planes import fix_variables
from mobb.core import prices
from mobb.search.node import Node, state_of


class Fixing:
    """Removes each value whose price, under the node's planes, would kill every zone."""

    name = "fixing"

    def reduce(self, node: Node) -> None:
        state = state_of(node)
        if len(state.planes.bounds) == 0 or state.context.clock.is_overdue():
            return
        state.order_zones()
        state.note_tightened(fix_variables(state.planes, state.corners, state.low, state.high))
        state.context.clock.charge(prices.FIXING, len(state.low))
        state.is_empty |= bool((state.low > state.high).any())
