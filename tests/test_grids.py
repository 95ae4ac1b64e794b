"""Continuous variables with a finite front, against an LP for each vector of the integer variables."""

from itertools import product

import numpy as np
import pytest
from models import DATA, EXAMPLES, as_set, assert_attained, published
from scipy.optimize import linprog

import mobb
from mobb.problem.mixed import MixedTranslation

INF = np.inf
CHOICES = 3  # binaries, which come first in every model


def mixed(costs, matrix, lower, upper, bounds):
    """`bounds` are those of the continuous variables."""
    limits = np.hstack([[[0] * CHOICES, [1] * CHOICES], np.array(bounds, float).T])
    integrality = np.arange(limits.shape[1]) < CHOICES
    return mobb.Problem(costs, [(matrix, lower, upper)], bounds=limits, integrality=integrality)


def lp_optima(problem):
    """For each choice, the LP's optimum for many weights. These hold the ends of any segment."""
    matrix, p = problem.matrix.toarray(), len(problem.senses)
    rows, sides = np.vstack([matrix, -matrix]), np.r_[problem.row_upper, -problem.row_lower]
    for choice in product((0, 1), repeat=CHOICES):
        bounds = np.column_stack([problem.lower, problem.upper])
        bounds[:CHOICES] = np.array(choice)[:, None]
        for weights in (*(np.eye(p) + 0.01), np.ones(p)):
            answer = linprog(
                weights @ problem.objectives, rows[sides < INF], sides[sides < INF], bounds=bounds
            )
            if answer.status == 2:
                break
            yield choice, problem.objectives @ answer.x


def assert_whole_front(problem, result):
    """Each choice has one best point, so there is no segment, and the result matches every one of those."""
    assert_attained(problem, result)
    best = {}
    for choice, point in lp_optima(problem):
        assert np.allclose(best.setdefault(choice, point), point, atol=1e-6)
        assert (result.points <= point + 1e-6).all(axis=1).any()
    assert result.status == ("optimal" if best else "infeasible")


def numbers(rng, low, high, shape):
    return rng.integers(low, high, shape) / rng.choice([1, 1, 4, 10, 3])


def schedule(rng):
    """Each row pushes one variable up by some of the others. Times have no upper bound."""
    n, m = 4, 6
    own = np.zeros((m, n))
    for row in own:
        pushed, *others = rng.choice(n, rng.integers(1, 4), replace=False)
        row[others] = [1 if other > pushed else rng.choice([1, 1, 2, 0.5]) for other in others]
        row[pushed] = -rng.choice([1, 1, 1, 2])
    costs = np.hstack([numbers(rng, -5, 9, (2, CHOICES)), numbers(rng, 0, 4, (2, n))])
    matrix = np.hstack([numbers(rng, -12, 9, (m, CHOICES)), own])
    return costs, matrix, -INF, numbers(rng, -4, 9, m), [(rng.choice([0, 0, 0.5]), INF)] * n


def network(rng):
    """Sometimes a second objective prices the flows too, alike or not."""
    nodes, arcs = 4, 6
    own = np.zeros((nodes, arcs))
    for column in own.T:
        column[rng.choice(nodes, 2, replace=False)] = 1, -1
    if rng.random() < 0.5:  # differences of potentials
        own = own.T
    m, n = own.shape
    prices = numbers(rng, -4, 9, n)
    other = [0 * prices, 2 * prices, -prices, numbers(rng, 0, 9, n)][rng.choice(4, p=[0.5, 0.2, 0.1, 0.2])]
    costs = np.hstack([numbers(rng, -5, 9, (2, CHOICES)), [prices, other]])
    matrix = np.hstack([numbers(rng, -3, 4, (m, CHOICES)), own])
    level = matrix @ rng.integers(0, 2, CHOICES + n)
    level = np.round(level * 60) / 60
    return (
        costs,
        matrix,
        level - rng.choice([0, 0, 2.5, INF], m),
        level,
        [(0, top) for top in numbers(rng, 10, 30, n)],
    )


def anything(rng):
    m, n = rng.integers(2, 5), rng.integers(2, 4)
    matrix = rng.integers(-3, 4, (m, CHOICES + n)) * (rng.random((m, CHOICES + n)) < 0.7)
    costs = rng.integers(-3, 6, (2, CHOICES + n)) * (rng.random((2, CHOICES + n)) < 0.6)
    return costs, matrix, -INF, rng.integers(0, 8, m), [(0, 7.5)] * n


def in_other_units(rng, costs, matrix, lower, upper, bounds):
    unit = np.r_[[1] * CHOICES, rng.choice([1, 1, -1, 10, 0.5], len(bounds))]
    factor = rng.choice([1, -1, 2, 0.1], len(matrix))
    sides = np.sort([lower * factor, upper * factor], axis=0)
    return (
        costs * unit,
        matrix * unit * factor[:, None],
        *sides,
        np.sort(bounds / unit[CHOICES:, None], axis=1),
    )


