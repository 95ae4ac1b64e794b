"""Pareto local search over flips that are repaired through the rows."""

from typing import NamedTuple

import numpy as np

from mobb.bounds.planes import make_planes
from mobb.bounds.upper import is_unbeaten
from mobb.core.arrays import Floats, Ints
from mobb.core.clock import Budget
from mobb.core.compiled.kernels import inlined, kernel
from mobb.core.model import Model
from mobb.core.prices import LOCAL_SEARCH
from mobb.heuristics.workspace import INTEGRALITY, Workspace

CHAIN = 16  # the most steps in one neighbour
NEIGHBOURS = 8192  # per batch
FLIPS = 250  # the most first steps tried from one solution
BATCH = 32  # starts
FIRST_PENALTY = 0.015  # of the largest cost, for each row that a repair breaks
PENALTY_RISE = 1.5  # with each step, so that a chain ends
DUAL_DAMPING = 0.9  # leaves a little of each cost in its reduced cost, which breaks ties
MOST_TICKS = 20_000_000  # between two looks at the clock


class _Batch(NamedTuple):
    """Neighbour i is `starts[origin[i]]` changed by `chains[i]`: 2j is x_j + 1, 2j + 1 is x_j - 1."""

    origin: Ints
    chains: Ints  # padded with -1
    points: Ints


class _Scratch(NamedTuple):
    activity: Ints
    direction: Ints  # which way the chain has moved each variable
    flips: Ints


def improve(space: Workspace, starts: Ints, weights: Floats, duals: Floats, budget: Budget) -> int:
    """Search around each start. Returns the points gained.

    Each start has a row of `weights` and of `duals`, from a plane near it; the duals may be zero.
    Repairs go by the reduced costs that those give.
    """
    model, gained, done = space.model, 0, 0
    batch = _Batch(*(np.empty((NEIGHBOURS, *shape), np.int64) for shape in ((), (CHAIN,), (model.p,))))
    scratch = _Scratch._make(np.zeros(size, np.int64) for size in (model.m, model.n, 2 * model.n))
    largest_costs = np.abs(model.costs).max(axis=1, initial=0)
    while done < len(starts) and not budget.spent():
        some, guide = starts[done : done + BATCH], weights[done : done + BATCH]
        plane = make_planes(
            model, model.lower, model.upper, guide.copy(), DUAL_DAMPING * duals[done : done + BATCH]
        )
        prices = plane.reduced / ((guide @ largest_costs)[:, None] + 1e-300)
        used, count, ticks = _neighbours(model, some, prices, int(space.rng.integers(2**31)), scratch, batch)
        done += used
        space.clock.charge(LOCAL_SEARCH, ticks, count)
        promising = space.upper_set.zones.hold(batch.points[:count]).nonzero()[0]
        promising = promising[is_unbeaten(batch.points[promising])]
        for part in space.upper_set.packer.chunks(promising):
            solutions = some[batch.origin[part]]
            rows, places = (batch.chains[part] >= 0).nonzero()
            moves = batch.chains[part[rows], places]
            np.add.at(solutions, (rows, moves >> 1), 1 - 2 * (moves & 1))
            gained += space.submit(solutions)
    return gained


def round_plainly(space: Workspace, lb_solutions: Floats) -> None:
    """Try each LB solution rounded down and up: enough for packing and covering rows, with no LP."""
    for part in space.upper_set.packer.chunks(lb_solutions):
        space.charge_passes(2 * len(part))
        space.submit(np.vstack([np.floor(part + INTEGRALITY), np.ceil(part - INTEGRALITY)]).astype(np.int64))


@inlined
def _violation(model: Model, i: int, activity: int) -> int:
    return max(model.row_lower[i] - activity, activity - model.row_upper[i], 0)


@inlined
def _step(model: Model, x: Ints, activity: Ints, j: int, sign: int) -> None:
    x[j] += sign
    for entry in range(model.column_start[j], model.column_start[j + 1]):
        activity[model.column_row[entry]] += sign * model.column_value[entry]


