"""LPBM: Algorithm 1 of An, Parragh, Sinnl and Tricoire, "A matheuristic for tri-objective binary
integer programming"."""

import numpy as np

from mobb.bounds.mixed.designs import DesignSet
from mobb.core.arrays import Floats
from mobb.core.clock import Budget
from mobb.core.parameters import LPBMParameters
from mobb.heuristics.core_fp import CoreFP
from mobb.heuristics.fp_plus import fp_plus
from mobb.heuristics.fpgpr import PUMP_SHARE, fpgpr
from mobb.heuristics.workspace import Workspace, is_fractional, snapped

MOST_ENTRIES = 22_000_000  # of the LB solutions that it starts from, which are held dense


def lpbm(space: Workspace, lb_solutions: Floats, parameters: LPBMParameters, budget: Budget) -> None:
    """Turn LB solutions into feasible ones, by the method that suits how fractional they are."""
    if lb_solutions.size == 0:
        return
    lb_solutions = snapped(lb_solutions)
    fractional = is_fractional(lb_solutions)
    space.submit(lb_solutions[~fractional].astype(np.int64))
    if isinstance(space.upper_set, DesignSet):  # relinking ranks neighbours by a point, and a design has many
        core, pumping = CoreFP(space, parameters.fp_iterations), budget.share(PUMP_SHARE)
        for start in space.rng.permutation(lb_solutions[fractional]):
            core.pump(start, pumping)
        fp_plus(space, lb_solutions, parameters.fp_iterations, budget)
    elif fractional.mean() <= parameters.allowed_fractionality:
        fp_plus(space, lb_solutions, parameters.fp_iterations, budget)
    else:
        fpgpr(space, lb_solutions, parameters.fp_iterations, parameters.gpr_iterations, budget)
