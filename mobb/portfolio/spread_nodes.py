"""Search open nodes on workers.

A task is a few nodes and a budget of work. It returns the points that it found and the nodes that
it left open. Results are taken in the order of submission, so a seed repeats a run.
"""

import copy
import math
from collections import deque
from collections.abc import Callable
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from mobb.bounds.subproblem import Subproblem
from mobb.core import prices
from mobb.core.arrays import Array, Floats, Ints
from mobb.core.clock import Budget, Clock
from mobb.core.model import Model
from mobb.core.stats import Ledger, Stats
from mobb.portfolio.shared import Shared
from mobb.portfolio.workers import Job, Workers
from mobb.search.context import Context, make_context
from mobb.search.protocols import Strategy
from mobb.search.snapshot import Snapshot, halves, owned_zones, restored, snapshot
from mobb.search.tree import Tree

# The work of a task. Longer ones waste less, but share their points and their open nodes later.
TASK_WORK, LONGEST_TASK = 400_000, 3_000_000
TASK_SHARE, TASK_NODES = 0.2, 10  # it also lasts this share of the work so far per slot, and so many nodes
SUPPLY = 2  # open nodes for each slot; with fewer, tasks are shorter
LEAST_WORK, LEAST_WORK_PER_ZONE = 20_000, 2  # a shorter task would keep this process busier than the worker
MOST_LIMITED_NODES = 200  # of a task under a node limit

WORK_PER_WORKER = 250_000  # one more worker is used for each such amount done
SPARE_TASKS, FEWEST_SPARE = 0.25, 2  # that wait their turn, per worker; they miss the points found meanwhile
NODES_PER_TASK = 12  # that it starts with, at most
FEWEST_ZONES = 250  # of a node that is split only to keep a worker busy
LAST_SHARE = 0.2  # of a pass; with less left and workers waiting, the next one begins
AROUND = 64  # known solutions that go with each node


class Batch(NamedTuple):
    strategy: Strategy
    shift: Ints
    nodes: list[Snapshot]
    around: list[tuple[Ints, Array]]  # for each node: known solutions for local search to start from
    history: tuple[int, float]  # see `Context`
    root_basis: Array | None
    seed: int
    work: float
    node_limit: float
    seconds: float


class Searched(NamedTuple):
    solutions: Array  # packed
    open_work: list[Snapshot]
    started: int  # how many of the task's nodes; the others are untouched
    strategy: Strategy  # with what it has learnt
    stats: Stats
    work: float
    root_planes: tuple[Floats, Floats]
    root_basis: Array | None
    shift: Ints  # that it ended with
    is_stuck: bool
    witnesses: dict[bytes, Ints]  # see `LazyRows`


class _Trail(NamedTuple):
    shift: Ints
    waiting: list[Snapshot]
    on_end: Callable[[Ints], None]


def run_task(models: tuple[Model, Subproblem], task: Batch) -> Searched:
    clock, ledger = Clock(task.seconds), Ledger()
    clock.may_pause_lps = False  # the next task would have to start the LP again
    budget = Budget(clock, task.work)
    # An executor of threads hands over the caller's own objects.
    strategy, root = copy.deepcopy(task.strategy), copy.copy(models[1])
    root.clock = clock
    found: list[Array] = []
    open_work: list[Snapshot] = []
    shift, witnesses = task.shift, dict[bytes, Ints]()
    for saved, around in zip(task.nodes, task.around, strict=True):
        # One UB set per node. A shared one could drop a zone as redundant to one that only
        # another node owns, while another task does the reverse.
        context = make_context(models[0], root, ledger, task.seed, strategy.lazy, saved.corners, found)
        context.set_shift(shift)
        context.upper_set.around, context.history, root.start_basis = around, task.history, task.root_basis
        tree = Tree(context, strategy)
        tree.push([restored(saved, context, context.upper_set.zones.live())])
        tree.run(budget, task.node_limit)
        shift, witnesses = context.shift, witnesses | context.lazy.witnesses
        found.append(context.upper_set.packed)
        open_work += (snapshot(node, is_warm=True) for node in tree.open_nodes)
        if budget.spent() or ledger.stats.nodes >= task.node_limit:
            break
    ledger.stats.seconds, ledger.stats.lps = clock.seconds, clock.lps
    ending = context.root_planes, root.zone_basis(), shift, clock.is_stuck, witnesses
    return Searched(np.vstack(found), open_work, len(found), strategy, ledger.stats, clock.work, *ending)


