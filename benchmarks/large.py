"""Large models under a time limit: the first point, the hypervolume, the gap and the memory.

python benchmarks/large.py DATA RELEASE first|quality|quick|growth [--files green ...] [--limit S]

first: the time to a first point, beside SCIP and CP-SAT asked for any solution.
quality: `solve` and `approximate` beside the loop on CP-SAT, and weighted sums on their better solver.
quick: `approximate` on the applied models, against their true fronts.
growth: green_H10_2000 beside a model ten times its size.
"""

import argparse
import time
from functools import partial
from pathlib import Path

import numpy as np
from common import HERE, Instance, header, in_checkout, instances, isolated, row
from loops import SOLVERS, Unfinished, box_loop
from scipy import sparse

import mobb
from mobb import indicators

FREE_SOLVERS = ("cp-sat", "scip")
SWEEP_CALLS = 12  # each has this part of the time
GRACE = 20  # seconds past the limit before a run is killed


def any_solution(problem: mobb.Problem, solver_name: str, seconds: float) -> float:
    """Seconds, with the import and the building of the model."""
    started, model = time.perf_counter(), problem._translation.model
    solver = SOLVERS[solver_name](model, np.zeros(model.n, np.int64))
    try:
        solver.minimise(model.objective_box()[1][1:].tolist(), None, seconds)
    except Unfinished:
        return np.inf
    return time.perf_counter() - started


def sweep(problem: mobb.Problem, solver_name: str, seconds: float) -> np.ndarray:
    """Each objective nearly alone, then random weights. A call that is cut gives its best solution."""
    ends, translation, rng = time.perf_counter() + seconds, problem._translation, np.random.default_rng(0)
    model, solutions = translation.model, np.zeros((0, translation.model.n), np.int64)
    solver, limits = SOLVERS[solver_name](model, model.costs[0]), model.objective_box()[1][1:].tolist()
    emphases = [*np.eye(model.p), np.ones(model.p)]
    while (left := ends - time.perf_counter()) > 0:
        points = solutions @ model.costs.T
        scale = np.ptp(points, axis=0) + 1 if len(points) >= model.p else np.abs(model.costs).sum(axis=1) + 1
        weights = ((emphases.pop(0) if emphases else rng.dirichlet(np.ones(model.p))) + 1e-3) / scale
        weights = np.rint(weights * min(10 / weights.min(), 2**50 / (weights @ model.reach))).astype(np.int64)
        solver.set_cost(weights @ model.costs)
        start = solutions[(points @ weights).argmin()] if len(points) else None
        try:
            found = solver.minimise(limits, start, min(left, seconds / SWEEP_CALLS) if len(points) else left)
        except Unfinished as cut:
            found = cut.best
        solutions = solutions if found is None else np.vstack([solutions, np.rint(found).astype(np.int64)])
    return translation.user_points(solutions @ model.costs.T + model.offset)


def first_point(instance: Instance, limit: float, release: Path) -> None:
    problem = instance.load()
    ours, old = (in_checkout(each, problem, time_limit=limit, trace=True).first for each in (HERE, release))
    best = limit
    for solver in FREE_SOLVERS:
        best = min(best, isolated(partial(any_solution, problem, solver, best), best + GRACE)[0] or np.inf)
    row(instance.name, ours, old if old < np.inf else f"> {limit:g}", best, 1 + 2 * best)


def quality(instance: Instance, limit: float, release: Path) -> None:
    problem = instance.load()
    runs = [
        in_checkout(checkout, problem, method, time_limit=limit)
        for checkout in (HERE, release)
        for method in ("solve", "approximate")
    ]
    loop = isolated(partial(box_loop, problem, "cp-sat", limit), limit + GRACE)[0]
    sweeps = [isolated(partial(sweep, problem, solver, limit), limit + GRACE)[0] for solver in FREE_SOLVERS]
    fronts = [*(each.points for each in runs), loop and loop.points, *sweeps]
    fronts = [runs[0].points[:0] if front is None else front for front in fronts]
    reference = indicators.union(fronts, problem.senses) if instance.front is None else instance.front
    volumes = [indicators.hypervolume(front, reference, problem.senses) for front in fronts]
    cells = (f"{each:.2f}" for each in (*volumes[:5], max(volumes[5:])))
    row(
        instance.name,
        *cells,
        100 * runs[0].gap,
        100 * runs[2].gap,
        round(max(each.megabytes for each in runs[:2])),
    )


def quick(instance: Instance, limit: float, release: Path) -> None:
    if instance.front is not None:
        problem = instance.load()
        runs = [in_checkout(each, problem, "approximate", time_limit=limit) for each in (HERE, release)]
        volumes = (indicators.hypervolume(each.points, instance.front, problem.senses) for each in runs)
        row(instance.name, *(f"{each:.2f}" for each in volumes))


def enlarged(problem: mobb.Problem, times: int) -> mobb.Problem:
    """Copies that share the variables that are in over 100 rows: more customers for the same depots."""
    matrix, costs = problem.matrix.tocsc(), problem.objectives
    shared = np.diff(matrix.indptr) > 100
    blocks = sparse.vstack([matrix[:, shared]] * times), sparse.block_diag([matrix[:, ~shared]] * times)
    noise = np.random.default_rng(0).uniform(0.9, 1.1, times * (~shared).sum())
    own = np.rint(np.tile(costs[:, ~shared], times) * noise)
    rows = sparse.hstack(blocks), np.tile(problem.row_lower, times), np.tile(problem.row_upper, times)
    return mobb.Problem(np.hstack([times * costs[:, shared], own]), [rows], problem.senses)


def growth(instance: Instance, limit: float, release: Path) -> None:
    for times in (1, 10):
        problem = enlarged(instance.load(), times)
        for name, checkout in (("this", HERE), ("release", release)):
            run = in_checkout(checkout, problem, time_limit=limit)
            first = (
                in_checkout(checkout, problem, time_limit=limit, trace=True).first if len(run.points) else ""
            )
            row(f"{instance.name} x {times}", name, first, len(run.points), run.seconds, round(run.megabytes))


CALLS = ["`solve`", "`approximate`"]
PARTS = {
    "first": (first_point, "large", 5, ["mobb, s", "release, s", "SCIP or CP-SAT, s", "goal, s"]),
    "quality": (
        quality,
        "large",
        30,
        [*CALLS, *(f"release's {each}" for each in CALLS), "loop", "sweep", "gap %", "release's", "peak MB"],
    ),
    "quick": (quick, "applied", 2, ["HV %", "release's"]),
    "growth": (growth, "large", 30, ["code", "first point, s", "points", "s", "peak MB"]),
}

if __name__ == "__main__":
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("data", type=Path)
    parser.add_argument("release", type=Path, help="a checkout of the last release")
    parser.add_argument("part", choices=PARTS)
    parser.add_argument("--files", nargs="+", default=[""])
    parser.add_argument("--limit", type=float)
    arguments = parser.parse_args()
    measure, folder, usual_limit, titles = PARTS[arguments.part]
    header("file", *titles)
    for start in ["green_H10_2000"] if arguments.part == "growth" else arguments.files:
        for each in instances(arguments.data, f"{folder}-{start}"):
            measure(each, arguments.limit or usual_limit, arguments.release)