@pytest.mark.parametrize(("family", "fewest"), [(schedule, 25), (network, 20), (anything, 10)])
def test_a_model_that_is_taken_has_its_whole_front(family, fewest):
    on_grids = 0
    for seed in range(EXAMPLES // 2):
        rng = np.random.default_rng(seed)
        problem = mixed(*in_other_units(rng, *family(rng)))
        if isinstance(problem._translation, MixedTranslation):
            continue
        assert_whole_front(problem, mobb.solve(problem))
        on_grids += bool(problem._translation.grids)
    assert on_grids >= fewest * EXAMPLES / 100


def depots(second_prices):
    """Three depots with a fixed cost and a capacity, and two customers whose demand may be split."""
    demand, capacity = np.array([2.5, 4]), np.array([3, 3.5, 7])
    served = np.hstack([np.zeros((2, CHOICES)), np.tile(np.eye(2), 3)])
    loads = np.hstack([-np.diag(capacity), np.kron(np.eye(3), demand)])
    costs = [[4, 5, 12, 3, 8, 6, 2, 5, 5], [3, 4, 1, *second_prices]]
    return mixed(costs, np.vstack([served, loads]), [1, 1, -INF, -INF, -INF], [1, 1, 0, 0, 0], [(0, 1)] * 6)


def test_flows_that_one_objective_prices_are_taken_and_others_are_not():
    problem = depots([0] * 6)
    result = mobb.solve(problem)
    assert_whole_front(problem, result)
    assert (result.solutions % 1).any()
    result = mobb.solve(depots([9, 1, 1, 9, 4, 4]), gap=0.02)
    assert result.status == "within_gap" and len(result.segments)


@pytest.mark.parametrize("name", ["clause learning", "cp-sat boxes", "mip fallback", "highs boxes"])
def test_every_engine_takes_a_grid(only_engine, name):
    only_engine(name)
    problem = depots([0] * 6)
    result = mobb.solve(problem)
    assert_whole_front(problem, result)
    assert result.stats.components[name].points


def test_the_other_entry_points_take_a_grid(tmp_path):
    problem = depots([0] * 6)
    result = mobb.solve(problem, tree=True, enumeration=False, checkpoint=tmp_path / "c")
    assert as_set(mobb.solve(problem, checkpoint=tmp_path / "c").points) == as_set(result.points)
    assert as_set(mobb.solve(problem, start=result, node_limit=0).points) == as_set(result.points)
    assert mobb.lab.UpperBoundSet(problem).add(result.solutions).all()
    assert_attained(problem, mobb.approximate(problem, time_limit=0.2))
    assert mobb.lab.lpbm(problem, mobb.lower_bound_set(problem).solutions, effort=0.05).shape[1] == 9
    with pytest.raises(mobb.ModelError, match="lazy"):
        mobb.solve(problem, lazy=type("Lazy", (), {"violated": lambda *_: None})())


def test_a_start_with_a_loose_makespan_is_rounded_down():
    rows = [[2.5, 4, 0, -1], [0, 1, 3, -1], [-1, -1, -1, 0]]
    problem = mixed([[0, 0, 0, 1], [3, 1, 2, 0]], rows, -INF, [0, 0, -1], [(0, INF)])
    assert mobb.solve(problem, start=[[1, 0, 0, 2.9]], node_limit=0).points.tolist() == [[2.5, 3]]


@pytest.mark.parametrize(
    ("name", "objectives"),
    [
        ("bigm_schedule", ["min:cost"]),
        ("roster_shortfall", ["min:unmet"]),
        ("tour_order_variables", []),
    ],
)
def test_models_as_people_write_them(name, objectives):
    path = DATA.parent / "cases" / "continuous" / f"{name}.lp"
    if not path.exists():
        pytest.skip("the models are not here")
    result = mobb.solve(mobb.read(path, objectives=objectives))
    np.testing.assert_allclose(result.points, sorted(published(path)), rtol=1e-7)


@pytest.mark.parametrize("seed", range(10))
def test_any_price_for_a_variable_on_a_grid(seed):
    hours, price = np.array([1.25, 3.5, 2.05]), np.random.default_rng(seed).random()
    loads = [([*-hours, -1], -np.inf, -hours.sum()), ([*hours, -1], -np.inf, 0)]
    costs = [[2, 0, 0, price], [3, 5, 4, 0]]
    result = mobb.solve(mobb.Problem(costs, loads, bounds=(0, [1, 1, 1, np.inf]), integrality=[1, 1, 1, 0]))
    assert result.status == "optimal" and result.points[-1] == pytest.approx([6.8 * price, 0], rel=1e-6)
