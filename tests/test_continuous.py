"""Fronts of LPs, the MIP solvers on mixed models, and deciding on a segment."""

import json
import signal
from itertools import product

import numpy as np
import pytest
from click.testing import CliRunner
from conftest import MipsFirst, use_policy
from mixed_models import assert_covers, attainable_points, random_mixed, signs_of
from models import EXAMPLES
from scipy import optimize, sparse
from test_mixed import boilers, plants

import mobb
from mobb.backends.mixed.highs import MixedHighs
from mobb.backends.mixed.oracle import MixedOracle, Question, ScaledModel
from mobb.backends.mixed.questions import Effort
from mobb.bounds.mixed import subproblem
from mobb.bounds.mixed.fences import Fences, fence
from mobb.bounds.mixed.implied_bounds import ImpliedBounds
from mobb.cli import main
from mobb.core.clock import Budget, Clock
from mobb.problem.floats import highs_lp
from mobb.results.checking import check

INF = np.inf


@pytest.fixture(params=["small", "large"])
def either_size(request, monkeypatch):
    """A large model's designs are traced by weighted sums."""
    if request.param == "large":
        monkeypatch.setattr(subproblem, "MANY_CONTINUOUS", 0)


def blend(seed, p, groups=2, options=4):
    """Each group is any mix of its options, so the vertices are among the sums of one option from each."""
    costs = np.random.default_rng(seed).integers(0, 30, (p, groups, options))
    rows = [(np.kron(np.eye(groups), np.ones(options)), 1, 1)]
    sums = np.array(
        [costs[:, range(groups), choice].sum(axis=1) for choice in product(range(options), repeat=groups)]
    )
    return mobb.Problem(costs.reshape(p, -1), rows, integrality=0), np.unique(sums, axis=0)


def vertices_among(points):
    def is_covered(i):
        others = np.delete(points, i, axis=0)
        return (
            optimize.linprog(0 * others[:, 0], others.T, points[i], np.ones((1, len(others))), [1]).status
            == 0
        )

    return points[[not is_covered(i) for i in range(len(points))]]


def dispatch(hours, seed=0):
    rng, each = np.random.default_rng(seed), sparse.eye_array(hours)
    demand = rng.uniform(30, 90, hours)
    costs = np.tile([[15.0, 22, 31, 44, 60], [0.9, 0.7, 0.4, 0.3, 0.05]], hours) * rng.uniform(
        0.8, 1.2, (2, 5 * hours)
    )
    return mobb.Problem(
        costs, [(sparse.kron(each, np.ones((1, 5))), demand, demand)], bounds=(0, 30), integrality=0
    )


def cheapest(problem, second_at_most):
    matrix = sparse.vstack([problem.matrix, problem.objectives[1:]])
    rows = optimize.LinearConstraint(
        matrix, np.r_[problem.row_lower, -INF], np.r_[problem.row_upper, second_at_most]
    )
    bounds = problem.lower, problem.upper
    return optimize.milp(
        problem.objectives[0], constraints=rows, bounds=bounds, integrality=problem.integrality
    ).fun


