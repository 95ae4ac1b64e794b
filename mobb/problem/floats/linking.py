"""A start for a long LP in which a few columns, such as capacities, link most rows.

While those are in the basis, each pivot touches every row. With them fixed, pivots are sparse and many times
quicker. So their values are first sought by a level method (Lemaréchal, Nemirovskii and Nesterov 1995), and
then set free within growing boxes. Nothing here is believed: the result is only a basis.
"""

from typing import Any, NamedTuple

import numpy as np
from scipy import sparse

from mobb.core.arrays import Floats, Ints
from mobb.core.clock import Clock
from mobb.problem.floats.highs_lp import HighsLP

DENSE = 100  # entries of a linking column, at least
FEWEST_ROWS, ROWS_PER_LINK = 20_000, 400  # with fewer than both together, the simplex method alone is quicker
EXTRA_LINKS = 5  # the search takes some LPs for each link, and for so many more
SETTLED = 2e-3  # of the costs' terms: the search ends once it hopes for less
FIRST_STEP, LONGER = 0.05, 1.6  # of the values' length; times the last step that gained, or the last box
MOST_FINES, STRICTER = 3, 30  # tries; times the fine, for a row that the best solution breaks
FIRST_BOX, MOST_BOXES = 0.02, 25  # the former is a share of each value


class Sample(NamedTuple):
    values: Floats  # of the linking columns
    cost: float
    slopes: Floats
    terms: float
    broken: Ints  # rows


class Links:
    """It has no `columns` if the simplex method alone is likely to be quicker."""

    def __init__(self, matrix: sparse.csr_array) -> None:
        counts = np.bincount(matrix.indices, minlength=matrix.shape[1])
        dense, rows = (counts >= DENSE).nonzero()[0], matrix.shape[0]
        pays = rows > FEWEST_ROWS + ROWS_PER_LINK * len(dense) and 4 * counts[dense].sum() > rows
        self.columns = dense if pays else dense[:0]
        self.entries = matrix[:, self.columns]
        largest = abs(self.entries).max(axis=1).toarray().ravel() if pays else np.zeros(rows)
        self.fines = (largest > 0) / largest.clip(0.01)  # for breaking each row, in units of the largest cost


class LinkedLP:
    """A copy of an LP whose linked rows may be broken for a fine, so that any values can be tried."""

    def __init__(
        self,
        matrix: sparse.csr_array,
        sides: Floats,
        bounds: Floats,
        costs: Floats,
        links: Links,
        clock: Clock,
    ) -> None:
        self._links, self._bounds, self._own_costs = links, bounds[:, links.columns], costs
        is_upper, self._rows = (np.isfinite(sides) & (links.fines > 0)).nonzero()
        count = len(self._rows)
        slacks = sparse.csr_array(
            (1.0 - 2 * is_upper, (self._rows, np.arange(count))), shape=(matrix.shape[0], count)
        )
        bounds = np.hstack([bounds, np.tile([[0], [np.inf]], count)])
        self._lp = HighsLP(sparse.hstack([matrix, slacks], format="csr"), sides, bounds, clock)

    def best_basis(self, values: Floats) -> Any:
        """For the LP itself, from a guess of the values. None if an LP fails or time runs out."""
        for _ in range(MOST_FINES):
            near = self._searched(np.clip(values, *self._bounds))
            if near is None or (best := self._set_free(near.values)) is None:
                return None
            if len(best.broken) == 0:
                break
            values = best.values
            self._links.fines[best.broken] *= STRICTER
        return self._lp.without_slacks(self._rows)

    def _within(self, lower: Floats, upper: Floats) -> Sample | None:
        links, own = self._links, self._own_costs
        costs = np.r_[own, np.abs(own).max() * links.fines[self._rows]]
        self._lp.set_bounds(links.columns, lower, upper)
        solution, duals, _ = self._lp.minimise(costs)
        if solution is None or duals is None:
            return None
        slopes, terms = own[links.columns] - duals @ links.entries, costs * solution
        broken = self._rows[solution[len(own) :] > 1e-7]
        return Sample(solution[links.columns], float(terms.sum()), slopes, float(np.abs(terms).sum()), broken)

    def _searched(self, values: Floats) -> Sample | None:
        """Each step goes to the nearest values at which all the samples' planes allow the hoped gain."""
        if (best := self._within(values, values)) is None:
            return None
        samples, reach = [best], FIRST_STEP * float(np.linalg.norm(values)) + 1
        hoped = reach * float(np.linalg.norm(best.slopes))
        least = 1e-9 * hoped
        while hoped > max(SETTLED * best.terms, least) and len(samples) < 10 * (len(values) + EXTRA_LINKS):
            step = _shortest_step(samples, best.values, best.cost - hoped, self._bounds)
            if step is None or np.linalg.norm(step) > LONGER * reach:
                hoped /= 2
                continue
            values = np.clip(best.values + step, *self._bounds)
            if (sample := self._within(values, values)) is None:
                return None
            samples.append(sample)
            gain = (best.cost - sample.cost) / hoped
            best = sample if gain > 0 else best
            reach = max(float(np.linalg.norm(step)), reach / 2) if gain > 0.1 else reach
            hoped *= 2 if gain > 0.6 else 1
        return best

    def _set_free(self, values: Floats) -> Sample | None:
        radii = FIRST_BOX * (np.abs(values) + 1)
        for _ in range(MOST_BOXES):
            box = np.clip([values - radii, values + radii], *self._bounds)
            if (sample := self._within(*box)) is None:
                return None
            is_held = (np.array([sample.slopes, -sample.slopes]) > 1e-7) & (box != self._bounds)
            if not is_held.any():
                break
            values, radii = sample.values, np.where(is_held.any(axis=0), LONGER * radii, radii)
        return sample


def _shortest_step(samples: list[Sample], origin: Floats, level: float, bounds: Floats) -> Floats | None:
    """To where every plane is at or below the level, by least squares (Lawson and Hanson 1974)."""
    from scipy.optimize import nnls  # slow to import

    slopes, unit = np.array([each.slopes for each in samples]), np.eye(len(origin))
    heights = np.array([each.cost + each.slopes @ (origin - each.values) for each in samples])
    rows, sides = (
        np.vstack([-slopes, unit, -unit]),
        np.r_[heights - level, bounds[0] - origin, origin - bounds[1]],
    )
    scaled = (np.c_[rows, sides] / np.linalg.norm(rows, axis=1, keepdims=True).clip(1e-30))[
        np.isfinite(sides)
    ]
    goal = np.r_[0 * origin, 1]
    try:
        shares, distance = nnls(scaled.T, goal)
    except RuntimeError:  # it ran out of steps
        return None
    rest = shares @ scaled - goal
    return None if distance < 1e-6 else -rest[:-1] / rest[-1]
