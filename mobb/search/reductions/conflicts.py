"""Two-valued variables as literals: the knapsacks that rows put on them, and which exclude each other.

A literal is 2j for "x_j is at its upper bound" and 2j + 1 for "at its lower bound".
"""

from collections.abc import Callable, Sequence
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse

from mobb.core.model import INFINITY, Model

MOST_ROWS = 20_000  # that are searched for covers and conflicts, on each side
MOST_CONFLICTS = 300_000  # pairs of literals
MOST_MERGING = 3_000_000  # literals looked at while pairs are merged

Cut = tuple[tuple[tuple[int, int], ...], int]  # (literal, coefficient) pairs, and their limit


class Knapsack(NamedTuple):
    """`weights @ literals <= capacity`, heaviest first. It follows from `row`."""

    literals: list[int]
    weights: list[int]
    capacity: int
    row: int


class Conflicts:
    def __init__(self, model: Model) -> None:
        self.model = model

    @cached_property
    def knapsacks(self) -> list[Knapsack]:
        """Each side of each row, over its two-valued variables, with the others at their best."""
        model, knapsacks = self.model, []
        least, greatest = model.activity_range(model.lower, model.upper)
        entries = (model.upper - model.lower == 1)[model.row_column].nonzero()[0]
        entries = entries[np.lexsort((-np.abs(model.row_value[entries]), model.entry_rows[entries]))]
        values, start = (
            model.row_value[entries],
            model.entry_rows[entries].searchsorted(np.arange(model.m + 1)),
        )
        for sign, capacities in ((1, model.row_upper - least), (-1, greatest - model.row_lower)):
            rows = ((capacities >= 0) & (capacities < greatest - least) & (np.diff(start) > 1)).nonzero()[0]
            rows = rows[:MOST_ROWS]
            literals, weights = 2 * model.row_column[entries] + (sign * values < 0), np.abs(values)
            for i, a, b, capacity in np.column_stack(
                [rows, start[rows], start[rows + 1], capacities[rows]]
            ).tolist():
                knapsacks.append(Knapsack(literals[a:b].tolist(), weights[a:b].tolist(), capacity, i))
        return knapsacks

    @cached_property
    def graph(self) -> dict[int, set[int]]:
        """For each literal, those that cannot hold together with it."""
        graph: dict[int, set[int]] = {}
        room = MOST_CONFLICTS
        for literals, weights, capacity, _ in self.knapsacks:
            count = len(weights)
            if weights[0] + weights[1] > capacity and count**2 < room:
                for literal, weight in zip(literals, weights, strict=True):
                    while count and weight + weights[count - 1] <= capacity:
                        count -= 1
                    room -= count
                    graph.setdefault(literal, set()).update(literals[:count])
                    graph[literal].discard(literal)
        return graph

    def grown(self, clique: list[int], priority: Callable[[int], Any]) -> list[int]:
        """The clique made maximal, with the literals of least priority first."""
        common = set.intersection(*(self.graph[u] for u in clique))
        for u in sorted(sorted(common), key=priority):
            if u in common:
                clique.append(u)
                common &= self.graph[u]
        return clique


def with_pairs_merged(model: Model) -> Model:
    """Rows that only forbid two literals together give way to cliques, which are stronger, if no longer."""
    conflicts = Conflicts(model)
    is_pair = (np.diff(model.row_start) == 2) & (
        (model.row_lower <= -INFINITY) | (model.row_upper >= INFINITY)
    )
    if is_pair.sum() < 3:
        return model
    covered: dict[int, set[int]] = {}
    cliques: list[Cut] = []
    kept, room = np.ones(model.m, np.bool_), MOST_MERGING
    for literals, weights, capacity, row in conflicts.knapsacks:
        if not is_pair[row] or weights[0] > capacity:
            continue
        (u, v), graph = literals, conflicts.graph
        if v in covered.get(u, ()):
            kept[row] = False
        elif room > 0 and v in graph.get(u, ()) and not graph[u].isdisjoint(graph[v]):
            clique = conflicts.grown([u, v], covered.get(u, set()).__contains__)
            for w in clique:
                covered.setdefault(w, set()).update(clique)
            cliques.append((tuple((w, 1) for w in sorted(clique)), 1))
            kept[row], room = False, room - len(clique) * len(graph[u])
    if not cliques:
        return model
    merged = with_cut_rows(model.with_only_rows(kept), cliques)
    return merged if len(merged.row_value) <= len(model.row_value) else model


def with_cut_rows(model: Model, cuts: Sequence[Cut]) -> Model:
    rows = np.repeat(np.arange(len(cuts)), [len(terms) for terms, _ in cuts])
    literals, coefficients = np.array([term for terms, _ in cuts for term in terms]).T
    columns, negated = literals >> 1, (literals & 1).astype(np.bool_)
    limits = np.array([limit for _, limit in cuts])
    np.add.at(limits, rows, coefficients * np.where(negated, -model.upper[columns], model.lower[columns]))
    added = sparse.csr_array(
        (np.where(negated, -coefficients, coefficients), (rows, columns)), (len(cuts), model.n)
    )
    return model.with_more_rows(added, np.full(len(cuts), -INFINITY), limits, model.m)
