"""Share the work between the tree and the engines, by how soon each is measured to finish.

An engine's estimate is its recent work for one proof, times the proofs still needed. The tree's comes from
the share of its pass that it has closed. Each runner's share of the work falls steeply with its estimate,
so the leader gets nearly everything and the others just enough to show that they have become better.
"""

import math
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from mobb.backends import cp_sat
from mobb.core import prices
from mobb.core.arrays import Floats, Ints
from mobb.core.model import Model
from mobb.search.protocols import Role, Traits

# Shares
STEEPNESS = 3  # a runner that needs twice as long as the leader gets 1 / 2**3 of its work
TREE_SHARE, ENGINE_SHARE = 0.03, 0.004  # at least
EARLY_SHARE, EARLY = 0.3, 1_000_000  # the tree's least share until it has had this much work
HEAD_START = 150_000  # work for the tree alone, which is all that a small model needs

# The tree's estimate
CAUTION = 1.5  # times its own reckoning, which tends to be hopeful
SOONEST, LATER = 0.2, 1.0  # times its work so far: the least estimate, and the most when a pass begins
LATEST = 15.0  # times its work in this pass; the share closed is a rough guide, most of all early on
TREE_TURN, LEAST_TREE_TURN = 0.1, 30_000  # of its work so far, and in work

# An engine's estimate
PROOFS_PER_POINT = 1.1, 1.7, 2.5  # on the whole front, for two, three and more objectives
FEWEST_PROOFS, STILL_TO_COME = 6, 0.6  # however few zones are open: proofs, and a share of those so far
MANY_POINTS = 300  # on a front this large, proofs end up twice as dear as the first ones
FEWEST_SAMPLES, MOST_SAMPLES = 3, 2000  # proven points, to guess the size of the front from
FIRST_GUESS = 2.0  # a proof is guessed to cost this many empty calls
UNPROVEN = 0.5  # the proofs that an engine is credited with before it has any
MEMORY = 0.85  # the weight left to an engine's record by each new turn

# An engine's turn
FIRST_TURN = 100_000  # work
RESUMED_TURN, RESUMED_SHARE = 40_000, 0.15  # for an engine that resumes: work, and of its work so far
RETRY = 2.5  # times a turn that proved nothing, for the next
PATIENCE = 8.0  # times its own work for one proof
CHALLENGE = 0.7  # of the best engine's work for one proof, at least

# One call for all zones
QUIET_PROOFS = 3  # it waits until this many proofs have brought no new point
ALL_AT_ONCE = 0.05  # of the best engine's estimate: a guess of its work, and the share it gets to try

# An engine that only finds points
FIND_WORTH, FIND_WORTH_TO_TREE = 0.5, 0.25  # of the run's work for each point: what an early find saves
DEAREST_FIND = 600_000  # work; where finds are dearer, the neighbourhoods are the wrong ones
FINDER_SHARE, IDLE_FINDER_SHARE = 0.4, 0.1  # of the work, at most: while it pays, and while it almost does


@dataclass
class Runner:
    """An engine and its record."""

    engine: Any
    spent: float = 0.0
    promised: float = 0.0  # the work expected of its questions that are with workers
    recent_work: float = 0.0
    recent_proofs: float = 0.0
    failed_turn: float = 0.0  # the work allowed to its last turn, if that proved nothing

    @property
    def traits(self) -> Traits:
        return getattr(self.engine, "traits", None) or Traits(is_built_in=False)

    @property
    def needs_cp_sat(self) -> bool:
        return self.traits.solver in cp_sat.SETTINGS

    def turn_work(self, own_proof: float, best_proof: float) -> float:
        """A turn that ends too soon is lost, unless the engine resumes where it stopped."""
        if self.traits.resumes:
            return max(RESUMED_TURN, RESUMED_SHARE * self.spent)
        patience = PATIENCE * own_proof if self.recent_proofs > UNPROVEN else CHALLENGE * best_proof
        return max(FIRST_TURN, RETRY * self.failed_turn, patience)

    def record(self, allowed: float, work: float, proofs: int) -> None:
        self.spent += work
        self.recent_work = MEMORY * self.recent_work + work
        self.recent_proofs = MEMORY * self.recent_proofs + proofs
        self.failed_turn = 0.0 if proofs or work < allowed / RETRY else allowed

    def proof_work(self, guess: float) -> float:
        if self.recent_proofs > UNPROVEN:
            return self.recent_work / self.recent_proofs
        return (self.recent_work + UNPROVEN * guess) / UNPROVEN / self.traits.odds


class Standing(NamedTuple):
    """How far the run has come."""

    work: float  # in all
    tree_left: float  # by the tree's own reckoning
    pass_work: float  # the tree's, in this pass
    points_left: float  # a guess of the nondominated points in the open zones, known or not
    quiet_proofs: int  # since the last new point
    front: float  # a guess of all the nondominated points


class Turn(NamedTuple):
    runner: Runner | None  # None is the tree
    work: float
    expected_work: float = 0.0


