"""Time `solve` beside its peers, on one core, and check every front.

python benchmarks/exact.py DATA [--quick] [--sets knapsack-50:3 ...] [--peer-limit S] [--peer-count N]
"""

import argparse
import csv
import sys
from collections import defaultdict
from functools import partial
from pathlib import Path

import numpy as np
import peers
from common import Instance, figure, header, instances, isolated, require_same, row
from peers import Timed

import mobb

AGAINST_MOIPTIMISER = ("knapsack-40", "knapsack-50", "assignment-10", "assignment-15")
FULL = [
    *AGAINST_MOIPTIMISER[1:],
    *(
        "knapsack-100",
        "assignment-20",
        "assignment-30",
        "assignment-50",
        "facility-8",
        "toflp-10",
        "toflp-20",
    ),
]
QUICK = [
    "knapsack-50:3",
    "assignment-10:3",
    "knapsack-100:3",
    "assignment-30:2",
    "facility-8:2",
    "toflp-10:2",
]


def run_mobb(instance: Instance, limit: float | None = None, **options: object) -> tuple[Timed, float]:
    def run() -> Timed:
        result = mobb.solve(instance.load(), **options)
        return Timed(result.stats.seconds, result.points, result.status == "optimal")

    timed, megabytes = isolated(run, limit)
    if timed is not None and timed.complete and instance.front is not None and "gap" not in options:
        require_same(instance.name, timed.points, instance.front)
    return timed or Timed(limit, np.zeros(0), False), megabytes


def run_moiptimiser(instance: Instance, ours: Timed, limit: float) -> Timed:
    timed = isolated(partial(peers.moiptimiser, instance.load()), limit)[0] or Timed(
        limit, np.zeros(0), False
    )
    if timed.complete and ours.complete and set(map(tuple, timed.points)) != set(map(tuple, ours.points)):
        counts = f"{len(timed.points)} points, not {len(ours.points)}"
        print(f"moiptimiser gives another front on {instance.name}: {counts}", file=sys.stderr)
    return timed


def published_seconds(data: Path) -> dict[str, float]:
    best: dict[str, float] = defaultdict(lambda: np.inf)
    with open(data / "published.csv") as stream:
        for record in csv.DictReader(stream):
            best[record["instance"]] = min(best[record["instance"]], float(record["seconds"]))
    return dict(best)


def by_set(specs: list[str], arguments: argparse.Namespace) -> None:
    published = published_seconds(arguments.data)
    header(
        "set",
        "files",
        "points",
        "mobb, s",
        "slowest, s",
        "peak MB",
        "moiptimiser, s (files)",
        "ratio",
        "best published, s (files)",
    )
    for spec in specs:
        members = instances(arguments.data, spec)
        runs, memory = zip(*(run_mobb(instance) for instance in members), strict=True)
        seconds, peer, ratio = [run.seconds for run in runs], "", ""
        if spec.partition(":")[0] in AGAINST_MOIPTIMISER and arguments.peer_count:
            pairs = list(zip(members, runs, strict=True))[: arguments.peer_count]
            theirs = [run_moiptimiser(instance, run, arguments.peer_limit) for instance, run in pairs]
            mean, cut = (
                np.mean([run.seconds for run in theirs]),
                "" if all(run.complete for run in theirs) else "> ",
            )
            peer, ratio = (
                f"{cut}{figure(mean)} ({len(theirs)})",
                cut + figure(mean / np.mean(seconds[: len(theirs)])),
            )
        quoted = [published[instance.name] for instance in members if instance.name in published]
        points = np.mean([len(run.points) for run in runs])
        theirs_published = f"{figure(np.mean(quoted))} ({len(quoted)})" if quoted else ""
        own = len(runs), f"{points:.1f}", np.mean(seconds), max(seconds), max(memory)
        row(spec.partition(":")[0], *own, peer, ratio, theirs_published)


def main() -> None:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("data", type=Path)
    parser.add_argument("--quick", action="store_true", help="a selection, in under five minutes")
    parser.add_argument("--sets", nargs="+")
    parser.add_argument("--peer-limit", type=float, help="seconds for a peer; a ratio is then a lower bound")
    parser.add_argument("--peer-count", type=int, default=10, help="files of each set to run moiptimiser on")
    arguments = parser.parse_args()
    arguments.peer_limit = arguments.peer_limit or (15 if arguments.quick else 600)
    specs = arguments.sets or (QUICK if arguments.quick else FULL)
    by_set(specs, arguments)


if __name__ == "__main__":
    main()
