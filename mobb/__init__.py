"""Complete Pareto fronts of multi-objective integer programs.

The names here, and those in `mobb.lab`, `mobb.indicators`, `mobb.generators` and `mobb.plotting`,
are the public interface. Every other module is internal.
"""

import logging

from mobb.core.clock import no_collection

with no_collection():
    from mobb import generators, indicators, lab, plotting
    from mobb.adapters.cvxpy import from_cvxpy
    from mobb.adapters.docplex import from_docplex
    from mobb.adapters.gurobi import from_gurobi
    from mobb.adapters.highs import from_highs
    from mobb.adapters.linopy import from_linopy
    from mobb.adapters.or_tools.cp_sat import from_cpsat
    from mobb.adapters.or_tools.linear import from_ortools
    from mobb.adapters.pulp import from_pulp
    from mobb.adapters.pyomo import from_pyomo
    from mobb.adapters.scip import from_scip
    from mobb.api.approximate import approximate
    from mobb.api.lower_bound import lower_bound_set
    from mobb.api.solve import solve
    from mobb.core.errors import CutOffError, ModelError, PluginError
    from mobb.core.parameters import LPBMParameters
    from mobb.core.version import __version__ as __version__
    from mobb.formats.models import read, write
    from mobb.problem.problem import Problem
    from mobb.questions.alternatives import alternatives
    from mobb.questions.conflict import conflict
    from mobb.questions.ranges import variable_ranges
    from mobb.results.loading import load_result
    from mobb.results.result import LowerBoundSet, Result, Status
    from mobb.results.solution import Solution

__all__ = [
    "CutOffError",
    "LPBMParameters",
    "LowerBoundSet",
    "ModelError",
    "PluginError",
    "Problem",
    "Result",
    "Solution",
    "Status",
    "alternatives",
    "approximate",
    "conflict",
    "from_cpsat",
    "from_cvxpy",
    "from_docplex",
    "from_gurobi",
    "from_highs",
    "from_linopy",
    "from_ortools",
    "from_pulp",
    "from_pyomo",
    "from_scip",
    "generators",
    "indicators",
    "lab",
    "load_result",
    "lower_bound_set",
    "plotting",
    "read",
    "solve",
    "variable_ranges",
    "write",
]

logging.getLogger("mobb").addHandler(logging.NullHandler())
