"""Wire the parts of the exact search together."""

import math
from collections.abc import Mapping, Sequence
from concurrent.futures import Executor
from contextlib import ExitStack, closing
from dataclasses import replace
from time import perf_counter
from typing import Any, NamedTuple

import numpy as np

from mobb.api.arguments import check_solver, internal_points, mixed_gap, open_workers
from mobb.api.progress import ProgressLine
from mobb.api.recording import Recorder, TreeRecorder
from mobb.api.starts import take_start
from mobb.bounds.mixed.subproblem import mixed_root
from mobb.core.arrays import Floats
from mobb.core.clock import Budget, Clock
from mobb.core.errors import ModelError, PluginError
from mobb.core.files.output_files import PathLike
from mobb.core.parameters import LPBMParameters
from mobb.core.plugins import listed
from mobb.core.stats import Ledger
from mobb.parallel.checkpoint import Checkpoint, was_merged
from mobb.problem.mixed import MixedTranslation
from mobb.problem.problem import Problem
from mobb.problem.translation import Translation
from mobb.results.result import Result, Status
from mobb.runs import few_points
from mobb.runs.anytime import Anytime
from mobb.runs.exact import Run
from mobb.runs.opening import Opening
from mobb.search.audit import Audit
from mobb.search.context import make_context
from mobb.search.passes import Passes
from mobb.search.protocols import (
    Strategy,
)
from mobb.search.reductions.presolve import make_root
from mobb.search.strategy import RULES, make_strategy

NODE_EVENTS = ("node_opened", "bound_computed", "bound_survived", "node_closed")
TINY_SHIFT = 1e-6  # of the guessed ranges
PROVING_RULES = ("bound_set", "cuts", "reductions", "pruning", "engines")


class Options(NamedTuple):
    """Those of `solve`. `rules` are the arguments of `make_strategy` that choose plug-ins and switches."""

    time_limit: float | None = None
    node_limit: int | None = None
    gap: float | None = None
    points: int | None = None
    seed: int = 0
    quiet: bool = True
    checkpoint: PathLike | None = None
    workers: int | None = None
    scheduler: str | None = None
    executor: Executor | None = None
    preset: str = "default"
    lpbm: LPBMParameters | None = None
    observer: Any = None
    trace: bool = False
    tree: bool = False
    known_front: Any = None
    rules: Mapping[str, Any] = {}
    skips_start: bool = False

    def left(self, seconds: float, nodes: int) -> "Options":
        """For the next of several searches that share the limits, when that much is spent."""
        return self._replace(
            time_limit=None if self.time_limit is None else max(self.time_limit - seconds, 0),
            node_limit=None if self.node_limit is None else max(self.node_limit - nodes, 0),
        )


def exact_search(problem: Problem, options: Options, start: Floats | None = None) -> Result:
    """`start` holds verified solutions, with their helper columns."""
    result, finer = _search_once(problem, options, start)
    while finer is not None:
        earlier, problem = result, problem._solved_as(finer)
        left = options.left(earlier.stats.seconds, earlier.stats.nodes)._replace(quiet=True)
        result, finer = _search_once(problem, left, problem._completed(earlier.solutions))
        for count in ("seconds", "nodes", "lps"):
            setattr(result.stats, count, getattr(result.stats, count) + getattr(earlier.stats, count))
    return result


