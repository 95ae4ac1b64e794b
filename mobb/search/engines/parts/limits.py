"""Rows that only limit an objective. They would join all the parts, so the search takes them as zones."""

import numpy as np

from mobb.core.arrays import Ints
from mobb.core.model import INFINITY, Model


def without_limit_rows(model: Model) -> tuple[Model, Ints]:
    """The model without them, and the greatest value that they leave each objective."""
    is_limit, limits = np.zeros(model.m, np.bool_), np.full(model.p, INFINITY)
    least, greatest = model.activity_range(model.lower, model.upper)
    for k, cost in enumerate(model.costs):
        unit = int(np.gcd.reduce(cost))
        for i, factor in _multiples(model, cost // max(unit, 1)):
            if factor > 0 and model.row_lower[i] <= least[i]:
                steps = int(model.row_upper[i]) // factor
            elif factor < 0 and model.row_upper[i] >= greatest[i]:
                steps = int(model.row_lower[i]) // factor
            else:
                continue
            limit = max(int(model.offset[k]) + unit * steps, -INFINITY)
            is_limit[i], limits[k] = True, min(int(limits[k]), limit)
    return model.with_only_rows(~is_limit) if is_limit.any() else model, limits


def _multiples(model: Model, cost: Ints) -> list[tuple[int, int]]:
    """The rows that are a whole multiple of `cost`, each with its factor."""
    columns, found = cost.nonzero()[0], list[tuple[int, int]]()
    if len(columns) == 0:
        return found
    rows = model.column_row[model.column_start[columns[0]] : model.column_start[columns[0] + 1]]
    for i in rows[np.diff(model.row_start)[rows] == len(columns)].tolist():
        entries = slice(model.row_start[i], model.row_start[i + 1])
        own = cost[model.row_column[entries]]
        if own.all():
            factors, rests = np.divmod(model.row_value[entries], own)
            if not rests.any() and np.ptp(factors) == 0:
                found.append((i, int(factors[0])))
    return found
