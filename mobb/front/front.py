"""The one owner of what a run knows and has proven."""

from collections.abc import Iterable
from dataclasses import replace
from typing import NamedTuple, Protocol

import numpy as np

from mobb.bounds.mixed.designs import DesignSet
from mobb.bounds.mixed.fences import Fences
from mobb.core import prices
from mobb.core.arrays import Ints
from mobb.core.clock import Clock
from mobb.core.status import Status
from mobb.front.checkpoint import State
from mobb.front.gap import QUICK_LP, current_gap, node_gap, raise_nadir_by_lp, raise_nadir_from_bounds
from mobb.front.passes import Passes
from mobb.front.report import Report
from mobb.search.context import Context
from mobb.search.snapshot import Snapshot, root_snapshot

MANY_NODES = 2000  # beyond this, the gap comes from the root's planes alone
LAST_LP_SECONDS = 0.2  # for the LPs that widen the proven ranges once a run has stopped


class OpenNodes(Protocol):
    """The tree's open nodes in the pass under way, wherever they are searched."""

    def __len__(self) -> int: ...

    def open(self, saved: list[Snapshot]) -> None: ...

    def clear(self) -> None: ...

    def snapshots(self) -> list[Snapshot]: ...

    def zone_ids(self) -> Ints:
        """The zones that any of them owns."""

    def zone_count(self) -> int:
        """Each counts once for every node that owns it, as of when that was last looked at."""

    def share(self) -> float:
        """Of the pass: a guess of how much of its work lies below them."""


class Verdict(NamedTuple):
    status: Status
    gap: float


