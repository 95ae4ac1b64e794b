"""Time `solve` on mixed models, beside an epsilon-constraint grid on SCIP with the same true gap.

python benchmarks/mixed.py DATA [--files boland_C80 ...] [--factor F] [--limit S]
"""

import argparse
import itertools
import time
from functools import partial
from pathlib import Path

import numpy as np
import pyscipopt
from common import figure, header, isolated, row
from scipy.optimize import milp

import mobb
from mobb.runs.warm_up import warm_up

GAPS = {"adelgren": 0.01, "boland_uflp_12": 0.01}  # the others have the default
TIE_BREAK = 1e-4  # of the other objectives, in units of the ranges
NOISE = 1e-5  # of the ranges, in a published point
INFEASIBLE = 2  # milp's status


def true_gap(problem: mobb.Problem, result: mobb.Result, front_file: Path) -> float | None:
    """Over the published vertices, and over points along the published segments of two objectives."""
    if not front_file.exists():
        return None
    table = np.loadtxt(front_file)
    front, joined = table[:, :-1], (table[:-1, -1] == 1).nonzero()[0]
    between = [share * front[joined] + (1 - share) * front[joined + 1] for share in np.arange(1, 8) / 8]
    samples, ranges = np.vstack([front, *between[: 7 * (front.shape[1] == 2)]]), np.ptp(front, axis=0)
    gaps = np.array([((result.points - point) / ranges).max(axis=1).min() for point in samples])
    # A coarse published front joins some vertices of two designs, and no solution lies between those.
    return next(
        gaps[i]
        for i in gaps.argsort()[::-1]
        if i < len(front) or is_attained(problem, samples[i] + NOISE * ranges)
    )


def is_attained(problem: mobb.Problem, point: np.ndarray) -> bool:
    rows = [
        (problem.matrix, problem.row_lower, problem.row_upper),
        (problem.objectives, -np.inf, point - problem.offsets),
    ]
    found = milp(
        problem.objectives[0],
        integrality=problem.integrality * 1,
        bounds=(problem.lower, problem.upper),
        constraints=rows,
    )
    return found.status != INFEASIBLE


def grid(
    problem: mobb.Problem, ideal: np.ndarray, nadir: np.ndarray, gap: float, seconds: float
) -> tuple[float, float]:
    """The seconds taken and the share of the grid that was done. It is given the ranges for nothing.

    This is AUGMECON2 (Mavrotas and Florios 2013): the innermost loop skips the cells that an answer covers.
    """
    started, scip, ranges = time.perf_counter(), pyscipopt.Model(), nadir - ideal
    scip.hideOutput()
    for choose in (scip.setPresolve, scip.setHeuristics, scip.setSeparating):
        choose(pyscipopt.SCIP_PARAMSETTING.FAST)
    scip.setParam("presolving/maxrestarts", 0)
    costs = problem.objectives[0] + TIE_BREAK * (ranges[0] / ranges[1:]) @ problem.objectives[1:]
    columns = zip(problem.integrality, problem.lower, problem.upper.clip(max=1e20), costs, strict=True)
    x = [scip.addVar("", "I" if whole else "C", lower, upper, cost) for whole, lower, upper, cost in columns]

    def add(values: np.ndarray, lower: float, upper: float) -> object:
        total = pyscipopt.quicksum(values[j] * x[j] for j in values.nonzero()[0])
        return scip.addCons(pyscipopt.ExprCons(total, max(lower, -1e20), min(upper, 1e20)))

    for values, lower, upper in zip(
        problem.matrix.toarray(), problem.row_lower, problem.row_upper, strict=True
    ):
        add(values, lower, upper)
    limits = [add(values, -np.inf, 0) for values in problem.objectives[1:]]
    levels = [
        np.arange(high, low, -gap * (high - low)) for low, high in zip(ideal[2:], nadir[2:], strict=True)
    ]
    lines = np.random.default_rng(0).permutation(list(itertools.product(*levels))) if levels else [()]
    for done, outer in enumerate(lines):
        inner = nadir[1]
        while inner >= ideal[1]:
            left = started + seconds - time.perf_counter()
            if left <= 0:
                return seconds, (done + (nadir[1] - inner) / ranges[1]) / len(lines)
            scip.freeTransform()
            for limit, side in zip(limits, (inner, *outer) - problem.offsets[1:], strict=True):
                scip.chgRhs(limit, side)
            scip.setParam("limits/time", left)
            scip.optimize()
            if scip.getStatus() == "infeasible":
                break
            if scip.getStatus() == "optimal":
                inner = (
                    problem.objectives[1] @ [scip.getVal(each) for each in x]
                    + problem.offsets[1]
                    - gap * ranges[1]
                )
    return time.perf_counter() - started, 1.0


def main() -> None:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("data", type=Path)
    parser.add_argument("--files", nargs="+", default=[""])
    parser.add_argument(
        "--factor", type=float, default=10.0, help="the grid is cut at this many times mobb's time"
    )
    parser.add_argument("--limit", type=float, default=600.0, help="seconds for mobb")
    arguments = parser.parse_args()
    header("file", "points", "designs", "gap %", "true gap %", "mobb, s", "grid, s", "of it done, %", "ratio")
    for path in (
        each for start in arguments.files for each in sorted(arguments.data.glob(f"mixed/{start}*.lp.gz"))
    ):
        name, problem = path.name.removesuffix(".lp.gz"), mobb.read(path)
        gap = next((gap for start, gap in GAPS.items() if name.startswith(start)), None)
        warm_up(problem)
        result, _ = isolated(partial(mobb.solve, problem, gap=gap, time_limit=arguments.limit))
        true, seconds = true_gap(problem, result, path.with_name(f"{name}.front")), result.stats.seconds
        if true is not None and true > result.gap:
            raise SystemExit(f"{name}: THE CLAIMED GAP IS FALSE")
        ends = result.ideal, result.nadir
        (peer, done), _ = isolated(
            partial(grid, problem, *ends, true or result.gap, arguments.factor * seconds)
        )
        cut, counts = "> " * bool(done < 1), (len(result.points), result.designs.max() + 1)
        gaps = 100 * result.gap, "" if true is None else 100 * true
        row(
            name, *counts, *gaps, seconds, cut + figure(peer), round(100 * done), cut + figure(peer / seconds)
        )


if __name__ == "__main__":
    main()
