"""Look for a zone's point in a small MIP around the solutions next to it.

It proves nothing. But a box that holds no point is several times cheaper to close than one whose point
must be found first. The free variables are those of RINS (Danna, Rothberg and Le Pape 2005) and crossover.
"""

from collections import Counter
from contextlib import closing

import numpy as np

from mobb.backends.mip import Mip
from mobb.backends.oracle import SCIP
from mobb.core import prices
from mobb.core.arrays import Ints
from mobb.core.clock import Budget
from mobb.heuristics.workspace import INTEGRALITY
from mobb.search.engines.boxes import box_weights
from mobb.search.open_zones import OpenZones
from mobb.search.protocols import Role, Traits

FIRST_PARENTS, FEWEST_PARENTS, MOST_PARENTS = 4.0, 2.0, 12.0  # solutions that span a neighbourhood
MORE_PARENTS, FEWER_PARENTS = 1.08, 0.85  # after a MIP with no new point: an easy one, an unfinished one
EASY = 0.25  # of a turn
NODES = 300  # of one MIP
NEARNESS = 0.1  # the weight of a point's distance from the corner, beside how far it lies outside the zone


class Neighbourhoods:
    name, traits = "zone sub-MIPs", Traits(Role.FINDS)

    def __init__(self) -> None:
        self._tries: Counter[bytes] = Counter()  # by a corner's objectives after the first
        self._parents = FIRST_PARENTS

    def search_zones(self, zones: OpenZones) -> None:
        context, budget = zones.context, Budget(zones.context.clock, zones.work)
        corners = context.rng.permutation(zones.corners)
        # The zones that were tried least come first.
        for corner in sorted(corners, key=lambda corner: self._tries[corner[1:].tobytes()]):
            if budget.spent():
                return
            if context.upper_set.zones.hold(corner[None])[0]:
                self._search(zones, corner, Budget(context.clock, zones.work))
                self._tries[corner[1:].tobytes()] += 1

    def _search(self, zones: OpenZones, corner: Ints, budget: Budget) -> None:
        lower, upper = self._bounds(zones, corner)
        model, columns, _ = zones.oracle.model.restricted(lower, upper)
        with closing(Mip(model, quick=True, shallow=True)) as mip:
            weights = box_weights(zones, corner, SCIP)
            answer = mip.minimise(weights, corner.astype(np.float64), budget, NODES, exact=True)
        solutions = np.tile(lower, (len(answer.solutions), 1))
        solutions[:, columns] = answer.solutions
        is_easy = answer.proven and budget.work > (1 - EASY) * zones.work
        if not zones.submit(zones.context.root.lift(solutions)).any():
            factor = MORE_PARENTS if is_easy else 1.0 if answer.proven else FEWER_PARENTS
            self._parents = min(max(self._parents * factor, FEWEST_PARENTS), MOST_PARENTS)

    def _bounds(self, zones: OpenZones, corner: Ints) -> tuple[Ints, Ints]:
        """Binaries are fixed where the nearest solutions and the LP's agree."""
        root, upper_set, model = zones.context.root, zones.context.upper_set, zones.oracle.model
        points = upper_set.points
        apart = (points - corner).clip(0) + NEARNESS * np.abs(points - np.minimum(corner, points.max(axis=0)))
        count, tries = round(self._parents), self._tries[corner[1:].tobytes()]
        nearest = (apart / root.scale).sum(axis=1).argsort(kind="stable")[: count + tries]
        nearest = zones.context.rng.permutation(nearest)[:count]
        root.clock.charge(prices.NEIGHBOURHOOD, len(points))
        root.clock.charge(prices.SUBPROBLEM, len(model.row_value))
        parents = upper_set.solutions(nearest)[:, root.columns]
        lower, upper = parents.min(axis=0), parents.max(axis=0)
        root.zone_lp.set_bounds(model.lower, model.upper)
        support = root.zone_lp.towards(corner.astype(np.float64))[0]
        if support is not None and support.solution is not None:
            lower = np.minimum(lower, np.floor(support.solution + INTEGRALITY)).astype(np.int64)
            upper = np.maximum(upper, np.ceil(support.solution - INTEGRALITY)).astype(np.int64)
        is_wide = model.upper - model.lower > 1
        return (
            np.where(is_wide, model.lower, lower.clip(model.lower, model.upper)),
            np.where(is_wide, model.upper, upper.clip(model.lower, model.upper)),
        )
