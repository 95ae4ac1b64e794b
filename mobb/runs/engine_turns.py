"""Give an engine its turn at the open zones, in this process or with its questions on the workers."""

import math
from collections import Counter, deque
from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import numpy as np

from mobb.backends.oracle import Call, Oracle, answer_call
from mobb.backends.questions import Answer, Question
from mobb.core import prices
from mobb.core.arrays import Ints
from mobb.core.model import Model
from mobb.core.plugins import call, rule_name
from mobb.parallel.shared import Shared
from mobb.parallel.tasks import TASK_WORK
from mobb.parallel.workers import Job, Workers
from mobb.runs.race import Race, Runner, Turn
from mobb.search.added_rows import stacked
from mobb.search.context import Context
from mobb.search.open_zones import OpenZones
from mobb.search.protocols import Role

WORTH_SENDING = 3.0  # a question goes to a worker if a proof costs this many times the building of its model
LEAST_SHARED_WORK = 600_000  # of the engines, before any is sent
CALLS_PER_WORKER = 1.5  # in flight, so that a slow call keeps no worker waiting
FEWEST_IDLE = 2  # workers, to lend them to the tree; on one, its spare tasks would delay the next question


class _Sent(NamedTuple):
    """A turn whose question is with a worker."""

    turn: Turn
    zones: OpenZones
    zone_ids: Ints
    question: Question
    job: Job
    due: float  # the run's work by which its answer is taken


