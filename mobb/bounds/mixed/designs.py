"""The UB set of a mixed model. A design is a vector of its integer variables.

The continuous variables give each design a convex set of points. To add a design is to add points from that
set until it reaches no zone, once the zones are shrunk by the fineness.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import DTypeLike

from mobb.bounds.mixed.cuts import least
from mobb.bounds.mixed.hull import Hull
from mobb.bounds.mixed.lp import MixedLP
from mobb.bounds.mixed.subproblem import MixedSubproblem
from mobb.bounds.packing import Packer
from mobb.bounds.solvers.zone_lp import Support
from mobb.bounds.upper import Known, UpperBoundSet
from mobb.core import prices
from mobb.core.arrays import Array, Floats, Ints, Mask, Sparse
from mobb.core.relaxation import CEILING, ROUNDING

FIRST_FINENESS = 0.05  # of the ranges
# Of a range, or of an objective's terms: a design that comes no further into a zone only touches it.
TOUCHING, TOUCHING_TERMS = 3e-7, 1e-9
NO_WEIGHT = 1e-4  # a solution for a smaller weight may be tied with a better one
KEPT_PLANES, RECENT_PLANES = 100, 4  # of a design: those that new zones are tested by, later and at once
NEARLY_WHOLE = 1e-9
MOST_DESIGNS = 100_000  # whose planes are kept
COARSENING, FEWEST_ZONES = 4, 100  # see `_is_flooding`


class FloatPacker(Packer):
    """Eight bytes for each variable."""

    def __init__(self, columns: int) -> None:
        super().__init__(np.zeros(columns, np.int64), np.full(columns, 2))

    def pack(self, solutions: Array) -> Array:
        return np.ascontiguousarray(solutions, "<f8").view(np.uint8)

    def unpack(self, packed: Array, dtype: DTypeLike = np.int64) -> Array:
        return np.ascontiguousarray(packed).view("<f8").copy()


@dataclass
class _Record:
    planes: Floats  # rows (w, b), under every point of the design
    settled_at: bytes = b""  # the fineness at which it reaches no zone


class DesignSet(UpperBoundSet):
    """`add` takes designs. The solutions that it holds and hands out have the continuous variables too."""

    def __init__(self, root: MixedSubproblem, region: Ints | None = None) -> None:
        super().__init__(root.model, region, root.clock)
        self._root, self._relaxation, self._clock = root, root.relaxation, root.clock
        self.packer = FloatPacker(len(root.relaxation.lower))
        self._packed = np.zeros((0, self.packer.width), np.uint8)
        self.fineness = (FIRST_FINENESS * root.scale).astype(np.int64)
        self._shift, self._refined_at = self.fineness.copy(), self.fineness
        self._is_moved = root.relaxation.is_moved
        self._records: dict[bytes, _Record] = {}
        self.work = 0.0  # that adding designs has taken

    @cached_property
    def _lp(self) -> MixedLP:
        return MixedLP(self._root.rows, self._clock, with_cuts=False)

    def objective_box(self) -> tuple[Floats, Floats]:
        return self._relaxation.floor, np.full(self.model.p, CEILING)

    def follow(self, shift: Ints) -> None:
        self._shift, self.fineness = shift, np.minimum(self.fineness, shift)

    def refine(self) -> None:
        """In steps, so that no design is filled in where another is about to beat it."""
        wanted, coarse = self.fineness, self._refined_at
        while True:
            self.fineness = coarse = np.maximum(wanted, coarse // COARSENING)
            self.add(self.designs())
            if (self.fineness > coarse).any() or (coarse == wanted).all():
                break
        self._refined_at = self.fineness

    def rescale(self) -> None:
        """Before the first pass. A big M can make the relaxation's front far narrower than the true one."""
        self._root.scale = np.maximum(self._root.scale, self._ranges)
        self.fineness = self._refined_at = (FIRST_FINENESS * self._root.scale).astype(np.int64)

    @property
    def _ranges(self) -> Ints:
        return np.ptp(self.points, axis=0) if len(self) else 0 * self.fineness

    def fill_in(self, gap: float) -> bool:
        """Double the points, unless they are as fine as that share of the ranges. Returns whether it did."""
        wanted = (gap * np.maximum(self._ranges, FIRST_FINENESS * self._root.scale)).astype(np.int64)
        next_step = (self.fineness * 0.5 ** (1 / (self.model.p - 1))).astype(np.int64)
        finer = np.minimum(self.fineness, np.maximum(next_step, wanted))
        if (finer == self.fineness).all():
            return False
        self.fineness = finer
        self.refine()
        return True

    def best(self, weights: Floats) -> Floats | None:
        """The known solution with the least weighted sum."""
        return self.solutions(np.array([(self.points @ weights).argmin()]))[0] if len(self) else None

    def designs(self, order: Ints | None = None, most: float = np.inf) -> Ints:
        """Those that have a point, as they come in this order of the points, or of the first objective."""
        order, n = self.points[:, 0].argsort(kind="stable") if order is None else order, self.model.n
        found = dict[bytes, None]()
        for own in self._packed[self._rows()[order], : 8 * n]:
            found[own.tobytes()] = None
            if len(found) >= most:
                break
        return np.frombuffer(b"".join(found), "<f8").reshape(len(found), n).astype(np.int64)

    def add(self, solutions: Array) -> Mask:
        designs, work = np.ascontiguousarray(solutions, np.int64), self._clock.work
        entered, self.is_settled = self.model.evaluate(designs)[0], True
        for i in entered.nonzero()[0]:
            before = self.added
            self.is_settled &= self._explore(designs[i])
            entered[i] = self.added > before
        self.work += self._clock.work - work
        return entered

    def adopt(self, known: Known) -> None:
        """Only the zones hear of them, or their designs would be filled in a second time."""
        super().adopt(known._replace(packed=self.none))

    def add_changed(self, base: Ints, changes: Sparse) -> Mask:
        designs = np.tile(base, (len(changes.start) - 1, 1))
        designs[np.repeat(np.arange(len(designs)), np.diff(changes.start)), changes.column] = changes.value
        return self.add(designs)

    def add_packed(self, packed: Array) -> int:
        before = self.added
        for part in self.packer.chunks(packed):
            solutions = self.packer.unpack(part)
            for solution in solutions[self.model.evaluate(solutions[:, : self.model.n].astype(np.int64))[0]]:
                if not self.take(solution):  # it was saved under other tolerances, but its design may serve
                    self.add(solution[None, : self.model.n])
        return self.added - before

    def is_feasible(self, solution: Array) -> bool:
        design = solution.astype(np.int64)
        return (
            bool(self.model.evaluate(design[None])[0][0])
            and self.towards(design, self._relaxation.ideal)[1] > -np.inf
        )

    def towards(self, design: Ints, corner: Floats) -> tuple[Support | None, float]:
        """Benson's LP for one design, over the objectives that its continuous variables move."""
        self._lp.set_bounds(design, design)
        return self._lp.towards(np.where(self._is_moved, corner, CEILING))

    def add_polished(self, design: Ints, solution: Floats, weights: Floats | None = None) -> bool:
        """Add the design's best match for a user's solution, or for a solver's at these weights.

        A solver's own may gain by its tolerance, so it only serves if there is no time for the LP. Returns
        whether a solution held.
        """
        if not self.model.evaluate(design[None])[0][0]:
            return False
        holds = self._polish(design, solution, weights)
        return holds or ((weights is None or self._clock.stopped()) and self.take_cleaned(design, solution))

    def _polish(self, design: Ints, solution: Floats, weights: Floats | None) -> bool:
        support = self.towards(design, self._relaxation.costs @ solution)[0]
        return support is not None and self._take_best(design, support)

    def _explore(self, design: Ints) -> bool:
        """Returns False if the clock or a failing LP cut it short."""
        record, zones = self._record(design), self.zones
        if record.settled_at == self.fineness.tobytes():
            return True
        live, fixed = zones.live(), self._fixed_planes(design)
        todo, points_before = self._reached(self._reached(live, fixed), record.planes), self.added
        weights, cuts = self._root.pool.arrays()
        todo = self._reached(todo, np.column_stack([weights, least(cuts, design, design)]))
        while len(todo):
            if self._clock.stopped():
                return False
            before = self.added
            plane = self._try_zone(design, self._corners(todo[-1:])[0])
            if plane is None:
                return False
            record.planes = np.vstack([record.planes[-KEPT_PLANES:], plane])
            newest = np.vstack([record.planes[-RECENT_PLANES:], fixed])
            todo = self._reached(todo[:-1] if self.added == before else zones.expand(todo), newest)
            if self._is_flooding(self.added - points_before, len(live)):
                points_before, self.fineness = self.added, COARSENING * self.fineness + 1
                np.maximum(self._shift, self.fineness, out=self._shift)
        record.settled_at = self.fineness.tobytes()
        return True

    def _is_flooding(self, points: int, zones: int) -> bool:
        """The first shift is only a guess. Where it is far too small, it grows, and the pass proves less."""
        return points > COARSENING ** (self.model.p - 1) * (zones + FEWEST_ZONES)

    def _try_zone(self, design: Ints, corner: Floats) -> Floats | None:
        """Find a point in the zone, or show that the design has none. Returns the plane, or None."""
        for tries_left in (2, 1, 0):
            support = self.towards(design, corner)[0]
            if support is not None:
                plane = np.append(support.weights, least(support.duals[None], design, design))
                depth, before = corner @ support.weights - plane[-1], self.added
                if depth < 0:
                    return plane
                if self._take_best(design, support, may_tie=tries_left == 0) and (
                    self.added > before or depth < self._edge(design, support)
                ):
                    return plane
            self._lp = MixedLP(self._root.rows, self._clock, tries_left, with_cuts=False)
        return None

    def _edge(self, design: Ints, support: Support) -> float:
        """How far rounding alone may leave a plane below its LP's solution."""
        assert support.solution is not None
        terms = np.abs(self._relaxation.costs) @ np.abs(support.solution)
        big_ms = np.abs(support.duals) @ np.r_[np.abs(design), 1]
        return float(
            np.maximum(TOUCHING_TERMS * terms, TOUCHING * self._root.scale) @ support.weights
            + 4 * ROUNDING * big_ms
        )

    def _take_best(self, design: Ints, support: Support, may_tie: bool = True) -> bool:
        """With `may_tie`, the LP's own solution serves if no better tie is found."""
        tried = [support.solution]
        is_unweighted = (support.weights * self._root.scale < NO_WEIGHT) & self._is_moved
        if support.solution is not None and is_unweighted.any():
            tried = [self._lp.best_tie(), *tried[:may_tie]]
        return any(self.take_cleaned(design, each) for each in tried if each is not None)

    def take_whole(self, solution: Floats) -> bool:
        """A solution of the relaxation, if it needs no rounding."""
        return not (solution[: self.model.n] % 1).any() and self.take_rounded_up(solution)

    def take_rounded_up(self, solution: Floats) -> bool:
        """Where integers only pay fixed charges, the rows then still hold."""
        design = np.ceil(solution[: self.model.n]).astype(np.int64)
        return bool(self.model.evaluate(design[None])[0][0]) and self.take_cleaned(design, solution)

    def take_vertex(self, solution: Floats, hull: Hull) -> None:
        """The last one of that hull, rounded up."""
        design = np.ceil(solution[: self.model.n] - NEARLY_WHOLE)
        self.take_rounded_up(np.r_[design, solution[self.model.n :]])

    def take_cleaned(self, design: Ints, solution: Floats) -> bool:
        return any(map(self.take, self._relaxation.cleaned(design, solution)))

    def take(self, solution: Floats) -> bool:
        """Returns whether the rows hold."""
        point = self._relaxation.point(solution)
        if point is not None and self.zones.insert(point[None])[0]:
            self._store(self.packer.pack(solution[None]), point[None])
        return point is not None

    def _record(self, design: Ints) -> _Record:
        key = design.tobytes()
        if key not in self._records:
            if len(self._records) >= MOST_DESIGNS:
                self._records.clear()
            self._records[key] = _Record(np.zeros((0, self.model.p + 1)))
        return self._records[key]

    def _fixed_planes(self, design: Ints) -> Floats:
        """An objective that no continuous variable moves is the same all over the design."""
        values = np.rint(self._relaxation.costs[:, : len(design)] @ design) - 0.5
        return np.column_stack([np.eye(self.model.p), values])[~self._is_moved]

    def _corners(self, zone_ids: Ints) -> Floats:
        return np.minimum(self.zones.corners(zone_ids) - self.fineness, CEILING)

    def _reached(self, zone_ids: Ints, planes: Floats) -> Ints:
        self._clock.charge(prices.DESIGN_STEP, len(zone_ids) * len(planes))
        return zone_ids[(self._corners(zone_ids) @ planes[:, :-1].T >= planes[:, -1]).all(axis=1)]
