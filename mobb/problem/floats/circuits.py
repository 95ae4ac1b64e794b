"""Bound the variables that only their costs hold back, such as stock that may move both ways.

Let such variables z count from their lower bounds, and hold the others fixed. Any z is a sum of circuits of
the rows that agree with it in sign (Graver 1975). Keep only as many as mend the rows that z = 0 breaks, at
most one for each unit by which they are broken. What is left meets every row and is no larger than z, so it
costs no more. In a network a circuit has entries of 1. Elsewhere Hadamard's inequality bounds them.
"""

from typing import NamedTuple

import numpy as np
from scipy import sparse

from mobb.core.arrays import Floats, Mask
from mobb.problem.floats.implied import Box, Inequalities

HIGHEST_CAP = 1e9  # for an integer; a wider range would blur the LPs' planes
MOST_ROUNDS = 50


def cap_by_circuits(rows: Inequalities, costs: Floats, box: Box) -> None:
    """It loses solutions, but no point, whichever of the rows are in force. `costs` are minimised."""
    for _ in range(MOST_ROUNDS):
        # Those that are only bounded above are mirrored.
        signs = np.where(np.isfinite(box.lower), 1.0, -1.0)
        lower, upper = np.sort([signs * box.lower, signs * box.upper], axis=0)
        mirrored = Inequalities(sparse.csr_array(rows.matrix * signs), rows.sides)
        falls = np.isfinite(lower) & np.isinf(upper) & (costs * signs >= 0).all(axis=0)
        tries = (
            (kind, only_networks) for only_networks in (True, False) for kind in (box.integer, ~box.integer)
        )
        for kind, only_networks in tries:
            caps = _caps(mirrored, Box(lower, upper, box.integer), falls & kind, only_networks)
            if (found := np.isfinite(caps)).any():
                box.upper[found & (signs > 0)], box.lower[found & (signs < 0)] = (
                    caps[found & (signs > 0)],
                    -caps[found & (signs < 0)],
                )
                break
        else:
            return


class _Resisting(NamedTuple):
    """The rows that a fall can break, over the falling variables."""

    matrix: sparse.csr_array
    shortfalls: Floats  # the most by which each is broken when those are at their lower bounds


def _resisting(rows: Inequalities, box: Box, falls: Mask) -> _Resisting:
    values, columns, entry_rows, m = rows.matrix.data, rows.matrix.indices, rows.entry_rows, len(rows.sides)
    terms = values * np.where(falls[columns] | (values < 0), box.lower[columns], box.upper[columns])
    rounding = 1e-12 * (np.bincount(entry_rows, np.abs(terms), m) + np.abs(rows.sides))
    shortfalls = (np.bincount(entry_rows, terms, m) - rows.sides + rounding).clip(0)
    resists = np.bincount(entry_rows, falls[columns] & (values < 0), m) > 0
    matrix = sparse.csr_array(rows.matrix[resists] * falls)
    matrix.eliminate_zeros()
    return _Resisting(matrix, shortfalls[resists])


def _caps(rows: Inequalities, box: Box, falls: Mask, only_networks: bool) -> Floats:
    """Variables that spoil the argument are held fixed with the others, until it holds for the rest."""
    from scipy.sparse.csgraph import connected_components

    falls = falls.copy()
    while falls.any():
        matrix, shortfalls = _resisting(rows, box, falls)
        pattern = abs(matrix)
        labels = connected_components(sparse.block_array([[None, pattern], [pattern.T, None]]))[1]
        caps, spoilers = np.full(len(falls), np.inf), np.zeros(len(falls), np.bool_)
        spoilers[matrix[np.isinf(shortfalls)].minimum(0).nonzero()[1]] = True
        for label in () if spoilers.any() else np.unique(labels[len(shortfalls) :][falls]):
            own_rows, own = labels[: len(shortfalls)] == label, labels[len(shortfalls) :] == label
            part, is_whole = matrix[own_rows][:, own], bool(box.integer[own].all())
            units = _row_units(part)
            part = sparse.csr_array(part / units[:, None])
            needed = shortfalls[own_rows] / units
            reach = (np.ceil(needed) if is_whole else needed).sum() * (1 + 1e-9)
            offenders = _offenders(part)
            if offenders.any() and reach:
                reach *= np.inf if only_networks else _largest_circuit_entry(part)
            if reach <= HIGHEST_CAP or (reach < np.inf and not is_whole):
                caps[own] = box.lower[own] + (
                    np.floor(reach) if is_whole else reach + 1e-12 * np.abs(box.lower[own])
                )
            else:
                spoilers[own] = offenders if offenders.any() else True
        if not spoilers.any() or np.isfinite(caps).any():
            return caps
        falls &= ~spoilers
    return np.full(len(falls), np.inf)


