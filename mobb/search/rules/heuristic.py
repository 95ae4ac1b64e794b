"""LPBM as a heuristic inside the tree."""

import numpy as np

from mobb.bounds.planes import zone_slacks
from mobb.core import prices
from mobb.core.clock import Budget
from mobb.core.parameters import LPBMParameters
from mobb.heuristics.local_search import improve, round_plainly
from mobb.heuristics.lpbm import lpbm
from mobb.heuristics.recombination import recombine
from mobb.heuristics.workspace import Workspace
from mobb.search.node import Node, state_of
from mobb.search.state import NodeState

FIRST_SHARE, LEAST_SHARE, MOST_SHARE = 0.1, 0.01, 1.0  # of the tree's work
GROWTH, SHRINKAGE = 1.5, 0.5  # of the share, after a call that beat the tree and after any other
NEWEST = 64  # points that local search may start from
GROUP, LONGEST_GROUP = 1000, 100_000  # the most solutions that are recombined at a time, and the most work
RECOMBINING_SHARE = 0.5  # of all other work, at most: at first it has no rival, and its points do not last
LEAD = 4  # it must find points so many times faster than all else, which proves zones as well
MOST_OBJECTIVES = 3  # for recombination. With more, each point that does not last splits too many zones
LEAST_CALL = 1500  # work; a shorter call would be all set-up


class Allowance:
    """A share of the tree's work that grows while it buys points faster than the tree does."""

    def __init__(self, share: float) -> None:
        self.share, self.credit = share, 0.0

    def earn(self, work: float) -> None:
        self.credit += self.share * work

    def settle(self, work: float, points: int, going_rate: float) -> None:
        self.credit = min(self.credit - work, 0.0)
        factor = GROWTH if points > going_rate * work else SHRINKAGE
        self.share = min(max(self.share * factor, LEAST_SHARE), MOST_SHARE)


class EmbeddedLPBM:
    """Runs LPBM on a node's LB solutions whenever it has saved up enough work for a call.

    With `improve`, local search follows from the newest points that lie within the node, and then
    recombination among all those around its zones.
    """

    name = "lpbm"

    def __init__(self, parameters: LPBMParameters | None = None, improve: bool = False) -> None:
        self.parameters, self.improve = parameters or LPBMParameters(), improve
        self._pumping, self._improving = Allowance(FIRST_SHARE), Allowance(FIRST_SHARE)
        self._recombining, self._recombined = Allowance(FIRST_SHARE), np.zeros(2)  # its points and work
        self._pumping.credit = LEAST_CALL
        self._last_work, self._clock_name = 0.0, 0

    def propose(self, node: Node) -> None:
        state = state_of(node)
        context = state.context
        clock, upper_set = context.clock, context.upper_set
        if clock.name != self._clock_name:  # each task on a worker has a clock of its own
            self._last_work = 0.0 if self._clock_name else clock.work
        for allowance in (self._pumping, self._improving, self._recombining):
            allowance.earn(clock.work - self._last_work)
        stages = [(self._pumping, self._pump), (self._improving, self._search_locally)]
        for allowance, stage in stages[: 1 + self.improve]:
            if allowance.credit >= LEAST_CALL and state.samples:
                work, points = clock.work, upper_set.added
                stage(state, Workspace(state.sub, upper_set, context.rng), Budget(clock, allowance.credit))
                going_rate = (context.history[0] + points + 1) / (context.history[1] + work + 1)
                allowance.settle(clock.work - work, upper_set.added - points, going_rate)
        if self.improve and self._recombining.credit >= LEAST_CALL and context.model.p <= MOST_OBJECTIVES:
            with context.ledger("recombination"):
                self._recombine(state)
        self._last_work, self._clock_name = clock.work, clock.name

    def _recombine(self, node: NodeState) -> None:
        """It goes on beyond its credit while it keeps its lead."""
        context, allowance = node.context, self._recombining
        clock, upper_set = context.clock, context.upper_set
        began = np.array([upper_set.added, clock.work])
        other_points, other_work = context.history + began - self._recombined
        going_rate = LEAD * max(other_points, 1) / max(other_work, 1)
        most = RECOMBINING_SHARE * other_work - self._recombined[1]
        corners, before = upper_set.zones.corners(node.zone_ids), -1
        while upper_set.added > before:
            before = upper_set.added
            clock.charge(prices.GROUPS, len(corners))
            for packed in upper_set.groups(corners, GROUP, context.rng):
                points, work = (upper_set.added, clock.work) - began
                if work > min(most, allowance.credit + points / going_rate) or clock.stopped():
                    break
                recombine(upper_set, packed, context.shift, context.rng, Budget(clock, LONGEST_GROUP))
        points, work = (upper_set.added, clock.work) - began
        self._recombined += points, work
        allowance.settle(min(work, allowance.credit), points, going_rate)

    def _pump(self, node: NodeState, space: Workspace, budget: Budget) -> None:
        lpbm(space, node.sample_matrix(), self.parameters, budget)

    def _search_locally(self, node: NodeState, space: Workspace, budget: Budget) -> None:
        with node.context.ledger("local search"):
            round_plainly(space, node.sample_matrix())
            points, solutions = node.context.upper_set.newest(NEWEST)
            outside = np.ones(node.context.model.n, np.bool_)
            outside[node.sub.columns] = False
            within = (solutions == node.sub.fixed)[:, outside].all(axis=1)
            space.clock.charge(prices.NEWEST_POINTS, solutions.size)
            if within.any() and len(node.planes.bounds):
                near = node.planes.take(zone_slacks(node.planes, points[within].astype(np.float64))[1])
                improve(
                    space, solutions[within].take(node.sub.columns, axis=1), near.weights, near.duals, budget
                )
