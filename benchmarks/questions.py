"""What asking for less than the whole front saves, and how fast the page filters.

python benchmarks/questions.py DATA [SET ...]
python benchmarks/questions.py page
"""

import shutil
import sys
import tempfile
from functools import partial
from pathlib import Path

import numpy as np
from common import Instance, header, instances, isolated, require_same, row

import mobb

SETS = ["knapsack-100:1", "assignment-30:1", "toflp-15:1", "applied-stations", "applied-tour:1"]
COUNT, QUANTILE = 12, 0.5  # of the points asked for; of the front's values, for a limit on two objectives
FILTER = """async (limit) => {
  const started = performance.now(), input = document.getElementById("to-0");
  input.value = limit;
  input.dispatchEvent(new Event("change"));
  for (let frames = 0; frames < 2; frames++) await new Promise(requestAnimationFrame);
  return (performance.now() - started) / 1000;
}"""


def compare(instance: Instance) -> None:
    problem = instance.load()

    def solve(**options: object) -> mobb.Result:
        return isolated(partial(mobb.solve, problem, **options))[0]

    whole, signs = solve(), np.array([1 if sense == "min" else -1 for sense in problem.senses])
    values, limited = whole.points * signs, range(len(signs) - 1)
    worst = np.quantile(values, QUANTILE, axis=0)
    part = solve(limits={k: worst[k] * signs[k] for k in limited})
    require_same(instance.name, part.points, whole.points[(values <= worst)[:, limited].all(axis=1)])
    best, few = solve(priorities=[1, 0]), solve(points=COUNT)
    require_same(instance.name, best.points, [whole.pick(priorities=[1, 0, *range(2, len(signs))]).point])
    seconds = [each.stats.seconds for each in (whole, part, best, few)]
    gaps = 100 * few.gap, 100 * whole.representatives(COUNT).gap
    row(instance.name, len(whole), seconds[0], len(part), *seconds[1:], *gaps)


def page() -> None:
    """With no graphics card: Chromium then draws in software."""
    from playwright.sync_api import sync_playwright

    points = np.rint(1e6 * np.random.default_rng(0).dirichlet(np.ones(3), 25_000))
    with tempfile.TemporaryDirectory() as folder, sync_playwright() as playwright:
        mobb.plotting.save_page(points, path := Path(folder) / "front.html")
        options = {"executable_path": shutil.which("chromium"), "args": ["--enable-unsafe-swiftshader"]}
        tab = playwright.chromium.launch(**options).new_page(viewport={"width": 1400, "height": 820})
        tab.goto(path.as_uri())
        tab.wait_for_selector("body[data-ready]", timeout=90_000)
        header("points left of 25,000", "s until the next frame")
        for limit in (9e5, 5e5, 2e5, 5e4, 8e5):
            tab.wait_for_timeout(4000)
            row(int((points[:, 0] <= limit).sum()), tab.evaluate(FILTER, limit))


if __name__ == "__main__" and sys.argv[1] == "page":
    page()
elif __name__ == "__main__":
    titles = "within limits", "`limits`, s", "`priorities`, s", f"`points={COUNT}`, s", "its gap %"
    header("file", "points", "whole front, s", *titles, "gap % from the whole front")
    for spec in sys.argv[2:] or SETS:
        for each in instances(Path(sys.argv[1]), spec):
            compare(each)
