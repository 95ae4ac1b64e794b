"""The odds of each subsolver before any has had a turn. They rest on the model's rows, and never its name."""

import numpy as np

from mobb.backends.learning.rows import model_rows, split_off_clauses
from mobb.backends.oracle import GUROBI, HIGHS, LEARNING, SCIP
from mobb.core.clock import Clock
from mobb.core.model import Model
from mobb.subsolvers.reduced_question import reduced

TREE, SUB_MIPS = "tree", "sub-MIPs"
# An LP seldom says much about a model of short clauses: their share of the terms, and their median length
CLAUSE_SHARE, SHORT = 0.85, 5
ODDS = {  # on any other model, and on one of clauses
    TREE: (1.0, 0.5),
    SUB_MIPS: (0.2, 0.03),
    LEARNING: (0.25, 1.0),
    "lp": (1.0, 0.3),
    "clauses": (0.25, 0.05),
    HIGHS: (0.05, 0.01),
    SCIP: (0.1, 0.01),
    GUROBI: (1.0, 1.0),
}
REACH = 16  # times its work so far: the most that a favourite which builds on that work is hoped to need
RICHER = 3  # times as many terms as the first objective: such a one is minimised in its place


def prior_odds(model: Model, solvers: tuple[str, ...]) -> dict[str, float]:
    """The best of the `solvers` has odds of 1, so that one which is named alone gets its turn."""
    rows, clauses = split_off_clauses(model_rows(model), np.column_stack([model.lower, -model.upper]).ravel())
    is_mostly_clauses = len(clauses.literals) > CLAUSE_SHARE * (len(clauses.literals) + len(rows.a))
    column = int(is_mostly_clauses and np.median(clauses.lengths) <= SHORT)
    odds = {solver: ODDS[solver][column] for solver in solvers}
    floor, ceiling = model.objective_box()
    k, loose = minimised_objective(model), ceiling - (ceiling - floor) // 4
    loose[k] = ceiling[k]
    if HIGHS in odds and not column and reduced(model, loose, k, Clock()):  # only HiGHS gets such questions
        odds[HIGHS] = 1.0
    best = max(odds.values(), default=1.0)
    return {name: odds[name] / best if name in odds else pair[column] for name, pair in ODDS.items()}


def minimised_objective(model: Model) -> int:
    """A limit on an objective of few terms fixes variables and leaves few boxes, so those are limited."""
    terms = np.count_nonzero(model.costs, axis=1)
    return int(terms.argmax()) if terms.max() >= RICHER * terms[0] else 0
