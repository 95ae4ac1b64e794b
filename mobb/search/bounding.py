"""LB set methods, and the pruning rule that uses their planes."""

from dataclasses import dataclass
from itertools import combinations_with_replacement

import numpy as np

from mobb.arrays import Floats, Mask, kernel
from mobb.bounds.benson import benson
from mobb.bounds.planes import no_planes, zone_slacks
from mobb.clock import Budget
from mobb.parameters import check_number
from mobb.search.node import Node, Sample


@dataclass(frozen=True)
class LazyBenson:
    """Benson's LP at a few live zone corners only: those with much slack, far from the ones tried.

    It solves `lps` of them, and goes on while each kills a good share of the zones.
    """

    lps: int = 5

    def __post_init__(self) -> None:
        check_number("lps", self.lps, 1, whole=True)

    def compute(self, node: Node) -> None:
        corners, positions, clock = node.zones, node.positions(), node.context.clock
        slack = np.where(node.slacks() < 0, -1.0, np.minimum(zone_slacks(node.planes, corners + 0.5)[0], 1e9))
        distance = np.full(len(corners), 1e9)
        live, credit = int((slack >= 0).sum()), float(self.lps)
        zone = int(slack.argmax())
        while live and zone >= 0 and credit > 0 and not clock.stopped():
            known = len(node.planes.bounds)
            node.bound_towards(corners[zone] + 0.5)
            if len(node.planes.bounds) == known:
                return
            before, loose, tried = live, slack[zone], zone
            plane = node.planes.weights[-1], node.planes.bounds[-1]
            zone, live = _next_corner(corners, positions, *plane, zone, slack, distance)
            credit += min(3 * (before - live) / before, 1.5) - 1
            if 0 < 4 * slack[tried] < loose:  # the planes were far off here, so they may be elsewhere
                credit += 0.6
            clock.work += 8 + 0.005 * len(corners)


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
        sub, known = node.sub, None
        if self.warm:
            inside = [
                sample.solution
                for sample in node.inherited_samples
                if (sample.solution >= node.low - 1e-9).all() and (sample.solution <= node.high + 1e-9).all()
            ]
            known = np.array(inside).reshape(len(inside), sub.model.n), node.planes
        bound = benson(sub, node.low, node.high, Budget(sub.clock), known, keep_duals=True)
        if bound.complete:
            node.planes = no_planes(sub.model)
        node.add_planes(bound.weights, bound.duals)
        node.samples = [Sample(solution, None, np.inf) for solution in bound.solutions]


@dataclass(frozen=True)
class WeightedSums:
    """One LP for each weight vector on a grid of that many `divisions`, in units of the ranges."""

    divisions: int = 2

    def __post_init__(self) -> None:
        check_number("divisions", self.divisions, 1, whole=True)

    def compute(self, node: Node) -> None:
        p = node.model.p
        for picks in combinations_with_replacement(range(p), self.divisions):
            if not node.context.clock.stopped():
                node.bound_weighted(np.bincount(picks, minlength=p) / node.sub.scale)


class IdealPoint:
    """The relaxation's ideal point: one LP for each objective."""

    def compute(self, node: Node) -> None:
        WeightedSums(1).compute(node)


class PlanePruning:
    """A zone whose corner lies below a plane is out of the node's reach."""

    name = "planes"

    def prune(self, node: Node) -> Mask:
        return node.slacks() < 0
