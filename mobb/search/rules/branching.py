"""The default branching rule: on zones or on a variable, whichever is measured to do more."""

from typing import NamedTuple

import numpy as np

from mobb.core import prices
from mobb.core.arrays import Floats, Ints
from mobb.core.clock import Budget
from mobb.heuristics.workspace import INTEGRALITY
from mobb.search.node import Node, state_of
from mobb.search.state import Branch, NodeState, Sample

# Zones or a variable
LOCAL = 3.0  # zones that lie within this many slacks of each other gain nothing from a split
MOST_SLACK = 0.5  # of the ranges; a larger slack counts as this
FIRST_BAR, LOWEST_BAR, HIGHEST_BAR = 0.02, 0.003, 0.1  # the slack that a variable must take, of the ranges
BAR_FALL, BAR_RISE = 0.9, 1.01  # after a local node that needed a variable, and after any other
STANDS_OUT = 2.5  # times the mean reach: only such a variable counts in full against a split

# Which variable
REACH_POWER = 1.5  # of the number of rows that it is in
LEAST_LOSS, MOST_LOSS = 1e-3, 2.0  # that a child is credited with, in units of the slack
PROMISING = 0.5  # of the best effect; lesser candidates are not probed
RELIABLE = 2  # probes of a variable before its pseudo-costs are trusted
PROBES_PER_NODE = 6  # at most
PROBE_WORK, PROBE_SHARE = 100_000, 0.05  # no probe starts after this much work at a node, and of the run
REFRESH_RATE, MOST_REFRESHES = 0.3, 3  # probes of reliable variables: earned by each node, and saved up


def split_variable(node: NodeState, j: int, value: float) -> list[Branch]:
    """`x <= floor(value)` and `x > floor(value)` for column j of the node's subproblem, nearer side first."""
    cut = int(min(max(np.floor(value), node.low[j]), node.high[j] - 1))
    variable = int(node.sub.columns[j])
    down, up = Branch(variable=variable, upper=cut), Branch(variable=variable, lower=cut + 1)
    return [down, up] if value - cut < 0.5 else [up, down]


