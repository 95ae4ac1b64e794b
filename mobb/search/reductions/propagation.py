"""Propagation as a rule of the tree."""

from mobb.bounds.propagation import propagate
from mobb.core import prices
from mobb.search.node import Node, state_of


class Propagation:
    """The rows tighten the bounds."""

    name = "propagation"

    def __init__(self, dual_fixing: bool) -> None:
        self.dual_fixing = dual_fixing

    def reduce(self, node: Node) -> str | None:
        state = state_of(node)
        moved = propagate(state.sub.model, state.low, state.high, self.dual_fixing)
        state.context.clock.charge(prices.PROPAGATION, len(state.sub.model.row_value))
        state.note_tightened(max(moved, 0))
        state.is_empty |= moved < 0
        return "infeasible" if moved < 0 else None
