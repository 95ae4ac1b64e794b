"""The hull tree of large mixed models, and the LPs behind it."""

import subprocess
import sys

import numpy as np
import pytest
from conftest import HullsFirst, link_every_lp, use_policy
from mixed_models import assert_covers, attainable_points
from models import FEWER
from scipy import optimize, sparse
from test_mixed import plants

import mobb
from mobb.bounds.mixed import subproblem
from mobb.bounds.mixed.fences import Fences, fence
from mobb.core.clock import Clock
from mobb.problem.floats import linking
from mobb.problem.floats.checked_lp import CheckedLP
from mobb.problem.floats.implied import Inequalities
from mobb.results.checking import check

INF = np.inf


@pytest.mark.parametrize("seed", range(FEWER))
def test_leaves_prove_what_the_weakest_of_them_does(seed):
    rng, whole, alone = np.random.default_rng(seed), Fences(3), [Fences(3) for _ in range(6)]
    for each in alone:
        for _ in range(rng.integers(1, 5)):
            each.add(fence(rng.random(3) * (rng.random(3) < 0.8), rng.uniform(0, 15)))
    whole.add(alone[0].rows)
    whole.set_leaves([each.rows for each in alone[1:]])
    corners, steps = rng.integers(0, 20, (40, 3)), rng.uniform(0.5, 2, (40, 3))
    own, *leaves = (each.shortfalls(corners, steps) for each in alone)
    assert whole.shortfalls(corners, steps).tolist() == np.minimum(own, np.max(leaves, axis=0)).tolist()
    for corner in corners:
        own, *leaves = (each.least(corner, seed % 3) for each in alone)
        assert whole.least(corner, seed % 3) == pytest.approx(max(own, min(leaves)))


@pytest.mark.parametrize("seed", range(min(FEWER, 10)))
def test_the_hull_tree_alone_proves_a_true_gap(monkeypatch, seed):
    monkeypatch.setattr(subproblem, "MANY_CONTINUOUS", 0)
    use_policy(monkeypatch, HullsFirst())
    problem, gap = plants(seed, p=2 + seed % 3 // 2), [0.01, 0.1, 0.05][seed % 3]
    result = mobb.solve(problem, gap=gap, mip_fallback=False, workers=1)
    assert result.status == "within_gap" and result.gap <= gap and result.stats.components["hull tree"].calls
    assert check(problem, result.points, result.solutions) == []
    assert_covers(problem, result, attainable_points(problem))
    rows = optimize.LinearConstraint(problem.matrix, problem.row_lower, problem.row_upper)
    arguments = {"integrality": problem.integrality, "bounds": (problem.lower, problem.upper)}
    ends = [optimize.milp(costs, constraints=rows, **arguments).fun for costs in problem.objectives]
    np.testing.assert_allclose(result.ideal, ends, atol=0.01)


def capacities(seed, least_size=0.0, most_size=INF, hours=60):
    """Three plants' sizes, and then their output in each hour. The last row limits the first size."""
    rng, each = np.random.default_rng(seed), sparse.eye_array(3 * hours)
    available = sparse.block_diag(rng.uniform(0.1, 1, (3, hours, 1)))
    matrix = sparse.block_array(
        [[-available, each], [None, sparse.hstack([sparse.eye_array(hours)] * 3)], [np.eye(3)[:1], None]],
        format="csr",
    )
    demand, n = rng.uniform(10, 50, hours), matrix.shape[1]
    rows = (
        matrix,
        np.r_[np.full(3 * hours, -INF), demand, least_size],
        np.r_[np.zeros(3 * hours), demand, most_size],
    )
    costs = np.r_[rng.uniform(5, 30, 3), np.repeat([0, *rng.uniform(5, 20, 2)], hours)]
    return CheckedLP(rows, np.tile([[0], [INF]], n), np.ones(n), np.ones(n, bool), Clock()), rows, costs


def pivots(lp):
    return lp._lp._highs.getInfo().simplex_iteration_count


@pytest.mark.parametrize("seed", range(FEWER))
@pytest.mark.parametrize("sizes", [(0, INF), (0, 3), (500, INF)])
def test_the_search_over_links_leaves_the_simplex_method_little_to_do(monkeypatch, seed, sizes):
    plain, rows, costs = capacities(seed, *sizes)
    link_every_lp(monkeypatch)
    monkeypatch.setattr(linking, "DENSE", 20)
    linked, best = capacities(seed, *sizes)[0], optimize.linprog(costs, *Inequalities.of(*rows)).fun
    assert linked.is_linked and not plain.is_linked
    assert [each.minimise(costs).bound for each in (plain, linked)] == pytest.approx([best] * 2, rel=1e-7)
    assert pivots(linked) <= 3


def test_a_linked_lp_may_be_infeasible_or_unbounded(monkeypatch):
    link_every_lp(monkeypatch)
    monkeypatch.setattr(linking, "DENSE", 20)
    lp, _, costs = capacities(0)
    assert lp.minimise(-costs).is_unbounded
    lp.set_bounds(np.zeros(3), np.ones(3))
    assert lp.minimise(costs).bound == INF


@pytest.mark.parametrize("seed", range(FEWER))
def test_the_basis_after_a_tie_is_that_of_its_solution(seed):
    rng, n = np.random.default_rng(seed), 40
    rows = sparse.csr_array(rng.random((5, n))), np.full(5, 5.0), np.full(5, 8.0)
    lp = CheckedLP(rows, np.tile([[0.0], [1.0]], n), np.ones(n), np.ones(n, bool), Clock())
    first = rng.normal(size=n) * (rng.random(n) < 0.5)
    lp.minimise(first)
    tied = lp.best_tie(rng.normal(size=n))
    np.testing.assert_allclose(lp.minimise(first, lp.basis()).solution, tied, atol=1e-9)


LOST = """
import time
from mobb.core.clock import Clock
from mobb.core.waiting import Solve
print(Solve(lambda: (time.sleep(1), print("ended")), Clock(0), lambda: None).is_lost)
"""


def test_the_process_waits_for_a_solver_that_was_left_behind():
    assert subprocess.run([sys.executable, "-c", LOST], capture_output=True).stdout.split() == [
        b"True",
        b"ended",
    ]
