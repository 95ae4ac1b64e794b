"""How large the values of each continuous variable are, judged from the model's numbers alone.

The terms of a row are taken to be of one size, which is fitted in logarithms (Curtis and Reid 1972). Every
step moves with a change of unit, so a model in Wh is scaled to the same numbers as one in GWh.
"""

from typing import NamedTuple

import numpy as np
from scipy import sparse

from mobb.core.arrays import Floats, Ints, Mask

# A bound, a capacity or a big M may be far above any value. A demand is not.
LOOSE_WEIGHT = 0.02
OBJECTIVE_WEIGHT = 0.02  # costs differ for good reasons, so they only settle what the rows leave open
OUTLIER = 6.0  # doublings; a term that is further from the others pulls no harder
MOST_SWEEPS, SETTLED = 60, 0.02  # the latter in doublings
MOST_WORK = 12_000_000  # sweeps times terms


class _Terms(NamedTuple):
    """Each says that `log + column's size` is its row's size. The last column stands for the number 1."""

    row: Ints
    column: Ints
    log: Floats
    weight: Floats
    may_be_loose: Mask


def value_sizes(
    rows: tuple[sparse.csr_array, Floats, Floats], lower: Floats, upper: Floats, integer: Mask, costs: Floats
) -> Floats:
    """Powers of two, so that scaling by them rounds nothing. An integer variable has size 1."""
    sizes, n = np.ones(len(integer)), int((~integer).sum())
    if n:
        terms = _terms(rows, lower, upper, integer, costs)
        sizes[~integer] = 2.0 ** np.rint(_fitted(terms, _along_a_tree(terms, n))[:n].clip(-300, 300))
    return sizes


def _terms(
    rows: tuple[sparse.csr_array, Floats, Floats], lower: Floats, upper: Floats, integer: Mask, costs: Floats
) -> _Terms:
    """Each bound is a row too, and so is each objective."""
    own = sparse.eye_array(len(integer), format="csr")[~integer]
    none = np.full(len(costs), np.inf)
    entries = sparse.vstack([rows[0], own, sparse.csr_array(costs)], format="coo")
    entries.eliminate_zeros()
    sides = np.array([np.r_[rows[1], lower[~integer], -none], np.r_[rows[2], upper[~integer], none]])
    one, count = own.shape[0], entries.shape[0]
    lengths = np.bincount(entries.row, ~integer[entries.col], count)

    is_forced = (sides[0] > 0) | (sides[1] < 0)
    distances = np.where((sides != 0) & (np.abs(sides) < np.inf), np.abs(sides), np.inf)
    side = distances.min(axis=0)
    with_side = (np.isfinite(side) & (lengths > 0)).nonzero()[0]
    kept = (lengths[entries.row] > 0) & np.isfinite(entries.data)
    row, column = entries.row[kept], entries.col[kept]
    return _Terms(
        np.r_[row, with_side],
        np.r_[np.where(integer, one, (~integer).cumsum() - 1)[column], np.full(len(with_side), one)],
        np.log2(np.r_[np.abs(entries.data[kept]), side[with_side]]),
        np.r_[np.where(row < count - len(costs), 1.0, OBJECTIVE_WEIGHT), (1 + lengths[with_side]) / 2],
        np.r_[integer[column], ~is_forced[with_side]],
    )


def _along_a_tree(terms: _Terms, n: int) -> Floats:
    """A start that fits one path to each column exactly, and a firm path rather than a loose one."""
    from scipy.sparse.csgraph import dijkstra  # slow to import

    count = n + 1 + int(terms.row.max(initial=-1)) + 1
    lengths = np.where(terms.may_be_loose | (terms.weight < 1), 1 / LOOSE_WEIGHT, 1.0)
    ones = (terms.column == n).nonzero()[0]  # only the number 1 can be in a row twice
    ones = ones[lengths[ones].argsort(kind="stable")]
    first = np.r_[(terms.column < n).nonzero()[0], ones[np.unique(terms.row[ones], return_index=True)[1]]]
    ends = terms.column[first], n + 1 + terms.row[first]
    graph = sparse.csr_array((lengths[first], ends), shape=(count, count))
    distances, parents = dijkstra(graph, directed=False, indices=n, return_predecessors=True)
    logs = sparse.csr_array((terms.log[first], ends), shape=(count, count))
    reached = distances.argsort(kind="stable")[1 : np.isfinite(distances).sum()]
    steps = (logs - logs.T)[parents[reached], reached].tolist() if len(reached) else []
    sizes = [0.0] * count
    for node, parent, step in zip(reached.tolist(), parents[reached].tolist(), steps, strict=True):
        sizes[node] = sizes[parent] + step
    return np.array(sizes)


def _fitted(terms: _Terms, start: Floats) -> Floats:
    """The columns' sizes in logarithms, by reweighted least squares. `start` has the rows' after them."""
    first_row = len(start) - int(terms.row.max(initial=-1)) - 1
    columns, rows = start[:first_row], start[first_row:]

    def mean_excess(owner: Ints, count: int) -> Floats:
        excess = terms.log + columns[terms.column] - rows[terms.row]
        weight = terms.weight * np.where(terms.may_be_loose & (excess > 0), LOOSE_WEIGHT, 1.0)
        weight /= np.maximum(np.abs(excess) / OUTLIER, 1.0)
        return np.bincount(owner, weight * excess, count) / np.bincount(owner, weight, count).clip(1e-30)

    for _ in range(min(MOST_SWEEPS, MOST_WORK // len(terms.row) + 1) if len(terms.row) else 0):
        rows += mean_excess(terms.row, len(rows))
        change = mean_excess(terms.column, len(columns))[:-1]
        columns[:-1] -= change
        if np.abs(change).max() < SETTLED:
            break
    return columns
