"""LB set methods, and the pruning rule that uses their planes."""

from dataclasses import dataclass
from itertools import combinations_with_replacement

import numpy as np

from mobb.bounds.benson import benson
from mobb.bounds.planes import zone_slacks
from mobb.core import prices
from mobb.core.arrays import Floats, Mask
from mobb.core.clock import Budget
from mobb.core.compiled.kernels import kernel
from mobb.core.parameters import check_number
from mobb.search.node import Node, state_of
from mobb.search.state import Sample

# How LazyBenson earns more LPs than its `lps`. Each LP costs one credit.
KILL_CREDIT, MOST_CREDIT = 3.0, 1.5  # for killing all live zones, and the most for one LP
FAR_OFF, FAR_OFF_CREDIT = (
    4.0,
    0.6,
)  # for a slack that falls by this factor, since planes may be off elsewhere too
INSIDE = 1e-9  # a parent's LB solution this close to a child's bounds still counts


@dataclass(frozen=True)
class LazyBenson:
    """Benson's LP at a few live zone corners only: those with much slack, far from the ones tried.

    It solves `lps` of them, and goes on while each kills a good share of the zones.
    """

    lps: int = 5

    def __post_init__(self) -> None:
        check_number("lps", self.lps, 1, whole=True)

    def compute(self, node: Node) -> None:
        state = state_of(node)
        corners, positions, clock = state.corners, state.positions(), state.context.clock
        slack = np.minimum(zone_slacks(state.planes, corners + 0.5, clock)[0], 1e9)
        slack[state.slacks() < 0] = -1.0
        distance = np.full(len(corners), 1e9)
        live, credit = int((slack >= 0).sum()), float(self.lps)
        zone = int(slack.argmax())
        while live and zone >= 0 and credit > 0 and not clock.stopped():
            known = len(state.planes.bounds)
            state.bound_towards(corners[zone] + 0.5)
            if len(state.planes.bounds) == known:
                return
            before, loose, tried = live, slack[zone], zone
            plane = state.planes.weights[-1], state.planes.bounds[-1]
            zone, live = _next_corner(corners, positions, *plane, zone, slack, distance)
            credit += min(KILL_CREDIT * (before - live) / before, MOST_CREDIT) - 1
            if 0 < FAR_OFF * slack[tried] < loose:
                credit += FAR_OFF_CREDIT
            clock.charge(prices.NEXT_CORNER, len(corners))


@kernel
def _next_corner(
    corners: Floats,
    positions: Floats,
    weights: Floats,
    bound: float,
    tried: int,
    slack: Floats,
    distance: Floats,
) -> tuple[int, int]:
    """Take in the plane found at `tried`. Returns the next zone, or -1, and how many are live."""
    best, best_score, live = -1, 0.0, 0
    for z in range(len(corners)):
        if slack[z] < 0:
            continue
        height, half_step, apart = -bound, 0.0, 0.0
        for k in range(len(weights)):
            height += weights[k] * corners[z, k]
            half_step += 0.5 * weights[k]
            apart += (positions[z, k] - positions[tried, k]) ** 2 + 1e-12 * (z != tried)
        slack[z] = min(slack[z], height + half_step) if height >= 0 else -1.0
        distance[z] = min(distance[z], apart)
        live += slack[z] >= 0
        score = slack[z] * (distance[z] ** 0.5 + slack[z])
        if slack[z] >= 0 and distance[z] > 0 and score > best_score:
            best, best_score = z, score
    return best, live


@dataclass(frozen=True)
class FullBenson:
    """The whole LB set at every node. Warm, it starts from what the parent's still has right."""

    warm: bool = True

    def compute(self, node: Node) -> None:
        state = state_of(node)
        sub, known = state.sub, None
        if self.warm and sub.costs.shape[1] == sub.model.n:  # samples lack the continuous variables
            inside = [
                sample.solution
                for sample in state.inherited_samples
                if (sample.solution >= state.low - INSIDE).all()
                and (sample.solution <= state.high + INSIDE).all()
            ]
            known = np.array(inside).reshape(len(inside), sub.model.n), state.planes
        bound = benson(sub, state.low, state.high, Budget(sub.clock), known, keep_duals=True)
        if bound.complete:
            state.planes = sub.no_planes()
        state.add_planes(bound.weights, bound.duals)
        state.samples = [Sample(solution[: sub.model.n], None, np.inf) for solution in bound.solutions]


@dataclass(frozen=True)
class WeightedSums:
    """One LP for each weight vector on a grid of that many `divisions`, in units of the ranges."""

    divisions: int = 2

    def __post_init__(self) -> None:
        check_number("divisions", self.divisions, 1, whole=True)

    def compute(self, node: Node) -> None:
        state = state_of(node)
        p = state.sub.model.p
        for picks in combinations_with_replacement(range(p), self.divisions):
            if not state.context.clock.stopped():
                state.bound_weighted(np.bincount(picks, minlength=p) / state.sub.scale)


class IdealPoint:
    """The relaxation's ideal point: one LP for each objective."""

    def compute(self, node: Node) -> None:
        WeightedSums(1).compute(node)


class PlanePruning:
    """A zone whose corner lies below a plane is out of the node's reach."""

    name = "planes"

    def prune(self, node: Node) -> Mask:
        return state_of(node).slacks() < 0
