"""The rules and reductions that a run uses."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

from mobb.parameters import LPBMParameters
from mobb.search.bounding import FullBenson, IdealPoint, LazyBenson, PlanePruning, WeightedSums
from mobb.search.branching import MeasuredBranching
from mobb.search.embedded import EmbeddedLPBM
from mobb.search.fallback import MipFallback
from mobb.search.finishing import Finisher
from mobb.search.objective_branching import ObjectiveBranching
from mobb.search.protocols import BoundSetMethod, BranchingRule, NodeSelection, PrimalHeuristic, PruningRule
from mobb.search.selection import BestBound, BreadthFirst, DepthFirst

Makers = Mapping[str, Callable[[], Any]]

HEURISTICS = ("lpbm+", "lpbm", "none")
BOUND_SETS: Makers = {
    "lazy": LazyBenson,
    "full": FullBenson,
    "full-cold": lambda: FullBenson(warm=False),
    "weighted-sums": WeightedSums,
    "ideal": IdealPoint,
}
BRANCHINGS: Makers = {
    "measured": MeasuredBranching,
    "variable": lambda: ObjectiveBranching("none"),
    "cone": lambda: ObjectiveBranching("cone"),
    "full": lambda: ObjectiveBranching("full"),
}
SELECTIONS: Makers = {"depth-first": DepthFirst, "breadth-first": BreadthFirst, "best-bound": BestBound}

SWITCHES = ("fixing", "enumeration", "mip_fallback", "presolve")
PRESETS: Mapping[str, Mapping[str, Any]] = {
    "default": {
        "heuristic": "lpbm+",
        "bound_set": "lazy",
        "branching": "measured",
        "selection": "depth-first",
        **dict.fromkeys(SWITCHES, True),
    },
    "forget": {
        "heuristic": "none",
        "bound_set": "full",
        "branching": "variable",
        "selection": "breadth-first",
        **dict.fromkeys(SWITCHES, False),
    },
}


@dataclass
class Strategy:
    """Made afresh for each run, since the rules learn as they go."""

    bound_set: BoundSetMethod
    pruning: list[PruningRule]
    branching: BranchingRule
    selection: NodeSelection
    heuristics: list[PrimalHeuristic]
    fixing: bool
    presolve: bool
    finisher: Finisher | None
    fallback: MipFallback | None
    planes: PlanePruning = field(default_factory=PlanePruning)

    @property
    def improves(self) -> bool:
        """Whether lpbm+ is in use."""
        return any(isinstance(each, EmbeddedLPBM) and each.improve for each in self.heuristics)


def make_strategy(preset: str = "default", lpbm: LPBMParameters | None = None, **choices: Any) -> Strategy:
    """A choice that is None or missing comes from the preset."""
    if preset not in PRESETS:
        raise ValueError(f"preset must be one of {', '.join(PRESETS)}, not {preset!r}")
    chosen = {**PRESETS[preset], **{name: value for name, value in choices.items() if value is not None}}
    heuristics: Makers = {
        "lpbm+": lambda: EmbeddedLPBM(lpbm, improve=True),
        "lpbm": lambda: EmbeddedLPBM(lpbm),
        "none": lambda: None,
    }
    proposers = [_rule("heuristic", each, heuristics, "propose") for each in _listed(chosen["heuristic"])]
    return Strategy(
        _rule("bound_set", chosen["bound_set"], BOUND_SETS, "compute"),
        [_rule("pruning", rule, {}, "prune") for rule in _listed(chosen.get("pruning", []))],
        _rule("branching", chosen["branching"], BRANCHINGS, "branch"),
        _rule("selection", chosen["selection"], SELECTIONS, "priority"),
        [heuristic for heuristic in proposers if heuristic is not None],
        bool(chosen["fixing"]),
        bool(chosen["presolve"]),
        Finisher() if chosen["enumeration"] else None,
        MipFallback() if chosen["mip_fallback"] else None,
    )


def _listed(choice: Any) -> Sequence[Any]:
    return choice if isinstance(choice, list | tuple) else [choice]


def _rule(option: str, choice: Any, built_in: Makers, method: str) -> Any:
    if isinstance(choice, str) and choice in built_in:
        return built_in[choice]()
    if callable(getattr(choice, method, None)) and not isinstance(choice, type):
        return choice
    names = f"one of {', '.join(built_in)}, or " if built_in else ""
    raise ValueError(f"{option} must be {names}an object with a {method}() method, not {choice!r}")
