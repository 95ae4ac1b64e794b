"""The double description step that Benson's algorithm needs, in the dual space."""

from itertools import combinations

import numpy as np

from mobb.arrays import Floats, grown

TOLERANCE = 1e-9


class Envelope:
    """The facets of `conv(points) + R^p_+`, kept up to date as points arrive.

    A facet is (w, b) with w on the unit simplex and b = min w.y over the points. Facets are the
    vertices of a polyhedron in which each point is a half-space, so a new point is a cut. Labels
    0..p-1 stand for `w_k >= 0`, and label p + i for point i. Facet 0 is the ray `b -> -inf`.
    """

    def __init__(self, first: Floats) -> None:
        self.p = p = len(first)
        self.points = [first]
        self._rows = np.zeros((64, p + 1))  # (w, -b); a removed facet is all zero but for a last 1
        self._rows[0, p] = 1.0
        self._rows[1 : p + 1] = np.column_stack([np.eye(p), -first])
        self.labels = {0: set(range(p))} | {k + 1: set(range(p + 1)) - {k} for k in range(p)}
        self._neighbours = {f: set(range(p + 1)) - {f} for f in range(p + 1)}
        self._made = p + 1

    def facets(self) -> list[int]:
        return [facet for facet in self.labels if facet]

    def plane(self, facet: int) -> tuple[Floats, float]:
        return self._rows[facet, :-1], -self._rows[facet, -1]

    def add(self, point: Floats) -> list[int] | None:
        """Take in a point. Returns the new facets, or None if it is not below any facet."""
        heights = self._rows[: self._made, :-1] @ point + self._rows[: self._made, -1]
        near = (heights <= TOLERANCE).nonzero()[0].tolist()
        removed = {facet for facet in near if heights[facet] < -TOLERANCE}
        if not removed:
            return None
        label = self.p + len(self.points)
        self.points.append(point)
        touched = {facet for facet in near if facet not in removed}
        crossings = [
            (gone, kept)
            for gone in removed
            for kept in self._neighbours[gone]
            if kept not in removed and kept not in touched
        ]
        new = self._cross(crossings, heights)
        for gone in removed:
            for other in self._neighbours.pop(gone) - removed:
                self._neighbours[other].discard(gone)
            del self.labels[gone]
            self._rows[gone] = self._rows[0]
        face = [*touched, *new]
        self._link(face)
        for facet in face:
            self.labels[facet].add(label)
        return new

    def vertices(self) -> list[int]:
        """The points that are vertices: no other point or direction lies on all of their facets."""
        shared: dict[int, set[int]] = {}
        for labels in self.labels.values():
            for label in labels:
                shared[label] = shared[label] & labels if label in shared else labels
        return sorted(label - self.p for label, on in shared.items() if label >= self.p and len(on) == 1)

    def _cross(self, edges: list[tuple[int, int]], heights: Floats) -> list[int]:
        """Make a facet where the cut crosses each edge."""
        new = list(range(self._made, self._made + len(edges)))
        if not edges:
            return new
        if self._made + len(edges) > len(self._rows):
            self._rows = grown(self._rows, 2 * (self._made + len(edges)))
        gone, kept = np.array(edges).T
        rows = heights[kept, None] * self._rows[gone] - heights[gone, None] * self._rows[kept]
        self._rows[self._made : self._made + len(edges)] = rows / rows[:, :-1].sum(axis=1, keepdims=True)
        self._made += len(edges)
        for facet, (old, stays) in zip(new, edges, strict=True):
            self.labels[facet] = self.labels[old] & self.labels[stays]
            self._neighbours[facet] = {stays}
            self._neighbours[stays].add(facet)
        return new

    def _link(self, face: list[int]) -> None:
        """Two facets on the cut are adjacent if no third has all the labels that they share."""
        labels = self.labels
        for first, second in combinations(face, 2):
            shared = labels[first] & labels[second]
            if len(shared) >= self.p - 2 and sum(shared <= labels[other] for other in face) == 2:
                self._neighbours[first].add(second)
                self._neighbours[second].add(first)
