"""When to search a node by its switches and parts, and for how long."""

from dataclasses import dataclass

import numpy as np

from mobb.core import prices
from mobb.core.arrays import Floats, Ints, Sparse
from mobb.core.clock import Budget
from mobb.search.context import Context
from mobb.search.engines.parts import kernel
from mobb.search.engines.parts.search import advance, new_search, with_zones
from mobb.search.engines.parts.structure import Structure, find_structure
from mobb.search.node import Node, state_of
from mobb.search.state import NodeState

WAIT = 100_000  # work before the structure is looked for, which a small model never needs
# Without a table it also waits until a share of the nodes lie under so many branchings on variables. Where
# splitting the zones is enough, the enumeration is faster.
DEEP_SHARE, DEEP = 0.1, 2
MOST_ZONES = 1000  # it asks for more to be halved: the planes of each half then fit its zones better
TURN = 100_000  # work; a longer search is set aside, so that the run can be saved or go on elsewhere
NODES_WORTH = 30  # a try may take as long as so many nodes with LPs, or as all the searches that succeeded


@dataclass
class _Try:
    search: kernel.Search
    work: float = 0.0


class PartsEngine:
    """It takes every node, for as long as its failures cost less than all the rest."""

    name = "parts"

    def __init__(self, may_ask_for_split: bool) -> None:
        self._may_ask_for_split = may_ask_for_split
        self._structure: Structure | None = None
        self._has_looked, self._failed_node = False, 0
        self._opened_at = self._lp_work = self._useful = self._wasted = 0.0
        self._lp_nodes, self._deep_nodes, self._is_needed = 0, 0, False

    def node_opened(self, node: Node) -> None:
        self._opened_at, self._failed_node = state_of(node).context.clock.work, 0

    def bound_survived(self, node: Node) -> None:
        state = state_of(node)
        self._lp_work += state.context.clock.work - self._opened_at
        self._lp_nodes += 1
        self._deep_nodes += state.depth - state.zone_splits >= DEEP
        self._is_needed |= self._deep_nodes >= DEEP_SHARE * self._lp_nodes

    def takes(self, node: Node) -> bool:
        state = state_of(node)
        if not self._has_looked and max(state.context.clock.work, self._lp_work) >= WAIT:
            self._has_looked, self._structure = True, _structure_of(state.context)
        if self._structure is None or not (self._is_needed or self._structure.parts.width):
            return False
        is_allowed = self._wasted <= self._useful + self._lp_work and node.id != self._failed_node
        return state.paused_search is not None or (is_allowed and _lies_within_root(state))

    def search(self, node: Node) -> bool:
        if not self.takes(node):
            return False
        state, structure = state_of(node), self._structure
        assert structure is not None
        attempt, state.paused_search = (
            state.paused_search or _Try(_begin(state, structure, state.context.ranges)),
            None,
        )
        clock = state.context.clock
        before, most = clock.work, max(NODES_WORTH * self._lp_work / max(self._lp_nodes, 1), self._useful)
        ending = self._go_on(state, structure, attempt, Budget(clock, min(TURN, most - attempt.work + 1)))
        attempt.work += clock.work - before
        if ending == kernel.FINISHED:
            self._useful += attempt.work
        elif ending == kernel.OUT_OF_ROOM or attempt.work > most:
            self._wasted, self._failed_node = self._wasted + attempt.work, node.id
        elif state.split_units is None and not state.context.lazy.pending:
            state.paused_search = attempt
        return ending == kernel.FINISHED

    def _go_on(self, state: NodeState, structure: Structure, attempt: _Try, budget: Budget) -> int:
        """The node's bounds on the other variables are left out, which only makes it search more."""
        search, most_zones = attempt.search, MOST_ZONES * (2 if attempt.work else 1)
        while len(state.zone_ids):
            if self._may_ask_for_split and len(state.zone_ids) > most_zones:
                state.split_units = state.context.ranges
            if state.split_units is not None or budget.spent():
                return kernel.OUT_OF_TICKS
            state.order_zones()
            search = with_zones(structure.parts, search, np.minimum(state.corners, structure.limits))
            ending, most_zones = advance(structure.parts, search, budget), 2 * MOST_ZONES
            if found := search.counts[kernel.FOUND]:
                _submit(state.context, structure, search.found[:found])
                search.counts[kernel.FOUND] = 0
                state.refresh_zones()
            if ending in (kernel.FINISHED, kernel.OUT_OF_ROOM):
                return ending
        return kernel.FINISHED


def _structure_of(context: Context) -> Structure | None:
    """Presolve's stronger rows can join parts that the rows as they were given leave apart."""
    root = context.root
    if found := find_structure(root.uncut_model, context.clock):
        return found
    given, columns, _ = context.model.restricted(root.lift(root.model.lower), root.lift(root.model.upper))
    if np.array_equal(given.row_value, root.uncut_model.row_value) or len(columns) < root.model.n:
        return None
    return find_structure(given, context.clock)


def _lies_within_root(state: NodeState) -> bool:
    """A node from a checkpoint of a run with other options may not."""
    root, sub = state.context.root, state.sub
    return bool(
        (sub.lift(state.low) >= root.lift(root.model.lower)).all()
        and (sub.lift(state.high) <= root.lift(root.model.upper)).all()
    )


def _begin(state: NodeState, structure: Structure, ranges: Floats) -> kernel.Search:
    root = state.context.root
    lower, upper = (
        state.sub.lift(side)[root.columns[structure.switches]] for side in (state.low, state.high)
    )
    state.context.clock.charge(prices.PARTS_SETUP, len(structure.parts.points))
    return new_search(structure.parts, ranges, lower, upper)


def _submit(context: Context, structure: Structure, found: Ints) -> None:
    root, count, options = context.root, len(found), found[:, :-1]
    base = root.lift(np.zeros(root.model.n, np.int64))
    is_on = (found[:, -1:] >> np.arange(len(structure.switches))) & 1
    rows = np.hstack([options, np.where(is_on, len(structure.parts.points) + np.arange(is_on.shape[1]), -1)])
    values = structure.values[rows.ravel()]
    start = values.indptr[:: rows.shape[1]].astype(np.int64)
    context.clock.charge(prices.SUBMISSION, count * len(base))
    context.upper_set.add_changed(base, Sparse(start, root.columns[values.indices], values.data))
