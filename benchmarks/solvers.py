"""Time the default beside each `solver=` alone, on models whose points are hard.

python benchmarks/solvers.py DATA [--files tariff/tariff_12 ...] [--limit S]
"""

import argparse
from functools import partial
from pathlib import Path

import numpy as np
from common import header, isolated, row

import mobb

FILES = (
    *(f"applied/{name}" for name in ("flowshop", "maxsat_spot5", "stations", "tourist_1cd3eb")),
    *(f"clauses/{name}" for name in ("dal_74e2dc", "rules_24c1a5")),
    *(f"tariff/tariff_{number}" for number in (12, 28, 35, 47, 58)),
)
SOLVERS = ("learning", "cp-sat", "scip", "highs")

if __name__ == "__main__":
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("data", type=Path)
    parser.add_argument("--files", nargs="+", default=FILES)
    parser.add_argument("--limit", type=float, default=20.0)
    arguments = parser.parse_args()
    header("file", "default", *SOLVERS)
    for name in arguments.files:
        problem = mobb.read(
            next(path for path in arguments.data.glob(f"{name}.*") if path.suffix != ".front")
        )
        choices = [{}, *({"solver": solver, "preset": "boxes"} for solver in SOLVERS)]
        results = [isolated(partial(mobb.solve, problem, **each), arguments.limit)[0] for each in choices]
        fronts = [result.points for result in results if result is not None]
        if (known := arguments.data / f"{name}.front").exists():
            fronts.append(np.unique(np.loadtxt(known, ndmin=2), axis=0))
        if not all(np.array_equal(front, fronts[0]) for front in fronts):
            raise SystemExit(f"{name}: THE FRONTS DIFFER")
        cut = f"> {arguments.limit:g}"
        row(name.partition("/")[2], *(cut if each is None else each.stats.seconds for each in results))
