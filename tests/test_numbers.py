"""Models as people have them: decimals, floats, wide ranges, missing bounds and continuous columns."""

from fractions import Fraction

import numpy as np
import pytest
from hypothesis import given, settings
from models import (
    FEWER,
    as_set,
    assert_attained,
    assert_exact,
    brute_force,
    brute_force_fractions,
    random_problem,
    seeds,
)
from scipy import sparse
from scipy.optimize import Bounds, LinearConstraint

import mobb
from mobb import ModelError, Problem
from mobb.results.checking import check

INF = np.inf


def assert_front(problem, front, tolerance=1e-14):
    result = mobb.solve(problem)
    assert result.status == ("optimal" if front else "infeasible")
    expected = np.array(sorted(front), float).reshape(len(front), len(problem.senses))
    np.testing.assert_allclose(
        result.points, expected, rtol=tolerance, atol=0 if tolerance < 1e-12 else tolerance
    )
    assert check(problem, result.points, result.solutions) == []
    return result


@given(seeds)
def test_decimals_fractions_and_wide_magnitudes_are_exact(seed):
    rng = np.random.default_rng(seed)
    units = [Fraction(1, d) for d in (1, 3, 7, 10, 100, 360, 10**6)] + [Fraction(10**9), Fraction(10**11)]

    def row(mixed):
        unit = units[rng.integers(len(units))]
        return [int(rng.integers(-9, 10)) * (units[rng.integers(6)] if mixed else unit) for _ in range(5)]

    costs, rows = ([row(rng.random() < 0.3) for _ in range(count)] for count in (3, 2))
    sides = [sum(a * int(rng.integers(3)) for a in each) for each in rows]  # met exactly by some vector
    senses = rng.choice(["min", "max"], 3).tolist()
    problem = Problem(
        np.array(costs, float), [(np.array(rows, float), -INF, np.array(sides, float))], senses, (0, 2)
    )
    result = assert_front(problem, brute_force_fractions(costs, rows, sides, senses, 2))
    assert result.resolution == (0, 0, 0)


@settings(max_examples=FEWER)
@given(seeds)
def test_other_floats_are_rounded_at_a_stated_resolution(seed):
    rng = np.random.default_rng(seed)
    costs, rows = rng.normal(size=(3, 7)) * [[1e-6], [1], [1e12]], rng.normal(size=(2, 7)) * [[1e-3], [1e5]]
    sides = rows @ rng.random(7)
    front = brute_force_fractions(costs.tolist(), rows.tolist(), sides.tolist(), ["min"] * 3, 1)
    result = mobb.solve(Problem(costs, LinearConstraint(rows, ub=sides)))
    assert len(result.points) == len(front)
    assert (np.array(result.resolution) / np.abs(costs).max(axis=1) > 0).all()
    assert (np.array(result.resolution) <= 1e-9 * np.abs(costs).max(axis=1)).all()
    assert (
        np.abs(result.points - np.array(sorted(front), float).reshape(-1, 3))
        <= 3.5 * np.array(result.resolution)
    ).all()


@given(seeds)
def test_steps_of_one_count_beside_coefficients_of_a_trillion(small_budgets, seed):
    rng = np.random.default_rng(seed)
    costs, row = (10**12 * rng.integers(0, 3, (rows, 8)) + rng.integers(-2, 3, (rows, 8)) for rows in (3, 1))
    problem = Problem(costs, LinearConstraint(row, ub=row @ rng.integers(0, 2, 8)), "max")
    assert_exact(problem, mobb.solve(problem))


@pytest.mark.parametrize(
    ("row", "lower", "upper", "both"),
    [
        ([0.1, 0.2], -INF, 0.3, True),
        ([0.1, 0.2], 0.1 + 0.2, INF, True),
        ([0.1, 0.2], 0.3, 0.3, True),
        ([0.1, 0.2], -INF, 0.2999999, False),
        ([np.pi, np.e], np.pi + np.e, np.pi + np.e, True),
        ([np.pi, np.e], -INF, np.pi + np.e - 1e-7, False),
        ([1e-12, 2e-12], -INF, 2.9e-12, False),
        ([1e9, 0.5], -INF, 1e9, False),
        ([1, 1], -INF, 2 - 1e-13 * np.pi, True),
    ],
)
def test_the_row_tolerance(row, lower, upper, both):
    result = mobb.solve(Problem(np.eye(2), [(row, lower, upper)], "max"))
    assert ([1, 1] in result.points.tolist()) == both


