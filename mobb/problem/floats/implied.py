"""Bounds that the rows imply for variables of any kind, in floats that are rounded outwards."""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np
from scipy import sparse

from mobb.core.arrays import Floats, Mask
from mobb.core.clock import Clock
from mobb.problem.floats.checked_lp import CheckedLP

OUTWARDS = 1e-12  # of the terms that a bound was computed from
LP_MARGIN = 1e-5  # keeps an LP's last digits from deciding between two whole bounds
LEAST_ROUNDS = 4  # of propagation; it goes on while infinite bounds become finite
MOST_WORK = 300_000_000  # rounds times entries
MOST_LPS = 500
HIGHEST_CAP = 1e12


class Inequalities(NamedTuple):
    """`matrix @ x <= sides`."""

    matrix: sparse.csr_array
    sides: Floats

    @classmethod
    def of(cls, matrix: sparse.csr_array, lower: Floats, upper: Floats) -> "Inequalities":
        above, below = np.isfinite(upper), np.isfinite(lower)
        rows = sparse.vstack([matrix[above], -matrix[below]], format="csr")
        rows.eliminate_zeros()
        return cls(rows, np.r_[upper[above], -lower[below]])

    @property
    def entry_rows(self) -> np.ndarray:
        return np.repeat(np.arange(len(self.sides)), np.diff(self.matrix.indptr))

    def limits(self, others: Floats) -> Floats:
        """For each entry, the last value of its variable that the row allows with the rest at `others`.

        That is NaN where one of the rest is infinite. Rounding errs on the side that allows more.
        """
        rows, count, infinite = self.entry_rows, len(self.sides), np.isinf(others)
        terms = self.matrix.data * np.where(infinite, 0.0, others)
        error = OUTWARDS * (np.bincount(rows, np.abs(terms), count) + np.abs(self.sides))
        room = (self.sides + error - np.bincount(rows, terms, count))[rows] + terms
        return np.where(np.bincount(rows, infinite, count)[rows] > infinite, np.nan, room / self.matrix.data)


class Box(NamedTuple):
    """Bounds, which the functions here tighten in place."""

    lower: Floats
    upper: Floats
    integer: Mask

    @property
    def open_sides(self) -> int:
        return int(np.isinf(self.lower).sum() + np.isinf(self.upper).sum())


def propagate(rows: Inequalities, box: Box) -> None:
    """No solution is lost."""
    columns, positive = rows.matrix.indices, rows.matrix.data > 0
    for done in range(MOST_WORK // (len(columns) + 1000)):
        before = box.open_sides
        limits = rows.limits(np.where(positive, box.lower[columns], box.upper[columns]))
        whole = np.where(positive, np.floor(limits + 1e-9), np.ceil(limits - 1e-9))
        limits = np.where(box.integer[columns], whole, limits)
        np.fmin.at(box.upper, columns[positive], limits[positive])
        np.fmax.at(box.lower, columns[~positive], limits[~positive])
        if (done >= LEAST_ROUNDS and box.open_sides == before) or (box.lower > box.upper).any():
            return


def bound_by_lp(rows: Inequalities, box: Box, columns: Iterable[int], units: Floats) -> bool:
    """Replace these variables' infinite bounds. Returns False if the rows are proven to have no solution."""
    sides = [(j, sign) for j in columns for sign in (1, -1) if np.isinf((box.lower, box.upper)[sign > 0][j])]
    two_sided = rows.matrix, np.full(len(rows.sides), -np.inf), rows.sides
    lp = CheckedLP(two_sided, np.array([box.lower, box.upper]), units, ~box.integer, Clock())
    for j, sign in sides[:MOST_LPS]:
        costs = -sign * (np.arange(len(box.lower)) == j).astype(np.float64)
        lp.set_bounds(box.lower, box.upper)
        bound = lp.minimise(costs).bound
        if np.isinf(bound):
            return bound < 0
        limit = -bound + LP_MARGIN * (1 + abs(bound))
        (box.lower, box.upper)[sign > 0][j] = sign * (np.floor(limit) if box.integer[j] else limit)
    return True


def cap(rows: Inequalities, costs: Floats, box: Box) -> None:
    """Bound the variables that gain nothing by going further than the rows push them.

    It loses solutions, but no point, whichever of the rows are in force. `costs` are minimised.
    """
    box.upper[:] = _pushed_up(rows, costs, box)
    mirrored = Box(-box.upper, -box.lower, box.integer)
    box.lower[:] = -_pushed_up(Inequalities(-rows.matrix, rows.sides), -costs, mirrored)


def _pushed_up(rows: Inequalities, costs: Floats, box: Box) -> Floats:
    """Start such variables at their lower bounds, and raise each until it mends its rows on its own."""
    falls = np.isinf(box.upper) & np.isfinite(box.lower) & (costs >= 0).all(axis=0)
    columns, negative = rows.matrix.indices, rows.matrix.data < 0
    heads, count = negative & falls[columns], int(falls.sum())
    if count == 0 or count * len(columns) > MOST_WORK:
        return box.upper

    def pushed(levels: Floats) -> Floats:
        limits = rows.limits(np.where(negative, box.lower[columns], levels[columns]))
        limits = np.where(box.integer[columns], np.ceil(limits), limits)
        raised = levels.copy()
        np.maximum.at(raised, columns[heads], np.where(limits < HIGHEST_CAP, limits, np.inf)[heads])
        return raised

    levels = np.where(falls, box.lower, box.upper)
    for _ in range(count):
        levels, before = pushed(levels), levels
        if (levels == before).all():
            break
    else:
        if not _cycles_never_settle(rows, falls, box.integer):
            while (rising := pushed(levels) > levels).any():
                levels[rising] = np.inf
    # Each round may have erred downwards in the last digits.
    return np.where(falls & ~box.integer, levels + 1e-6 * (1 + np.abs(levels)), levels)


def _cycles_never_settle(rows: Inequalities, falls: Mask, integer: Mask) -> bool:
    """Then a variable that rose after as many rounds as there are variables would go on for ever."""
    from scipy.sparse.csgraph import connected_components

    values, columns, entry_rows = rows.matrix.data, rows.matrix.indices, rows.entry_rows
    heads, tails = (values < 0) & falls[columns], (values > 0) & falls[columns]
    if np.bincount(entry_rows[heads], minlength=1).max() > 1:
        return False
    head, size = np.full(len(rows.sides), -1), np.ones(len(rows.sides))
    head[entry_rows[heads]], size[entry_rows[heads]] = columns[heads], -values[heads]
    tails &= head[entry_rows] >= 0
    sources, targets = columns[tails], head[entry_rows[tails]]
    graph = sparse.csr_array((np.ones(len(sources)), (sources, targets)), shape=(len(falls),) * 2)
    group = connected_components(graph, connection="strong")[1]
    on_cycle = group[sources] == group[targets]
    gains = values / size[entry_rows]
    # Rounding an integer up is a push too, and one that could end.
    is_rounded = np.bincount(entry_rows, (gains % 1 != 0) | ~integer[columns], len(size)) > 0
    is_rounded = (is_rounded | (rows.sides / size % 1 != 0)) & integer[head]
    return bool(((gains >= 1) & ~is_rounded[entry_rows])[tails][on_cycle].all())
