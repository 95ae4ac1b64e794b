"""Cover and clique cuts at the root. They follow from the rows alone, so they serve every objective."""

from collections.abc import Iterator
from functools import cached_property
from itertools import islice
from typing import NamedTuple

import numpy as np
from scipy import sparse

from mobb.bounds.subproblem import Subproblem
from mobb.core import prices
from mobb.core.arrays import Floats, Ints
from mobb.core.clock import Budget
from mobb.core.model import INFINITY, Model
from mobb.heuristics.workspace import INTEGRALITY, is_fractional

ROUNDS = 6  # of separation, at most
EMPHASIS = 8  # the extra weight of one objective in each of the sums that cuts are sought for
LEAST_GAIN = 0.005  # of the ranges; cuts that raise the bound less only slow the search down
LEAST_VIOLATION = 0.05  # of a cut, by the LP solution
MOST_ROWS = 20_000  # that are searched for covers and conflicts, on each side
MOST_CONFLICTS = 300_000  # pairs of literals
MOST_CLIQUES = 500  # for one LP solution

# A literal is 2j for "x_j is at its upper bound" and 2j + 1 for "at its lower bound".
Cut = tuple[tuple[tuple[int, int], ...], int]  # (literal, coefficient) pairs, and their limit


class _Knapsack(NamedTuple):
    """`weights @ literals <= capacity`, heaviest first."""

    literals: Ints
    weights: Ints
    capacity: int


def with_cuts(root: Subproblem, budget: Budget) -> Subproblem:
    """The root with rounds of cuts, for as long as each raises a few weighted sums enough."""
    separator, best = _Separator(root.model), root
    solutions, bound = _weighted_sums(root, budget)
    cuts: dict[Cut, None] = {}
    for _ in range(ROUNDS):
        known = len(cuts)
        for solution in solutions:
            if is_fractional(solution) and not budget.spent():
                cuts.update(dict.fromkeys(separator.cuts(solution)))
                root.clock.charge(prices.SEPARATION, root.model.m)
        if len(cuts) == known:
            break
        stronger = root.with_model(_with_rows(root.model, list(cuts)))
        solutions, raised = _weighted_sums(stronger, budget)
        if not raised > bound + LEAST_GAIN:
            break
        best, bound = stronger, raised
    return best


def _weighted_sums(sub: Subproblem, budget: Budget) -> tuple[list[Floats], float]:
    model, solutions, values = sub.model, [], []
    for emphasis in (np.ones(model.p), *(np.eye(model.p) * EMPHASIS + 1)) if model.n else ():
        weights = emphasis / emphasis.sum() / sub.scale
        support = None if budget.spent() else sub.weighted_lp.minimise(weights)
        if support is None or support.solution is None:
            return [], np.nan
        solutions.append(support.solution.clip(model.lower, model.upper))
        values.append(weights @ model.costs @ solutions[-1])
    return solutions, float(np.mean(values)) if values else np.nan


def _with_rows(model: Model, cuts: list[Cut]) -> Model:
    rows = np.repeat(np.arange(len(cuts)), [len(terms) for terms, _ in cuts])
    literals, coefficients = np.array([term for terms, _ in cuts for term in terms]).T
    columns, negated = literals >> 1, (literals & 1).astype(np.bool_)
    limits = np.array([limit for _, limit in cuts])
    np.add.at(limits, rows, coefficients * np.where(negated, -model.upper[columns], model.lower[columns]))
    added = sparse.csr_array(
        (np.where(negated, -coefficients, coefficients), (rows, columns)), (len(cuts), model.n)
    )
    return model.with_more_rows(added, np.full(len(cuts), -INFINITY), limits, model.m)


