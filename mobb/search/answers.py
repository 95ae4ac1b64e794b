"""Check what a plug-in answers, and apply it to the node that it was asked about."""

from collections.abc import Iterable
from functools import cache
from typing import Any

import numpy as np

from mobb.core.arrays import Mask
from mobb.core.errors import alert
from mobb.heuristics.workspace import is_fractional
from mobb.search.node import Node, state_of
from mobb.search.state import Branch, NodeState


def as_reason(answer: Any, _: Node) -> bool | str:
    if not isinstance(answer, bool | np.bool_ | str | None):
        raise ValueError("expected True or a reason to close the node, and otherwise False or None")
    return answer if isinstance(answer, str) else bool(answer)


def as_verdict(answer: Any, _: Node) -> bool:
    if not isinstance(answer, bool | np.bool_):
        raise ValueError("expected True if the node was searched to the end, and otherwise False")
    return bool(answer)


def as_bound_set(answer: Any, node: Node) -> None:
    """LB solutions that are whole numbers are solutions."""
    first = answer[0] if isinstance(answer, list) and answer else answer
    if isinstance(first, np.ndarray | tuple | list) and len(first):
        _say_that_planes_are_added()
    state = state_of(node)
    solutions = state.sample_matrix()
    whole = solutions[~is_fractional(solutions)]
    if len(whole):
        state.context.upper_set.add(state.sub.lift(np.rint(whole)))


@cache
def _say_that_planes_are_added() -> None:
    alert("what a bound set's compute() returns is not used; give a plane to node.add_plane(weights, bound)")


def as_cuts(answer: Any, node: Node) -> None:
    node.add_rows(answer)


def as_proposals(answer: Any, node: Node) -> None:
    if answer is not None:
        node.submit(answer)


def as_pruning(answer: Any, node: Node) -> int:
    """Drop the zones that are marked, and count them."""
    state, dead = state_of(node), np.asarray(answer)
    if dead.dtype != np.bool_ or dead.shape not in ((), state.zone_ids.shape):
        raise ValueError(f"expected one True or False for each of {len(state.zone_ids)} zones")
    dead = dead if dead.shape else np.full(len(state.zone_ids), dead)
    killed = int(np.count_nonzero(dead))
    if killed:
        state.keep_zones(~dead)
    return killed


def as_children(branches: Iterable[Branch], node: Node) -> list[NodeState]:
    """Children that leave out part of the node would lose points, so they are refused."""
    branches, parent = list(branches), state_of(node)
    children = [parent.child(branch) for branch in branches]
    for child in children:
        same_bounds = (child.low == parent.low).all() and (child.high == parent.high).all()
        if same_bounds and len(child.zone_ids) == len(parent.zone_ids):
            raise ValueError("a child is the same as its parent")
    if not _covered(branches, children, parent).all():
        raise ValueError("the children do not cover the node: split its zones, or one variable's values")
    children = [child for child in children if (child.low <= child.high).all()]
    zones = sum(len(child.zone_ids) for child in children) or 1
    for child in children:
        child.share = parent.share * len(child.zone_ids) / zones
    return children


def _covered(branches: list[Branch], children: list[NodeState], node: NodeState) -> Mask:
    """For each zone, whether its children between them allow every value of some variable."""
    count = len(node.zone_ids)
    masks = [np.ones(count, np.bool_) if b.zones is None else np.asarray(b.zones, np.bool_) for b in branches]
    covered = np.zeros(count, np.bool_)
    for variable in {branch.variable for branch in branches}:
        own = [i for i, branch in enumerate(branches) if branch.variable == variable]
        if variable is None:
            covered |= np.any([masks[i] for i in own], axis=0)
            continue
        j = node.local_column(variable)
        first_missing = np.full(count, node.low[j])
        for i in sorted(own, key=lambda i: children[i].low[j]):
            extends = masks[i] & (children[i].low[j] <= first_missing)
            first_missing[extends] = np.maximum(first_missing[extends], children[i].high[j] + 1)
        covered |= first_missing > node.high[j]
    return covered
