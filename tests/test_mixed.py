"""Fronts with segments and faces."""

import json
import logging
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from click.testing import CliRunner
from mixed_models import assert_covers, assert_unimprovable, attainable_points, random_mixed
from models import DATA, EXAMPLES, needs_data, thorough

import mobb
from mobb.bounds.mixed import designs, lp
from mobb.bounds.mixed.scip_cuts import root_cuts
from mobb.bounds.solvers.simplex import Simplex
from mobb.cli import main
from mobb.core.clock import Budget, Clock
from mobb.results.checking import check
from mobb.search.rules import mixed


def boilers(unit=1.0):
    """Ten units of heat from coal, gas or a pump. Gas and the pump cost something to install."""
    rows = [
        ([1, 1, 1, 0, 0], 10 * unit, 10 * unit),
        ([[0, 1, 0, -10 * unit, 0], [0, 0, 1, 0, -6 * unit]], -np.inf, 0),
    ]
    return mobb.Problem(
        np.array([[1, 2, 4, 5, 9], [9, 5, 1, 0, 0]]) / [unit, unit, unit, 1, 1],
        rows,
        bounds=(0, [None, None, None, 1, 1]),
        integrality=[0, 0, 0, 1, 1],
        variable_names=["coal", "gas", "pump", "has_gas", "has_pump"],
        objective_names=["cost", "co2"],
    )


def plants(seed, sites=5, p=2):
    rng = np.random.default_rng(seed)
    ships, capacity = np.eye(sites * 3), rng.integers(6, 14, sites)
    rows = [
        (np.c_[ships.reshape(sites, 3, -1).sum(axis=0), np.zeros((3, sites))], 5.5, 5.5),
        (np.c_[ships.reshape(sites, 3, -1).sum(axis=1), -np.diag(capacity)], -np.inf, 0),
    ]
    costs = np.c_[rng.integers(1, 9, (p, sites * 3)), rng.integers(5, 30, (p, sites))]
    whole = np.arange(4 * sites) >= 3 * sites
    return mobb.Problem(costs, rows, bounds=(0, np.where(whole, 1, np.inf)), integrality=whole)


