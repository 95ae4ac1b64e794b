"""What the heuristic inside the tree buys: mean seconds of `solve` with each.

python benchmarks/embedded.py DATA [SET ...]
"""

import sys
from pathlib import Path

import numpy as np
from common import header, instances, row
from exact import run_mobb

SETS = [
    "knapsack-50",
    "knapsack-100:3",
    "assignment-15",
    "assignment-30:3",
    "facility-8",
    "toflp-10:5",
    "general-[cfgps]",
    "integer",
    "production-11",
]

if __name__ == "__main__":
    header("set", "files", "none, s", "lpbm, s", "lpbm+, s", "none / lpbm+")
    for spec in sys.argv[2:] or SETS:
        members = instances(Path(sys.argv[1]), spec)
        seconds = [
            [run_mobb(each, heuristic=name)[0].seconds for name in ("none", "lpbm", "lpbm+")]
            for each in members
        ]
        none, paper, improved = np.mean(seconds, axis=0)
        row(spec.partition(":")[0], len(members), none, paper, improved, none / improved)
