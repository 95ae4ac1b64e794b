"""The tree as a subsolver: first the root's LPs and cuts, then nodes."""

import math
from functools import partial

import numpy as np

from mobb.bounds.mixed.subproblem import MixedSubproblem
from mobb.core.arrays import Ints
from mobb.core.clock import Budget
from mobb.front.front import Front
from mobb.front.passes import LAST_PASS_COST
from mobb.front.report import Report
from mobb.search.snapshot import Snapshot, owned_zones, restored, snapshot
from mobb.search.tree import Tree
from mobb.subsolvers.interface import Outcome, Outlook, Role, Subsolver, Task, Turn, growth, turn_work
from mobb.subsolvers.prior import REACH, TREE, Prior
from mobb.subsolvers.root import LONG_TABLE, Root

TURN_SHARE = 0.25  # of its work so far
CAUTION = 3.0  # times its own reckoning, which tends to be hopeful
MANY_POINTS = 20  # each so many known points add as much again to its trust
UNMEASURED = 0.4  # its odds while it has closed too little to reckon from
NEXT_PASS = 4  # times the work of its finished passes: for so long it is believed to be halfway
COMEBACK = 30_000  # behind a leader, it keeps the geometric mean of this and the leader's work
FEW_INTEGERS = 100  # of a large mixed model: with many more, a MIP solver's cuts and presolve tend to win
FIRST_NODE = 4  # of a mixed model takes so many times the work of the relaxation's ends


class LocalNodes:
    """The open nodes of a tree in this process."""

    def __init__(self, tree: Tree) -> None:
        self.tree, self.clear = tree, tree.clear

    def __len__(self) -> int:
        return len(self.tree)

    def open(self, saved: list[Snapshot]) -> None:
        context = self.tree.context
        zones, live = context.upper_set.zones, context.upper_set.zones.live()
        is_root = len(saved) == 1 and np.array_equal(saved[0].corners, zones.corners(live))
        self.tree.push(
            restored(each, context, live if is_root else owned_zones(zones, live, each.corners))
            for each in saved
        )

    def snapshots(self) -> list[Snapshot]:
        return [snapshot(node) for node in self.tree.open_nodes]

    def zone_ids(self) -> Ints:
        zones = self.tree.context.upper_set.zones
        owned = [zones.expand(node.zone_ids) for node in self.tree.open_nodes]
        return np.unique(np.concatenate([np.zeros(0, np.int64), *owned]))

    def zone_count(self) -> int:
        return sum(len(node.zone_ids) for node in self.tree.open_nodes)

    def share(self) -> float:
        return sum(node.share for node in self.tree.open_nodes)


