"""The engines for zones: each alone, and in turns with the tree, under every limit."""

import signal
import subprocess
import sys
from importlib.util import find_spec
from types import SimpleNamespace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from models import (
    FEWER,
    as_set,
    assert_attained,
    assert_exact,
    brute_force,
    problems,
    structured_problem,
    thorough,
)
from test_gap import true_gap
from test_workers import Immediate

import mobb
from mobb import generators
from mobb.backends import cp_sat
from mobb.backends.oracle import Oracle
from mobb.bounds.empty_boxes import EmptyBoxes
from mobb.bounds.zones import Zones
from mobb.core.clock import Clock
from mobb.subsolvers.engines import boxes

ENGINES = ["clause learning", "cp-sat boxes", "cp-sat lp boxes", "mip fallback", "highs boxes"]
NAMED_ENGINES = ["gurobi boxes"] * bool(find_spec("gurobipy"))


def market_split(rows=5):
    """No solver finds or refutes a solution of this in minutes."""
    rng = np.random.default_rng(0)
    matrix = rng.integers(0, 100, (rows + 2, 10 * rows + 10))
    half = matrix.sum(axis=1) // 2
    return mobb.Problem(rng.integers(1, 9, (2, matrix.shape[1])), [(matrix, half, half)])


@pytest.mark.parametrize("name", ENGINES + NAMED_ENGINES)
@settings(max_examples=FEWER)
@given(problem=problems.filter(lambda problem: len(problem.senses) <= 4), presolve=st.booleans())
def test_each_engine_alone_equals_brute_force(only_engine, name, problem, presolve):
    only_engine(name)
    result = mobb.solve(problem, presolve=presolve)
    assert_exact(problem, result)
    assert result.stats.nodes == 0 or name not in result.stats.components


@pytest.mark.parametrize("name", ENGINES)
def test_each_engine_finds_points_and_closes_zones(only_engine, name):
    only_engine(name)
    problem = generators.knapsack(11)
    result = mobb.solve(problem)
    assert_exact(problem, result)
    assert (
        result.stats.components[name].points >= len(result.points)
        and result.stats.components[name].zones_killed
    )


@pytest.mark.parametrize("name", [name for name in ENGINES if name not in ("mip fallback", "highs boxes")])
@pytest.mark.parametrize("seed", range(4))
def test_exact_engines_tell_apart_huge_numbers(only_engine, name, seed):
    only_engine(name)
    rng = np.random.default_rng(seed)
    weights = 10**12 + rng.integers(0, 5, 9)
    costs = 10**12 * rng.integers(1, 3, (2, 9)) + rng.integers(0, 4, (2, 9))
    problem = mobb.Problem(costs, [(weights, -np.inf, 4 * 10**12 + 7)], "max")
    result = mobb.solve(problem, presolve=False)
    assert_exact(problem, result)
    assert result.stats.nodes == 0


def test_the_boxes_preset_opens_no_node():
    for seed in range(5):
        result = mobb.solve(structured_problem(seed), preset="boxes")
        assert_exact(structured_problem(seed), result)
        assert result.stats.nodes == 0 and "clause learning" not in result.stats.components


def test_engines_in_turn_with_the_tree_equal_brute_force_and_repeat(eager_engines, small_budgets):
    ran = set()
    for seed in range(20):
        problem = structured_problem(seed)
        first, second = (mobb.solve(problem, enumeration=False, seed=seed) for _ in range(2))
        assert_exact(problem, first)
        assert np.array_equal(first.solutions, second.solutions) and first.stats.nodes == second.stats.nodes
        ran |= set(first.stats.components)
    assert {*ENGINES, "branching"} <= ran


@settings(max_examples=FEWER)
@given(problems, st.sampled_from([0.0, 0.05, 0.3]), st.sampled_from([1, 2, 4, None]))
def test_the_gap_holds_with_engines(eager_engines, problem, gap, nodes):
    result, front = mobb.solve(problem, gap=gap, node_limit=nodes, enumeration=False), brute_force(problem)
    assert not front or true_gap(result, front) <= result.gap
    assert result.status == "node_limit" or result.gap <= gap


@pytest.mark.parametrize("seed", [0, 1, 3, 4])
def test_a_checkpoint_keeps_what_the_engines_proved(eager_engines, cores, tmp_path, seed):
    cores(1)
    problem, boxes = structured_problem(seed), [0]
    for limit in (2, 2, 3, None):
        result = mobb.solve(
            problem, checkpoint=tmp_path / "c", node_limit=limit, enumeration=False, bound_set="ideal"
        )
        with np.load(tmp_path / "c") as saved:
            boxes.append(len(saved["empty_boxes"]))
    assert_exact(problem, result)
    assert boxes == sorted(boxes) and boxes[1] > 0


@pytest.mark.parametrize("period", [0, 3])
def test_questions_go_to_workers(period):
    problem, executor = generators.knapsack(14, 3), Immediate(period)
    result = mobb.solve(problem, preset="boxes", executor=executor, workers=3)
    assert_exact(problem, result)
    assert executor.tasks > 0 and result.stats.nodes == 0


