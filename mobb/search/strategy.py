"""The built-in plug-ins by name, and how options choose among them."""

from collections.abc import Callable, Mapping
from typing import Any

from mobb.backends.oracle import GUROBI, HIGHS, LEARNING, SCIP
from mobb.core.errors import ModelError
from mobb.core.parameters import LPBMParameters
from mobb.core.plugins import listed
from mobb.search.engines.enumeration import Enumeration
from mobb.search.engines.parts.engine import PartsEngine
from mobb.search.protocols import Engine, Reduction, Strategy, ZoneEngine
from mobb.search.reductions.fixing import Fixing
from mobb.search.reductions.propagation import Propagation
from mobb.search.reductions.shrinking import Shrinking
from mobb.search.rules.bounding import FullBenson, IdealPoint, LazyBenson, PlanePruning, WeightedSums
from mobb.search.rules.branching import MeasuredBranching
from mobb.search.rules.heuristic import EmbeddedLPBM
from mobb.search.rules.mixed import MixedBenson, MixedBranching, MixedLPBM
from mobb.search.rules.objective_branching import ObjectiveBranching
from mobb.search.rules.selection import BestBound, BreadthFirst, DepthFirst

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
SOLVERS = {
    "highs": (HIGHS,),
    "cp-sat": ("lp", "clauses"),
    "scip": (SCIP,),
    "learning": (LEARNING,),
    "gurobi": (GUROBI,),
}
DEFAULT_SOLVERS = (LEARNING, "lp", "clauses", HIGHS, SCIP)
_BUILT_IN_BOUND_SETS = LazyBenson | FullBenson | WeightedSums | IdealPoint

RULES = (
    "heuristic",
    "bound_set",
    "cuts",
    "lazy",
    "reductions",
    "pruning",
    "engines",
    "branching",
    "selection",
)
SEEN_AT_NODES = "heuristic", "bound_set", "cuts", "reductions", "pruning", "engines", "branching"
SWITCHES = ("fixing", "enumeration", "mip_fallback", "presolve")
PRESETS: Mapping[str, Mapping[str, Any]] = {
    "default": {
        "heuristic": "lpbm+",
        "bound_set": "lazy",
        "branching": "measured",
        "selection": "depth-first",
        "tree_runs": True,
        **dict.fromkeys(SWITCHES, True),
    },
    "boxes": {
        "heuristic": "none",
        "bound_set": "lazy",
        "branching": "measured",
        "selection": "depth-first",
        "tree_runs": False,
        **dict.fromkeys(SWITCHES, True),
        "presolve": False,
    },
    "forget": {
        "heuristic": "none",
        "bound_set": "full",
        "branching": "variable",
        "selection": "breadth-first",
        "tree_runs": True,
        **dict.fromkeys(SWITCHES, False),
    },
}


