"""Time `solve` beside a box loop on the best free solver for each file, and on Gurobi. One core each.

python benchmarks/applied.py DATA [--sets applied general-lseu ...] [--limit S] [--all-solvers] [--no-gurobi]
"""

import argparse
import importlib.util
import sys
from pathlib import Path

from common import Instance, figure, geometric_mean, header, instances, isolated, row
from exact import run_mobb
from loops import box_loop
from peers import Timed

FREE_SOLVERS = ("cp-sat lp", "cp-sat", "scip")
GRACE = 10  # seconds past the limit before a loop is killed
# Which solver --all-solvers has found best, by the start of a file's name. Other files try all three.
BEST = {
    "cp-sat lp": (
        "flowshop",
        "lseu",
        "machines",
        "maxsat",
        "network",
        "rules_737",
        "stations",
        "tests_grep_b",
        "two_",
    ),
    "cp-sat": ("dal", "depots", "jobshop", "mosaic", "productline", "rules_b", "timetable", "tour"),
    "scip": ("copies", "crew", "release", "reserve", "roster", "tests_grep_c"),
}


def run_loop(instance: Instance, solver: str, limit: float) -> Timed | None:
    """None if the solver refuses the model, as Gurobi's free licence does a large one."""
    problem = instance.load()

    def run() -> Timed | None:
        try:
            return box_loop(problem, solver, limit)
        except Exception as error:
            if "license" not in str(error):
                raise
            return None

    timed, megabytes = isolated(run, limit + GRACE)
    return timed if megabytes else Timed(limit, problem.objectives[:0], False)


def best_free_loop(instance: Instance, limit: float, all_solvers: bool) -> tuple[Timed, str]:
    known = [solver for solver, names in BEST.items() if instance.name.startswith(names) and not all_solvers]
    runs = []
    for solver in known or FREE_SOLVERS:
        timed = run_loop(instance, solver, limit)
        runs.append((timed, solver))
        limit = min(limit, timed.seconds)
    return min(
        runs, key=lambda run: (not run[0].complete, run[0].complete * run[0].seconds, -len(run[0].points))
    )


def _cell(timed: Timed | None, limit: float) -> str:
    return "" if timed is None else figure(timed.seconds) if timed.complete else f"> {limit:g}"


def main() -> None:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("data", type=Path)
    parser.add_argument("--sets", nargs="+", default=["applied"])
    parser.add_argument(
        "--limit", type=float, default=60, help="seconds for each run; a cut run counts as that"
    )
    parser.add_argument("--all-solvers", action="store_true", help="try every free solver on every file")
    parser.add_argument("--no-gurobi", action="store_true")
    arguments = parser.parse_args()
    limit, has_gurobi = arguments.limit, not arguments.no_gurobi and importlib.util.find_spec("gurobipy")
    header("file", "points", "mobb, s", "MB", "best free loop, s", "on", "ratio", "Gurobi loop, s")
    ratios = []
    for instance in (each for spec in arguments.sets for each in instances(arguments.data, spec)):
        ours, megabytes = run_mobb(instance, limit)
        free, solver = best_free_loop(instance, limit, arguments.all_solvers)
        gurobi = run_loop(instance, "gurobi", limit) if has_gurobi else None
        for peer in filter(None, (free, gurobi)):
            if (
                peer.complete
                and ours.complete
                and set(map(tuple, peer.points)) != set(map(tuple, ours.points))
            ):
                print(
                    f"{instance.name}: a loop has {len(peer.points)} points, and another front",
                    file=sys.stderr,
                )
        ratios.append(min(free.seconds, limit) / ours.seconds)
        bound = "" if free.complete == ours.complete else "> " if ours.complete else "< "
        own = len(ours.points) if ours.complete else "", _cell(ours, limit), round(megabytes) or ""
        row(instance.name, *own, _cell(free, limit), solver, bound + figure(ratios[-1]), _cell(gurobi, limit))
    row("geometric mean", *[""] * 5, geometric_mean(ratios), "")


if __name__ == "__main__":
    main()
