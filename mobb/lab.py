"""For researchers: the plug-in interfaces, the built-in rules, and the components on their own.

docs/plugins.md is the guide.
"""

from mobb.components import UpperBoundSet, lpbm
from mobb.errors import CutOffError
from mobb.search.bounding import FullBenson, IdealPoint, LazyBenson, WeightedSums
from mobb.search.branching import MeasuredBranching
from mobb.search.node import Branch, Node
from mobb.search.objective_branching import ObjectiveBranching
from mobb.search.protocols import (
    BoundSetMethod,
    BranchingRule,
    NodeSelection,
    Observer,
    PrimalHeuristic,
    PruningRule,
)
from mobb.search.selection import BestBound, BreadthFirst, DepthFirst

__all__ = [
    "BestBound",
    "BoundSetMethod",
    "Branch",
    "BranchingRule",
    "BreadthFirst",
    "CutOffError",
    "DepthFirst",
    "FullBenson",
    "IdealPoint",
    "LazyBenson",
    "MeasuredBranching",
    "Node",
    "NodeSelection",
    "ObjectiveBranching",
    "Observer",
    "PrimalHeuristic",
    "PruningRule",
    "UpperBoundSet",
    "WeightedSums",
    "lpbm",
]
