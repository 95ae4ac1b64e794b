"""Asking for less than the whole front, starting from known solutions, and why there is no front."""

import json
from itertools import combinations

import numpy as np
import pytest
from click.testing import CliRunner
from hypothesis import assume, given
from hypothesis import strategies as st
from models import (
    EXAMPLES,
    INSTANCES,
    as_set,
    assert_attained,
    assert_exact,
    brute_force,
    feasible_vectors,
    problems,
    published,
    seeds,
    thorough,
)
from test_gap import true_gap
from test_mixed import plants

import mobb
from mobb import generators
from mobb.cli import main
from mobb.heuristics import covering
from mobb.questions import few_points
from mobb.results.checking import check

MODEL = INSTANCES / "knapsack_40.lp"


def run(*arguments):
    return CliRunner().invoke(main, list(map(str, arguments)), catch_exceptions=False)


def signs_of(problem):
    return np.array([1 if sense == "min" else -1 for sense in problem.senses])


@given(problem=problems, seed=seeds)
def test_limits_give_that_part_of_the_front(problem, seed):
    rng, front, signs = np.random.default_rng(seed), sorted(brute_force(problem)), signs_of(problem)
    assume(front)
    chosen = rng.permutation(len(signs))[:2].tolist()
    limits = {k: front[rng.integers(len(front))][k] + rng.choice([0, 0, 0.5, -0.5]) for k in chosen}
    wanted = {y for y in front if all(y[k] * signs[k] <= value * signs[k] for k, value in limits.items())}
    assert_exact(problem, mobb.solve(problem, limits=limits), wanted)


def test_a_limit_that_is_a_reported_value_keeps_its_point():
    costs = np.array([[0.1, 0.2, 1 / 3, 0.7], [-3, -5, -7, -11]])
    problem = mobb.Problem(costs, offsets=[0.1, 0])
    whole = mobb.solve(problem)
    for i, point in enumerate(whole.points):
        assert mobb.solve(problem, limits={"f1": point[0]}).points.tolist() == whole.points[: i + 1].tolist()


def test_limits_are_part_of_a_result_and_of_a_checkpoint(tmp_path):
    problem = mobb.read(INSTANCES / "toflp_5.lp")
    result = mobb.solve(problem, limits={"opening": 120}, checkpoint=tmp_path / "c")
    result.save(tmp_path / "r.json")
    assert mobb.load_result(tmp_path / "r.json").scope == result.scope == "opening <= 120"
    with pytest.raises(mobb.ModelError, match="another model"):
        mobb.solve(problem, checkpoint=tmp_path / "c")


@given(problem=problems, seed=seeds)
def test_priorities_give_the_lexicographic_optimum(problem, seed):
    rng, front, signs = np.random.default_rng(seed), brute_force(problem), signs_of(problem)
    first = rng.permutation(len(signs))[: rng.integers(1, 4)].tolist()
    best = sorted(front, key=lambda y: [y[k] * signs[k] for k in (*first, *range(len(signs)))])[:1]
    assert_exact(problem, mobb.solve(problem, priorities=first), set(best))


def test_priorities_with_limits_logic_and_grids(tmp_path):
    text = (
        "min multi-objectives\n late:\n t\n cost:\n 3 a + 2 b\nst\n a = 0 -> t >= 2.5\n b = 0 -> t >= 1.25\n"
    )
    (tmp_path / "m.lp").write_text(text + "bin\n a b\nend")
    problem = mobb.read(tmp_path / "m.lp")
    assert mobb.solve(problem, priorities="late", limits={"cost": 4}).points.tolist() == [[1.25, 3]]
    assert mobb.solve(problem, priorities="late", limits={"cost": -1}).status == "infeasible"
    cut = mobb.solve(generators.assignment(30), priorities=[1], node_limit=0)
    assert (cut.status, cut.gap) == ("node_limit", np.inf) and len(cut) <= 1
    with pytest.raises(mobb.ModelError, match="gap does not apply"):
        mobb.solve(problem, priorities=["late"], gap=0.1)


