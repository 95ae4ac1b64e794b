"""Random models, and their fronts by brute force in exact arithmetic. Nothing here uses the solver."""

import os
import time
from fractions import Fraction
from itertools import count, product
from pathlib import Path

import numpy as np
import pytest
from hypothesis import strategies as st
from scipy.optimize import LinearConstraint

import mobb

EXAMPLES = int(os.environ.get("MOBB_EXAMPLES", "15"))
SECONDS = float(os.environ.get("MOBB_SECONDS", "0"))
FEWER = EXAMPLES * 2 // 5  # for the slower properties
thorough = pytest.mark.skipif(
    EXAMPLES < 20 and not SECONDS, reason="a long test; MOBB_EXAMPLES=20 turns those on"
)
ROOT = Path(__file__).parent.parent
INSTANCES = ROOT / "instances"
DATA = Path(os.environ.get("MOBB_DATA", ROOT.parent / "shared" / "data"))
needs_data = pytest.mark.skipif(not DATA.is_dir(), reason="the public instances are not here")


def as_set(points):
    return set(map(tuple, np.asarray(points).tolist()))


def published(path):
    return as_set(np.loadtxt(path.with_name(path.name.split(".")[0] + ".front"), ndmin=2))


def nondominated(points, senses):
    signs = np.array([1 if sense == "min" else -1 for sense in senses])
    front = np.empty((0, len(signs)), points.dtype)
    for point in sorted(set(map(tuple, (points * signs).tolist()))):
        if not (front <= point).all(axis=1).any():
            front = np.vstack([front, np.array(point, points.dtype)])
    return as_set(front * signs)


def feasible_vectors(problem):
    """For models whose numbers are all whole."""
    ranges = [
        np.arange(int(low), int(high) + 1) for low, high in zip(problem.lower, problem.upper, strict=True)
    ]
    vectors = np.stack(np.meshgrid(*ranges, indexing="ij"), axis=-1).reshape(-1, len(ranges))
    activity = vectors @ problem.matrix.toarray().astype(np.int64).T
    return vectors[((activity >= problem.row_lower) & (activity <= problem.row_upper)).all(axis=1)]


def brute_force(problem):
    points = feasible_vectors(problem) @ problem.objectives.astype(np.int64).T + problem.offsets.astype(
        np.int64
    )
    return nondominated(points, problem.senses)


def brute_force_fractions(costs, rows, sides, senses, upper):
    """`rows @ x <= sides` over 0..upper, all in Fractions. Returns the front in Fractions."""

    def dot(row, x):
        return sum((Fraction(a) * value for a, value in zip(row, x, strict=True)), Fraction(0))

    vectors = product(range(upper + 1), repeat=len(costs[0]))
    feasible = [x for x in vectors if all(dot(row, x) <= side for row, side in zip(rows, sides, strict=True))]
    points = np.array([[dot(row, x) for row in costs] for x in feasible], object).reshape(-1, len(costs))
    return nondominated(points, senses)


def assert_attained(problem, result):
    """Each solution is feasible and gives its point, and the points are sorted and nondominated."""
    x, activity = result.solutions, result.solutions @ problem.matrix.toarray().T
    assert x.shape == (len(result.points), len(problem.lower))
    noise = 1e-14 * np.abs(x) * ~problem.integrality  # a bound such as 10 / 3 / 10 stands for a third
    assert ((x >= problem.lower - noise) & (x <= problem.upper + noise)).all()
    assert ((activity >= problem.row_lower - 1e-9) & (activity <= problem.row_upper + 1e-9)).all()
    np.testing.assert_allclose(
        x @ problem.objectives.T + problem.offsets, result.points, rtol=1e-12, atol=1e-12
    )
    assert result.points.tolist() == sorted(result.points.tolist())
    assert len(nondominated(result.points, problem.senses)) == len(result.points)


def assert_exact(problem, result, front=None):
    front = brute_force(problem) if front is None else front
    assert as_set(result.points) == front
    assert result.status == ("optimal" if front else "infeasible")
    assert_attained(problem, result)


