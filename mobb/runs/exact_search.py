"""One exact search, from a problem to its result."""

import math
from contextlib import ExitStack, closing
from dataclasses import replace
from time import perf_counter

from mobb.core.arrays import Floats
from mobb.core.clock import Budget, Clock
from mobb.core.errors import ModelError, PluginError
from mobb.core.files.output_files import check_writable
from mobb.core.plugins import listed
from mobb.core.stats import Ledger
from mobb.core.status import Status
from mobb.front.checkpoint import Checkpoint, saved_flag
from mobb.front.front import Front
from mobb.front.passes import Passes
from mobb.front.report import Report
from mobb.portfolio.assembly import make_portfolio
from mobb.problem.mixed import MixedTranslation
from mobb.problem.problem import Problem
from mobb.problem.translation import Translation
from mobb.results.result import Result
from mobb.runs.arguments import check_solver, internal_points, measured, mixed_gap, open_context, open_lanes
from mobb.runs.options import Options
from mobb.runs.progress import ProgressLine
from mobb.runs.recording import Recorder, TreeRecorder
from mobb.runs.starts import take_ends, take_start
from mobb.search.audit import Audit
from mobb.search.protocols import Strategy
from mobb.search.strategy import make_strategy

TINY_SHIFT = 1e-6  # of the guessed ranges
PROVING_RULES = ("bound_set", "cuts", "reductions", "pruning", "engines")


class Search:
    """For the whole front. A question that needs less overrides `first_gap`, `pursue` and `shaped`."""

    first_gap = 0.0

    def __init__(self, problem: Problem, options: Options) -> None:
        self._problem, self.options = problem, options
        target = mixed_gap(problem, options.gap, options.quiet or options.points is not None)
        self.least_gap, self.strategy = target or options.gap or 0.0, _strategy(problem, options, target)
        self._graph = TreeRecorder(problem) if options.tree else None
        self._observers = [*listed(options.observer), *listed(self._graph)]
        self.clock = Clock(options.time_limit)
        self.translation = _translation(problem, options, self.strategy)
        self._store: Checkpoint | None = None
        self._audit: Audit | None = None
        if options.checkpoint is not None:
            check_writable(options.checkpoint)

    def run(self, start: Floats | None) -> tuple[Result, Translation | None]:
        """With the result comes a finer translation, if the search must be repeated in one."""
        graph = self._graph and self._graph.graph
        with ExitStack() as stack:
            recorder = self._open(stack)
            try:
                self._begin(start)
                self.pursue()
            except PluginError as error:
                error.result = recorder.result(Status.INTERRUPTED, math.inf, graph)
                raise
            self.clock.pulse = None
            result = recorder.result(*self.front.verdict(), graph, self.front.passes.proof)
        finer = self._finer(result)
        if finer is not None and self.front.is_finished:
            return result, finer
        return self.shaped(result if finer is None else replace(result, gap=math.inf)), None

    def pursue(self) -> None:
        """Search until the front's target is proven or a limit is reached, with checkpoints on the way."""
        front, store, is_over = self.front, self._store, False
        while not is_over:
            seconds = store.due_at - perf_counter() if store else math.inf
            is_over = self.portfolio.advance(Budget(self.clock, seconds=seconds))
            if is_over:  # before the last save, so that a resumed run reports no more
                front.gap(thorough=not front.is_finished)
            self.save()
        if front.is_finished and self._audit is not None:
            self._audit.finished()

    def save(self) -> None:
        if self._store is not None:
            self._store.save(self.front.state())

    def shaped(self, result: Result) -> Result:
        return result

    def _open(self, stack: ExitStack) -> Recorder:
        options, strategy, clock, ledger = self.options, self.strategy, self.clock, Ledger()
        stack.enter_context(clock.catching_signals(terminate=options.checkpoint is not None))
        line = None if options.quiet else stack.enter_context(closing(ProgressLine()))
        self.translation = translation = measured(self.translation, clock, ledger, line)
        if options.checkpoint is not None:
            has_rules = bool(options.plugins(PROVING_RULES))
            self._store = Checkpoint(options.checkpoint, translation, strategy.lazy, has_rules)
        self._saved = self._store.load() if self._store else None
        lanes = open_lanes(
            stack, options.workers, options.scheduler, options.executor, clock, options.repeatable
        )
        context = open_context(translation, clock, ledger, options.seed, strategy.presolve, strategy.lazy)
        recorder = Recorder(self._problem, translation, context, options.trace, self._observers)
        if options.known_front is not None:
            known = internal_points(self._problem, options.known_front)
            self._audit = Audit(context, known, translation.user_points)
        passes = Passes(context, max(self.least_gap, self.first_gap), strategy.lpbm_plus is not None)
        passes.node_limit = math.inf if options.node_limit is None else options.node_limit
        self.portfolio = make_portfolio(passes, strategy, options.policy, lanes, self._observers, self._audit)
        self.front = stack.enter_context(closing(self.portfolio)).front
        if line is not None:
            _show_progress(self.front, recorder, line)
        return recorder

    def _begin(self, start: Floats | None) -> None:
        context, saved = self.front.context, self._saved
        if self._store is not None and saved is not None:
            with context.ledger("checkpoint"):
                saved = self._store.confirmed(saved, context.lazy)
                is_whole, packer = saved.is_whole_front and not context.is_mixed, context.upper_set.packer
                if is_whole:  # with many objectives, its zones would take long to make
                    self.front.merge(Report(whole_front=map(packer.unpack, packer.chunks(saved.solutions))))
                else:
                    context.upper_set.add_packed(saved.solutions)
            self.front.resume(saved)
            if not (
                context.upper_set.zones.are_exact and self.translation.is_fully_measured
            ):  # time ran out, so the file has more than this run
                self._store = None
        take_ends(context)
        if start is not None:
            take_start(context, self.translation, start, self.options.skips_start and not context.is_mixed)

    def _finer(self, result: Result) -> MixedTranslation | None:
        """Rounding is no longer negligible beside a tiny shift, if the front is far narrower than guessed."""
        translation, context = self.translation, self.front.context
        if isinstance(translation, MixedTranslation) and len(result) and self.least_gap + self.first_gap:
            known = self._problem._completed(result.solutions)
            if (translation.is_too_coarse(known) & (context.shift < TINY_SHIFT * context.root.scale)).any():
                return MixedTranslation(translation.statement, translation.sizes, known)
        return None


