"""One search from the root to the proof: the tree in passes, and the engines that race it."""

import math
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from mobb.core.arrays import Ints
from mobb.core.clock import Budget, Clock
from mobb.core.plugins import rule_name
from mobb.parallel.checkpoint import State
from mobb.parallel.tasks import ParallelSearch
from mobb.parallel.workers import Workers
from mobb.runs.engine_turns import EngineTurns
from mobb.runs.race import Race, Standing, Turn, front_size
from mobb.search.audit import Audit
from mobb.search.context import Context
from mobb.search.gap import current_gap, raise_nadir_by_lp, raise_nadir_from_bounds
from mobb.search.passes import LAST_PASS_COST, Passes
from mobb.search.protocols import Strategy
from mobb.search.snapshot import Snapshot, owned_zones, restored, root_snapshot, snapshot
from mobb.search.tree import Tree

LOCAL_WORK = 600_000  # a run shorter than this is not worth starting processes for
WORTH_SPREADING = 6  # times that: nor is one that expects less work to come
ROOTS_IN_A_PROOF = 20  # times the work so far: the guess of the work left, before there is any other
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
        model = context.root.model
        self._race = Race(strategy.zone_engines if model.n else [], model, strategy.tree_runs)
        self._race.serial_price = max(workers.count / 2, 1.0) if workers else 1.0
        self._engine_turns = EngineTurns(context, self._race, workers)
        self._root_work = context.clock.work
        self._root_floor = model.objective_box()[0]
        self._tree_turn_end = self._tree_work_before_pass = 0.0
        self._tree_zones: Ints | None = None  # those of its open nodes, as of its last turn
        self._last_find = 0, 0  # the points that had entered the UB set, and the empty boxes by then

    def advance(self, budget: Budget, node_limit: float = math.inf) -> None:
        """Search until the proof is complete or a limit is reached. It can be called again."""
        self.passes.node_limit = node_limit
        while True:
            if not self._has_open_work():
                self._next_pass()
            if self.finished or budget.spent() or self.context.ledger.stats.nodes >= node_limit:
                return
            if not self._race.runners:
                self._run_tree(budget, node_limit)
            elif (work_left := self._tree_turn_end - self.context.clock.work) > 0:
                self._run_tree(budget.share(1.0, work_left), node_limit)
            else:
                self._next_turn()

    @property
    def work(self) -> float:
        return self.context.clock.work - self._root_work

    @property
    def work_left(self) -> float:
        """A guess of what the proof still needs."""
        estimate = self._race.soonest if self._race.runners else self._tree_left()
        return estimate or ROOTS_IN_A_PROOF * self.context.clock.work

    def limit_calls(self, seconds: float) -> None:
        self._engine_turns.most_seconds = seconds

    def pass_over(self, work: float) -> None:
        """Work on the clock that was none of this run's."""
        self._root_work += work
        self._tree_turn_end += work

    def close(self) -> None:
        self._engine_turns.close()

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
        if thorough:
            raise_nadir_from_bounds(self.passes.proof, self.context)
        if thorough and len(self.context.root.model.row_value) < QUICK_LP:
            raise_nadir_by_lp(self.passes.proof, self.context, Clock(LAST_LP_SECONDS))
        if self.finished:
            proof = self.passes.proof
            proof.gap = min(proof.gap, proof.pass_gap(self.context.upper_set.points))
            return proof.gap
        known = self._in_pass and len(self.tree.open_nodes) < MANY_NODES
        open_work = self.open_work() if known else [root_snapshot(self.context)]
        return current_gap(self.passes.proof, self.context, open_work)

    def state(self) -> State:
        return State(
            self.context.upper_set.packed,
            self.passes.proof,
            self.context.shift,
            self.open_work(),
            self.context.empty.corners,
            self.context.lazy.witnesses,
        )

    def resume(self, state: State) -> None:
        """The UB set has the state's solutions already."""
        self.context.empty.add(state.empty_boxes)
        self.passes.proof = replace(state.proof, blur=self.context.blur)
        if state.open_work:
            self.context.set_shift(state.shift)
        if self.context.upper_set.zones.are_exact:
            self._open(state.open_work)
        else:  # time ran out, and the saved nodes cannot be matched with zones that were left whole
            self._open_root()

    def _run_tree(self, budget: Budget, node_limit: float) -> None:
        self._tree_zones = None
        if self.parallel is not None:
            if self.parallel.run(budget, node_limit, self.passes.may_overlap):
                self.parallel.let_trail(self.passes.end_pass)
                self._begin_pass(self.passes.next_shift(self._tree_work, self.context.shift))
        elif self.workers is None:
            self.tree.run(budget, node_limit)
        elif self.workers.is_local and not self._is_worth_processes():
            self.tree.run(budget.share(1.0, LOCAL_WORK / 10), node_limit)
        else:
            parallel = ParallelSearch(self.context, self.strategy, self.workers)
            parallel.waiting = [snapshot(node, is_warm=True) for node in self.tree.open_nodes]
            self.parallel, self._engine_turns.tree_is_spread = parallel, True
            self.tree.clear()

    def _is_worth_processes(self) -> bool:
        return self._tree_work >= LOCAL_WORK and self._tree_left() >= LOCAL_WORK * WORTH_SPREADING

    def _next_turn(self) -> None:
        """Engines skip the coarse passes of an exact run, since what they prove there would not be enough."""
        context, proof = self.context, self.passes.proof
        self._engine_turns.collect_due()
        shift = context.shift * (self.passes.target > 0)
        live = context.upper_set.zones.live()
        zones = context.empty.uncovered(
            self._zones_of_the_tree() if (shift == context.shift).all() else live, shift
        )
        zones = zones[(context.upper_set.zones.corners(zones) - shift >= self._root_floor).all(axis=1)]
        if len(zones) == 0 and self._race.engine_work:
            context.shift = shift
            self.tree.clear()
            if self.parallel is not None:
                self.parallel.clear()
            return
        if context.upper_set.added != self._last_find[0]:
            self._last_find = context.upper_set.added, len(context.empty)
        work, quiet_proofs = context.clock.work, len(context.empty) - self._last_find[1]
        points = context.upper_set.points
        unknown = front_size(self._engine_turns.optima, points, context.root.scale) - len(points)
        points_left = unknown + len(points) * len(zones) / max(len(live), 1)
        standing = Standing(
            work - self._root_work,
            self._tree_left(),
            self._pass_work,
            points_left,
            quiet_proofs,
            unknown + len(points),
        )
        turn = self._race.next_turn(standing) if len(zones) else Turn(None, 1.0)
        if turn.runner is None:
            self._tree_turn_end = work + turn.work
            return
        if spare_work := self._engine_turns.take(turn, zones, shift):
            self._tree_turn_end = context.clock.work + spare_work
        proof.nadir_floor = np.maximum(proof.nadir_floor, self._engine_turns.nadir_floor)
        if self.tree.audit is not None:
            self.tree.audit.emptied(rule_name(turn.runner.engine))

    @property
    def _tree_work(self) -> float:
        return self.context.clock.work - self._root_work - self._race.engine_work

    @property
    def _pass_work(self) -> float:
        return self._tree_work - self._tree_work_before_pass

    def _tree_left(self) -> float:
        """The work that the tree would need to finish, if it goes on as it has in this pass."""
        nodes = self.tree.open_nodes if self.parallel is None else self.parallel.open_work
        still_open = min(sum(node.share for node in nodes), 1 - 1e-9)
        whole_pass = self._pass_work / (1 - still_open)
        return whole_pass * (
            still_open + LAST_PASS_COST * (self.context.shift.any() and not self.passes.target)
        )

    def _zones_of_the_tree(self) -> Ints:
        zones = self.context.upper_set.zones
        if self._tree_zones is None and self.parallel is not None:
            corners = np.vstack([node.corners for node in self.parallel.open_work])
            self._tree_zones = owned_zones(zones, zones.live(), corners)
        elif self._tree_zones is None:
            self._tree_zones = np.unique(
                np.concatenate([zones.expand(node.zone_ids) for node in self.tree.open_nodes])
            )
        return zones.expand(self._tree_zones)

    def _has_open_work(self) -> bool:
        return bool(self.tree.open_nodes if self.parallel is None else self.parallel.open_work)

    def _next_pass(self) -> None:
        if self._in_pass:
            self.passes.end_pass(self.context.shift)
            self._in_pass = False
        if self.parallel is not None:
            self.parallel.clear()  # an earlier pass that still trails has nothing left to prove
        self._begin_pass(self.passes.next_shift(self._tree_work))

    def _begin_pass(self, shift: Ints | None) -> None:
        context, self.finished = self.context, shift is None
        if shift is not None:
            context.set_shift(shift)
            if context.is_mixed:
                with context.ledger("designs"):
                    context.upper_set.refine()
            self._tree_zones, self._tree_work_before_pass = None, self._tree_work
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
