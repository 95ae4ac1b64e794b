"""Bensolve's .vlp, which holds the LP relaxation. Written only, to check LB sets against Bensolve."""

import math
from collections.abc import Iterator

import numpy as np

from mobb.core.files.input_files import spelled
from mobb.formats.writing import log
from mobb.problem.problem import Problem


def write(problem: Problem) -> Iterator[str]:
    """Maximised objectives are negated, and offsets ride on one more column that is fixed to 1."""
    signs = problem._translation.signs
    if (signs < 0).any():
        log.info(".vlp minimises, so the maximised objectives are negated")
    costs, bounds = problem.objectives, list(zip(problem.lower, problem.upper, strict=True))
    if problem.offsets.any():
        costs, bounds = np.column_stack([costs, problem.offsets]), [*bounds, (1.0, 1.0)]
    costs, entries = costs * signs[:, None], problem.matrix.tocoo()
    yield f"p vlp min {entries.shape[0]} {len(bounds)} {entries.nnz} {len(costs)} {np.count_nonzero(costs)}"
    yield from (
        f"a {i + 1} {j + 1} {spelled(a)}"
        for i, j, a in zip(entries.row, entries.col, entries.data, strict=True)
    )
    yield from (f"o {k + 1} {j + 1} {spelled(costs[k, j])}" for k, j in np.argwhere(costs))
    yield from (
        f"i {i} {_limits(*pair)}"
        for i, pair in enumerate(zip(problem.row_lower, problem.row_upper, strict=True), 1)
    )
    yield from (f"j {j} {_limits(*pair)}" for j, pair in enumerate(bounds, 1))
    yield "e"


def _limits(lower: float, upper: float) -> str:
    if lower == upper:
        return f"s {spelled(lower)}"
    kind = "fuld"[2 * math.isfinite(lower) + math.isfinite(upper)]
    return " ".join([kind, *(spelled(side) for side in (lower, upper) if math.isfinite(side))])
