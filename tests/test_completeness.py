"""`mobb check --complete`: it accepts true claims, and finds the point that was taken out of one."""

import subprocess
import sys
from dataclasses import replace
from itertools import product

import highspy
import numpy as np
import pytest
from click.testing import CliRunner
from mixed_families import disguised, plain_model
from models import EXAMPLES, FEWER, INSTANCES, as_set, brute_force, random_problem, thorough
from test_logic import DOMAINS, FORMS, NAMES, costs_for
from test_mixed import boilers

import mobb
from mobb.cli import main
from mobb.completeness.claims import claim_of
from mobb.completeness.finder import Answer, Finder
from mobb.completeness.opinion import second_opinion
from mobb.completeness.stated import stated
from mobb.completeness.zones import open_corners
from mobb.core.clock import Budget, Clock


def opinion_on(problem, result, rows=slice(None)):
    """On the claim of the whole result, for only those rows."""
    given, logic = problem._stated or (problem._translation.statement, None)
    claim = result.gap, result._ranges, result.scope, result.objective_names, given.signs
    opinion = second_opinion(stated(given, logic), claim_of(result.points[rows], *claim), Clock())
    assert not opinion.undecided and (opinion.missing or opinion.empty == opinion.zones)
    return np.reshape(opinion.missing, (-1, len(given.signs))) * given.signs


def assert_each_point_is_needed(problem, result, rng):
    assert len(opinion_on(problem, result)) == 0
    if len(result):
        gone = rng.integers(len(result))
        missing = opinion_on(problem, result, np.arange(len(result)) != gone)
        assert np.isclose(missing, result.points[gone], atol=1e-9).all(axis=1).any()


@pytest.fixture
def check(tmp_path):
    def run(problem, result, *flags, suffix="json"):
        mobb.write(problem, tmp_path / "m.mof.json")
        result.save(tmp_path / f"r.{suffix}")
        files = [str(tmp_path / name) for name in ("m.mof.json", f"r.{suffix}")]
        return CliRunner().invoke(main, ["check", *files, "--complete", *flags], catch_exceptions=False)

    return run


def without(result, rows):
    """It still claims what the whole result did."""
    return replace(result[np.delete(np.arange(len(result)), rows)], gap=result.gap, status=result.status)


@pytest.mark.parametrize("p", [2, 3, 4])
def test_the_zones_hold_just_what_no_point_matches(p):
    rng, grid = np.random.default_rng(p), np.array(list(product(range(7), repeat=p)), float)
    for count in (0, 1, 5, 30):
        points = rng.integers(0, 6, (count, p)) * 1.0
        corners = open_corners(points)
        is_matched = (points <= grid[:, None]).all(axis=2).any(axis=1)
        assert np.array_equal((grid[:, None] < corners).all(axis=2).any(axis=1), ~is_matched)
        assert (corners[:, None] <= corners).all(axis=2).sum() == len(corners)


@pytest.mark.parametrize("seed", range(FEWER))
def test_integer_models(seed):
    problem = random_problem(seed, size=7)
    result = mobb.solve(problem)
    assert as_set(result.points) == brute_force(problem)
    assert_each_point_is_needed(problem, result, np.random.default_rng(seed))


