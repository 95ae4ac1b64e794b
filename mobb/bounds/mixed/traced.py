"""The UB set of a large mixed model. A design's points are its LP's vertices, and mixes that cost no LP."""

import numpy as np

from mobb.bounds.mixed.designs import NEARLY_WHOLE, TOUCHING, TOUCHING_TERMS, DesignSet
from mobb.bounds.mixed.fences import Fences
from mobb.bounds.mixed.hull import Hull
from mobb.bounds.mixed.subproblem import MixedSubproblem
from mobb.core import prices
from mobb.core.arrays import Floats, Ints
from mobb.core.relaxation import CEILING

LOOSENESS = 0.85  # of the fineness, for two objectives: how far above its design's front a mix may lie
MOST_VALUES = 20_000_000  # in the vertices of the hulls that are kept


class TracedDesigns(DesignSet):
    def __init__(self, root: MixedSubproblem, region: Ints | None = None) -> None:
        super().__init__(root, region)
        self._hulls: dict[bytes, Hull] = {}  # the one that was used last comes last

    def _polish(self, design: Ints, solution: Floats, weights: Floats | None) -> bool:
        """A user's solution is taken as it is."""
        found = None if weights is None else self._hull(design).trace(weights)
        return found is not None and found.solution is not None and self.take_cleaned(design, found.solution)

    def take_vertex(self, solution: Floats, hull: Hull) -> None:
        """If it is whole, its design need not find it again."""
        design = np.rint(values := solution[: self.model.n]).astype(np.int64)
        if (np.abs(values - design) < NEARLY_WHOLE).all():
            self._hull(design).learn(solution, hull)
        super().take_vertex(solution, hull)

    def _try_zone(self, design: Ints, corner: Floats) -> Floats | None:
        plane = self._try_by_hull(design, corner)
        return super()._try_zone(design, corner) if plane is None and not self._clock.stopped() else plane

    def _try_by_hull(self, design: Ints, corner: Floats) -> Floats | None:
        hull, model, before = self._hull(design), self._relaxation, self.added
        open_corner = np.where(self._is_moved & (corner < CEILING), corner, np.inf)
        no_plane, steps = np.append(0.0 * corner, 0.0), self.fineness
        while (plane := _plane_above(hull.fences, corner)) is None:
            mix = hull.nearest(open_corner)
            is_tight = mix is not None and hull.looseness(mix, steps) <= LOOSENESS / (self.model.p - 1)
            if mix is not None and is_tight and self._enters(design, hull.mixed(mix)):
                return no_plane
            limited = np.isfinite(open_corner) if np.isfinite(open_corner).any() else self._is_moved
            weights = (limited if mix is None else mix.weights * limited) / model.scale
            if (found := hull.trace(weights)) is None:
                return None
            if found.solution is not None:
                self.take_cleaned(design, found.solution)
            if self.added > before:
                return np.append(found.weights, found.bound)
            if found.solution is not None and corner @ weights >= found.bound:
                edge = np.maximum(TOUCHING_TERMS * model.terms, TOUCHING * model.scale) @ weights
                if mix is None and len(hull.solutions) > 1:
                    return None
                if mix is not None and weights @ model.costs @ (hull.mixed(mix) - found.solution) <= edge:
                    is_settled = (
                        self._enters(design, hull.mixed(mix)) or corner @ weights - found.bound < 2 * edge
                    )
                    return no_plane if is_settled else None
        return plane

    def _enters(self, design: Ints, mixed: Floats) -> bool:
        model, before = self._relaxation, self.added
        self._clock.charge(prices.MIX, model.matrix.nnz + len(mixed))
        solution = np.minimum(np.maximum(mixed, model.lower), model.upper)
        solution[: len(design)] = design
        return self.take(solution) and self.added > before

    def _hull(self, design: Ints) -> Hull:
        root, hulls, key = self._root, self._hulls, design.tobytes()
        if len(design) == 0:
            return root.hull
        hull = (
            hulls.pop(key)
            if key in hulls
            else Hull(root.relaxation, root.lp, design, design, Fences(self.model.p))
        )
        while sum(len(each.solutions) for each in hulls.values()) * len(root.relaxation.lower) > MOST_VALUES:
            del hulls[next(iter(hulls))]
        hulls[key] = hull
        return hull


def _plane_above(planes: Fences, corner: Floats) -> Floats | None:
    rows = np.delete(planes.rows, np.s_[len(corner) : -1], axis=1)
    depths = rows[:, :-1] @ corner - rows[:, -1]
    return rows[depths.argmin()] if depths.min(initial=0) < 0 else None
