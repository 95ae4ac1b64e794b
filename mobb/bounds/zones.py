"""The unexplored objective space as boxes (Klamroth, Lacour and Vanderpooten 2015)."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from mobb.bounds.spatial import spatial_order
from mobb.core.arrays import Ints, Mask, grown
from mobb.core.compiled.kernels import inlined, kernel
from mobb.core.model import INFINITY

LIVE = -1
SLICE = 5_000_000  # comparisons of corners between two looks at the clock: about 20 ms
LEAF_ZONES = 8  # at most, in a leaf of the index
VISITS_PER_ZONE, FEWEST_VISITS = 150, 50_000  # to replacements; these cost as much as a new index
_DONE, _PAUSED, _FULL = range(3)


class _Table(NamedTuple):
    corners: Ints  # zone z is {y <= corners[z]}
    first_child: Ints
    children: Ints  # how many zones replaced z, or LIVE
    stack: Ints  # scratch
    hits: Ints  # scratch
    counts: Ints  # [zones made, replacements visited since the index was built, corners compared]


class _Index(NamedTuple):
    """A k-d tree over the zones that were live when it was built; later ones hang below those."""

    zones: Ints
    boxes: Ints  # in heap order: the smallest corner that covers each subtree


class Zones:
    """The zones that no known point dominates. A zone keeps its id and a link to its replacements."""

    def __init__(self, corners: Ints, give_up: Callable[[], bool] = lambda: False) -> None:
        """With many objectives, one point can split millions of zones. So once `give_up` says so, long
        operations leave zones whole. They then cover too much, which is safe for a run that is ending.
        """
        self.give_up, self.are_exact = give_up, True
        count = len(corners)
        columns = [np.full(count, LIVE) for _ in range(4)]
        self._table = _Table._make(
            [np.array(corners, np.int64, order="C"), *columns, np.array([count, 0, 0])]
        )
        self._grow()
        self._build_index(np.arange(count))

    @classmethod
    def everything(cls, p: int) -> "Zones":
        return cls(np.full((1, p), INFINITY))

    def corners(self, zones: Ints) -> Ints:
        return self._table.corners.take(zones, axis=0)

    def live(self) -> Ints:
        return self.expand(self._index.zones)

    def expand(self, zones: Ints) -> Ints:
        """The live zones among these and their replacements. None may descend from another."""
        return self._table.hits[: _expand(self._table, zones)].copy()

    def hold(self, points: Ints) -> Mask:
        """Whether each point lies in a live zone. Those not yet tried when it gives up count as inside."""
        inside, done = np.ones(len(points), np.bool_), 0
        while done < len(points) and not (done and self._gives_up()):
            if self.are_exact:
                self._refresh_index()
            done = _hold(self._table, self._index, points, done, SLICE, inside)
        return inside

    def insert(self, points: Ints) -> Mask:
        """Cut away what each point dominates, in turn. Returns which points lay in a zone, or may have."""
        inside = np.ones(len(points), np.bool_)
        cursor = np.zeros(3, np.int64)  # the point in hand, the zones near it, and how many of those are done
        while cursor[0] < len(points) and self.are_exact:
            if cursor[1] == 0:
                self._refresh_index()
            ending = _insert(self._table, self._index, points, cursor, self._visit_limit, SLICE, inside)
            if ending == _FULL:
                self._grow()
            elif ending == _PAUSED:
                self._gives_up()
        inside[cursor[0] :] = True
        return inside

    def close_all(self) -> None:
        self._table.children[self.live()] = 0

    def _gives_up(self) -> bool:
        self.are_exact = self.are_exact and not self.give_up()
        return not self.are_exact

    def _grow(self) -> None:
        length = 2 * len(self._table.corners) + 256
        arrays = self._table._asdict()
        self._table = _Table(
            **{name: a if name == "counts" else grown(a, length) for name, a in arrays.items()}
        )

    def _refresh_index(self) -> None:
        if self._table.counts[1] > self._visit_limit:
            self._build_index(self.live())

    def _build_index(self, zones: Ints) -> None:
        levels = (len(zones) // LEAF_ZONES).bit_length()
        corners = self.corners(zones)
        # Ranks make the split indifferent to units and to unlimited corners.
        ranks = corners.argsort(axis=0, kind="stable").argsort(axis=0).astype(np.float64, order="C")
        order = spatial_order(ranks, levels)
        leaves = 1 << levels
        boxes = np.full((2 * leaves, corners.shape[1]), -INFINITY)
        if len(zones):
            boxes[leaves:] = np.maximum.reduceat(corners[order], np.arange(leaves) * len(zones) >> levels)
        for level in reversed(range(levels)):
            below = boxes[2 << level : 4 << level]
            boxes[1 << level : 2 << level] = np.maximum(below[::2], below[1::2])
        self._index = _Index(zones[order], boxes)
        # Rebuild once walking the replacements has cost about as much as a rebuild.
        self._table.counts[1] = 0
        self._visit_limit = VISITS_PER_ZONE * len(zones) + FEWEST_VISITS


@inlined
def _reaches(corners: Ints, z: int, points: Ints, s: int, margin: int) -> bool:
    inside = True
    for k in range(points.shape[1]):
        inside &= points[s, k] - margin <= corners[z, k]
    return inside


@inlined
def _locate(table: _Table, index: _Index, points: Ints, s: int, margin: int, most: int) -> int:
    """Put up to `most` live zones that hold `points[s] - margin` into `table.hits`; count them."""
    found, leaves, at = 0, len(index.boxes) // 2, 1
    while at:
        if _reaches(index.boxes, at, points, s, margin):
            if at < leaves:
                at *= 2
                continue
            size = len(index.zones)
            height = 0
            for i in range((at - leaves) * size // leaves, (at - leaves + 1) * size // leaves):
                table.stack[height] = index.zones[i]
                height += 1
            while height:
                height -= 1
                z = table.stack[height]
                table.counts[2] += 1
                if not _reaches(table.corners, z, points, s, margin):
                    continue
                if table.children[z] == LIVE:
                    table.hits[found] = z
                    found += 1
                    if found == most:
                        return found
                for child in range(table.children[z]):
                    table.stack[height] = table.first_child[z] + child
                    height += 1
                    table.counts[1] += 1
        while at & 1:
            at >>= 1
        at += at > 0
    return found


@kernel
def _hold(table: _Table, index: _Index, points: Ints, begin: int, effort: int, inside: Mask) -> int:
    margin, most, last = 0, 1, table.counts[2] + effort
    for s in range(begin, len(points)):
        inside[s] = _locate(table, index, points, s, margin, most) > 0
        if table.counts[2] > last:
            return s + 1
    return len(points)


@inlined
def _is_redundant(table: _Table, near: int, hit: int, k: int) -> bool:
    """Whether another zone near the point has a replacement in objective k that covers this one's."""
    corners, z = table.corners, table.hits[hit]
    for other in range(near):
        covers, equal = other != hit, True
        for i in range(corners.shape[1]):
            if i != k:
                covers &= corners[table.hits[other], i] >= corners[z, i]
                equal &= corners[table.hits[other], i] == corners[z, i]
                if not covers:
                    break
        # Of two equal replacements the first stays.
        if covers and not (equal and other > hit):
            return True
    return False


