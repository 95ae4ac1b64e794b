"""Large models under a time limit: the first point, the hypervolume, the gap and the memory.

python benchmarks/large.py DATA first|quality|quick [--files green ...] [--limit S]

first: the time to a first point, beside SCIP and CP-SAT asked for any solution.
quality: `solve` and `approximate` beside the box loop and a sweep of weighted sums, on their better solver.
quick: `approximate` on the applied models, against their true fronts.
"""

import argparse
import time
from functools import partial
from pathlib import Path

import numpy as np
from common import Instance, header, instances, isolated, row
from loops import SOLVERS, Unfinished, box_loop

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


class _StopsAtOnce:
    def point_found(self, *_: object) -> bool:
        return True


def first_point(instance: Instance, limit: float) -> None:
    problem = instance.load()
    run = partial(mobb.solve, problem, time_limit=limit, trace=True, observer=_StopsAtOnce())
    ours = isolated(run)[0].trace.seconds.min(initial=np.inf)
    best = limit
    for solver in FREE_SOLVERS:
        best = min(best, isolated(partial(any_solution, problem, solver, best), best + GRACE)[0] or np.inf)
    row(instance.name, float(ours), best, 1 + 2 * best)


def quality(instance: Instance, limit: float) -> None:
    problem = instance.load()

    def ours(method: object) -> tuple[np.ndarray, float]:
        result = method(problem, time_limit=limit)
        return result.points, result.gap

    (exact, gap), exact_mb = isolated(partial(ours, mobb.solve))
    (quick, _), quick_mb = isolated(partial(ours, mobb.approximate))
    loops = [isolated(partial(box_loop, problem, solver, limit), limit + GRACE)[0] for solver in FREE_SOLVERS]
    sweeps = [isolated(partial(sweep, problem, solver, limit), limit + GRACE)[0] for solver in FREE_SOLVERS]
    fronts = [exact, quick, *(each and each.points for each in loops), *sweeps]
    fronts = [exact[:0] if front is None else front for front in fronts]
    reference = indicators.union(fronts, problem.senses) if instance.front is None else instance.front
    volumes = [indicators.hypervolume(front, reference, problem.senses) for front in fronts]
    best = *volumes[:2], max(volumes[2:4]), max(volumes[4:])
    row(instance.name, *(f"{each:.2f}" for each in best), 100 * gap, round(max(exact_mb, quick_mb)))


def quick(instance: Instance, limit: float) -> None:
    if instance.front is not None:
        result = isolated(partial(mobb.approximate, instance.load(), time_limit=limit))[0]
        volume = indicators.hypervolume(result, instance.front)
        row(instance.name, len(result.points), len(instance.front), f"{volume:.2f}", result.stats.seconds)


PARTS = {
    "first": (first_point, "large", 30, ["mobb, s", "SCIP or CP-SAT, s", "goal, s"]),
    "quality": (quality, "large", 30, ["`solve`", "`approximate`", "loop", "sweep", "gap %", "peak MB"]),
    "quick": (quick, "applied", 2, ["points", "of", "HV %", "s"]),
}

if __name__ == "__main__":
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("data", type=Path)
    parser.add_argument("part", choices=PARTS)
    parser.add_argument("--files", nargs="+", default=[""])
    parser.add_argument("--limit", type=float)
    arguments = parser.parse_args()
    measure, folder, usual_limit, titles = PARTS[arguments.part]
    header("file", *titles)
    for start in arguments.files:
        for each in instances(arguments.data, f"{folder}-{start}"):
            measure(each, arguments.limit or usual_limit)
