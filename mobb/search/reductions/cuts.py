"""Cover, clique and flow cuts at the root. They follow from the rows alone, so they serve every objective."""

from collections.abc import Iterator
from functools import cached_property

import numpy as np

from mobb.bounds.subproblem import Subproblem
from mobb.core import prices
from mobb.core.arrays import Floats, Ints
from mobb.core.clock import Budget
from mobb.core.model import Model
from mobb.heuristics.workspace import INTEGRALITY, is_fractional
from mobb.search.reductions.conflicts import Conflicts, Cut, with_cut_rows
from mobb.search.reductions.flow_cuts import FlowCuts

ROUNDS = 10  # of separation, at most
EMPHASIS = 8  # the extra weight of one objective in each of the sums that cuts are sought for
LEAST_GAIN = 0.005  # of the ranges; cuts that raise the bound less only slow the search down
LEAST_VIOLATION = 0.05  # of a cut, by the LP solution
MOST_CLIQUES = 500  # for one LP solution


def rounds_of_cuts(root: Subproblem, budget: Budget) -> Iterator[Subproblem]:
    """The root after each round of cuts, for as long as each raises a few weighted sums enough."""
    separator = _Separator(root.model)
    solutions, bound = _weighted_sums(root, budget)
    cuts: dict[Cut, None] = {}
    for _ in range(ROUNDS):
        known = len(cuts)
        for solution in solutions:
            if is_fractional(solution) and not budget.spent():
                cuts.update(dict.fromkeys(separator.cuts(solution)))
                root.clock.charge(prices.SEPARATION, root.model.m)
        if len(cuts) == known:
            return
        stronger = root.with_model(with_cut_rows(root.model, list(cuts)))
        solutions, raised = _weighted_sums(stronger, budget)
        if not raised > bound + LEAST_GAIN:
            return
        bound, stronger.cut_rows = raised, len(cuts)
        yield stronger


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


class _Separator:
    def __init__(self, model: Model) -> None:
        self.model, self.conflicts = model, Conflicts(model)

    def cuts(self, solution: Floats) -> Iterator[Cut]:
        level = np.column_stack([solution - self.model.lower, self.model.upper - solution]).ravel()
        for terms, limit in (*self._covers(level), *self._cliques(level), *self.flows.cuts(level)):
            if sum(coefficient * level[literal] for literal, coefficient in terms) > limit + LEAST_VIOLATION:
                yield tuple(sorted(terms)), limit

    @cached_property
    def flows(self) -> FlowCuts:
        return FlowCuts(self.model)

    @cached_property
    def uneven_knapsacks(self) -> list[tuple[Ints, Ints, int]]:
        """A row of equal weights is its own cover."""
        rows = (row for row in self.conflicts.knapsacks if row.weights[0] != row.weights[-1])
        return [(np.array(row.literals), np.array(row.weights), row.capacity) for row in rows]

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
        """A greedy clique from each fractional literal, with the fullest literals first."""
        graph, levels = self.conflicts.graph, level.tolist()
        fractional = {u for u in graph if INTEGRALITY < levels[u] < 1 - INTEGRALITY}
        starts = [u for u in sorted(fractional) if len(graph[u] & fractional) > 1]
        cliques = (
            tuple(sorted(self.conflicts.grown([u], lambda v: (v not in fractional, -levels[v]))))
            for u in sorted(starts, key=lambda u: -levels[u])[:MOST_CLIQUES]
        )
        for clique in dict.fromkeys(cliques):
            if sum(levels[v] for v in clique) > 1 + LEAST_VIOLATION:
                yield tuple((literal, 1) for literal in clique), 1