def exact_search(
    problem: Problem, options: Options, start: Floats | None = None, kind: type[Search] = Search
) -> Result:
    """`start` holds verified solutions, with their helper columns."""
    result, finer = kind(problem, options).run(start)
    while finer is not None:
        earlier, problem = result, problem._solved_as(finer)
        left = replace(options.left(earlier.stats.seconds, earlier.stats.nodes), quiet=True)
        result, finer = kind(problem, left).run(problem._completed(earlier.solutions))
        for count in ("seconds", "nodes", "lps"):
            setattr(result.stats, count, getattr(result.stats, count) + getattr(earlier.stats, count))
    return result


def _strategy(problem: Problem, options: Options, target: float | None) -> Strategy:
    if target is not None and options.known_front is not None:
        raise ModelError("known_front checks an exact search, and this model's front may have segments")
    strategy = make_strategy(options.preset, options.lpbm, target is not None, **options.rules)
    _check_lazy(problem, strategy)
    if options.rules.get("solver") is not None and target is None:
        check_solver(options.rules["solver"], problem._translation)
    if options.sees_nodes:  # such a run is about the tree
        strategy = replace(strategy, diagram=False)
    # A coarse pass drops points on purpose, and a heuristic's find would hide a rule's fault.
    return strategy if options.known_front is None else replace(strategy, lpbm_plus=None)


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


def _translation(problem: Problem, options: Options, strategy: Strategy) -> Translation:
    """A plug-in is promised the problem's own variables, so columns merge only where none sees a node."""
    path, merges = options.checkpoint, strategy.presolve
    is_merged = (merges if path is None else saved_flag(path, "merged", merges)) and not options.sees_nodes
    return problem._translation.with_merged_columns() if is_merged else problem._translation


def _show_progress(front: Front, recorder: Recorder, line: ProgressLine) -> None:
    context = front.context

    def pulse() -> None:
        if line.is_due():
            counts = context.ledger.stats.nodes, len(context.upper_set), front.nodes.zone_count()
            line.show(context.clock.seconds, *counts, front.gap(), recorder.doubt(front.passes.proof)[1])

    context.clock.pulse = pulse
