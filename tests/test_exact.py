import re
from itertools import product

import numpy as np
import pytest
from hypothesis import assume, given
from models import (
    INSTANCES,
    as_set,
    assert_exact,
    brute_force,
    problems,
    published,
    random_problem,
    some_quick,
    structured_problem,
    thorough,
)
from scipy.optimize import LinearConstraint

import mobb
from mobb import generators
from mobb.core.compiled.kernels import KERNELS
from mobb.search.strategy import BOUND_SETS, BRANCHINGS, HEURISTICS, SELECTIONS


@pytest.mark.parametrize("bound_set", ["lazy", "full"])
@pytest.mark.parametrize("heuristic", HEURISTICS)
@given(problem=problems)
def test_equals_brute_force(heuristic, bound_set, problem):
    assume(bound_set == "lazy" or len(problem.senses) <= 4 or len(problem.lower) <= 6)  # or it takes minutes
    assert_exact(problem, mobb.solve(problem, heuristic=heuristic, bound_set=bound_set))


@pytest.mark.parametrize("bound_set", ["lazy", "full"])
@pytest.mark.parametrize("heuristic", HEURISTICS)
@given(problem=problems)
def test_equals_brute_force_on_small_budgets(small_budgets, heuristic, bound_set, problem):
    assume(bound_set == "lazy" or len(problem.senses) <= 4 or len(problem.lower) <= 6)  # or it takes minutes
    assert_exact(problem, mobb.solve(problem, heuristic=heuristic, bound_set=bound_set))


@pytest.mark.parametrize(
    ("bound_set", "branching", "selection"), some_quick(product(BOUND_SETS, BRANCHINGS, SELECTIONS), 13)
)
def test_every_combination_of_rules(small_budgets, eager_engines, bound_set, branching, selection):
    """Each device runs in some solve that has it switched on, and in none that has it off."""
    base = sum(map(ord, bound_set + branching + selection)) * 100
    rows = {"fixing": "fixing", "enumeration": "enumeration", "mip_fallback": "clause learning"}
    wanted, ran = set(product([*rows.values(), "branching"], (False, True))), set()
    for i, switches in enumerate(list(product((False, True), repeat=4)) * 5):
        if i >= 16 and wanted <= ran:
            break
        chosen, heuristic = dict(zip([*rows, "presolve"], switches, strict=True)), HEURISTICS[(base + i) % 3]
        problem = random_problem(base + i, p=2 + i % 3, size=7) if i % 3 else structured_problem(base + i)
        rules = {
            "bound_set": bound_set,
            "branching": branching,
            "selection": selection,
            "heuristic": heuristic,
        }
        result = mobb.solve(problem, **rules, **chosen)
        assert_exact(problem, result)
        off = {row for switch, row in rows.items() if not chosen[switch]} | (
            {"lpbm"} if heuristic == "none" else set()
        )
        assert not off & set(result.stats.components)
        ran |= {(row, chosen["presolve"]) for row in result.stats.components}
    assert wanted <= ran and "lpbm" in dict(ran)


@pytest.mark.parametrize("seed", range(10))
def test_the_textbook_preset_uses_no_reduction(seed):
    problem = structured_problem(seed)
    result = mobb.solve(problem, preset="forget")
    assert_exact(problem, result)
    assert not {"fixing", "propagation", "enumeration", "lpbm", "clause learning"} & set(
        result.stats.components
    )


@pytest.mark.parametrize("seed", some_quick(range(12), 12))
def test_medium_models_agree_with_brute_force(small_budgets, seed):
    """Enough points for more than 64 zones, so that they are judged in groups."""
    rng = np.random.default_rng(seed)
    first = rng.integers(1, 500, (2, 16))
    costs = np.vstack([first, 1100 - first.sum(axis=0) + rng.integers(-90, 90, 16)])
    problem = mobb.Problem(costs, LinearConstraint(rng.integers(1, 30, (2, 16)), ub=125), "max")
    result = mobb.solve(problem, seed=seed)
    assert len(result.points) > 25
    assert_exact(problem, result)


@pytest.mark.parametrize("path", sorted(INSTANCES.glob("*.lp")), ids=lambda path: path.name)
def test_bundled_instances(path):
    problem = mobb.read(path)
    assert_exact(problem, mobb.solve(problem), published(path))


