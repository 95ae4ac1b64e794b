"""The default rules for a mixed model."""

import numpy as np

from mobb.bounds.mixed.designs import DesignSet
from mobb.bounds.mixed.scip_cuts import root_cuts
from mobb.bounds.mixed.subproblem import MixedSubproblem
from mobb.bounds.planes import zone_slacks
from mobb.core import prices
from mobb.core.clock import Budget
from mobb.core.parameters import LPBMParameters
from mobb.heuristics.design_search import improve_designs
from mobb.heuristics.local_search import round_plainly
from mobb.heuristics.workspace import INTEGRALITY, Workspace
from mobb.search.node import Node, state_of
from mobb.search.rules.bounding import LazyBenson
from mobb.search.rules.branching import MeasuredBranching
from mobb.search.rules.heuristic import EmbeddedLPBM
from mobb.search.state import NodeState

LPS = 2  # at a node, unless they kill many zones
LOCAL, PROBES_PER_NODE = 12.0, 2  # as in branching.py
POOLED = 6  # planes that a node takes from the pool, at most
FIRST_CUT_SHARE, LEAST_CUT_SHARE, MOST_CUT_SHARE = 0.15, 0.005, 0.4  # of the work, for SCIP's cuts
USEFUL_CUTS = 0.06  # of the root's slack: cuts that take this much double their share, and others halve it


class MixedBenson:
    """Benders cuts that other nodes found, and then a few LPs. Now and then SCIP adds cutting planes."""

    def __init__(self) -> None:
        self._benson, self._cut_share, self._cut_work = LazyBenson(LPS), FIRST_CUT_SHARE, 0.0

    def compute(self, node: Node) -> None:
        state = state_of(node)
        root = state.sub
        assert isinstance(root, MixedSubproblem)
        if len(root.pool):
            pooled = root.planes(state.low, state.high, *root.pool.arrays())
            uses = np.bincount(zone_slacks(pooled, state.corners)[1])
            best = pooled.take(uses.argsort()[::-1][: min(POOLED, np.count_nonzero(uses))])
            state.add_planes(best.weights, best.duals)
        self._benson.compute(node)
        price = prices.ROOT_CUTS.of(root.relaxation.matrix.nnz, sum(root.relaxation.matrix.shape))
        is_due = self._cut_work + price < self._cut_share * root.clock.work
        if is_due and state.samples and state.planes.weights[-1].any() and state.samples[-1].slack > 0:
            self._cut_work += price
            with state.context.ledger("cuts"):
                self._add_cuts(state, root)

    def _add_cuts(self, state: NodeState, root: MixedSubproblem) -> None:
        corner, bounds = state.samples[-1].corner, (root.model.lower, root.model.upper)
        assert corner is not None
        root.zone_lp.set_bounds(*bounds)
        support, before = root.zone_lp.towards(corner)
        if support is not None:
            root.rows.add(*root_cuts(root.relaxation, support.weights, Budget(root.clock)))
            factor = 2 if root.zone_lp.towards(corner)[1] < (1 - USEFUL_CUTS) * before else 0.5
            self._cut_share = min(max(self._cut_share * factor, LEAST_CUT_SHARE), MOST_CUT_SHARE)


class MixedBranching(MeasuredBranching):
    """A design spans many zones and a node never shrinks, so a split of the zones gains less."""

    def __init__(self) -> None:
        super().__init__()
        self._local, self._probes_per_node = LOCAL, PROBES_PER_NODE


class MixedLPBM(EmbeddedLPBM):
    """Its local search is over designs."""

    def __init__(self, parameters: LPBMParameters | None) -> None:
        super().__init__(parameters, improve=True)

    def _recombine(self, node: NodeState) -> None:
        """A move would need an LP for its continuous variables."""

    def _search_locally(self, node: NodeState, space: Workspace, budget: Budget) -> None:
        designs = node.context.upper_set
        assert isinstance(designs, DesignSet)
        with node.context.ledger("local search"):
            # Where integers pay fixed charges, rounding them up is always feasible.
            designs.add(np.ceil(node.sample_matrix()[-1:] - INTEGRALITY))
            if len(designs) == 0:
                round_plainly(space, node.sample_matrix())
            improve_designs(designs, space.sub, space.rng, budget)
