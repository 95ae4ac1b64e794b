"""The arguments of `solve`, as one value."""

from collections.abc import Mapping, Sequence
from concurrent.futures import Executor
from dataclasses import dataclass, field, replace
from typing import Any

from mobb.core.files.output_files import PathLike
from mobb.core.parameters import LPBMParameters
from mobb.core.plugins import listed
from mobb.portfolio.policy import Policy
from mobb.search.protocols import NODE_EVENTS, listeners
from mobb.search.strategy import RULES


@dataclass(frozen=True, kw_only=True)
class Options:
    """`rules` are the arguments of `make_strategy` that choose plug-ins and switches."""

    time_limit: float | None = None
    node_limit: int | None = None
    gap: float | None = None
    points: int | None = None
    ends: bool = True
    seed: int = 0
    quiet: bool = True
    checkpoint: PathLike | None = None
    workers: int | None = None
    scheduler: str | None = None
    executor: Executor | None = None
    repeatable: bool = True
    preset: str = "default"
    lpbm: LPBMParameters | None = None
    observer: Any = None
    trace: bool = False
    tree: bool = False
    known_front: Any = None
    rules: Mapping[str, Any] = field(default_factory=dict)
    skips_start: bool = False
    policy: Policy = field(default_factory=Policy)

    def plugins(self, rules: Sequence[str]) -> list[str]:
        """Those of the rules for which the user gave a plug-in."""
        return [
            name for name in rules if not all(isinstance(each, str) for each in listed(self.rules.get(name)))
        ]

    @property
    def sees_nodes(self) -> list[str]:
        """The arguments through which the user's code sees the columns or the nodes."""
        watches = any(listeners(listed(self.observer), event) for event in NODE_EVENTS)
        others = {"observer": watches, "tree": self.tree, "known_front": self.known_front is not None}
        return [*self.plugins(RULES), *(name for name, is_given in others.items() if is_given)]

    def left(self, seconds: float, nodes: int) -> "Options":
        """For the next of several searches that share the limits, when that much is spent."""
        return replace(
            self,
            time_limit=None if self.time_limit is None else max(self.time_limit - seconds, 0),
            node_limit=None if self.node_limit is None else max(self.node_limit - nodes, 0),
        )
