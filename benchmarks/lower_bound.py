"""The LB set beside Bensolve's, vertex for vertex. It needs `benpy`, which builds against GLPK.

python benchmarks/lower_bound.py DATA [SET ...]
"""

import sys
import time
from functools import partial
from pathlib import Path

import numpy as np
import peers
from common import figure, header, instances, isolated, row
from scipy.spatial import KDTree

import mobb

SETS = ["knapsack-50:3", "knapsack-100:3", "assignment-30:3", "assignment-50:3", "toflp-20:3", "toflp-30:1"]
PATIENCE = 8  # times mobb's seconds, after which an algorithm of Bensolve's is stopped


def ours(problem: mobb.Problem) -> peers.Timed:
    started = time.perf_counter()
    bound = mobb.lower_bound_set(problem)
    return peers.Timed(time.perf_counter() - started, bound.vertices, bound.complete)


def unmatched(first: np.ndarray, second: np.ndarray) -> int:
    """Vertices of either set with none of the other's within a millionth of the ranges."""
    first, second = first / np.ptp(second, axis=0), second / np.ptp(second, axis=0)
    return sum(int((KDTree(a).query(b)[0] > 1e-6).sum()) for a, b in ((first, second), (second, first)))


if __name__ == "__main__":
    header(
        "set",
        "files",
        "vertices",
        "unmatched",
        "mobb, s",
        "Bensolve primal, s",
        "dual, s",
        "its faster / mobb",
    )
    for spec in sys.argv[2:] or SETS:
        records, cut = [], set()
        for instance in instances(Path(sys.argv[1]), spec):
            problem = instance.load()
            mine = isolated(partial(ours, problem))[0]
            limit = 3 + PATIENCE * mine.seconds
            runs = {
                name: isolated(partial(peers.bensolve, problem, name), limit)[0]
                for name in ("primal", "dual")
            }
            cut |= {name for name, run in runs.items() if run is None}
            odd = min((unmatched(mine.points, run.points) for run in runs.values() if run), default=np.nan)
            records.append(
                (
                    len(mine.points),
                    odd,
                    mine.seconds,
                    *(run.seconds if run else limit for run in runs.values()),
                )
            )
        vertices, odd, seconds, primal, dual = np.mean(records, axis=0)
        theirs = (
            "> " * (name in cut) + figure(value) for name, value in (("primal", primal), ("dual", dual))
        )
        row(
            spec.partition(":")[0], len(records), vertices, odd, seconds, *theirs, min(primal, dual) / seconds
        )
