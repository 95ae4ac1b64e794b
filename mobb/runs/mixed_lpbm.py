"""The heuristics from the root, for a mixed model: they round the integers, and an LP sets the rest."""

import numpy as np

from mobb.bounds.benson import benson
from mobb.bounds.mixed.designs import DesignSet
from mobb.core.parameters import LPBMParameters
from mobb.heuristics.lpbm import lpbm
from mobb.heuristics.stalling import UntilStalled
from mobb.heuristics.workspace import Workspace, is_fractional
from mobb.runs.lpbm import time_share
from mobb.search.context import Context

BOUND_SHARE, LPBM_SHARE = 0.25, 0.45  # of the time, at most
MOST_VERTICES = 200  # of the LB set


def mixed_lpbm(
    context: Context, parameters: LPBMParameters, gap: float, seconds: float, may_stall: bool
) -> bool:
    """LPBM, and then the points of its designs down to `gap`. Returns whether the model proved infeasible."""
    root, clock, designs = context.root, context.clock, context.upper_set
    assert isinstance(designs, DesignSet)
    with context.ledger("bound set"):
        budget = time_share(clock, BOUND_SHARE * seconds)
        bound = benson(root, root.model.lower, root.model.upper, budget, most_points=MOST_VERTICES)
    starts = np.ascontiguousarray(bound.solutions[:, : root.model.n])
    context.ledger.stats.fractionality = float(is_fractional(starts).mean()) if len(starts) else None
    with context.ledger("lpbm"):
        designs.add(np.rint(starts[~is_fractional(starts)]))
        budget = UntilStalled(clock, designs) if may_stall else time_share(clock, LPBM_SHARE * seconds)
        lpbm(Workspace(root, designs, context.rng), starts, parameters, budget)
    with context.ledger("designs"):
        while not clock.stopped() and designs.fill_in(gap):
            pass
    return bound.complete and len(starts) == 0
