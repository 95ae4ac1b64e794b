import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from models import INSTANCES, brute_force, problems, published

import mobb
from mobb import generators


def true_gap(result, front):
    """The least g for which every true point is matched within g times the true ranges."""
    signs = np.array([1 if sense == "min" else -1 for sense in result.senses])
    front, found = np.array(list(front), float) * signs, result.points * signs
    with np.errstate(divide="ignore", invalid="ignore"):
        excess = (found[None] - front[:, None]).clip(0)
        relative = np.where(excess > 0, excess / np.ptp(front, axis=0), 0)
    return relative.max(axis=2).min(axis=1, initial=np.inf).max()


@given(problems, st.integers(0, 12), st.sampled_from(["lpbm+", "none"]))
def test_the_gap_holds_wherever_a_small_run_stops(small_budgets, problem, nodes, heuristic):
    result, front = mobb.solve(problem, node_limit=nodes, heuristic=heuristic), brute_force(problem)
    assert not front or true_gap(result, front) <= result.gap


@given(problems, st.sampled_from([0.02, 0.1, 0.3, 1.0]), st.booleans())
def test_a_requested_gap_is_proven(small_budgets, problem, gap, enumeration):
    result, front = mobb.solve(problem, gap=gap, enumeration=enumeration), brute_force(problem)
    assert result.status in (("optimal", "within_gap") if front else ("infeasible",))
    assert not front or true_gap(result, front) <= result.gap <= gap


@pytest.mark.parametrize("options", [{}, {"heuristic": "none"}, {"selection": "best-bound"}], ids=str)
def test_the_gap_holds_and_falls_on_a_larger_front(options):
    path = INSTANCES / "knapsack_40.lp"
    problem, front = mobb.read(path), published(path)
    results = [
        mobb.solve(problem, node_limit=nodes, enumeration=False, **options) for nodes in (3, 10, 30, 100, 300)
    ]
    assert all(true_gap(result, front) <= result.gap for result in results)
    assert "heuristic" in options or results[-1].gap < min(results[1].gap, 0.2)


def test_a_gap_saves_work():
    problem = generators.knapsack(70, 3)
    exact, coarse = mobb.solve(problem), mobb.solve(problem, gap=0.05)
    assert coarse.status == "within_gap" and true_gap(coarse, exact.points) <= coarse.gap <= 0.05
    assert len(coarse.points) < len(exact.points) and coarse.stats.nodes < exact.stats.nodes