@given(seeds)
def test_missing_bounds_come_from_the_rows(seed):
    problem = random_problem(seed, size=7)
    n = len(problem.lower)
    rows = [(problem.matrix, problem.row_lower, problem.row_upper), (np.eye(n), problem.lower, problem.upper)]
    free = Problem(problem.objectives, rows, problem.senses, (None, None), offsets=problem.offsets)
    assert_exact(free, mobb.solve(free), brute_force(problem))


def test_bounds_that_only_several_rows_imply():
    diamond = [([[1, 1], [1, -1]], -3, 3)]
    assert_front(
        Problem(np.eye(2), diamond, "max", (None, None)),
        brute_force(Problem(np.eye(2), diamond, "max", (-3, 3))),
    )
    wedge = [([[2, -1], [-1, 2]], -INF, 4)]
    assert_front(
        Problem([[1, -1], [0, 1]], wedge, "max", (0, INF)),
        brute_force(Problem([[1, -1], [0, 1]], wedge, "max", (0, 4))),
    )
    assert_front(Problem(np.eye(2), [([[1, -1], [-1, 1]], 1, INF)], "max", (0, INF)), set())


@given(seeds)
def test_variables_that_only_cost_need_no_upper_bound(seed):
    rng = np.random.default_rng(seed)
    costs, rows = rng.integers(0, 9, (3, 4)), [(rng.integers(0, 5, (2, 4)), rng.integers(0, 7, 2), INF)]
    assert_front(Problem(costs, rows, bounds=(0, INF)), brute_force(Problem(costs, rows, bounds=(0, 6))))


@given(seeds, seeds)
def test_continuous_constants_slacks_and_definitions(seed, choice):
    """Restate a model with a slack for each row, a variable for each objective and a constant column."""
    problem, rng = random_problem(seed, size=8), np.random.default_rng(choice)
    (p, n), m = problem.objectives.shape, len(problem.row_lower)
    scale, signs = (
        rng.choice([1, -2, 0.1, 3], m),
        np.array([1 if sense == "min" else -1 for sense in problem.senses]),
    )
    slack_bounds = np.sort(np.column_stack([problem.row_lower, problem.row_upper]) / scale[:, None], axis=1)
    matrix = np.block(
        [
            [problem.matrix.toarray(), -np.diag(scale), np.zeros((m, p + 1))],
            [problem.objectives, np.zeros((p, m)), -3 * np.eye(p), problem.offsets[:, None] / 2],
        ]
    )
    loose = rng.random(p) < 0.5  # an inequality that the objective presses against
    lower, upper = np.where(loose & (signs > 0), -INF, 0), np.where(loose & (signs < 0), INF, 0)
    restated = Problem(
        np.hstack([np.zeros((p, n + m)), 3 * np.eye(p), np.zeros((p, 1))]),
        [(matrix, np.r_[np.zeros(m), lower], np.r_[np.zeros(m), upper])],
        problem.senses,
        (
            np.r_[problem.lower, slack_bounds[:, 0], [-INF] * p, 2],
            np.r_[problem.upper, slack_bounds[:, 1], [INF] * p, 2],
        ),
        integrality=np.arange(n + m + p + 1) < n,
    )
    assert_attained(restated, assert_front(restated, brute_force(problem)))


def test_continuous_slacks_of_inequalities_and_unused_columns():
    rows = [([1, 1, 1, 0, 0], 1.5, 2), ([1, 0, 0, -1, 0], -INF, 0)]
    problem = Problem(
        np.eye(2, 5), rows, bounds=([0, 0, 0, 0, -INF], [1, 1, 0.75, INF, INF]), integrality=[1, 1, 0, 0, 0]
    )
    assert_front(problem, {(0, 1), (1, 0)})


