"""Complete Pareto fronts of multi-objective integer programs.

The names here, and those in `mobb.lab`, `mobb.indicators`, `mobb.generators` and `mobb.plotting`,
are the public interface. Every other module is internal.
"""

import logging

from mobb import generators, indicators, lab, plotting
from mobb.errors import ModelError, PluginError
from mobb.exact import solve
from mobb.formats.models import read, write
from mobb.formats.results import load_result
from mobb.formats.scip import from_scip
from mobb.inexact import approximate, lower_bound_set
from mobb.parameters import LPBMParameters
from mobb.problem import Problem
from mobb.result import LowerBoundSet, Result, Solution, Status
from mobb.version import __version__ as __version__

__all__ = [
    "LPBMParameters",
    "LowerBoundSet",
    "ModelError",
    "PluginError",
    "Problem",
    "Result",
    "Solution",
    "Status",
    "approximate",
    "from_scip",
    "generators",
    "indicators",
    "lab",
    "load_result",
    "lower_bound_set",
    "plotting",
    "read",
    "solve",
    "write",
]

logging.getLogger("mobb").addHandler(logging.NullHandler())
