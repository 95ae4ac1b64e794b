"""How far off the known points can be, in the objectives' units. Unlike the gap, it needs no proven range."""

import numpy as np

from mobb.bounds.mixed.fences import Fences
from mobb.bounds.mixed.subproblem import MixedSubproblem
from mobb.bounds.solvers.weighted_lp import WeightedLP
from mobb.core.arrays import Floats, Ints
from mobb.core.clock import Clock
from mobb.core.model import INFINITY
from mobb.core.relaxation import CEILING
from mobb.front.gap import MOST_PRODUCTS, QUICK_LP, Proof, least_below
from mobb.search.context import Context

LP_SECONDS = 0.1  # for the LPs of the objectives alone


def best_and_shortfall(context: Context, proof: Proof | None = None, thorough: bool = False) -> Floats:
    """Two rows: values that no solution beats, and the most by which a solution beats its best match."""
    points, best = context.upper_set.points, _best_possible(context, thorough)
    if len(points) == 0:
        return np.array([best, np.full(len(best), np.inf)])
    ideal = points.min(axis=0)
    best = np.minimum(best, ideal)
    spans = np.maximum(points.max(axis=0) - best, 1.0)
    known = [_of_the_zones(context, best, spans)] if np.isfinite(best).all() else []
    if proof is not None and proof.shift is not None:
        known.append(proof.shift + 1.0 * context.blur)
    if proof is not None and proof.gap < np.inf:
        known.append(proof.gap * proof.ranges(points))
    if not known:
        return np.array([best, points[0] - best])
    shortfall = min(known, key=lambda own: (own / spans).max())
    shortfall = shortfall if context.is_mixed else np.floor(shortfall * (1 + 1e-9))
    best = np.maximum(best, ideal - np.min(known, axis=0) * (1 + 1e-9))
    best = best - context.blur if context.is_mixed else np.ceil(best)
    return np.array([best, np.minimum(shortfall, points.max(axis=0) + context.blur - best)])


def _best_possible(context: Context, thorough: bool) -> Floats:
    root, p = context.root, context.model.p
    proven = np.array([least_below(context, context.ceiling[None], k)[0] for k in range(p)])
    if isinstance(root, MixedSubproblem):
        lp = root.relaxation
        sides = np.where(lp.costs > 0, lp.lower, np.where(lp.costs < 0, lp.upper, 0))
        floor = np.where(context.floor > -CEILING, context.floor, -np.inf)
        return np.max([proven, floor, np.floor((lp.costs * sides).sum(axis=1))], axis=0)
    model, clock = root.model, Clock(LP_SECONDS)
    if thorough and model.n and len(model.row_value) < QUICK_LP:
        relaxed, steps = WeightedLP(model, clock), np.abs(model.costs).max(axis=1).clip(1)
        for k in (k for k in range(p) if not clock.stopped()):
            found = relaxed.minimise(np.eye(p)[k] / steps[k])
            if found is not None and found.solution is not None:
                bound = found.bound / found.weights[k]
                proven[k] = max(proven[k], bound - 1e-12 * abs(bound))
    return np.ceil(np.max([proven, context.floor, model.objective_box()[0]], axis=0))


def _of_the_zones(context: Context, best: Floats, spans: Floats) -> Floats:
    """The least multiple of the spans that puts every zone behind a plane, an empty box or a fence."""
    zones, p, boxes = context.upper_set.zones, len(best), context.empty.corners
    corners, walls = zones.corners(zones.live()), Fences(p)
    walls.add(_planes(np.eye(p), best))
    others = [_planes(*context.root_planes), _planes(*context.bound_planes), context.fences.rows]
    others.append(np.column_stack([0 * boxes, boxes + 1.0, np.ones(len(boxes))]))
    for rows in others:
        walls.add(rows[: int(MOST_PRODUCTS / 10 / max(corners.size, 1))])
    # A point that no known one matches lies strictly below the corner plus one.
    tops = np.minimum(corners, context.ceiling) + 1 + context.blur
    return np.asarray(walls.shortfalls(tops, (corners < INFINITY) * spans).max(initial=0) * spans)


def _planes(weights: Floats, bounds: Floats | Ints) -> Floats:
    return np.column_stack([weights, np.full(weights.shape, np.inf), bounds])
