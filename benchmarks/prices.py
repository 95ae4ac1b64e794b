"""How far the prices of work are from measured time.

python benchmarks/prices.py DATA [SECONDS]

A price is right if a unit of its work takes a microsecond. The time between charges is cut into windows, and
the microseconds for each kind of work are fitted to those by non-negative least squares.
"""

import sys
from collections import Counter
from functools import partial
from pathlib import Path
from time import perf_counter

import numpy as np
from common import header, instances, isolated, row
from scipy.optimize import nnls

import mobb
from mobb.core import prices
from mobb.core.clock import Clock

SETS = ("knapsack-100:1", "assignment-30:1", "facility-8:1", "toflp-10:1", "production-15:1", "general-lseu")
SETS += (
    "applied-depots",
    "applied-maxsat_packup",
    "applied-network",
    "applied-reserve",
    "applied-two_stage_shop",
)
NAMES = {id(price): name for name, price in vars(prices).items() if isinstance(price, prices.Price)}
WINDOW = 0.02  # seconds
LEAST_SHARE = 0.005  # of all work; the fit says little about a rarer kind


def windows(problem: mobb.Problem, entry: object, seconds: float) -> list[tuple[float, Counter]]:
    found, charge, kinds, since = [], Clock.charge, Counter(), perf_counter()

    def recording(clock: Clock, price: prices.Price, *sizes: float) -> None:
        nonlocal kinds, since
        charge(clock, price, *sizes)
        kinds[NAMES[id(price)]] += price.of(*sizes)
        if (now := perf_counter()) - since > WINDOW:
            found.append((1e6 * (now - since), kinds))
            kinds, since = Counter(), now

    Clock.charge = recording
    entry(problem, time_limit=seconds)
    return found


if __name__ == "__main__":
    limit, everything = float(sys.argv[2]) if len(sys.argv) > 2 else 4, []
    header("file", "solve: time / work", "approximate: time / work")
    for instance in (instance for spec in SETS for instance in instances(Path(sys.argv[1]), spec)):
        runs = [
            isolated(partial(windows, instance.load(), entry, limit))[0]
            for entry in (mobb.solve, mobb.approximate)
        ]
        row(
            instance.name,
            *(sum(time for time, _ in run) / sum(kinds.total() for _, kinds in run) for run in runs),
        )
        everything += [window for run in runs for window in run]
    names = list(NAMES.values())
    work = np.array([[kinds[name] for name in names] for _, kinds in everything])
    times = np.array([time for time, _ in everything])
    factors = nnls(work / times[:, None], np.ones(len(times)))[0]
    header("kind of work", "share of all work, %", "time / work")
    for name, share, factor in sorted(
        zip(names, work.sum(axis=0) / work.sum(), factors, strict=True), key=lambda r: -r[1]
    ):
        if share >= LEAST_SHARE:
            row(name, 100 * share, factor)
