"""Energy, supply-chain and portfolio models at their real size, beside two short programs on HiGHS.

python benchmarks/real_size.py PEERS lps|ends|gaps|quality [--files uc_10 ...] [--keep FOLDER] [--peers-only]

PEERS has models/continuous.py, whose CASES make the models, and baseline/grid.py and sandwich.py.

lps: seconds for a gap of 1% and for 20 points, beside the grid's 20 points.
ends: seconds until both ends are known, beside HiGHS alone. If that is cut off, mobb gets half as long.
gaps: seconds for a gap, or the gap at the limit, beside the sandwich.
quality: the additive epsilon against the union, and the ends, at 10 s and 60 s, beside the grid.

Times include loading. Every gap that mobb claims is checked against the grid's points. --keep stores each
peer's run in a folder, and takes it from there the next time.
"""

import argparse
import json
import sys
import tempfile
import time
from collections.abc import Callable
from contextlib import suppress
from functools import cache, partial
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from common import figure, header, isolated, row
from continuous_families import FAMILIES

import mobb
from mobb import indicators
from mobb.runs.warm_up import warm_up

GAPS = {
    **dict.fromkeys(["uc_10x24_cuts", "district_4weeks", "district3_week", "cvar_30"], (0.01, 30)),
    "uc_20x48_cuts": (0.02, 60),
    **dict.fromkeys(["uc_10x24_sos2", "supply_large", "cvar_100"], (0.05, 60)),
    **dict.fromkeys(FAMILIES, (0.05, 30)),
}
TWINS = {"uc_10x24_sos2": "uc_10x24_inc"}  # the same model for the peers, which read no SOS2 set
LONGEST, GRACE = 1200, 3  # seconds: for any run; past its limit, before a peer is killed
SAME_END = 1e-4  # of its value, which is HiGHS's own gap


class Run(NamedTuple):
    seconds: float
    points: list[list[float]]
    is_done: bool
    megabytes: float = 0.0
    gap: float = np.inf
    allowance: list[float] | None = None  # the gap times the proven ranges
    has_ends: bool = False  # each objective's best value is found and proven

    def __str__(self) -> str:
        return figure(self.seconds) if self.is_done else f"> {figure(self.seconds)}"


@cache
def built(name: str) -> Any:
    """The modelling tool's own time counts for nobody."""
    return FAMILIES[name]() if name in FAMILIES else CASES[name]()


def arrays_of(name: str) -> tuple[Any, list[str]]:
    if isinstance(made := built(TWINS.get(name, name)), mobb.Problem):
        rows = made.matrix, made.row_lower, made.row_upper
        return (
            made.objectives,
            made.offsets,
            *rows,
            made.lower,
            made.upper,
            made.integrality * 1,
        ), made.senses
    return grid.arrays(*made[:2]), made[2]


def from_arrays(name: str) -> mobb.Problem:
    (costs, offsets, *rows, lower, upper, whole), senses = arrays_of(name)
    return mobb.Problem(costs, [tuple(rows)], senses, (lower, upper), offsets=offsets, integrality=whole)


def load(name: str) -> mobb.Problem:
    tool = type(built(name)[0]).__module__.partition(".")[0] if name not in FAMILIES else ""
    return getattr(mobb, f"from_{tool}")(*built(name)) if tool in ("pyomo", "pulp") else from_arrays(name)


def senses_of(name: str) -> list[str]:
    return list(built(name).senses if name in FAMILIES else built(name)[2])


def kept(key: str, measure: Callable[[], Run]) -> Run:
    path = arguments.keep and arguments.keep / f"{key}.json"
    if path and path.exists():
        return Run(*json.loads(path.read_text()))
    run = measure()
    if path:
        path.write_text(json.dumps(run))
    return run


