"""Each compiled loop against a slow, obvious twin."""

from fractions import Fraction
from itertools import product

import numba
import numpy as np
import pytest
from hypothesis import given
from models import as_set, feasible_vectors, nondominated, problems, seeds
from scipy import sparse

import mobb
from mobb.bounds.packing import Packer
from mobb.bounds.planes import comparable_planes, fix_variables, make_planes, zone_slacks
from mobb.bounds.propagation import fix_dominated_columns, propagate
from mobb.bounds.spatial import spatial_order
from mobb.bounds.zones import Zones
from mobb.core.arrays import Sparse
from mobb.core.clock import Budget, Clock
from mobb.core.compiled.vectors import (
    WIDTH,
    below,
    greater,
    least,
    lesser,
    load,
    lowest_bit,
    spread,
    store,
    total,
    where_below,
)
from mobb.core.compiled.vectors import vectors as zero_vectors
from mobb.core.model import INFINITY
from mobb.heuristics.fpgpr import Neighbours, evaluate_neighbours
from mobb.search.engines.enumeration_setup import enumerate_zones
from mobb.search.reductions import cuts
from mobb.search.reductions.presolve import presolved


def internal(problem):
    model, vectors = problem._translation.model, feasible_vectors(problem)
    return model, vectors, vectors @ model.costs.T


def front(points):
    return nondominated(points, ["min"] * points.shape[1])


def random_planes(model, rng, count=5):
    weights = rng.random((count, model.p)) * (rng.random((count, model.p)) < 0.8)
    duals = rng.normal(size=(count, model.m)) * rng.choice([0, 0.1, 3], (count, model.m))
    return make_planes(model, model.lower, model.upper, weights, duals)


def random_corners(points, rng):
    return points[rng.integers(len(points), size=rng.choice([1, 5, 150]))] + rng.integers(
        -2, 2, points.shape[1]
    )


@given(seeds)
def test_zones_are_the_maximal_undominated_corners(seed):
    rng = np.random.default_rng(seed)
    p = int(rng.integers(2, 5))
    points, zones = rng.integers(0, 5, (rng.integers(1, 25), p)), Zones.everything(p)
    entered = zones.insert(points)
    assert entered.tolist() == [not (points[:i] <= points[i]).all(axis=1).any() for i in range(len(points))]
    grid = np.array(list(product([*range(-1, 4), INFINITY], repeat=p)))
    is_open = ~(points[None] <= grid[:, None]).all(axis=2).any(axis=1)
    assert zones.hold(grid).tolist() == is_open.tolist()
    corners = zones.corners(zones.live())
    assert sorted(map(tuple, corners.tolist())) == sorted(nondominated(grid[is_open], ["max"] * p))


def test_zones_survive_growth_and_reindexing():
    rng = np.random.default_rng(0)
    sides = rng.integers(0, 10**6, (20_000, 2))
    points = np.column_stack([sides, -sides.sum(axis=1)])
    points = np.unique(points, axis=0)  # sorted: the worst order for walking replacements
    zones = Zones.everything(3)
    assert zones.insert(points).all()
    assert not zones.hold(points).any() and zones.hold(points - [0, 0, 1]).all()
    assert len(points) < len(zones.live()) <= 2 * len(points) + 1


