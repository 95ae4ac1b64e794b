"""Time this checkout beside another one, such as the last release, taking turns on each file.

python benchmarks/against.py DATA OTHER_CHECKOUT [--sets knapsack-100 ...] [--repeats N]
"""

import argparse
import compileall
import json
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
from common import HERE, header, instances, require_same, row

import mobb

SOLVE = """
import json, sys
import mobb
result = mobb.solve(mobb.read(sys.argv[1]), workers=1)
print(json.dumps([result.stats.seconds, result.points.tolist()]))
"""
SETS = ["knapsack-100", "assignment-30", "facility-8", "toflp-10"]
START_UPS = 15


def run(checkout: Path, model: Path) -> tuple[float, float, list]:
    """The seconds of the search and of the whole process, and the front."""
    started = time.perf_counter()
    command = [sys.executable, "-c", SOLVE, model.resolve()]
    seconds, points = json.loads(
        subprocess.run(command, cwd=checkout, capture_output=True, check=True).stdout
    )
    return seconds, time.perf_counter() - started, points


def main() -> None:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("data", type=Path)
    parser.add_argument("other", type=Path)
    parser.add_argument("--sets", nargs="*", default=SETS)
    parser.add_argument("--repeats", type=int, default=1, help="the least time of each file counts")
    arguments = parser.parse_args()
    checkouts = HERE, arguments.other
    for checkout in checkouts:
        compileall.compile_dir(checkout / "mobb", quiet=1)  # as an install does
    header("set", "files", "this, s", "other, s", "this / other")
    with tempfile.TemporaryDirectory() as folder:
        model = Path(folder) / "model.lp"
        mobb.write(mobb.generators.knapsack(5), model)
        tiny = np.median(
            [[run(checkout, model)[1] for checkout in checkouts] for _ in range(START_UPS)], axis=0
        )
        row("start-up and a tiny solve", 1, *tiny, tiny[0] / tiny[1])
        for spec in arguments.sets:
            seconds = []
            for instance in instances(arguments.data, spec):
                mobb.write(instance.load(), model)
                runs = [[run(checkout, model) for checkout in checkouts] for _ in range(arguments.repeats)]
                require_same(instance.name, runs[0][0][2], runs[0][1][2])
                seconds.append(np.min([[each[0] for each in pair] for pair in runs], axis=0))
            mean = np.mean(seconds, axis=0)
            row(spec, len(seconds), *mean, mean[0] / mean[1])


if __name__ == "__main__":
    main()
