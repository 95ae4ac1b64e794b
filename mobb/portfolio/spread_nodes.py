"""Search open nodes on workers.

Each worker has two slots, so that it works on one while this process deals with the other. A slot's resident
searches one region in turns, and reports its new points and open nodes after each. So this process can save
the run, replace a resident that is lost, and give a waiting node of a busy slot to an idle one.
"""

import itertools
import math
import os
from dataclasses import dataclass, field, replace

import numpy as np

from mobb.core import prices
from mobb.core.arrays import Ints
from mobb.core.clock import Budget
from mobb.portfolio.resident import FIRST_ID, Arrival, Home, Region, Searched, Turn, take_turn
from mobb.portfolio.shared import Shared
from mobb.portfolio.workers import Job, Workers
from mobb.search.context import Context
from mobb.search.protocols import Strategy
from mobb.search.snapshot import Snapshot, halves, owned_zones

SLOTS = 2  # for each worker
TURN_WORK, SHORT_TURN = 200_000, 10_000  # the latter while a worker waits for nodes
STRANGERS_TURNS = 5  # times as long, where each turn must build its LPs anew
MOST_LIMITED_NODES = 200  # of a turn under a node limit
FEWEST_ZONES = 50  # of a node that is split only to keep a worker busy
PLENTY = 3  # open nodes, of a slot that gives one to a worker that has work


@dataclass(eq=False)
class _Slot:
    number: int
    last_turn: int | None = None  # None without a resident
    job: Job | None = None
    nodes: dict[int, Snapshot] = field(default_factory=dict)  # by the resident's ids
    given_away: list[int] = field(default_factory=list)  # it has yet to hear of these
    cover: Ints = field(default_factory=lambda: np.zeros(0, np.int64))  # of its region
    points_heard: int = 0
    boxes_heard: int = 0
    own: range = range(0)  # the serials of the points that it has just reported


