"""Judge cheaply, from signs and patterns, whether a proof that the front is finite is worth trying.

The proof works in fractions, and on a large system of balances it would take long only to fail.
"""

import numpy as np
from scipy import sparse

from mobb.core.arrays import Floats, Ints, Mask
from mobb.problem.continuous.elimination import NotFiniteError, eliminate_continuous
from mobb.problem.draft import Statement, read_draft

FEW_ENTRIES = 2000  # of continuous variables; on so few, the proof is always tried
PEELINGS = 4  # totals of totals, to this depth


def may_be_finite(given: Statement, sizes: Floats) -> bool:
    columns = (~given.integer & (given.lower < given.upper)).nonzero()[0]
    matrix = given.matrix[:, columns]
    if matrix.nnz <= FEW_ENTRIES:
        return True
    from scipy.sparse.csgraph import connected_components  # slow to import

    count, parts = connected_components(
        sparse.block_array([[None, matrix.T], [matrix, None]]), directed=False
    )
    of_columns, of_rows = parts[: len(columns)], parts[len(columns) :]
    entries = np.bincount(of_columns[matrix.indices], minlength=count)
    is_doubted = _doubted_parts(given, columns, matrix.tocoo(), of_columns, of_rows, count)
    if not is_doubted.any() or entries[is_doubted].max() > FEW_ENTRIES:
        return not is_doubted.any()
    return _settles(given, sizes, of_rows == (entries * is_doubted).argmax())


def _doubted_parts(
    given: Statement, columns: Ints, matrix: sparse.coo_array, of_columns: Ints, of_rows: Ints, count: int
) -> Mask:
    """Sets of tied variables that their equations do not settle, and that suit neither kind of grid."""
    costs, (m, n) = (given.objectives * given.signs[:, None])[:, columns], matrix.shape
    is_equation = given.row_lower == given.row_upper
    row, column, value = _without_totals(matrix, costs, is_equation)
    lengths, is_left = np.bincount(row, minlength=m), np.bincount(column, minlength=n) > 0
    costs *= is_left

    def some(marked: Mask, parts: Ints) -> Mask:
        return np.bincount(parts[marked], minlength=count) > 0

    falls, rises = costs.max(axis=0) > 0, costs.min(axis=0) < 0
    pull = value * (1.0 * rises - falls)[column]
    is_contested = is_equation & (lengths > 2)
    for sign, side in ((1, given.row_upper), (-1, given.row_lower)):
        is_contested |= np.isfinite(side) & (np.bincount(row, sign * pull > 0, m) > 1)
    resists_rounding = some(is_contested, of_rows) | some(falls & rises, of_columns)

    ties = np.bincount(column, lengths[row] > 1, n)
    is_no_network = some(ties > 2, of_columns) & some(lengths > 2, of_rows)
    totals = np.array([np.bincount(of_columns, np.abs(own), count) for own in costs])[:, of_columns]
    shares = costs / totals.clip(1e-300)
    usual = shares[totals.argmax(axis=0), np.arange(n)]
    is_priced_apart = some(
        ((np.abs(shares - usual) > 1e-6 * np.abs(usual)) & (totals > 0)).any(axis=0), of_columns
    )

    freedom = np.bincount(of_columns, is_left, count) - np.bincount(
        of_rows, is_equation & (lengths > 0), count
    )
    return resists_rounding & (is_no_network | is_priced_apart) & (freedom > 0)


def _without_totals(matrix: sparse.coo_array, costs: Floats, is_equation: Mask) -> tuple[Ints, Ints, Floats]:
    """The entries that are left once totals and slacks are gone. A total's costs pass to its terms."""
    row, column, value, (m, n) = matrix.row, matrix.col, matrix.data, matrix.shape
    for _ in range(PEELINGS):
        lengths, positives = np.bincount(row, minlength=m), np.bincount(row, value > 0, m)
        is_tied_once = np.bincount(column, lengths[row] > 1, n)[column] == 1
        is_alone_in_sign = np.where(value > 0, positives[row], (lengths - positives)[row]) == 1
        is_priced = np.abs(costs).max(axis=0)[column] > 0
        totals = (
            is_tied_once & is_alone_in_sign & (lengths[row] > 1) & (is_equation[row] | is_priced)
        ).nonzero()[0]
        totals = totals[np.unique(row[totals], return_index=True)[1]]
        prices, is_gone = np.zeros((len(costs), m)), np.zeros(m, np.bool_)
        prices[:, row[totals]], is_gone[row[totals]] = costs[:, column[totals]] / value[totals], True
        costs -= [np.bincount(column, own[row] * value, n) for own in prices]
        kept = ~is_gone[row] & ~np.isin(column, column[totals])
        row, column, value = row[kept], column[kept], value[kept]
    return row, column, value


def _settles(given: Statement, sizes: Floats, rows: Mask) -> bool:
    """Whether the proof succeeds on these rows alone."""
    matrix = given.matrix[rows]
    used = np.unique(matrix.indices)
    part = given._replace(
        objectives=given.objectives[:, used],
        matrix=matrix[:, used],
        row_lower=given.row_lower[rows],
        row_upper=given.row_upper[rows],
        lower=given.lower[used],
        upper=given.upper[used],
        integer=given.integer[used],
    )
    try:
        eliminate_continuous(read_draft(part, sizes[used]))
    except NotFiniteError:
        return False
    return True
