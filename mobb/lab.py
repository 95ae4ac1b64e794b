"""For researchers: the plug-in interfaces, the built-in rules, and the components on their own.

docs/plugins.md is the guide.
"""

from mobb.api.standalone import UpperBoundSet, lpbm
from mobb.core.errors import CutOffError
from mobb.search.node import Node
from mobb.search.open_zones import OpenZones
from mobb.search.protocols import (
    BoundSetMethod,
    BranchingRule,
    Engine,
    LazyConstraints,
    NodeSelection,
    Observer,
    PrimalHeuristic,
    PruningRule,
    Reduction,
    Separator,
    ZoneEngine,
)
from mobb.search.rules.bounding import FullBenson, IdealPoint, LazyBenson, WeightedSums
from mobb.search.rules.branching import MeasuredBranching
from mobb.search.rules.objective_branching import ObjectiveBranching
from mobb.search.rules.selection import BestBound, BreadthFirst, DepthFirst
from mobb.search.state import Branch

__all__ = [
    "BestBound",
    "BoundSetMethod",
    "Branch",
    "BranchingRule",
    "BreadthFirst",
    "CutOffError",
    "DepthFirst",
    "Engine",
    "FullBenson",
    "IdealPoint",
    "LazyBenson",
    "LazyConstraints",
    "MeasuredBranching",
    "Node",
    "NodeSelection",
    "ObjectiveBranching",
    "Observer",
    "OpenZones",
    "PrimalHeuristic",
    "PruningRule",
    "Reduction",
    "Separator",
    "UpperBoundSet",
    "WeightedSums",
    "ZoneEngine",
    "lpbm",
]
