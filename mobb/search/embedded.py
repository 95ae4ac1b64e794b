"""LPBM as a heuristic inside the tree."""

import numpy as np

from mobb.bounds.planes import zone_slacks
from mobb.clock import Budget
from mobb.heuristics.local_search import improve, round_plainly
from mobb.heuristics.lpbm import lpbm
from mobb.heuristics.workspace import Workspace
from mobb.parameters import LPBMParameters
from mobb.search.node import Node

LEAST_SHARE, MOST_SHARE = 0.01, 1.0
LEAST_CALL = 1500  # work; a shorter call would be all set-up


class Allowance:
    """A share of the tree's work that grows while it buys points faster than the tree does."""

    def __init__(self, share: float) -> None:
        self.share, self.credit = share, 0.0

    def earn(self, work: float) -> None:
        self.credit += self.share * work

    def settle(self, work: float, points: int, going_rate: float) -> None:
        self.credit = min(self.credit - work, 0.0)
        factor = 1.5 if points > going_rate * work else 0.5
        self.share = min(max(self.share * factor, LEAST_SHARE), MOST_SHARE)


class EmbeddedLPBM:
    """Runs LPBM on a node's LB solutions whenever it has saved up enough work for a call.

    With `improve`, local search follows from the newest points that lie within the node.
    """

    name = "lpbm"

    def __init__(self, parameters: LPBMParameters | None = None, improve: bool = False) -> None:
        self.parameters, self.improve = parameters or LPBMParameters(), improve
        self._pumping, self._improving = Allowance(0.1), Allowance(0.1)
        self._pumping.credit = LEAST_CALL
        self._last_work = np.inf

    def propose(self, node: Node) -> None:
        context = node.context
        clock, upper_set = context.clock, context.upper_set
        for allowance in (self._pumping, self._improving):
            allowance.earn(max(0.0, clock.work - self._last_work))
        stages = [(self._pumping, self._pump), (self._improving, self._search_locally)]
        for allowance, stage in stages[: 1 + self.improve]:
            if allowance.credit >= LEAST_CALL and node.samples:
                work, points = clock.work, upper_set.added
                stage(node, Workspace(node.sub, upper_set, node.rng), Budget(clock, allowance.credit))
                allowance.settle(clock.work - work, upper_set.added - points, (points + 1) / (work + 1))
        self._last_work = clock.work

    def _pump(self, node: Node, space: Workspace, budget: Budget) -> None:
        lpbm(space, node.sample_matrix(), self.parameters, budget)

    def _search_locally(self, node: Node, space: Workspace, budget: Budget) -> None:
        with node.context.ledger("local search"):
            round_plainly(space, node.sample_matrix())
            points, solutions = node.context.upper_set.newest(64)
            outside = np.ones(node.model.n, np.bool_)
            outside[node.sub.columns] = False
            within = (solutions == node.sub.fixed)[:, outside].all(axis=1)
            space.clock.work += 50 + 0.003 * solutions.size
            if within.any() and len(node.planes.bounds):
                near = node.planes.take(zone_slacks(node.planes, points[within].astype(np.float64))[1])
                improve(
                    space, solutions[within].take(node.sub.columns, axis=1), near.weights, near.duals, budget
                )
