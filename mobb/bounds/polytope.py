"""The double description step that Benson's algorithm needs, in the dual space.

A step touches a handful of facets, so plain lists are faster here than arrays.
"""

from collections.abc import Callable
from operator import mul

TOLERANCE = 1e-9  # a point this close to a facet lies on it
RAY = 0
LARGE_FACE = 40  # facets; linking more can take long


class Envelope:
    """The facets of `conv(points) + R^p_+`, kept up to date as points arrive. The first point is 0.

    A facet is (w, b) with w on the unit simplex and b = min w.y over the points. Facets are the
    vertices of a polyhedron in which each point is a half-space, so a new point is a cut. Labels
    0..p-1 stand for `w_k >= 0`, and label p + i for point i. The ray `b -> -inf` counts as a facet.
    """

    def __init__(self, p: int, give_up: Callable[[], bool] = lambda: False) -> None:
        """Once `give_up` has said so, only `vertices` may be used."""
        self.p, self._give_up = p, give_up
        self._rows = {
            (k + 1) % (p + 1): [float(i == k) for i in range(p + 1)] for k in range(p + 1)
        }  # (w, -b)
        self.labels = {RAY: set(range(p))} | {k + 1: set(range(p + 1)) - {k} for k in range(p)}
        self._neighbours = {facet: set(range(p + 1)) - {facet} for facet in range(p + 1)}
        self._facets_made = self._labels_made = p + 1

    def facets(self) -> list[int]:
        return [facet for facet in self.labels if facet != RAY]

    def plane(self, facet: int) -> tuple[list[float], float]:
        return self._rows[facet][:-1], -self._rows[facet][-1]

    def add(self, point: list[float], start: int | None = None) -> list[int] | None:
        """Take in a point. Returns the new facets, or None if it is not below any facet.

        `start` is a facet that the point is likely to be below.
        """
        heights = self._heights_around_cut([*point, 1.0], start or next(reversed(self.labels)))
        removed = {facet for facet, height in heights.items() if height < -TOLERANCE}
        if not removed:
            return None
        face = [facet for facet, height in heights.items() if abs(height) <= TOLERANCE]
        new = []
        for gone in removed:
            for kept in self._neighbours.pop(gone) - removed:
                self._neighbours[kept].discard(gone)
                if heights[kept] > TOLERANCE:
                    new.append(self._cross(gone, kept, heights))
            del self.labels[gone], self._rows[gone]
        self._link(face + new)
        for facet in face + new:
            self.labels[facet].add(self._labels_made)
        self._labels_made += 1
        return new

    def vertices(self) -> list[int]:
        """The points that are vertices: no other point or direction lies on all of their facets."""
        shared: dict[int, set[int]] = {}
        for labels in self.labels.values():
            for label in labels:
                shared[label] = shared[label] & labels if label in shared else labels
        return sorted(label - self.p for label, on in shared.items() if label >= self.p and len(on) == 1)

    def _heights_around_cut(self, point: list[float], at: int) -> dict[int, float]:
        """The point's height over each facet that it is on or below, and over their neighbours."""
        rows, neighbours = self._rows, self._neighbours
        heights = {RAY: 1.0, at: sum(map(mul, rows[at], point))}
        while heights[at] >= -TOLERANCE:  # walk downhill, as the simplex method would
            for other in neighbours[at] - heights.keys():
                heights[other] = sum(map(mul, rows[other], point))
            lowest = min(neighbours[at] - {RAY}, key=heights.__getitem__)
            if heights[lowest] >= heights[at]:
                return {}
            at = lowest
        waiting = [facet for facet, height in heights.items() if height <= TOLERANCE]
        while waiting:
            for other in neighbours[waiting.pop()]:
                if other not in heights:
                    heights[other] = sum(map(mul, rows[other], point))
                    if heights[other] <= TOLERANCE:
                        waiting.append(other)
        return heights

    def _cross(self, gone: int, kept: int, heights: dict[int, float]) -> int:
        """Make a facet where the cut crosses an edge."""
        above, below, facet = heights[kept], heights[gone], self._facets_made
        size = above if kept == RAY else above - below
        self._rows[facet] = [
            (above * a - below * b) / size for a, b in zip(self._rows[gone], self._rows[kept], strict=True)
        ]
        self.labels[facet] = self.labels[gone] & self.labels[kept]
        self._neighbours[facet] = {kept}
        self._neighbours[kept].add(facet)
        self._facets_made += 1
        return facet

    def _link(self, face: list[int]) -> None:
        """Two facets on the cut are adjacent if no third has all the labels that they share."""
        labels = [self.labels[facet] for facet in face]
        for place, first in enumerate(face, 1):
            if len(face) > LARGE_FACE and self._give_up():
                return
            for second in face[place:]:
                shared = self.labels[first] & self.labels[second]
                if len(shared) >= self.p - 2 and sum(map(shared.issubset, labels)) == 2:
                    self._neighbours[first].add(second)
                    self._neighbours[second].add(first)