@pytest.mark.parametrize("form", [name for name, (_, add, _) in FORMS.items() if add][: EXAMPLES // 5])
@pytest.mark.parametrize("has_big_ms", [True, False])
def test_logical_forms_are_taken_as_they_were_written(monkeypatch, form, has_big_ms):
    gurobipy = pytest.importorskip("gurobipy")
    if not has_big_ms:
        monkeypatch.setattr("mobb.completeness.finder.LARGEST_M", 0)
    model = gurobipy.Model(env=gurobipy.Env(params={"OutputFlag": 0}))
    x = [model.addVar(*domain, vtype="I", name=name) for name, domain in zip(NAMES, DOMAINS, strict=True)]
    FORMS[form][1](model, *x)
    goals = [gurobipy.LinExpr(row, x) for row in (costs_for(1) + np.array([[0], [2]])).tolist()]
    problem = mobb.from_gurobi(model, [goals[0] + x[0] * x[3], goals[1]])
    assert_each_point_is_needed(problem, mobb.solve(problem), np.random.default_rng(0))


@pytest.mark.parametrize("seed", range(FEWER))
def test_mixed_models_in_any_units(seed):
    plain = plain_model(seed)
    problem = disguised(np.random.default_rng(seed), plain._replace(costs=plain.costs[:2])).problem
    result = mobb.solve(problem, gap=0.1)
    assert len(opinion_on(problem, result)) == 0
    if len(result) > 1 and result.gap:
        first = result.points[:, 0]
        assert len(opinion_on(problem, result, first - first.min() > np.ptp(first) / 2))
    assert len(opinion_on(problem, mobb.solve(problem, priorities=[1]))) == 0


@pytest.mark.parametrize("suffix", ["json", "csv"])
def test_the_command_names_the_missing_point(check, suffix):
    problem = mobb.read(INSTANCES / "knapsack_20.lp")
    result = mobb.solve(problem)
    whole, short = (check(problem, each, suffix=suffix) for each in (result, without(result, 3)))
    assert whole.exit_code == 0 and whole.stdout.endswith("0 undecided, 0 with a missing point\ncomplete\n")
    values = ", ".join(f"{name} = {value}" for name, value in result[3].objectives.items())
    assert short.exit_code == 1 and f"missing point: {values}\n" in short.stdout


def test_a_gap_is_checked(check):
    for problem in (boilers(), mobb.read(INSTANCES / "toflp_5.lp")):
        result = mobb.solve(problem, points=5)
        assert check(problem, result).exit_code == 0
        assert check(problem, replace(result, gap=result.gap / 3)).exit_code == 1
    assert "held to one of 0.1%" in check(boilers(), mobb.solve(boilers(), gap=0.1), suffix="csv").stderr


def test_the_scope_is_respected(check):
    problem = mobb.Problem(
        [[4, 1, 2, 5, 3], [1, 4, 3, 1, 2], [1, 1, 2, 3, 0]],
        [([2, 3, 4, 3, 2], 0, 9)],
        ["max", "max", "min"],
        objective_names=["a, b", "a", "c then a"],
    )
    part, best = (mobb.solve(problem, limits={"a": 3, 2: 4}, priorities=order) for order in (None, [2, 0]))
    assert [check(problem, each).exit_code for each in (part, best)] == [0, 0]
    assert [check(problem, replace(each, scope="")).exit_code for each in (part, best)] == [1, 1]
    assert check(problem, without(part, 0)).exit_code == 1
    assert check(problem, replace(part[-1:], gap=0.0, scope=best.scope)).exit_code == 1
    assert "does not fit" in check(problem, replace(part, scope="d <= 3")).stderr


def test_a_false_infeasible_is_found(check):
    possible, impossible = (mobb.Problem([[1, 2], [2, 1]], [([1, 1], least, 9)]) for least in (1, 3))
    nothing = mobb.solve(impossible)
    assert (check(impossible, nothing).exit_code, check(possible, nothing).exit_code) == (0, 1)


def test_a_time_limit_says_how_far_it_came(check, fake_clock, monkeypatch):
    problem = mobb.read(INSTANCES / "toflp_5.lp")
    result, best = mobb.solve(problem), Finder.best

    def slow(*arguments, **options):
        answer = best(*arguments, **options)
        fake_clock.seconds += 100
        return answer

    monkeypatch.setattr(Finder, "best", slow)
    outcome = check(problem, result, "--time-limit", "650")
    assert outcome.exit_code == 0 and "searched 7 of 172 zones: 7 empty" in outcome.stdout
    assert "searched 3 of 172 zones" in outcome.stderr and "\ncomplete" not in outcome.stdout


def test_earlier_runs_of_highs_add_nothing_to_the_limit_of_a_mip(monkeypatch):
    mixed, limits = boilers(), {True: [], False: []}
    result, run = mobb.solve(mixed, gap=0.3), highspy.Highs.run

    def noted(highs):
        is_mip = highspy.HighsVarType.kInteger in highs.getLp().integrality_
        limits[is_mip].append(highs.getOptionValue("time_limit")[1])
        return run(highs)

    monkeypatch.setattr(highspy.Highs, "run", noted)
    monkeypatch.setattr(highspy.Highs, "getRunTime", lambda _: 1e6)
    given, logic = mixed._stated or (mixed._translation.statement, None)
    Finder(stated(given, logic)).best(np.ones(2), result.points.max(axis=0), Budget(Clock(1000)))
    assert limits[True] and max(limits[True]) <= 1000 and min(limits[False]) > 1e6
    limits[True].clear()
    mobb.solve(mobb.generators.knapsack(12), solver="highs", preset="boxes", time_limit=1000, workers=1)
    assert limits[True] and max(limits[True]) <= 1000


def test_a_solver_that_gives_up_or_lies_decides_nothing(check, monkeypatch):
    problem = mobb.Problem([[1, 2], [2, 1]], [([1, 1], 1, 1)])
    result = mobb.solve(problem)
    with monkeypatch.context() as patch:
        patch.setattr(Finder, "best", lambda *_, **__: Answer(None, False))
        assert "undecided zone: f1 < 2, f2 < 2\n" in check(problem, result).stdout
    monkeypatch.setattr(Finder, "_solve", lambda *_: (True, np.zeros(2)))
    outcome = check(problem, result)
    assert outcome.exit_code == 0 and "0 empty, 3 undecided" in outcome.stdout


def test_a_result_of_other_senses_is_refused(check):
    problem = mobb.Problem([[1, 2], [2, 1]], [([1, 1], 1, 1)])
    outcome = check(problem, replace(mobb.solve(problem), senses=("min", "max")))
    assert outcome.exit_code == 2 and "senses" in outcome.stderr


@thorough
@pytest.mark.parametrize("order", ["highspy, mobb", "ortools.sat.python.cp_model, highspy, mobb"])
def test_highs_and_or_tools_load_in_either_order(order):
    pytest.importorskip("ortools")
    code = f"import {order}; print(highspy.Highs().getNumCol(), bool(mobb.backends.cp_sat.library()))"
    assert subprocess.run([sys.executable, "-c", code], capture_output=True, text=True).stdout == "0 True\n"


@pytest.mark.parametrize("origin", [0, 10**12])
def test_whole_numbers_are_exact_however_far_from_zero(origin):
    rows = [([3, 5, 4], -np.inf, 12 * origin + 11)]
    problem = mobb.Problem([[4, 1, 2], [1, 4, 3]], rows, "max", (origin, origin + 2))
    assert_each_point_is_needed(problem, mobb.solve(problem), np.random.default_rng(0))
