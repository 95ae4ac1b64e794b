"""Twenty textbook families with two objectives, on one core, beside the best of four free loops.

python benchmarks/textbook.py [SEED]
"""

import sys
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
from common import Instance, geometric_mean, on_each_core, table
from scorecard import LOOPS, best_of, check, loop, solve
from textbook_families import FAMILIES

import mobb
from mobb.runs.warm_up import warm_up

LIMIT, LEAST_LIMIT = 30.0, 3.0  # seconds; the latter for a loop
FACTOR = 4  # times mobb's seconds: when a loop is cut off


def compare(family: Callable[[np.random.Generator], mobb.Problem], seed: int) -> list[Any]:
    instance = Instance(family.__name__, lambda: family(np.random.default_rng(seed)))
    ours = solve(problem := instance.load(), LIMIT)
    limit = float(np.clip(FACTOR * ours.seconds, LEAST_LIMIT, LIMIT))
    peer, solver = best_of(LOOPS, partial(loop, problem), limit, limit)
    check(instance, [ours, peer])
    points, on = "" if ours.points is None else len(ours.points), "" if peer.points is None else solver
    return [instance.name, points, ours, peer, on, peer.seconds / ours.seconds]


if __name__ == "__main__":
    warm_up(in_full=True)
    rows = on_each_core(
        [partial(compare, each, int(sys.argv[1]) if sys.argv[1:] else 3) for each in FAMILIES]
    )
    mean = ["geometric mean", "", "", "", "", geometric_mean([row[-1] for row in rows])]
    print(table(("family", "points", "mobb, s", "best loop, s", "on", "loop / mobb"), [*rows, mean]))