def front_size(optima: list[Ints], points: Ints, scale: Floats) -> float:
    """A guess from how closely the engines' optima lie, beside the whole ranges."""
    if len(points) == 0 or not FEWEST_SAMPLES <= len(optima) <= MOST_SAMPLES:
        return len(points)
    samples = np.array(optima)
    samples = samples[(samples <= points.max(axis=0)).all(axis=1)]
    if len(samples) < FEWEST_SAMPLES:
        return len(points)
    shares = ((np.ptp(samples, axis=0) + 1) / (np.maximum(np.ptp(points, axis=0), scale) + 1)).clip(0, 1)
    covered = float(np.exp(np.log(shares).mean()))
    return max(len(points), len(samples) / covered ** min(len(scale) - 1, 2))


class Race:
    def __init__(self, engines: list[Any], model: Model, tree_runs: bool) -> None:
        """Unless `tree_runs`, the tree is only the last resort."""
        self.runners, self._tree_runs = [Runner(engine) for engine in engines], tree_runs
        self._guess = FIRST_GUESS * prices.CP_SAT_CALL.of(*cp_sat.call_sizes(model))
        self._per_point, self._proofs = PROOFS_PER_POINT[min(max(model.p - 2, 0), 2)], 0
        self.serial_price = 1.0  # of work in this process, which keeps the workers waiting
        self.soonest = 0.0  # the leader's estimate
        self.engine_work, self.has_loaded_cp_sat = 0.0, False

    def next_turn(self, standing: Standing) -> Turn:
        tree_work = standing.work - self.engine_work
        tree_turn = Turn(None, max(LEAST_TREE_TURN, TREE_TURN * tree_work))
        stepwise = [runner for runner in self.runners if runner.traits.role is Role.STEPWISE]
        if not stepwise or (self._tree_runs and tree_work < HEAD_START):
            return tree_turn
        per_point = self._per_point * min(1 + standing.points_left / MANY_POINTS, 2)
        proofs = max(FEWEST_PROOFS, per_point * standing.points_left, STILL_TO_COME * self._proofs)
        proof_work = [runner.proof_work(self._guess) for runner in stepwise]
        lefts = [
            self._entry(runner) + proofs * own * (1.0 if runner.traits.solver else self.serial_price)
            for runner, own in zip(stepwise, proof_work, strict=True)
        ]
        tree_left = min(CAUTION * standing.tree_left, LATEST * standing.pass_work + LATER * tree_work)
        tree_left = max(tree_left, SOONEST * tree_work)
        soonest, best_proof = min(*lefts, tree_left if self._tree_runs else math.inf), min(proof_work)
        self.soonest = soonest
        if turn := self._finder(standing, soonest, soonest < min(lefts)):
            return turn
        if (
            min(lefts) <= soonest
            and standing.quiet_proofs >= QUIET_PROOFS
            and standing.points_left > FEWEST_PROOFS
        ):
            turn = self._all_at_once(min(lefts))
            if turn is not None:
                return turn

        def share(left: float, least: float) -> float:
            return max((soonest / left) ** STEEPNESS, least)

        # The next turn goes to whoever would be least ahead of its share after it.
        tree_share = share(tree_left, EARLY_SHARE if tree_work < EARLY else TREE_SHARE)
        bids = [((tree_work + tree_turn.work) / tree_share, tree_turn)] * self._tree_runs
        for runner, own, left in zip(stepwise, proof_work, lefts, strict=True):
            turn = Turn(runner, runner.turn_work(own, best_proof))
            expected = self._entry(runner) + (turn.work if runner.failed_turn else min(turn.work, own))
            bids.append(
                (
                    (runner.spent + runner.promised + expected) / share(left, ENGINE_SHARE),
                    turn._replace(expected_work=expected),
                )
            )
        return min(bids, key=lambda bid: bid[0])[1]

    def _finder(self, standing: Standing, left: float, tree_leads: bool) -> Turn | None:
        """It runs while it finds a point for a small part of what the run spends on one."""
        per_point = (standing.work + left) / max(standing.front, 1)
        worth = min((FIND_WORTH_TO_TREE if tree_leads else FIND_WORTH) * per_point, DEAREST_FIND)
        for runner in self.runners:
            if runner.traits.role is Role.FINDS and standing.front:
                find = runner.proof_work(self._guess)
                share = FINDER_SHARE if find < worth else IDLE_FINDER_SHARE * worth / find
                turn = Turn(runner, max(FIRST_TURN, worth))
                if (runner.spent + min(find, turn.work)) * self.serial_price <= share * standing.work:
                    return turn
        return None

    def _all_at_once(self, left: float) -> Turn | None:
        for runner in self.runners:
            if runner.traits.role is Role.ALL_AT_ONCE and self.engine_work:
                turn = Turn(runner, max(FIRST_TURN, RETRY * runner.failed_turn, ALL_AT_ONCE * left))
                if self._entry(runner) + runner.spent + turn.work <= ALL_AT_ONCE * (self.engine_work + left):
                    return turn
        return None

    def _entry(self, runner: Runner) -> float:
        return prices.CP_SAT_LOAD.of() if runner.needs_cp_sat and not self.has_loaded_cp_sat else 0.0

    def note_overhead(self, work: float) -> None:
        """Work for the engines that is no one engine's."""
        self.engine_work += work

    def record(self, turn: Turn, work: float, proofs: int) -> None:
        """For an engine that only finds points, each find counts as a proof."""
        assert turn.runner is not None
        self._proofs += proofs * (turn.runner.traits.role is not Role.FINDS)
        turn.runner.record(turn.work, work, proofs)
        self.engine_work += work