@inlined
def _best_repair(
    model: Model, x: Ints, scratch: _Scratch, prices: Floats, penalty: float, row: int, seed: int
) -> tuple[int, int]:
    """The move that mends the row at the least noisy price, counting the rows it breaks or mends."""
    activity, best, best_score, ticks = scratch.activity, -1, np.inf, 0
    violation, wanted = (
        _violation(model, row, activity[row]),
        1 if activity[row] < model.row_lower[row] else -1,
    )
    for entry in range(model.row_start[row], model.row_start[row + 1]):
        j, a = model.row_column[entry], model.row_value[entry]
        sign = wanted if a > 0 else -wanted
        ticks += 1
        if scratch.direction[j] == -sign or not model.lower[j] <= x[j] + sign <= model.upper[j]:
            continue
        seed = (seed * 1103515245 + 12345) & 0x7FFFFFFF
        price = sign * prices[j]
        score = price + abs(price) * seed * 2.0**-33
        if abs(a) < violation:
            score = score * violation / abs(a) if score > 0 else score
        for other in range(model.column_start[j], model.column_start[j + 1]):
            i = model.column_row[other]
            if i != row:
                after = _violation(model, i, activity[i] + sign * model.column_value[other])
                score += penalty * (int(after > 0) - int(_violation(model, i, activity[i]) > 0))
                ticks += 2
        if score < best_score:
            best, best_score = 2 * j + (sign < 0), score
    return best, ticks


@kernel
def _neighbours(
    model: Model, starts: Ints, prices: Floats, seed: int, scratch: _Scratch, batch: _Batch
) -> tuple[int, int, int]:
    """Fill the batch. Returns the starts used, the neighbours made and the ticks spent."""
    p, n = model.costs.shape
    activity, count, ticks = scratch.activity, 0, 0
    for s in range(len(starts)):
        if count + FLIPS > NEIGHBOURS or ticks > MOST_TICKS:
            return s, count, ticks
        x, flips = starts[s], 0
        for i in range(len(activity)):
            activity[i] = 0
            for entry in range(model.row_start[i], model.row_start[i + 1]):
                activity[i] += model.row_value[entry] * x[model.row_column[entry]]
        for j in range(n):
            cheapest = dearest = 0
            for k in range(p):
                cheapest, dearest = min(cheapest, model.costs[k, j]), max(dearest, model.costs[k, j])
            # Only a step that improves some objective can lead to a new point.
            for move in range(2 * j, 2 * j + 2):
                if (
                    (dearest > 0 and x[j] > model.lower[j])
                    if move & 1
                    else (cheapest < 0 and x[j] < model.upper[j])
                ):
                    scratch.flips[flips] = move
                    flips += 1
        origin = count
        for k in range(p):
            value = model.offset[k]
            for j in range(n):
                value += model.costs[k, j] * x[j]
            for ahead in range(min(flips, FLIPS)):
                batch.points[origin + ahead, k] = value
        ticks += 4 * n + len(model.row_value)

        for tried in range(min(flips, FLIPS)):
            seed = (seed * 1103515245 + 12345) & 0x7FFFFFFF
            pick = tried + (seed >> 8) % (flips - tried)
            move, scratch.flips[pick] = scratch.flips[pick], scratch.flips[tried]
            # A low penalty on broken rows lets the chain run on along cheap columns; it rises to end it.
            penalty = FIRST_PENALTY * 0.5 ** (seed >> 4 & 3)
            chain, length, row = batch.chains[count], 0, 0
            while move >= 0 and length < CHAIN:
                chain[length], scratch.direction[move >> 1] = move, 1 - 2 * (move & 1)
                _step(model, x, activity, move >> 1, 1 - 2 * (move & 1))
                length, row = length + 1, -1
                for made in range(length):
                    j = chain[made] >> 1
                    for entry in range(model.column_start[j], model.column_start[j + 1]):
                        i = model.column_row[entry]
                        if row < 0 and _violation(model, i, activity[i]):
                            row = i
                    ticks += 4 + model.column_start[j + 1] - model.column_start[j]
                if row < 0:
                    break
                penalty *= PENALTY_RISE
                move, spent = _best_repair(model, x, scratch, prices[s], penalty, row, seed + length)
                ticks += spent
            for made in range(CHAIN):
                if made >= length:
                    chain[made] = -1
                    continue
                j, sign = chain[made] >> 1, 1 - 2 * (chain[made] & 1)
                _step(model, x, activity, j, -sign)
                scratch.direction[j] = 0
                for k in range(p if row < 0 else 0):
                    batch.points[count, k] += sign * model.costs[k, j]
            batch.origin[count] = s
            count += row < 0
    return len(starts), count, ticks