@thorough
@pytest.mark.parametrize("name", ENGINES + NAMED_ENGINES)
@pytest.mark.parametrize("status", ["time_limit", "interrupted"])
def test_an_engine_stops_in_mid_question_and_proves_nothing(
    only_engine, fake_clock, monkeypatch, name, status
):
    only_engine(name, 1e12)
    monkeypatch.setattr(boxes, "LEAST_QUESTION", 1e12)
    ask, stopped, looks = Oracle.ask, Clock.stopped, []

    def stop_at_the_fifth_look(clock):
        looks.append(None)
        if len(looks) == 5 and status == "interrupted":
            signal.raise_signal(signal.SIGINT)
        elif len(looks) == 5:
            fake_clock.seconds += 1e6
        return stopped(clock)

    def in_a_question(*arguments):
        monkeypatch.setattr(Clock, "stopped", stop_at_the_fifth_look)
        return ask(*arguments)

    monkeypatch.setattr(Oracle, "ask", in_a_question)
    result = mobb.solve(market_split(), time_limit=1e5, presolve=False, workers=1)
    assert (result.status, result.gap) == (status, np.inf) and result.stats.components[name].calls == 1


@pytest.mark.parametrize("fault", ["error", "unknown", "invalid", "wrong solution"])
def test_a_failing_cp_sat_never_empties_a_zone(monkeypatch, eager_engines, fault):
    solve = cp_sat.solve

    def faulty(posed, parameters, clock):
        real = solve(posed, parameters, clock)
        counts = {name: getattr(real, name) for name in dir(real) if name.startswith(("num_", "determ"))}
        status = {"unknown": "UNKNOWN", "invalid": "MODEL_INVALID"}.get(fault, "OPTIMAL")
        fields = {"status": SimpleNamespace(name=status), "solution": [1] * 12, "additional_solutions": []}
        return None if fault == "error" else SimpleNamespace(**counts, **fields)

    monkeypatch.setattr(cp_sat, "solve", faulty)
    problem = generators.knapsack(12, 3)
    result = mobb.solve(problem, enumeration=False, heuristic="none", presolve=False, bound_set="ideal")
    assert_exact(problem, result)
    rows = [row for name, row in result.stats.components.items() if name.startswith("cp-sat")]
    assert len(rows) == 2 and not any(row.zones_killed or row.points for row in rows)


def run_python(code):
    return subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, check=True)


@thorough
def test_without_ortools_it_says_so_once_and_goes_on():
    ran = run_python(
        "import sys, mobb; sys.modules['ortools'] = None\n"
        "mobb.subsolvers.engines.board.LOADS.clear()\n"
        "problem = mobb.generators.knapsack(10)\n"
        "for _ in range(2): print(mobb.solve(problem, preset='boxes').points.tolist())"
    )
    assert ran.stderr.count("CP-SAT cannot be loaded") == 1
    assert ran.stdout.splitlines() == [str(sorted(map(list, brute_force(generators.knapsack(10)))))] * 2


@thorough
def test_a_small_model_does_not_import_ortools():
    code = "import sys, mobb; mobb.solve(mobb.generators.knapsack(15)); print('ortools' in sys.modules)"
    assert run_python(code).stdout == "False\n"


class Lister:
    """A user's engine that knows every solution, and closes a box too many if `careless`."""

    def __init__(self, careless):
        self.careless = careless

    def search_zones(self, zones):
        model = zones.model
        vectors = (np.arange(2**model.n)[:, None] >> np.arange(model.n)) & 1
        vectors = vectors[(vectors @ model.matrix.T <= model.row_upper).all(axis=1)]
        inside = vectors[(vectors @ model.costs.T <= zones.corners[0]).all(axis=1)]
        if len(inside) and not self.careless:
            zones.submit(inside[(inside @ model.costs.T).sum(axis=1).argmin()][None])
        else:
            zones.close(zones.corners[0])


def test_a_users_engine_takes_the_zones_and_is_audited():
    problem, options = generators.knapsack(10), {"preset": "boxes", "mip_fallback": False}
    result = mobb.solve(problem, engines=Lister(careless=False), **options)
    assert_exact(problem, result)
    assert result.stats.nodes == 0 and result.stats.components["Lister"].points == len(result.points)
    with pytest.raises(mobb.CutOffError, match="Lister"):
        mobb.solve(problem, engines=Lister(careless=True), known_front=result, **options)


@given(st.integers(0, 1000))
def test_empty_boxes_equal_their_slow_twin(seed):
    rng, zones = np.random.default_rng(seed), Zones.everything(3)
    empty = EmptyBoxes(zones, np.full(3, 20))
    for _ in range(6):
        zones.insert(rng.integers(0, 20, (2, 3)))
        empty.add(rng.integers(0, 21, (2, 3)))
        live, shift = zones.live(), np.full(3, rng.integers(2))
        corners = np.minimum(zones.corners(live) - shift, 20)
        is_open = ~(corners[:, None] <= empty.corners).all(axis=2).any(axis=1)
        assert np.array_equal(empty.uncovered(live, shift), live[is_open])


def test_a_limit_keeps_the_points_that_engines_found(only_engine, fake_clock):
    only_engine("clause learning")
    problem = generators.knapsack(60)
    result = mobb.solve(problem, time_limit=0.5)
    assert_attained(problem, result)
    assert result.status == "time_limit" and as_set(result.points)


def test_sub_mips_find_points_beside_known_ones(eager_engines):
    problem = generators.knapsack(18)
    result = mobb.solve(problem, enumeration=False, bound_set="ideal", solver="scip", workers=1)
    assert_exact(problem, result)
    assert result.stats.components["zone sub-MIPs"].points > 0
