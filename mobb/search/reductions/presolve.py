"""Reduce and strengthen the model at the root. Every point of the front keeps a solution."""

import numpy as np
from scipy import sparse

from mobb.bounds.propagation import fix_dominated_columns, propagate
from mobb.bounds.subproblem import Subproblem
from mobb.core.clock import Clock
from mobb.core.model import INFINITY, Model
from mobb.core.stats import Ledger
from mobb.search.reductions.conflicts import with_pairs_merged

MOST_OVERLAPS = 10_000_000  # pairs of clauses with a literal in common, counted for each literal


def make_root(
    model: Model, ledger: Ledger, clock: Clock, presolve: bool, has_all_rows: bool = True
) -> Subproblem:
    """It takes no LP. Without all the rows, no variable may be fixed for being as good as any other value."""
    with ledger("presolve"):
        root = presolved(model, clock, has_all_rows) if presolve else None
        root = root or Subproblem(model, clock)  # if presolve saw an infeasibility, so will the tree
        ledger.row.variables_fixed += model.n - root.model.n
    return root


def presolved(model: Model, clock: Clock, dual: bool = True) -> Subproblem | None:
    """The root subproblem, or None if the model is plainly infeasible."""
    root = propagated(model, clock, dual, dominance=dual)
    return root and root.with_model(with_pairs_merged(without_weaker_clauses(tightened(root.model))))


def propagated(model: Model, clock: Clock, dual: bool = True, dominance: bool = False) -> Subproblem | None:
    """Without the variables that its rows fix, and the rows that then cannot fail."""
    lower, upper = model.lower.copy(), model.upper.copy()
    if propagate(model, lower, upper, dual) < 0:
        return None
    if dominance and fix_dominated_columns(model, lower, upper) and propagate(model, lower, upper, dual) < 0:
        return None
    return Subproblem(model, clock).restricted(lower, upper)[0]


def without_weaker_clauses(model: Model) -> Model:
    """A row that any one variable can mend is a clause. It goes if another clause has part of its terms."""
    rows, length = model.entry_rows, np.diff(model.row_start)
    least, greatest = model.activity_range(model.lower, model.upper)
    has_lower, has_upper = model.row_lower > -INFINITY, model.row_upper < INFINITY
    excess = np.where(has_upper, greatest - model.row_upper, model.row_lower - least)
    is_clause = (has_lower != has_upper) & (excess > 0)
    is_clause[rows[np.abs(model.row_value) < excess[rows]]] = False
    own = is_clause[rows]
    literals = (2 * model.row_column + ((model.row_value > 0) == has_upper[rows]))[own]
    if not own.any() or (np.bincount(literals) ** 2).sum() > MOST_OVERLAPS:
        return model
    clauses = sparse.csr_array((np.ones(len(literals), np.int64), (rows[own], literals)))
    shared = (clauses @ clauses.T).tocoo()
    short, long = shared.row, shared.col
    kept = np.ones(model.m, np.bool_)
    kept[long[(shared.data == length[short]) & ((length[short] < length[long]) | (short < long))]] = False
    return model if kept.all() else model.with_only_rows(kept)


def tightened(model: Model) -> Model:
    """The same integer solutions, with smaller coefficients and rounded sides. No row may be redundant."""
    rows, values = model.entry_rows, model.row_value
    lower, upper = model.row_lower.copy(), model.row_upper.copy()
    least, greatest = model.activity_range(model.lower, model.upper)
    has_lower, has_upper = lower > -INFINITY, upper < INFINITY

    # In a one-sided row, no coefficient need be larger than the most by which the row can fail.
    excess = np.where(has_lower & has_upper, INFINITY, np.where(has_upper, greatest - upper, lower - least))[
        rows
    ]
    smaller = values.clip(-excess.clip(1), excess.clip(1))
    at_upper = (values > 0) == has_upper[rows]
    worst = np.where(at_upper, model.upper[model.row_column], model.lower[model.row_column])
    shift = np.zeros(model.m, np.int64)
    np.add.at(shift, rows, (smaller - values) * worst)

    divisor = np.zeros(model.m, np.int64)
    np.gcd.at(divisor, rows, smaller)
    divisor = divisor.clip(1)
    lower = np.where(has_lower, -(-(lower + shift) // divisor), -INFINITY)
    upper = np.where(has_upper, (upper + shift) // divisor, INFINITY)
    impossible = lower > upper  # such a row becomes 0 = 1
    lower[impossible] = upper[impossible] = 1
    smaller = np.where(impossible[rows], 0, smaller // divisor[rows])
    matrix = sparse.csr_array((smaller, model.row_column, model.row_start), shape=(model.m, model.n))
    return model.with_rows(matrix, lower, upper)
