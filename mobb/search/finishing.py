"""When to try the enumeration on a node, and for how long."""

import numpy as np

from mobb.bounds.planes import Planes, joined, make_planes
from mobb.search.enumeration import difficulty, enumerate_zones
from mobb.search.enumeration_kernel import PLANES
from mobb.search.node import Node

LONGEST = 300_000  # work; keeps the time limit and Ctrl-C responsive
FIRST_THRESHOLD = 300.0
RISE, FALL = 0.4, 0.25  # how far the threshold moves towards what one outcome suggests


class Finisher:
    """Tries the enumeration on nodes below a difficulty that it learns from successes and failures.

    The budget is about what giving up would cost: bounding two children, and enumerating those.
    """

    def __init__(self) -> None:
        self.threshold = FIRST_THRESHOLD
        self.node_work = 1500.0  # running means: of bounding a node, and of an enumeration that ends
        self.success_work = 2000.0

    def finish(self, node: Node) -> bool:
        """Whether the node was searched to the end. Solutions go to the UB set either way."""
        steering = _mean_plane(node)
        hardness = difficulty(steering, node.zones, node.low, node.high)
        node.context.clock.work += 60
        if hardness > self.threshold:
            self.threshold *= 1.002  # or one bad spell would switch the enumeration off for good
            return False
        budget, spent = self.budget(node), 0.0
        while True:
            finished, regroup, work = self._enumerate(node, steering, budget - spent)
            spent += work
            node.refresh_zones()
            node.keep_zones(node.slacks() >= 0)
            if finished or len(node.zone_ids) == 0:
                self.success_work += 0.05 * (spent - self.success_work)
                # The tree grows roughly as the eighth power of the difficulty.
                within_reach = hardness * min((0.4 * budget / spent) ** 0.125, 1.5)
                self.threshold += RISE * max(within_reach - self.threshold, 0.0)
                return True
            if not regroup:
                self.threshold -= FALL * (self.threshold - 0.6 * hardness) * hardness / self.threshold
            if not regroup or spent >= budget or node.context.clock.stopped():
                return False
            node.order_zones()

    def budget(self, node: Node) -> float:
        return min(2.5 * self.node_work + 4 * self.success_work + 5 * len(node.zone_ids), LONGEST)

    def _enumerate(self, node: Node, steering: Planes, work: float) -> tuple[bool, bool, float]:
        context, model = node.context, node.sub.model
        planes = joined([steering, node.best_planes(PLANES - 1)])
        planes = planes._replace(bounds=planes.bounds + (1 - 1e-12) * (planes.weights @ context.shift))
        guide = node.sample_matrix().mean(axis=0) if node.samples else node.low.astype(np.float64)
        corners = context.upper_set.zones.corners(node.zone_ids)
        outcome = enumerate_zones(
            model, node.low, node.high, planes, corners, context.ceiling + context.shift, guide, work
        )
        context.clock.work += outcome.work
        if len(outcome.solutions):
            context.upper_set.add(node.sub.lift(outcome.solutions))
        return outcome.finished, outcome.out_of_room, outcome.work


def _mean_plane(node: Node) -> Planes:
    """The mean of the node's own planes. It is valid too, and breaks the ties of a degenerate LP."""
    own = slice(-max(1, len(node.samples)), None)
    size = node.planes.weights[own] @ node.sub.scale
    share = np.where(size > 0, 1 / (max(len(size), 1) * size.clip(1e-100)), 0.0)[None]
    weights, duals = share @ node.planes.weights[own], share @ node.planes.duals[own]
    return make_planes(node.sub.model, node.low, node.high, weights, duals)
