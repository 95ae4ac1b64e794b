"""The search by switches and parts, against brute force."""

from itertools import pairwise, product

import numpy as np
import pytest
from models import EXAMPLES, INSTANCES, assert_exact, brute_force, feasible_vectors, nondominated, published
from test_gap import true_gap

import mobb
from mobb.core.clock import Clock
from mobb.search.engines.parts import engine, kernel, structure
from mobb.search.engines.parts.limits import without_limit_rows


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
        monkeypatch.setattr(engine, "MOST_ZONES", 3)
    closed = 0
    for seed in range(2 * EXAMPLES):
        problem = switched_problem(seed)
        result = mobb.solve(problem, heuristic="none", presolve=seed % 2 == 0, fixing=seed % 3 == 0)
        assert_exact(problem, result)
        closed += result.stats.closed_by_reason["parts"] > 0
    assert closed > EXAMPLES / 5


@pytest.mark.parametrize("most_cells", [0, structure.MOST_CELLS])
def test_parts_that_move_two_objectives_equal_brute_force(monkeypatch, most_cells):
    monkeypatch.setattr(structure, "MOST_CELLS", most_cells)
    closed = 0
    for seed in range(2 * EXAMPLES):
        rng, base = np.random.default_rng(seed), switched_problem(seed)
        costs, is_switch = base.objectives.copy(), np.diff(base.matrix.tocsc().indptr) > 2
        costs[2:] *= is_switch
        costs[0] = rng.integers(-4, 5, len(is_switch)) * np.where(is_switch, 1, rng.integers(1, 4))
        rows = base.matrix, base.row_lower, base.row_upper
        problem = mobb.Problem(rng.permutation(costs), [rows], bounds=(base.lower, base.upper))
        result = mobb.solve(problem, heuristic="none", presolve=False, fixing=False)
        assert_exact(problem, result)
        closed += result.stats.closed_by_reason["parts"] > 0
    assert closed > EXAMPLES / 5


def test_the_table_keeps_just_the_zones_that_some_choice_of_options_reaches():
    for seed in range(5 * EXAMPLES):
        rng = np.random.default_rng(seed)
        start = np.cumsum([0, *rng.integers(1, 5, rng.integers(1, 5))])
        count, none = start[-1], np.zeros(0, np.int64)
        points = rng.choice([-5, -2, -1, 1, 2, 3, 7], (count, 3)) * rng.permutation(
            [0, 3, rng.integers(1, 9)]
        )
        needs_on, switch_points = rng.choice([0, 0, 1, 2], count), rng.integers(-9, 9, (2, 3))
        rows, table = (np.zeros((0, 2), np.int64), none, none), structure.table_of(start, points)
        needs = needs_on, 0 * needs_on, 2 * needs_on - 1
        parts = structure.Parts(start, points, *needs, switch_points, rng.integers(-9, 9, 3), *rows, table)
        costs, on = engine.costs_of(parts, np.ones((1, 3)), np.ones(3), Clock()), rng.integers(0, 2, 2)
        corners = rng.integers(-25, 40, (rng.choice([1, 3, 200]), 3))
        search = engine.with_zones(engine.new_search(parts, costs, on, on), costs, corners)
        kept = search.alive[0, : kernel._sift(parts, search, 0) * search.frames[0, kernel.ZONES]]

        is_available = needs_on & ~(on @ [1, 2]) == 0
        choices = product(*(points[a:b][is_available[a:b]] for a, b in pairwise(start)))
        sums = np.reshape([sum(choice) for choice in choices], (-1, 1, 3)) + parts.offset + on @ switch_points
        assert kept.tolist() == (sums <= corners).all(axis=2).any(axis=0).nonzero()[0].tolist()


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


def with_rows_along_objectives(seed):
    """Most of them limit an objective. Some hold it from below too, or are nearly its multiple."""
    rng, base = np.random.default_rng(seed), switched_problem(seed)
    values, rows = feasible_vectors(base) @ base.objectives.T, [(base.matrix, base.row_lower, base.row_upper)]
    for k in rng.integers(len(base.objectives), size=rng.integers(1, 4)):
        factor, row = rng.choice([1, 3, -1, -2]), base.objectives[k].copy()
        low, high = np.quantile(values[:, k], [0.1, rng.uniform(0.5, 1)]) if len(values) else (0, 0)
        row[-1] += rng.random() < 0.1
        sides = factor * np.array([low if rng.random() < 0.1 else -np.inf, high])
        rows.append(([factor * row], *np.sort(sides)))
    costs = base.objectives * rng.choice([1, 1, 6], (len(base.objectives), 1))
    return mobb.Problem(costs, rows, bounds=(base.lower, base.upper), offsets=base.offsets)


def test_limit_rows_say_the_same_as_their_limits():
    dropped = 0
    for seed in range(2 * EXAMPLES):
        model = with_rows_along_objectives(seed)._translation.model
        loose, limits = without_limit_rows(model)
        vectors = np.random.default_rng(seed).integers(model.lower, model.upper + 1, (3000, model.n))
        is_within = (vectors @ model.costs.T + model.offset <= limits).all(axis=1)
        assert (model.evaluate(vectors)[0] == loose.evaluate(vectors)[0] & is_within).all()
        dropped += model.m - loose.m
    assert dropped > EXAMPLES


def test_rows_along_objectives_equal_brute_force():
    closed = 0
    for seed in range(2 * EXAMPLES):
        problem = with_rows_along_objectives(seed)
        result = mobb.solve(problem, heuristic="none", presolve=seed % 2 == 0, fixing=False)
        assert_exact(problem, result)
        closed += result.stats.closed_by_reason["parts"] > 0
    assert closed > EXAMPLES / 5


def test_switches_that_exclude_each_other_leave_the_parts_apart():
    base = mobb.read(INSTANCES / "toflp_5.lp")
    switches = np.diff(base.matrix.tocsc().indptr).argsort()[-5:]
    pairs = np.eye(base.matrix.shape[1])[switches]
    rows = (base.matrix, base.row_lower, base.row_upper), (pairs[:1] + pairs[1:2], -np.inf, 1)
    problem = mobb.Problem(base.objectives, rows, base.senses)
    result = mobb.solve(problem, heuristic="none", fixing=False)
    assert sorted(result.points.tolist()) == sorted(mobb.solve(problem, preset="boxes").points.tolist())
    assert result.stats.closed_by_reason["parts"]


def test_limits_leave_the_parts_apart():
    problem, front = mobb.read(INSTANCES / "toflp_5.lp"), np.array([*published(INSTANCES / "toflp_5.lp")])
    signs, middle = np.where(np.array(problem.senses) == "min", 1, -1), np.median(front, axis=0)
    result = mobb.solve(problem, limits={0: middle[0], 1: middle[1]}, heuristic="none", fixing=False)
    assert sorted(result.points.tolist()) == sorted(
        front[((front - middle) * signs <= 0)[:, :2].all(axis=1)].tolist()
    )
    assert result.stats.closed_by_reason["parts"]


def test_a_node_with_many_zones_is_halved_first(monkeypatch):
    searched, search = [], engine._search
    monkeypatch.setattr(engine, "MOST_ZONES", 8)
    monkeypatch.setattr(
        engine, "_search", lambda state, *rest: searched.append(len(state.zone_ids)) or search(state, *rest)
    )
    problem = mobb.read(INSTANCES / "toflp_5.lp")
    assert_exact(problem, mobb.solve(problem), published(INSTANCES / "toflp_5.lp"))
    assert 0 < max(searched) <= 8
    mobb.solve(problem, branching="variable")  # this rule never splits, so the engine must not wait for that
    assert max(searched) > 8