class _Separator:
    def __init__(self, model: Model) -> None:
        self.model = model

    def cuts(self, solution: Floats) -> Iterator[Cut]:
        level = np.column_stack([solution - self.model.lower, self.model.upper - solution]).ravel()
        for terms, limit in (*self._covers(level), *self._cliques(level)):
            if sum(coefficient * level[literal] for literal, coefficient in terms) > limit + LEAST_VIOLATION:
                yield tuple(sorted(terms)), limit

    @cached_property
    def knapsacks(self) -> list[_Knapsack]:
        """Each side of each row, over its two-valued variables, with the others at their best."""
        model, knapsacks = self.model, []
        least, greatest = model.activity_range(model.lower, model.upper)
        binary = (model.upper - model.lower == 1)[model.row_column]
        for sign, capacities in ((1, model.row_upper - least), (-1, greatest - model.row_lower)):
            for i in ((capacities >= 0) & (capacities < greatest - least)).nonzero()[0][:MOST_ROWS]:
                entries = (
                    model.row_start[i] + binary[model.row_start[i] : model.row_start[i + 1]].nonzero()[0]
                )
                entries = entries[(-np.abs(model.row_value[entries])).argsort(kind="stable")]
                values = sign * model.row_value[entries]
                if len(entries) > 1:
                    literals = 2 * model.row_column[entries] + (values < 0)
                    knapsacks.append(_Knapsack(literals, np.abs(values), int(capacities[i])))
        return knapsacks

    @cached_property
    def uneven_knapsacks(self) -> list[_Knapsack]:
        """A row of equal weights is its own cover."""
        return [row for row in self.knapsacks if row.weights[0] != row.weights[-1]]

    @cached_property
    def conflicts(self) -> dict[int, set[int]]:
        """For each literal, those that cannot hold together with it."""
        conflicts: dict[int, set[int]] = {}
        room = MOST_CONFLICTS
        for literals, weights, capacity in self.knapsacks:
            if weights[0] + weights[1] > capacity and len(weights) ** 2 < room:
                counts = (-weights).searchsorted(weights - capacity).tolist()
                listed = literals.tolist()
                room -= sum(counts)
                for literal, count in zip(listed, counts, strict=True):
                    conflicts.setdefault(literal, set()).update(listed[:count])
                    conflicts[literal].discard(literal)
        return conflicts

    def _covers(self, level: Floats) -> Iterator[Cut]:
        """A greedy minimal cover of each row, lifted as by Balas (1975)."""
        for literals, weights, capacity in self.uneven_knapsacks:
            order = ((1 - level[literals]) / weights + (level[literals] < INTEGRALITY)).argsort(kind="stable")
            cover = order[: weights[order].cumsum().searchsorted(capacity, "right") + 1].tolist()
            surplus = int(weights[cover].sum()) - capacity
            if surplus <= 0:
                continue
            for item in sorted(cover, key=lambda item: level[literals[item]]):
                if weights[item] < surplus:
                    cover.remove(item)
                    surplus -= int(weights[item])
            lifted = weights[sorted(cover)].cumsum().searchsorted(weights, "right")
            lifted[cover] = 1
            used = lifted.nonzero()[0]
            yield tuple(zip(literals[used].tolist(), lifted[used].tolist(), strict=True)), len(cover) - 1

    def _cliques(self, level: Floats) -> Iterator[Cut]:
        """Cliques among the fractional literals, each grown until it is maximal in the whole graph."""
        conflicts = self.conflicts
        fractional = {u for u in conflicts if INTEGRALITY < level[u] < 1 - INTEGRALITY}
        edges = [(u, v) for u in sorted(fractional) for v in sorted(conflicts[u] & fractional) if u < v]
        if not any(conflicts[u] & conflicts[v] & fractional for u, v in edges):
            return
        import networkx as nx

        for clique in islice(nx.find_cliques(nx.Graph(edges)), MOST_CLIQUES):
            if level[clique].sum() > 1 + LEAST_VIOLATION:
                common = set.intersection(*(conflicts[u] for u in clique))
                while common:
                    clique.append(min(common))
                    common &= conflicts[clique[-1]]
                yield tuple((literal, 1) for literal in clique), 1
