"""`solve`: the whole front, or the part of it that a question needs."""

from collections.abc import Mapping, Sequence
from concurrent.futures import Executor
from dataclasses import replace
from typing import Any

from numpy.typing import ArrayLike

from mobb.core.files.output_files import PathLike
from mobb.core.parameters import LPBMParameters, check_number
from mobb.problem.names import ranked_objectives
from mobb.problem.problem import Problem
from mobb.problem.ranking.tolerances import checked_tolerances
from mobb.questions.few_points import few_points
from mobb.questions.limits import checked_limits, described, within
from mobb.questions.priorities import ranked
from mobb.questions.vertices import AllVertices
from mobb.results.result import Result
from mobb.results.storage import stored
from mobb.runs.arguments import check_common, default_gap, wants_workers
from mobb.runs.exact_search import Search, exact_search
from mobb.runs.native import suited
from mobb.runs.options import Options
from mobb.runs.starts import start_solutions
from mobb.runs.warm_up import kernels_for
from mobb.search.protocols import (
    BoundSetMethod,
    BranchingRule,
    Engine,
    LazyConstraints,
    NodeSelection,
    PrimalHeuristic,
    PruningRule,
    Reduction,
    Separator,
    ZoneEngine,
)


def solve(
    problem: Problem,
    *,
    time_limit: float | None = None,
    node_limit: int | None = None,
    gap: float | None = None,
    seed: int = 0,
    quiet: bool = True,
    limits: Mapping[Any, float] | None = None,
    priorities: Sequence[str | int] | None = None,
    tolerances: Mapping[Any, float | str] | None = None,
    points: int | None = None,
    ends: bool = True,
    start: Any = None,
    skip_infeasible_start: bool = False,
    checkpoint: PathLike | None = None,
    workers: int | None = None,
    scheduler: str | None = None,
    executor: Executor | None = None,
    repeatable: bool = True,
    solver: str | None = None,
    preset: str = "default",
    heuristic: str | PrimalHeuristic | Sequence[str | PrimalHeuristic] | None = None,
    lpbm: LPBMParameters | None = None,
    bound_set: str | BoundSetMethod | None = None,
    pruning: PruningRule | Sequence[PruningRule] | None = None,
    reductions: Reduction | Sequence[Reduction] | None = None,
    cuts: Separator | Sequence[Separator] | None = None,
    lazy: LazyConstraints | Sequence[LazyConstraints] | None = None,
    engines: Engine | ZoneEngine | Sequence[Engine | ZoneEngine] | None = None,
    branching: str | BranchingRule | None = None,
    selection: str | NodeSelection | None = None,
    fixing: bool | None = None,
    enumeration: bool | None = None,
    mip_fallback: bool | None = None,
    presolve: bool | None = None,
    observer: Any = None,
    trace: bool = False,
    tree: bool = False,
    known_front: Result | ArrayLike | None = None,
) -> Result:
    """Find every nondominated point, with one solution each.

    Args:
        time_limit, node_limit: stop early with the points so far. So does Ctrl-C.
        gap: stop once every nondominated point is matched to within this share of each range.
            Where the front may have segments, it is 0.001 by default for two objectives, and 0.01 for more.
            For a model with no integers, 0 gives the front's vertices, of which every other point is a mix.
        seed: the same seed repeats a run on as many cores, if any time limit is generous.
        quiet: False shows progress on stderr.
        limits: the worst acceptable value of some objectives, by name or index. Only the part of the front
            within them is searched.
        priorities: objectives by name or index, the most important first. The result is the one point that
            is best in that order. The other objectives break ties, in the model's order.
        tolerances: how much of some of the `priorities` may be given up for the later objectives: a number in
            the objective's units, or a percentage of its best value's size, like "2%".
        points: return at most so many points, spread to make the proven gap small.
        ends: whether those points include each objective's best, if there is room.
        start: known solutions: a result, a solution, a dict of values by name or by variable, a list of
            those, or an array with one a row. A variable that is left out is as near 0 as its bounds allow.
            Each is verified.
        skip_infeasible_start: leave out the start solutions that this model does not allow, and say how
            many. Without it they raise.
        checkpoint: a file to save the run to, and to resume it from if it exists.
        workers: by default, the engines and heuristics share the cores in threads. 1 keeps to one core, and
            more starts that many processes, which search the tree too.
        scheduler, executor: the address of a Dask scheduler, or any `concurrent.futures.Executor`.
        repeatable: False takes the workers' reports as they come. That is faster, and the front is the same,
            but a seed no longer repeats the run.
        solver: "highs", "cp-sat", "scip", "learning" or "gurobi": only that one answers questions about
            zones. By default all but Gurobi may.
        preset: "default", "forget" for the textbook branch-and-bound, or "boxes" for the
            objective-space method alone. It sets what is left as None among `heuristic` to `presolve`.
        heuristic: "lpbm+", "lpbm", "none", a plug-in, or a list of these. "lpbm+" is LPBM with local search,
            coarse passes, a search for a first point, sub-MIPs, and the stages that a time limit calls for.
        lpbm: the parameters of LPBM.
        bound_set: "lazy", "full", "full-cold", "weighted-sums", "ideal" or a plug-in.
        pruning, reductions, cuts, engines: plug-ins to run beside the built-in ones.
        lazy: plug-ins that reject solutions, and give the rows that those violate.
        branching: "measured", "variable", "cone", "full" or a plug-in.
        selection: "depth-first", "breadth-first", "best-bound" or a plug-in.
        fixing, enumeration, mip_fallback, presolve: False switches that device off.
            `mip_fallback` stands for all the engines for zones.
        observer: a `mobb.lab.Observer`, or a list of them.
        trace, tree: record the points over time, and the search tree.
        known_front: for debugging; raise `CutOffError` where the search loses one of these points.
            Of "lpbm+" it leaves only what runs at the nodes.

    Raises:
        ModelError: for a start solution or a checkpoint that does not fit the problem.
        PluginError: if a plug-in raises. Its `result` has the points found until then.
    """
    check_common(problem, time_limit, seed, workers, scheduler, executor, lpbm)
    check_number("node_limit", node_limit, 0, whole=True)
    check_number("gap", gap, 0, 1)
    on_workers = wants_workers(workers, scheduler, executor)
    if on_workers and (tree or known_front is not None):
        raise ValueError("tree and known_front need the whole search in one process; leave out the workers")
    if (gap or points) and known_front is not None:
        raise ValueError("known_front checks an exact search; leave out gap and points")
    check_number("points", points, 1, whole=True)
    worst, order = checked_limits(problem, limits), ranked_objectives(problem.objective_names, priorities)
    allowed = checked_tolerances(problem.objective_names, tolerances, order)
    rules = {
        "solver": solver,
        "heuristic": heuristic,
        "bound_set": bound_set,
        "cuts": cuts,
        "lazy": lazy,
        "reductions": reductions,
        "pruning": pruning,
        "engines": engines,
        "branching": branching,
        "selection": selection,
        "fixing": fixing,
        "enumeration": enumeration,
        "mip_fallback": mip_fallback,
        "presolve": presolve,
    }
    options = Options(
        time_limit=time_limit,
        node_limit=node_limit,
        gap=gap,
        points=points,
        ends=bool(ends),
        seed=seed,
        quiet=quiet,
        checkpoint=checkpoint,
        workers=workers,
        scheduler=scheduler,
        executor=executor,
        repeatable=bool(repeatable),
        preset=preset,
        lpbm=lpbm,
        observer=observer,
        trace=trace,
        tree=tree,
        known_front=known_front,
        rules=rules,
        skips_start=skip_infeasible_start,
    )
    problem = suited(problem, options)
    with kernels_for(problem, time_limit, on_workers):
        known = start_solutions(problem, start, skip_infeasible_start)
        part = within(problem, worst)
        if order:
            result = ranked(part, order, allowed, options, known)
        elif points:
            result = few_points(part, options, known)
        else:
            result = exact_search(
                part, options, known, AllVertices if gap == 0 < default_gap(part) else Search
            )
    scope = described(problem, worst)
    if order:
        ranks = (
            problem.objective_names[k] + (f" (within {allowed[k]})" if k in allowed else "") for k in order
        )
        scope.append("priorities " + " then ".join(ranks))
    return replace(result, solutions=stored(result), scope=", ".join(scope)) if scope else result
