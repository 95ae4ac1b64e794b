"""The exact search, with a first point at once, and a good front meanwhile if it may not end in time."""

import math

from mobb.core.clock import Budget
from mobb.core.parameters import LPBMParameters
from mobb.runs.exact import Run
from mobb.runs.improvement import Improvement
from mobb.runs.opening import Opening
from mobb.search.gap import raise_nadir_from_bounds

SLICE, SLICE_SHARE = 100_000, 0.05  # of the exact search between two looks: work, and of the work so far
HEAD_START = 300_000  # work for the exact search alone
SURE = 0.5  # of the time left: a search that is expected to need less gets it all
GAINING_SHARE, STALLED_SHARE = 0.8, 0.1  # of the work for the heuristics: while they gain, and after
LONGEST_CALL = 0.07  # of the time limit: one call of an engine, while the heuristics have the larger share
LEAST_GAIN = 3e-4  # of the hypervolume, while their work doubles
RANGES_SHARE = 0.1  # of the work, at most, for proving that each range is above zero


class Anytime:
    """`parameters` is None where the run may use no heuristics or engines beyond its own."""

    def __init__(self, run: Run, opening: Opening, parameters: LPBMParameters | None) -> None:
        self.run, self._opening, self._parameters, self._context = run, opening, parameters, run.context
        if run.context.root.model.n == 0:
            self._parameters = None
        self._improvement: Improvement | None = None
        self._turns: list[tuple[float, float]] = []  # the heuristics' work when each ended, and its gain
        self._ranges_work = 0.0

    def advance(self, budget: Budget, node_limit: float) -> None:
        run, clock = self.run, self._context.clock
        while True:
            while self._improvement_is_due() and not budget.spent() and node_limit > 0:
                self._improve()
            run.advance(budget.share(1.0, max(SLICE, SLICE_SHARE * clock.work)), node_limit)
            if run.finished or budget.spent() or self._context.ledger.stats.nodes >= node_limit:
                return
            while self._opening.is_due and not budget.spent():
                before = clock.work
                self._opening.seek_first_point()
                run.pass_over(clock.work - before)

    def close(self) -> None:
        if self._improvement is not None:
            self._improvement.close()

    @property
    def _spent(self) -> float:
        return self._turns[-1][0] if self._turns else 0.0

    def _improvement_is_due(self) -> bool:
        clock, run = self._context.clock, self.run
        if self._parameters is None or math.isinf(clock.deadline) or clock.work < HEAD_START:
            return False
        limit = clock.deadline - clock.started
        left = 1e6 * limit - clock.work
        is_outlining = self._improvement is not None and self._improvement.is_outlining
        recent = sum(gain for work, gain in self._turns if work > self._spent / 2)
        is_young = self._spent < HEAD_START or (self._improvement is not None and self._improvement.awaits_lp)
        is_gaining = is_outlining or is_young or recent > LEAST_GAIN
        is_sure = run.work_left < SURE * left
        share = 0.0 if is_sure else GAINING_SHARE if is_gaining else STALLED_SHARE
        run.limit_calls(LONGEST_CALL * limit if share == GAINING_SHARE else math.inf)
        return (is_outlining and not is_sure) or self._spent < share * (self._spent + run.work + 1)

    def _improve(self) -> None:
        context, clock, proof = self._context, self._context.clock, self.run.passes.proof
        if self._improvement is None:
            assert self._parameters is not None
            self._improvement = Improvement(context, self._parameters, clock.deadline - clock.started, None)
        before, nodes = clock.work, context.ledger.stats.nodes
        gain, work = self._improvement.take_turn()
        self._turns.append((self._spent + work, gain))
        if len(context.upper_set) and self._ranges_work < RANGES_SHARE * (self._spent + self.run.work):
            raise_nadir_from_bounds(proof, context)
            started = clock.work
            for k in (proof.ranges(context.upper_set.points) == 0).nonzero()[0].tolist():
                with context.ledger("ranges"):
                    self._improvement.scalarisations.bound_nadir(
                        k, Budget(clock, RANGES_SHARE * clock.work / 2)
                    )
            self._ranges_work += clock.work - started
        context.ledger.stats.nodes = nodes  # those of the heuristics' own tree are no part of the proof
        self.run.pass_over(clock.work - before)
