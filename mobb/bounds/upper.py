"""The upper bound set: verified solutions, their points, and the zones that they leave open."""

from collections.abc import Callable, Iterable

import moocore
import numpy as np
from numpy.typing import DTypeLike

from mobb.bounds.packing import Packer
from mobb.bounds.zones import Zones
from mobb.core.arrays import Array, Floats, Ints, Mask, at_or_below, grown
from mobb.core.clock import Clock
from mobb.core.model import INFINITY, Model

NEWER = 4  # times as many points as are asked for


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
        self.around: tuple[Ints, Array] | None = None  # known points outside the region, as `near` gives them
        self.added = 0  # points that ever entered
        self.listeners: list[
            Callable[[Ints, Ints], None]
        ] = []  # these hear of new points and their solutions
        # Beaten points stay in these arrays until they have to grow.
        self._packed = np.zeros((0, self.packer.width), np.uint8)
        self._points = np.zeros((0, model.p), np.int64)
        self._serials = np.zeros(0, np.int64)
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

    def newest(self, count: int) -> tuple[Ints, Ints]:
        """The points and solutions that entered last. Some may be beaten, or lie around the region."""
        rows, more = slice(max(0, self._count - count), self._count), max(0, count - self._count)
        points, packed = self._points[rows].copy(), self._packed[rows]
        if self.around is not None:
            points, packed = (
                np.vstack([self.around[0][:more], points]),
                np.vstack([self.around[1][:more], packed]),
            )
        return points, self.packer.unpack(packed)

    def near(self, corners: Ints, count: int, rng: np.random.Generator) -> tuple[Ints, Array]:
        """Some of the newer points around these zones, and their packed solutions. A few may be beaten."""
        rows = at_or_below(self._points[: self._count], corners.max(axis=0) + 1)
        rows = rng.permutation(rows[-NEWER * count :])[:count]
        return self._points[rows], self._packed[rows]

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
            self._store(solutions[entered], points[entered])
        return entered

    def complete(self, batches: Iterable[Ints]) -> None:
        """These have every nondominated point once, so the zones close without being split."""
        for solutions in batches:
            holds, points = self.model.evaluate(np.ascontiguousarray(solutions))
            if not holds.all():
                raise RuntimeError("a solution of the whole front is infeasible; this is a fault in mobb")
            if (is_new := self.zones.hold(points)).any():
                self._store(solutions[is_new], points[is_new])
        self.zones.close_all()

    def add_packed(self, packed: Array) -> int:
        return sum(int(self.add(self.packer.unpack(part)).sum()) for part in self.packer.chunks(packed))

    def _store(self, solutions: Array, points: Ints) -> None:
        if self._count + len(points) > len(self._points):
            keep = self._rows()
            self._count = len(keep)
            self._packed, self._points, self._serials = (
                grown(array[keep], 2 * (self._count + len(points)) + 64)
                for array in (self._packed, self._points, self._serials)
            )
        rows = slice(self._count, self._count + len(points))
        self._packed[rows], self._points[rows] = self.packer.pack(solutions), points
        self._serials[rows] = np.arange(self.added, self.added + len(points))
        self._count += len(points)
        self.added += len(points)
        self._unbeaten = None
        for listener in self.listeners:
            listener(points, solutions)

    def _rows(self) -> Ints:
        if self._unbeaten is None:
            points = self._points[: self._count]
            self._unbeaten = (
                moocore.is_nondominated(points).nonzero()[0] if len(points) > 1 else np.arange(len(points))
            )
        return self._unbeaten