@pytest.mark.parametrize("seed", range(3))
def test_questions_on_a_mixed_front(seed):
    problem = plants(seed)
    whole = mobb.solve(problem)
    values, spread = whole.points * signs_of(problem), np.ptp(whole.points, axis=0)
    best = mobb.solve(problem, priorities=[1])
    assert best.status == "optimal" and check(problem, best.points, best.solutions) == []
    assert -1e-6 <= (values[:, 1].min() - best.points[0, 1] * signs_of(problem)[1]) / spread[1] <= whole.gap
    middle = float(np.median(whole.points[:, 0]))
    part = mobb.solve(problem, limits={0: middle})
    inside = whole.points[values[:, 0] <= middle * signs_of(problem)[0]]
    assert len(part) and (part.points[:, 0] - middle).max() <= 1e-5 * spread[0]
    assert true_gap(part, as_set(inside)) <= part.gap + 2 * whole.gap
    few = mobb.solve(problem, points=4)
    assert len(few) <= 4 and true_gap(few, as_set(whole.points)) <= few.gap + 2 * whole.gap


@given(problem=problems, count=st.integers(1, 4))
def test_few_points_have_the_best_gap_on_a_small_front(problem, count):
    front = brute_force(problem)
    assume(0 < len(front) <= 14)
    result, whole = mobb.solve(problem, points=count, ends=False), mobb.solve(problem)
    choices = [whole[list(rows)] for rows in combinations(range(len(whole)), min(count, len(whole)))]
    best = min(true_gap(each, front) for each in choices)
    assert_attained(problem, result)
    assert len(result) <= count and true_gap(result, front) <= result.gap <= 1.25 * best + 1e-9
    assert (result.status == "optimal") == (len(front) <= count)
    assert whole.representatives(count, ends=False).gap == pytest.approx(best)


@given(problem=problems, more=st.integers(0, 3))
def test_few_points_have_the_ends_where_there_is_room(monkeypatch, problem, more):
    monkeypatch.setattr(few_points, "SHORT_RUN", -1)
    monkeypatch.setattr(few_points, "FIRST_GAP", 0.5)
    front, count = brute_force(problem), len(problem.senses) + more
    assume(front)
    whole = mobb.solve(problem)
    for few in (mobb.solve(problem, points=count), whole.representatives(count)):
        assert few.ideal.tolist() == whole.ideal.tolist()
        assert len(few) <= count and true_gap(few, front) <= few.gap


@pytest.mark.parametrize("seed", range(8))
def test_the_choice_between_two_ends_is_the_best(seed):
    values = np.sort(np.random.default_rng(seed).random((12, 2)), axis=0) * [1, -1]
    errors = [covering.cover_error(values, values[[0, *rows, 11]]) for rows in combinations(range(1, 11), 3)]
    chosen = covering.representatives(values, 5, ends=True)
    assert {0, 11} <= set(chosen) and covering.cover_error(values, values[chosen]) == pytest.approx(
        min(errors)
    )


@pytest.mark.parametrize("gap", [0, 0.02, 0.1])
def test_the_gap_of_any_subset_is_true_of_the_whole_front(tmp_path, gap):
    mobb.solve(mobb.read(MODEL), gap=gap).save(tmp_path / "r.json")
    result = mobb.load_result(tmp_path / "r.json")
    few = result.representatives(10)
    for subset in (few, few.representatives(3), result[::2], result[result.points[:, 0] > few.points[4, 0]]):
        assert true_gap(subset, published(MODEL)) <= subset.gap < np.inf and subset.status == "within_gap"
    assert len(few) == 10 and few.gap < result[:10].gap


@thorough
def test_few_points_take_less_than_the_front():
    problem = generators.knapsack(120)  # the whole front of a smaller one takes only a few nodes
    few, whole = mobb.solve(problem, points=5, workers=1), mobb.solve(problem, workers=1)
    assert few.stats.nodes < whole.stats.nodes
    assert true_gap(few, as_set(whole.points)) <= few.gap <= 1.5 * whole.representatives(5).gap


