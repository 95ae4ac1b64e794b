import csv
import shutil
import sys

import numpy as np
import pytest
from browser import show
from click.testing import CliRunner
from models import INSTANCES, ROOT, thorough
from test_mixed import boilers

import mobb
from mobb import plotting
from mobb.cli import main
from mobb.results.loading import load_front

pytest.importorskip("matplotlib")
pytest.importorskip("plotly")

LIVE_LINE = "line = mobb.runs.progress.ProgressLine(); line.show(1, 1, 1); line.show(2, 2, 2)"
NAMES = [
    "</script><script>window.hit=1</script>",
    "<b>bold</b> $\\oops$",
    "<img src=x onerror='window.hit=1'>",
]


def named_result():
    costs = [[1, 5, 9], [9, 5, 1], [3, 8, 4]]
    return mobb.solve(
        mobb.Problem(costs, [([1, 1, 1], 1, 1)], variable_names=NAMES, objective_names=NAMES), trace=True
    )


@thorough
def test_clicking_and_brushing_with_names_as_text(page, tmp_path):
    show(page, named_result(), tmp_path, NAMES[0])
    assert page.inner_text("#count") == "3 of 3 points, optimal" and page.inner_text("h1") == NAMES[0]
    assert page.text_content("#pairs .ytitle") == f"{NAMES[1]} (min)"
    box = page.locator("#pairs .nsewdrag").first.bounding_box()  # the point (5, 5) is at its centre
    page.mouse.move(box["x"] + box["width"] / 2, box["y"] + box["height"] / 2)
    page.wait_for_selector("#pairs .hovertext")
    assert page.text_content("#pairs .hovertext") == "".join(
        f"{name} (min): {y}" for name, y in zip(NAMES, (5, 5, 8), strict=True)
    )
    page.mouse.down()
    page.mouse.up()
    page.wait_for_selector("#solution td")
    assert page.locator("#solution td").all_inner_texts() == [NAMES[1], "1"]

    box = page.locator("#parallel .axis-brush .background").first.bounding_box()
    page.mouse.move(box["x"] + box["width"] / 2, box["y"] + 0.3 * box["height"])
    page.mouse.down()
    page.mouse.move(box["x"] + box["width"] / 2, box["y"] + 0.99 * box["height"], steps=4)
    page.mouse.up()
    page.wait_for_selector("#count:text('2 of 3')")
    page.click("#reset")
    assert page.inner_text("#count").startswith("3 of 3")
    assert page.evaluate("window.hit") is None and page.faults == []


@pytest.mark.parametrize("shape", [(25_000, 3), (40, 2), (0, 4)])
@thorough
def test_filtering_fronts_of_any_size(page, tmp_path, shape):
    points = np.random.default_rng(0).integers(0, 1000, shape)
    show(page, points, tmp_path)
    page.fill("#to-1", "250")
    page.press("#to-1", "Enter")
    assert page.inner_text("#count") == f"{(points[:, 1] <= 250).sum()} of {len(points)} points"
    assert page.faults == []


@thorough
def test_comparing_and_downloading(page, tmp_path):
    names = {"variable_names": ["=a", 'b,"c"', "d"], "objective_names": ["cost", "+gain"]}
    problem = mobb.Problem([[1, 2, 4], [123456789.25, 3e8, 7e8]], sense=["min", "max"], **names)
    result = mobb.solve(problem)
    show(page, result, tmp_path)
    curve, parallel = (page.locator(name).bounding_box() for name in ("#pairs", "#parallel"))
    assert curve["y"] < parallel["y"] and curve["height"] > 2 * parallel["height"] and curve["width"] > 1000
    assert page.locator("#ends span").all_inner_texts() == ["worst 0", "best 1123456789"]
    page.fill("#from-0", "5")
    page.press("#from-0", "Enter")
    for button in ("next", "compare", "next"):
        page.click(f"#{button}")
    assert page.locator("#solution td").all_inner_texts() == ["=a", "1", "0", 'b,"c"', "0", "1"]
    for button, wanted in (("points", result[5:]), ("solution", result[6:7])):
        with page.expect_download() as download:
            page.click(f"#download-{button}")
        wanted.save(tmp_path / "wanted.csv")
        tables = [
            list(csv.reader(path.read_text().splitlines()))
            for path in (download.value.path(), tmp_path / "wanted.csv")
        ]
        assert [row[1:] for row in tables[0][1:]] == tables[1][1:] and tables[0][-1][0] == str(
            len(wanted) + 4 + (button == "solution")
        )
        assert tables[0][0][2:] == ["'+gain", "'=a", 'b,"c"', "d"]
        assert (
            load_front(shutil.copy(download.value.path(), tmp_path / "page.csv"), 2).points == wanted.points
        ).all()
    assert page.faults == []