@pytest.mark.parametrize("seed", range(EXAMPLES // 2))
def test_a_gap_of_zero_gives_the_vertices_of_an_lp(either_size, seed):
    problem, sums = blend(seed, p=2 + seed % 3)
    result, expected = mobb.solve(problem, gap=0), vertices_among(sums)
    assert result.status == "optimal" and check(problem, result.points, result.solutions) == []
    assert sorted(result.points.round(6).tolist()) == expected.tolist()
    assert len(result) < 3 or result[:2].gap == INF  # the points between them are no longer covered


def test_an_lp_has_its_corners_and_its_ends(either_size):
    problem, sums = blend(3, p=2)
    result = mobb.solve(problem)
    assert all(np.abs(result.points - vertex).max(axis=1).min() < 1e-6 for vertex in vertices_among(sums))
    assert mobb.solve(problem, points=3).ideal == pytest.approx(sums.min(axis=0))


@pytest.mark.parametrize("options", [{"gap": 0.01}, {"points": 20}])
def test_a_large_lp_takes_few_lps(options):
    problem = dispatch(60)
    result = mobb.solve(problem, **options)
    assert result.status == "within_gap" and result.stats.lps < 50 and result.gap < 0.03
    assert check(problem, result.points, result.solutions) == []
    ranges = np.ptp(result.points, axis=0)
    for level in np.linspace(result.ideal[1] + 1e-6, result.nadir[1], 15):
        point = np.array([cheapest(problem, level), level])
        assert (result.points <= point + result.gap * ranges).all(axis=1).any()
    (best,) = mobb.solve(problem, priorities=[0])
    assert best.point[0] == pytest.approx(cheapest(problem, INF)) == result.ideal[0]


@pytest.mark.parametrize("seed", range(EXAMPLES))
def test_the_ends_are_exact_whatever_the_gap(either_size, seed):
    problem = random_mixed(seed)
    points, result = attainable_points(problem), mobb.solve(problem, gap=0.3)
    if len(points):
        ideal = (result.ideal - problem.offsets) * signs_of(problem)
        assert (
            ideal <= points.min(axis=0) + 1e-4 * np.ptp(points, axis=0) + 1e-7 * np.abs(points).max(axis=0)
        ).all()
        assert_covers(problem, result, points)


@pytest.mark.parametrize("threads", [1, 3])
@pytest.mark.parametrize("solver", ["highs", "scip"])
def test_a_mip_solver_alone_proves_the_gap(monkeypatch, cores, either_size, solver, threads):
    use_policy(monkeypatch, MipsFirst())
    cores(threads)
    problem = plants(2, sites=4)
    result = mobb.solve(problem, gap=0.03, solver=solver)
    assert result.status == "within_gap" and result.stats.components[f"{solver} zones"].calls
    assert threads > 1 or result.stats.nodes == 0
    assert_covers(problem, result, attainable_points(problem))


@pytest.mark.parametrize("solver", ["highs", "scip"])
@pytest.mark.parametrize("work", [0, 3000, 1e9])
def test_a_call_that_is_cut_short_gives_a_true_bound(solver, work):
    problem = plants(1, sites=7)
    translation = problem._translation.measured(Clock())
    steps, oracle = (
        np.abs(translation.steps),
        MixedOracle(ScaledModel(translation.relaxation), solver, Clock()),
    )
    for level in (INF, 110.0, 10.0):
        answer = oracle.ask(Question(np.array([steps[0], 0]), np.array([INF, level]) / steps, Effort(work)))
        best = cheapest(problem, level) or INF
        assert answer.bound <= best and (work < 1e9 or answer.bound == pytest.approx(best, rel=1e-4))


def test_a_solver_whose_bound_a_point_refutes_is_not_believed(monkeypatch):
    use_policy(monkeypatch, MipsFirst())
    solve, problem = MixedHighs.solve, plants(2, sites=4)

    def boastful(self, task):
        claim = solve(self, task)
        return claim._replace(bound=claim.bound * 1.2)

    monkeypatch.setattr(MixedHighs, "solve", boastful)
    result = mobb.solve(problem, gap=0.03, solver="highs")
    assert result.status == "within_gap" and result.stats.nodes
    assert_covers(problem, result, attainable_points(problem))


def test_a_checkpoint_keeps_the_fences(monkeypatch, tmp_path):
    use_policy(monkeypatch, MipsFirst())
    first, again = (mobb.solve(plants(2, sites=4), gap=0.03, checkpoint=tmp_path / "c") for _ in range(2))
    assert (
        again.gap <= first.gap
        and "highs zones" in first.stats.components.keys() - again.stats.components.keys()
    )


@pytest.mark.parametrize("seed", range(EXAMPLES))
def test_shortfalls_against_a_scan(seed):
    rng, fences = np.random.default_rng(seed), Fences(3)
    for _ in range(5):
        caps = np.where(rng.random(3) < 0.5, rng.random(3), INF)
        fences.add(fence(rng.dirichlet(np.ones(3)), rng.choice([0.2, 0.5, INF]), caps))
    corner, steps, scan = rng.random(3), rng.uniform(0.5, 1, 3), np.linspace(0, 3, 3001)
    moved = corner - scan[:, None] * steps
    behind = [(moved @ row[:3] < row[-1]) & (moved <= row[3:6]).all(axis=1) for row in fences.rows]
    assert fences.shortfalls(corner[None], steps[None])[0] == pytest.approx(
        scan[np.any(behind, axis=0)][0], abs=2e-3
    )


def test_implied_bounds_cut_off_the_relaxation_and_no_solution():
    problem = plants(0, sites=7)
    translation = problem._translation.measured(Clock())
    implied = ImpliedBounds(translation.relaxation)
    cuts = sparse.vstack([implied.violated(end.solution, Budget(Clock())) for end in translation.ends])
    assert cuts.shape[0] and (cuts @ translation.ends[0].solution).max() > 0
    assert (cuts @ mobb.solve(problem, gap=0.01).solutions[:, translation.order].T).max() <= 1e-9


def test_loading_solves_nothing_and_the_first_lps_can_be_stopped(monkeypatch, fake_clock):
    monkeypatch.setattr(highs_lp, "LONG_LP", 0)
    minimise, calls = highs_lp.HighsLP.minimise, []

    def counted(*arguments):
        calls.append(None)
        if len(calls) == 3:
            signal.raise_signal(signal.SIGINT)
        return minimise(*arguments)

    monkeypatch.setattr(highs_lp.HighsLP, "minimise", counted)
    problem = dispatch(60)
    assert calls == []
    result = mobb.solve(problem)
    assert (result.status, len(result)) == ("interrupted", 1) and result.points[0, 0] == pytest.approx(
        cheapest(problem, INF)
    )
    assert mobb.solve(problem, time_limit=0, limits={0: 1e9}).status == "time_limit"


def test_a_run_with_no_time_to_measure_leaves_its_checkpoint_alone(monkeypatch, tmp_path):
    monkeypatch.setattr(highs_lp, "LONG_LP", 0)
    first = mobb.solve(dispatch(50), gap=0.02, checkpoint=tmp_path / "c")
    saved = (tmp_path / "c").read_bytes()
    assert len(mobb.solve(dispatch(50), time_limit=0, checkpoint=tmp_path / "c")) >= len(first) - 2
    assert (tmp_path / "c").read_bytes() == saved


@pytest.mark.parametrize("options", [{"gap": 0.1}, {"points": 30}])
def test_a_mix_meets_the_limit_at_the_true_cost(tmp_path, options):
    problem = boilers()
    mobb.solve(problem, **options).save(tmp_path / "r.json")
    result = mobb.load_result(tmp_path / "r.json")
    for level in (61.3, 70.7):
        mixed, stored = (
            result.pick(limits={"co2": level}, priorities=["cost"], mix=mix) for mix in (True, False)
        )
        assert (
            mixed.point.tolist() == pytest.approx([cheapest(problem, level), level])
            and mixed.point[1] <= level
        )
        assert mixed.point[0] < stored.point[0] and mixed.design == stored.design
        assert check(problem, mixed.point[None], mixed.x[None]) == []
    with pytest.raises(ValueError, match="no point meets"):
        result.pick(limits={"co2": 5}, mix=True)


def test_a_mix_of_three_objectives_meets_two_limits_that_no_vertex_does():
    result = mobb.solve(mobb.Problem(np.eye(3), [([1, 1, 1], 1, 1)], integrality=0), gap=0)
    assert result.pick(limits={0: 0.2, 1: 0.3, 2: 0.6}, priorities=[2], mix=True).x == pytest.approx(
        [0.2, 0.3, 0.5]
    )


def test_a_file_without_families_mixes_along_its_segments(tmp_path):
    result = mobb.solve(boilers(), gap=0.1)
    result.save(tmp_path / "r.json")
    document = json.loads((tmp_path / "r.json").read_text())
    del document["families"]
    (tmp_path / "r.json").write_text(json.dumps(document))
    assert mobb.load_result(tmp_path / "r.json").segments.tolist() == result.segments.tolist()


def test_tables_by_design_and_with_slopes():
    result = mobb.solve(boilers())
    table, frame = result.by_design(), result.to_frame(slope=True)
    assert table["points"].sum() == len(result) and len(table) == 4
    assert table.loc[1].tolist()[1:] == pytest.approx([15, 25, 50, 90], abs=0.2)
    assert frame["slope"][result.designs == 1].median() == pytest.approx(-0.25)
    assert (
        list(result.to_frame())[:3] == ["cost", "co2", "coal"]
        and "slope: cost per co2" in result._repr_html_()
    )
    with pytest.raises(ValueError, match="two objectives"):
        mobb.solve(mobb.generators.knapsack(5)).to_frame(slope=True)


def test_vertices_get_a_second_opinion(tmp_path):
    problem = blend(3, p=2)[0]
    mobb.write(problem, tmp_path / "m.vlp")
    result = mobb.solve(mobb.read(tmp_path / "m.vlp"), gap=0)
    assert result.points.tolist() == mobb.solve(problem, gap=0).points.tolist()
    result.save(tmp_path / "r.json")
    outcome = CliRunner().invoke(
        main, ["check", str(tmp_path / "m.vlp"), str(tmp_path / "r.json"), "--complete"]
    )
    assert outcome.exit_code == 0 and "\ncomplete" in outcome.stdout