class SpreadNodes:
    """The open work of one pass."""

    def __init__(self, context: Context, strategy: Strategy, workers: Workers) -> None:
        self.context, self.workers = context, workers
        self._strategy, self._root_basis = replace(strategy, zone_engines=[]), context.root.zone_basis()
        self._home, self._turns = Shared.of(Home(context.model, context.root)), itertools.count()
        self._slots = [_Slot(number) for number in range(SLOTS * workers.count)]
        self._waiting: list[Snapshot] = []
        self._running: list[_Slot] = []  # oldest first
        self._turn_work = TURN_WORK

    def __len__(self) -> int:
        return len(self._waiting) + sum(len(slot.nodes) for slot in self._slots)

    def open(self, saved: list[Snapshot]) -> None:
        self._waiting += saved

    def snapshots(self) -> list[Snapshot]:
        return [*self._waiting, *(node for slot in self._slots for node in slot.nodes.values())]

    def zone_ids(self) -> Ints:
        zones, none = self.context.upper_set.zones, np.zeros((0, self.context.model.p), np.int64)
        return owned_zones(
            zones, zones.live(), np.vstack([none, *(node.corners for node in self.snapshots())])
        )

    def zone_count(self) -> int:
        return sum(len(node.corners) for node in self.snapshots())

    def share(self) -> float:
        return sum(node.share for node in self.snapshots())

    def clear(self) -> None:
        self._waiting = []
        self._running.clear()
        self._slots = [_Slot(slot.number, None if slot.job else slot.last_turn) for slot in self._slots]

    def run(self, budget: Budget, node_limit: float) -> None:
        while len(self) and self.context.ledger.stats.nodes < node_limit and not budget.spent():
            self._dispatch(node_limit)
            place, report = self.workers.next_result(
                [slot.job for slot in self._running if slot.job], self.context.clock
            )
            if report is not None:
                self._merge(self._running.pop(place), report)
        if not self.context.clock.stopped():  # the workers go on while others have their turn here
            self._dispatch(node_limit)

    def _dispatch(self, node_limit: float) -> None:
        count = self.workers.count
        busy = {slot.number % count for slot in self._slots if slot.nodes}
        idle = [slot for slot in self._slots[:count] if slot.number not in busy]
        spare = [slot for slot in self._slots if not slot.nodes and slot not in idle]
        self._supply(len(idle), 2)
        self._supply(len(idle) + len(spare), PLENTY, may_split=False)
        self._waiting.sort(key=lambda node: node.share)
        work = self._turn_work if len(self._waiting) >= len(idle) else min(SHORT_TURN, self._turn_work)
        for slot in (*(slot for slot in self._slots if slot.nodes and not slot.job), *idle, *spare):
            nodes_left = node_limit - self.context.ledger.stats.nodes
            if nodes_left < math.inf:
                nodes_left -= sum(each.job.task.node_limit for each in self._running if each.job)
                nodes_left = min(nodes_left, MOST_LIMITED_NODES)
            if nodes_left > 0 and (slot.nodes or self._waiting):
                self._send(slot, work, nodes_left)

    def _supply(self, wanted: int, fewest: int, may_split: bool = True) -> None:
        """Take nodes from slots that have so many, or halve zones, until enough are waiting."""
        while len(self._waiting) < wanted:
            # A depth-first search comes to its shallowest node last.
            offers = [
                (slot, min(slot.nodes, key=lambda key: (slot.nodes[key].depth, key)))
                for slot in self._slots
                if len(slot.nodes) >= fewest
            ]
            if offers:
                slot, key = max(offers, key=lambda offer: offer[0].nodes[offer[1]].share)
                self._waiting.append(slot.nodes.pop(key))
                slot.given_away.append(key)
                continue
            self._waiting.sort(key=lambda node: len(node.corners))
            if not (may_split and self._waiting and len(self._waiting[-1].corners) >= 2 * FEWEST_ZONES):
                return
            self._waiting += halves(self._waiting.pop(), self.context)

    def _send(self, slot: _Slot, work: float, node_limit: float) -> None:
        context, upper_set, region = self.context, self.context.upper_set, None
        if not slot.nodes:
            node = self._waiting.pop()
            region = Region(node, context.shift.copy(), int(context.rng.integers(2**63)))
            slot.nodes, slot.cover, slot.given_away = (
                {FIRST_ID: node},
                node.corners.max(axis=0, initial=-(2**62)),
                [],
            )
            slot.points_heard, slot.boxes_heard, slot.own = 0, 0, range(0)
        follows: int | Arrival | None = slot.last_turn
        if follows is None:
            master = None if self.workers.has_homes else os.getpid()
            follows = Arrival(self._strategy, self._root_basis, (upper_set.added, context.clock.work), master)
        news = (
            upper_set.news(slot.cover, slot.points_heard, slot.own),
            context.empty.corners[slot.boxes_heard :],
        )
        limits = work, node_limit, context.clock.remaining
        turn = Turn(slot.number, next(self._turns), follows, region, *news, slot.given_away, *limits)
        slot.points_heard, slot.boxes_heard, slot.given_away = upper_set.added, len(context.empty), []
        slot.job = self.workers.submit(take_turn, turn, self._home, slot.number % self.workers.count)
        self._running.append(slot)

    def _merge(self, slot: _Slot, report: Searched | bool) -> None:
        assert slot.job is not None
        context, slot.last_turn, slot.job = self.context, slot.job.task.number, None
        if isinstance(report, Searched):
            before = context.upper_set.added
            with context.ledger("workers"):
                context.upper_set.add_packed(report.solutions)
            slot.own = range(before, context.upper_set.added)
            nodes = {key: node or slot.nodes.get(key) for key, node in report.open_nodes.items()}
            slot.nodes = {key: node for key, node in nodes.items() if node is not None}
            self._absorb(report)
        if not isinstance(report, Searched) or report.strategy is not None:
            self._waiting += slot.nodes.values()
            slot.nodes, slot.last_turn = {}, None

    def _absorb(self, report: Searched) -> None:
        context = self.context
        np.maximum(context.shift, report.shift, out=context.shift)
        if report.strategy is not None:
            self._strategy, self._turn_work = report.strategy, STRANGERS_TURNS * TURN_WORK
        context.lazy.witnesses |= report.witnesses
        context.clock.is_stuck |= report.is_stuck
        if len(report.root_planes[1]):
            context.root_planes = report.root_planes
        context.clock.charge(prices.ELSEWHERE, report.work)
        context.clock.lps += report.stats.lps
        context.ledger.absorb(report.stats)
