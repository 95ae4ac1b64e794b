"""Random mixed models, and their fronts from every integer vector and HiGHS. Nothing here uses the solver."""

from itertools import product

import numpy as np
from scipy.optimize import linprog

import mobb


def random_mixed(seed, p=None):
    """Up to four integers, with equations, switches, missing bounds and objectives in far-apart units."""
    rng = np.random.default_rng(seed)
    p, integers, continuous = (
        p or int(rng.choice([2, 2, 3])),
        int(rng.integers(0, 5)),
        int(rng.integers(2, 5)),
    )
    n, whole = integers + continuous, rng.permutation(integers + continuous) < integers
    lower = np.where(rng.random(n) < 0.3, -1.0, 0.0)
    upper = np.where(whole, lower + rng.choice([1, 1, 2], n), rng.integers(1, 9, n))
    anchor = np.where(whole, rng.integers(lower, upper + 1), rng.uniform(lower, upper).round(1))
    rows = []
    for _ in range(rng.integers(1, 5)):
        row = (rng.uniform(-3, 6, n) * (rng.random(n) < 0.7)).round(int(rng.choice([0, 2])))
        level = float((row @ anchor).round(6)) - 40 * (rng.random() < 0.03)
        rows.append(
            (row, *[(-np.inf, level + 1), (level - 2, np.inf), (level, level)][rng.choice([0, 0, 1, 2])])
        )
    if rng.random() < 0.4:  # the upper bounds of the continuous variables become one row
        rows.append((1.0 * ~whole, -np.inf, upper[~whole].sum()))
        upper = np.where(whole, upper, np.inf)
    costs = rng.integers(-9, 10, (p, n)) * 10.0 ** rng.choice([0, 0, -4, 5], (p, 1))
    costs[0] *= whole | (rng.random() < 0.8)
    senses = rng.choice(["min", "max"], p).tolist()
    return mobb.Problem(
        costs, rows, senses, (lower, upper), offsets=rng.integers(-5, 6, p), integrality=whole
    )


def signs_of(problem):
    return np.array([1 if sense == "min" else -1 for sense in problem.senses])


def best_with(problem, design, costs, rows=None, sides=None):
    """The LP's solution for these integer values, or None."""
    bounds, matrix = np.c_[problem.lower, problem.upper], problem.matrix.toarray()
    bounds[problem.integrality] = np.array(design, float)[:, None]
    left, right = np.vstack([matrix, -matrix]), np.r_[problem.row_upper, -problem.row_lower]
    if rows is not None:
        left, right = np.vstack([left, rows]), np.r_[right, sides]
    return linprog(costs, left[np.isfinite(right)], right[np.isfinite(right)], bounds=bounds).x


def attainable_points(problem, samples=6):
    """Minimised, less the offsets: for each integer vector, points of its LP front and mixes of those."""
    rng, costs = np.random.default_rng(0), problem.objectives * signs_of(problem)[:, None]
    units = costs / np.abs(costs).max(axis=1, keepdims=True).clip(1e-30)
    domains = zip(problem.lower[problem.integrality], problem.upper[problem.integrality], strict=True)
    points, p = [np.zeros((0, len(costs)))], len(costs)
    for design in product(*(range(int(low), int(high) + 1) for low, high in domains)):
        if best_with(problem, design, 0 * costs[0]) is not None:
            weights = [*np.eye(p) + 1e-4, *rng.dirichlet(np.ones(p), samples)]
            vertices = np.unique([costs @ best_with(problem, design, w @ units) for w in weights], axis=0)
            points += [vertices, rng.dirichlet(np.full(len(vertices), 0.2), 300) @ vertices]
    return np.vstack(points)


def assert_covers(problem, result, points):
    """The claimed gap holds for every point, in the ranges of those that no other beats."""
    found = (result.points - problem.offsets) * signs_of(problem)
    noise = 1e-6 * (np.abs(points).max(axis=0) + np.abs(problem.objectives).max(axis=1)) + 1e-12
    front = points[:0]
    for point in points[np.lexsort(points.T[::-1])]:
        if not (front <= point + noise / 1000).all(axis=1).any():
            front = np.vstack([front, point])
    # Sampling may miss the worst value of the true front, but not that of a point which the result holds.
    allowed = result.gap * np.ptp(np.vstack([front, found]), axis=0) + noise
    assert all((found <= point + allowed).all(axis=1).any() for point in front)


def assert_unimprovable(problem, result, rows):
    costs = problem.objectives * signs_of(problem)[:, None]
    units = costs / np.abs(costs).max(axis=1, keepdims=True).clip(1e-30)
    for x in result.solutions[rows]:
        best = best_with(problem, x[problem.integrality], units.sum(axis=0), units, units @ x + 1e-10)
        assert (units @ (x - best)).sum() < 1e-5