class SpreadNodes:
    """The open work of one pass, and what is still trailing of the pass before it."""

    def __init__(self, context: Context, strategy: Strategy, workers: Workers) -> None:
        self.context, self.workers = context, workers
        self.strategy = replace(strategy, zone_engines=[])
        self._models, self._root_basis = Shared.of((context.model, context.root)), context.root.zone_basis()
        self.waiting: list[Snapshot] = []
        self._running: deque[Job] = deque()
        self._trail: _Trail | None = None

    @property
    def open_work(self) -> list[Snapshot]:
        tasks = (job.task for job in self._running if not self._trails(job.task))
        return [*self.waiting, *(node for task in tasks for node in task.nodes)]

    def __len__(self) -> int:
        return len(self.open_work)

    def open(self, saved: list[Snapshot]) -> None:
        self.waiting += saved

    def snapshots(self) -> list[Snapshot]:
        return self.open_work

    def zone_ids(self) -> Ints:
        zones, none = self.context.upper_set.zones, np.zeros((0, self.context.model.p), np.int64)
        return owned_zones(zones, zones.live(), np.vstack([none, *(node.corners for node in self.open_work)]))

    def zone_count(self) -> int:
        return sum(len(node.corners) for node in self.open_work)

    def share(self) -> float:
        return sum(node.share for node in self.open_work)

    def clear(self) -> None:
        self.waiting, self._trail = [], None
        self._running.clear()

    def let_trail(self, on_end: Callable[[Ints], None]) -> None:
        """Make way for the next pass. `on_end` gets the shift of this one once it is complete."""
        self._trail, self.waiting = _Trail(self.context.shift.copy(), self.waiting, on_end), []

    def run(self, budget: Budget, node_limit: float, may_overlap: bool = False) -> bool:
        """With `may_overlap` it stops, and says so, when the end of the pass leaves workers waiting."""
        stats = self.context.ledger.stats
        while self.open_work and stats.nodes < node_limit and not budget.spent():
            self._dispatch(node_limit)
            if may_overlap and self._is_petering_out():
                return True
            report = self.workers.result(self._running[0], self.context.clock) if self._running else None
            if report is not None:
                self._merge(self._running[0].task, report)
            self._end_trail()
        return False

    @property
    def _width(self) -> int:
        """Tasks do not see each other's points, so many at once are wasted while the UB set is young."""
        return min(self.workers.count, 2 + int(self.context.clock.work / WORK_PER_WORKER))

    def _trails(self, task: Batch) -> bool:
        return self._trail is not None and np.array_equal(task.shift, self._trail.shift)

    def _is_petering_out(self) -> bool:
        is_idle = self._trail is None and len(self._running) < self._width
        return is_idle and 0 < self.share() <= LAST_SHARE

    def _end_trail(self) -> None:
        trail = self._trail
        if trail and not trail.waiting and not any(self._trails(job.task) for job in self._running):
            self._trail = None
            trail.on_end(trail.shift)

    def _dispatch(self, node_limit: float) -> None:
        context = self.context
        slots = self._width + max(math.ceil(SPARE_TASKS * self._width), FEWEST_SPARE)
        live = context.empty.uncovered(context.upper_set.zones.live(), context.shift)
        if self._trail is not None:
            self._fill(slots, self._trail.waiting, self._trail.shift, live, node_limit)
        self._widen(slots)
        self._fill(slots, self.waiting, context.shift, live, node_limit)

    def _fill(self, slots: int, waiting: list[Snapshot], shift: Ints, live: Ints, node_limit: float) -> None:
        context, zones = self.context, self.context.upper_set.zones
        waiting.sort(key=lambda node: node.depth)
        while waiting and len(self._running) < slots:
            nodes_left = node_limit - context.ledger.stats.nodes
            if nodes_left < math.inf:
                nodes_left -= sum(job.task.node_limit for job in self._running)
                if nodes_left <= 0:
                    return
                nodes_left = min(nodes_left, MOST_LIMITED_NODES)
            work = self._task_work(slots, len(live))
            # Deep nodes are small, so a task gets several, and the shallowest to fill its time.
            count = min(NODES_PER_TASK, max(1, len(waiting) // (slots - len(self._running))))
            taken = [*(waiting.pop() for _ in range(count - 1)), waiting.pop(0)]
            strategy = taken[0].strategy or self.strategy
            owned = (zones.corners(owned_zones(zones, live, node.corners)) for node in taken)
            nodes = [
                node._replace(corners=corners, strategy=None)
                for node, corners in zip(taken, owned, strict=True)
                if len(corners)
            ]
            if nodes:
                seed = int(context.rng.integers(2**63))
                around = [context.upper_set.near(node.corners, AROUND, context.rng) for node in nodes]
                start = around, (context.upper_set.added, context.clock.work), self._root_basis, seed
                task = Batch(strategy, shift.copy(), nodes, *start, work, nodes_left, context.clock.remaining)
                self._running.append(self.workers.submit(run_task, task, self._models))

    def _task_work(self, slots: int, zones: int) -> float:
        """Each node left open has its LP built again, so a task should get through many."""
        done, nodes = self.context.clock.work, max(self.context.ledger.stats.nodes, 1)
        work = min(max(TASK_WORK, TASK_SHARE * done / slots, TASK_NODES * done / nodes), LONGEST_TASK)
        supply = min((len(self.waiting) + len(self._running)) / (SUPPLY * slots), 1.0)
        return max(work * supply**2, LEAST_WORK + LEAST_WORK_PER_ZONE * zones)

    def _widen(self, slots: int) -> None:
        """While workers would wait, halve the zones of the largest node here, which takes no LP."""
        while self.waiting and len(self.waiting) + len(self._running) < slots:
            self.waiting.sort(key=lambda node: len(node.corners))
            if len(self.waiting[-1].corners) < 2 * FEWEST_ZONES:
                return
            self.waiting += halves(self.waiting.pop(), self.context)

    def _merge(self, task: Batch, report: Searched) -> None:
        context = self.context
        with context.ledger("workers"):
            context.upper_set.add_packed(report.solutions)
        self._running.popleft()
        left = [
            node._replace(strategy=report.strategy)
            for node in task.nodes[report.started :] + report.open_work
        ]
        if self._trail is not None and self._trails(task):
            self._trail.waiting.extend(left)
        else:
            self.waiting += left
            np.maximum(context.shift, report.shift, out=context.shift)
        self.strategy = report.strategy
        if report.root_basis is not None:
            self._root_basis = report.root_basis
        context.lazy.witnesses |= report.witnesses
        context.clock.is_stuck |= report.is_stuck
        if len(report.root_planes[1]):
            context.root_planes = report.root_planes
        context.clock.charge(prices.ELSEWHERE, report.work)
        context.clock.lps += report.stats.lps
        context.ledger.absorb(report.stats)
