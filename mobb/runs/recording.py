"""Turn what happens in a run into the user's terms: observers' events, the trace, the tree, the result."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from scipy import sparse

from mobb.bounds.upper import UpperBoundSet
from mobb.core.arrays import Array, Floats, Ints
from mobb.core.errors import SolutionError
from mobb.core.plugins import call, read_only
from mobb.front.gap import Proof
from mobb.front.shortfall import best_and_shortfall
from mobb.problem.problem import Problem
from mobb.problem.translation import Translation
from mobb.results.checking import solution_faults
from mobb.results.designs import numbered
from mobb.results.result import Result, Status, Trace
from mobb.results.storage import LARGE_RESULT, SPARSE, Solutions
from mobb.search.context import Context
from mobb.search.node import Node
from mobb.search.protocols import listeners
from mobb.search.state import Branch

SAMPLE = 100  # solutions that tell whether a front is sparse


def front_of(translation: Translation, upper_set: UpperBoundSet) -> tuple[Array, Solutions]:
    """The points, sorted, and their solutions with any helper columns."""
    model, points = upper_set.model, upper_set.points
    order = np.lexsort(translation.user_points(points).T[::-1])
    dtype: Any = np.int64
    if len(points) * len(translation.integer) > LARGE_RESULT:
        dtype = np.min_scalar_type(-1 - int(np.abs([model.lower, model.upper]).max(initial=0)))
        sample = translation.user_solutions(upper_set.solutions(order[:: len(order) // SAMPLE + 1]))
        if translation.integer.all() and np.count_nonzero(sample) < SPARSE * sample.size:
            return translation.user_points(points[order]), _sparse(translation, upper_set, order, dtype)
    solutions = translation.user_solutions(upper_set.solutions(order, dtype))
    exact = translation.exact_points(points[order], solutions)
    order = np.lexsort(exact.T[::-1])  # the last digits may order ties
    return (exact, solutions) if (np.diff(order) > 0).all() else (exact[order], solutions[order])


def _sparse(translation: Translation, upper_set: UpperBoundSet, order: Ints, dtype: Any) -> sparse.csr_array:
    blocks, packer = [], upper_set.packer
    for packed in upper_set.chunks(order):
        if translation.merging is None:
            start, column, value = packer.nonzeros(packed)
            entries = value.astype(dtype), column.astype(np.int32), start.astype(np.int32)
            blocks.append(sparse.csr_array(entries, (len(packed), packer.columns)))
        else:
            blocks.append(sparse.csr_array(translation.user_solutions(packer.unpack(packed, dtype))))
    return sparse.vstack(blocks, format="csr")


class TreeRecorder:
    """An observer that builds the search tree. Each pass has a root of its own."""

    def __init__(self, problem: Problem) -> None:
        import networkx as nx

        self.graph = nx.DiGraph()
        self._names = [problem._linear.variable_names[j] for j in problem._translation.columns]

    def node_opened(self, node: Node) -> None:
        free = int((node.lower < node.upper).sum())
        self.graph.add_node(
            node.id, depth=node.depth, zones=len(node.zones), free_variables=free, outcome="open"
        )
        if node.branch is not None:
            described = self._described(node.branch)
            self.graph.nodes[node.id].update(described)
            self.graph.add_edge(node.parent_id, node.id, **described)

    def node_closed(self, node: Node, reason: str) -> None:
        self.graph.nodes[node.id].update(outcome=reason, lb_solutions=len(node.lb_solutions))

    def _described(self, branch: Branch) -> dict[str, Any]:
        """`branch` is for people, such as "x3 <= 0" or "12 of 25 zones"; the other keys are for programs."""
        parts, fields = [], dict[str, Any]()
        if branch.variable is not None:
            fields["variable"] = name = self._names[branch.variable]
            for key, relation, value in (("lower", ">=", branch.lower), ("upper", "<=", branch.upper)):
                if value is not None:
                    fields[key] = int(value)
                    parts.append(f"{name} {relation} {int(value)}")
        if branch.zones is not None:
            parts.append(f"{np.count_nonzero(branch.zones)} of {len(branch.zones)} zones")
        return {"branch": ", ".join(parts + ["cone"] * branch.cone), **fields}


class Recorder:
    def __init__(
        self,
        problem: Problem,
        translation: Translation,
        context: Context,
        trace: bool,
        observers: Sequence[Any] = (),
    ) -> None:
        self.problem, self._translation, self.context = problem, translation, context
        self._observers = listeners(observers, "point_found")
        self._trace: list[tuple[float, Ints, str]] | None = [] if trace else None
        if trace or self._observers:
            context.upper_set.listeners.append(self._points_found)

    def result(self, status: Status, gap: float, tree: Any = None, proof: Proof | None = None) -> Result:
        problem, context = self.problem, self.context
        ranges = None if proof is None else proof.ranges(context.upper_set.points)
        is_whole = status is Status.INFEASIBLE or (status is Status.OPTIMAL and not context.is_mixed)
        doubt = None if is_whole else self.doubt(proof, thorough=True)
        points, solutions = front_of(self._translation, context.upper_set)
        for s, fault in solution_faults(problem._linear, solutions, points):
            raise SolutionError(
                f"the final check failed, so no front is returned: solution {s + 1} {fault}. This is a fault "
                "in mobb; please report it with the model"
            )
        stats = context.ledger.stats
        stats.seconds, stats.lps = context.clock.seconds, context.clock.lps
        names = problem.objective_names, problem.senses, problem.variable_names
        resolution = self._translation.resolution
        own = solutions if solutions.shape[1] == len(problem.lower) else solutions[:, : len(problem.lower)]
        designs = families = None
        if context.is_mixed:
            designs = numbered(own[:, problem.integrality])
            families = numbered(solutions[:, problem._linear.integrality])
        return Result(
            status,
            points,
            own,
            stats,
            *names,
            gap,
            resolution,
            self._traced(),
            tree,
            _handles=problem._handles,
            _ranges=None if ranges is None else ranges * np.abs(self._translation.steps),
            _doubt=doubt,
            _designs=designs,
            _families=families,
        )

    def doubt(self, proof: Proof | None, thorough: bool = False) -> Floats:
        """The best possible values and the shortfalls, in the user's units."""
        translation, (best, shortfall) = self._translation, best_and_shortfall(self.context, proof, thorough)
        values = best * translation.steps + translation.origin
        if not self.context.is_mixed and (np.abs(best) < 2**53).all():  # with just the digits of a point
            values = translation.user_points(best[None].astype(np.int64))[0]
        return np.array([values, shortfall * np.abs(translation.steps)])

    def _traced(self) -> Trace | None:
        if self._trace is None:
            return None
        points = np.vstack(
            [np.zeros((0, self.context.model.p), np.int64), *(batch for _, batch, _ in self._trace)]
        )
        seconds = np.array([when for when, batch, _ in self._trace for _ in batch])
        sources = [source for _, batch, source in self._trace for _ in batch]
        return Trace(seconds, self._translation.user_points(points), sources)

    def _points_found(self, points: Ints, packed: Array) -> None:
        context, translation = self.context, self._translation
        if self._trace is not None:
            self._trace.append((context.clock.seconds, points, context.ledger.name))
        for observer in self._observers:
            whole = translation.user_solutions(context.upper_set.packer.unpack(packed))
            own = read_only(whole[:, : len(self.problem.lower)])
            found = zip(translation.exact_points(points, whole), own, strict=True)
            for point, solution in found:
                if call(observer, "point_found", point, solution, context.ledger.name):
                    context.clock.interrupted = True
