"""When to search a node by its switches and parts, with which planes, and for how long."""

import math

import numpy as np
from scipy import sparse

from mobb.core import prices
from mobb.core.arrays import Floats, Ints
from mobb.core.clock import Budget, Clock
from mobb.search.context import Context
from mobb.search.engines.parts import kernel
from mobb.search.engines.parts.structure import Parts, Structure, find_structure, owners, table_of
from mobb.search.node import Node, state_of
from mobb.search.state import NodeState

WAIT = 100_000  # work before the structure is looked for, which a small model never needs
# It also waits until a share of the nodes lie under so many branchings on variables. Where splitting the
# zones is enough, the enumeration is faster.
DEEP_SHARE, DEEP = 0.1, 2
TIGHT_PLANES = 5  # that the dynamic program prunes by
OWN_PLANES = 6  # of the node's, that its weights start from
TILTS = (1.0, 0.0, 0.4, 2.5)  # of the weights of objectives that only switches move
NODES_WORTH, LEAST_WORK, MOST_WORK = 12, 30_000, 2_000_000  # a try's budget: times a node's work, and in work
FIRST_THRESHOLD, RISE, FALL, CREEP = 36.0, 0.5, 1.5, 0.03  # of hardness: free switches, doublings of zones
TABLE_LEAD = 16.0  # a table lets it start with nodes that are this much harder
MOST_ZONES = 2000  # it asks for more to be halved: the planes of each half then fit its zones better
STATES, MOST_FOUND, ENOUGH = 200_000, 5000, 20  # after enough new solutions, the zones are brought up to date
SLICE = 20_000_000  # ticks between two looks at the clock
MARGIN = 1e-10  # of the largest weighted sum: covers the rounding of a bound


class PartsEngine:
    """Tries nodes below a hardness that it learns from successes and failures."""

    name = "parts"

    def __init__(self, may_ask_for_split: bool) -> None:
        self._may_ask_for_split = may_ask_for_split
        self._structure: Structure | None = None
        self._has_looked, self._threshold, self._nodes, self._deep_nodes = False, FIRST_THRESHOLD, 0, 0
        self._node_work = self._opened_at = self._waited = 0.0

    def node_opened(self, node: Node) -> None:
        self._opened_at = state_of(node).context.clock.work

    def search(self, node: Node) -> bool:
        state = state_of(node)
        context, root = state.context, state.context.root
        self._nodes += 1
        self._deep_nodes += state.depth - state.zone_splits >= DEEP
        is_needed = self._deep_nodes >= DEEP_SHARE * self._nodes
        self._waited += context.clock.work - self._opened_at  # on a worker, each task's clock starts afresh
        if is_needed and not self._has_looked and max(context.clock.work, self._waited) >= WAIT:
            self._has_looked, self._structure = True, _structure_of(context)
            self._threshold += TABLE_LEAD * bool(self._structure and self._structure.parts.table.width)
        if self._structure is None or not _lies_within_root(state):
            return False
        if self._may_ask_for_split and len(state.zone_ids) > MOST_ZONES:
            state.wants_split = True
            return False
        self._node_work += 0.1 * (context.clock.work - self._opened_at - self._node_work)
        lower, upper = (
            state.sub.lift(side)[root.columns[self._structure.switches]] for side in (state.low, state.high)
        )
        hardness = (lower < upper).sum() + 2 * math.log2(len(state.zone_ids))
        if hardness > self._threshold:
            self._threshold += CREEP
            return False
        work = min(max(NODES_WORTH * self._node_work, LEAST_WORK), MOST_WORK)
        budget = Budget(context.clock, work)
        is_finished = _search(state, self._structure, lower, upper, budget)
        if not is_finished:
            self._threshold = min(self._threshold - RISE, (self._threshold + hardness) / 2 - FALL / 2)
        elif budget.work > work / 2:
            self._threshold = max(
                self._threshold,
                min(self._threshold + RISE, hardness + 2 * math.log2(work / (work - budget.work))),
            )
        state.refresh_zones()
        return is_finished or len(state.zone_ids) == 0


def _structure_of(context: Context) -> Structure | None:
    """Presolve's stronger rows can join parts that the rows as they were given leave apart."""
    root = context.root
    if found := find_structure(root.uncut_model, context.clock):
        return found
    given, columns, _ = context.model.restricted(root.lift(root.model.lower), root.lift(root.model.upper))
    if np.array_equal(given.row_value, root.uncut_model.row_value) or len(columns) < root.model.n:
        return None
    return find_structure(given, context.clock)


def _lies_within_root(state: NodeState) -> bool:
    """A node from a checkpoint of a run with other options may not."""
    root, sub = state.context.root, state.sub
    return bool(
        (sub.lift(state.low) >= root.lift(root.model.lower)).all()
        and (sub.lift(state.high) <= root.lift(root.model.upper)).all()
    )


def _search(state: NodeState, structure: Structure, lower: Ints, upper: Ints, budget: Budget) -> bool:
    """The node's bounds on the other variables are left out, which only makes it search more."""
    context, parts = state.context, structure.parts
    costs = costs_of(parts, _weights(state, parts), context.model.reach, context.clock)
    search = new_search(parts, costs, lower, upper)
    while not budget.spent():
        search = with_zones(search, costs, np.minimum(state.corners, structure.limits))
        ending = advance(parts, costs, search, budget)
        if found := search.counts[kernel.FOUND]:
            _submit(context, structure, search.found[:found])
            search.counts[kernel.FOUND] = 0
            state.refresh_zones()
        if ending in (kernel.FINISHED, kernel.OUT_OF_ROOM):
            return ending == kernel.FINISHED
    return False


