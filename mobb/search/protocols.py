"""The interfaces that the tree calls. The built-in rules implement the same ones."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, Protocol, runtime_checkable

from numpy.typing import ArrayLike

from mobb.core.arrays import Array
from mobb.core.parameters import LPBMParameters
from mobb.search.node import Node
from mobb.search.open_zones import OpenZones
from mobb.search.state import Branch


class BoundSetMethod(Protocol):
    def compute(self, node: Node) -> None:
        """Give the node planes, by `node.bound_weighted`, `node.bound_towards` or `node.add_plane`."""


class PruningRule(Protocol):
    def prune(self, node: Node) -> ArrayLike:
        """True for each row of `node.zones` that holds no feasible point of the node."""


class BranchingRule(Protocol):
    def branch(self, node: Node) -> Sequence[Branch]:
        """Children that together cover the node, the most promising first."""


class NodeSelection(Protocol):
    def priority(self, node: Node) -> Any:
        """A sort key, asked once per node. The least goes first; of equals, the newest."""


class PrimalHeuristic(Protocol):
    def propose(self, node: Node) -> ArrayLike | None:
        """Candidate solutions, one a row. The solver verifies them."""


class Reduction(Protocol):
    def reduce(self, node: Node) -> bool | str | None:
        """Make the node smaller, by `node.tighten` or `node.add_rows`. True closes it, as does a reason."""


class Separator(Protocol):
    def separate(self, node: Node) -> Any:
        """None, or rows as `node.add_rows` takes them that cut off some of `node.lb_solutions`."""


class LazyConstraints(Protocol):
    def violated(self, solution: Array) -> Any:
        """None to accept a solution, or rows that it violates and every true solution meets."""


@runtime_checkable
class Engine(Protocol):
    def search(self, node: Node) -> bool:
        """Pass solutions to `node.submit`. True says that the node holds no other point in its zones.

        An engine that has an observer's methods hears those events too.
        """


@runtime_checkable
class ZoneEngine(Protocol):
    def search_zones(self, zones: OpenZones) -> None:
        """Take one turn: pass solutions to `zones.submit`, and boxes that hold none to `zones.close`."""


class Shortcut(Engine, Protocol):
    """An engine that needs no planes, so a node that it takes is spared its LPs."""

    def takes(self, node: Node) -> bool: ...


NODE_EVENTS = ("node_opened", "bound_computed", "bound_survived", "node_closed")


class Observer:
    """Override any of these; an object that only has some of them will do. Return True to stop the run."""

    def node_opened(self, node: Node) -> bool | None:
        return None

    def bound_computed(self, node: Node) -> bool | None:
        return None

    def bound_survived(self, node: Node) -> bool | None:
        """The node's new planes have left it some zones."""
        return None

    def point_found(self, point: Array, solution: Array, source: str) -> bool | None:
        """The point and solution are in the user's own senses and units."""
        return None

    def node_closed(self, node: Node, reason: str) -> bool | None:
        return None


def listeners(observers: Sequence[Any], event: str) -> list[Any]:
    """Those that have this method of `Observer`."""
    return [each for each in observers if callable(getattr(each, event, None))]


@dataclass
class Strategy:
    """The plug-ins of a run, by their place in it. Each run has its own, since they learn as they go."""

    propagators: list[Reduction]  # these run whenever bounds or rows have changed
    planes: PruningRule  # this runs whenever planes or zones have changed
    before_bounding: list[Reduction]
    bound_set: BoundSetMethod
    cuts: list[Separator]
    heuristics: list[PrimalHeuristic]
    after_bounding: list[Reduction]
    pruning: list[PruningRule]
    engines: list[Engine]
    shortcuts: list[Shortcut]
    branching: BranchingRule
    selection: NodeSelection
    zone_engines: list[ZoneEngine]  # the user's; these race the tree
    tree_runs: bool  # False leaves the tree as the last resort
    lazy: list[LazyConstraints]
    presolve: bool
    solvers: tuple[str, ...]  # that may be asked about zones
    diagram: bool  # may a decision diagram race the tree
    lpbm_plus: LPBMParameters | None  # set if that is a heuristic, with its coarse passes and its subsolvers
