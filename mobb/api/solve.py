"""`solve`: wires the parts of the exact search together."""

import math
from collections.abc import Sequence
from concurrent.futures import Executor
from contextlib import ExitStack
from time import perf_counter
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from mobb.api.arguments import check_common, internal_points, mixed_gap, open_workers, start_solutions
from mobb.api.progress import ProgressLine
from mobb.api.recording import Recorder, TreeRecorder
from mobb.api.warm_up import warm_up
from mobb.bounds.mixed.designs import DesignSet
from mobb.bounds.mixed.subproblem import mixed_root
from mobb.core.arrays import Floats
from mobb.core.clock import Budget, Clock
from mobb.core.errors import ModelError, PluginError
from mobb.core.output_files import PathLike
from mobb.core.parameters import LPBMParameters, check_number
from mobb.core.plugins import listed, rule_name
from mobb.core.stats import Ledger
from mobb.parallel.checkpoint import Checkpoint, was_merged
from mobb.problem.problem import Problem
from mobb.problem.translation import Translation
from mobb.results.result import Result, Status
from mobb.runs.anytime import Anytime
from mobb.runs.exact import Run
from mobb.runs.opening import Opening
from mobb.search.audit import Audit
from mobb.search.context import Context, make_context
from mobb.search.passes import Passes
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
from mobb.search.reductions.presolve import make_root
from mobb.search.strategy import make_strategy

NODE_EVENTS = ("node_opened", "bound_computed", "bound_survived", "node_closed")
ROOT_SHARE = 0.15  # of the time, at most, for presolve


