"""Tolerances, alternatives, ranges, shortfalls and workbooks, against enumeration."""

import csv
import logging
from itertools import product

import numpy as np
import pytest
from click.testing import CliRunner
from models import EXAMPLES, FEWER, INSTANCES, as_set, feasible_vectors
from native_models import Drawn
from test_mixed import boilers

import mobb
from mobb.cli import main

TOFLP = INSTANCES / "toflp_5.lp"


def tied(seed):
    """Small costs leave many ties, and some variables cost nothing."""
    rng = np.random.default_rng(seed)
    p, senses = rng.integers(2, 4), rng.choice(["min", "max"], 3).tolist()
    rows = [(rng.integers(0, 4, 6), 2, 9), (rng.integers(-2, 3, 6), -np.inf, 2)]
    costs = rng.integers(-2, 4, (p, 6)) * (rng.random(6) < 0.8)
    problem = mobb.Problem(
        costs, rows, senses[:p], ([-1, 0, 0, 0, 0, 0], [2, 3, 1, 1, 1, 1]), offsets=rng.integers(-9, 9, p)
    )
    vectors = feasible_vectors(problem)
    return (problem, vectors, vectors @ costs.T + problem.offsets) if len(vectors) else tied(seed + 1000)


def native(seed):
    drawn = Drawn(seed, ["cumulative", "element"])
    vectors = np.array([each for each in drawn.vectors if drawn.holds(each)])
    drawn.costs //= 3
    problem = mobb.from_cpsat(drawn.model, drawn.goals)
    is_fit = len(vectors) > 20 and len(problem.lower) == len(drawn.x)
    return (problem, vectors, vectors @ drawn.costs.T) if is_fit else native(seed + 1000)


def signs_of(problem):
    return np.where(np.array(problem.senses) == "min", 1, -1)


@pytest.mark.parametrize("seed", range(EXAMPLES))
def test_tolerances_in_solve_and_pick(seed):
    (problem, _, points), rng = tied(seed), np.random.default_rng(seed)
    values, p = points * signs_of(problem), len(problem.senses)
    listed = rng.permutation(p)[: rng.integers(1, p + 1)].tolist()
    given = {k: rng.choice(["25%", "0%", "2", "1.5"]).item() for k in listed if rng.random() < 0.8} or {
        listed[0]: 1
    }
    order = list(dict.fromkeys([*listed, *range(p)]))
    for k in order[:-1]:
        best, text = values[:, k].min(), str(given.get(k, 0))
        values = values[
            values[:, k] <= best + (abs(best) * float(text[:-1]) / 100 if "%" in text else float(text))
        ]
    last = [k for k in order if k not in given or k == order[-1]] + [k for k in order[:-1] if k in given]
    wanted = values[np.lexsort(values.T[last[::-1]])[0]] * signs_of(problem)
    result = mobb.solve(problem, priorities=listed, tolerances=given)
    assert result.status == "optimal" and result.points.tolist() == [wanted.tolist()]
    assert (mobb.solve(problem).pick(priorities=listed, tolerances=given).point == wanted).all()
    assert_covers(result, points)


def test_tolerances_on_a_segment():
    problem = boilers()
    front = mobb.solve(problem, gap=0.01)
    (best,) = mobb.solve(problem, priorities=["cost", "co2"], tolerances={"cost": "90%"})
    mix = front.pick(priorities=["cost"], tolerances={"cost": "90%"}, mix=True)
    assert best.point[0] == pytest.approx(1.9 * front.ideal[0]) and best.point == pytest.approx(mix.point)


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"tolerances": {"opening": 3}}, "priorities must list it"),
        *(
            ({"priorities": [1], "tolerances": {1: bad}}, "must be a finite")
            for bad in (-1, "2 %%", "", np.nan, np.inf, None)
        ),
        ({"priorities": [1], "tolerances": {"opnening": 1}}, "no objective 'opnening'"),
    ],
)
def test_bad_tolerances(options, words):
    with pytest.raises(mobb.ModelError, match=words):
        mobb.solve(mobb.read(TOFLP), **options)


