"""The search by switches and parts, against brute force."""

from itertools import pairwise, product

import numpy as np
import pytest
from models import (
    EXAMPLES,
    INSTANCES,
    as_set,
    assert_exact,
    brute_force,
    feasible_vectors,
    nondominated,
    published,
)
from test_gap import true_gap

import mobb
from mobb.search.engines.parts import engine, kernel, search, structure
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
            monkeypatch.setattr(search, name, value)
        monkeypatch.setattr(engine, "MOST_ZONES", 3)
        monkeypatch.setattr(engine, "TURN", 2)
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


def random_parts(rng, size, has_table):
    """With all their solutions' points. An option needs at most one switch."""
    start, switches = np.cumsum([0, *rng.integers(1, 5, rng.integers(1, 5))]), int(rng.integers(1, 5))
    count, none = start[-1], np.zeros(0, np.int64)
    points = rng.integers(-size, size, (count, 3)) * rng.permutation([not has_table, 3, rng.integers(1, 9)])
    kind, bit = rng.choice(3, count, p=[0.4, 0.4, 0.2]), 1 << rng.integers(switches, size=count)
    needs, switch_points = (bit * (kind == 1), bit * (kind == 2)), rng.integers(-size, size, (switches, 3))
    offset, sums = rng.integers(-9, 9, 3), []
    for on in range(1 << switches):
        is_available = (needs[0] & ~on | needs[1] & on) == 0
        choices = product(*(points[a:b][is_available[a:b]] for a, b in pairwise(start)))
        sums += [sum(choice) + offset + (on >> np.arange(switches) & 1) @ switch_points for choice in choices]
    rows = np.zeros((0, switches), np.int64), none, none
    return structure.make_parts(start, points, needs, switch_points, offset, rows)[0], np.reshape(
        sums, (-1, 3)
    )


@pytest.mark.parametrize(("size", "has_table"), [(9, True), (9, False), (10**7, False), (10**13, False)])
def test_a_search_finds_every_best_point_of_its_zones_however_it_is_cut_short(size, has_table):
    """A zone that ends at a point leaves no slack, so a float32 rounded the wrong way would lose it."""
    found = 0
    for seed in range(5 * EXAMPLES):
        rng = np.random.default_rng(seed)
        parts, sums = random_parts(rng, size, has_table)
        front = np.reshape(sorted(nondominated(sums, ["min"] * 3)), (-1, 3))
        corners = np.vstack([front - rng.integers(0, 2, front.shape) * (seed % 2), parts.offset[None]])
        corners = corners[rng.integers(len(corners), size=rng.choice([1, 3, 40]))]
        bits = np.arange(len(parts.literal_points) // 2)
        state = search.new_search(parts, np.full(3, 1.0 * size), 0 * bits, 0 * bits + 1)
        state = search.with_zones(parts, state, corners)
        while kernel.explore(parts, state, state.counts[kernel.TICKS] + rng.integers(2000), 10**6):
            state = search.with_zones(parts, state, corners) if seed % 3 else state
        rows = state.found[: state.counts[kernel.FOUND]]
        literals = 2 * bits + (rows[:, -1:] >> bits & 1)
        points = parts.points[rows[:, :-1]].sum(axis=1) + parts.literal_points[literals].sum(axis=1)
        wanted = front[(front[:, None] <= corners).all(axis=2).any(axis=1)]
        assert as_set(wanted) <= as_set(points + parts.offset) <= as_set(sums)
        found += len(wanted)
    assert found > 5 * EXAMPLES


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
    searched = []
    monkeypatch.setattr(engine, "MOST_ZONES", 4)
    monkeypatch.setattr(
        engine, "with_zones", lambda *each: searched.append(len(each[2])) or search.with_zones(*each)
    )
    problem = mobb.read(INSTANCES / "toflp_5.lp")
    assert_exact(problem, mobb.solve(problem), published(INSTANCES / "toflp_5.lp"))
    assert 0 < max(searched) <= 8
    mobb.solve(problem, branching="variable")  # this rule never splits, so the engine must not wait for that
    assert max(searched) > 8


def test_a_search_that_is_set_aside_goes_on_where_it_was(monkeypatch):
    begun, turns = [], []
    monkeypatch.setattr(engine, "TURN", 20)
    monkeypatch.setattr(engine, "new_search", lambda *each: begun.append(1) or search.new_search(*each))
    monkeypatch.setattr(engine, "advance", lambda *each: turns.append(search.advance(*each)) or turns[-1])
    problem = mobb.read(INSTANCES / "toflp_5.lp")
    assert_exact(problem, mobb.solve(problem), published(INSTANCES / "toflp_5.lp"))
    assert turns.count(kernel.OUT_OF_TICKS) > 2 * len(begun) > 0
