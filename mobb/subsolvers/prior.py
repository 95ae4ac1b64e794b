"""The odds of each subsolver before it is measured. They rest on the rows and the root, never on a name."""

import numpy as np

from mobb.backends.learning.rows import model_rows, split_off_clauses
from mobb.backends.oracle import GUROBI, HIGHS, LEARNING, SCIP
from mobb.core.clock import Clock
from mobb.core.model import Model
from mobb.heuristics.workspace import is_fractional
from mobb.problem.native.rules import Routes
from mobb.search.context import Context
from mobb.subsolvers.reduced_question import reduced

TREE, SUB_MIPS = "tree", "sub-MIPs"
# An LP seldom says much about a model of short clauses: their share of the terms, and their median length
CLAUSE_SHARE, SHORT = 0.85, 5
ROWS, CLAUSES, LOGIC, TOURS = range(4)  # the last two have mostly CP-SAT's own constraints
ODDS = {  # on each of those kinds of model
    TREE: (1.0, 0.5, 0.2, 0.03),
    SUB_MIPS: (0.2, 0.03, 0.03, 0.03),
    LEARNING: (0.25, 1.0, 1.0, 0.03),
    "lp": (1.0, 0.3, 0.02, 0.01),
    "clauses": (0.25, 0.05, 0.05, 1.0),
    HIGHS: (0.05, 0.01, 0.003, 0.003),
    SCIP: (0.1, 0.01, 0.003, 0.003),
    GUROBI: (1.0, 1.0, 1.0, 1.0),
}
REACH = 16  # times its work so far: the most that a favourite which builds on that work is hoped to need
RICHER = 3  # times as many terms as the first objective: such a one is minimised in its place


class Prior:
    def __init__(self, context: Context, solvers: tuple[str, ...]) -> None:
        self._context, self._solvers = context, solvers
        self.native_kind = _native_kind(context)
        self._has_short_clauses = has_short_clauses(context.model)  # presolve would merge them into cliques
        self._suits_highs = HIGHS in solvers and not self._has_short_clauses and _shrinks(context.root.model)
        self._payoff, self._odds = context.payoff, self._reckon(self._has_short_clauses)

    def odds(self, name: str) -> float:
        """Clauses stop counting against the LP once the root shows whole solutions for every objective."""
        if (payoff := self._context.payoff) is not self._payoff and len(payoff) == self._context.model.p:
            is_fractional_somewhere = bool(is_fractional(payoff).any())
            self._payoff, self._odds = (
                payoff,
                self._reckon(self._has_short_clauses and is_fractional_somewhere),
            )
        return self._odds[name]

    def margin(self, name: str) -> float:
        """How many times as likely to be the best as any other prover."""
        return self.odds(name) / max(self.odds(each) for each in (TREE, *self._solvers) if each != name)

    def _reckon(self, favours_clauses: bool) -> dict[str, float]:
        """The best of the solvers has odds of 1, so that one which is named alone gets its turn."""
        kind = self.native_kind or (CLAUSES if favours_clauses else ROWS)
        odds = {name: own[kind] for name, own in ODDS.items()}
        odds[HIGHS] = 1.0 if self._suits_highs and kind == ROWS else odds[HIGHS]
        best = max((odds[solver] for solver in self._solvers), default=1.0)
        return odds | {solver: odds[solver] / best for solver in self._solvers}


def _native_kind(context: Context) -> int | None:
    """None if plain rows are most of the model. CP-SAT has cuts for tours that no linear form has."""
    native = context.native
    if native is None:
        return None
    if native.has(Routes):
        return TOURS
    plain = sum(
        len(columns) for rule, columns in zip(native.rules, native.columns, strict=True) if rule.is_row
    )
    return None if native.is_exact and 2 * plain > len(context.model.row_value) else LOGIC


def has_short_clauses(model: Model) -> bool:
    rows, clauses = split_off_clauses(model_rows(model), np.column_stack([model.lower, -model.upper]).ravel())
    is_mostly_clauses = len(clauses.literals) > CLAUSE_SHARE * (len(clauses.literals) + len(rows.a))
    return bool(is_mostly_clauses and np.median(clauses.lengths) <= SHORT)


def _shrinks(model: Model) -> bool:
    """Whether loose limits on the objectives remove many rows. Only HiGHS gets such reduced questions."""
    (floor, ceiling), k = model.objective_box(), minimised_objective(model)
    loose = ceiling - (ceiling - floor) // 4 * (np.arange(model.p) != k)
    return reduced(model, loose, k, Clock()) is not None


def minimised_objective(model: Model) -> int:
    """A limit on an objective of few terms fixes variables and leaves few boxes, so those are limited."""
    terms = np.count_nonzero(model.costs, axis=1)
    return int(terms.argmax()) if terms.max() >= RICHER * terms[0] else 0