@pytest.mark.parametrize("name", ["toflp_5", "assignment_6", "knapsack_40"])
def test_our_own_csv_is_drawn(tmp_path, name):
    result = mobb.solve(mobb.read(INSTANCES / f"{name}.lp"))
    result.save(tmp_path / "r.csv")
    sheet = load_front(tmp_path / "r.csv")
    assert sheet.objective_names == result.objective_names and (sheet.solutions == result.solutions).all()
    assert len(load_front(tmp_path / "r.csv", 2).objective_names) == 2
    assert CliRunner().invoke(main, ["plot", f"{tmp_path}/r.csv", "-o", f"{tmp_path}/r.html"]).exit_code == 0


@thorough
def test_the_notebook_shows_a_table_a_live_line_and_a_figure():
    nbformat, nbclient = map(pytest.importorskip, ("nbformat", "nbclient"))
    notebook = nbformat.read(ROOT / "docs" / "example.ipynb", 4)
    notebook.cells.append(nbformat.v4.new_code_cell(LIVE_LINE))
    nbclient.NotebookClient(notebook, timeout=300).execute()
    outputs = [output for cell in notebook.cells for output in cell.get("outputs", ())]
    shown = [output.get("data", {}) for output in outputs]
    assert any("Result: optimal" in each.get("text/html", "") for each in shown)
    assert any("image/png" in each for each in shown) and all(
        each.get("name") != "stderr" for each in outputs
    )
    assert len(notebook.cells[-1].outputs) == 1 and "2 nodes" in shown[-1]["text/plain"]


def test_figures_keep_names_as_text(tmp_path):
    result = named_result()
    figure = plotting.front_figure({"_a $\\oops$": result, "b": result.points[:2]})
    plotting.save_figure(figure, tmp_path / "f.png")
    assert [text.get_text() for text in figure.legends[0].get_texts()] == [
        "_a $\\oops$ (3 points)",
        "b (2 points)",
    ]
    assert figure.axes[1].collections[0].get_offsets().tolist() == result.points[:, :2].tolist()
    assert plotting.progress_figure({"run": result}).axes[0].lines[0].get_ydata()[-1] == pytest.approx(100)


def test_the_plot_command(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    problem = mobb.read(INSTANCES / "knapsack_20.lp")
    mobb.solve(problem, trace=True).save("r.json")
    mobb.lower_bound_set(problem).save("b.json")
    for arguments, start in (
        ("r.json b.json -o x.pdf", b"%PDF"),
        ("r.json --over-time -o x.png", b"\x89PNG"),
        ("r.json -o x.html", b"<!doc"),
    ):
        assert CliRunner().invoke(main, ["plot", *arguments.split()]).exit_code == 0
        assert (tmp_path / arguments.split()[-1]).read_bytes().startswith(start)
    assert "has no trace" in CliRunner().invoke(main, ["plot", "b.json", "--over-time", "-o", "x.png"]).stderr
    monkeypatch.setitem(sys.modules, "plotly.offline", None)
    outcome = CliRunner().invoke(main, ["plot", "r.json", "-o", "y.html"])
    assert outcome.exit_code == 2 and "`plot` extra" in outcome.stderr


@thorough
def test_the_page_mixes_two_points_to_meet_a_limit(page, tmp_path):
    result = mobb.solve(boilers(), gap=0.1)
    show(page, result, tmp_path)
    assert page.is_hidden("#at-limit")
    page.fill("#to-1", "61.3")
    page.press("#to-1", "Enter")
    with page.expect_download() as download:
        page.click("#download-mix")
    with open(download.value.path(), encoding="utf-8-sig") as stream:
        values = [*map(float, list(csv.reader(stream))[1][2:])]
    best = result.pick(limits={"co2": 61.3}, priorities=["cost"], mix=True)
    assert values == pytest.approx([*best.point, *best.x]) and "-0.25" in page.inner_text("#mix-point")
    assert page.faults == []
