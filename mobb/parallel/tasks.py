"""Search open nodes on workers.

A task is a few nodes and a budget of work. It returns the points that it found and the nodes that
it left open. Results are taken in the order of submission, so a seed repeats a run.
"""

import copy
import math
from collections import deque
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from mobb.bounds.subproblem import Subproblem
from mobb.core import prices
from mobb.core.arrays import Array, Floats, Ints
from mobb.core.clock import Budget, Clock
from mobb.core.model import Model
from mobb.core.stats import Ledger, Stats
from mobb.parallel.shared import Shared
from mobb.parallel.workers import Job, Workers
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
AROUND = 64  # known solutions that go with each node


class Task(NamedTuple):
    strategy: Strategy
    shift: Ints
    nodes: list[Snapshot]
    around: list[tuple[Ints, Array]]  # for each node: known solutions for local search to start from
    seed: int
    work: float
    node_limit: float
    seconds: float


class Report(NamedTuple):
    solutions: Array  # packed
    open_work: list[Snapshot]
    started: int  # how many of the task's nodes; the others are untouched
    strategy: Strategy  # with what it has learnt
    stats: Stats
    work: float
    root_planes: tuple[Floats, Floats]
    shift: Ints  # that it ended with
    is_stuck: bool


def run_task(models: tuple[Model, Subproblem], task: Task) -> Report:
    clock, ledger = Clock(task.seconds), Ledger()
    clock.may_pause_lps = False  # the next task would have to start the LP again
    budget = Budget(clock, task.work)
    # An executor of threads hands over the caller's own objects.
    strategy, root = copy.deepcopy(task.strategy), copy.copy(models[1])
    root.clock = clock
    found: list[Array] = []
    open_work: list[Snapshot] = []
    shift = task.shift
    for saved, around in zip(task.nodes, task.around, strict=True):
        # One UB set per node. A shared one could drop a zone as redundant to one that only
        # another node owns, while another task does the reverse.
        context = make_context(models[0], root, ledger, task.seed, strategy.lazy, saved.corners, found)
        context.set_shift(shift)
        context.upper_set.around = around
        tree = Tree(context, strategy)
        tree.push([restored(saved, context, context.upper_set.zones.live())])
        tree.run(budget, task.node_limit)
        shift = context.shift
        found.append(context.upper_set.packed)
        open_work += (snapshot(node, is_warm=True) for node in tree.open_nodes)
        if budget.spent() or ledger.stats.nodes >= task.node_limit:
            break
    ledger.stats.seconds, ledger.stats.lps = clock.seconds, clock.lps
    ending = context.root_planes, shift, clock.interrupted
    return Report(np.vstack(found), open_work, len(found), strategy, ledger.stats, clock.work, *ending)


class ParallelSearch:
    """The open work of one pass."""

    def __init__(self, context: Context, strategy: Strategy, workers: Workers) -> None:
        self.context, self.workers = context, workers
        self.strategy = replace(strategy, zone_engines=[])
        self._models = Shared.of((context.model, context.root))
        self.waiting: list[Snapshot] = []
        self._running: deque[Job] = deque()

    @property
    def open_work(self) -> list[Snapshot]:
        return [*self.waiting, *(node for job in self._running for node in job.task.nodes)]

    def clear(self) -> None:
        self.waiting = []
        self._running.clear()

    def run(self, budget: Budget, node_limit: float) -> None:
        stats = self.context.ledger.stats
        while (self.waiting or self._running) and stats.nodes < node_limit and not budget.spent():
            self._dispatch(node_limit)
            report = self.workers.result(self._running[0], self.context.clock) if self._running else None
            if report is not None:
                self._merge(self._running[0].task, report)

    def _dispatch(self, node_limit: float) -> None:
        context, zones = self.context, self.context.upper_set.zones
        # Tasks do not see each other's points, so many at once are wasted while the UB set is young.
        width = min(self.workers.count, 2 + int(context.clock.work / WORK_PER_WORKER))
        slots = width + max(math.ceil(SPARE_TASKS * width), FEWEST_SPARE)
        live = context.empty.uncovered(zones.live(), context.shift)
        self._widen(slots)
        self.waiting.sort(key=lambda node: node.depth)
        while self.waiting and len(self._running) < slots:
            nodes_left = node_limit - context.ledger.stats.nodes
            if nodes_left < math.inf:
                nodes_left -= sum(job.task.node_limit for job in self._running)
                if nodes_left <= 0:
                    return
                nodes_left = min(nodes_left, MOST_LIMITED_NODES)
            work = self._task_work(slots, len(live))
            # Deep nodes are small, so a task gets several, and the shallowest to fill its time.
            count = min(NODES_PER_TASK, max(1, len(self.waiting) // (slots - len(self._running))))
            taken = [*(self.waiting.pop() for _ in range(count - 1)), self.waiting.pop(0)]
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
                limits = work, nodes_left, context.clock.remaining
                task = Task(strategy, context.shift.copy(), nodes, around, seed, *limits)
                self._running.append(self.workers.submit(run_task, task, self._models))

    def _task_work(self, slots: int, zones: int) -> float:
        """Each node left open restarts with a cold LP, so a task should get through many."""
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

    def _merge(self, task: Task, report: Report) -> None:
        context = self.context
        with context.ledger("workers"):
            context.upper_set.add_packed(report.solutions)
        self._running.popleft()
        left = *task.nodes[report.started :], *report.open_work
        self.waiting += [node._replace(strategy=report.strategy) for node in left]
        self.strategy = report.strategy
        np.maximum(context.shift, report.shift, out=context.shift)
        context.clock.interrupted |= report.is_stuck
        if len(report.root_planes[1]):
            context.root_planes = report.root_planes
        context.clock.charge(prices.ELSEWHERE, report.work)
        context.clock.lps += report.stats.lps
        context.ledger.absorb(report.stats)