def random_problem(seed, p=None, size=None):
    """Small, with negative and zero coefficients, ties, equalities, ranges and general integers."""
    rng = np.random.default_rng(seed)
    p = p or int(rng.choice([2, 3, 3, 3, 4, 5, 6]))
    general = rng.random() < 0.3
    n = size or int(rng.integers(1, 14))
    lower, upper = np.zeros(n, int), np.ones(n, int)
    if general:
        n = (n + 1) // 2
        lower = rng.integers(-3, 3, n)
        upper = lower + rng.integers(0, 5, n)
    spread = int(rng.choice([1, 3, 20, 1000]))
    costs = rng.integers(-spread * int(rng.random() < 0.6), spread + 1, (p, n)) * (
        rng.random((p, n)) < rng.choice([0.4, 1])
    )
    costs[:, rng.random(n) < 0.1] = 0
    anchor, constraints = rng.integers(lower, upper + 1), []
    for _ in range(rng.integers(0, 7)):
        largest = int(rng.choice([1, 1, 9, 60]))
        row = rng.integers(-largest * int(rng.random() < 0.4), largest + 1, n) * (
            rng.random(n) < rng.choice([0.3, 0.9])
        )
        level = row @ anchor + (rng.integers(-2, 3) if rng.random() < 0.1 else 0)
        below, above = level - rng.integers(0, largest + 1), level + rng.integers(0, largest + 1)
        sides = [(-np.inf, above), (-np.inf, level), (below, np.inf), (level, level), (below, above)][
            rng.integers(5)
        ]
        constraints.append(LinearConstraint(row, *sides))
    senses = rng.choice(["min", "max"], p if rng.random() < 0.5 else 1).tolist()
    senses = senses * (p // len(senses))
    return mobb.Problem(costs, constraints, senses, (lower, upper), offsets=rng.integers(-5, 6, p))


def structured_problem(seed):
    """Tiny members of classic families, where dominance, cliques and covers have something to do."""
    rng = np.random.default_rng(seed)
    kind, n = seed % 5, 12
    costs = rng.integers(0, int(rng.choice([3, 50])), (3, n))
    if kind == 0:
        edges = [
            np.eye(n, dtype=int)[[i, j]].sum(axis=0)
            for i in range(n)
            for j in range(i)
            if rng.random() < 0.35
        ]
        return mobb.Problem(costs, LinearConstraint(np.reshape(edges, (-1, n)), ub=1), "max")
    if kind == 1:
        weights = rng.integers(5, 40, (3, n))
        return mobb.Problem(costs, LinearConstraint(weights, ub=weights.sum(axis=1) // 3), "max")
    if kind == 2:
        return mobb.Problem(costs * (rng.random(n) < 0.7), LinearConstraint(rng.random((8, n)) < 0.3, lb=1))
    if kind == 3:
        groups = LinearConstraint(np.kron(np.eye(3), np.ones(4)), 1, 1)
        return mobb.Problem(
            costs, [groups, LinearConstraint(rng.integers(-2, 6, n), ub=7)], ["min", "max", "min"]
        )
    return mobb.generators.toflp(2, seed)


def fixed_charge_problem(seed):
    """Flows on a tiny network, some of them switched on by a binary, in shifted and scaled units."""
    rng = np.random.default_rng(seed)
    nodes, arcs, switched = int(rng.integers(1, 5)), 6, 3
    balance = np.zeros((nodes + 1, arcs + switched), int)  # the last row is the world outside
    for j in range(arcs):
        balance[rng.choice(nodes + 1, 2, replace=False), j] = np.array([1, -1]) * rng.choice([1, 1, 1, 2])
    lower = np.r_[rng.integers(-1, 2, arcs) * (rng.random() < 0.3), [0] * switched]
    upper = lower + np.r_[rng.integers(1, 4, arcs), [1] * switched]
    level, eye = balance[:-1] @ rng.integers(lower, upper + 1), np.eye(arcs + switched, dtype=int)
    sign, size = rng.choice([1, 1, -1], switched), rng.choice([2, 3, 50], switched)
    links = eye[:switched] - (sign * size)[:, None] * eye[arcs:][rng.integers(switched, size=switched)]
    rows = [
        (balance[:-1], np.where(rng.random(nodes) < 0.2, -np.inf, level), level),
        (links, -np.inf, lower[:switched] + size * (sign < 0)),
    ]
    return mobb.Problem(
        rng.integers(-2, 9, (2, arcs + switched)) * (1 + 4 * (upper - lower == 1)),
        rows,
        bounds=(lower, upper),
    )


seeds = st.integers(0, 2**32 - 1)
makers = (random_problem, random_problem, structured_problem, structured_problem, fixed_charge_problem)
problems = st.builds(lambda make, seed: make(seed), st.sampled_from(makers), seeds)


def some_quick(cases, every):
    """For `parametrize`: the quick suite takes one case in so many."""
    as_row = (case if isinstance(case, tuple) else (case,) for case in cases)
    return [pytest.param(*row, marks=[thorough] * bool(i % every)) for i, row in enumerate(as_row)]


def seeds_for_a_while(fewest):
    """From MOBB_FIRST_SEED on, until MOBB_SECONDS have passed."""
    first, started = int(os.environ.get("MOBB_FIRST_SEED", "0")), time.monotonic()
    for seed in count(first):
        if seed - first >= fewest and time.monotonic() - started >= SECONDS:
            return
        yield seed
