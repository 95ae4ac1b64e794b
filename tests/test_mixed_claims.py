"""What a mixed run may claim when its numbers are far apart, or when a solver fails."""

import numpy as np
import pytest
from mixed_families import disguised, plain_model
from models import EXAMPLES
from scipy import optimize, sparse
from test_mixed import boilers, plants
from test_workers import Immediate

import mobb
from mobb.backends.float_mip import Ending, FloatMip
from mobb.bounds.mixed.cuts import ScaledRelaxation, least
from mobb.bounds.solvers.simplex import Simplex
from mobb.core.clock import Clock
from mobb.problem.floats.checked_lp import CheckedLP
from mobb.problem.floats.highs_lp import Claim, HighsLP
from mobb.problem.floats.implied import Inequalities
from mobb.problem.mixed import MixedTranslation

INF = np.inf


@pytest.mark.parametrize("seed", range(EXAMPLES))
def test_sizes_follow_the_units(seed):
    plain = plain_model(seed)
    first, second = (disguised(np.random.default_rng([seed, k]), plain) for k in range(2))
    ratios = [each.problem._translation.sizes / np.abs(each.columns) for each in (first, second)]
    assert (np.abs(np.log2(ratios[0] / ratios[1])) < 2).all()


def test_a_big_m_does_not_set_the_size():
    flows = np.c_[np.eye(30), -1e9 * np.eye(30)]
    rows = [(flows, -INF, 0), (np.r_[np.ones(30), np.zeros(30)], 12, INF)]
    costs = np.random.default_rng(0).integers(1, 9, (2, 60))
    problem = mobb.Problem(costs, rows, bounds=(0, [INF] * 30 + [1] * 30), integrality=[0] * 30 + [1] * 30)
    assert (np.abs(np.log2(problem._translation.sizes[:30] / 12)) < 3).all()


@pytest.mark.parametrize("seed", range(EXAMPLES))
def test_any_multipliers_give_a_true_bound_and_both_pricings_agree(seed):
    rng = np.random.default_rng(seed)
    problem = plants(seed, sites=3)
    model = problem._translation.measured(Clock()).relaxation
    scaled, design = ScaledRelaxation.of(model), np.ones(model.integers, np.int64)
    duals, shares = rng.normal(size=len(model.row_lower)) * 10.0 ** rng.integers(-12, 2), rng.random(2)
    bound = least(scaled.cut(model.integers, shares, np.arange(len(duals)), duals)[None], design, design)[0]
    costs, bounds = shares @ scaled.objectives, scaled.bounds.copy()
    bounds[:, : model.integers] = 1
    rows = Inequalities.of(scaled.matrix, *scaled.sides)
    assert bound <= optimize.linprog(costs, *rows, bounds=bounds.T).fun + 1e-9
    is_continuous = np.arange(len(costs)) >= model.integers
    twin = CheckedLP((scaled.matrix, *scaled.sides), bounds, np.ones(len(costs)), is_continuous, Clock())
    assert twin.proven(costs, duals) == pytest.approx(bound, abs=1e-6)


@pytest.mark.parametrize("most", [9e9, INF])
def test_a_tiny_reduced_cost_counts_over_a_long_range(most):
    """The last row suggests that the third variable is small, so scaling alone does not save this."""
    rows = [([1, 0, -1e-9], -INF, 1), ([1, 1, 0], -INF, 10), ([0, 1, 1e-9], -INF, 9.5), ([1, 1, 1], 1, INF)]
    problem = mobb.Problem([[1, 0, 0], [0, 1, 0]], rows, "max", (0, [10, 10, most]), integrality=0)
    result = mobb.solve(problem, gap=0.05)
    assert result.status == "within_gap" and result.ideal[0] >= 9.5
    assert mobb.solve(problem, priorities=[0]).points.tolist() == [[10, 0]]


def test_a_relaxation_with_a_far_wider_front_does_not_blur_the_true_one():
    rows = [([1, 1, 0, 0], -INF, 1), ([1, -1, 0, 0], 0, 0), ([-1e9, 0, 1, 1], -INF, 6)]
    problem = mobb.Problem(np.eye(4)[2:], rows, "max", (0, [1, 1, INF, INF]), integrality=[1, 1, 0, 0])
    result = mobb.solve(problem, gap=0.01)
    assert result.status == "within_gap" and np.diff(np.r_[0, result.points[:, 0], 6]).max() < 0.13


@pytest.mark.parametrize("claim", [Claim(), Claim(None, np.ones(3))])
def test_an_lp_that_fails_or_says_infeasible_is_not_believed(monkeypatch, claim):
    problem = boilers()
    monkeypatch.setattr(HighsLP, "minimise", lambda lp, _: claim if lp._rows == 3 else Claim())
    for run in (lambda: mobb.solve(problem, limits={"cost": 30}), lambda: mobb.solve(boilers())):
        with pytest.raises(mobb.ModelError, match="LP solver fails"):
            run()