def solve(
    problem: Problem,
    *,
    time_limit: float | None = None,
    node_limit: int | None = None,
    gap: float | None = None,
    seed: int = 0,
    quiet: bool = True,
    start: Result | ArrayLike | None = None,
    checkpoint: PathLike | None = None,
    workers: int | None = None,
    scheduler: str | None = None,
    executor: Executor | None = None,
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
        seed: the same seed repeats a run that no time limit cuts.
        quiet: False shows progress on stderr.
        start: known solutions, one a row, or an earlier result. They are verified.
        checkpoint: a file to save the run to, and to resume it from if it exists.
        workers, scheduler, executor: that many local processes, the address of a Dask scheduler,
            or any `concurrent.futures.Executor`.
        preset: "default", "forget" for the textbook branch-and-bound, or "boxes" for the
            objective-space method alone. It sets what is left as None among `heuristic` to `presolve`.
        heuristic: "lpbm+", "lpbm", "none", a plug-in, or a list of these.
        lpbm: the parameters of LPBM.
        bound_set: "lazy", "full", "full-cold", "weighted-sums", "ideal" or a plug-in.
        pruning, reductions, cuts, engines: plug-ins to run beside the built-in ones.
        lazy: plug-ins that reject solutions, and give the rows that those violate.
        branching: "measured", "variable", "cone", "full" or a plug-in.
        selection: "depth-first", "breadth-first", "best-bound" or a plug-in.
        fixing, enumeration, mip_fallback, presolve: False switches that device off.
            `mip_fallback` stands for all the engines for zones: clause learning, CP-SAT and SCIP.
        observer: a `mobb.lab.Observer`, or a list of them.
        trace, tree: record the points over time, and the search tree.
        known_front: for debugging; raise `CutOffError` where the search loses one of these points.

    Raises:
        ModelError: for a start solution or a checkpoint that does not fit the problem.
        PluginError: if a plug-in raises. Its `result` has the points found until then.
    """
    check_common(problem, time_limit, seed, workers, scheduler, executor, lpbm)
    check_number("node_limit", node_limit, 0, whole=True)
    check_number("gap", gap, 0, 1)
    on_workers = (workers or 1) > 1 or scheduler is not None or executor is not None
    if on_workers and (tree or known_front is not None):
        raise ValueError("tree and known_front need the whole search in one process; leave out the workers")
    if gap and known_front is not None:
        raise ValueError("known_front checks an exact search; leave out the gap")
    target = mixed_gap(problem, gap, quiet)
    if target and known_front is not None:
        raise ModelError("known_front checks an exact search, and this model's front may have segments")
    strategy = make_strategy(
        preset,
        lpbm,
        target,
        heuristic=heuristic,
        bound_set=bound_set,
        cuts=cuts,
        lazy=lazy,
        reductions=reductions,
        pruning=pruning,
        engines=engines,
        branching=branching,
        selection=selection,
        fixing=fixing,
        enumeration=enumeration,
        mip_fallback=mip_fallback,
        presolve=presolve,
    )
    translation = problem._translation
    if strategy.lazy and translation.capped:
        raise ModelError(
            f"variable '{translation.capped[0]}' needs bounds of its own: those that the rows suggest may be "
            "too tight for the lazy constraints"
        )
    if strategy.lazy and translation.grids:
        raise ModelError(
            f"variable '{problem._linear.variable_names[min(translation.grids)]}' is continuous, and with "
            "lazy constraints nothing shows that the front is finite. Declare it integer"
        )
    known_solutions = None if start is None else start_solutions(problem, start)
    warm_up(problem)

    clock, ledger = Clock(time_limit), Ledger()
    graph = TreeRecorder(problem) if tree else None
    observers = [*listed(observer), *listed(graph)]
    # A plug-in is promised the problem's own variables, so columns are merged only where none sees a node.
    choices = heuristic, bound_set, cuts, lazy, reductions, pruning, engines, branching, selection
    has_plugins = any(not isinstance(each, str) for choice in choices for each in listed(choice))
    is_watched = known_front is not None or any(
        hasattr(each, event) for each in observers for event in NODE_EVENTS
    )
    merges = strategy.presolve if checkpoint is None else was_merged(checkpoint, strategy.presolve)
    if merges and not (has_plugins or is_watched):
        translation = translation.with_merged_columns()
    store = (
        None
        if checkpoint is None
        else Checkpoint(checkpoint, translation, sorted(map(rule_name, strategy.lazy)))
    )
    model, saved = translation.model, store.load() if store else None

    with ExitStack() as stack:
        pool = open_workers(stack, workers, scheduler, executor, clock)
        stack.enter_context(clock.catching_signals(terminate=store is not None))
        root = mixed_root(translation, clock) or make_root(
            model, ledger, clock, strategy.presolve, not strategy.lazy
        )
        context = make_context(model, root, ledger, seed, strategy.lazy)
        recorder = Recorder(problem, translation, context, trace, observers)
        # Beyond its own rules, a run uses the built-in heuristics and engines unless it is told not to.
        is_helped = strategy.coarse_passes and strategy.has_engines and known_front is None
        opening = Opening(context, is_helped)
        audit = None
        if known_front is not None:
            audit = Audit(context, internal_points(problem, known_front), translation.user_points)
        try:
            if saved is not None:
                with ledger("checkpoint"):
                    context.upper_set.add_packed(saved.solutions)
            opening.prepare_root(Budget(clock).share(ROOT_SHARE), strategy.presolve)
        except PluginError as error:
            error.result = recorder.result(Status.INTERRUPTED, math.inf)
            raise
        passes = Passes(context, target or gap or 0.0, coarse_first=strategy.coarse_passes and audit is None)
        run = Run(context, strategy, passes, pool, observers, audit)
        stack.callback(run.close)
        search = Anytime(
            run, opening, (lpbm or LPBMParameters()) if is_helped and not strategy.lazy else None
        )
        stack.callback(search.close)
        if not quiet:
            _show_progress(run, stack)
        try:
            if saved is not None:
                run.resume(saved)
                store = store if context.upper_set.zones.are_exact else None  # it holds more than we do
            if known_solutions is not None:
                _take_start(context, translation, known_solutions)
            _search(search, store, math.inf if node_limit is None else node_limit)
        except PluginError as error:
            error.result = recorder.result(Status.INTERRUPTED, math.inf, graph and graph.graph)
            raise
        context.clock.pulse = None
        return recorder.result(*_verdict(run, node_limit), graph and graph.graph)


def _take_start(context: Context, translation: Translation, start: Floats) -> None:
    steps = translation.in_steps(start, rounded=True).clip(-(2**62), 2**62).astype(np.int64)
    solutions = translation.internal_solutions(steps)
    for i in (~context.lazy.accepts(solutions)).nonzero()[0][:1]:
        raise ModelError(f"start solution {i} violates a lazy constraint")
    with context.ledger("start"):
        if isinstance(context.upper_set, DesignSet):
            given = translation.statement
            points = (start @ given.objectives.T + given.offsets - translation.origin) / translation.steps
            for design, point in zip(solutions, points, strict=True):
                context.upper_set.add_polished(design, point)
        else:
            context.upper_set.add(solutions)


def _search(search: Anytime, store: Checkpoint | None, node_limit: float) -> None:
    run = search.run
    clock, stats = run.context.clock, run.context.ledger.stats
    while True:
        search.advance(
            Budget(clock, seconds=store.due_at - perf_counter() if store else math.inf), node_limit
        )
        is_over = run.finished or clock.stopped() or stats.nodes >= node_limit
        if is_over:
            run.gap(thorough=not run.finished)  # before the last save, so that a resumed run reports no more
        if store is not None:
            store.save(run.state())
        if run.finished and run.tree.audit is not None:
            run.tree.audit.finished()
        if is_over:
            return


def _verdict(run: Run, node_limit: int | None) -> tuple[Status, float]:
    context = run.context
    if (
        run.finished
        and not np.any(run.passes.proof.shift)
        and not (context.is_mixed and len(context.upper_set))
    ):
        return Status.OPTIMAL if len(context.upper_set) else Status.INFEASIBLE, 0.0
    gap = run.passes.proof.gap
    if run.finished:
        return Status.WITHIN_GAP, gap
    if context.clock.interrupted:
        return Status.INTERRUPTED, gap
    out_of_nodes = node_limit is not None and context.ledger.stats.nodes >= node_limit
    return Status.NODE_LIMIT if out_of_nodes else Status.TIME_LIMIT, gap


def _show_progress(run: Run, stack: ExitStack) -> None:
    context, line = run.context, ProgressLine()
    stack.callback(line.close)

    def pulse() -> None:
        if line.is_due():
            counts = context.ledger.stats.nodes, len(context.upper_set), run.open_zones()
            line.show(context.clock.seconds, *counts, run.gap())

    context.clock.pulse = pulse
