"""The literature's baselines: no, cone and full objective branching.

After Forget, Klamroth, Gadegaard, Przybylski and Nielsen, "Branch-and-bound and objective
branching with three objectives".
"""

from dataclasses import dataclass, replace

import numpy as np

from mobb.core.arrays import Floats, Ints, Mask
from mobb.heuristics.workspace import INTEGRALITY
from mobb.search.node import Node, state_of
from mobb.search.rules.branching import split_any_variable, split_variable
from mobb.search.state import Branch, NodeState

KINDS = ("none", "cone", "full")


@dataclass(frozen=True)
class ObjectiveBranching:
    """Branch on the most often fractional variable, and bound the objectives as `kind` says.

    - "none": the children's LPs leave the objectives free.
    - "cone": they are kept to the one cone that covers the live zones.
    - "full": the live zones are merged into cones that share no part of the LB set, and each cone
      gets its own children.
    """

    kind: str = "full"

    def __post_init__(self) -> None:
        if self.kind not in KINDS:
            raise ValueError(f"kind must be one of {', '.join(KINDS)}, not {self.kind!r}")

    def branch(self, node: Node) -> list[Branch]:
        on_variable = _most_often_fractional(state_of(node))
        if self.kind == "full":
            return [
                replace(branch, zones=cone, cone=True)
                for cone in _cones(state_of(node))
                for branch in on_variable
            ]
        return [replace(branch, cone=self.kind == "cone") for branch in on_variable]


def _most_often_fractional(node: NodeState) -> list[Branch]:
    solutions = node.sample_matrix()
    fractional = (np.abs(solutions - np.rint(solutions)) > INTEGRALITY) & (node.low < node.high)
    if not fractional.any():
        return split_any_variable(node)
    j = int(fractional.sum(axis=0).argmax())
    return split_variable(node, j, float(solutions[fractional[:, j], j].mean()))


def _cones(node: NodeState) -> list[Mask]:
    """Merge zones while the intersection of two cones still reaches the LB set."""
    corners: Floats = np.empty((0, node.sub.model.p))
    members: list[Ints] = []
    for z, corner in enumerate(node.corners):
        if node.context.clock.stopped():
            return [np.ones(len(node.corners), np.bool_)]
        zones = np.array([z])
        while True:
            meets = (np.minimum(corners, corner) @ node.planes.weights.T >= node.planes.bounds).all(axis=1)
            if not meets.any():
                break
            corner = np.maximum(corner, corners[meets].max(axis=0))
            zones = np.concatenate([zones, *(members[i] for i in meets.nonzero()[0])])
            corners, members = corners[~meets], [members[i] for i in (~meets).nonzero()[0]]
        corners, members = np.vstack([corners, corner]), [*members, zones]
    return [np.isin(np.arange(len(node.corners)), zones) for zones in members]