class EngineTurns:
    """Answers are taken in the order of asking, so a seed repeats a run. The race goes on meanwhile."""

    def __init__(self, context: Context, race: Race, workers: Workers | None) -> None:
        self._context, self._race, self._workers = context, race, workers
        self._oracle: Oracle | None = None
        self._shared: Shared | None = None  # the oracle's model
        self._lazy_rows = 0  # how many the oracle has
        self._failures: Counter[bytes] = Counter()
        self._sent: deque[_Sent] = deque()
        self.most_seconds = math.inf  # for one question
        self.tree_is_spread = False  # then a question asked here keeps the workers waiting
        self.optima: list[Ints] = []  # points that engines have proven best in some box
        self.nadir_floor = np.full(context.model.p, -np.inf)  # from those that are proven nondominated

    def take(self, turn: Turn, zone_ids: Ints, shift: Ints) -> float:
        """Returns the work that the tree may do now, on workers that the engines leave idle."""
        context, runner = self._context, turn.runner
        assert runner is not None
        with context.ledger(rule_name(runner.engine)):
            oracle = self._current_oracle()
            if not self._is_usable(runner, oracle):
                self._race.runners.remove(runner)
                return 0.0
            ceiling = context.ceiling.astype(np.int64)
            corners = np.minimum(context.upper_set.zones.corners(zone_ids) - shift, ceiling)
            for sent in self._sent:
                corners = corners[(corners[:, 1:] > sent.question.corner[1:]).any(axis=1)]
            zones = OpenZones(context, corners, shift, turn.work, oracle, self._ask, self._failures)
            if len(corners) and self._is_worth_sending(runner, oracle.model):
                self._send(turn, zones, zone_ids)
            elif len(corners):
                self._book(turn, zones, zone_ids, partial(call, runner.engine, "search_zones", zones))
        if self._workers and (len(corners) == 0 or len(self._sent) >= CALLS_PER_WORKER * self._workers.count):
            return self._lend_or_wait(self._workers.count - len(self._sent))
        return 0.0

    def collect_due(self) -> None:
        clock = self._context.clock
        while self._sent and self._sent[0].due <= clock.work and not clock.stopped():
            self._collect()

    def _lend_or_wait(self, idle: int) -> float:
        """Few zones allow few questions at once, and the tree may well close them before a long one ends."""
        oldest = self._sent[0]
        if not self.tree_is_spread or idle < FEWEST_IDLE or oldest.turn.expected_work < TASK_WORK:
            self._collect()
            return 0.0
        work = idle * oldest.turn.expected_work
        self._sent[0] = oldest._replace(due=min(oldest.due, self._context.clock.work + work))
        return work

    def _book(self, turn: Turn, zones: OpenZones, zone_ids: Ints, act: Callable[[], object]) -> None:
        """Let the engine act, and tell the race what that cost and proved."""
        context, runner, clock = self._context, turn.runner, self._context.clock
        assert runner is not None
        work, boxes, points = clock.work, len(context.empty), context.upper_set.added
        act()
        is_unreported = clock.work - work <= prices.NEW_POINTS.of(context.upper_set.added - points)
        if is_unreported and not runner.traits.is_built_in:
            zones.charge(turn.work)
        clock.charge(prices.ENGINE_TURN, len(zone_ids))
        left = context.upper_set.zones.expand(zone_ids)
        closed = len(left) - len(context.empty.uncovered(left, zones.shift))
        context.ledger.row.zones_killed += closed
        has_gained = closed or context.upper_set.added > points
        proofs = len(context.empty) - boxes if has_gained else 0
        self._race.record(turn, clock.work - work, zones.hits if runner.traits.role is Role.FINDS else proofs)
        self.optima += zones.optima
        if zones.nondominated:
            self.nadir_floor = np.maximum(self.nadir_floor, np.max(zones.nondominated, axis=0))
        if zones.is_given_up:
            self._race.runners.remove(runner)

    def _send(self, turn: Turn, zones: OpenZones, zone_ids: Ints) -> None:
        runner, clock = turn.runner, self._context.clock
        assert runner is not None and self._workers is not None
        question = runner.engine.question(zones)._replace(seconds=self.most_seconds)
        job = self._workers.submit(
            answer_call, Call(runner.engine.solver, question, clock.remaining), self._shared
        )
        due = clock.work + turn.work * (self._workers.count if self.tree_is_spread else 1)
        self._sent.append(_Sent(turn, zones, zone_ids, question, job, due))
        runner.promised += turn.expected_work

    def _collect(self) -> None:
        turn, zones, zone_ids, question, job, _ = self._sent[0]
        runner, context = turn.runner, self._context
        assert runner is not None and self._workers is not None

        def learn() -> None:
            context.clock.charge(prices.ELSEWHERE, outcome[1])
            runner.engine.learn(zones, question, outcome[0])

        with context.ledger(rule_name(runner.engine)):
            if (outcome := self._workers.result(job, context.clock)) is not None:
                self._sent.popleft()
                runner.promised -= turn.expected_work
                self._book(turn, zones, zone_ids, learn)

    def close(self) -> None:
        if self._oracle is not None:
            self._oracle.close()

    def _is_usable(self, runner: Runner, oracle: Oracle) -> bool:
        solver = runner.traits.solver
        if runner.needs_cp_sat and not self._race.has_loaded_cp_sat:
            self._race.has_loaded_cp_sat = True
            self._context.clock.charge(prices.CP_SAT_LOAD)
            self._race.note_overhead(prices.CP_SAT_LOAD.of())
        return solver is None or oracle.can_use(solver)

    def _current_oracle(self) -> Oracle:
        """Its model has the lazy rows so far, and none of our cuts, as the solvers find better ones."""
        context, root = self._context, self._context.root
        if self._oracle is None or len(context.lazy.known) > self._lazy_rows:
            self.close()
            model = root.uncut_model
            rows = stacked(list(context.lazy.known), root.columns, root.fixed)
            self._oracle = Oracle(model.with_more_rows(*rows, model.m), context.clock)
            self._shared = Shared.of(self._oracle.model)
            self._lazy_rows = len(context.lazy.known)
        return self._oracle

    def _is_worth_sending(self, runner: Runner, model: Model) -> bool:
        if self._workers is None or not hasattr(runner.engine, "question") or not runner.traits.is_built_in:
            return False
        building = prices.CP_SAT_BUILD.of(model.m, model.n + len(model.row_value))
        is_dear = runner.proof_work(0) > WORTH_SENDING * building
        return (
            bool(self._sent)
            or self.tree_is_spread
            or (is_dear and self._race.engine_work > LEAST_SHARED_WORK)
        )

    def _ask(self, solver: str, question: Question) -> Answer:
        return self._current_oracle().ask(solver, question._replace(seconds=self.most_seconds))
