"""Move a node to a smaller LP once many of its variables are fixed."""

import numpy as np

from mobb.bounds.propagation import fix_dominated_columns
from mobb.search.node import Node, state_of
from mobb.search.protocols import Reduction

SHRINK_BELOW = 0.65  # of the subproblem's columns still free


class Shrinking:
    """Drops dominated columns if `dominance` allows, and lets the `propagators` fix what they can first."""

    name = "shrinking"

    def __init__(self, dominance: bool, propagators: list[Reduction]) -> None:
        self.dominance, self.propagators = dominance, propagators

    def reduce(self, node: Node) -> bool | str | None:
        state = state_of(node)
        if np.count_nonzero(state.low < state.high) >= SHRINK_BELOW * len(state.low):
            return None
        if self.dominance:
            state.note_tightened(fix_dominated_columns(state.sub.model, state.low, state.high))
        for rule in self.propagators:
            if reason := rule.reduce(node):
                return reason
        if (state.low < state.high).any():
            state.shrink()
            return None
        state.context.upper_set.add(state.sub.lift(state.low)[None])
        return "leaf"
