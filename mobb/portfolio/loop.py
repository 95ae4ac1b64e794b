"""The loop of every run: the policy picks a subsolver, its task runs, and the front takes the report."""

from collections.abc import Sequence
from contextlib import AbstractContextManager, nullcontext

from mobb.core import prices
from mobb.core.arrays import Ints
from mobb.core.clock import LONG_TURN, MISPRICED, Budget
from mobb.front.front import Front
from mobb.heuristics.stalling import volume_gain
from mobb.portfolio.lanes import Done, Lanes, run_task
from mobb.portfolio.policy import Account, Bid, Policy, Side
from mobb.subsolvers.interface import Outcome, Role, Subsolver, Task, Turn
from mobb.subsolvers.tree import TreeSearch


class Portfolio:
    def __init__(self, tree: TreeSearch, others: Sequence[Subsolver], policy: Policy, lanes: Lanes) -> None:
        self.front: Front = tree.front
        self.tree, self._policy, self._lanes = tree, policy, lanes
        self._subsolvers = [tree, *others]
        self._sides = {
            role: Side([Account(each) for each in self._subsolvers if each.role is role]) for role in Role
        }
        self._context, self._clock = self.front.context, self.front.context.clock

    def advance(self, budget: Budget) -> bool:
        """Returns whether the run is over. If only the budget is spent, it can be called again."""
        front, lanes = self.front, self._lanes
        while not (front.is_finished or budget.spent() or self.tree.is_at_its_limit):
            bid = None if lanes.is_due else self._next_bid()
            if bid is None:
                self._take_report()
            else:
                self._start(bid)
            # Boxes can serve an exact run before its first pass, but a gap needs that pass's shift.
            front.settle(self.tree.root.is_ready or (front.passes.target > 0 and not self._context.is_mixed))
        while front.is_finished and not self._clock.stopped() and self._finish_an_end():
            pass
        while self._clock.stopped() and lanes.flights and self._take_report():
            pass
        return front.is_finished or self._clock.stopped() or self.tree.is_at_its_limit

    def close(self) -> None:
        self._lanes.close()
        for subsolver in self._subsolvers:
            subsolver.close()

    def _finish_an_end(self) -> bool:
        """A wide gap can be proven before the ends are known. Returns whether one was left."""
        if any(flight.bid.account.subsolver.role is Role.LEADS for flight in self._lanes.flights):
            return self._take_report()
        for account in self._sides[Role.LEADS].accounts:
            if (outlook := account.subsolver.outlook(self.front)) is not None:
                if self._lanes.flights:
                    return self._take_report()
                self._start(Bid(0.0, account, outlook))
                return True
        return False

    def _next_bid(self) -> Bid | None:
        running = [flight.bid for flight in self._lanes.flights]
        return self._policy.next_bid(self.front, self._sides, running, self._lanes.room)

    def _start(self, bid: Bid) -> None:
        clock, subsolver = self._clock, bid.account.subsolver
        seconds = self._policy.call_seconds(clock, self._sides[Role.IMPROVES])
        if self._context.is_mixed and bid.outlook.is_apart:
            seconds = self._policy.mixed_call_seconds(clock, bid.outlook.turn)
        points, before = self._points_to_measure(), clock.work
        with self._booked(subsolver):
            is_behind = bid.outlook.left > self._sides[subsolver.role].soonest
            task = subsolver.task(self.front, Turn(bid.outlook.turn, seconds, is_behind, self._lanes.count))
            if self._lanes.start(bid, task, clock.work - before):
                bid.account.spent += bid.outlook.expected
                return
            done = run_task(task)
            work = self._finish(bid, task, done, points, before)
            self._lanes.note_work(work / self.tree.width if subsolver is self.tree else work)

    def _take_report(self) -> bool:
        if (taken := self._lanes.take()) is not None:
            flight, done = taken
            account = flight.bid.account
            account.spent -= flight.bid.outlook.expected
            with self._booked(account.subsolver):
                self._context.ledger.row.calls -= 1
                self._context.ledger.row.seconds += done.seconds
                before = self._clock.work - flight.set_up
                self._finish(flight.bid, flight.task, done, self._points_to_measure(), before)
        return taken is not None

    def _finish(self, bid: Bid, task: Task, done: Done, points: Ints | None, before: float) -> float:
        """`points` and `before` are the front and the run's work without this task. Returns its work."""
        clock, subsolver, volume = self._clock, bid.account.subsolver, 0.0
        clock.work += done.work
        has_gained = self.front.merge(done.report)
        if done.report.empty and self.tree.tree.audit is not None:
            self.tree.tree.audit.emptied(subsolver.name)
        work = max(clock.work - before, 1.0)
        is_mispriced = done.seconds > LONG_TURN and not 1 / MISPRICED < 1e6 * done.seconds / work < MISPRICED
        if is_mispriced and (points is not None or self._policy.may_read_the_time(self.front)):
            work = 1e6 * done.seconds
        if points is not None and not clock.stopped():
            work = max(work, bid.outlook.turn / 2)  # or a stage with nothing to do would take every turn
            clock.charge(prices.VOLUME, len(points))
            volume, side = volume_gain(points, self._context.upper_set.points), self._sides[subsolver.role]
            side.measured_work += work
            side.gains.append((side.measured_work, volume))
        bid.account.spent += work
        subsolver.absorb(Outcome(task, done.report, work, has_gained, volume))
        return work

    def _points_to_measure(self) -> Ints | None:
        are_due = self._policy.are_stages_due(self._clock)
        return self._context.upper_set.points if are_due and self._sides[Role.IMPROVES].accounts else None

    def _booked(self, subsolver: Subsolver) -> AbstractContextManager[None]:
        return self._context.ledger(subsolver.name) if subsolver.name else nullcontext()