@given(seeds)
def test_spatial_order_splits_at_the_median(seed):
    rng = np.random.default_rng(seed)
    positions = rng.integers(0, 9, (rng.integers(2, 90), 3)) * rng.random(3)
    order = spatial_order(positions, 3)
    along = positions[order, np.ptp(positions, axis=0).argmax()]
    assert sorted(order) == list(range(len(positions)))
    assert along[: len(along) // 2].max() <= along[len(along) // 2 :].min()


@given(problems, seeds)
def test_evaluation_and_packing(problem, seed):
    model, vectors, _ = internal(problem)
    tried = np.random.default_rng(seed).integers(model.lower, model.upper + 1, (30, model.n))
    feasible, points = model.evaluate(np.vstack([tried, model.upper + 1]))
    known = as_set(vectors)
    assert feasible.tolist() == [*(tuple(x) in known for x in tried.tolist()), False]
    assert np.array_equal(points[:-1], tried @ model.costs.T)
    packer = Packer(model.lower, model.upper)
    assert np.array_equal(packer.unpack(packer.pack(tried)), tried)


@given(problems, seeds)
def test_packed_solutions_are_read_changed_and_evaluated_as_whole_ones(problem, seed):
    (model, vectors, _), rng = internal(problem), np.random.default_rng(seed)
    whole = np.vstack(
        [vectors[:10], rng.integers(model.lower, model.upper + 1, (rng.choice([1, 2, 20]), model.n))]
    )
    packer, columns = Packer(model.lower, model.upper), rng.permutation(model.n)[: rng.integers(model.n + 1)]
    packed, changed = packer.pack(whole), np.tile(whole[0], (len(whole), 1))
    changed[:, columns] = whole[:, columns]
    assert np.array_equal(packer.values(packed, columns), whole[:, columns])
    assert np.array_equal(packer.differing(packed), np.ptp(whole, axis=0).nonzero()[0])
    assert np.array_equal(
        packer.pack_changed(whole[0], Sparse.of(columns, whole[:, columns])), packer.pack(changed)
    )
    start, column, value = nonzeros = packer.nonzeros(packed)
    assert value.all() and np.array_equal(
        sparse.csr_array((value, column, start), whole.shape).toarray(), whole
    )
    (feasible, points), (expected, expected_points) = model.evaluate_nonzeros(nonzeros), model.evaluate(whole)
    assert np.array_equal(feasible, expected) and np.array_equal(points[feasible], expected_points[feasible])


def with_vectors(table, numbers):
    a, b = load(table, 0), load(table, 1)
    store(table, 2, (a + b) * a - b / spread(3))
    store(table, 3, where_below(a, b, lesser(a, spread(0)), greater(b, spread(1))))
    numbers[0], numbers[1], numbers[2] = least(a), total(b), below(a, b)
    numbers[3] = lowest_bit(below(a, b) | 1 << 40)


@pytest.mark.parametrize("function", [with_vectors, numba.njit(with_vectors)], ids=["plain", "compiled"])
def test_vectors_compute_as_numpy_does(function):
    for seed in range(20):
        table, numbers = zero_vectors(4), np.zeros(4)
        a, b = table[:2] = (
            np.random.default_rng(seed).integers(-3, 4 + seed % 2 * 9, (2, WIDTH)).astype(np.float32)
        )
        function(table, numbers)
        places = (a < b).nonzero()[0]
        assert np.array_equal(table[2:], [(a + b) * a - b / 3, np.where(a < b, a.clip(max=0), b.clip(1))])
        assert numbers.tolist() == [a.min(), b.sum(), sum(1 << places), places.min(initial=40)]
        assert table.ctypes.data % 64 == 0


@given(problems, seeds)
def test_planes_equal_their_exact_twin_less_a_small_margin(problem, seed):
    model, _, points = internal(problem)
    planes = random_planes(model, np.random.default_rng(seed))
    exact = np.vectorize(Fraction, [object])
    for weights, duals, _, bound in zip(*planes, strict=True):
        reduced = exact(weights) @ model.costs.astype(object) - exact(duals) @ model.matrix.toarray().astype(
            object
        )
        twin = exact(duals) @ np.where(duals > 0, model.row_lower, model.row_upper).astype(object)
        twin += sum(
            min(r * int(low), r * int(high))
            for r, low, high in zip(reduced, model.lower, model.upper, strict=True)
        )
        assert twin - Fraction(1, 10**6) <= Fraction(bound) <= twin
    rescaled = comparable_planes(
        model, model.lower, model.upper, planes.weights, planes.duals, np.ones(model.p)
    )
    assert (points @ rescaled.weights.T >= rescaled.bounds).all()
    slack, _ = zone_slacks(planes, points.astype(float))
    np.testing.assert_allclose(slack, (points @ planes.weights.T - planes.bounds).min(axis=1), atol=1e-9)


@given(problems, seeds)
def test_fixing_keeps_exactly_the_values_that_some_zone_can_pay_for(problem, seed):
    (model, _, points), rng = internal(problem), np.random.default_rng(seed)
    if len(points) == 0:
        return
    planes, corners = random_planes(model, rng), points[rng.integers(len(points), size=3)] + 0.25
    lower, upper = model.lower.copy(), model.upper.copy()
    fix_variables(planes, corners, lower, upper)
    slack = corners @ planes.weights.T - planes.bounds
    for j, prices in enumerate(planes.reduced.T):
        cheap = np.where(prices > 0, model.lower[j], model.upper[j])
        values = [
            v
            for v in range(model.lower[j], model.upper[j] + 1)
            if (prices * (v - cheap) <= slack).all(axis=1).any()
        ]
        assert (lower[j], upper[j]) == (min(values), max(values))


@given(problems)
def test_reductions_keep_the_front(problem):
    model, vectors, points = internal(problem)
    lower, upper = model.lower.copy(), model.upper.copy()

    def inside():
        return ((vectors >= lower) & (vectors <= upper)).all(axis=1)

    if propagate(model, lower, upper, False) < 0:
        assert len(vectors) == 0
        return
    assert inside().all()
    fix_dominated_columns(model, lower, upper)
    propagate(model, lower, upper, True)
    assert front(points[inside()]) == front(points)


def test_reductions_fire():
    model = mobb.Problem(
        [[1, 2, 0, 5], [1, 2, 0, -1]], [([1, 1, 0, 0], 1, 1), ([0, 0, 1, 3], 0, 2)]
    )._translation.model
    lower, upper = model.lower.copy(), model.upper.copy()
    assert fix_dominated_columns(model, lower, upper) == 1
    propagate(model, lower, upper, True)
    assert lower.tolist() == upper.tolist() == [1, 0, 0, 0]


@given(problems)
def test_presolve_and_cuts_keep_exactly_the_solutions_within_their_bounds(small_budgets, problem):
    model, vectors, points = internal(problem)
    root = presolved(model, Clock())
    if root is not None:
        root.measure_scale(Budget(root.clock))
        *_, root = root, *cuts.rounds_of_cuts(root, Budget(root.clock))
    if root is None:
        assert len(vectors) == 0
        return
    ranges = [range(low, high + 1) for low, high in zip(root.model.lower, root.model.upper, strict=True)]
    box = np.array(list(product(*ranges)), np.int64, ndmin=2)
    feasible, reached = root.model.evaluate(box)
    assert np.array_equal(feasible, model.evaluate(root.lift(box))[0])
    assert front(reached[feasible]) == front(points)


def test_cuts_find_a_clique_and_a_lifted_cover():
    triangle = mobb.Problem(np.ones((2, 3)), [(1 - np.eye(3), -np.inf, 1)])._translation.model
    assert list(cuts._Separator(triangle).cuts(np.full(3, 0.5))) == [(((0, 1), (2, 1), (4, 1)), 1)]
    knapsack = mobb.Problem(np.ones((2, 4)), [([5, 5, 5, 11], -np.inf, 12)])._translation.model
    assert (((0, 1), (2, 1), (4, 1), (6, 2)), 2) in cuts._Separator(knapsack).cuts(np.array([1, 1, 0.4, 0]))


@pytest.mark.parametrize("repeat", range(3))
@given(problems, seeds)
def test_enumeration_leaves_nothing_in_any_zone_whatever_the_planes(repeat, problem, seed):
    (model, _, points), rng = internal(problem), np.random.default_rng([seed, repeat])
    if len(points) == 0:
        return
    planes, zones = random_planes(model, rng, int(rng.integers(1, 17))), Zones(random_corners(points, rng))
    guide, ceiling = rng.uniform(model.lower, model.upper), model.objective_box()[1].astype(float)
    while len(zones.live()):
        corners = zones.corners(zones.live())
        outcome = enumerate_zones(model, model.lower, model.upper, planes, corners, ceiling, guide, 1e9)
        feasible, found = model.evaluate(np.ascontiguousarray(outcome.solutions))
        assert feasible.all()
        zones.insert(found)
        if outcome.finished:
            break
        assert outcome.out_of_room
    assert not zones.hold(np.ascontiguousarray(points)).any()


@given(problems, seeds)
def test_neighbour_evaluation(problem, seed):
    model, rng = problem._translation.model, np.random.default_rng(seed)
    x = rng.integers(2 * model.lower, 2 * model.upper + 1) / 2
    columns, values = rng.integers(model.n, size=8), rng.integers(0, 2, 8).astype(float)
    feasible, points = evaluate_neighbours(model, x, Neighbours(columns, values, []))
    moved = np.tile(x, (8, 1))
    moved[np.arange(8), columns] = values
    activity = moved @ model.matrix.toarray().T
    assert np.array_equal(
        feasible, ((activity >= model.row_lower) & (activity <= model.row_upper)).all(axis=1)
    )
    assert np.array_equal(points, moved @ model.costs.T)