def _search_once(
    problem: Problem, options: Options, start: Floats | None
) -> tuple[Result, Translation | None]:
    """With the result comes a finer translation, if the search must be repeated in one."""
    target = mixed_gap(problem, options.gap, options.quiet or options.points is not None)
    if target and options.known_front is not None:
        raise ModelError("known_front checks an exact search, and this model's front may have segments")
    strategy = make_strategy(options.preset, options.lpbm, target, **options.rules)
    _check_lazy(problem, strategy)
    if options.rules.get("solver") is not None:
        check_solver(options.rules["solver"], problem._translation.model)

    clock, ledger = Clock(options.time_limit), Ledger()
    graph = TreeRecorder(problem) if options.tree else None
    observers = [*listed(options.observer), *listed(graph)]
    translation = _translation(problem, options, strategy, observers)
    store = None
    if options.checkpoint is not None:
        store = Checkpoint(
            options.checkpoint, translation, strategy.lazy, _has_plugins(options, PROVING_RULES)
        )
    model, saved = translation.model, store.load() if store else None

    with ExitStack() as stack:
        pool = open_workers(stack, options.workers, options.scheduler, options.executor, clock)
        stack.enter_context(clock.catching_signals(terminate=store is not None))
        root = mixed_root(translation, clock) or make_root(
            model, ledger, clock, strategy.presolve, not strategy.lazy
        )
        context = make_context(model, root, ledger, options.seed, strategy.lazy)
        recorder = Recorder(problem, translation, context, options.trace, observers)
        audit = None
        if options.known_front is not None:
            audit = Audit(context, internal_points(problem, options.known_front), translation.user_points)
        # Beyond its own rules, a run uses the built-in heuristics and engines unless it is told not to.
        is_default = strategy.coarse_passes and audit is None
        is_helped = is_default and bool(strategy.solvers)
        opening, least_gap = Opening(context, is_default, strategy.solvers), target or options.gap or 0.0
        try:
            if store is not None and saved is not None:
                with ledger("checkpoint"):
                    saved = store.confirmed(saved, context.lazy)
                    context.upper_set.add_packed(saved.solutions)
            if start is not None and not context.is_mixed:
                take_start(context, translation, start, options.skips_start)
            opening.prepare_root(strategy.presolve)
            first_gap = max(least_gap, few_points.FIRST_TARGET if options.points else 0.0)
            passes = Passes(context, first_gap, coarse_first=is_default)
            run = stack.enter_context(closing(Run(context, strategy, passes, pool, observers, audit)))
            heuristics = (options.lpbm or LPBMParameters()) if is_helped and not strategy.lazy else None
            search = stack.enter_context(closing(Anytime(run, opening, heuristics)))
            if not options.quiet:
                _show_progress(run, stack)
            if saved is not None:
                run.resume(saved)
                store = store if context.upper_set.zones.are_exact else None  # it holds more than we do
            if start is not None and context.is_mixed:
                take_start(context, translation, start)
            node_limit = math.inf if options.node_limit is None else options.node_limit
            _search(search, store, node_limit)
            while options.points and run.finished and few_points.aim_closer(run, options.points, least_gap):
                _search(search, store, node_limit)
            choice = few_points.proven_choice(run, options.points, node_limit) if options.points else None
        except PluginError as error:
            error.result = recorder.result(Status.INTERRUPTED, math.inf, graph and graph.graph)
            raise
        context.clock.pulse = None
        ranges = passes.proof.ranges(context.upper_set.points)
        result = recorder.result(*_verdict(run, options.node_limit), graph and graph.graph, ranges)
    if isinstance(translation, MixedTranslation) and len(result):
        known = problem._completed(result.solutions)
        # Rounding is no longer negligible beside a tiny shift, if the front is far narrower than guessed.
        if (translation.is_too_coarse(known) & (context.shift < TINY_SHIFT * root.scale)).any():
            if run.finished:
                return result, MixedTranslation(translation.statement, translation.sizes, known)
            result = replace(result, gap=math.inf)
    if options.points:
        result = (
            result.representatives(options.points) if choice is None else _only(result, translation, choice)
        )
        if options.gap is not None and result.status is Status.WITHIN_GAP and result.gap > options.gap:
            result = replace(result, status=Status.POINT_LIMIT)
        result.stats.seconds = clock.seconds
    return result, None


def _only(result: Result, translation: Translation, choice: few_points.Choice) -> Result:
    chosen = (result.points[:, None] == translation.user_points(choice.points)).all(axis=2).any(axis=1)
    return replace(result[chosen], gap=choice.gap, status=Status.WITHIN_GAP)


def _check_lazy(problem: Problem, strategy: Strategy) -> None:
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


def _has_plugins(options: Options, rules: Sequence[str]) -> bool:
    return any(not isinstance(each, str) for name in rules for each in listed(options.rules.get(name)))


def _translation(problem: Problem, options: Options, strategy: Strategy, observers: list[Any]) -> Translation:
    """A plug-in is promised the problem's own variables, so columns merge only where none sees a node."""
    is_watched = options.known_front is not None or any(
        hasattr(each, event) for each in observers for event in NODE_EVENTS
    )
    merges = (
        strategy.presolve if options.checkpoint is None else was_merged(options.checkpoint, strategy.presolve)
    )
    is_merged = merges and not (_has_plugins(options, RULES) or is_watched)
    return problem._translation.with_merged_columns() if is_merged else problem._translation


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
    if context.clock.is_stuck:
        return Status.NUMERICAL_FAILURE, gap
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
