"""The exact search, with a first point at once, and a good front meanwhile if it may not end in time."""

import math

from mobb.core.clock import MISPRICED, Budget
from mobb.core.parameters import LPBMParameters
from mobb.heuristics.stalling import volume_gain
from mobb.runs.exact import Run
from mobb.runs.improvement import Improvement
from mobb.runs.opening import Opening
from mobb.search.gap import raise_nadir_from_bounds

SLICE, SLICE_SHARE = 100_000, 0.05  # of the exact search between two looks: work, and of the work so far
HEAD_START, HEAD_SHARE = 300_000, 0.02  # for the exact search alone: work, and of the time at most
LEAST_HORIZON, HORIZON = 2.0, 2.0  # for a run that may stall: seconds, and times its work so far
HOPEFUL = 3.0  # times the time left: a search that expects to need less may yet end
SURE = 0.5  # one that expects to need less will, so the heuristics come in slowly:
DOUBT = 0.15  # they reach their share at this part of the limit
SURE_SHARE, FEWEST_NODES = 0.5, 3  # which is at most this, once so many nodes stand behind the estimate

# Of the work, for the heuristics: while they gain, while the exact search gains faster, and once they stall
GAINING_SHARE, OUTDONE_SHARE, STALLED_SHARE = 0.85, 0.4, 0.1
LEAST_GAIN = 1e-3  # of the hypervolume, while their work doubles
LEAST_YOUTH, YOUTH = 1_000_000, 10  # before they can stall: work, and times that of the payoff table
NODE_WORK = 2  # times that of the payoff table: a guess

# Of the limit, for one call of an engine while the heuristics gain: once they have their share, and before
LONGEST_CALL, LONGEST_LONE_CALL = 0.07, 0.15

RANGES_SHARE = 0.1  # of the work, at most, for proving that each range is above zero
RANGES_WAIT, RANGES_WAIT_SHARE = 2_000_000, 0.3  # work that comes before that, and its share of the limit


class _Record:
    """What one side has spent and gained."""

    def __init__(self) -> None:
        self.spent, self._turns = 0.0, list[tuple[float, float]]()

    def add(self, gain: float, work: float) -> None:
        self.spent += work
        self._turns.append((self.spent, gain))

    @property
    def recent_gain(self) -> float:
        """In the last half of its work."""
        return sum(gain for work, gain in self._turns if work > self.spent / 2)


class Anytime:
    """`parameters` is None where the run may use no heuristics or engines beyond its own.

    With `may_stall`, the run can end at any time before its limit.
    """

    def __init__(
        self, run: Run, opening: Opening, parameters: LPBMParameters | None, may_stall: bool = False
    ) -> None:
        self.run, self._opening, self._parameters, self._context = run, opening, parameters, run.context
        if run.context.root.model.n == 0:
            self._parameters = None
        self._improvement: Improvement | None = None
        self._heuristics, self._exact = _Record(), _Record()
        self._ranges_work, self._may_stall = 0.0, may_stall

    def advance(self, budget: Budget, node_limit: float = math.inf) -> None:
        run = self.run
        while True:
            while self._improvement_is_due() and not budget.spent() and node_limit > 0:
                self._improve()
                self._seek_first_point(budget)
            self._search_exactly(budget, node_limit)
            if run.finished or budget.spent() or self._context.ledger.stats.nodes >= node_limit:
                return
            self._seek_first_point(budget)

    def close(self) -> None:
        if self._improvement is not None:
            self._improvement.close()

    @property
    def _limit(self) -> float:
        """The seconds to plan for."""
        clock = self._context.clock
        horizon = max(LEAST_HORIZON, HORIZON * clock.work / 1e6) if self._may_stall else math.inf
        return min(clock.deadline - clock.started, horizon)

    def _seek_first_point(self, budget: Budget) -> None:
        while self._opening.is_due and not budget.spent():
            before = self._context.clock.work
            self._opening.seek_first_point()
            self.run.pass_over(self._context.clock.work - before)

    def _search_exactly(self, budget: Budget, node_limit: float) -> None:
        clock, upper_set = self._context.clock, self._context.upper_set
        is_shared = self._share() >= OUTDONE_SHARE
        before, points = clock.work, upper_set.points if is_shared else None
        work = max(min(SLICE, 1e6 * HEAD_SHARE * self._limit), SLICE_SHARE * clock.work)
        longest = LONGEST_CALL * self._limit if is_shared else LONGEST_LONE_CALL * self._limit
        self.run.limit_calls(longest if self._parameters and self._is_gaining else math.inf)
        with clock.pausing_lps(Budget(clock, seconds=longest if is_shared else math.inf)):
            self.run.advance(budget.share(1.0, work), node_limit)
        gain = 0.0
        if points is not None and len(points) and not clock.stopped():
            gain = volume_gain(points, upper_set.points)
        self._exact.add(gain, clock.work - before)

    def _improvement_is_due(self) -> bool:
        """A node cannot be cut short, so the next one is counted in advance."""
        spent, node_work = self._heuristics.spent, NODE_WORK * self._opening.table_work
        return spent < self._share() * (spent + max(self._exact.spent, node_work) + 1)

    @property
    def _is_outlining(self) -> bool:
        return self._improvement is not None and self._improvement.is_outlining

    @property
    def _is_gaining(self) -> bool:
        is_young = self._heuristics.spent < max(LEAST_YOUTH, YOUTH * self._opening.table_work)
        is_empty = self._context.upper_set.added == 0
        return self._is_outlining or is_young or is_empty or self._heuristics.recent_gain > LEAST_GAIN

    def _share(self) -> float:
        """Of the work, for the heuristics."""
        work, whole = self._context.clock.work, 1e6 * self._limit
        if self._parameters is None or not 0 < whole < math.inf or work < min(HEAD_START, HEAD_SHARE * whole):
            return 0.0
        heuristics, exact = self._heuristics, self._exact
        needed = self.run.work_left / max(whole - work, 1.0)
        is_outdone = exact.recent_gain * heuristics.spent > heuristics.recent_gain * exact.spent > 0
        if not self._is_gaining:
            share = STALLED_SHARE if needed < HOPEFUL else OUTDONE_SHARE
        else:
            share = OUTDONE_SHARE if is_outdone and not self._is_outlining else GAINING_SHARE
        if needed >= SURE:
            return share
        if self._context.ledger.stats.nodes >= FEWEST_NODES:
            share = min(share, SURE_SHARE)
        return share * min((work / (DOUBT * whole)) ** 2, 1.0)

    def _improve(self) -> None:
        context, clock, proof = self._context, self._context.clock, self.run.passes.proof
        before, nodes = clock.work, context.ledger.stats.nodes
        if self._improvement is None:
            assert self._parameters is not None
            self._improvement = Improvement(
                context, self._parameters, self._limit, self.run.workers, self.run.strategy.solvers
            )
        self._heuristics.add(*self._improvement.take_turn())
        wait = max(RANGES_WAIT, 1e6 * RANGES_WAIT_SHARE * self._limit)
        passed = min(clock.work, 1e6 * MISPRICED * clock.seconds)
        if len(context.upper_set) and self._ranges_work < RANGES_SHARE * (passed - wait):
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