class TreeSearch(Subsolver):
    """Without a `prior`, it is only the last resort."""

    name, role = "", Role.PROVES
    width = 1  # the workers that its nodes are on

    def __init__(self, front: Front, tree: Tree, root: Root, prior: Prior | None) -> None:
        self.front, self.tree, self.root, self._prior = front, tree, root, prior
        self._work_at_start = front.context.clock.work
        self._overrun = 0.0  # of its last turn, since a node cannot be cut short

    def outlook(self, front: Front) -> Outlook | None:
        spent = front.passes.tree_work
        turn = self.width * turn_work(TURN_SHARE * spent / self.width)
        expected = max(turn, self._overrun if self.root.is_ready else self.root.next_step)
        if self._prior is None:
            return Outlook(turn, expected)
        if front.context.is_mixed:
            return self._mixed_outlook(turn, expected)
        trust, size = self._prior.odds(TREE) ** 2, 1 + len(front.context.upper_set) / MANY_POINTS
        hoped = REACH / trust * (front.passes.work_in_pass + expected) + spent
        if not self.root.is_ready:  # where the first LPs take long, so will each node
            hoped *= max(self.root.table_work / LONG_TABLE / 2, 1.0)
        # On a small front it tends to stall at the last zones, and on a large one to speed up.
        reckoned = CAUTION * self.reckoning / math.sqrt(size)
        left, odds = max(min(reckoned, hoped), spent / size), 1.0 if reckoned < hoped else UNMEASURED
        if self._is_on_course(trust):
            left, odds = min(left, spent / trust), 1.0
        return Outlook(turn, expected, left, odds, min(trust * COMEBACK * size / (spent + expected), 1.0))

    def _is_on_course(self, trust: float) -> bool:
        """A finished pass says more than the start of the next one, which closes next to nothing."""
        passes = self.front.passes
        has_finished_a_pass = passes.proof.shift is not None
        return has_finished_a_pass and passes.work_in_pass < NEXT_PASS * trust * passes.work_before_pass

    def _mixed_outlook(self, turn: float, expected: float) -> Outlook:
        """As for the MIP solvers, what is left follows from the gap that its work will have reached."""
        context, passes, root = self.front.context, self.front.passes, self.front.context.root
        assert isinstance(root, MixedSubproblem)
        if root.model.n == 0:
            return Outlook(turn, expected)
        if context.ledger.stats.nodes == 0:
            expected = max(expected, FIRST_NODE * self._work_at_start)
        ranges = np.maximum(root.scale, passes.proof.ranges(context.upper_set.points))
        reached, spent = float((context.shift / ranges).max()) or passes.first, passes.tree_work
        this_pass = min(self.reckoning, CAUTION * (passes.work_in_pass + expected))
        # A finer pass meets the same designs again, so its work grows more slowly than a MIP solver's.
        left = (spent + this_pass + expected) * growth(reached, passes.target, root.model.p) ** 0.5 - spent
        left *= 1 + root.is_large * root.model.n / FEW_INTEGERS
        is_hope = root.is_large and passes.proof.shift is None
        least_share = min(COMEBACK / (spent + expected), 1.0)
        return Outlook(turn, expected, left, UNMEASURED**is_hope, least_share, is_hope=is_hope)

    @property
    def reckoning(self) -> float:
        """The work that it would need to finish, if it goes on as it has in this pass."""
        front, passes = self.front, self.front.passes
        if passes.work_in_pass == 0:
            return LAST_PASS_COST * passes.tree_work or math.inf
        still_open = min(front.nodes.share() or 1.0, 1 - 1e-9)
        whole_pass = passes.work_in_pass / (1 - still_open)
        return whole_pass * (still_open + LAST_PASS_COST * (front.context.shift.any() and not passes.target))

    @property
    def is_at_its_limit(self) -> bool:
        """The root's LPs count as no node."""
        return self.front.nodes_left <= 0 and (self.root.is_ready or self._prior is None)

    def task(self, front: Front, turn: Turn) -> Task:
        return Task(partial(self.take_turn, turn), memo=turn)

    def absorb(self, outcome: Outcome) -> None:
        self._overrun = outcome.work - outcome.task.memo.work

    def take_turn(self, turn: Turn) -> Report:
        front, clock = self.front, self.front.context.clock
        budget, passes = Budget(clock, turn.work), front.passes
        while not (front.is_finished or budget.spent() or self.is_at_its_limit):
            before = clock.work
            if not self.root.is_ready:
                self.prepare_root(budget)
            elif len(front.nodes):
                with clock.pausing_lps(
                    Budget(clock, budget.work if turn.is_behind else math.inf, turn.seconds)
                ):
                    self._search(budget, turn)
            passes.tree_work += clock.work - before
            front.note_closed_nodes()
            if len(front.nodes) == 0:
                front.settle(may_begin=self.root.is_ready)
        return Report()

    def prepare_root(self, budget: Budget) -> None:
        self.root.prepare(budget)
        if self.root.is_ready:
            self.front.reopen_nodes()

    def _search(self, budget: Budget, turn: Turn) -> None:
        self.tree.run(budget, self.front.passes.node_limit)


class NoTree(TreeSearch):
    """On a relaxation a closed node proves nothing, so the root stays open until CP-SAT closes its zones."""

    def __init__(self, front: Front, tree: Tree, root: Root, _: Prior | None) -> None:
        super().__init__(front, tree, root, None)
        root.is_ready = True

    def take_turn(self, turn: Turn) -> Report:
        return Report()
