"""Run the standard sets beside their peers, and write the tables in docs/benchmarks.md.

python benchmarks/scorecard.py DATA [--quick] [--parts peers cores] [--files tariff ...] [--limit S]

peers: one core each, beside the best `solver=`, the best free loop and the published time; and under a
    generous limit. A process on each core takes one file at a time, so a file's runs are side by side.
cores: the default on every core, beside `workers=1`.

--quick takes every second file and cuts each run after a few seconds, so it ends within ten minutes.
It and --files only print.
"""

import argparse
import csv
import os
import re
import sys
from collections.abc import Callable, Sequence
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from common import (
    HERE,
    Instance,
    figure,
    geometric_mean,
    instances,
    isolated,
    on_each_core,
    require_same,
    table,
)
from loops import box_loop

import mobb
from mobb.runs.warm_up import warm_up

SETS = ("applied", "planning", "tariff", "clauses")
SOLVERS = {"learning": "clause learning", "cp-sat": "cp-sat", "highs": "highs", "scip": "mip fallback"}
LOOPS = ("cp-sat lp", "cp-sat", "highs", "scip")
# The loop that --all-loops has found best, by the start of a file's name. Other files try them all.
BEST_LOOP = {
    "cp-sat lp": "flowshop machines maxsat network rules_7 stations tests_grep_b two project_10 servers_24",
    "cp-sat": "dal_5 depots jobshop mosaic productline rules_b timetable tour deliveries servers_16",
    "highs": "copies dal_cfc tariff project_14",
    "scip": "crew release reserve roster tests_grep_c",
}
TRIAL = 10.0  # seconds for a `solver=` other than the one that the default used most
GENEROUS = 2.5  # times a run's length: the limit that should cost nothing
QUICK_LIMIT, GRACE = 4.0, 3.0  # seconds: for a run of --quick; past its limit, before a run is killed
PAGE = HERE / "docs" / "benchmarks.md"


class Run(NamedTuple):
    """One that was cut off counts as its limit."""

    seconds: float
    points: np.ndarray | None = None  # if it has the whole front
    megabytes: float = 0.0
    engine_seconds: dict[str, float] = {}  # noqa: RUF012

    def __str__(self) -> str:
        return figure(self.seconds) if self.points is not None else f"> {figure(self.seconds)}"


class Score(NamedTuple):
    name: str
    default: Run
    named: tuple[Run, str] | None  # the best `solver=`, on a hard file
    loop: tuple[Run, str] | None
    limited: Run | None


def solve(problem: mobb.Problem, limit: float, one_core: bool = True, **options: Any) -> Run:
    def run() -> Run:
        result = mobb.solve(problem, workers=1 if one_core else None, **options)
        rows = result.stats.components.items()
        own = {
            solver: sum(row.seconds for name, row in rows if name.startswith(start))
            for solver, start in SOLVERS.items()
        }
        return Run(result.stats.seconds, result.points if result.status == "optimal" else None, 0.0, own)

    done, megabytes = isolated(run, limit, one_core)
    return Run(limit) if done is None else done._replace(megabytes=megabytes)


def loop(problem: mobb.Problem, solver: str, limit: float) -> Run:
    timed = isolated(partial(box_loop, problem, solver, limit), limit + GRACE)[0]
    return Run(timed.seconds, timed.points) if timed and timed.complete else Run(limit)


def best_of(
    names: Sequence[str], run: Callable[[str, float], Run], limit: float, trial: float
) -> tuple[Run, str]:
    """After the first, each is cut off at the best time so far, or at `trial`."""
    best = run(names[0], limit), names[0]
    for name in names[1:]:
        if (other := run(name, min(best[0].seconds, trial))).points is not None and other.seconds < best[
            0
        ].seconds:
            best = other, name
    return best


def check(instance: Instance, runs: Sequence[Run | None]) -> None:
    fronts = [run.points for run in runs if run is not None and run.points is not None]
    for front in fronts:
        require_same(instance.name, front, fronts[0] if instance.front is None else instance.front)


def score(instance: Instance, has_loop: bool, limit: float, all_loops: bool) -> Score:
    problem, named, peer, limited = instance.load(), None, None, None
    default = solve(problem, limit)
    if default.points is not None:
        limited = solve(problem, GENEROUS * default.seconds + GRACE, time_limit=GENEROUS * default.seconds)
        if sum(default.engine_seconds.values()) > default.seconds / 3:
            order = sorted(SOLVERS, key=lambda solver: -default.engine_seconds[solver])
            named = best_of(
                order, lambda name, cap: solve(problem, cap, solver=name), 1.5 * default.seconds, TRIAL
            )
    if has_loop:
        known = [
            name for name, starts in BEST_LOOP.items() if instance.name.startswith(tuple(starts.split()))
        ]
        peer = best_of(LOOPS if all_loops else known or LOOPS, partial(loop, problem), limit, limit)
    check(instance, [default, limited, named and named[0], peer and peer[0]])
    print(instance.name, default, named and named[0], peer and peer[0], limited, file=sys.stderr, flush=True)
    return Score(instance.name, default, named, peer, limited)


