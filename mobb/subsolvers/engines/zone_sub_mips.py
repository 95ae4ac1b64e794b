"""Look for a zone's point in a small MIP around the solutions next to it.

It proves nothing. But a box that holds no point is several times cheaper to close than one whose point
must be found first. The free variables are those of RINS (Danna, Rothberg and Le Pape 2005) and crossover.
"""

from collections import Counter
from contextlib import closing
from functools import partial

import numpy as np

from mobb.backends.mip import Mip
from mobb.backends.oracle import SCIP
from mobb.core import prices
from mobb.core.arrays import Ints
from mobb.core.clock import Budget
from mobb.front.front import Front
from mobb.front.report import Report
from mobb.heuristics.workspace import INTEGRALITY
from mobb.search.context import Context
from mobb.subsolvers.engines.board import Board
from mobb.subsolvers.engines.box_search import box_weights
from mobb.subsolvers.engines.boxes import LEAST_QUESTION
from mobb.subsolvers.engines.pace import Pace
from mobb.subsolvers.interface import Outcome, Outlook, Role, Subsolver, Task, Turn
from mobb.subsolvers.prior import SUB_MIPS, Prior
from mobb.subsolvers.root import Root

WORTH = 0.25  # of the work on a point: what it saves to find that early
PARENTS = 4  # solutions that span a neighbourhood, and one more for each try at the zone
NODES = 300  # of one MIP
NEARNESS = 0.1  # the weight of a point's distance from the corner, beside how far it lies outside the zone


class ZoneSubMips(Subsolver):
    name, role = "zone sub-MIPs", Role.PROVES

    def __init__(self, board: Board, root: Root, prior: Prior) -> None:
        self._board, self._root, self._prior, self._pace = board, root, prior, Pace(board.call_work)
        self._tries: Counter[bytes] = Counter()  # by a corner's limited objectives
        self._finds, self._hit_rate = 0, 0.5  # the last is of its turns

    def outlook(self, front: Front) -> Outlook | None:
        if not (self._root.is_ready and front.context.upper_set.added and len(front.open_zones())):
            return None
        left = self._pace.per_proof * self._board.horizon.proofs_left(front) / WORTH
        return Outlook(
            LEAST_QUESTION, LEAST_QUESTION, left, self._prior.odds(SUB_MIPS) * self._hit_rate, is_hope=True
        )

    def task(self, front: Front, turn: Turn) -> Task:
        return Task(partial(self._take_turn, front, turn))

    def absorb(self, outcome: Outcome) -> None:
        self._pace.record(outcome.work, self._finds)
        self._hit_rate = (self._hit_rate + (self._finds > 0)) / 2 + 0.01

    def _take_turn(self, front: Front, turn: Turn) -> Report:
        context, self._finds = front.context, 0
        budget, corners = Budget(context.clock, turn.work), context.rng.permutation(front.open_corners())
        # The zones that were tried least come first.
        for corner in sorted(corners, key=lambda corner: self._tries[self._board.key(corner)]):
            if budget.spent():
                break
            if context.upper_set.zones.hold(corner[None])[0]:
                self._search(context, corner, turn)
                self._tries[self._board.key(corner)] += 1
        return Report()

    def _search(self, context: Context, corner: Ints, turn: Turn) -> None:
        board, budget = self._board, Budget(context.clock, turn.work, turn.seconds)
        lower, upper = self._bounds(context, corner)
        model, columns, _ = board.model.restricted(lower, upper)
        with closing(Mip(model, quick=True, shallow=True)) as mip:
            weights = box_weights(board.model, SCIP, corner, board.minimised)
            answer = mip.minimise(weights, corner.astype(np.float64), budget, NODES, exact=True)
        solutions = np.tile(lower, (len(answer.solutions), 1))
        solutions[:, columns] = answer.solutions
        self._finds += bool(context.upper_set.add(context.root.lift(solutions)).any())

    def _bounds(self, context: Context, corner: Ints) -> tuple[Ints, Ints]:
        """Binaries are fixed where the nearest solutions and the LP's agree."""
        root, upper_set, model = context.root, context.upper_set, self._board.model
        points = upper_set.points
        apart = (points - corner).clip(0) + NEARNESS * np.abs(points - np.minimum(corner, points.max(axis=0)))
        count = PARENTS + self._tries[self._board.key(corner)]
        nearest = (apart / root.scale).sum(axis=1).argsort(kind="stable")[:count]
        root.clock.charge(prices.NEIGHBOURHOOD, len(points))
        root.clock.charge(prices.SUBPROBLEM, len(model.row_value))
        parents = upper_set.solutions(nearest)[:, root.columns]
        lower, upper = parents.min(axis=0), parents.max(axis=0)
        root.zone_lp.set_bounds(model.lower, model.upper)
        support = root.zone_lp.towards(corner.astype(np.float64))[0]
        if support is not None and support.solution is not None:
            lower = np.minimum(lower, np.floor(support.solution + INTEGRALITY)).astype(np.int64)
            upper = np.maximum(upper, np.ceil(support.solution - INTEGRALITY)).astype(np.int64)
        is_wide = model.upper - model.lower > 1
        return (
            np.where(is_wide, model.lower, lower.clip(model.lower, model.upper)),
            np.where(is_wide, model.upper, upper.clip(model.lower, model.upper)),
        )