class Front:
    """A zone is closed once it lies in an empty box or no open node owns it. A pass ends when all are."""

    def __init__(self, context: Context, passes: Passes, nodes: OpenNodes) -> None:
        self.context, self.passes, self.nodes = context, passes, nodes
        self.is_finished = self._in_pass = False
        self._floor = context.root.model.objective_box()[0]
        self._open_ids: Ints | None = None  # as of the last change to the nodes
        self._narrowed_at = 0, 0, b""  # the points, the boxes and the shift, when those were last tested
        # MIP solvers' fences; None once one proved false.
        self._believed: Fences | None = Fences(context.model.p)
        self._judged = 0, 0  # the changes to points and fences, when the gap was last held against the target

    @property
    def goal_shift(self) -> Ints:
        """Boxes skip the coarse passes of an exact run, since what they prove there would not be enough."""
        return self.context.shift * (self.passes.target > 0)

    def open_zones(self) -> Ints:
        """The ids of the zones that must still be closed at the goal's shift."""
        context, zones, shift = self.context, self.context.upper_set.zones, self.goal_shift
        state = context.upper_set.changes, len(context.empty), shift.tobytes()
        if self._open_ids is not None and state == self._narrowed_at:
            return self._open_ids
        self._narrowed_at = state
        if self._open_ids is None:
            is_the_trees = self._in_pass and (shift == context.shift).all()
            self._open_ids = self.nodes.zone_ids() if is_the_trees else zones.live()
        ids = context.empty.uncovered(zones.expand(self._open_ids), shift)
        self._open_ids = ids[(zones.corners(ids) - shift >= self._floor).all(axis=1)]
        return self._open_ids

    def open_corners(self) -> Ints:
        context = self.context
        corners = context.upper_set.zones.corners(self.open_zones()) - self.goal_shift
        return np.minimum(corners, context.ceiling.astype(np.int64))

    def merge(self, report: Report) -> bool:
        """Returns whether it brought a point or closed a zone."""
        context, proof, closed = self.context, self.passes.proof, 0
        if report.whole_front is not None:
            self._finish_with(report.whole_front)
            return True
        has_found = sum(context.upper_set.add(context.root.lift(each)).any() for each in report.solutions) > 0
        if report.fences is not None and self._believed is not None:
            self._believed.add(report.fences)
            context.fences.add(report.fences)
        context.fences.set_leaves(report.leaves)
        has_found |= self._merge_mixed(report)
        if report.nondominated and not context.lazy.plugins:  # which may reject those points
            proof.nadir_floor = np.vstack([proof.nadir_floor, *report.nondominated]).max(axis=0)
        if report.empty:
            before = len(self.open_zones())
            context.empty.add(np.array(report.empty))
            closed = before - len(self.open_zones())
            context.ledger.row.zones_killed += closed
            context.clock.charge(prices.ENGINE_TURN, before)
        return bool(has_found or closed)

    def _finish_with(self, solutions: Iterable[Ints]) -> None:
        context = self.context
        context.upper_set.complete(solutions)
        context.set_shift(0 * context.shift)
        self.nodes.clear()
        self.passes.end_pass(context.shift)
        self.begin_pass(None)

    def _merge_mixed(self, report: Report) -> bool:
        designs, before = self.context.upper_set, self.context.upper_set.added
        for solution, weights in report.mixed:
            assert isinstance(designs, DesignSet)
            design = solution[: designs.model.n].astype(np.int64)
            designs.add_polished(design, solution, weights)
            if not report.is_of_an_end:
                designs.add(design[None])
        return designs.added > before

    def _test_beliefs(self) -> None:
        """A point behind a MIP solver's fence shows that none of those can be believed on this model."""
        context, believed, proof = self.context, self._believed, self.passes.proof
        if (
            believed is not None
            and len(believed)
            and believed.is_crossed(context.upper_set.points, context.blur)
        ):
            context.fences.remove(believed.rows)
            self._believed, proof.gap, proof.nadir_floor[:] = None, np.inf, -np.inf

    def _is_fenced_in(self) -> bool:
        """Whether the fences have brought a mixed front to its target, whatever nodes are open."""
        context, counts = self.context, (self.context.upper_set.added, self.context.fences.changes)
        if not context.is_mixed or counts == self._judged:
            return False
        self._judged = counts
        self._test_beliefs()
        proof, points = self.passes.proof, context.upper_set.points
        if len(points):
            raise_nadir_from_bounds(proof, context)
            proof.gap = min(proof.gap, node_gap(root_snapshot(context), context, proof.ranges(points)))
        return proof.gap <= self.passes.target

    def note_closed_nodes(self) -> None:
        self._open_ids = None

    def settle(self, may_begin: bool = True) -> None:
        """End the pass if all its zones are closed, and begin the next one."""
        context = self.context
        self.is_finished = self.is_finished or self._is_fenced_in()
        while not self.is_finished:
            if (
                (len(context.empty) or not context.has_all_rows)
                and not context.is_mixed
                and len(self.open_zones()) == 0
            ):
                context.shift = self.goal_shift
            elif len(self.nodes) or not (self._in_pass or may_begin):
                return
            elif not self._in_pass:
                self.begin_pass(self.passes.next_shift())
                continue
            self.nodes.clear()
            self.passes.end_pass(context.shift)
            self.begin_pass(self.passes.next_shift())
            if context.clock.stopped():
                return

    def begin_pass(self, shift: Ints | None) -> None:
        context = self.context
        self.is_finished, self._in_pass, self._open_ids = shift is None, shift is not None, None
        if shift is not None:
            context.set_shift(shift)
            if context.is_mixed:
                with context.ledger("designs"):
                    context.upper_set.refine()
            self.passes.work_before_pass = self.passes.tree_work
            self.nodes.open([root_snapshot(context)])

    def aim_at(self, target: float) -> None:
        """Give a finished search a smaller gap to prove."""
        self.passes.target, self.is_finished = target, False
        self._judged = 0, 0

    def reopen_nodes(self) -> None:
        """For when the root has got its cuts."""
        saved = self.nodes.snapshots()
        self.nodes.clear()
        self.nodes.open(saved)

    def gap(self, thorough: bool = False) -> float:
        """`thorough` spends a moment on LPs that prove wider ranges."""
        context, proof = self.context, self.passes.proof
        self._test_beliefs()
        if thorough:
            raise_nadir_from_bounds(proof, context)
        if thorough and len(context.root.model.row_value) < QUICK_LP:
            raise_nadir_by_lp(proof, context, Clock(LAST_LP_SECONDS))
        if self.is_finished:
            proof.gap = min(proof.gap, proof.pass_gap(context.upper_set.points))
            return proof.gap
        # Progress is also reported between two passes, when having no node proves nothing.
        is_known = 0 < len(self.nodes) < MANY_NODES
        return current_gap(proof, context, self.nodes.snapshots() if is_known else [root_snapshot(context)])

    def verdict(self) -> Verdict:
        """The gap is that of the last call of `gap`."""
        context, proof, has_points = self.context, self.passes.proof, len(self.context.upper_set) > 0
        if self.is_finished and not np.any(proof.shift) and not (context.is_mixed and has_points):
            return Verdict(Status.OPTIMAL if has_points else Status.INFEASIBLE, 0.0)
        if self.is_finished:
            return Verdict(Status.WITHIN_GAP, proof.gap)
        if context.clock.is_stuck:
            return Verdict(Status.NUMERICAL_FAILURE, proof.gap)
        if context.clock.interrupted:
            return Verdict(Status.INTERRUPTED, proof.gap)
        return Verdict(Status.TIME_LIMIT if self.nodes_left > 0 else Status.NODE_LIMIT, proof.gap)

    @property
    def nodes_left(self) -> float:
        return self.passes.node_limit - self.context.ledger.stats.nodes

    def state(self) -> State:
        context = self.context
        proven = self.passes.proof, context.shift, self.nodes.snapshots(), context.empty.corners
        return State(context.upper_set.packed, *proven, context.lazy.witnesses, context.fences.rows)

    def resume(self, state: State) -> None:
        """The UB set has the state's solutions already."""
        context = self.context
        context.empty.add(state.empty_boxes)
        context.fences.add(state.fences)
        self.passes.proof = replace(state.proof, blur=context.blur)
        if state.open_work:
            context.set_shift(state.shift)
            # If time ran out, the saved nodes cannot be matched with zones that were left whole.
            self.nodes.open(
                state.open_work if context.upper_set.zones.are_exact else [root_snapshot(context)]
            )
            self._in_pass, self._open_ids = True, None