def test_a_result_is_a_collection():
    problem = mobb.Problem([[1, 2], [-1, -3]], objective_names=["x0", "<b>"])
    result = mobb.solve(problem)
    assert len(result) == 4 and [each.index for each in result] == [0, 1, 2, 3] and result[-1].index == 3
    assert result[[]] and len(result[[]]) == 0 and result[[]].status == "heuristic" and result[:] is result
    assert result[[3, 1]].points.tolist() == result.points[[1, 3]].tolist()
    with pytest.raises(IndexError):
        result[4]
    with pytest.raises(TypeError):
        result["x0"]
    frame = result.to_frame()
    assert list(frame) == ["x0", "<b>", "x0_2", "x1"] and frame.iloc[3].tolist() == [3, -4, 1, 1]
    assert "&lt;b&gt;" in result._repr_html_() and "<b>" not in result._repr_html_()
    assert "infeasible" in mobb.solve(problem, limits={0: -1})._repr_html_()


@pytest.mark.parametrize("method", [mobb.solve, mobb.approximate])
def test_every_form_of_start(method):
    problem = mobb.read(INSTANCES / "knapsack_20.lp")
    known = mobb.solve(problem)
    order = np.arange(20)[::-1]
    rows = problem.matrix[:, order], problem.row_lower, problem.row_upper
    names = [problem.variable_names[j] for j in order]
    turned = mobb.Problem(
        problem.objectives[:, order],
        [rows],
        "max",
        variable_names=names,
        objective_names=problem.objective_names,
    )
    dicts = [each.nonzeros for each in known]
    for start, count in (
        (known, 10),
        (list(known), 10),
        (dicts, 10),
        (known.to_frame(), 10),
        (known[0], 1),
        (dicts[0], 1),
    ):
        result = method(turned, start=start, time_limit=0)
        assert result.stats.components["start"].points == count and as_set(known.points[:count]) <= as_set(
            result.points
        )
    with pytest.raises(mobb.ModelError, match=f"which the model lacks. Did you mean '{names[0]}'"):
        method(problem, start={names[0].upper(): 1})


def test_a_planner_edits_and_solves_again(tmp_path):
    path = INSTANCES / "knapsack_20.lp"
    problem, old = mobb.read(path), mobb.solve(mobb.read(path))
    j = int(np.abs(old.solutions.mean(axis=0) - 0.5).argmin())
    rows = [(problem.matrix, problem.row_lower, problem.row_upper), (np.eye(20)[j], 0, 0)]
    edited = mobb.Problem(problem.objectives, rows, "max", variable_names=problem.variable_names)
    mobb.write(edited, tmp_path / "m.lp")
    old.save(tmp_path / "r.json"), old.save(tmp_path / "r.csv")
    (tmp_path / "d.json").write_text(json.dumps([each.nonzeros for each in old]))
    for name in ("r.json", "r.csv", "d.json"):
        assert "violates constraint" in run("solve", tmp_path / "m.lp", "--start", tmp_path / name).stderr
        outcome = run("solve", tmp_path / "m.lp", "--start", tmp_path / name, "--skip-infeasible-start")
        assert f"skipped {old.solutions[:, j].sum()} of 10 start solutions" in outcome.stderr
        assert as_set(np.loadtxt(outcome.stdout.splitlines())) == as_set(mobb.solve(edited).points)


def test_the_flags(tmp_path):
    path, whole = INSTANCES / "toflp_5.lp", mobb.solve(mobb.read(INSTANCES / "toflp_5.lp"))
    outcome = run("solve", path, "--limits", "opening<=120,coverage=50", "--priorities", "service,opening")
    best = whole.pick(limits={"opening": 120, "coverage": 50}, priorities=["service", "opening"])
    assert outcome.stdout.split() == list(map(str, best.point))
    outcome = run("solve", path, "--points", 12, "-o", tmp_path / "r.json")
    assert len(mobb.load_result(tmp_path / "r.json")) == 12 and outcome.stderr.count("point ") == 8
    assert "best" in outcome.stderr and "worst" in outcome.stderr
    for limit, message in (("opening>=5", "good side"), ("opening", "NAME=VALUE"), ("open=5", "they are")):
        assert message in run("solve", path, "--limits", limit).stderr
    assert "none within the limits" in run("solve", path, "--limits", "opening=-1").stderr


