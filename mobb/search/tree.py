"""The branch-and-bound loop. Every device in it is a plug-in from the strategy.

Every open zone belongs, for each solution that could lie in it, to an open node that holds the
solution or one as good. So when no node is open, no zone holds a feasible point.
"""

import heapq
import math
from collections.abc import Callable, Iterable, Sequence
from typing import Any

from mobb.core import prices
from mobb.core.clock import Budget
from mobb.core.errors import alert
from mobb.core.plugins import call, rule_name
from mobb.search import answers
from mobb.search.audit import Audit
from mobb.search.context import Context
from mobb.search.node import Node, state_of
from mobb.search.protocols import NODE_EVENTS, Strategy, listeners
from mobb.search.state import NodeState

CUT_ROUNDS = 10  # of new rows and a new bound set at one node, at most
INHERITED_PLANES = 40  # that children start with
PLANES_PER_SAMPLE, USUAL_SAMPLES = 3, 8  # but an LB set with more solutions than usual passes on more

PAUSED = "paused"  # no reason to close it: the node is taken up again later

Reason = str | None  # why a node is closed, or None while it is open


class Tree:
    """The open nodes, and what is done with each. `observers` hear of every step."""

    def __init__(
        self, context: Context, strategy: Strategy, observers: Sequence[Any] = (), audit: Audit | None = None
    ) -> None:
        self.context, self.strategy, self.audit, self.ledger = context, strategy, audit, context.ledger
        everyone = list({id(each): each for each in (*strategy.engines, *observers)}.values())
        self._listeners = {event: listeners(everyone, event) for event in NODE_EVENTS}
        self._queue: list[tuple[Any, int, Node]] = []
        self._current: Node | None = None
        self._made = 0

    def __len__(self) -> int:
        return len(self._queue) + (self._current is not None)

    @property
    def open_nodes(self) -> list[NodeState]:
        waiting = [state_of(node) for _, _, node in self._queue]
        return waiting if self._current is None else [*waiting, state_of(self._current)]

    def push(self, states: Iterable[NodeState]) -> None:
        """Open these nodes; among equals the first is taken first."""
        entries = []
        for state in reversed(list(states)):
            self._made += 1
            state.id, node = self._made, Node(state)
            priority = call(self.strategy.selection, "priority", node)
            entries.append(((state.has_failed, priority), -state.id, node))
        for entry in entries:
            heapq.heappush(self._queue, entry)

    def drop(self, ids: Sequence[int]) -> None:
        """These are searched elsewhere."""
        self._queue = sorted(entry for entry in self._queue if entry[2].id not in ids)

    def clear(self) -> None:
        self._queue, self._current = [], None

    def run(self, budget: Budget, node_limit: float = math.inf) -> None:
        """Process nodes until none is open or a limit is reached."""
        stats = self.ledger.stats
        while self._queue and stats.nodes < node_limit and not budget.spent():
            self._current = node = heapq.heappop(self._queue)[2]
            stats.nodes += 1
            if self.audit is not None:
                self.audit.opened(state_of(node))
            self._notify("node_opened", node)
            reason = self._process(node)
            if reason == PAUSED or (reason == "leaf" and not self.context.upper_set.is_settled):
                self._reopen(node, has_failed=reason == "leaf")
                return
            if reason is not None:
                stats.closed_by_reason[reason] += 1
                stats.closed_by_depth[node.depth] += 1
            if self.audit is not None:
                self.audit.closed(
                    state_of(node), reason or rule_name(self.strategy.branching), self.open_nodes
                )
            self._current = None
            self._notify("node_closed", node, reason or "branched")

    def _reopen(self, node: Node, has_failed: bool) -> None:
        """Its first LP or its search outlasted a turn, or it is a mixed model's leaf that was cut short.

        A leaf whose LPs fail waits for all other nodes, as their points may close its zones.
        """
        state, clock = state_of(node), self.context.clock
        self._current, state.is_priced = None, False
        if not has_failed or clock.stopped():
            self.push([state])
            return
        clock.is_stuck, state.has_failed = state.has_failed, True
        self.push([state])
        if clock.is_stuck:
            alert("the LP solver keeps failing on this model, so the search stops here")

    def _process(self, node: Node) -> Reason:
        """The six steps of docs/algorithm.md. A node that none of them closes is replaced by its children."""
        if reason := self._inherit(node):
            return reason
        shortcuts = [each for each in self.strategy.shortcuts if node.depth and each.takes(node)]
        if shortcuts and (
            (reason := self._finish(node, shortcuts)) or state_of(node).split_units is not None
        ):
            return reason or self._branch(node)
        return (
            self._reduce(node, self.strategy.before_bounding)
            or self._bound(node)
            or self._find_points(node)
            or self._finish(node, self.strategy.engines)
            or self._branch(node)
        )

    def _inherit(self, node: Node) -> Reason:
        self.context.clock.charge(prices.NODE)
        state_of(node).refresh_zones()
        return self._settle(node, "an observer")

    def _reduce(self, node: Node, reductions: Sequence[Any]) -> Reason:
        for rule in reductions:
            if reason := self._ask(node, rule, "reduce", answers.as_reason) or self._settle(node, rule):
                return self._named(reason, rule)
        return None

    def _bound(self, node: Node) -> Reason:
        state, bound_set = state_of(node), self.strategy.bound_set
        for rounds_left in reversed(range(CUT_ROUNDS)):
            paused = self.context.clock.paused_lps
            self._ask(node, bound_set, "compute", answers.as_bound_set, "bound set")
            if self.context.clock.paused_lps > paused and not state.samples:
                return PAUSED
            sub = state.sub
            for separator in self.strategy.cuts if rounds_left else ():
                self._ask(node, separator, "separate", answers.as_cuts)
            self._take_lazy_rows(state)
            if state.sub is sub or not rounds_left or self.context.clock.stopped():
                break
            if reason := self._settle(node, bound_set):
                return reason
            state.samples = []
        if state.depth == 0:
            self.context.root_planes = state.all_planes()
        self._notify("bound_computed", node)
        if reason := self._settle(node, bound_set) or self._prune(node, self.strategy.planes):
            return reason
        self._notify("bound_survived", node)
        return None

    def _find_points(self, node: Node) -> Reason:
        """New points shrink the zones, so the rules that use them get another turn."""
        for heuristic in self.strategy.heuristics:
            self._ask(node, heuristic, "propose", answers.as_proposals)
            if reason := self._settle(node, heuristic):
                return reason
        state_of(node).refresh_zones()
        if reason := self._prune(node, self.strategy.planes) or self._reduce(
            node, self.strategy.after_bounding
        ):
            return reason
        for rule in self.strategy.pruning:
            if reason := self._prune(node, rule) or self._settle(node, rule):
                return reason
        return None

    def _finish(self, node: Node, engines: Sequence[Any]) -> Reason:
        for engine in engines:
            zones, name = len(state_of(node).zone_ids), rule_name(engine)
            # A search that counted on a solution which was then rejected has proven nothing.
            if self._ask(node, engine, "search", answers.as_verdict) and not self.context.lazy.pending:
                self.ledger.stats.components[name].zones_killed += zones
                return name
            if reason := self._settle(node, engine):
                return reason
            if state_of(node).paused_search is not None:
                return PAUSED
        return None

    def _branch(self, node: Node) -> Reason:
        state = state_of(node)
        with self.ledger("branching"):
            extra = PLANES_PER_SAMPLE * (len(state.samples) - USUAL_SAMPLES)
            state.planes = state.best_planes(max(INHERITED_PLANES, extra))
            children = call(self.strategy.branching, "branch", node, convert=answers.as_children)
        self.push(children)
        return None

    def _ask(
        self, node: Node, plugin: Any, method: str, convert: Callable[[Any, Node], Any], name: str = ""
    ) -> Any:
        """Call a plug-in, and book what it does to its own row of the statistics."""
        state = state_of(node)
        before = state.tightenings
        with self.ledger(name or rule_name(plugin)):
            answer = call(plugin, method, node, convert=convert)
            self.ledger.row.variables_fixed += state.tightenings - before
        if self.audit is not None and not state.is_empty:
            self.audit.reduced(state, rule_name(plugin), self.open_nodes)
        return answer

    def _settle(self, node: Node, cause: Any) -> Reason:
        """Follow up whatever `cause` did to the node's bounds and rows, so that its planes fit them again."""
        state = state_of(node)
        self._take_lazy_rows(state)
        if state.is_empty:
            return cause if isinstance(cause, str) else rule_name(cause)
        if state.is_priced:
            return None
        for rule in self.strategy.propagators:
            if reason := self._ask(node, rule, "reduce", answers.as_reason):
                return self._named(reason, rule)
        if (state.low == state.high).all():
            with self.ledger("leaf"):
                self.context.upper_set.add(state.sub.lift(state.low)[None])
            return "leaf"
        state.reprice()
        return self._prune(node, self.strategy.planes)

    def _prune(self, node: Node, rule: Any) -> Reason:
        state = state_of(node)
        if len(state.zone_ids) == 0:
            return "no zones"
        killed = self._ask(node, rule, "prune", answers.as_pruning)
        self.ledger.stats.components[rule_name(rule)].zones_killed += killed
        return None if len(state.zone_ids) else rule_name(rule)

    def _take_lazy_rows(self, state: NodeState) -> None:
        if self.context.lazy.pending:
            state.add_rows(self.context.lazy.take_pending())

    @staticmethod
    def _named(reason: str | bool, rule: Any) -> str:
        return reason if isinstance(reason, str) else rule_name(rule)

    def _notify(self, event: str, *arguments: Any) -> None:
        for observer in self._listeners[event]:
            if call(observer, event, *arguments):
                self.context.clock.interrupted = True
