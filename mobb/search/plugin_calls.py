"""Call a plug-in, and check what it answers."""

from collections.abc import Callable, Iterable
from typing import Any

import numpy as np

from mobb.arrays import Floats, Mask
from mobb.errors import PluginError
from mobb.heuristics.workspace import is_fractional
from mobb.search.node import Branch, Node


def rule_name(rule: Any) -> str:
    return str(getattr(rule, "name", type(rule).__name__))


def call(plugin: Any, method: str, *arguments: Any, convert: Callable[[Any, Node], Any] | None = None) -> Any:
    """Any fault becomes a PluginError. `convert` gets the answer and the node that was asked about."""
    try:
        answer = getattr(plugin, method)(*arguments)
        return answer if convert is None else convert(answer, arguments[0])
    except (PluginError, MemoryError):
        raise
    except Exception as error:
        raise PluginError(f"{type(plugin).__name__}.{method} failed: {error!r}") from error


def as_mask(answer: Any, node: Node) -> Mask:
    mask = np.asarray(answer)
    if mask.dtype != np.bool_ or mask.shape not in ((), node.zone_ids.shape):
        raise ValueError(f"expected one True or False for each of {len(node.zone_ids)} zones")
    return mask if mask.shape else np.full(len(node.zone_ids), mask)


def as_solutions(answer: Any, node: Node) -> Floats | None:
    """The rows that are whole numbers. The UB set checks the rest."""
    if answer is None:
        return None
    rows = np.array(answer, np.float64, ndmin=2)
    if rows.size == 0:
        return None
    if rows.shape[1:] != (node.model.n,):
        raise ValueError(f"solutions have shape {rows.shape}; expected {node.model.n} values each")
    rows = rows[(np.abs(rows) < 2**53).all(axis=1)]
    return np.rint(rows[~is_fractional(rows)])


def as_children(branches: Iterable[Branch], node: Node) -> list[Node]:
    """Children that leave out part of the node would lose points, so they are refused."""
    branches = list(branches)
    children = [node.child(branch) for branch in branches]
    for child in children:
        same_bounds = (child.low == node.low).all() and (child.high == node.high).all()
        if same_bounds and len(child.zone_ids) == len(node.zone_ids):
            raise ValueError("a child is the same as its parent")
    if not _covered(branches, children, node).all():
        raise ValueError("the children do not cover the node: split its zones, or one variable's values")
    return [child for child in children if (child.low <= child.high).all()]


def _covered(branches: list[Branch], children: list[Node], node: Node) -> Mask:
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
