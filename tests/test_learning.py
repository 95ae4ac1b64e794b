"""The clause-learning search against enumeration: its answers, and every clause that it learns."""

import numpy as np
from hypothesis import given
from models import assert_exact, problems, seeds

import mobb
from mobb.backends.learning import descent, kernel, learner
from mobb.backends.learning.descent import Descent
from mobb.backends.learning.learner import Learner
from mobb.backends.learning.rows import plane_row
from mobb.backends.questions import Question
from mobb.bounds.subproblem import Subproblem
from mobb.core.clock import Budget, Clock


def solutions_of(model):
    grid = np.meshgrid(*map(np.arange, model.lower, model.upper + 1), indexing="ij")
    vectors = np.ascontiguousarray(np.stack(grid, axis=-1).reshape(-1, model.n))
    feasible, points = model.evaluate(vectors)
    return vectors[feasible], points[feasible]


def as_views(vectors):
    return np.stack([vectors, -vectors], axis=-1).reshape(len(vectors), 2 * vectors.shape[1])


def tight_model(seed):
    """Many rows around a few solutions, over binaries or wider integers, so that conflicts are deep."""
    rng = np.random.default_rng(seed)
    n, top = [(15, 1), (9, 2), (6, 5), (4, 14)][seed % 4]
    matrix = rng.integers(-9, 10, (3 * n, n)) * (rng.random((3 * n, n)) < 4 / n)
    levels = matrix @ rng.integers(0, top + 1, (n, 3))
    rows = [(matrix, -np.inf, levels.max(axis=1)), (rng.integers(1, 9, n), 2 * n * top, 2 * n * top + 3)]
    return mobb.Problem(rng.integers(-9, 10, (2, n)), rows, bounds=(0, top))._translation.model


def test_answers_cores_and_clauses_hold_for_every_solution(monkeypatch):
    monkeypatch.setattr(learner, "FIRST_ROOM", 5)
    monkeypatch.setattr(learner, "MORE_ROOM", 1)
    conflicts, endings = 0, set()
    for seed in range(160):
        model, rng = tight_model(seed), np.random.default_rng(seed)
        views, search = as_views(solutions_of(model)[0]), Learner(model, Clock())
        for _ in range(30):
            chosen = rng.choice(2 * model.n, rng.integers(4))
            asked = np.column_stack(
                [chosen, rng.integers(0, model.upper[0] + 1, len(chosen)) * (1 - 2 * (chosen & 1))]
            )
            assumed = asked.copy()
            ending, state = search.search(assumed, Budget(Clock())), search._state
            endings.add(ending)
            if ending == kernel.FOUND:
                found = search.solution[None]
                assert model.evaluate(found)[0][0] and (as_views(found)[0, chosen] >= asked[:, 1]).all()
            else:
                assert ending == kernel.REFUTED or (ending == kernel.INFEASIBLE and len(views) == 0)
                assert not (views[:, chosen] >= assumed[:, 1]).all(axis=1).any()
                assert (assumed[:, 1] <= np.maximum(asked[:, 1], search.bound[chosen])).all()
            assert (views >= search.bound).all()
            for start, length in state.clauses[: state.counts[kernel.CLAUSES], :2]:
                view, bound = state.literals[start : start + length].T
                assert length == 0 or (views[:, view] >= bound).any(axis=1).all()
        conflicts += state.counts[kernel.CONFLICTS]
    assert conflicts > 2000 and endings == {kernel.FOUND, kernel.REFUTED, kernel.INFEASIBLE}


@given(problems, seeds)
def test_a_descent_ends_at_the_least_value_of_its_box(monkeypatch, problem, seed):
    monkeypatch.setattr(descent, "BEFORE_PLANE", 0)
    model, clock, rng = problem._translation.model, Clock(), np.random.default_rng(seed)
    sub = Subproblem(model, clock)

    def plane_at(corner):
        return (support := sub.zone_lp.towards(corner * 1.0)[0]) and (support.weights, support.duals)

    points, search = solutions_of(model)[1], Descent(model, clock, plane_at)
    floor, ceiling = model.objective_box()
    for corner in rng.integers(floor, 2 * ceiling - floor + 1, (8, model.p)):
        k = rng.integers(model.p)
        found, proven, empty = search.ask(Question(np.arange(model.p) == k, corner, np.inf))
        inside, lowered = points[(points <= corner).all(axis=1), k], np.minimum(corner, ceiling)
        assert proven and (len(found) > 0) == (len(inside) > 0)
        if len(inside):
            lowered[k] = inside.min() - 1
            assert model.evaluate(found)[1][0, k] == inside.min()
        assert (empty >= lowered).all() and not (points <= empty).all(axis=1).any()


@given(problems, seeds)
def test_a_plane_row_is_valid_for_any_multipliers(problem, seed):
    model, rng = problem._translation.model, np.random.default_rng(seed)
    vectors, points = solutions_of(model)
    views = as_views(np.hstack([vectors, points - model.offset])).astype(object)
    weights, duals = (rng.normal(size=size) * 10.0 ** rng.integers(-12, 12) for size in (model.p, model.m))
    row = plane_row(model, 2 * (model.n + np.arange(model.p)), weights, duals)
    assert (views[:, row.view] @ row.a.astype(object) <= int(row.sides[0])).all()


def test_a_full_trail_hands_the_zones_back(monkeypatch, eager_engines):
    monkeypatch.setattr(learner, "EVENTS", 12)
    monkeypatch.setattr(learner, "EVENTS_PER_VARIABLE", 0)
    problem = mobb.generators.knapsack(12)
    result = mobb.solve(problem, enumeration=False, heuristic="none", bound_set="ideal", workers=1)
    assert_exact(problem, result)
    assert result.stats.components["clause learning"].calls == 1