@pytest.mark.parametrize("seed", range(EXAMPLES))
def test_a_conflict_is_minimal(seed):
    rng = np.random.default_rng(seed)
    matrix, sides = rng.integers(-3, 4, (9, 5)), rng.integers(-3, 3, 9)

    def with_rows(rows):
        return mobb.Problem(np.eye(5)[:2], [(matrix[rows], -np.inf, sides[rows])], bounds=(0, 2))

    rows = [int(name[1:]) for name in mobb.conflict(with_rows(list(range(9))))]
    assert bool(rows) == (len(feasible_vectors(with_rows(rows or list(range(9))))) == 0)
    assert all(len(feasible_vectors(with_rows([i for i in rows if i != gone]))) for gone in rows)


@pytest.mark.parametrize(
    ("rows", "names"),
    [
        ("few: x + y <= 3\n idle: x - y <= 9\n many: x + y >= 4\ngen\n x y", ["few", "many"]),
        ("few: x + y <= 3\n idle: x - y <= 9\n many: x + 2 y >= 6.5", ["few", "many"]),
        (
            "cap: x + y <= 9\n on: b >= 1\n low: x >= 3\n rule: b = 1 -> x <= 2\nbin\n b",
            ["on", "low", "rule"],
        ),
        ("idle: x + y <= 3\nbounds\n 0.2 <= x <= 0.8\ngen\n x y", ["the bounds of x"]),
    ],
)
def test_the_command_names_the_rows_at_fault(tmp_path, rows, names):
    (tmp_path / "m.lp").write_text(f"max multi-objectives\n f:\n x\n g:\n y\nst\n {rows}\nend")
    outcome = run("solve", tmp_path / "m.lp")
    assert outcome.exit_code == 0 and outcome.stderr.endswith("hold:\n  " + "\n  ".join(names) + "\n")


@given(problem=problems, count=st.integers(1, 5))
def test_the_direct_proof_of_a_few_points_is_true(monkeypatch, small_budgets, problem, count):
    monkeypatch.setattr(few_points, "SHORT_RUN", -1)
    monkeypatch.setattr(few_points, "FIRST_GAP", 0.3)
    front, result = brute_force(problem), mobb.solve(problem, points=count)
    assert_attained(problem, result)
    assert not front or (len(result) <= count and true_gap(result, front) <= result.gap)
    assert result.status != "optimal" or as_set(result.points) == front


@given(problem=problems, seed=seeds)
def test_limits_hold_on_every_engine_and_with_a_gap(eager_engines, small_budgets, problem, seed):
    front, signs = sorted(brute_force(problem)), signs_of(problem)
    assume(front)
    limit = front[seed % len(front)][1]
    wanted = {y for y in front if y[1] * signs[1] <= limit * signs[1]}
    assert_exact(problem, mobb.solve(problem, limits={1: limit}), wanted)
    rough = mobb.solve(problem, limits={1: limit}, gap=0.2)
    assert true_gap(rough, wanted) <= rough.gap <= 0.2


def test_a_start_that_a_lazy_constraint_rejects_can_be_skipped(caplog):
    class AtMostOne:
        def violated(self, solution):
            return [[1, 1]], -np.inf, 1

    problem, start = mobb.Problem([[1, 0], [0, 1]], sense="max"), [[1, 1], [1, 0]]
    result = mobb.solve(problem, lazy=AtMostOne(), start=start, skip_infeasible_start=True)
    assert as_set(result.points) == {(0, 1), (1, 0)} and "skipped 1 of 2" in caplog.text
    assert mobb.solve(problem, lazy=AtMostOne(), priorities=[1]).points.tolist() == [[0, 1]]


def test_a_dict_of_priorities_warns_that_its_values_do_not_count(caplog):
    problem = generators.knapsack(8)
    ranks = dict(zip(problem.objective_names, (1, 9, 5), strict=True))
    assert (
        mobb.solve(problem, priorities=ranks)[0].objectives
        == mobb.solve(problem).pick(priorities=ranks).objectives
    )
    assert caplog.text.count("its values are ignored") == 2


def test_too_few_points_for_the_gap_are_not_within_it():
    problem = generators.knapsack(30)
    few, enough = (mobb.solve(problem, points=count, gap=0.15) for count in (2, 25))
    assert (few.status, enough.status) == ("point_limit", "within_gap") and few.gap > 0.15 >= enough.gap


@pytest.mark.parametrize("presolve", [True, False])
def test_no_time_at_all(presolve):
    assert mobb.solve(generators.knapsack(3), time_limit=0, presolve=presolve).status == "time_limit"