def test_an_infeasible_lp_needs_its_ray():
    matrix, box = sparse.csr_array([[1e-12, 1e9], [-1e-12, -1e9]]), np.array([[0, 0], [INF, INF]])
    for sides, bound in (([1, -2], INF), ([2, -1], pytest.approx(1))):
        lp = CheckedLP(
            (matrix, np.full(2, -INF), np.array(sides)), box, np.array([1e12, 1e-9]), np.ones(2), Clock()
        )
        assert lp.minimise(np.array([1e-11, 1e9])).bound == bound


@pytest.mark.parametrize("options", [{}, {"priorities": [1]}, {"executor": Immediate(), "workers": 2}])
def test_lps_that_always_fail_are_a_numerical_failure(monkeypatch, tmp_path, options):
    problem = boilers()
    monkeypatch.setattr(Simplex, "solve", lambda *_, **__: None)
    result = mobb.solve(problem, **options)
    result.save(tmp_path / "r.json")
    assert (mobb.load_result(tmp_path / "r.json").status, result.gap) == ("numerical_failure", INF)


def test_ranked_objectives_end_on_the_corner():
    problem = mobb.Problem([[3, 0], [0, 1]], [([1, 2], 0, 7000)], "max", (0, 7000), integrality=0)
    assert mobb.solve(problem, priorities=[0]).solutions.tolist() == [[7000, 0]]


@pytest.mark.parametrize("step", [0, 1])
@pytest.mark.parametrize("fault", ["infeasible", "error", "too good"])
def test_the_tree_takes_a_step_at_which_scip_fails(monkeypatch, step, fault):
    rows = [([1, 1, 1, 0], 4, 4), ([0, 0, 1, -4], -INF, 0)]
    problem = mobb.Problem(
        [[1, 2, 1, 0], [5, 1, 2, 1]], rows, bounds=(0, [9, 9, 9, 1]), integrality=[0, 0, 0, 1]
    )
    assert isinstance(problem._translation, MixedTranslation)
    minimise, calls = FloatMip.minimise, []

    def faulty(*arguments, **options):
        calls.append(None)
        wrong = Ending(np.zeros(4) if fault == "too good" else None, fault != "error")
        return wrong if len(calls) > step else minimise(*arguments, **options)

    monkeypatch.setattr(FloatMip, "minimise", faulty)
    result = mobb.solve(problem, priorities=[0])
    assert (result.status, result.points.tolist()) == ("optimal", [[4, 9]]) and result.stats.nodes
    calls.clear()
    assert mobb.solve(problem, priorities=[0], node_limit=0).status == "node_limit"


def test_a_design_that_gains_by_scip_s_tolerance_needs_no_tree():
    """Giving up a billionth of the first objective would buy a ten-thousandth of the second."""
    rows = [([1, 1, 0], 1, 1), ([0, 1, -1], -INF, 0)]
    costs = [[1, 1.00001, -0.5], [2, 1, 1]]
    result = mobb.solve(mobb.Problem(costs, rows, integrality=[0, 0, 1]), priorities=[0])
    assert (result.status, result.solutions.tolist(), result.stats.nodes) == ("optimal", [[1, 0, 1]], 0)


def test_the_first_point_comes_from_all_the_rows():
    """Generators with a narrow band of output, which no integer row knows of."""
    rng, hours = np.random.default_rng(1), 12
    size, n = rng.integers(20, 90, 7) * 1.0, 7 * hours
    top, need = np.diag(np.tile(size, hours)), rng.integers(0, 2, (hours, 7)) @ size * 0.97
    rows = [(np.c_[np.eye(n), -top], -INF, 0), (np.c_[np.eye(n), -0.93 * top], 0, INF)]
    rows.append((np.c_[np.kron(np.eye(hours), np.ones(7)), np.zeros((hours, n))], need, need))
    whole = np.arange(2 * n) >= n
    problem = mobb.Problem(
        rng.integers(1, 50, (2, 2 * n)), rows, bounds=(0, np.where(whole, 1, INF)), integrality=whole
    )
    stop = type("StopAtOnce", (), {"point_found": lambda *_: True})()
    result = mobb.solve(problem, observer=stop, workers=1)
    assert len(result) and result.stats.nodes == 0


@pytest.mark.parametrize("unit", [1e-10, 1e15])
def test_a_conflict_in_any_unit(unit):
    rows = [([unit, unit, 0], 3 * unit, INF), ([1, 0, -2], -INF, 0), ([0, 1, 0], -INF, 2)]
    arguments = {"bounds": (0, [9, 9, 1]), "integrality": [0, 0, 1]}
    assert mobb.conflict(mobb.Problem(np.eye(3)[:2], rows, **arguments)) == []
    rows.append(([0, 0, 1], 0, 0))
    assert mobb.conflict(mobb.Problem(np.eye(3)[:2], rows, **arguments)) == ["c0", "c1", "c2", "c3"]


def test_a_start_outlives_a_failing_lp(monkeypatch):
    problem = boilers()
    monkeypatch.setattr(Simplex, "solve", lambda *_, **__: None)
    assert [35, 58] in mobb.solve(problem, start=[[5, 2, 3, 1, 1]], node_limit=0).points.tolist()
