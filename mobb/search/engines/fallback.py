"""Hand zones to SCIP as MIPs when the tree is doing worse than that would."""

from collections.abc import Callable

import numpy as np

from mobb.bounds.solvers.mip import Mip
from mobb.core.arrays import Ints
from mobb.core.clock import Budget
from mobb.core.model import Model
from mobb.search.context import Context
from mobb.search.node import Node, state_of
from mobb.search.state import NodeState

LARGEST_SAFE = 1e5  # with numbers beyond this, SCIP's tolerance of 1e-6 nears one unit
HEAD_START = 0.6
MIP_SHARE = 1.5


def within_tolerances(model: Model) -> bool:
    """Whether a claim of SCIP's that a zone is empty can be believed."""
    largest = (
        np.abs(array).max(initial=0) for array in (model.costs, model.row_value, model.lower, model.upper)
    )
    return max(largest) <= LARGEST_SAFE


class MipFallback:
    """Rents before it buys. The tree runs alone until it has spent a part of what one MIP for each
    zone would cost. From then on the MIPs get the larger share.
    """

    def __init__(self) -> None:
        self.tree_work = self.mip_work = 0.0
        self.calls = 0
        self.all_zones = 0  # a worker sees only its own, so it is told
        self.guess = 40_000.0  # the work of a MIP, until some have been measured
        self.node_limit = 2000
        self._next_review = self._opened_at = 0.0
        self._mip: Mip | None = None

    def __getstate__(self) -> dict[str, object]:
        return {**self.__dict__, "_mip": None}

    def node_opened(self, node: Node) -> None:
        self._opened_at = state_of(node).context.clock.work

    def assist(self, context: Context, find_open_nodes: Callable[[], list[NodeState]]) -> None:
        self.tree_work += context.clock.work - self._opened_at
        if not self.is_due():
            return
        open_nodes = find_open_nodes()
        self._next_review = self.tree_work + max(self.guess, 0.02 * self.tree_work, 1000 * len(open_nodes))
        if not open_nodes or not within_tolerances(context.root.model):
            return
        total = max(len(context.upper_set.zones.live()), self.all_zones)
        while self._has_credit(total) and not context.clock.stopped():
            zones = self._open_zones(context, open_nodes)
            if len(zones) == 0:
                return
            with context.ledger("mip fallback"):
                self._solve(context, int(context.rng.choice(zones)))

    def is_due(self) -> bool:
        return self.tree_work >= self._next_review

    def _has_credit(self, zones: int) -> bool:
        typical = (self.mip_work + self.guess) / (self.calls + 1)
        return self.mip_work < MIP_SHARE * (self.tree_work - HEAD_START * typical * (zones + 20))

    @staticmethod
    def _open_zones(context: Context, open_nodes: list[NodeState]) -> Ints:
        for node in open_nodes:
            node.refresh_zones()
        return np.unique(np.concatenate([node.zone_ids for node in open_nodes]))

    def _solve(self, context: Context, zone: int) -> None:
        root, clock = context.root, context.clock
        self._mip = self._mip or Mip(root.model, quick=True)
        corner = np.minimum(
            context.upper_set.zones.corners(np.array([zone]))[0] - context.shift, context.ceiling
        )
        before = clock.work
        answer = self._mip.minimise(1 / root.scale, corner, Budget(clock), self.node_limit)
        self.mip_work += clock.work - before
        self.calls += 1
        context.upper_set.add(root.lift(answer.solutions))
        if answer.proven and len(answer.solutions) == 0:
            context.emptied = np.append(context.emptied, zone)
            context.ledger.row.zones_killed += 1
        elif not answer.proven:
            self.node_limit = min(2 * self.node_limit, 2**40)