def load_kernel() -> None:
    one, none = np.ones((1, 2), np.int64), np.zeros(1, np.int64)
    start, rows = np.arange(2), (one[:, :1].copy(), none, none + 1)
    parts = Parts(start, one, none, none, none - 1, one, one[0], *rows, table_of(start, one))
    costs = costs_of(parts, np.ones((1, 2)), one[0], Clock())
    kernel.explore(
        parts, costs, with_zones(new_search(parts, costs, none, none), costs, np.ones((1, 2))), -1, ENOUGH
    )


def advance(parts: Parts, costs: kernel.Costs, search: kernel.Search, budget: Budget) -> int:
    before = int(search.counts[kernel.TICKS])
    ending = kernel.explore(
        parts, costs, search, before + int(min(budget.work / prices.PARTS.first, SLICE)), ENOUGH
    )
    budget.clock.charge(prices.PARTS, int(search.counts[kernel.TICKS]) - before)
    return ending


def _submit(context: Context, structure: Structure, found: Ints) -> None:
    for part in context.upper_set.packer.chunks(found):
        count, options = len(part), part[:, :-1]
        chosen = sparse.csr_array(
            (np.ones(options.size, np.int64), options.ravel(), np.arange(count + 1) * options.shape[1]),
            (count, structure.values.shape[0]),
        )
        solutions = (chosen @ structure.values).toarray()
        solutions[:, structure.switches] = (part[:, -1:] >> np.arange(len(structure.switches))) & 1
        context.clock.charge(prices.SUBMISSION, solutions.size)
        context.upper_set.add(context.root.lift(solutions))


def _weights(state: NodeState, parts: Parts) -> Floats:
    """As switches get fixed, the best weight for an objective that only they move goes up or down."""
    own, by_switches = state.best_planes(OWN_PLANES).weights, np.asarray(~parts.points.any(axis=0))
    tilts = [tilt for tilt in TILTS if tilt or not parts.table.width]  # the table does better than zero
    tilted = [own * np.where(by_switches, tilt, 1.0) for tilt in tilts[: None if by_switches.any() else 1]]
    weights = np.vstack(
        [np.eye(len(by_switches))[by_switches], *tilted, np.eye(len(by_switches))[~by_switches]]
    )
    weights = weights[weights.any(axis=1)]
    weights /= (weights @ state.sub.scale)[:, None]
    return weights[np.sort(np.unique((weights * state.sub.scale).round(4), axis=0, return_index=True)[1])]


def costs_of(parts: Parts, weights: Floats, reach: Ints, clock: Clock) -> kernel.Costs:
    cost, owner = weights @ parts.points.T, owners(parts.start)
    order = np.array([np.lexsort((own, owner)) for own in cost])
    literal_cost = np.zeros((len(weights), 2 * len(parts.switch_points)))
    literal_cost[:, 1::2] = weights @ parts.switch_points.T
    clock.charge(prices.PARTS_SETUP, cost.size)
    constant = weights @ parts.offset - MARGIN * (weights @ (reach + 1))
    cost = np.take_along_axis(cost, order, axis=1)
    spread = (cost[:, parts.start[1:] - 1] - cost[:, parts.start[:-1]]).mean(axis=1)
    return kernel.Costs(weights, order, cost, literal_cost, constant, spread + 1e-30)


def new_search(parts: Parts, costs: kernel.Costs, lower: Ints, upper: Ints) -> kernel.Search:
    """It has no zones yet."""
    (planes, p), count, switches = costs.weights.shape, len(parts.start) - 1, len(lower)
    frames, bits = np.zeros((switches + 2, kernel.BEGAN + 1), np.int64), 1 << np.arange(switches)
    frames[0, :3] = lower @ bits, (1 - upper) @ bits, kernel.UNSEEN
    price = np.empty((len(frames), planes, count))
    price[0] = costs.cost[:, parts.start[:-1]]
    return kernel.Search(
        corners=np.zeros((0, p), np.int64),
        heights=np.zeros((0, planes)),
        counts=np.zeros(kernel.END + 1, np.int64),
        frames=frames,
        alive=frames[:, :0],
        price=price,
        slack=np.empty((2 * switches, planes)),
        bound=np.empty(planes),
        load=np.empty(switches),
        cover=np.empty(planes),
        room=np.empty(planes),
        tight=np.empty(min(planes, TIGHT_PLANES), np.int64),
        least=np.empty((count, planes)),
        is_usable=np.empty(len(parts.points), np.bool_),
        order=np.empty(count, np.int64),
        choice=np.empty(count),
        rest=np.empty((count + 1, TIGHT_PLANES)),
        states=np.empty((STATES, p + 2), np.int64),
        cursors=np.empty((np.diff(parts.start).max() + 1, 2), np.int64),
        lowest=np.empty(p, np.int64),
        useful=np.empty(len(parts.points), np.int64),
        first_useful=np.zeros(count + 1, np.int64),
        cells=np.empty((2, parts.table.width), np.int64),
        found=np.empty((MOST_FOUND, count + 1), np.int64),
    )


def with_zones(search: kernel.Search, costs: kernel.Costs, corners: Floats) -> kernel.Search:
    """Every open frame starts again from all of these."""
    search.frames[:, kernel.ZONES] = len(corners)
    alive = np.tile(np.arange(len(corners)), (len(search.frames), 1))
    return search._replace(corners=corners.astype(np.int64), heights=corners @ costs.weights.T, alive=alive)