def halves(title: str, values: Sequence[float | None]) -> list[Any]:
    """Every second file of a set, from the first on, served to choose the defaults."""
    parts = [[value for value in part if value is not None] for part in (values[::2], values[1::2], values)]
    spread = (min(parts[2]), max(parts[2])) if parts[2] else ("", "")
    return [title, len(parts[2]), *(geometric_mean(part) if part else "" for part in parts), *spread]


SUMMARY = "ratio", "files", "first half", "second half", "all", "least", "most"


def peer_tables(scores: dict[str, list[Score]], published: dict[str, dict[str, str]]) -> dict[str, str]:
    rows, summary = {name: [] for name in scores}, []
    for name, own in scores.items():
        peers = [
            each.loop[0].seconds if each.loop else float(published[each.name]["best_published_s"])
            for each in own
        ]
        peer = "best published" if name == "clauses" else "best loop"
        summary.append(
            halves(f"{name}: {peer} / mobb", [a / b.default.seconds for a, b in zip(peers, own, strict=True)])
        )
        for each, seconds in zip(own, peers, strict=True):
            ours, (run, on) = each.default, each.loop or (seconds, published[each.name]["solver"])
            if (
                ours.points is not None
                and not each.loop
                and len(ours.points) != int(published[each.name]["points"])
            ):
                sys.exit(f"{each.name}: WRONG FRONT")
            size = ("", "") if ours.points is None else (len(ours.points), round(ours.megabytes))
            rows[name].append(
                [each.name, *size, ours, run, on, seconds / ours.seconds, *(each.named or ("", ""))]
            )
    # A set of odd length would swap the halves of the next one.
    every = [each for own in scores.values() for each in [*own, *[None] * (len(own) % 2)]]
    named = [each and each.named and each.default.seconds / each.named[0].seconds for each in every]
    limited = [each and each.limited and each.limited.seconds / each.default.seconds for each in every]
    summary += [halves("hard files: mobb / best `solver=`", named), halves("generous limit / none", limited)]
    titles = "file", "points", "MB", "mobb, s", "peer, s", "on", "peer / mobb", "best `solver=`, s", "which"
    return {"summary": table(SUMMARY, summary), **{name: table(titles, own) for name, own in rows.items()}}


def cores_table(sets: dict[str, list[Instance]], limit: float) -> str:
    speed_ups = {"hard files": list[float | None](), "the others": list[float | None]()}
    for instance in (each for own in sets.values() for each in [*own, *[None] * (len(own) % 2)]):
        kind = speed_up = None
        if instance and (one := solve(problem := instance.load(), limit)).points is not None:
            every = solve(problem, 3 * one.seconds + GRACE, one_core=False)
            check(instance, [one, every])
            print(instance.name, one, every, file=sys.stderr, flush=True)
            kind = "hard files" if sum(one.engine_seconds.values()) > one.seconds / 3 else "the others"
            speed_up = one.seconds / every.seconds
        for name, own in speed_ups.items():
            own.append(speed_up if name == kind else None)
    count = len(os.sched_getaffinity(0))
    return table(SUMMARY, [halves(f"{name}: 1 core / {count}", own) for name, own in speed_ups.items()])


def publish(tables: dict[str, str], writes: bool) -> None:
    page = PAGE.read_text()
    for name, text in tables.items():
        print(f"\n{name}\n\n{text}", flush=True)
        page = re.sub(
            rf"(<!-- scorecard: {name} -->\n)(\|.*\n)*", lambda at, text=text: at[1] + text + "\n", page
        )
    if writes:
        PAGE.write_text(page)


def main() -> None:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("data", type=Path)
    parser.add_argument("--quick", action="store_true")
    parser.add_argument("--parts", nargs="+", choices=["peers", "cores"], default=["peers", "cores"])
    parser.add_argument("--files", nargs="+", default=[""], help="the starts of their names")
    parser.add_argument("--limit", type=float, default=60, help="seconds for each run")
    parser.add_argument("--all-loops", action="store_true", help="try every free solver's loop on every file")
    arguments = parser.parse_args()
    limit = QUICK_LIMIT if arguments.quick else arguments.limit
    sets = {
        name: own[:: 2 if arguments.quick else 1]
        for name in SETS
        if (
            own := [
                each
                for each in instances(arguments.data, name)
                if each.name.startswith(tuple(arguments.files))
            ]
        )
    }
    writes = not arguments.quick and arguments.files == [""]
    warm_up(in_full=True)
    if "peers" in arguments.parts:
        with open(arguments.data / "clauses" / "published.csv") as stream:
            published = {line["file"]: line for line in csv.DictReader(stream)}
        jobs = [
            partial(score, each, name != "clauses", limit, arguments.all_loops)
            for name, own in sets.items()
            for each in own
        ]
        scores = iter(on_each_core(jobs))
        publish(
            peer_tables({name: [next(scores) for _ in own] for name, own in sets.items()}, published), writes
        )
    if "cores" in arguments.parts:
        publish({"cores": cores_table(sets, limit)}, writes)


if __name__ == "__main__":
    main()