def by_grid(name: str, limit: float, ends_only: bool = False) -> Run:
    """Its LPs cannot be stopped, so each point is written down at once."""

    def work(stream: Any) -> tuple[float, bool]:
        began, count = time.perf_counter(), []
        data, senses = arrays_of(name)

        def found(point: np.ndarray, _: Any) -> None:
            if time.perf_counter() - began <= limit + GRACE / 10:
                print(json.dumps(point.tolist()), file=stream, flush=True)
            count.append(None)
            if ends_only and len(count) == len(senses):
                raise StopIteration

        is_done = True
        with suppress(StopIteration):
            left = 10 * limit if ends_only else limit - (time.perf_counter() - began)
            is_done = grid.augmecon(data, senses, 20 if len(senses) == 2 else 10, left, found)
        return time.perf_counter() - began, is_done

    def measure() -> Run:
        built(name)
        with tempfile.TemporaryFile("w+") as stream:
            ending, megabytes = isolated(partial(work, stream), limit + GRACE)
            stream.seek(0)
            return Run(
                ending[0] if ending else limit,
                [*map(json.loads, stream)],
                bool(ending and ending[1]),
                megabytes,
            )

    name = TWINS.get(name, name)
    return kept(f"grid {name} {limit} {ends_only}", measure)


def by_sandwich(name: str, gap: float, limit: float) -> Run:
    def work() -> Run:
        try:
            reached, _, seconds, _ = sandwich.run(from_arrays(name), gap, limit)
        except Exception:  # it fails if time runs out before its first point
            return Run(limit, [], False)
        return Run(seconds, [], bool(reached <= gap and seconds < limit), gap=float(reached))

    built(TWINS.get(name, name))
    return kept(
        f"sandwich {name} {gap} {limit}",
        lambda: isolated(work, limit + 10 * GRACE)[0] or Run(limit, [], False),
    )


def by_mobb(name: str, limit: float, **options: Any) -> Run:
    def work() -> Run:
        began = time.perf_counter()
        problem = load(name)
        result = mobb.solve(
            problem, workers=1, time_limit=max(limit - (time.perf_counter() - began), 0), **options
        )
        allowance = (result.gap * result._ranges).tolist() if result.gap < np.inf else None
        is_done = result.status in ("within_gap", "interrupted")
        seconds, points = time.perf_counter() - began, result.points
        room = SAME_END * np.abs(points).max(axis=0, initial=0)
        has_ends = bool(len(points) and (np.abs(result.ideal - result.best_possible) <= room).all())
        return Run(seconds, points.tolist(), is_done, 0.0, result.gap, allowance, has_ends)

    if arguments.peers_only:
        return Run(limit, [], False)
    built(name)
    run, megabytes = isolated(work)
    return run._replace(megabytes=megabytes)


def check(name: str, ours: Run, peer: Run) -> None:
    """The peer's points may gain a little by HiGHS's tolerances."""
    signs = np.where(np.array(senses_of(name)) == "min", 1, -1)
    for point in np.array(peer.points) if ours.allowance else ():
        room = np.array(ours.allowance) + 1e-6 * np.abs(peer.points).max(axis=0)
        if not ((np.array(ours.points) - point) * signs <= room).all(axis=1).any():
            sys.exit(f"{name}: FALSE GAP at {point}")


def reached(run: Run) -> str:
    return (
        f"{figure(run.seconds)} s"
        if run.is_done
        else f"{100 * run.gap:.1f}%"
        if run.gap < np.inf
        else "no gap"
    )


def lps(name: str) -> list[Any]:
    peer, runs = by_grid(name, LONGEST), [by_mobb(name, LONGEST, gap=0.01), by_mobb(name, LONGEST, points=20)]
    for run in runs:
        check(name, run, peer)
    return [*runs, 100 * runs[1].gap, peer, by_sandwich(name, 0.01, 60)]


