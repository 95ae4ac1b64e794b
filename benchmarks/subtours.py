"""A travelling salesman's front with subtour elimination as plug-ins, beside the file's own order variables.

python benchmarks/subtours.py DATA [SECONDS]
"""

import sys
from functools import partial
from pathlib import Path

import networkx as nx
import numpy as np
from common import figure, header, isolated, require_same, row

import mobb


class Subtours:
    """`arcs` has the tail and the head of each variable. No set of cities may hold as many arcs as cities."""

    def __init__(self, arcs: np.ndarray) -> None:
        self.tails, self.heads = arcs.T
        self.cities = arcs.max() + 1

    def violated(self, solution: np.ndarray) -> tuple | None:
        successor = dict(
            zip(self.tails[solution > 0].tolist(), self.heads[solution > 0].tolist(), strict=True)
        )
        cycles = []
        while successor:
            cycles.append([next(iter(successor))])
            while (city := successor.pop(cycles[-1][-1])) != cycles[-1][0]:
                cycles[-1].append(city)
        return self._rows([min(cycles, key=len)]) if len(cycles) > 1 else None

    def separate(self, node: mobb.lab.Node) -> tuple | None:
        """The parts into which each LP solution falls."""
        parts = set()
        for solution in node.lb_solutions:
            graph = nx.Graph(
                zip(self.tails[solution > 1e-6].tolist(), self.heads[solution > 1e-6].tolist(), strict=True)
            )
            parts |= {
                tuple(sorted(part)) for part in nx.connected_components(graph) if 2 * len(part) <= self.cities
            }
        return self._rows(sorted(parts)) if parts else None

    def _rows(self, parts: list) -> tuple:
        inside = np.zeros((len(parts), self.cities), bool)
        for members, part in zip(inside, parts, strict=True):
            members[list(part)] = True
        return inside[:, self.tails] & inside[:, self.heads], -np.inf, inside.sum(axis=1) - 1


def without_order_variables(problem: mobb.Problem) -> tuple[mobb.Problem, np.ndarray]:
    is_arc = np.array([name.startswith("x") for name in problem.variable_names])
    arcs = np.array([name[1:].split("_") for name in np.array(problem.variable_names)[is_arc]], int)
    kept = abs(problem.matrix) @ ~is_arc == 0
    rows = problem.matrix[kept][:, is_arc], problem.row_lower[kept], problem.row_upper[kept]
    return mobb.Problem(problem.objectives[:, is_arc], [rows], problem.senses), arcs


if __name__ == "__main__":
    whole = mobb.read(Path(sys.argv[1]) / "large" / "tsp_15x3.lp.gz")
    limit = float(sys.argv[2]) if len(sys.argv) > 2 else 120
    relaxed, arcs = without_order_variables(whole)
    subtours, fronts = Subtours(arcs), []
    header("tsp_15x3", "points", "nodes", "s")
    for label, problem, options in (
        ("lazy constraints and cuts", relaxed, {"lazy": subtours, "cuts": subtours}),
        ("lazy constraints alone", relaxed, {"lazy": subtours}),
        ("order variables", whole, {}),
    ):
        result = isolated(partial(mobb.solve, problem, time_limit=limit, **options))[0]
        if result.status == "optimal":
            fronts.append(result.points)
            require_same(label, result.points, fronts[0])
        row(
            label,
            len(result.points),
            result.stats.nodes,
            "> " * (result.status != "optimal") + figure(result.stats.seconds),
        )
