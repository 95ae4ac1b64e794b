"""The page under a real mouse."""

import csv

import numpy as np
import pytest
from browser import show
from models import INSTANCES, thorough
from test_mixed import boilers

import mobb

pytest.importorskip("plotly")
pytestmark = thorough


@pytest.fixture(scope="module")
def toflp():
    return mobb.solve(mobb.read(INSTANCES / "toflp_5.lp"))


def drag(page, *places):
    page.mouse.move(*places[0])
    page.mouse.down()
    for place in places[1:]:
        page.mouse.move(*place, steps=5)
    page.mouse.up()


def on_axis(page, k, share):
    """From 0 at its top to 1 at its foot."""
    box = page.locator(f"[data-objective='{k}'] line").bounding_box()
    return box["x"], box["y"] + share * box["height"]


def in_plot(page, *shares):
    box = page.locator("#pairs .nsewdrag").first.bounding_box()
    return [(box["x"] + x * box["width"], box["y"] + y * box["height"]) for x, y in shares]


def typed(page, box, value):
    page.fill(box, str(value))
    page.press(box, "Enter")


def count(page):
    return int(page.inner_text("#count").split()[0])


def by_the_boxes(page, points):
    """How many points the boxes let through, by what they show."""
    low, high = (
        [float(page.input_value(f"#{word}-{k}") or none) for k in range(points.shape[1])]
        for word, none in (("from", "-inf"), ("to", "inf"))
    )
    return ((points >= low) & (points <= high)).all(axis=1).sum()


def test_drags_along_an_axis_keep_its_end_and_show_what_they_apply(page, toflp, tmp_path):
    show(page, toflp, tmp_path)
    typed(page, "#to-1", 120)
    top, foot = toflp.ideal[2], toflp.nadir[2]
    for start in (0, 0.005, -0.03):
        drag(page, on_axis(page, 2, start), on_axis(page, 2, (top - 50) / (top - foot)))
        assert count(page) == by_the_boxes(page, toflp.points) == 36
    drag(page, on_axis(page, 2, 0.9), on_axis(page, 2, 0.6))
    assert (
        0 < count(page) == by_the_boxes(page, toflp.points) < 36
        and page.locator(".range[height]").count() == 2
    )
    drag(page, on_axis(page, 2, 0.3))
    assert count(page) == (toflp.points[:, 1] <= 120).sum() and page.faults == []


def test_a_reversed_range_is_turned_round_and_back_restores_it(page, toflp, tmp_path):
    show(page, toflp, tmp_path)
    typed(page, "#from-1", 200)
    typed(page, "#to-1", 100)
    page.click("h1")
    wanted = (np.abs(toflp.points[:, 1] - 150) <= 50).sum()
    assert (
        count(page)
        == by_the_boxes(page, toflp.points)
        == wanted
        == int(page.get_attribute("#parallel", "data-lines"))
    )
    page.goto("data:text/html,elsewhere")
    page.go_back()
    page.wait_for_selector("body[data-ready]")
    assert count(page) == by_the_boxes(page, toflp.points) == wanted


def test_box_and_lasso_filter(page, toflp, tmp_path):
    show(page, toflp, tmp_path)
    corners = (0.02, 0.02), (0.6, 0.02), (0.6, 0.7), (0.02, 0.7)
    counts = []
    for tool, path in (("Box Select", corners[::2]), ("Lasso Select", corners)):
        page.click("#reset")
        page.hover("#pairs")
        page.click(f"#pairs [data-title='{tool}']")
        drag(page, *in_plot(page, *path))
        page.wait_for_function("!document.getElementById('count').textContent.startsWith('151 ')")
        counts += [count(page), by_the_boxes(page, toflp.points)]
    assert 0 < counts[0] == counts[1] == pytest.approx(counts[2], abs=2) and counts[3] == len(toflp)
    page.click("#reset")
    assert count(page) == len(toflp) and page.faults == []