def _row_units(part: sparse.csr_array) -> Floats:
    """For each row, a number of which its entries are whole multiples, if one is plain to see."""
    units = np.ones(part.shape[0])
    for i in range(len(units)):
        sizes = np.abs(part.data[part.indptr[i] : part.indptr[i + 1]])
        is_whole = (sizes == np.rint(sizes)).all() and sizes.max() < 2**53
        units[i] = np.gcd.reduce(sizes.astype(np.int64)) if is_whole else sizes.min()
    return units


def _offenders(part: sparse.csr_array) -> Mask:
    """None if the matrix is totally unimodular by one of two plain tests. Otherwise the likeliest columns."""
    odd = np.zeros(part.shape[1], np.bool_)
    odd[part.indices[np.abs(part.data) != 1]] = True
    if odd.any():
        return odd
    columns, shape = np.arange(len(odd)), None
    while part.shape != shape:
        shape, part = part.shape, part[_essential(part)]
        kept = _essential(sparse.csr_array(part.T))
        part, columns = part[:, kept], columns[kept]
    if not (_is_balanced(part) or _is_balanced(sparse.csr_array(part.T))):
        counts = np.bincount(part.indices, minlength=len(columns))
        odd[columns[counts == counts.max()]] = True
    return odd


def _essential(part: sparse.csr_array) -> list[int]:
    """A row with one entry, and a copy of another row up to its sign, add no new determinant."""
    part.sort_indices()
    firsts = dict[tuple[bytes, bytes], int]()
    for i in (np.diff(part.indptr) > 1).nonzero()[0].tolist():
        entries = slice(part.indptr[i], part.indptr[i + 1])
        firsts.setdefault(
            (part.indices[entries].tobytes(), (part.data[entries] * part.data[entries][0]).tobytes()), i
        )
    return list(firsts.values())


def _is_balanced(part: sparse.csr_array) -> bool:
    """Whether each row has two entries, which are opposite once some columns change their signs."""
    from scipy.sparse.csgraph import connected_components

    n = part.shape[1]
    if part.nnz == 0 or (np.diff(part.indptr) != 2).any():
        return bool(part.nnz == 0)
    (first, second), flips = part.indices.reshape(-1, 2).T, n * (part.data[::2] == part.data[1::2])
    ends = np.r_[first, first + n], np.r_[second + flips, second + n - flips]  # n + j is column j, negated
    labels = connected_components(sparse.coo_array((np.ones(2 * len(first)), ends), shape=(2 * n, 2 * n)))[1]
    return bool((labels[:n] != labels[n:]).all())


def _largest_circuit_entry(part: sparse.csr_array) -> float:
    """It is at most the number of columns times the largest determinant."""
    if (part.data != np.rint(part.data)).any():
        return np.inf
    squares, rank = part * part, min(part.shape)
    logs = (np.sort(np.log(squares.sum(axis=axis).clip(1)))[-rank:].sum() / 2 for axis in (0, 1))
    return float(part.shape[1] * np.exp(min(*logs, 100)))
