"""Give an engine its turn at the open zones, in this process or with its questions on the workers."""

import math
from collections import Counter
from collections.abc import Sequence

import numpy as np

from mobb.bounds.solvers.oracle import Call, Oracle, answer_call
from mobb.bounds.solvers.questions import Answer, Question
from mobb.core import prices
from mobb.core.arrays import Ints
from mobb.core.model import Model
from mobb.core.plugins import call, rule_name
from mobb.parallel.workers import Workers
from mobb.runs.race import Race, Runner, Turn
from mobb.search.added_rows import stacked
from mobb.search.context import Context
from mobb.search.open_zones import OpenZones
from mobb.search.protocols import Role

WORTH_SENDING = 3.0  # a question goes to a worker if a proof costs this many times the building of its model


class EngineTurns:
    def __init__(self, context: Context, race: Race, workers: Workers | None) -> None:
        self._context, self._race, self._workers = context, race, workers
        self._oracle: Oracle | None = None
        self._lazy_rows = 0  # how many the oracle has
        self._failures: Counter[bytes] = Counter()
        self.most_seconds = math.inf  # for one question
        self.optima: list[Ints] = []  # points that engines have proven best in some box
        self.nadir_floor = np.full(context.model.p, -np.inf)  # from those that are proven nondominated

    def take(self, turn: Turn, zone_ids: Ints, shift: Ints) -> None:
        context, runner, clock = self._context, turn.runner, self._context.clock
        assert runner is not None
        with context.ledger(rule_name(runner.engine)):
            oracle = self._current_oracle()
            if not self._is_usable(runner, oracle):
                self._race.runners.remove(runner)
                return
            work, boxes, points = clock.work, len(context.empty), context.upper_set.added
            corners = np.minimum(
                context.upper_set.zones.corners(zone_ids) - shift, context.ceiling.astype(np.int64)
            )
            width = self._width(runner, oracle.model)
            zones = OpenZones(context, corners, shift, turn.work, oracle, self._ask, width, self._failures)
            call(runner.engine, "search_zones", zones)
            is_unreported = clock.work - work <= prices.NEW_POINTS.of(context.upper_set.added - points)
            if is_unreported and not runner.traits.is_built_in:
                zones.charge(turn.work)
            clock.charge(prices.ENGINE_TURN, len(zone_ids))
            left = context.upper_set.zones.expand(zone_ids)
            closed = len(left) - len(context.empty.uncovered(left, shift))
            context.ledger.row.zones_killed += closed
        has_gained = closed or context.upper_set.added > points
        proofs = len(context.empty) - boxes if has_gained else 0
        self._race.record(turn, clock.work - work, zones.hits if runner.traits.role is Role.FINDS else proofs)
        self.optima += zones.optima
        if zones.nondominated:
            self.nadir_floor = np.maximum(self.nadir_floor, np.max(zones.nondominated, axis=0))
        if zones.is_given_up:
            self._race.runners.remove(runner)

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
            model = root.model.with_only_rows(np.arange(root.model.m) < root.model.m - root.cut_rows)
            rows = stacked(list(context.lazy.known), root.columns, root.fixed)
            self._oracle = Oracle(model.with_more_rows(*rows, model.m), context.clock)
            self._lazy_rows = len(context.lazy.known)
        return self._oracle

    def _width(self, runner: Runner, model: Model) -> int:
        building = prices.CP_SAT_BUILD.of(model.m, model.n + len(model.row_value))
        is_worth_it = runner.recent_proofs >= 1 and runner.proof_work(0) > WORTH_SENDING * building
        return self._workers.count if self._workers is not None and is_worth_it else 1

    def _ask(self, solver: str, questions: Sequence[Question]) -> list[Answer]:
        clock, workers, oracle = self._context.clock, self._workers, self._current_oracle()
        model, questions = oracle.model, [each._replace(seconds=self.most_seconds) for each in questions]
        if workers is None or len(questions) == 1:
            return [oracle.ask(solver, question) for question in questions]
        jobs = [workers.submit(answer_call, Call(model, solver, each, clock.remaining)) for each in questions]
        unanswered = Answer(np.zeros((0, model.n), np.int64), False), 0.0
        outcomes = [workers.result(job, clock) or unanswered for job in jobs]
        clock.charge(prices.ELSEWHERE, sum(work for _, work in outcomes))
        return [answer for answer, _ in outcomes]
