"""What only a large front brings into play: recombination, and results that keep just their nonzeros."""

import pickle
from dataclasses import replace
from itertools import product

import numpy as np
import pytest
from hypothesis import given
from models import INSTANCES, as_set, assert_exact, feasible_vectors, nondominated, problems, published, seeds
from scipy import sparse

import mobb
from mobb import generators
from mobb.bounds.upper import UpperBoundSet
from mobb.core.clock import Budget, Clock
from mobb.heuristics.recombination import recombine
from mobb.results.checking import solution_faults
from mobb.results.storage import stored
from mobb.runs import recording


def recombined(model, solutions, seed=0):
    upper_set, shift = UpperBoundSet(model), np.zeros(model.p, np.int64)
    upper_set.add(solutions)
    before = upper_set.points
    recombine(upper_set, upper_set.packed, shift, np.random.default_rng(seed), Budget(Clock()))
    return before, upper_set


def test_two_assignments_give_every_good_mix_of_their_cycles():
    """They differ in three swaps, each of which trades one objective for the other."""
    size, costs = 6, np.zeros((2, 6, 6), np.int64)
    for pair, price in enumerate([1, 2, 4]):
        costs[0, 2 * pair, 2 * pair] = costs[1, 2 * pair, 2 * pair + 1] = price
    base = generators.assignment(size)
    model = mobb.Problem(
        costs.reshape(2, -1), [(base.matrix, base.row_lower, base.row_upper)]
    )._translation.model
    ends = np.eye(size, dtype=np.int64)[[[0, 1, 2, 3, 4, 5], [1, 0, 3, 2, 5, 4]]].reshape(2, -1)
    assert as_set(recombined(model, ends)[1].points) == {(k, 7 - k) for k in range(8)}


@given(problems, seeds)
def test_recombination_adds_only_solutions_and_loses_no_point(problem, seed):
    model, vectors = problem._translation.model, feasible_vectors(problem)
    if len(vectors):
        before, upper_set = recombined(model, np.random.default_rng(seed).permutation(vectors)[:12], seed)
        assert as_set(upper_set.solutions()) <= as_set(vectors)
        assert np.array_equal(upper_set.solutions() @ model.costs.T + model.offset, upper_set.points)
        assert as_set(upper_set.points) == nondominated(
            np.vstack([before, upper_set.points]), ["min"] * model.p
        )


def test_recombination_finds_points_in_a_run_and_leaves_the_front_as_it_is():
    problem = generators.assignment(14)
    result = mobb.solve(problem, workers=1, mip_fallback=False)
    assert result.stats.components["recombination"].points > 0
    assert_exact(problem, result, as_set(mobb.solve(problem, heuristic="none").points))


@pytest.fixture
def sparse_result(monkeypatch):
    monkeypatch.setattr(recording, "LARGE_RESULT", 0)
    monkeypatch.setattr(recording, "SPARSE", 2)
    result = mobb.solve(mobb.read(INSTANCES / "toflp_5.lp"), workers=1)
    monkeypatch.undo()
    assert sparse.issparse(stored(result))
    return result


def test_a_sparse_result_reads_and_saves_as_a_dense_one(sparse_result, tmp_path):
    problem = mobb.read(INSTANCES / "toflp_5.lp")
    results = sparse_result, replace(mobb.solve(problem, workers=1), stats=sparse_result.stats)
    for (place, result), suffix in product(enumerate(results), ["json", "csv"]):
        result.save(tmp_path / f"{place}.{suffix}")
    for suffix in ("json", "csv"):
        assert (tmp_path / f"0.{suffix}").read_bytes() == (tmp_path / f"1.{suffix}").read_bytes()
    assert dict(sparse_result[3]) == dict(results[1][3]) and sparse.issparse(stored(sparse_result))
    assert np.array_equal(pickle.loads(pickle.dumps(sparse_result)).solutions, results[1].solutions)
    assert_exact(problem, sparse_result, published(INSTANCES / "toflp_5.lp"))


def test_faults_are_found_in_sparse_solutions(sparse_result):
    problem, solutions = mobb.read(INSTANCES / "toflp_5.lp"), sparse_result.solutions.copy()
    solutions[2, 0], solutions[5, solutions[5].argmax()] = 2, 0
    faults = list(solution_faults(problem, sparse.csr_array(solutions), sparse_result.points))
    assert faults == list(solution_faults(problem, solutions, sparse_result.points))
    assert [place for place, _ in faults] == [2, 5]
