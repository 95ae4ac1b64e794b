"""Large models under a time limit: the first point, the hypervolume, the gap and the memory.

python benchmarks/large.py DATA first|quality|quick|growth [--files green ...] [--limit S] [--other CHECKOUT]

first: the time to a first point, beside SCIP and CP-SAT asked for any solution.
quality: `solve` and `approximate` beside the loop on CP-SAT, and weighted sums on their better solver.
quick: `approximate` on the applied models, against their true fronts.
growth: green_H10_2000 beside a model ten times its size.

--other adds the hypervolume of `approximate` in another checkout, such as the last release.
"""

import argparse
import time
from collections.abc import Callable
from functools import partial
from pathlib import Path

import numpy as np
from common import Instance, in_checkout, instances, isolated, on_each_core, table
from loops import SOLVERS, Unfinished, box_loop
from scipy import sparse

import mobb
from mobb import indicators
from mobb.runs.warm_up import warm_up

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


def run(
    problem: mobb.Problem, method: Callable[..., mobb.Result], limit: float
) -> tuple[np.ndarray, float, float]:
    """The points, the gap and the peak MB."""

    def work() -> tuple[np.ndarray, float]:
        result = method(problem, time_limit=limit, workers=1)
        return result.points, result.gap

    (points, gap), megabytes = isolated(work)
    return points, gap, megabytes


def first_seconds(problem: mobb.Problem, limit: float) -> float:
    stop = type("StopAtOnce", (), {"point_found": lambda *_: True})()
    solve = partial(mobb.solve, problem, time_limit=limit, workers=1, trace=True, observer=stop)
    return isolated(lambda: float(solve().trace.seconds.min(initial=np.inf)))[0]


def elsewhere(problem: mobb.Problem, limit: float, other: Path | None) -> list[np.ndarray]:
    return [in_checkout(other, problem, "approximate", time_limit=limit).points] if other else []


def first_point(instance: Instance, limit: float, _: Path | None) -> list[list]:
    problem, best = instance.load(), limit
    for solver in FREE_SOLVERS:
        best = min(best, isolated(partial(any_solution, problem, solver, best), best + GRACE)[0] or np.inf)
    return [[instance.name, first_seconds(problem, limit), best]]


def quality(instance: Instance, limit: float, other: Path | None) -> list[list]:
    problem = instance.load()
    (solved, gap, most), (approximated, _, more) = (
        run(problem, each, limit) for each in (mobb.solve, mobb.approximate)
    )
    loop = isolated(partial(box_loop, problem, "cp-sat", limit), limit + GRACE)[0]
    sweeps = [isolated(partial(sweep, problem, solver, limit), limit + GRACE)[0] for solver in FREE_SOLVERS]
    fronts = [solved, approximated, loop and loop.points, *sweeps, *elsewhere(problem, limit, other)]
    fronts = [solved[:0] if front is None else front for front in fronts]
    reference = indicators.union(fronts, problem.senses) if instance.front is None else instance.front
    volumes = [indicators.hypervolume(front, reference, problem.senses) for front in fronts]
    cells = [f"{each:.2f}" for each in (*volumes[:3], max(volumes[3:5]), *volumes[5:])]
    return [[instance.name, 100 * gap, round(max(most, more)), *cells]]


def quick(instance: Instance, limit: float, other: Path | None) -> list[list]:
    if instance.front is None:
        return []
    problem = instance.load()
    fronts = [run(problem, mobb.approximate, limit)[0], *elsewhere(problem, limit, other)]
    return [
        [
            instance.name,
            *(f"{indicators.hypervolume(each, instance.front, problem.senses):.2f}" for each in fronts),
        ]
    ]


def enlarged(problem: mobb.Problem, times: int) -> mobb.Problem:
    """Copies that share the variables that are in over 100 rows: more customers for the same depots."""
    matrix, costs = problem.matrix.tocsc(), problem.objectives
    shared = np.diff(matrix.indptr) > 100
    blocks = sparse.vstack([matrix[:, shared]] * times), sparse.block_diag([matrix[:, ~shared]] * times)
    noise = np.random.default_rng(0).uniform(0.9, 1.1, times * (~shared).sum())
    own = np.rint(np.tile(costs[:, ~shared], times) * noise)
    rows = sparse.hstack(blocks), np.tile(problem.row_lower, times), np.tile(problem.row_upper, times)
    return mobb.Problem(np.hstack([times * costs[:, shared], own]), [rows], problem.senses)


def growth(instance: Instance, limit: float, _: Path | None) -> list[list]:
    rows = []
    for times in (1, 10):
        points, _, megabytes = run(problem := enlarged(instance.load(), times), mobb.solve, limit)
        rows.append(
            [f"{instance.name} x {times}", first_seconds(problem, limit), len(points), round(megabytes)]
        )
    return rows


PARTS = {
    "first": (first_point, "large", 5, ["mobb, s", "SCIP or CP-SAT, s"]),
    "quality": (quality, "large", 10, ["gap %", "peak MB", "`solve`", "`approximate`", "loop", "sweep"]),
    "quick": (quick, "applied", 2, ["HV %"]),
    "growth": (growth, "large", 30, ["first point, s", "points", "peak MB"]),
}

if __name__ == "__main__":
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("data", type=Path)
    parser.add_argument("part", choices=PARTS)
    parser.add_argument("--files", nargs="+", default=[""])
    parser.add_argument("--limit", type=float)
    parser.add_argument("--other", type=Path)
    arguments = parser.parse_args()
    measure, folder, usual_limit, titles = PARTS[arguments.part]
    starts = ["green_H10_2000"] if arguments.part == "growth" else arguments.files
    files = [each for start in starts for each in instances(arguments.data, f"{folder}-{start}")]
    warm_up(in_full=True)
    rows = on_each_core(
        [partial(measure, each, arguments.limit or usual_limit, arguments.other) for each in files]
    )
    titles = ["file", *titles, *["the other's"] * (arguments.other is not None)]
    print(table(titles, [row for own in rows for row in own]))
