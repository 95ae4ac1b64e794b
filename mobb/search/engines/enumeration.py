"""When to try the enumeration on a node, and for how long."""

import numpy as np

from mobb.bounds.planes import Planes, joined, make_planes
from mobb.core import prices
from mobb.core.arrays import Sparse
from mobb.search.engines.enumeration_kernel import PLANES
from mobb.search.engines.enumeration_setup import Enumerated, difficulty, enumerate_zones
from mobb.search.node import Node, state_of
from mobb.search.state import NodeState

# Which nodes are tried
FIRST_THRESHOLD = 300.0  # of difficulty
RISE, FALL = 0.4, 0.25  # how far the threshold moves towards what one outcome suggests
CREEP = 1.002  # with each node that is passed over, or one bad spell would end the enumeration for good
GROWTH_POWER = 8  # the search grows roughly as this power of the difficulty
AIM, MOST_RAISE = 0.4, 1.5  # a success suggests the difficulty that would use this share of the budget
AFTER_FAILURE = 0.6  # a failure suggests this share of its difficulty

# For how long: about what giving up would cost, which is to bound two children and enumerate those
FIRST_BOUNDING, FIRST_SUCCESS = 1500.0, 2000.0  # guesses of the work of each
MEMORY = 0.05  # the weight of the newest in their running means
BOUNDINGS, SUCCESSES, WORK_PER_ZONE = 2.5, 4, 5
LONGEST = 300_000  # work; keeps the time limit and Ctrl-C responsive


class Enumeration:
    """Tries nodes below a difficulty that it learns from successes and failures."""

    name = "enumeration"

    def __init__(self) -> None:
        self._threshold = FIRST_THRESHOLD
        self._bounding_work, self._success_work = FIRST_BOUNDING, FIRST_SUCCESS
        self._opened_at = 0.0

    def node_opened(self, node: Node) -> None:
        self._opened_at = state_of(node).context.clock.work

    def bound_survived(self, node: Node) -> None:
        work = state_of(node).context.clock.work - self._opened_at
        self._bounding_work += MEMORY * (work - self._bounding_work)

    def search(self, node: Node) -> bool:
        state = state_of(node)
        clock, lazy = state.context.clock, state.context.lazy
        if clock.is_overdue():
            return False
        steering = _mean_plane(state)
        hardness = difficulty(steering, state.corners, state.low, state.high)
        clock.charge(prices.DIFFICULTY)
        if hardness > self._threshold:
            self._threshold *= CREEP
            return False
        budget, spent = self.budget(state), 0.0
        while True:
            outcome = _enumerate(state, steering, budget - spent)
            spent += outcome.work
            state.refresh_zones()
            state.keep_zones(state.slacks() >= 0)
            was_misled = bool(lazy.pending)  # by a solution that was then rejected
            if was_misled:
                state.add_rows(lazy.take_pending())
                steering = _mean_plane(state)
            if (outcome.finished and not was_misled) or len(state.zone_ids) == 0:
                self._learn_from_success(hardness, spent, budget)
                return True
            goes_on = outcome.out_of_room or outcome.finished
            if not goes_on:
                self._threshold -= (
                    FALL * (self._threshold - AFTER_FAILURE * hardness) * hardness / self._threshold
                )
            if not goes_on or spent >= budget or clock.stopped():
                return False
            state.order_zones()

    def budget(self, state: NodeState) -> float:
        children = BOUNDINGS * self._bounding_work + SUCCESSES * self._success_work
        return min(children + WORK_PER_ZONE * len(state.zone_ids), LONGEST)

    def _learn_from_success(self, hardness: float, spent: float, budget: float) -> None:
        self._success_work += MEMORY * (spent - self._success_work)
        within_reach = hardness * min((AIM * budget / spent) ** (1 / GROWTH_POWER), MOST_RAISE)
        self._threshold += RISE * max(within_reach - self._threshold, 0.0)


def _enumerate(state: NodeState, steering: Planes, work: float) -> Enumerated:
    """Solutions go to the UB set, however it ends."""
    context = state.context
    planes = joined([steering, state.best_planes(PLANES - 1)])
    planes = planes._replace(bounds=planes.bounds + (1 - 1e-12) * (planes.weights @ context.shift))
    guide = state.sample_matrix().mean(axis=0) if state.samples else state.low.astype(np.float64)
    corners, ceiling = context.upper_set.zones.corners(state.zone_ids), context.ceiling + context.shift
    outcome = enumerate_zones(state.sub.model, state.low, state.high, planes, corners, ceiling, guide, work)
    context.clock.charge(prices.ENUMERATION, outcome.entries, len(corners), outcome.ticks)
    if len(outcome.solutions):
        context.upper_set.add_changed(state.sub.fixed, Sparse.of(state.sub.columns, outcome.solutions))
    return outcome


def _mean_plane(state: NodeState) -> Planes:
    """The mean of the node's own planes. It is valid too, and breaks the ties of a degenerate LP."""
    own = slice(-max(1, len(state.samples)), None)
    size = state.planes.weights[own] @ state.sub.scale
    share = np.where(size > 0, 1 / (max(len(size), 1) * size.clip(1e-100)), 0.0)[None]
    weights, duals = share @ state.planes.weights[own], share @ state.planes.duals[own]
    return make_planes(state.sub.model, state.low, state.high, weights, duals)