def test_one_point_and_empty_fronts():
    agreeing = mobb.solve(mobb.Problem([[1, 2], [3, 1]], sense="max"))
    assert agreeing.points.tolist() == [[3, 4]] and agreeing.gap == 0
    parity = mobb.Problem(np.eye(2, 6), LinearConstraint([2, 4, 6, 2, 4, 6], 7, 7))
    for result in (mobb.solve(parity), mobb.solve(parity, preset="forget")):
        assert result.status == "infeasible"
        assert result.points.shape == (0, 2) and result.solutions.shape == (0, 6)


@pytest.mark.parametrize("entry", [mobb.solve, mobb.approximate])
def test_a_seed_repeats_a_run(entry, capsys):
    problem = generators.knapsack(35, 2)
    first, second = entry(problem, seed=5), entry(problem, seed=5, quiet=False)
    assert np.array_equal(first.solutions, second.solutions)
    assert (first.stats.nodes, first.stats.lps) == (second.stats.nodes, second.stats.lps)


def test_statistics_name_each_source_and_nothing_is_printed(capfd):
    result = mobb.solve(generators.knapsack(40, 1), trace=True)
    rows = result.stats.components
    assert all(
        rows[name].calls and rows[name].points and rows[name].seconds
        for name in ("lpbm", "local search", "enumeration")
    )
    assert sum(row.points for row in rows.values()) == len(result.trace.points)
    assert as_set(result.points) <= as_set(result.trace.points)
    assert sum(result.stats.closed_by_depth.values()) == sum(result.stats.closed_by_reason.values()) > 0
    assert "zones killed" in str(result.stats)
    assert capfd.readouterr() == ("", "")


def test_limits_give_feasible_points():
    problem = generators.knapsack(16, 1)
    assert mobb.solve(problem, time_limit=0).status == "time_limit"
    result = mobb.solve(problem, node_limit=3, enumeration=False)
    assert (result.status, result.stats.nodes) == ("node_limit", 3)
    front = np.array(list(brute_force(problem)))
    assert len(result.points) and all((front >= point).all(axis=1).any() for point in result.points)


def test_start_solutions_are_verified_and_used():
    problem = generators.knapsack(20, 4)
    known = mobb.solve(problem)
    result = mobb.solve(problem, start=known, node_limit=0)
    assert np.array_equal(result.points, known.points)
    assert result.stats.components["start"].points == len(known.points)
    with pytest.raises(mobb.ModelError, match="start solution 1 violates constraint 'c0'"):
        mobb.solve(problem, start=[[0] * 20, [1] * 20])
    with pytest.raises(mobb.ModelError, match="not an integer"):
        mobb.solve(problem, start=[0.5] + [0] * 19)
    with pytest.raises(mobb.ModelError, match="rows of 20"):
        mobb.solve(problem, start=[[0, 1]])


@pytest.mark.parametrize(
    "options",
    [
        {"time_limit": -1},
        {"time_limit": np.nan},
        {"gap": 2},
        {"seed": 0.5},
        {"workers": 0},
        {"heuristic": "x"},
        {"preset": "x"},
        {"pruning": 3},
    ],
)
def test_bad_options_are_named(options):
    with pytest.raises(ValueError, match=next(iter(options))):
        mobb.solve(generators.knapsack(5), **options)


@thorough
def test_warm_up_leaves_nothing_to_compile():
    """A kernel met with new array types would compile in the middle of a time limit."""
    for problem in (
        generators.toflp(4),
        generators.assignment(15),
        generators.knapsack(20),
        random_problem(11),
    ):
        mobb.solve(problem, gap=0.1)
        mobb.solve(problem, solver="learning", preset="boxes", time_limit=0.3)
        mobb.solve(problem, bound_set="full", branching="full", node_limit=5)
        mobb.approximate(problem, time_limit=0.2)
        mobb.lower_bound_set(problem)
    assert {
        kernel.__name__: len(kernel.signatures)
        for kernel in KERNELS
        if len(kernel.signatures) > 1
        or not (kernel.signatures or re.search("parts|mixed", kernel.__module__))
    } == {}
