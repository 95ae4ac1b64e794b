"""Merged columns, merged and dropped rows, flow cuts and wide domains."""

import numpy as np
import pytest
from hypothesis import given
from models import as_set, assert_exact, fixed_charge_problem, problems, random_problem, seeds, thorough
from test_learning import as_views, solutions_of

import mobb
from mobb.search.reductions.conflicts import with_pairs_merged
from mobb.search.reductions.flow_cuts import FlowCuts
from mobb.search.reductions.presolve import without_weaker_clauses


def with_copies(seed):
    rng, problem = np.random.default_rng(seed), random_problem(seed, size=4)
    columns = rng.integers(len(problem.lower), size=2 * len(problem.lower))
    sign = rng.choice([1, 1, -1], len(columns))
    rows = [(problem.matrix.toarray()[:, columns] * sign, 2 * problem.row_lower, 2 * problem.row_upper)]
    bounds = np.sort([problem.lower[columns] * sign, problem.upper[columns] * sign], axis=0)
    return mobb.Problem(problem.objectives[:, columns] * sign, rows, problem.senses, bounds)


@given(seeds)
def test_copies_of_columns_give_the_front_also_from_a_start_or_a_checkpoint(tmp_path, seed):
    problem, path = with_copies(seed), tmp_path / f"{seed}.npz"
    plain = mobb.solve(problem, presolve=False)
    assert_exact(problem, mobb.solve(problem, start=plain))
    mobb.solve(problem, checkpoint=path, node_limit=1, presolve=bool(seed % 2))
    assert_exact(problem, mobb.solve(problem, checkpoint=path, presolve=not seed % 2))


def test_identical_items_need_few_nodes():
    profits, weights = np.array([[9, 2, 5], [1, 8, 4]]), np.array([7, 5, 6])
    items = mobb.Problem(profits.repeat(12, axis=1), [(weights.repeat(12), -np.inf, 100)], "max")
    counts = mobb.Problem(profits, [(weights, -np.inf, 100)], "max", (0, 12))
    result = mobb.solve(items, node_limit=20, mip_fallback=False)
    assert_exact(items, result, as_set(mobb.solve(counts).points))


@pytest.mark.parametrize(
    ("costs", "row", "wide"),
    [
        ([[0, 0, 1, 1], [0, 0, 1, -1]], [2, -2, 1, 0], [0, 1]),
        ([[3, 5, 7, 0, 0], [-4, -5, -9, 0, 0]], [3, 5, 7, 6, -6], [3, 4]),
    ],
)
def test_wide_domains_end(costs, row, wide):
    def problem(width):
        return mobb.Problem(
            costs, [(row, 1, 1)], bounds=(0, np.where(np.isin(range(len(row)), wide), width, 1))
        )

    result = mobb.solve(problem(10**9), node_limit=100)
    assert_exact(problem(5), mobb.solve(problem(5)), as_set(result.points))
    assert result.status == "optimal"


@thorough
def test_flow_cuts_hold_for_every_solution_at_any_point():
    lengths = set()
    for seed in range(300):
        model, rng = fixed_charge_problem(seed)._translation.model, np.random.default_rng(seed)
        least = np.column_stack([model.lower, -model.upper]).ravel()
        levels, separator = as_views(solutions_of(model)[0]) - least, FlowCuts(model)
        for point in model.lower + (model.upper - model.lower) * rng.random((10, model.n)) ** 2:
            for terms, limit in separator.cuts(as_views(point[None])[0] - least):
                literals, coefficients = np.array(terms).T
                assert (levels[:, literals] @ coefficients <= limit).all()
                lengths.add(len(terms))
    assert {2, 3, 4, 5} <= lengths


def test_a_path_cut_limits_production_to_the_demand_that_is_left():
    """Columns: production in two periods, the stock between them, and two set-ups. Demands are 3 and 4."""
    balance = [[1, 0, -1, 0, 0], [0, 1, 1, 0, 0]], [3, 4], [3, 4]
    set_ups = [[1, 0, 0, -50, 0], [0, 1, 0, 0, -50]], -np.inf, 0
    model = mobb.Problem(
        np.ones((2, 5)), [balance, set_ups], bounds=(0, [50, 50, 50, 1, 1])
    )._translation.model
    level = (
        as_views(np.array([[5, 2, 2, 0.1, 0.04]]))[0] + np.column_stack([-model.lower, model.upper]).ravel()
    )
    assert ([(0, 1), (2, 1), (7, 7), (9, 4)], 11) in [
        (sorted(term for term in terms if term[0] != 4), limit)
        for terms, limit in FlowCuts(model).cuts(level)
    ]


@pytest.mark.parametrize("reduce", [with_pairs_merged, without_weaker_clauses])
def test_merging_and_dropping_clauses_keeps_the_solutions(reduce):
    changed = 0
    for seed in range(150):
        rng = np.random.default_rng(seed)
        signs = rng.choice([1, -1], 7) * rng.choice([1, -1], (22, 7), p=[0.9, 0.1])
        rows = signs * np.array(
            [np.isin(range(7), rng.choice(7, rng.choice([2, 2, 2, 4]), False)) for _ in signs]
        )
        top = 1 + (rng.random(7) < 0.1)
        greatest = rows.clip(0) @ top - rng.choice([1, 2], len(rows), p=[0.95, 0.05])
        model = mobb.Problem(np.ones((2, 7)), [(rows, -np.inf, greatest)], bounds=(0, top))._translation.model
        assert np.array_equal(solutions_of(reduce(model))[0], solutions_of(model)[0])
        changed += reduce(model).m < model.m
    assert changed > 50


@given(problems)
def test_rows_of_any_kind_keep_their_solutions(problem):
    model = problem._translation.model
    reduced = with_pairs_merged(without_weaker_clauses(model))
    assert np.array_equal(solutions_of(reduced)[0], solutions_of(model)[0])