def make_strategy(
    preset: str = "default",
    lpbm: LPBMParameters | None = None,
    is_mixed: bool = False,
    **choices: Any,
) -> Strategy:
    """A choice that is None or missing comes from the preset."""
    if preset not in PRESETS:
        raise ValueError(f"preset must be one of {', '.join(PRESETS)}, not {preset!r}")
    chosen = {**PRESETS[preset], **{name: value for name, value in choices.items() if value is not None}}
    if is_mixed:
        chosen = _for_mixed_models(chosen)
    bound_sets = {**BOUND_SETS, "lazy": MixedBenson} if is_mixed else BOUND_SETS
    branchings = {**BRANCHINGS, "measured": MixedBranching} if is_mixed else BRANCHINGS
    heuristics: Makers = {
        "lpbm+": lambda: MixedLPBM(lpbm) if is_mixed else EmbeddedLPBM(lpbm, improve=True),
        "lpbm": lambda: EmbeddedLPBM(lpbm),
        "none": lambda: None,
    }

    def several(option: str, method: str, built_in: Makers) -> list[Any]:
        made = (_rule(option, each, built_in, method) for each in listed(chosen.get(option)))
        return [each for each in made if each is not None]

    proposers, lazy = several("heuristic", "propose", heuristics), several("lazy", "violated", {})
    engines = listed(chosen.get("engines"))
    for_zones = [each for each in engines if isinstance(each, ZoneEngine) and not isinstance(each, type)]
    for_nodes = [
        _rule("engines", each, {}, "search")
        for each in engines
        if isinstance(each, Engine) or each not in for_zones
    ]
    # Rows that are not there yet may forbid the value that seems as good as any.
    dual = bool(chosen["presolve"]) and not lazy
    propagators: list[Reduction] = [Propagation(dual)] if chosen["fixing"] else []
    fixing: list[Reduction] = [Fixing()] if chosen["fixing"] else []
    parts = PartsEngine(may_ask_for_split=chosen["branching"] == "measured")
    own_engines: list[Any] = [parts, Enumeration()] if chosen["enumeration"] else []
    is_usual = all(chosen.get(name) == PRESETS["default"].get(name) for name in SEEN_AT_NODES)
    improves = any(isinstance(each, EmbeddedLPBM) and each.improve for each in proposers)
    return Strategy(
        propagators=propagators,
        planes=PlanePruning(),
        before_bounding=fixing if is_mixed else [*fixing, Shrinking(dual, propagators)],
        bound_set=_rule("bound_set", chosen["bound_set"], bound_sets, "compute"),
        cuts=several("cuts", "separate", {}),
        heuristics=proposers,
        after_bounding=[*fixing, *several("reductions", "reduce", {})],
        pruning=several("pruning", "prune", {}),
        engines=for_nodes + own_engines,
        shortcuts=[parts] if chosen["enumeration"] and is_usual else [],
        branching=_rule("branching", chosen["branching"], branchings, "branch"),
        selection=_rule("selection", chosen["selection"], SELECTIONS, "priority"),
        zone_engines=for_zones,
        tree_runs=chosen["tree_runs"],
        lazy=lazy,
        presolve=bool(chosen["presolve"]),
        solvers=tuple(each for each in _solvers(chosen) if each in (HIGHS, SCIP) or not is_mixed),
        diagram=all(chosen[name] for name in ("enumeration", "mip_fallback", "tree_runs"))
        and not (lazy or chosen.get("solver")),
        lpbm_plus=(lpbm or LPBMParameters()) if improves else None,
    )


def _for_mixed_models(chosen: dict[str, Any]) -> dict[str, Any]:
    """A node's model lacks the continuous variables, so whatever argues from it would be wrong."""
    refused = [
        name for name in ("cuts", "lazy", "reductions", "pruning", "engines") if listed(chosen.get(name))
    ]
    refused += ["a bound_set plug-in"] * (not isinstance(chosen["bound_set"], str | _BUILT_IN_BOUND_SETS))
    refused += ["objective branching"] * (chosen["branching"] in ("cone", "full"))
    refused += [
        f"solver={name!r}" for name in ("cp-sat", "learning", "gurobi") if chosen.get("solver") == name
    ]
    refused += ["the preset boxes"] * (not chosen["tree_runs"])
    if refused:
        raise ModelError(
            f"{refused[0]} cannot be used here: the model has continuous variables, and its front may "
            "have segments"
        )
    return chosen | dict.fromkeys(("enumeration", "presolve"), False)


def _solvers(chosen: Mapping[str, Any]) -> tuple[str, ...]:
    if (name := chosen.get("solver")) is None:
        usual = DEFAULT_SOLVERS if chosen["mip_fallback"] else ()
        return tuple(each for each in usual if each != LEARNING or chosen["tree_runs"])
    if not isinstance(name, str) or name not in SOLVERS:
        raise ValueError(f"solver must be one of {', '.join(SOLVERS)}, not {name!r}")
    if not chosen["mip_fallback"]:
        raise ValueError(f"solver={name!r} answers questions about zones, which needs mip_fallback=True")
    return SOLVERS[name]


def _rule(option: str, choice: Any, built_in: Makers, method: str) -> Any:
    if isinstance(choice, str) and choice in built_in:
        return built_in[choice]()
    if callable(getattr(choice, method, None)) and not isinstance(choice, type):
        return choice
    names = f"one of {', '.join(built_in)}, or " if built_in else ""
    raise ValueError(f"{option} must be {names}an object with a {method}() method, not {choice!r}")
