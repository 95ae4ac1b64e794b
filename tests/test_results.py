import csv
import json
import os

import numpy as np
import pytest
from models import ROOT

import mobb
from mobb import generators
from mobb.core.files.output_files import atomic_write
from mobb.results.checking import check

CHOICE = mobb.Problem(
    [[1, 2, 4, 1], [0, 6, 10, 3], [5, 3, 4, 9]],
    [([1, 1, 1, 1], 1, 1)],
    ["min", "max", "min"],
    variable_names=["=1+1", "+b", 'çé, "c"', "@d"],
    objective_names=["cost", "-cover", "risk"],
)


@pytest.fixture(scope="module")
def result():
    return mobb.solve(CHOICE, trace=True)


def test_ideal_nadir_and_picking(result):
    assert (result.ideal.tolist(), result.nadir.tolist()) == ([1, 10, 3], [4, 0, 9])
    assert result.pick(priorities=["cost", "-cover"]).nonzeros == {"@d": 1}
    assert result.pick(priorities=["cost", 2]).nonzeros == {"=1+1": 1}
    assert result.pick().objectives == {"cost": 2, "-cover": 6, "risk": 3}
    assert result.pick(weights={"-cover": 1}).point.tolist() == [4, 10, 4]
    assert result.pick(weights=[1, 0, 0], limits={"-cover": 4, "risk": 4})["+b"] == 1
    assert dict(result.solution(-1)) == dict(zip(CHOICE.variable_names, [0, 0, 1, 0], strict=True))


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"limits": {"cost": 0}}, "no point meets"),
        ({"priorities": ["x"]}, "no objective 'x'"),
        ({"weights": [1, -1, 0]}, "weights"),
    ],
)
def test_picking_explains_failure(result, options, message):
    with pytest.raises(ValueError, match=message):
        result.pick(**options)


def test_json_round_trip(result, tmp_path):
    infeasible = mobb.solve(mobb.Problem(np.eye(2), [([1, 1], 3, 3)]))
    decimal = mobb.approximate(mobb.Problem([[0.1, np.pi], [-0.3, -1]]), time_limit=0.2)
    for saved in (result, infeasible, decimal):
        saved.save(tmp_path / "r.json")
        loaded = mobb.load_result(tmp_path / "r.json")
        for field in ("status", "gap", "resolution", "senses", "objective_names", "variable_names", "stats"):
            assert getattr(loaded, field) == getattr(saved, field)
        assert np.array_equal(loaded.points, saved.points) and np.array_equal(
            loaded.solutions, saved.solutions
        )
    result.save(tmp_path / "r.json")
    assert mobb.load_result(tmp_path / "r.json").trace.sources == result.trace.sources
    document = json.loads((tmp_path / "r.json").read_text())
    assert (document["format"], document["objectives"][1], document["solutions"][0]) == (
        1,
        {"name": "-cover", "sense": "max"},
        {"=1+1": 1},
    )


def test_a_result_of_format_1_still_opens():
    loaded = mobb.load_result(ROOT / "tests" / "saved" / "result_format_1.json")
    assert (loaded.status, len(loaded.points), loaded.stats.nodes > 0) == ("optimal", 10, True)
    assert check(generators.knapsack(20), loaded.points, loaded.solutions) == []


@pytest.mark.parametrize(
    "damage",
    [
        lambda t: t[:-9],
        lambda t: t.replace('"format": 1', '"format": 3'),
        lambda t: t.replace("[1, 0, 5]", "[1, 0]"),
        lambda t: "[]",
    ],
)
def test_a_damaged_result_is_refused(result, tmp_path, damage):
    result.save(tmp_path / "r.json")
    (tmp_path / "r.json").write_text(damage((tmp_path / "r.json").read_text()))
    with pytest.raises(mobb.ModelError, match=r"r\.json"):
        mobb.load_result(tmp_path / "r.json")


def test_csv_keeps_names_as_text(result, tmp_path):
    result.save(tmp_path / "r.csv")
    assert (tmp_path / "r.csv").read_bytes().startswith(b"\xef\xbb\xbf")
    with open(tmp_path / "r.csv", encoding="utf-8-sig", newline="") as stream:
        header, first, *_ = csv.reader(stream)
    assert header == ["cost", "'-cover", "risk", "'=1+1", "'+b", 'çé, "c"', "'@d"]
    assert first == ["1", "0", "5", "1", "0", "0", "0"]


def test_a_failed_write_leaves_the_old_file(tmp_path):
    (tmp_path / "r").write_text("old")
    with pytest.raises(OSError, match="full"), atomic_write(tmp_path / "r") as stream:
        stream.write("new")
        raise OSError("full")
    assert (tmp_path / "r").read_text() == "old" and os.listdir(tmp_path) == ["r"]


def test_check_finds_each_kind_of_fault(result):
    points, solutions = result.points, result.solutions
    assert check(CHOICE, points, solutions) == []
    assert "violates constraint 'c0'" in check(CHOICE, 0 * points[:1], 0 * solutions[:1])[0]
    assert "not an integer" in check(CHOICE, [[1.5, 3, 4]] * np.ones(3), np.array([[0.5, 0.5, 0, 0]]))[0]
    assert "outside its bounds" in check(CHOICE, np.array([[0, -6, 7]]), np.array([[2, -1, 0, 0]]))[0]
    assert check(CHOICE, points[:1] + np.array([0, 0, 1]), solutions[:1]) == [
        "solution 1 gives 5 for objective 'risk', not 6"
    ]
    assert check(CHOICE, points[[0, 0]], solutions[[0, 0]]) == ["point 2 repeats point 1"]
    assert check(mobb.Problem(np.eye(2), sense="max"), np.tri(2), np.tri(2)) == [
        "point 1 is dominated by point 2"
    ]
