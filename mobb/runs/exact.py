"""One search from the root to the proof, in passes, in this process or on workers."""

import math
from collections.abc import Sequence
from typing import Any

from mobb.core.clock import Budget, Clock
from mobb.parallel.checkpoint import State
from mobb.parallel.tasks import ParallelSearch
from mobb.parallel.workers import Workers
from mobb.search.audit import Audit
from mobb.search.context import Context
from mobb.search.gap import current_gap, raise_nadir_by_lp
from mobb.search.passes import Passes
from mobb.search.protocols import Strategy
from mobb.search.snapshot import Snapshot, owned_zones, restored, root_snapshot, snapshot
from mobb.search.tree import Tree

LOCAL_WORK = 300_000  # a run shorter than this is not worth starting processes for
MANY_NODES = 2000  # beyond this, the gap comes from the root's planes alone
LAST_LP_SECONDS = 0.2  # for the LPs that widen the proven ranges once a run has stopped
QUICK_LP = 200_000  # nonzeros; a larger LP takes too long to build once time is up


class Run:
    def __init__(
        self,
        context: Context,
        strategy: Strategy,
        passes: Passes,
        workers: Workers | None = None,
        observers: Sequence[Any] = (),
        audit: Audit | None = None,
    ) -> None:
        self.context, self.strategy, self.passes, self.workers = context, strategy, passes, workers
        self.tree = Tree(context, strategy, observers, audit)
        self.parallel: ParallelSearch | None = None
        self.finished = self._in_pass = False

    def advance(self, budget: Budget, node_limit: float = math.inf) -> None:
        """Search until the proof is complete or a limit is reached. It can be called again."""
        self.passes.node_limit = node_limit
        while True:
            if not self._has_open_work():
                self._next_pass()
            if self.finished or budget.spent() or self.context.ledger.stats.nodes >= node_limit:
                return
            if self.parallel is not None:
                self.parallel.run(budget, node_limit)
            elif self.workers is None:
                self.tree.run(budget, node_limit)
            elif self.workers.is_local and self.context.clock.work < LOCAL_WORK:
                self.tree.run(budget.share(1.0, LOCAL_WORK - self.context.clock.work + 1), node_limit)
            else:
                parallel = ParallelSearch(self.context, self.strategy, self.workers)
                parallel.waiting = self.open_work()
                self.parallel = parallel
                self.tree.clear()

    def open_work(self) -> list[Snapshot]:
        if self.parallel is not None:
            return self.parallel.open_work
        return [snapshot(node) for node in self.tree.open_nodes]

    def open_zones(self) -> int:
        """Counted once for each node that owns them, as of when it was last looked at."""
        if self.parallel is not None:
            return sum(len(node.corners) for node in self.parallel.open_work)
        return sum(len(node.zone_ids) for node in self.tree.open_nodes)

    def gap(self, thorough: bool = False) -> float:
        """`thorough` spends a moment on LPs that prove wider ranges."""
        if thorough and len(self.context.root.model.row_value) < QUICK_LP:
            raise_nadir_by_lp(self.passes.proof, self.context, Clock(LAST_LP_SECONDS))
        if self.finished:
            return self.passes.proof.pass_gap(self.context.upper_set.points)
        known = self._in_pass and len(self.tree.open_nodes) < MANY_NODES
        open_work = self.open_work() if known else [root_snapshot(self.context)]
        return current_gap(self.passes.proof, self.context, open_work)

    def state(self) -> State:
        return State(self.context.upper_set.packed, self.passes.proof, self.context.shift, self.open_work())

    def resume(self, state: State) -> None:
        with self.context.ledger("checkpoint"):
            self.context.upper_set.add_packed(state.solutions)
        self.passes.proof, self.context.shift = state.proof, state.shift
        if self.context.upper_set.zones.are_exact:
            self._open(state.open_work)
        else:  # time ran out, and the saved nodes cannot be matched with zones that were left whole
            self._open_root()

    def _has_open_work(self) -> bool:
        return bool(self.tree.open_nodes if self.parallel is None else self.parallel.open_work)

    def _next_pass(self) -> None:
        context = self.context
        if self._in_pass:
            self.passes.end_pass()
            self._in_pass = False
        shift = self.passes.next_shift()
        self.finished = shift is None
        if shift is not None:
            context.shift, context.emptied = shift, context.emptied[:0]
            self._open_root()

    def _open_root(self) -> None:
        context = self.context
        if self.parallel is not None:
            self.parallel.waiting = [root_snapshot(context)]
        else:
            self.tree.push([restored(root_snapshot(context), context, context.upper_set.zones.live())])
        self._in_pass = True

    def _open(self, work: list[Snapshot]) -> None:
        if self.parallel is not None:
            self.parallel.waiting = work
        else:
            zones = self.context.upper_set.zones
            live = zones.live()
            self.tree.push(
                restored(saved, self.context, owned_zones(zones, live, saved.corners)) for saved in work
            )
        self._in_pass = bool(work)
