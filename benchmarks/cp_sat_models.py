"""Schedules, routes and rosters in CP-SAT's own constraints, beside a short loop on CP-SAT.

python benchmarks/cp_sat_models.py PEERS small|first|large [--files fjsp ...] [--cores N] [--limits S ...]

PEERS has models/scheduling.py, whose SMALL and LARGE make the models, and baseline/native.py.

small: seconds for the whole front on one core, beside the loop's `front`.
first: seconds for a first point, beside CP-SAT asked for any solution.
large: the hypervolume of `solve` and `approximate` beside the loop's `sweep`, as medians over the seeds.

Times include `from_cpsat`.
"""

import argparse
import sys
import time
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

import moocore
import numpy as np
from common import geometric_mean, header, isolated, on_each_core, require_same, row
from ortools.sat.python import cp_model

import mobb
from mobb.runs.warm_up import warm_up

LONGEST, REFERENCE = 300, 1.1  # seconds for a small model; of the union's ranges


def timed(function: Callable[[], Any]) -> tuple[Any, float]:
    def work() -> tuple[Any, float]:
        began = time.perf_counter()
        return function(), time.perf_counter() - began

    return isolated(work)[0]


def small(name: str) -> list[Any]:
    model, goals = SMALL[name]()
    points, ours = timed(lambda: mobb.solve(mobb.from_cpsat(model, goals), workers=1).points)
    (front, is_whole, _), theirs = timed(partial(native.front, model, goals, LONGEST))
    if is_whole:
        require_same(name, points, front)
    return [name, len(points), ours, theirs, theirs / ours]


def first(name: str) -> list[Any]:
    model, goals = LARGE[name]()
    stop, solver = type("StopAtOnce", (), {"point_found": lambda *_: True})(), cp_model.CpSolver()
    solver.parameters.num_workers = 1
    count, ours = timed(lambda: len(mobb.solve(mobb.from_cpsat(model, goals), workers=1, observer=stop)))
    return [name, ours if count else "none", timed(lambda: solver.solve(model).name)[1]]


def one_front(name: str, method: str, limit: float, cores: int, seed: int) -> np.ndarray:
    model, goals = LARGE[name]()

    def work() -> np.ndarray:
        began = time.perf_counter()
        if method == "sweep":
            return np.reshape(native.sweep(model, goals, limit, cores), (-1, len(goals)))
        problem, workers = mobb.from_cpsat(model, goals), 1 if cores == 1 else None
        left = limit - (time.perf_counter() - began)
        return getattr(mobb, method)(problem, time_limit=left, seed=seed, workers=workers).points

    return isolated(work, one_core=cores == 1)[0]


def large(name: str, limit: float) -> list[Any]:
    """The sweep has no seed, so it runs once."""
    runs = [(method, seed) for method in arguments.methods for seed in range(arguments.seeds)] + [
        ("sweep", 0)
    ]
    jobs = [partial(one_front, name, method, limit, arguments.cores, seed) for method, seed in runs]
    fronts = on_each_core(jobs) if arguments.cores == 1 else [job() for job in jobs]
    union = moocore.filter_dominated(np.vstack(fronts))
    least, ranges = union.min(axis=0), np.ptp(union, axis=0).clip(1)
    whole, *volumes = (
        moocore.hypervolume((each - least) / ranges, ref=REFERENCE) for each in (union, *fronts)
    )
    shares = [
        np.median([volume for volume, run in zip(volumes, runs, strict=True) if run[0] == method]) / whole
        for method in (*arguments.methods, "sweep")
    ]
    return [name, limit, *(f"{100 * share:.1f}" for share in shares)]


if __name__ == "__main__":
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("peers", type=Path)
    parser.add_argument("part", choices=["small", "first", "large"])
    parser.add_argument("--files", nargs="+", default=[""], help="the starts of their names")
    parser.add_argument("--cores", type=int, default=1)
    parser.add_argument("--limits", nargs="+", type=float, default=[10, 30])
    parser.add_argument("--methods", nargs="+", default=["solve", "approximate"])
    parser.add_argument("--seeds", type=int, default=3)
    arguments = parser.parse_args()
    sys.dont_write_bytecode = True
    sys.path[:0] = [str(arguments.peers / "models"), str(arguments.peers / "baseline")]
    import native
    from scheduling import LARGE, SMALL

    names = [
        name
        for name in (SMALL if arguments.part == "small" else LARGE)
        if name.startswith(tuple(arguments.files))
    ]
    warm_up(in_full=True)
    if arguments.part == "small":
        header("model", "points", "mobb, s", "loop, s", "loop / mobb")
        rows = [row(*(cells := small(name))) or cells for name in names]
        row("geometric mean", "", "", "", geometric_mean([cells[-1] for cells in rows]))
    elif arguments.part == "first":
        header("model", "mobb, s", "CP-SAT, s")
        for name in names:
            row(*first(name))
    else:
        header("model", "s", *(f"`{method}`" for method in arguments.methods), "sweep")
        for name in names:
            for limit in arguments.limits:
                row(*large(name, limit))