def assert_sound(problem, result, points=None):
    assert check(problem, result.points, result.solutions) == []
    assert result.points.tolist() == sorted(result.points.tolist())
    assert_unimprovable(problem, result, slice(None, None, len(result.points) // 4 + 1))
    if result.gap < np.inf:
        assert_covers(problem, result, attainable_points(problem) if points is None else points)


@pytest.mark.parametrize("first", range(0, EXAMPLES // 2 if EXAMPLES < 40 else EXAMPLES, 10))
def test_the_gap_is_true_against_every_integer_vector(first):
    outcomes = []
    for seed in range(first, first + 10):
        problem, gap = random_mixed(seed), [0.01, 0.03, 0.2][seed % 3]
        points, result = attainable_points(problem), mobb.solve(problem, gap=gap)
        outcomes.append(result.status)
        assert (result.status == "infeasible") == (len(points) == 0), seed
        if len(points):
            assert result.status in ("within_gap", "optimal") and result.gap <= gap, seed
            assert_sound(problem, result, points)
    assert outcomes.count("within_gap") > 2


@pytest.mark.parametrize(
    "options",
    [
        {"heuristic": "none"},
        {"heuristic": "lpbm", "selection": "best-bound"},
        {"bound_set": "full", "branching": "variable"},
        {"bound_set": "weighted-sums", "fixing": False},
        {"preset": "forget"},
        {"node_limit": 12},
        {"executor": ThreadPoolExecutor(1), "workers": 2},
    ],
    ids=lambda options: "-".join(options),
)
@thorough
def test_the_gap_is_true_under_other_rules(options):
    problem = plants(1, p=2 + len(options) % 2)
    result = mobb.solve(problem, gap=0.02, **options)
    assert result.status == "node_limit" or result.gap <= 0.02
    assert_sound(problem, result)


@pytest.mark.parametrize("unit", [1, 1e-6, 1e7])
def test_designs_and_segments_in_any_unit(unit):
    problem, result = boilers(unit), mobb.solve(boilers(unit))
    assert result.status == "within_gap" and 0 < result.gap <= 0.001
    np.testing.assert_allclose(result.points[[0, -1]], [[10, 90], [46, 26]], atol=0.07)
    assert check(problem, result.points, result.solutions) == []
    kinds = [tuple(row) for row in result.solutions[:, 3:].tolist()]
    assert (
        len(set(kinds)) == len(set(zip(kinds, result.designs, strict=True))) == result.designs.max() + 1 == 4
    )
    middles = result.solutions[result.segments].mean(axis=1)
    assert len(middles) > 0.9 * len(kinds) and (middles[:, 3:] % 1 == 0).all()
    assert result.solution(-1).design == result.designs[-1]


@thorough
def test_the_default_gap_is_named_and_zero_is_explained(caplog, capsys):
    with caplog.at_level(logging.INFO, "mobb"):
        assert mobb.solve(plants(2, sites=3, p=3)).gap <= 0.01
    assert "gap of 1%" in caplog.text
    with pytest.raises(mobb.ModelError, match=r"gap of 0 cannot be reached.*segments"):
        mobb.solve(boilers(), gap=0)


def test_a_model_with_no_integers_and_free_variables():
    rows = [([[1, 1, 0], [1, 0, 0], [0, 1, 0], [-1, 0, 1]], [1, 0, 0, 0], np.inf)]
    problem = mobb.Problem([[1, 0, 0], [0, 1, 0]], rows, bounds=(None, None), integrality=0)
    result = mobb.solve(problem, gap=0.01)
    assert result.gap <= 0.01 and set(result.designs.tolist()) == {0}
    np.testing.assert_allclose(result.points.sum(axis=1), 1)
    assert np.diff(np.r_[0, result.points[:, 0], 1]).max() <= 0.02


def test_an_unbounded_objective_is_named():
    problem = mobb.Problem(
        [[1, 2], [2, 1]],
        [([1, 1], 1, np.inf)],
        ["min", "max"],
        (0, None),
        integrality=0,
        objective_names=["cost", "gain"],
    )
    for run in (mobb.solve, mobb.approximate, mobb.lower_bound_set):
        with pytest.raises(mobb.ModelError, match="objective 'gain' is unbounded"):
            run(problem)


def test_an_integer_with_no_bound_is_capped_by_its_use():
    """Trucks carry 4 each, and what they do not carry goes by rail."""
    rows = [([1, 1, 0], 10, 10), ([1, 0, -4], -np.inf, 0)]
    problem = mobb.Problem([[1, 5, 3], [4, 1, 0]], rows, bounds=(0, None), integrality=[0, 0, 1])
    assert set(mobb.solve(problem, gap=0.01).solutions[:, 2].tolist()) == {0, 1, 2, 3}


def test_a_front_far_wider_than_the_relaxation_suggests_stays_small():
    """The LP gets both objectives for nothing, from half of each switch."""
    rows = [([1, 1, -2e3, 0], -1e3, np.inf), ([1, 1, 2e3, 0], 1e3, np.inf), ([0, 0, 1, 1], 1, 1)]
    problem = mobb.Problem(
        [[1, 0, 0, 0], [0, 1, 0, 0]], rows, bounds=(0, [2e3, 2e3, 1, 1]), integrality=[0, 0, 1, 1]
    )
    result = mobb.solve(problem, gap=0.01)
    assert result.gap <= 0.01 and len(result.points) < 10_000
    assert_sound(problem, result)


@pytest.mark.parametrize("heuristic", ["lpbm", "lpbm+"])
def test_approximate(heuristic):
    problem = plants(3)
    result = mobb.approximate(problem, heuristic=heuristic)
    assert result.status == "heuristic" and len(result.segments)
    assert_sound(problem, result)
    assert mobb.indicators.hypervolume(result, mobb.solve(problem)) > 99


def test_local_search_and_lpbm_find_designs(monkeypatch):
    monkeypatch.setattr("mobb.search.rules.heuristic.FIRST_SHARE", 1.0)
    monkeypatch.setattr("mobb.search.rules.heuristic.LEAST_SHARE", 1.0)
    rows = [mobb.solve(plants(seed, sites=9), gap=0.03).stats.components for seed in range(3)]
    assert all(sum(each[name].points for each in rows) for name in ("lpbm", "local search"))


def test_the_lower_bound_set_is_the_relaxation():
    bound = mobb.lower_bound_set(boilers())
    np.testing.assert_allclose(bound.vertices, [[10, 90], [25, 50], [43, 26]])
    np.testing.assert_allclose(bound.solutions @ boilers().objectives.T, bound.vertices)


def test_a_checkpoint_resumes_and_takes_a_finer_gap(tmp_path):
    problem, path = plants(4), tmp_path / "run.ckpt"
    points = attainable_points(problem)
    for options in ({"node_limit": 3}, {"node_limit": 9}, {"gap": 0.05}, {"gap": 0.004}):
        result = mobb.solve(problem, checkpoint=path, **options)
        assert_sound(problem, result, points)
    again = mobb.solve(problem, checkpoint=path, gap=0.004)
    assert again.stats.nodes == 0 and again.gap <= 0.004 and np.array_equal(again.points, result.points)
    with pytest.raises(mobb.ModelError, match="another model"):
        mobb.solve(plants(5), checkpoint=path)


def test_a_start_is_matched_or_beaten():
    result = mobb.solve(boilers(), start=[[5, 2, 3, 1, 1]], node_limit=0)
    assert (result.points <= [35, 58]).all(axis=1).any()
    with pytest.raises(mobb.ModelError, match="violates"):
        mobb.solve(boilers(), start=[[5, 2, 3, 0, 1]])


def test_saved_forms_check_and_plots(tmp_path):
    mobb.write(boilers(), tmp_path / "m.lp")

    def run(line):
        return CliRunner().invoke(
            main, [str(tmp_path / word) if "." in word[:2] else word for word in line.split()]
        )

    for name in ("r.json", "r.csv"):
        assert "aiming for a gap of 0.1%" in run(f"solve m.lp -o {name}").stderr
        assert run(f"check m.lp {name}").exit_code == 0
    loaded, document = mobb.load_result(tmp_path / "r.json"), json.loads((tmp_path / "r.json").read_text())
    direct = mobb.solve(mobb.read(tmp_path / "m.lp"))
    assert document["format"] == 2 and np.array_equal(loaded.segments, direct.segments)
    assert np.array_equal(loaded.designs, direct.designs) and np.array_equal(loaded.points, direct.points)
    (lines,) = (
        each
        for each in mobb.plotting.front_figure({"": loaded}).axes[0].collections
        if hasattr(each, "get_segments")
    )
    assert len(lines.get_segments()) == len(loaded.segments)

    for change, exit_code in ((5e-7, 0), (3e-6, 1)):  # the stated tolerance is 1e-6 here
        solution, point = {"coal": 10 + change}, [10 + change, 90 + 9 * change]
        one = {"solutions": [solution], "points": [point], "designs": [0], "families": [0], "segments": []}
        (tmp_path / "r.json").write_text(json.dumps(document | one))
        assert run("check m.lp r.json").exit_code == exit_code


def test_rules_that_cannot_see_the_continuous_variables_are_refused():
    class Prunes:
        def prune(self, node):
            return False

    for options in (
        {"pruning": Prunes()},
        {"preset": "boxes"},
        {"branching": "cone"},
        {"known_front": [[10, 90]]},
    ):
        with pytest.raises(mobb.ModelError, match="may have segments"):
            mobb.solve(boilers(), **options)


@pytest.mark.parametrize("rate", [0.05, 0.6])
def test_failing_and_lying_lps_never_give_a_false_gap(monkeypatch, rate):
    problem, rng, solve = plants(6), np.random.default_rng(0), Simplex.solve

    def faulty(self, dual=True):
        answer = solve(self, dual)
        if answer is None or rng.random() > rate:
            return answer
        wrong = answer._replace(duals=answer.duals * rng.normal(1, 1, len(answer.duals)))
        return [None, wrong, wrong._replace(primal=None)][rng.integers(3)]

    monkeypatch.setattr(Simplex, "solve", faulty)
    result = mobb.solve(problem, gap=0.02)
    assert check(problem, result.points, result.solutions) == [] and len(result.points)
    assert result.status == "numerical_failure" or result.gap <= 0.02
    if result.gap < np.inf:
        assert_covers(problem, result, attainable_points(problem))


def test_a_design_that_the_clock_cuts_short_stays_open(monkeypatch, tmp_path):
    problem, try_zone, calls = boilers(), designs.DesignSet._try_zone, []

    def interrupted(self, *arguments):
        calls.append(None)
        self._clock.interrupted |= len(calls) % 40 == 0
        return try_zone(self, *arguments)

    monkeypatch.setattr(designs.DesignSet, "_try_zone", interrupted)
    points, results = attainable_points(problem), []
    while not results or results[-1].status == "interrupted":
        results.append(mobb.solve(problem, gap=0.005, checkpoint=tmp_path / "c", heuristic="none"))
        assert_sound(problem, results[-1], points)
    assert len(results) > 2 and results[-1].gap <= 0.005


@thorough
def test_cuts_and_rebuilt_lps_lose_nothing(monkeypatch):
    monkeypatch.setattr(
        mixed.prices, "ROOT_CUTS", mixed.prices.ROOT_CUTS._replace(fixed=500, first=0, second=0)
    )
    monkeypatch.setattr(lp, "REVIEW_PERIOD", 3)
    for seed in range(3):
        result = mobb.solve(plants(seed), gap=0.01)
        assert result.stats.components["cuts"].calls
        assert_sound(plants(seed), result)


def test_scip_s_cuts_hold_for_solutions_that_its_objective_dislikes():
    problem, count = plants(0, sites=7), 0
    translation, solutions = problem._translation.measured(Clock()), mobb.solve(problem, gap=0.01).solutions
    for weights in np.eye(2):
        matrix, (lower, upper) = root_cuts(translation.relaxation, weights, Budget(Clock()))
        activity, count = solutions[:, translation.order] @ matrix.T, count + len(lower)
        assert ((activity >= lower) & (activity <= upper)).all()
    assert count


@needs_data
@pytest.mark.parametrize("name", ["boland_C80_11", "ceyhan_20_B1", "boland_uflp_1"])
@thorough
def test_published_fronts(name):
    result = mobb.solve(mobb.read(DATA / "mixed" / f"{name}.lp.gz"))
    front = np.loadtxt(DATA / "mixed" / f"{name}.front")[:, :-1]
    true_gap = max(((result.points - point) / np.ptp(front, axis=0)).max(axis=1).min() for point in front)
    assert result.status == "within_gap" and true_gap <= result.gap <= 0.01
