"""The upper bound set: verified solutions, their points, and the zones that they leave open."""

from collections.abc import Callable, Iterable, Iterator
from typing import NamedTuple

import moocore
import numpy as np
from numpy.typing import DTypeLike

from mobb.bounds.packing import Packer
from mobb.bounds.spatial import spatial_order
from mobb.bounds.zones import Zones
from mobb.core.arrays import Array, Floats, Ints, Mask, Sparse, at_or_below
from mobb.core.clock import Clock
from mobb.core.errors import SolutionError
from mobb.core.model import INFINITY, Model

FRESH_SHARE, FEWEST_FRESH = 0.1, 8  # of a group of neighbours that is worth another look
MOST_NEWS = 1 << 25  # bytes of solutions
GROWTH = 1.5


def is_unbeaten(points: Ints) -> Mask:
    return moocore.is_nondominated(points) if len(points) > 1 else np.ones(len(points), np.bool_)


class Known(NamedTuple):
    """Verified points, for the set of a region."""

    points: Ints
    packed: Array  # the solutions of the last ones
    ranges: Ints


class UpperBoundSet:
    """Mutually nondominated points of `model`, with one solution each.

    With `region`, only points at or below one of those corners are kept, and with `accepts`, only
    solutions that it accepts. Reading changes nothing,
    so progress reports and checkpoints cannot disturb a seeded run.
    """

    def __init__(
        self,
        model: Model,
        region: Ints | None = None,
        clock: Clock | None = None,
        accepts: Callable[[Ints], Mask] | None = None,
    ) -> None:
        self.model, self._accepts = model, accepts
        corners = np.full((1, model.p), INFINITY) if region is None else region
        self.zones = Zones(corners) if clock is None else Zones(corners, clock.is_overdue)
        self.packer = Packer(model.lower, model.upper)
        self.is_settled = True  # whether the last `add` took all that its solutions have to give
        self.added = self.changes = 0  # points that ever entered; and with those that it has adopted
        self._rough_ranges = self._outer_ranges = np.zeros(model.p, np.int64)
        self._measured_at = 0
        self.listeners: list[Callable[[Ints, Array], None]] = []  # of new points, with their packed solutions
        # Beaten points stay in these arrays until they have to grow.
        self._packed = np.zeros((0, self.packer.width), np.uint8)
        self._points = np.zeros((0, model.p), np.int64)
        self._serials = np.zeros(0, np.int64)
        self._is_fresh = np.zeros(0, np.bool_)  # it has not been in one of the `groups` yet
        self._count = 0
        self._unbeaten: Ints | None = None

    def __len__(self) -> int:
        return len(self._rows())

    @property
    def points(self) -> Ints:
        return self._points[self._rows()]

    @property
    def serials(self) -> Ints:
        """For each point, how many entered before it."""
        return self._serials[self._rows()]

    @property
    def packed(self) -> Array:
        """The solutions, as `add_packed` takes them."""
        return self._packed[self._rows()]

    def solutions(self, which: Ints | slice = slice(None), dtype: DTypeLike = np.int64) -> Array:
        """The solutions that attain `points[which]`."""
        return self.packer.unpack(self._packed[self._rows()[which]], dtype)

    def chunks(self, which: Ints) -> Iterator[Array]:
        """`packed[which]`, a few at a time."""
        return (self._packed[rows] for rows in self.packer.chunks(self._rows()[which]))

    @property
    def none(self) -> Array:
        """No packed solutions."""
        return self._packed[:0]

    @property
    def rough_ranges(self) -> Ints:
        """Of the points, as they were after at least half of the finds. For a region, of the whole front."""
        if self.added >= 2 * self._measured_at:
            self._measured_at, points = self.added + 1, self.points
            self._rough_ranges = np.maximum(np.ptp(points, axis=0) if len(points) else 0, self._outer_ranges)
        return self._rough_ranges

    def newest(self, count: int) -> tuple[Ints, Ints]:
        """The points and solutions that came last. Some may be beaten."""
        rows = slice(max(0, self._count - count), self._count)
        return self._points[rows].copy(), self.packer.unpack(self._packed[rows])

    def news(self, cover: Ints, first: int, known: range) -> Known:
        """What lies around the zones under `cover`, from that serial on. A few points may be beaten."""
        begin = int(self._serials[: self._count].searchsorted(first))
        rows = begin + at_or_below(self._points[begin : self._count], cover + 1)
        rows = rows[(self._serials[rows] < known.start) | (self._serials[rows] >= known.stop)]
        return Known(
            self._points[rows], self._packed[rows[-MOST_NEWS // (self.packer.width + 1) :]], self.rough_ranges
        )

    def adopt(self, known: Known) -> None:
        """They cut the zones, and heuristics may start from them, but they are no finds of this set's."""
        self.zones.insert(known.points)
        self._keep(known.packed, known.points[len(known.points) - len(known.packed) :])
        self.changes += len(known.points) - len(known.packed)
        self._outer_ranges, self._rough_ranges = known.ranges, np.maximum(known.ranges, self._rough_ranges)

    def groups(self, corners: Ints, size: int, rng: np.random.Generator) -> Iterator[Array]:
        """The packed solutions of neighbours around these zones, for each group in which many are fresh."""
        rows = at_or_below(self._points[: self._count], corners.max(axis=0) + 1)
        if self._is_fresh[rows].sum() < FEWEST_FRESH:
            return
        points, levels = self._points[rows], (len(rows) // size).bit_length()
        # Each time they are cut another way, or no move would ever cross a border.
        positions = points / np.ptp(points, axis=0).clip(1) @ rng.normal(size=(self.model.p,) * 2)
        rows = rows[spatial_order(positions, levels)]
        for serials in np.array_split(self._serials[rows], 1 << levels):
            rows = np.unique(self._serials[: self._count].searchsorted(serials).clip(max=self._count - 1))
            if self._is_fresh[rows].sum() >= max(FRESH_SHARE * len(rows), FEWEST_FRESH):
                self._is_fresh[rows] = False
                yield self._packed[rows[is_unbeaten(self._points[rows])]]

    def objective_box(self) -> tuple[Floats, Floats]:
        """A limit on an objective is one of the last rows. As a ceiling it makes every zone smaller."""
        model = self.model
        least, greatest = model.objective_box()
        for i in range(max(model.m - model.p, 0), model.m):
            entries, row = slice(model.row_start[i], model.row_start[i + 1]), np.zeros(model.n, np.int64)
            row[model.row_column[entries]] = model.row_value[entries]
            same = (model.costs == row).all(axis=1)
            greatest[same] = np.clip(model.row_upper[i] + model.offset, least, greatest)[same]
        return least.astype(np.float64), greatest.astype(np.float64)

    def follow(self, shift: Ints) -> None:
        """Hear the shift of a pass. A set of designs may raise it in place."""
        self._is_fresh[:] = True

    def refine(self) -> None:
        """Add the points that the known solutions give at that shift. An integer solution has only one."""

    def add(self, solutions: Array) -> Mask:
        """Verify each row of `solutions` in exact arithmetic and keep it if nothing known is as good."""
        if len(solutions) > self.packer.chunk:
            return np.concatenate([self.add(part) for part in self.packer.chunks(solutions)])
        solutions = np.ascontiguousarray(solutions, np.int64)
        entered, points = self.model.evaluate(solutions)
        if self._accepts is not None:
            entered[entered] = self.zones.hold(points[entered])
            entered[entered] = self._accepts(solutions[entered])
        entered[entered] = self.zones.insert(points[entered])
        if entered.any():
            self._store(self.packer.pack(solutions[entered]), points[entered])
        return entered

    def add_changed(self, base: Ints, changes: Sparse) -> Mask:
        """As `add`, for copies of `base` with some values set anew. On a large model it is far quicker."""
        return self._add_packed(self.packer.pack_changed(base, changes))

    def complete(self, batches: Iterable[Ints]) -> None:
        """These have every nondominated point once, so the zones close without being split."""
        for solutions in batches:
            holds, points = self.model.evaluate(np.ascontiguousarray(solutions))
            if not holds.all():
                raise SolutionError("a solution of the whole front is infeasible; this is a fault in mobb")
            if (is_new := self.zones.hold(points)).any():
                self._store(self.packer.pack(solutions[is_new]), points[is_new])
        self.zones.close_all()

    def add_packed(self, packed: Array) -> int:
        return int(self._add_packed(packed).sum())

    def _add_packed(self, packed: Array) -> Mask:
        if len(packed) > self.packer.chunk:
            return np.concatenate([self._add_packed(part) for part in self.packer.chunks(packed)])
        if self._accepts is not None:
            return self.add(self.packer.unpack(packed))
        entered, points = self.model.evaluate_nonzeros(self.packer.nonzeros(packed))
        entered[entered] = self.zones.insert(points[entered])
        if entered.any():
            self._store(packed[entered], points[entered])
        return entered

    def _store(self, packed: Array, points: Ints) -> None:
        self._keep(packed, points)
        self.added += len(points)
        for listener in self.listeners:
            listener(points, packed)

    def _keep(self, packed: Array, points: Ints) -> None:
        if self._count + len(points) > len(self._points):
            self._make_room(len(points))
        rows = slice(self._count, self._count + len(points))
        self._packed[rows], self._points[rows], self._is_fresh[rows] = packed, points, True
        self._serials[rows] = np.arange(self.changes, self.changes + len(points))
        self._count, self.changes, self._unbeaten = rows.stop, self.changes + len(points), None

    def _make_room(self, more: int) -> None:
        kept = self._rows()
        self._count, length = len(kept), int(GROWTH * (len(kept) + more)) + 64

        def moved(array: Array) -> Array:
            larger = np.zeros((length, *array.shape[1:]), array.dtype)
            array.take(kept, 0, larger[: len(kept)], "clip")  # any other mode makes a further copy
            return larger

        arrays: tuple[Array, ...] = self._packed, self._points, self._serials, self._is_fresh
        self._packed, self._points, self._serials, self._is_fresh = map(moved, arrays)

    def _rows(self) -> Ints:
        if self._unbeaten is None:
            self._unbeaten = is_unbeaten(self._points[: self._count]).nonzero()[0]
        return self._unbeaten
