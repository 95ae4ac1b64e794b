import numpy as np
import pytest
from hypothesis import given, settings
from models import DATA, FEWER, feasible_vectors, needs_data, problems, thorough
from scipy.optimize import Bounds, LinearConstraint, linprog, milp

import mobb
from mobb import generators
from mobb.bounds.benson import benson
from mobb.bounds.planes import make_planes
from mobb.bounds.subproblem import Subproblem
from mobb.core.clock import Budget, Clock


def relaxed_minimum(problem, weights):
    """By HiGHS. None if the relaxation is infeasible."""
    rows = LinearConstraint(problem.matrix, problem.row_lower, problem.row_upper)
    answer = milp(weights @ problem.objectives, constraints=rows, bounds=Bounds(problem.lower, problem.upper))
    return answer.fun + weights @ problem.offsets if answer.status == 0 else None


def assert_supports_the_relaxation(problem, bound):
    signs = np.array([1 if sense == "min" else -1 for sense in problem.senses])
    rng = np.random.default_rng(0)
    for weights in rng.dirichlet(np.full(len(signs), 0.5), 8) * signs:
        assert (bound.vertices @ weights).min() == pytest.approx(
            relaxed_minimum(problem, weights), rel=1e-6, abs=1e-5
        )
    for *weights, height in rng.permutation(bound.facets)[:8]:
        assert height == pytest.approx(relaxed_minimum(problem, np.array(weights)), rel=1e-6, abs=1e-5)
    np.testing.assert_allclose(
        bound.solutions @ problem.objectives.T + problem.offsets, bound.vertices, atol=1e-6
    )
    activity = bound.solutions @ problem.matrix.toarray().T
    assert ((activity >= problem.row_lower - 1e-6) & (activity <= problem.row_upper + 1e-6)).all()
    for i in rng.permutation(len(bound.vertices))[:4] if len(bound.vertices) > 1 else ():
        others = np.delete(bound.vertices, i, axis=0) * signs
        mix = linprog(
            np.zeros(len(others)), others.T, bound.vertices[i] * signs, np.ones((1, len(others))), [1]
        )
        assert mix.status == 2, "a mix of the other vertices is as good"


@settings(max_examples=2 * FEWER)
@given(problems)
def test_agrees_with_another_lp_solver_on_degenerate_models(problem):
    bound = mobb.lower_bound_set(problem)
    assert bound.complete
    if relaxed_minimum(problem, np.zeros(len(problem.senses))) is None:
        assert len(bound.vertices) == 0
    else:
        assert_supports_the_relaxation(problem, bound)


@pytest.mark.parametrize(
    "problem", [generators.assignment(18), generators.toflp(11), generators.knapsack(210)], ids=repr
)
def test_pricing_from_a_subset_of_columns_loses_nothing(problem):
    bound = mobb.lower_bound_set(problem)
    assert bound.complete
    assert_supports_the_relaxation(problem, bound)


@pytest.mark.parametrize("work", [100, 500, 2000])
def test_stopping_early_leaves_a_valid_bound(work):
    problem, clock = generators.knapsack(14), Clock()
    model = problem._translation.model
    sub = Subproblem(model, clock)
    sub.measure_scale(Budget(clock))
    bound = benson(sub, model.lower, model.upper, Budget(clock, work))
    assert not bound.complete and len(bound.bounds)
    assert (feasible_vectors(problem) @ model.costs.T @ bound.weights.T >= bound.bounds).all()


def test_a_warm_start_gives_the_same_set_with_fewer_lps():
    model, clock = generators.knapsack(30)._translation.model, Clock()
    sub = Subproblem(model, clock)
    sub.measure_scale(Budget(clock))
    parent = benson(sub, model.lower, model.upper, Budget(clock), keep_duals=True)
    upper, j = model.upper.copy(), int(np.abs((parent.solutions > 0).mean(axis=0) - 0.2).argmin())
    upper[j] = 0
    known = (
        parent.solutions[parent.solutions[:, j] == 0],
        make_planes(model, model.lower, upper, parent.weights, parent.duals),
    )
    outcomes = []
    for start in (None, known):
        before = clock.lps
        child = benson(sub, model.lower, upper, Budget(clock), start)
        outcomes.append((clock.lps - before, sorted(np.round(child.solutions @ model.costs.T, 4).tolist())))
    assert outcomes[1][1] == outcomes[0][1]
    assert outcomes[1][0] < outcomes[0][0] / 2


@thorough
@needs_data
@pytest.mark.parametrize(("size", "mean"), [(5, 7.5), (10, 39.0), (15, 83.1), (20, 161.3)])
def test_vertex_counts_are_bensolves(size, mean):
    paths = sorted(DATA.glob(f"assignment/AP_p-3_n-{size}_ins-*.dat"))
    assert sum(len(mobb.lower_bound_set(mobb.read(path)).vertices) for path in paths) == round(10 * mean)
