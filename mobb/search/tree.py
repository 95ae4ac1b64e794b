"""The branch-and-bound loop.

Every open zone belongs, for each solution that could lie in it, to an open node that holds the
solution or one as good. So when no node is open, no zone holds a feasible point.
"""

import heapq
import math
from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np

from mobb.bounds.planes import fix_variables
from mobb.clock import Budget
from mobb.heuristics.workspace import is_fractional
from mobb.search.context import Context
from mobb.search.node import Node
from mobb.search.plugin_calls import as_children, as_mask, as_solutions, call, rule_name
from mobb.search.propagation import fix_dominated_columns, propagate
from mobb.search.strategy import Strategy

SHRINK_BELOW = 0.65  # of the subproblem's columns still free
INHERITED_PLANES = 15


class Tree:
    """The open nodes, and what is done with each. `observers` hear of every step."""

    def __init__(
        self,
        context: Context,
        strategy: Strategy,
        observers: Sequence[Any] = (),
    ) -> None:
        self.context, self.strategy = context, strategy
        self.observers = observers
        self.audit: Any = None  # see audit.py
        self.ledger = context.ledger
        self.current: Node | None = None
        self._queue: list[tuple[Any, int, Node]] = []
        self._made = 0

    @property
    def open_nodes(self) -> list[Node]:
        waiting = [node for _, _, node in self._queue]
        return waiting if self.current is None else [*waiting, self.current]

    def push(self, nodes: Iterable[Node]) -> None:
        """Open these nodes; among equals the first is taken first."""
        entries = []
        for node in reversed(list(nodes)):
            self._made += 1
            node.id = self._made
            entries.append((call(self.strategy.selection, "priority", node), -node.id, node))
        for entry in entries:
            heapq.heappush(self._queue, entry)

    def clear(self) -> None:
        self._queue, self.current = [], None

    def run(self, budget: Budget, node_limit: float = math.inf) -> None:
        """Process nodes until none is open or a limit is reached."""
        clock, stats, fallback = self.context.clock, self.ledger.stats, self.strategy.fallback
        while self._queue and stats.nodes < node_limit and not budget.spent():
            started = clock.work
            self.current = node = heapq.heappop(self._queue)[2]
            stats.nodes += 1
            if self.audit is not None:
                self.audit.opened(node)
            self._notify("node_opened", node)
            reason = self._process(node)
            if reason is None:
                self.push(self._branch(node))
                self._close(node, rule_name(self.strategy.branching))
            else:
                stats.closed_by_reason[reason] += 1
                stats.closed_by_depth[node.depth] += 1
            self.current = None
            self._notify("node_closed", node, reason or "branched")
            if fallback is not None:
                fallback.tree_work += clock.work - started
                if fallback.is_due():
                    fallback.assist(self.context, self.open_nodes)

    def _process(self, node: Node) -> str | None:
        """Bound and reduce the node. Returns why it is closed, or None if it must be branched on."""
        strategy, clock = self.strategy, self.context.clock
        started = clock.work
        clock.work += 120
        if reason := self._reduce(node, shrink=True):
            return reason
        with self.ledger("bound set"):
            call(strategy.bound_set, "compute", node)
            self._take_integer_solutions(node)
        if node.depth == 0:
            self.context.root_planes = node.planes.weights, node.planes.bounds
        self._notify("bound_computed", node)
        if reason := self._prune(node, strategy.planes):
            return reason
        if strategy.finisher is not None:
            strategy.finisher.node_work += 0.05 * (clock.work - started - strategy.finisher.node_work)
        for heuristic in strategy.heuristics:
            self._propose(node, heuristic)
        if reason := self._reduce(node, shrink=False):
            return reason
        for rule in strategy.pruning:
            if reason := self._prune(node, rule):
                return reason
        if strategy.finisher is not None and not clock.is_overdue():
            with self.ledger("enumeration"):
                zones = len(node.zone_ids)
                if strategy.finisher.finish(node):
                    self.ledger.row.zones_killed += zones
                    return self._close(node, "enumeration")
        return None

    def _reduce(self, node: Node, shrink: bool) -> str | None:
        """Use the planes and the rows, with no LP."""
        node.refresh_zones()
        if shrink:
            if reason := self._propagate(node):
                return reason
            node.reprice()
        if reason := self._prune(node, self.strategy.planes):
            return reason
        if self.strategy.fixing and len(node.planes.bounds) and not self.context.clock.is_overdue():
            with self.ledger("fixing"):
                node.order_zones()
                fixed = fix_variables(node.planes, node.zones, node.low, node.high)
                self.context.clock.work += 10 + 0.1 * len(node.low)
                self.ledger.row.variables_fixed += fixed
            if (node.low > node.high).any():
                return self._close(node, "fixing")
            self._check(node, "fixing")
            if fixed:
                if reason := self._propagate(node):
                    return reason
                node.reprice()
                if reason := self._prune(node, self.strategy.planes):
                    return reason
        if shrink and np.count_nonzero(node.low < node.high) < SHRINK_BELOW * len(node.low):
            return self._shrink(node)
        return None

    def _propagate(self, node: Node) -> str | None:
        if self.strategy.fixing:
            with self.ledger("propagation"):
                moved = propagate(node.sub.model, node.low, node.high, self.strategy.presolve)
                self.context.clock.work += 8 + 0.01 * len(node.sub.model.row_value)
                self.ledger.row.variables_fixed += max(moved, 0)
            if moved < 0:
                return self._close(node, "infeasible")
            self._check(node, "propagation")
        if (node.low == node.high).all():
            with self.ledger("leaf"):
                self.context.upper_set.add(node.lower[None])
            return self._close(node, "leaf")
        return None

    def _shrink(self, node: Node) -> str | None:
        with self.ledger("shrinking"):
            if self.strategy.presolve:
                self.ledger.row.variables_fixed += fix_dominated_columns(node.sub.model, node.low, node.high)
            self._check(node, "dominated columns")
            if reason := self._propagate(node):
                return reason
            node.shrink()
        return None

    def _prune(self, node: Node, rule: Any) -> str | None:
        if len(node.zone_ids) == 0:
            return "no zones"
        name = rule_name(rule)
        with self.ledger(name):
            dead = call(rule, "prune", node, convert=as_mask)
            killed = int(np.count_nonzero(dead))
            if killed:
                node.keep_zones(~dead)
                self.ledger.row.zones_killed += killed
                self._check(node, name)
        return None if len(node.zone_ids) else name

    def _take_integer_solutions(self, node: Node) -> None:
        solutions = node.sample_matrix()
        whole = solutions[~is_fractional(solutions)]
        if len(whole):
            self.context.upper_set.add(node.sub.lift(np.rint(whole)))

    def _propose(self, node: Node, heuristic: Any) -> None:
        with self.ledger(rule_name(heuristic)):
            candidates = call(heuristic, "propose", node, convert=as_solutions)
            if candidates is not None:
                self.context.upper_set.add(candidates)

    def _branch(self, node: Node) -> list[Node]:
        with self.ledger("branching"):
            node.planes = node.best_planes(max(INHERITED_PLANES, 3 * len(node.samples) - 24))
            return call(self.strategy.branching, "branch", node, convert=as_children)

    def _close(self, node: Node, reason: str) -> str:
        if self.audit is not None:
            self.audit.closed(node, reason)
        return reason

    def _check(self, node: Node, rule: str) -> None:
        if self.audit is not None:
            self.audit.reduced(node, rule)

    def _notify(self, event: str, *arguments: Any) -> None:
        for observer in self.observers:
            if hasattr(observer, event) and call(observer, event, *arguments):
                self.context.clock.interrupted = True