@pytest.mark.parametrize(
    ("problem", "front"),
    [
        (Problem([[1, -1], [-1, 1]]), {(-1, 1), (0, 0), (1, -1)}),
        (Problem([[0, 0], [1, -2]]), {(0, -2)}),
        (Problem([[1, -1], [1, -1], [-1, 0]]), {(-1, -1, 0), (0, 0, -1)}),
        (Problem([[1, 0], [-1, 0]], bounds=([0, None], [1, None])), {(0, 0), (1, -1)}),
        (Problem([[1], [-1]], bounds=(0.5, 2.5), offsets=[0.25, 10]), {(1.25, 9), (2.25, 8)}),
        (Problem([[1], [-1]], bounds=(2, 1)), set()),
        (Problem([[1], [2]], bounds=(4, 4), integrality=0), {(4, 8)}),
        (Problem([[1], [2]], [([0], 1, INF)]), set()),
        (Problem([[1], [2]], [([1], 1, 0)]), set()),
        (Problem([[1], [2]], [([1], -1e30, 1e19)], "max"), {(1, 2)}),
        (
            Problem([[1, 0], [0, 1]], [([3, 5], 10**9, 10**9 + 0.5), ([0, 1], 0, 4)], bounds=(0, 2**31)),
            {(333333330, 2)},
        ),
    ],
)
def test_odd_models(fake_clock, problem, front):
    assert_front(problem, front)
    assert as_set(mobb.approximate(problem, time_limit=0.3).points) == front
    assert mobb.approximate(problem, heuristic="lpbm", time_limit=0.05).points.shape[1] == len(problem.senses)
    assert mobb.lower_bound_set(problem).complete


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"objectives": [[1, 2]]}, "single objective"),
        ({"objectives": [[1, 2], [3]]}, "regular shape"),
        ({"objectives": [[1, 2], [3, np.nan]]}, "objective 'f2' has coefficient nan for variable 'x1'"),
        ({"objectives": [[1, 2j], [3, 4]]}, "real numbers"),
        ({"objectives": [[1e16, 1], [1, 1]]}, "objective 'f1' is past exact arithmetic.*'x0'"),
        ({"objectives": [[1e12, 1e-6], [1, 1]]}, "objective 'f1' is past exact arithmetic.*'x1'"),
        ({"offsets": [2.0**60, 0]}, "objective 'f1' is past exact arithmetic"),
        (
            {"constraints": LinearConstraint([[1, 2, 3]], ub=1)},
            r"constraints\[0\] has shape \(1, 3\).*2 columns",
        ),
        (
            {"constraints": LinearConstraint([[1, 1], [1, INF]], ub=1)},
            "constraint 'c1' has coefficient inf.*'x1'",
        ),
        ({"constraints": LinearConstraint([[1, 1]], ub=np.nan)}, "constraint 'c0' has impossible bounds"),
        ({"constraints": [([1e18, 1], 0, 1e18)]}, "constraint 'c0' is past exact arithmetic.*'x0'"),
        ({"constraints": ["x <= 1"]}, "expected a LinearConstraint"),
        ({"sense": "best"}, "neither 'min' nor 'max'"),
        ({"sense": ["min"] * 3}, "3 entries for 2 objectives"),
        ({"bounds": (0, [1, 1, 1])}, "upper bounds have shape"),
        ({"bounds": (0, np.nan)}, "variable 'x0' has impossible bounds"),
        ({"bounds": (0, INF), "sense": "max"}, "variable 'x0' has no upper bound.*Give it one"),
        ({"bounds": (0, 1e17), "sense": "max"}, "variable 'x0' can reach"),
        ({"variable_names": ["a", "a"]}, "'a' is used more than once"),
        ({"objective_names": ["a"]}, "1 names for 2"),
    ],
)
def test_refusals_name_the_cause(arguments, message):
    with pytest.raises(ModelError, match=message):
        Problem(**{"objectives": [[1, 2], [2, 1]], **arguments})


def test_inputs_may_be_sparse_and_are_left_untouched():
    costs, matrix, upper = np.array([[1.5, 2], [2, -1]]), sparse.csr_matrix([[1.0, 1]]), np.array([INF, 2.5])
    problem = Problem(sparse.coo_array(costs), [LinearConstraint(matrix, 1, 2)], "max", Bounds(0, upper))
    assert_front(problem, {(3, 4), (3.5, 1), (4, -2)})
    assert upper.tolist() == [INF, 2.5] and matrix.toarray().tolist() == [[1, 1]]
