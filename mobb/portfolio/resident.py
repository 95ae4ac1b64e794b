"""A search that stays on its worker from turn to turn, with its own zones, points and LPs."""

import copy
import os
from typing import Any, NamedTuple

import numpy as np

from mobb.bounds.subproblem import Subproblem
from mobb.bounds.upper import Known, is_unbeaten
from mobb.core.arrays import Array, Floats, Ints
from mobb.core.clock import Budget, Clock, now
from mobb.core.model import Model
from mobb.core.stats import Ledger, Stats
from mobb.search.context import make_context
from mobb.search.protocols import Strategy
from mobb.search.snapshot import Snapshot, restored, snapshot
from mobb.search.tree import Tree

FIRST_ID = 1  # of the node that a resident is given


class Home:
    """What all the turns of a run share. Each worker's copy has residents of its own."""

    def __init__(self, model: Model, root: Subproblem) -> None:
        self.model, self.root, self.residents = model, root, dict[int, Resident]()

    def __reduce__(self) -> tuple[Any, ...]:
        return Home, (self.model, self.root)


class Arrival(NamedTuple):
    """What a new resident starts from."""

    strategy: Strategy
    root_basis: Array | None
    history: tuple[int, float]  # see `Context`
    master: int | None  # a process id: outside that process, the next turn may not find the resident


class Region(NamedTuple):
    node: Snapshot
    shift: Ints
    seed: int


class Turn(NamedTuple):
    slot: int
    number: int
    follows: int | Arrival  # the number of the resident's last turn, if it has had one
    region: Region | None  # in place of one that it has finished
    points: Known  # that it has not heard of
    empty_boxes: Ints  # likewise
    given_away: list[int]  # nodes
    work: float
    node_limit: float
    seconds: float


class Searched(NamedTuple):
    solutions: Array  # packed
    open_nodes: dict[int, Snapshot | None]  # by id; None for one that has been reported before
    strategy: Strategy | None  # with what it has learnt, if the resident has left
    stats: Stats
    work: float
    root_planes: tuple[Floats, Floats]
    shift: Ints  # that it ended with
    is_stuck: bool
    witnesses: dict[bytes, Ints]  # see `LazyRows`


def take_turn(home: Home, turn: Turn) -> Searched | bool:
    """False says that the resident is not here as its last turn left it."""
    resident = home.residents.pop(turn.slot, None)  # so a turn that fails leaves none
    if isinstance(turn.follows, Arrival):
        resident = Resident(home, turn.follows)
    elif resident is None or resident.last_turn != turn.follows:
        return False
    report = resident.search(turn)
    if resident.stays:
        home.residents[turn.slot] = resident
    return report


class Resident:
    """It has one region at a time, and a UB set of just that region's zones.

    With two regions in one set, a zone could be dropped as redundant to one of the other, while another
    resident does the reverse.
    """

    def __init__(self, home: Home, arrival: Arrival) -> None:
        self.stays, self.last_turn = arrival.master in (None, os.getpid()), -1
        self._model, self._clock, self._ledger = home.model, Clock(), Ledger()
        self._clock.may_pause_lps = False  # the node may move, and its LP would start again
        # An executor of threads hands over the caller's own objects.
        self._strategy, self._root = copy.deepcopy(arrival.strategy), copy.copy(home.root)
        self._root.clock, self._root.start_basis = self._clock, arrival.root_basis
        self._history, self._found = arrival.history, list[tuple[Ints, Array]]()
        self._tree: Tree | None = None
        self._reported = FIRST_ID  # the last id

    def search(self, turn: Turn) -> Searched:
        clock, stats, before = self._clock, Stats(), self._clock.work
        clock.deadline, clock.lps, self._ledger.stats = now() + turn.seconds, 0, stats
        tree = self._tree if turn.region is None else self._planted(turn.region)
        assert tree is not None
        context = tree.context
        self._found = [(np.zeros((0, context.model.p), np.int64), context.upper_set.none)]
        context.upper_set.adopt(turn.points)
        context.empty.add(turn.empty_boxes)
        tree.drop(turn.given_away)
        tree.run(Budget(clock, turn.work), turn.node_limit)
        nodes = {
            node.id: snapshot(node, is_warm=True) if node.id > self._reported else None
            for node in tree.open_nodes
        }
        self._tree, self.last_turn, self._reported = (
            tree if nodes else None,
            turn.number,
            max([0, *nodes, self._reported]),
        )
        self._history, stats.lps = (context.history[0] + context.upper_set.added, self._history[1]), clock.lps
        ending = context.root_planes, context.shift, clock.is_stuck, context.lazy.witnesses
        learnt = None if self.stays else self._strategy
        return Searched(self._best_found(), nodes, learnt, stats, clock.work - before, *ending)

    def _best_found(self) -> Array:
        """Most points of a turn are beaten by later ones, and would only split the master's zones."""
        points, packed = map(np.vstack, zip(*self._found, strict=True))
        return packed[is_unbeaten(points)]

    def _planted(self, region: Region) -> Tree:
        node, strategy = region.node, self._strategy
        context = make_context(
            self._model, self._root, self._ledger, region.seed, strategy.lazy, node.corners
        )
        context.set_shift(region.shift)
        context.history, self._reported = self._history, FIRST_ID
        context.upper_set.listeners.append(lambda *found: self._found.append(found))
        tree = Tree(context, strategy)
        tree.push([restored(node, context, context.upper_set.zones.live())])
        return tree
