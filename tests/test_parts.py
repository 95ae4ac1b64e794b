"""The search by switches and parts, against brute force."""

import numpy as np
import pytest
from models import EXAMPLES, INSTANCES, assert_exact, brute_force, feasible_vectors, nondominated, published
from test_gap import true_gap

import mobb
from mobb.search.engines.parts import engine, structure


@pytest.fixture(autouse=True)
def at_once(monkeypatch):
    monkeypatch.setattr(engine, "WAIT", 0)
    monkeypatch.setattr(engine, "DEEP", 0)
    monkeypatch.setattr(structure, "FEWEST_PARTS", 2)


def switched_problem(seed):
    """A few switches, and parts of a few variables. Each row of a part holds one switch at most."""
    rng = np.random.default_rng(seed)
    switches, sizes = int(rng.integers(1, 5)), rng.integers(1, 4, rng.integers(3, 5))
    n, rows = switches + sizes.sum(), []
    lower = np.r_[[0] * switches, -(rng.random(n - switches) < 0.1).astype(int)]
    upper = np.r_[[1] * switches, 1 + (rng.random(n - switches) < 0.1)]
    anchor = rng.integers(lower, upper + 1)

    def add(columns, values):
        row = np.zeros(n, int)
        row[columns] = values
        level = row @ anchor + rng.integers(0, 2)
        rows.append(([row], level - rng.choice([1, 2, np.inf, np.inf]), level))

    for part in np.split(np.arange(switches, n), sizes.cumsum()[:-1]):
        add(part, rng.choice([1, 1, 2, -1], len(part)))
        for switch in range(switches):
            add([switch, rng.choice(part)], [rng.choice([-1, -1, 1, -2]), rng.choice([1, 1, -1])])
    if rng.random() < 0.4:
        add(np.arange(switches), rng.integers(-1, 3, switches))
    p = int(rng.choice([2, 3, 3, 4]))
    costs = rng.integers(-9, int(rng.choice([10, 1000])), (p, n))
    costs[0, switches:] *= rng.random() < 0.5
    return mobb.Problem(costs, rows, bounds=(lower, upper), offsets=rng.integers(-9, 9, p))


@pytest.mark.parametrize("is_cramped", [False, True])
def test_equals_brute_force(monkeypatch, is_cramped):
    if is_cramped:
        for name, value in {"STATES": 12, "MOST_FOUND": 3, "ENOUGH": 1, "SLICE": 300}.items():
            monkeypatch.setattr(engine, name, value)
    closed = 0
    for seed in range(2 * EXAMPLES):
        problem = switched_problem(seed)
        result = mobb.solve(problem, heuristic="none", presolve=seed % 2 == 0, fixing=seed % 3 == 0)
        assert_exact(problem, result)
        closed += result.stats.closed_by_reason["parts"] > 0
    assert closed > EXAMPLES / 5


def test_gaps_hold():
    for seed in range(EXAMPLES):
        problem = switched_problem(seed)
        result, front = mobb.solve(problem, gap=0.2, presolve=False), brute_force(problem)
        assert not front or true_gap(result, front) <= result.gap <= 0.2


def test_lazy_rows_that_join_the_parts_hold():
    class AtMostThree:
        def violated(self, solution):
            return [np.ones(len(solution))], -np.inf, 3

    for seed in range(EXAMPLES):
        problem = switched_problem(seed)
        vectors = feasible_vectors(problem)
        points = vectors[vectors.sum(axis=1) <= 3] @ problem.objectives.T + problem.offsets
        result = mobb.solve(problem, heuristic="none", lazy=AtMostThree())
        assert_exact(problem, result, nondominated(points, problem.senses))


def test_facility_location():
    problem = mobb.read(INSTANCES / "toflp_5.lp")
    result = mobb.solve(problem)
    assert_exact(problem, result, published(INSTANCES / "toflp_5.lp"))
    assert result.stats.closed_by_reason["parts"]
