"""Seconds for the whole front of the files in DATA/records: many objectives, and the largest assignments.

python benchmarks/records.py DATA [--files packing knapsack] [--beside CHECKOUT] [--limit S] [--save FOLDER]

--beside times the mobb in another folder too, and requires the same front wherever that finishes.
"""

import argparse
from pathlib import Path

import numpy as np
from common import figure, header, in_checkout, isolated, require_same, row

import mobb
from mobb.runs.warm_up import warm_up


def solved(path: Path, name: str) -> tuple[np.ndarray, float]:
    result = mobb.solve(mobb.read(path), workers=1)
    if arguments.save:
        result.save(arguments.save / f"{name}.json")
    return result.points, result.stats.seconds


def beside(path: Path, name: str, points: np.ndarray) -> str:
    other = in_checkout(arguments.beside, mobb.read(path), workers=1, time_limit=arguments.limit)
    if other.is_optimal:
        require_same(name, points, other.points)
    return "> " * (not other.is_optimal) + figure(other.seconds)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("data", type=Path)
    parser.add_argument(
        "--files", nargs="+", default=["knapsack", "packing"], help="the starts of their names"
    )
    parser.add_argument("--beside", type=Path)
    parser.add_argument("--limit", type=float, help="seconds for the other checkout")
    parser.add_argument("--save", type=Path, help="a folder for the results")
    arguments = parser.parse_args()
    warm_up(in_full=True)
    header("file", "points", "s", "MB", *["beside, s"] * bool(arguments.beside))
    for path in sorted((arguments.data / "records").glob("*.lp.gz")):
        if (name := path.name.removesuffix(".lp.gz")).startswith(tuple(arguments.files)):
            (points, seconds), megabytes = isolated(lambda path=path, name=name: solved(path, name))
            if (front := path.with_name(f"{name}.front")).exists():
                require_same(name, points, np.loadtxt(front))
            other = [beside(path, name, points)] if arguments.beside else []
            row(name, len(points), seconds, round(megabytes), *other)
