"""Seconds for the largest fronts: many objectives, the largest assignments, and TOFLP.

python benchmarks/records.py DATA [SET ...] [--workers N] [--save FOLDER] [--beside CHECKOUT] [--limit S]

--save keeps each run's checkpoint and result there, and resumes a run that was stopped.
--beside times the mobb in another folder too, and requires the same front wherever that finishes.
"""

import argparse
import resource
from functools import partial
from pathlib import Path

import numpy as np
from common import Instance, figure, header, in_checkout, instances, isolated, require_same, row

import mobb
from mobb.runs.warm_up import warm_up


def solved(instance: Instance) -> tuple[np.ndarray, float, float]:
    """The front, the seconds, and the MB of the largest process before anything is saved."""
    checkpoint = arguments.save and arguments.save / f"{instance.name}.ckpt"
    result = mobb.solve(instance.load(), workers=arguments.workers, checkpoint=checkpoint)
    peak = max(resource.getrusage(who).ru_maxrss for who in (resource.RUSAGE_SELF, resource.RUSAGE_CHILDREN))
    if arguments.save:
        result.save(arguments.save / f"{instance.name}.json")
    return result.points, result.stats.seconds, peak / 1024


def beside(instance: Instance, points: np.ndarray) -> str:
    other = in_checkout(arguments.beside, instance.load(), workers=1, time_limit=arguments.limit)
    if other.is_optimal:
        require_same(instance.name, points, other.points)
    return "> " * (not other.is_optimal) + figure(other.seconds)


def measure(instance: Instance) -> tuple[int, float, float]:
    points, seconds, megabytes = isolated(partial(solved, instance), one_core=arguments.workers == 1)[0]
    if instance.front is not None:
        require_same(instance.name, points, instance.front)
    other = [beside(instance, points)] if arguments.beside else []
    row(instance.name, len(points), seconds, round(megabytes), *other)
    return len(points), seconds, megabytes


if __name__ == "__main__":
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("data", type=Path)
    parser.add_argument("sets", nargs="*", default=["records-knapsack", "records-packing"])
    parser.add_argument("--workers", type=int, default=1)
    parser.add_argument("--save", type=Path)
    parser.add_argument("--beside", type=Path)
    parser.add_argument("--limit", type=float, help="seconds for the other checkout")
    arguments = parser.parse_args()
    warm_up(in_full=True)
    header("file", "points", "s", "MB", *["beside, s"] * bool(arguments.beside))
    for spec in arguments.sets:
        points, seconds, megabytes = np.transpose([measure(each) for each in instances(arguments.data, spec)])
        if len(points) > 1:
            row(f"{spec}: means, and most MB", f"{points.mean():.1f}", seconds.mean(), round(megabytes.max()))