def split_zones(positions: Floats) -> list[Branch]:
    """Halve the zones at the median of the objective in which they are most spread out."""
    along = positions[:, np.ptp(positions, axis=0).argmax()]
    first = np.zeros(len(along), np.bool_)
    first[along.argsort(kind="stable")[: len(along) // 2]] = True
    return [Branch(zones=first), Branch(zones=~first)]


def split_any_variable(node: NodeState) -> list[Branch]:
    """For when no LB solution is fractional: the variable that they differ in most, else the cheapest."""
    solutions, free = node.sample_matrix(), node.low < node.high
    spread = solutions.std(axis=0) * free if len(solutions) else np.zeros(len(free))
    if spread.max() > INTEGRALITY:
        j = int(spread.argmax())
        return split_variable(node, j, solutions[:, j].mean())
    j = int(np.where(free, np.abs(node.planes.reduced).sum(axis=0), np.inf).argmin())
    return split_variable(node, j, (node.low[j] + node.high[j]) / 2)


class _Candidates(NamedTuple):
    """The variables that are fractional in some LB solution."""

    columns: Ints
    rounding: Floats  # [down or up, sample, candidate]: the distance to the next whole value
    slack: Floats  # [sample]
    reach: Floats  # [candidate]: favours those in many rows, whose children are much simpler


class MeasuredBranching:
    """Branch on a variable if both children lose enough slack. Otherwise split the zones.

    A split doubles no work and makes each half local, so that fixing removes more. But where local
    nodes still need variable branching, that is better done once, above the splits. So the bar that
    a variable must clear falls each time a local node needs one, and creeps up otherwise.
    Pseudo-costs, the slack lost per unit of rounding, come from strong branching.
    """

    def __init__(self) -> None:
        self._loss = np.zeros((2, 0))  # down and up, summed over the probes
        self._probes = np.zeros(0)
        self._credit = 0.0
        self._bar, self._local, self._probes_per_node = FIRST_BAR, LOCAL, PROBES_PER_NODE

    def branch(self, node: Node) -> list[Branch]:
        return self._choose(state_of(node))

    def _choose(self, node: NodeState) -> list[Branch]:
        n = node.context.model.n
        if len(self._probes) != n:
            self._loss, self._probes = np.zeros((2, n)), np.zeros(n)
        node.context.clock.charge(prices.BRANCHING)
        if node.split_units is not None:
            return split_zones(node.positions() * node.sub.scale / node.split_units)
        samples = [sample for sample in node.samples if sample.slack > 0] or node.samples
        candidates, positions = _candidates(node, samples), node.positions()
        typical = float(np.sort(candidates.slack)[len(samples) // 2]) if samples else 0.0
        is_wide = np.ptp(positions, axis=0).max() > self._local * min(typical, MOST_SLACK)
        factor = BAR_FALL if node.zone_splits and not is_wide else BAR_RISE
        self._bar = min(max(self._bar * factor, LOWEST_BAR), HIGHEST_BAR)

        if len(candidates.columns) == 0:
            return split_zones(positions) if is_wide else split_any_variable(node)
        # Among look-alike variables, none is likely to be the one that every part will need.
        worth = typical * np.minimum(candidates.reach / STANDS_OUT, 1)
        at_best = candidates.reach * (candidates.rounding[0] > 0).mean(axis=0)
        if is_wide and (at_best * worth).max() < self._bar:
            return split_zones(positions)
        effect = self._measure(node, samples, candidates)
        best = int(effect.argmax())
        if is_wide and effect[best] * worth[best] < self._bar:
            return split_zones(positions)
        j = int(candidates.columns[best])
        values = sorted(samples[s].solution[j] for s in candidates.rounding[0, :, best].nonzero()[0])
        return split_variable(node, j, float(values[len(values) // 2]))

    def _measure(self, node: NodeState, samples: list[Sample], candidates: _Candidates) -> Floats:
        """Probe the promising candidates whose pseudo-costs are unsure. Returns every candidate's effect."""
        self._credit = min(self._credit + REFRESH_RATE, MOST_REFRESHES)
        variables = node.sub.columns[candidates.columns]
        effect, probed = self._effect(variables, candidates), np.zeros(len(variables), np.bool_)
        budget = Budget(node.context.clock, max(PROBE_WORK, PROBE_SHARE * node.context.clock.work))
        for _ in range(self._probes_per_node):
            unsure = ~probed & (effect >= PROMISING * effect.max())
            if self._credit < 1:
                unsure &= self._probes[variables] < RELIABLE
            if not unsure.any() or budget.spent():
                break
            c = int((effect * unsure).argmax())
            probed[c] = True
            self._credit -= self._probes[variables[c]] >= RELIABLE
            most_fractional = int(candidates.rounding[:, :, c].prod(axis=0).argmax())
            self._probe(node, int(candidates.columns[c]), samples[most_fractional])
            effect = self._effect(variables, candidates)
        return effect

    def _effect(self, variables: Ints, candidates: _Candidates) -> Floats:
        """The share of the slack that each candidate's children lose, as a mean over the samples."""
        probes, rounding = self._probes[variables], candidates.rounding
        usual = (self._loss.sum(axis=1, keepdims=True) + 1e-9) / (self._probes.sum() + 1e-9)
        rate = np.where(probes > 0, self._loss[:, variables] / np.maximum(probes, 1), usual)
        lost = np.minimum(rounding * rate[:, None, :] / candidates.slack[:, None], 1) + LEAST_LOSS * (
            rounding > 0
        )
        return candidates.reach * np.sqrt(lost[0] * lost[1]).mean(axis=0)

    def _probe(self, node: NodeState, j: int, sample: Sample) -> None:
        """Strong branching: solve Benson's LP for the sample's corner in both children."""
        if sample.corner is None:
            return
        lp, value, variable = node.sub.zone_lp, sample.solution[j], node.sub.columns[j]
        for side, distance in enumerate((value % 1, 1 - value % 1)):
            low, high = node.low.copy(), node.high.copy()
            (high, low)[side][j] = np.floor(value) + side
            lp.set_bounds(low, high)
            lost = sample.slack - lp.towards(sample.corner)[1]
            self._loss[side, variable] += min(max(lost, 0.0), MOST_LOSS * abs(sample.slack)) / distance
        self._probes[variable] += 1


def _candidates(node: NodeState, samples: list[Sample]) -> _Candidates:
    solutions = np.array([sample.solution for sample in samples]).reshape(len(samples), len(node.low))
    down = solutions - np.floor(solutions + INTEGRALITY)
    down[(down < INTEGRALITY) | (solutions <= node.low) | (solutions >= node.high)] = 0
    columns = down.any(axis=0).nonzero()[0]
    is_binary = (node.context.model.upper - node.context.model.lower)[node.sub.columns[columns]] == 1
    if is_binary.any():  # a flow or a start time tends to follow once the choices are made
        columns = columns[is_binary]
    down, reach = down[:, columns], (node.sub.row_counts[columns] + 1.0) ** REACH_POWER
    return _Candidates(
        columns,
        np.array([down, (down > 0) - down]),
        np.array([min(max(sample.slack, 1e-9), 1.0) for sample in samples]),
        reach * (len(reach) / max(reach.sum(), 1.0)),
    )
