"""Start-up, the one-off compile, reading, the UB set, time limits and the cost of the plug-in layer.

python benchmarks/overheads.py
"""

import cProfile
import os
import pstats
import re
import subprocess
import sys
import tempfile
from collections.abc import Callable
from functools import partial
from pathlib import Path
from time import perf_counter

import numpy as np
from common import header, isolated, row
from scipy import sparse

import mobb
from mobb import generators
from mobb.bounds.zones import Zones

SMALL = Path(__file__).parent.parent / "instances" / "knapsack_20.lp"


def seconds(function: Callable[[], object]) -> float:
    started = perf_counter()
    function()
    return perf_counter() - started


def insert_points(count: int, in_order: bool) -> float:
    sides = np.random.default_rng(0).integers(0, 10**9, (count, 2))
    points = np.column_stack([sides, -sides.sum(axis=1)])
    return seconds(partial(Zones.everything(3).insert, np.unique(points, axis=0) if in_order else points))


def plug_in_share(problem: mobb.Problem) -> float:
    """The share of a profiled run spent calling rules, checking their answers and keeping statistics."""
    profile = cProfile.Profile()
    profile.runcall(mobb.solve, problem)
    stats = pstats.Stats(profile)
    layer = 0.0
    for (file, _, name), (_, _, own, inclusive, _) in stats.stats.items():
        if file.endswith(("answers.py", "core/plugins.py", "core/stats.py")) or name in ("_notify", "_ask"):
            layer += inclusive if name in ("_covered", "as_pruning") else own
    return 100 * layer / stats.total_tt


if __name__ == "__main__":
    header("what", "figure")
    with tempfile.TemporaryDirectory() as folder:
        example = re.search(
            r"```python\n(.*?)```", (SMALL.parent.parent / "README.md").read_text(), re.DOTALL
        )[1]
        for name, words in (
            ("the README's example", ["-c", example]),
            (SMALL.name, ["-m", "mobb", "solve", SMALL]),
        ):
            environment = os.environ | {"NUMBA_CACHE_DIR": tempfile.mkdtemp(dir=folder)}
            run = partial(
                subprocess.run, [sys.executable, *words], env=environment, capture_output=True, check=True
            )
            row(f"{name}: first run, s", seconds(run))
            row(f"{name}: later runs, median of 7, s", np.median([seconds(run) for _ in range(7)]))

        rng, n, m = np.random.default_rng(0), 50_000, 20_000
        entries = (
            rng.integers(1, 1000, 10**6) / 10,
            (rng.integers(m, size=10**6), rng.integers(n, size=10**6)),
        )
        large = mobb.Problem(rng.integers(1, 99, (3, n)), [(sparse.csr_array(entries), -np.inf, 500)], "max")
        for name in ("m.lp", "m.mps", "m.mof.json"):
            mobb.write(large, Path(folder, name))
            row(
                f"reading 1 million nonzeros from {name[1:]}, s",
                seconds(partial(mobb.read, Path(folder, name))),
            )
    for count in (50_000, 200_000):
        for in_order in (False, True):
            label = f"inserting {count:,} points in {'sorted' if in_order else 'random'} order, s"
            row(label, isolated(partial(insert_points, count, in_order))[0])
    for name, problem in (
        ("TOFLP 60", generators.toflp(60)),
        ("knapsack 1000", generators.knapsack(1000)),
        ("1 million nonzeros", large),
    ):
        for entry in (mobb.solve, mobb.approximate):
            spent = isolated(partial(seconds, partial(entry, problem, time_limit=3)))[0]
            row(f"`{entry.__name__}` on {name} with a limit of 3 s, s", spent)
    for name, problem in (("knapsack 80", generators.knapsack(80)), ("TOFLP 10", generators.toflp(10))):
        row(
            f"plug-in layer and statistics on {name}, % of the run",
            isolated(partial(plug_in_share, problem))[0],
        )