def ends(name: str) -> list[Any]:
    peer = by_grid(name, LONGEST, ends_only=True)
    best = np.full(2, np.inf)

    def point_found(_: Any, point: np.ndarray, *__: Any) -> bool:
        wanted = np.diag(peer.points) + SAME_END * np.abs(peer.points).max(axis=0)
        return bool((np.minimum(best, point, out=best) <= wanted).all())

    if peer.is_done:
        observer = type("Ends", (), {"point_found": point_found})()
        ours = by_mobb(name, min(2 * peer.seconds, LONGEST), observer=observer)
    else:
        ours = by_mobb(name, LONGEST / 2)
        ours = ours._replace(is_done=ours.has_ends)
    check(name, ours, peer)
    ratio = "< " * (not peer.is_done) + figure(ours.seconds / peer.seconds)
    return [ours, round(ours.megabytes), peer, ratio if ours.is_done else ""]


def gaps(name: str) -> list[Any]:
    gap, limit = GAPS[name]
    ours = by_mobb(name, limit, gap=gap)
    check(name, ours, by_grid(name, 60))
    peer = reached(by_sandwich(name, gap, limit)) if len(senses_of(name)) == 2 else ""
    return [f"{100 * gap:g}% in {limit} s", reached(ours), round(ours.megabytes), peer]


def quality(name: str) -> list[Any]:
    signs, pairs = np.where(np.array(senses_of(name)) == "min", 1, -1), []
    for limit in (10, 60):
        finished = [run if run.is_done else None for run in pairs[-1]] if pairs else [None, None]
        pairs.append((finished[0] or by_mobb(name, limit), finished[1] or by_grid(name, limit)))
        check(name, pairs[-1][0], pairs[-1][1])
    fronts = [np.array(run.points).reshape(-1, len(signs)) * signs for pair in pairs for run in pair]
    if not any(map(len, fronts)):
        return ["none"] * 8
    union = indicators.union([front for front in fronts if len(front)], "min")
    ranges = np.ptp(union, axis=0) + SAME_END * np.abs(union).max(axis=0)
    errors = [
        max(((front - y) / ranges).max(axis=1).min() for y in union) if len(front) else None
        for front in fronts
    ]
    misses = [
        ((front.min(axis=0) - union.min(axis=0)) / ranges).max() if len(front) else None for front in fronts
    ]
    return ["none" if each is None else f"{100 * each:.2f}" for each in (*errors, *misses)]


_BOTH = [f"{who}, {limit} s" for limit in (10, 60) for who in ("mobb", "grid")]
PARTS = {
    "lps": (lps, ["1%, s", "`points=20`, s", "its gap %", "grid, s", "sandwich, s"]),
    "ends": (ends, ["mobb, s", "MB", "HiGHS, s", "mobb / HiGHS"]),
    "gaps": (gaps, ["aim", "mobb", "MB", "sandwich"]),
    "quality": (quality, [*(f"epsilon: {each}" for each in _BOTH), *(f"ends: {each}" for each in _BOTH)]),
}

if __name__ == "__main__":
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("peers", type=Path)
    parser.add_argument("part", choices=PARTS)
    parser.add_argument("--files", nargs="+", default=[""], help="the starts of their names")
    parser.add_argument("--keep", type=Path)
    parser.add_argument("--peers-only", action="store_true", help="to fill the folder of --keep")
    arguments = parser.parse_args()
    sys.dont_write_bytecode = True
    sys.path[:0] = [str(arguments.peers / "models"), str(arguments.peers / "baseline")]
    import grid
    import sandwich
    from continuous import CASES

    names = {
        "lps": ["expansion_2k", "expansion_10k", "expansion_52k"],
        "ends": ["district_year", "expansion_200k"],
        "gaps": GAPS,
        "quality": CASES,
    }[arguments.part]
    warm_up(in_full=True)
    mobb.solve(mobb.Problem(np.eye(2), [([1, 1], 1, 1)], integrality=0), gap=0.1)  # loads HiGHS for all
    measure, titles = PARTS[arguments.part]
    header("model", *titles)
    for name in (name for name in names if name.startswith(tuple(arguments.files))):
        row(name, *measure(name))
        built.cache_clear()
