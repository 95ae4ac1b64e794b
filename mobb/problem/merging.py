"""Merge columns that are identical, or opposite, into one integer variable each."""

import numpy as np

from mobb.core.arrays import Array, Ints, Mask
from mobb.core.model import Model, unconstrained_model

WIDEST = 2**40  # variables of a larger magnitude stay apart, so that sums of them stay exact
BLOCK = 256  # solutions at a time


class Merging:
    """`model` has the first column of each group. Its variable is the signed sum of the group's."""

    def __init__(self, whole: Model, leaders: Ints, signs: Ints) -> None:
        """`leaders[j]` is the first column of j's group, and `signs[j]` is -1 if j is its opposite."""
        kept = leaders == np.arange(whole.n)
        self.whole, self._signs, self._groups = whole, signs, (kept.cumsum() - 1)[leaders]
        self._least = np.minimum(signs * whole.lower, signs * whole.upper)
        self._widths = whole.upper - whole.lower
        order = self._groups.argsort(kind="stable")
        before = self._widths[order].cumsum() - self._widths[order]
        self._before = np.empty(whole.n, np.int64)  # the units that a group's earlier members take first
        self._before[order] = before - before[self._groups[order].searchsorted(self._groups[order])]
        self._lower = self._summed(self._least)
        bounded = unconstrained_model(
            whole.costs[:, kept], self._lower, self._lower + self._summed(self._widths)
        )
        merged = bounded.with_rows(whole.matrix[:, kept], whole.row_lower, whole.row_upper)
        self.model = _without_useless_values(merged, np.bincount(self._groups) > 1)

    def merged(self, solutions: Ints) -> Ints:
        """Solutions that are as good, within the merged model's bounds."""
        sums = np.ascontiguousarray(self._summed((solutions * self._signs).T).T)
        return sums.clip(self.model.lower, self.model.upper)

    def expanded(self, solutions: Array) -> Array:
        """In an integer type as small as that of `solutions`, where the whole model's bounds fit it."""
        largest = int(np.maximum(-self.whole.lower, self.whole.upper).max())
        dtype = np.result_type(solutions.dtype, np.min_scalar_type(-1 - largest))
        whole = solutions.take(self._groups, axis=1).astype(dtype, copy=False)
        members = (np.bincount(self._groups)[self._groups] > 1).nonzero()[0]
        for begin in range(0, len(whole), BLOCK):
            units = (
                whole[begin : begin + BLOCK, members] - (self._lower[self._groups] + self._before)[members]
            )
            values = self._least[members] + units.clip(0, self._widths[members])
            whole[begin : begin + BLOCK, members] = self._signs[members] * values
        return whole

    def _summed(self, values: Ints) -> Ints:
        sums = np.zeros((self._groups.max() + 1, *values.shape[1:]), np.int64)
        np.add.at(sums, self._groups, values)
        return sums


def find_merging(model: Model) -> Merging | None:
    """None if no two columns can be merged."""
    rng = np.random.default_rng(0)
    row_salt, cost_salt = (rng.integers(-(2**63), 2**63, size) for size in (model.m, model.p))
    hashes = cost_salt @ model.costs
    np.add.at(hashes, model.row_column, row_salt[model.entry_rows] * model.row_value)
    free = (
        (model.lower < model.upper) & (np.maximum(-model.lower, model.upper) < WIDEST) & (hashes != 0)
    ).nonzero()[0]
    _, first, group = np.unique(np.abs(hashes[free]), return_index=True, return_inverse=True)
    if len(first) == len(free) or np.maximum(-model.lower, model.upper)[free].sum(dtype=np.float64) >= 2**51:
        return None
    leaders, signs = np.arange(model.n), np.ones(model.n, np.int64)
    leaders[free] = free[first][group]
    signs[hashes != hashes[leaders]] = -1
    matrix = model.matrix.tocsc()
    differs = (model.costs != model.costs[:, leaders] * signs).any(axis=0)
    differs[(matrix - matrix[:, leaders].multiply(signs)).nonzero()[1]] = True  # two hashes met by chance
    leaders[differs], signs[differs] = differs.nonzero()[0], 1
    return Merging(model, leaders, signs)


def _without_useless_values(model: Model, is_merged: Mask) -> Model:
    """A variable that only costs need go no higher than satisfies its rows on its own.

    So copies of a covering column become one binary again, and clauses stay clauses.
    """
    rows, columns, values = model.entry_rows, model.row_column, model.row_value
    least, greatest = model.activity_range(model.lower, model.upper)
    shortfall = np.where(values > 0, (model.row_lower - least)[rows], (greatest - model.row_upper)[rows])
    steps = np.zeros(model.n, np.int64)
    np.maximum.at(steps, columns, -(-shortfall // np.abs(values)))
    only_costs = is_merged & (model.costs >= 0).all(axis=0)
    return model._replace(
        upper=np.where(only_costs, np.minimum(model.upper, model.lower + steps), model.upper)
    )
