"""Whose turn is next. One rule serves every role: the least `(spent + next turn) / share` goes first."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import NamedTuple

from mobb.core.clock import Clock
from mobb.front.front import Front
from mobb.subsolvers.interface import Outlook, Role, Subsolver


@dataclass(eq=False)
class Account:
    subsolver: Subsolver
    spent: float = 0.0  # with what its tasks under way are expected to take


@dataclass
class Side:
    """The subsolvers of one role, and the hypervolume that they have gained since the stages began."""

    accounts: list[Account]
    soonest: float = math.inf  # the least measured `left`, as of the last bids
    measured_work: float = 0.0
    gains: list[tuple[float, float]] = field(default_factory=list)  # each with `measured_work` by then

    @property
    def spent(self) -> float:
        return sum(account.spent for account in self.accounts)

    @property
    def recent_gain(self) -> float:
        """In the last half of its measured work."""
        return sum(gain for work, gain in self.gains if work > self.measured_work / 2)


class Bid(NamedTuple):
    price: float
    account: Account
    outlook: Outlook
    is_spare: bool = False  # it only runs because a core is idle


class Room(NamedTuple):
    idle: int  # lanes
    is_caller_spare: bool  # the lanes are other processes, so a turn here takes nothing from them


@dataclass(frozen=True)
class Policy:
    """Amounts are in work, and shares lie between 0 and 1."""

    steepness: float = 3  # a prover that needs twice as long as the leader gets 1 / 2**3 of its work
    spare: float = 3  # a core that would idle takes a bid of up to so many times the best one

    patience: float = 120_000  # before a first point is sought, or a core is filled with a loser
    first_point_share: float = 0.7  # at most, until there is one

    proof_first: float = 0.45  # of the time limit; until then a run is the same as with no limit
    head_start: float = 40_000  # for the proof, in any case
    may_stall: bool = False  # the run can end at any time, so it plans for twice its length so far
    stage_shares: tuple[float, float, float] = 0.85, 0.4, 0.1  # see `_stage_share`
    least_gain: float = 1e-3  # of the hypervolume, while the stages' work doubles
    youth: float = 1_000_000  # before the stages can count as stalled
    longest_call: float = 0.07  # of the time limit, for one call of a solver while the stages gain

    def next_bid(self, front: Front, sides: dict[Role, Side], running: list[Bid], room: Room) -> Bid | None:
        """None says to wait for a task that is running."""
        clock, here, is_second = front.context.clock, None, False
        spare = self.spare if clock.work >= self.patience else 1.0
        proving = self._bids(front, sides[Role.PROVES], Role.PROVES, running)
        for role in self._roles(clock, sides, proving[0].outlook.expected):
            bids = proving if role is Role.PROVES else self._bids(front, sides[role], role, running)
            prices = [bid.price for bid in (*bids, *running) if bid.account.subsolver.role is role]
            for bid in bids:
                is_loser = bid.price > min(prices)
                is_free = room.is_caller_spare and not bid.outlook.is_apart and bid.price < math.inf
                if is_loser and not (is_free or (bid.outlook.is_apart and bid.price <= spare * min(prices))):
                    continue
                bid = bid._replace(is_spare=is_second or is_loser)
                if is_free or bid.outlook.is_apart or room.idle == 1:
                    return bid
                here = here or bid
            is_second |= bool(prices)
        return here

    def are_stages_due(self, clock: Clock) -> bool:
        return clock.work >= self.head_start and clock.seconds >= self.proof_first * self._limit(clock)

    def may_read_the_time(self, front: Front) -> bool:
        """A mixed MIP's work can be priced ten times too low, which a tight limit cannot afford."""
        clock = front.context.clock
        return front.context.is_mixed and clock.seconds > self.longest_call * self._limit(clock)

    def call_seconds(self, clock: Clock, stages: Side) -> float:
        """A solver whose work is priced far too low must not take the stages' time."""
        limit = self._limit(clock)
        if not (stages.accounts and self._is_gaining(stages)) or limit == math.inf:
            return math.inf
        return max(self.proof_first * limit - clock.seconds, 0) + self.longest_call * limit

    def mixed_call_seconds(self, clock: Clock, work: float) -> float:
        """The same on a mixed model, where nothing else would end a round of cuts after another."""
        return max(self.longest_call * self._limit(clock), 1e-6 * work)

    def _roles(self, clock: Clock, sides: dict[Role, Side], next_proving: float) -> Iterator[Role]:
        """The most pressing first."""
        proof, stages = sides[Role.PROVES], sides[Role.IMPROVES]
        yield Role.LEADS
        if clock.work >= self.patience and sides[Role.OPENS].spent <= self.first_point_share * clock.work:
            yield Role.OPENS
        if not (stages.accounts and self.are_stages_due(clock)):
            yield Role.PROVES
            return
        share = self._stage_share(clock, proof, stages)
        whole = stages.measured_work + proof.measured_work + next_proving
        is_behind = stages.measured_work <= share * whole
        yield from (Role.IMPROVES, Role.PROVES) if is_behind else (Role.PROVES, Role.IMPROVES)

    def _bids(self, front: Front, side: Side, role: Role, running: list[Bid]) -> list[Bid]:
        looks = [(each, look) for each in side.accounts if (look := each.subsolver.outlook(front))]
        known = [
            *(look for _, look in looks),
            *(bid.outlook for bid in running if bid.account in side.accounts),
        ]
        side.soonest = min((look.left for look in known if not look.is_hope), default=math.inf)
        soonest = side.soonest if side.soonest < math.inf else min((look.left for look in known), default=0)
        bids = []
        for account, look in looks:
            hope = min(soonest / look.left, 1.0) if look.left < math.inf else 0.0
            earned = hope ** (self.steepness if role is Role.PROVES else 1)
            share = max(earned * look.odds, look.least_share)
            bids.append(Bid((account.spent + look.expected) / share if share else math.inf, account, look))
        return sorted(bids, key=lambda bid: bid.price)

    def _stage_share(self, clock: Clock, proof: Side, stages: Side) -> float:
        """Most while they gain, less where the proof gains faster or is near, and little once they stall."""
        gaining, even, stalled = self.stage_shares
        needed = proof.soonest / max(1e6 * self._limit(clock) - clock.work, 1.0)
        if not self._is_gaining(stages):
            return stalled if needed < 3 else even
        if self.proof_first and needed < 1:
            return gaining * needed**self.steepness
        is_outdone = proof.recent_gain * stages.measured_work > stages.recent_gain * proof.measured_work > 0
        return even if stages.measured_work > self.youth / 4 and (is_outdone or needed < 0.5) else gaining

    def _is_gaining(self, stages: Side) -> bool:
        has_gained = any(gain for _, gain in stages.gains)
        is_young = stages.measured_work < (self.youth if has_gained else 10 * self.youth)
        return is_young or stages.recent_gain > self.least_gain

    def _limit(self, clock: Clock) -> float:
        """The seconds to plan for."""
        horizon = 2e-6 * max(clock.work, self.youth) if self.may_stall else math.inf
        return min(clock.deadline - clock.started, horizon)