def test_turning_the_3d_view_picks_nothing_but_a_click_does(page, tmp_path):
    grid = np.array([(a, b, 80 - a - b) for a in range(40) for b in range(40)])
    show(page, grid, tmp_path)
    box = page.locator("#space").bounding_box()
    x, y = box["x"] + box["width"] / 2, box["y"] + box["height"] / 2
    page.mouse.move(x, y, steps=3)
    page.wait_for_selector("#space .hovertext")
    drag(page, (x, y), (x + 12, y + 3), (x, y))
    page.wait_for_timeout(300)
    assert page.locator("#point td").count() == 0
    page.mouse.move(x + 1, y)
    page.wait_for_selector("#space .hovertext")
    drag(page, (x + 1, y))
    page.wait_for_selector("#parallel polyline.picked", state="attached")
    assert page.evaluate("['space', 'pairs'].every((id) => byId(id).data.at(-1).customdata[0] === picked)")


def test_a_dragged_filter_on_a_large_front_still_has_lines(page, tmp_path):
    points = np.random.default_rng(0).integers(0, 10_000, (20_000, 3))
    show(page, points, tmp_path)
    drag(page, on_axis(page, 0, 0.5), on_axis(page, 0, 0.52))
    assert (
        200 < count(page) == by_the_boxes(page, points) == int(page.get_attribute("#parallel", "data-lines"))
    )


def test_designs_show_in_colours_hovers_and_files(page, tmp_path):
    result = mobb.solve(boilers(), gap=0.02)
    show(page, result, tmp_path)
    colours = (
        "new Set(byId('pairs').data.filter((each) => each.marker).map((each) => each.marker.color)).size"
    )
    assert page.input_value("#colour") == "design" and page.evaluate(colours) == result.designs.max() + 1 > 1
    page.select_option("#design", "1")
    own = page.evaluate("byId('pairs').data.at(-1)")
    assert own["customdata"] == (result.designs == 1).nonzero()[0].tolist() and own["text"][0].endswith(
        "design 1"
    )
    with page.expect_download() as download:
        page.click("#download-points")
    header, *rows = csv.reader(download.value.path().read_text("utf-8-sig").splitlines())
    assert header[:2] == ["point no.", "design no."] and [(int(a), int(b)) for a, b, *_ in rows] == [
        *enumerate(result.designs)
    ]
    shown = [float(each) for each in page.locator("#bounds td:last-child").all_inner_texts()]
    assert shown == pytest.approx(result.shortfall, rel=1e-3)


@pytest.mark.parametrize("width", [800, 1366])
def test_seven_objectives_with_long_values_fit_the_screen(page, tmp_path, width):
    rng = np.random.default_rng(0)
    points = np.c_[np.full((30, 2), 5.0), rng.random((30, 5)) * 1e5 / 3]
    solutions = np.c_[rng.random((30, 2)) / 3, np.full(30, 2e-10)]
    names = ("same", "level", "R&D <capex>", "d", "e", "f", "g"), ("min",) * 7, ("flow", "store", "noise")
    page.set_viewport_size({"width": width, "height": 768})
    show(page, mobb.Result("heuristic", points, solutions, None, *names), tmp_path)
    page.click("#next")
    assert page.locator("#solution td:first-child").all_inner_texts() == ["flow", "store"]
    page.click("#compare")
    page.click("#next")
    page.evaluate("scrollTo(0, 900)")
    last = page.locator("#point td").last.bounding_box()
    assert last["y"] > 0 and last["y"] + last["height"] < 768
    assert page.evaluate(
        "[document.documentElement, byId('plan')].every((each) => each.scrollWidth <= each.clientWidth)"
    )
    assert (
        page.text_content("#pairs .xtitle")
        == page.inner_text("#parallel .name >> nth=0")
        == "R&D <capex> (min)"
    )
    assert page.inner_text("#constant") == "At every point, same is 5, level is 5." and page.faults == []
    page.set_viewport_size({"width": 1400, "height": 820})
