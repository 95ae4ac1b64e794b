"""Units for HiGHS, whose tolerances are absolute."""

import numpy as np
from scipy import sparse

from mobb.completeness.stated import Stated
from mobb.core.arrays import Floats

FAR = 1000
DOUBTFUL = 0.1  # the weight of a cost, a bound or an integer's coefficient, any of which may be a stand-in


def balanced(model: Stated) -> Stated:
    """The same model and objectives, with continuous columns and their rows scaled by powers of two."""
    model = _centred(model)
    units = _column_units(model)
    matrix = sparse.csr_array(model.matrix.multiply(units))
    largest = (
        abs(matrix.multiply(~model.integer)).max(axis=1).toarray().ravel() if matrix.shape[0] else np.ones(0)
    )
    whole = abs(matrix).max(axis=1).toarray().ravel() if matrix.shape[0] else np.ones(0)
    # Whole numbers of a usual size stay whole, which HiGHS makes use of.
    largest = np.where(largest > 0, largest, np.where((whole > 1e6) | ((whole > 0) & (whole < 1)), whole, 1))
    factors = np.exp2(-np.rint(np.log2(largest)))
    return model._replace(
        costs=model.costs * units,
        matrix=sparse.csr_array(matrix.multiply(factors[:, None])),
        row_lower=model.row_lower * factors,
        row_upper=model.row_upper * factors,
        lower=model.lower / units,
        upper=model.upper / units,
    )


def _centred(model: Stated) -> Stated:
    """An integer that is far from zero counts from its nearer bound."""
    origin = np.rint(np.clip(0, model.lower, model.upper)) * model.integer
    origin *= np.abs(origin) > FAR
    used = model.matrix @ origin
    return model._replace(
        offsets=model.offsets + model.costs @ origin,
        row_lower=model.row_lower - used,
        row_upper=model.row_upper - used,
        lower=model.lower - origin,
        upper=model.upper - origin,
    )


def _column_units(model: Stated) -> Floats:
    """By least squares on the logarithms, such that terms, sides and bounds are all near 1."""
    from scipy.sparse.linalg import lsqr

    (m, n), p = model.matrix.shape, len(model.costs)
    if model.integer.all():
        return np.ones(n)
    sides = np.c_[model.row_lower, model.row_upper]
    entries = sparse.block_array(
        [
            [model.matrix, sparse.csr_array(np.where(np.isfinite(sides), sides, 0))],
            [sparse.csr_array(model.costs), None],
            [
                sparse.eye_array(n),
                sparse.csr_array(np.nan_to_num(np.c_[model.lower, model.upper], False, 0, 0, 0)),
            ],
        ],
        format="coo",
    )
    entries.eliminate_zeros()
    is_free, place = np.r_[~model.integer, False, False][entries.col], np.arange(entries.nnz)
    weights = np.where((entries.row < m) & (is_free | (entries.col >= n)), 1.0, DOUBTFUL)
    equations = sparse.csr_array(
        (
            np.r_[weights[is_free], weights],
            (np.r_[place[is_free], place], np.r_[entries.col[is_free], n + entries.row]),
        ),
        shape=(entries.nnz, 2 * n + m + p),
    )
    logs = lsqr(equations, -weights * np.log2(np.abs(entries.data)), atol=1e-9, btol=1e-9, iter_lim=2000)[0]
    return np.exp2(np.rint(logs[:n]))