def test_a_file_s_own_ranking_is_named_in_the_log(tmp_path, caplog):
    head = "a: Priority=1 Weight=1 AbsTol=0 RelTol=0\n x\n b: Priority=2 Weight=1 AbsTol=0 RelTol=0.02\n y\n"
    (tmp_path / "m.lp").write_text(
        f"Minimize multi-objectives\n {head}Subject To\n x + y >= 1\nBinaries\n x y\nEnd\n"
    )
    with caplog.at_level(logging.INFO, "mobb"):
        mobb.read(tmp_path / "m.lp")
    assert (
        "priorities=['b', 'a'], tolerances={'b': '2%'}" in caplog.text and "--tolerances b=2%" in caplog.text
    )


@pytest.mark.parametrize("make", [tied, native])
@pytest.mark.parametrize("seed", range(FEWER // 2))
def test_alternatives_are_the_farthest_and_list_every_tie(make, seed, caplog):
    problem, vectors, points = make(seed)
    best, signs, room = mobb.solve(problem).pick(), signs_of(problem), seed % 2
    as_good = vectors[(points * signs <= best.point * signs + room * np.eye(len(signs))[0]).all(axis=1)]
    count = 99 if len(as_good) < 12 else 4
    found = mobb.alternatives(problem, best, count, tolerances={0: room})
    chosen = [best.x]
    for each in found:
        distances = (as_good[:, None] != np.array(chosen)).sum(axis=2).min(axis=1)
        assert distances[(as_good == each.x).all(axis=1)].tolist() == [distances.max()] > [0]
        assert (each.point == points[(vectors == each.x).all(axis=1)]).all()
        chosen.append(each.x)
    assert len(found) == min(count, len(as_good) - 1) and not caplog.text


def test_alternatives_in_chosen_and_in_continuous_variables():
    names = {"variable_names": ["open[a]", "open[b]", "spare"]}
    problem = mobb.Problem([[1, 1, 0], [2, 2, 0]], [([1, 1, 0], 1, 1)], **names)
    assert len(mobb.alternatives(problem, {"open[a]": 1}, 9)) == 3
    assert [
        each["open[b]"] for each in mobb.alternatives(problem, {"open[a]": 1}, 9, variables="open[*")
    ] == [1]
    blend = mobb.Problem([[1, 1, 2], [2, 2, 1]], [([1, 1, 1], 1, 1)], integrality=0)
    (other,) = mobb.alternatives(blend, [1, 0, 0], 1)
    assert other.x == pytest.approx([0, 1, 0], abs=1e-6)
    with pytest.raises(mobb.ModelError, match="no variable 'opne'"):
        mobb.alternatives(problem, {"open[a]": 1}, variables=["opne"])
    with pytest.raises(mobb.ModelError, match="violates"):
        mobb.alternatives(problem, {"spare": 1})


@pytest.mark.parametrize("make", [tied, native])
@pytest.mark.parametrize("seed", range(FEWER))
def test_variable_ranges(make, seed):
    problem, vectors, points = make(seed)
    limit = np.quantile(points[:, 0], 0.5 - 0.45 * signs_of(problem)[0])
    within = vectors[(points[:, 0] - limit) * signs_of(problem)[0] <= 0]
    wanted = zip(within.min(axis=0).tolist(), within.max(axis=0).tolist(), strict=True)
    assert mobb.variable_ranges(problem, {0: limit}) == dict(zip(problem.variable_names, wanted, strict=True))


def test_ranges_take_in_what_the_conversion_drops(caplog):
    """x0 is a makespan, x1 gains nothing past 3, and x2 is in no objective."""
    rows = [([1, 0, 0, -2.5], 1, np.inf), ([0, 1, 1, 3], 3, np.inf)]
    problem = mobb.Problem(
        [[1, 0, 0, 0], [0, 1, 0, 0]], rows, bounds=(0, [None, None, None, 1]), integrality=[0, 1, 1, 1]
    )
    ranges = mobb.variable_ranges(problem, limits={0: 3.25, 1: 7})
    assert ranges == {"x0": pytest.approx((1, 3.25)), "x1": (0, 7), "x2": (0, np.inf), "x3": (0, 0)}
    with pytest.raises(mobb.ModelError, match=r"no solution has f1 <= 0\.5"):
        mobb.variable_ranges(problem, limits={0: 0.5})
    assert not caplog.text and mobb.variable_ranges(problem, {1: 7}, variables=["x1"], time_limit=0) == {
        "x1": (0, np.inf)
    }
    assert "1 of the ranges are not settled" in caplog.text


def assert_covers(result, points):
    signs, room = signs_of(result), 1e-9 * np.abs(points).max(axis=0)
    assert (result.best_possible * signs <= (points * signs).min(axis=0) + room).all()
    if len(result):
        assert np.isfinite([result.best_possible, result.shortfall]).all()
        excess = (result.points - points[:, None]) * signs
        assert (excess <= result.shortfall + room).all(axis=2).any(axis=1).all()


@pytest.mark.parametrize("name", ["toflp_5", "knapsack_40", "assignment_6"])
def test_best_possible_and_shortfall_hold_at_any_stop(name, fake_clock, tmp_path):
    problem, front = mobb.read(INSTANCES / f"{name}.lp"), np.loadtxt(INSTANCES / f"{name}.front")
    whole = mobb.solve(problem)
    assert (whole.best_possible == whole.ideal).all() and not whole.shortfall.any()
    stops = [
        {"node_limit": 1},
        {"node_limit": 9},
        {"gap": 0.1},
        {"points": 4},
        {"time_limit": 0.03, "preset": "boxes"},
    ]
    runs = [mobb.solve(problem, workers=1, **each) for each in stops] + [whole[::3], whole[:0]]
    runs += [
        mobb.approximate(problem, time_limit=0.02, heuristic=each, workers=1) for each in ("lpbm", "lpbm+")
    ]
    for result in (*runs, *(each.representatives(2) for each in runs)):
        assert_covers(result, front)
        result.save(tmp_path / "r.json")
        loaded = mobb.load_result(tmp_path / "r.json")
        assert (loaded.best_possible == result.best_possible).all() and np.allclose(
            loaded.shortfall, result.shortfall
        )
    assert (runs[2].shortfall <= 0.1 * np.ptp(front, axis=0) + 1).all() and "shortfall" in runs[
        2
    ]._repr_html_()
    assert (np.abs(runs[0].best_possible - whole.ideal) <= np.ptp(front, axis=0)).all()


def test_shortfall_with_segments_and_for_old_files():
    fine = mobb.solve(boilers(), gap=1e-4).points
    for result in (
        mobb.solve(boilers(), gap=0.2),
        mobb.solve(boilers(), node_limit=1),
        mobb.approximate(boilers()),
    ):
        assert_covers(result, fine)
    feeds = mobb.solve(mobb.Problem([[2, 3, 6], [9, 4, 1]], [([1, 1, 1], 1, 1)], integrality=0), gap=0)
    assert_covers(feeds, np.linspace(feeds.points[1], feeds.points[2], 9))
    old = mobb.load_result(INSTANCES.parent / "tests" / "saved" / "result_format_2.json")
    assert_covers(old, mobb.solve(mobb.read(TOFLP), limits={"opening": 120}).points)


def test_approximate_within_limits():
    result = mobb.approximate(mobb.read(TOFLP), limits={"opening": 120})
    assert result.scope == "opening <= 120" and result.status == "heuristic"
    assert as_set(result.points) == as_set(mobb.solve(mobb.read(TOFLP), limits={"opening": 120}).points)


def test_a_workbook_keeps_text_as_text(tmp_path):
    names = ["=1+1", "http://example.org", "007", "@cmd\x01"]
    problem = mobb.Problem(
        [[1, 2, 4, 8], [1.5, 3, 7, 20]],
        sense=["min", "max"],
        variable_names=names,
        objective_names=["=cost", "-5"],
    )
    result = mobb.solve(problem)
    result.save(tmp_path / "front.XLSX")
    with open(tmp_path / "front.XLSX", "rb") as stream:
        book = pytest.importorskip("openpyxl").load_workbook(stream)
    assert book.sheetnames == ["Summary", "Points", *(f"Point {i}" for i in (0, result.pick().index, 15))]
    assert [*book["Points"].values] == [
        ("point", "=cost", "-5"),
        *((i, *y) for i, y in enumerate(result.points.tolist())),
    ]
    assert [row[0] for row in book["Point 15"].values][-4:-1] == names[:3] and (
        "-5",
        "max",
        31.5,
        0,
        31.5,
        0,
    ) in book["Summary"].values
    cells = [cell for sheet in book for row in sheet.rows for cell in row]
    assert {cell.data_type for cell in cells} == {"s", "n"} and not any(cell.hyperlink for cell in cells)
    result[:0].save(tmp_path / "empty.xlsx")


def test_the_commands(tmp_path, monkeypatch):
    def run(line):
        return CliRunner().invoke(main, line.replace("MODEL", str(TOFLP)).split())

    monkeypatch.chdir(tmp_path)
    problem = mobb.read(TOFLP)
    best = mobb.solve(problem).pick(priorities=["opening", "coverage"], tolerances={"opening": 60})
    assert run("solve MODEL --priorities opening,coverage --tolerances opening=60 -o one.json").exit_code == 0
    assert (mobb.load_result("one.json").points == best.point).all()
    assert run("alternatives MODEL one.json --count 2 --tolerances service=20% -o others.csv").exit_code == 0
    assert len((tmp_path / "others.csv").read_text().splitlines()) == 3
    assert "other 2" in run("alternatives MODEL one.json --count 2 --tolerances service=20%").stdout
    assert run("variable-ranges MODEL --limits opening=50 -o ranges.csv").exit_code == 0
    rows = [*csv.reader((tmp_path / "ranges.csv").read_text().splitlines())][1:]
    assert {name: (int(a), int(b)) for name, a, b in rows} == mobb.variable_ranges(problem, {"opening": 50})
    assert "shortfall: service" in run("solve MODEL --gap 0.2 -o r.xlsx").stderr
    assert (
        run("approximate MODEL --limits opening=50 -q").stdout
        == run("solve MODEL --limits opening=50 -q").stdout
    )
    for line in (
        "alternatives MODEL others.csv",
        "solve MODEL --tolerances opening",
        "bound MODEL -o b.xlsx",
    ):
        assert run(line).exit_code == 2


def unbounded(seed):
    """Rows and costs that leave rays along which nothing gains."""
    rng = np.random.default_rng(seed)
    matrix = rng.integers(-1, 2, (3, 4)) * (1 + (rng.random((3, 4)) < 0.15 * (seed % 2)))
    sides = rng.integers(-3, 5, 3)
    return matrix, sides, np.where(rng.random(3) < 0.3, sides, np.inf), rng.integers(0, 5, (2, 4))


@pytest.mark.parametrize("seed", range(2 * EXAMPLES))
def test_integers_that_only_their_costs_bound(seed):
    *rows, costs = unbounded(seed)
    flips = np.where(np.arange(4) == seed % 8, -1, 1)  # one may be bounded above instead
    bounds = np.where(flips > 0, 0, -np.inf), np.where(flips > 0, np.inf, 0)
    result = mobb.solve(mobb.Problem(costs * flips, [(rows[0] * flips, *rows[1:])], bounds=bounds))
    assert as_set(result.points) == as_set(
        mobb.solve(mobb.Problem(costs, [tuple(rows)], bounds=(0, 300))).points
    )


@pytest.mark.parametrize(
    ("form", "output"), [*product(["balance", "differences"], ["Integer", "Continuous"])]
)
def test_hiring_and_firing(form, output):
    pulp = pytest.importorskip("pulp")

    def plan(most):
        model, staff, stock, cost, changes = pulp.LpProblem(), 2, 0, 0, 0
        for t, demand in enumerate([50, 170, 30, 120, 200, 10]):
            hired, fired, now = (
                model.add_variable(f"{name}{t}", 0, most, "Integer") for name in ("h", "f", "w")
            )
            made, left = (model.add_variable(f"{name}{t}", 0, most, output) for name in ("p", "i"))
            if form == "balance":
                model += now == staff + hired - fired
            else:
                model += hired >= now - staff
                model += fired >= staff - now
            model += made <= 40 * now
            model += left == stock + made - demand
            staff, stock, cost, changes = now, left, cost + 30 * now + left + made, changes + hired + fired
        return mobb.solve(mobb.from_pulp(model, [cost, changes]))

    assert np.allclose(plan(None).points, plan(1000).points)