@kernel
def _insert(
    table: _Table, index: _Index, points: Ints, cursor: Ints, visit_limit: int, effort: int, inside: Mask
) -> int:
    """Insert from the cursor on, and leave it where to go on. `table.hits` must be kept until then."""
    corners, p, last = table.corners, points.shape[1], table.counts[2] + effort
    margin = 1  # zones that just miss the point can make a replacement redundant
    while cursor[0] < len(points):
        s = cursor[0]
        if cursor[1] == 0:
            if table.counts[1] > visit_limit or table.counts[2] > last:
                return _PAUSED
            cursor[1], cursor[2], inside[s] = _locate(table, index, points, s, margin, len(corners)), 0, False
        near = cursor[1]
        while cursor[2] < near:
            hit = cursor[2]
            z = table.hits[hit]
            if table.counts[0] + p > len(corners):
                return _FULL
            if table.counts[2] > last:
                return _PAUSED
            cursor[2] += 1
            if not _reaches(corners, z, points, s, margin - 1):
                continue
            inside[s] = True
            table.first_child[z], table.children[z] = table.counts[0], 0
            table.counts[2] += near * p
            for k in range(p):
                if not _is_redundant(table, near, hit, k):
                    child = table.counts[0]
                    for i in range(p):
                        corners[child, i] = corners[z, i]
                    corners[child, k] = points[s, k] - 1
                    table.children[child] = LIVE
                    table.children[z] += 1
                    table.counts[0] += 1
        cursor[0], cursor[1] = s + 1, 0
    return _DONE


@kernel
def _expand(table: _Table, zones: Ints) -> int:
    found = 0
    for i in range(len(zones)):
        table.stack[0], height = zones[i], 1
        while height:
            height -= 1
            z = table.stack[height]
            if table.children[z] == LIVE:
                table.hits[found] = z
                found += 1
            for child in range(table.children[z]):
                table.stack[height] = table.first_child[z] + child
                height += 1
    return found
