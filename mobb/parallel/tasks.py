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
from mobb.search.snapshot import Snapshot, owned_zones, restored, snapshot
from mobb.search.tree import Tree

TASK_WORK, LONGEST_TASK = 300_000, 3_000_000  # longer tasks waste less, but share their points later
TASK_SHARE, TASK_NODES = (
    0.2,
    10,
)  # a task also lasts this share of the work so far per slot, and so many nodes
MOST_LIMITED_NODES = 200  # of a task under a node limit
WORK_PER_WORKER = 250_000  # one more worker is used for each such amount done
RAMP_NODES = 2  # per task, while there are too few open nodes to go round
NODES_PER_TASK = 12  # that it starts with, at most
AROUND = 64  # known solutions that go with each node
TASKS_PER_WORKER = 3  # in flight, so that a slow task keeps no worker waiting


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
        context = self.context
        # Tasks do not see each other's points, so many at once are wasted while the UB set is young.
        width = min(self.workers.count, 2 + int(context.clock.work / WORK_PER_WORKER))
        slots = TASKS_PER_WORKER * width
        zones = context.upper_set.zones
        live = context.empty.uncovered(zones.live(), context.shift)
        self.waiting.sort(key=lambda node: node.depth)
        while self.waiting and len(self._running) < slots:
            nodes_left = node_limit - context.ledger.stats.nodes
            if nodes_left < math.inf:
                nodes_left -= sum(job.task.node_limit for job in self._running)
                if nodes_left <= 0:
                    return
                nodes_left = min(nodes_left, MOST_LIMITED_NODES)
            scarce = len(self.waiting) + len(self._running) < 2 * width
            # Deep nodes are small, so a task gets several, and the shallowest to fill its time.
            count = min(NODES_PER_TASK, max(1, len(self.waiting) // (slots - len(self._running))))
            taken = [*(self.waiting.pop() for _ in range(count - 1)), self.waiting.pop(0)]
            taken = [
                node._replace(corners=zones.corners(owned_zones(zones, live, node.corners))) for node in taken
            ]
            nodes = [node for node in taken if len(node.corners)]
            if nodes:
                # Each node left open restarts with a cold LP, so a task should get through many.
                node_work = context.clock.work / max(context.ledger.stats.nodes, 1)
                work = min(
                    max(TASK_WORK, TASK_SHARE * context.clock.work / slots, TASK_NODES * node_work),
                    LONGEST_TASK,
                )
                limits = (
                    work,
                    min(nodes_left, RAMP_NODES if scarce else math.inf),
                    context.clock.remaining,
                )
                seed = int(context.rng.integers(2**63))
                around = [context.upper_set.near(node.corners, AROUND, context.rng) for node in nodes]
                task = Task(self.strategy, context.shift.copy(), nodes, around, seed, *limits)
                self._running.append(self.workers.submit(run_task, task, self._models))

    def _merge(self, task: Task, report: Report) -> None:
        context = self.context
        with context.ledger("workers"):
            context.upper_set.add_packed(report.solutions)
        self._running.popleft()
        self.waiting += [*task.nodes[report.started :], *report.open_work]
        self.strategy = report.strategy
        np.maximum(context.shift, report.shift, out=context.shift)
        context.clock.interrupted |= report.is_stuck
        if len(report.root_planes[1]):
            context.root_planes = report.root_planes
        context.clock.charge(prices.ELSEWHERE, report.work)
        context.clock.lps += report.stats.lps
        context.ledger.absorb(report.stats)
