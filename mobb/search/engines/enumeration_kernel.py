"""The compiled loops of the enumeration. `enumeration_setup.py` explains the method and owns the arrays.

A *move* is one step of a variable away from the reference vector: 2j is up and 2j + 1 is down.
A *demand* is something to put right: 2i is "raise row i", 2i + 1 is "lower row i", and 2m is
"improve an objective". Each demand lists the moves that serve it, cheapest first.
"""

from typing import NamedTuple

import numpy as np

from mobb.bounds.planes import Planes
from mobb.core.arrays import Array, Floats, Ints
from mobb.core.compiled.kernels import inlined, kernel
from mobb.core.compiled.vectors import WIDTH, Vector, below, greater, lesser, load, lowest_bit, spread, store
from mobb.core.model import Model

PLANES = WIDTH  # each has one place in a vector
SOLUTION_TICKS = 200  # for keeping a new solution
# Of zones, for a new solution and for any other. Only many objectives need more, and pay for them.
FREE_COMPARISONS, FREE_LOOKUP = 20_000, 2000
FINISHED, OUT_OF_BUDGET, OUT_OF_ROOM = 0, 1, 2
_DEMAND, _ENTRY, _MARK, _NEED, _SOFT, _GROUPS = range(6)  # the columns of `Walk.frames`
FRAME_FIELDS = 6
_HUGE = 1e9  # no price counts as higher
_DEAD_END = np.inf
TRAIL = 1 << 15  # changes that can be undone
# A sum paid has at most one float32 addition per trail entry, each off by at most 2**-24 of it.
_FLOAT32_MARGIN = 1 + 2 * TRAIL * 2.0**-24


class Prices(NamedTuple):
    """Vectors of payments to the planes."""

    rank: Floats  # [move] the least signed price over the planes; lists are in rising order of it
    step: Array  # [move] for making the move once
    stay: Array  # [move] for each step of it that is ruled out
    slack: Array  # [demand] for each unit of it that is left unmet
    least_step: Array  # [entry] the least `step` from this entry to the end of its list
    least_rate: Array  # [entry] likewise, per unit of the demand


class Demands(NamedTuple):
    start: Ints  # [demand] where its entries begin
    move: Ints  # [entry]
    amount: Ints  # [entry] how much one step serves the demand
    largest: Ints  # [demand] its greatest amount


class Groups(NamedTuple):
    """The zones, in at most 64 groups: one bit each."""

    corners: Ints  # [group, slot, objective]
    size: Ints  # [group]
    cover: Ints  # [group] the smallest corner that covers its zones
    room: Array  # [group] a vector: the most that one of its zones can pay to each plane, or -1
    ceiling: Floats  # [objective] corners count as no higher than this
    split: Ints  # scratch: the zones that a new point lies in, each with its group last


class Walk(NamedTuple):
    x: Ints
    y: Ints
    activity: Ints
    state: Ints  # steps left per move; then per demand its first live entry, its target, its margin
    trail: Ints  # (index into state, old value)
    frames: Ints
    paid: Array  # [depth] a vector
    unmet: Ints  # the rows that are off target
    place: Ints  # [row] its index in `unmet`, or -1
    tight: Ints  # scratch: demands whose margin has become small
    found: Ints  # the solutions


@inlined
def _payable(price: float) -> float:
    return min(price, _HUGE) if price > 1e-20 else 0.0


@kernel
def prepare(
    model: Model, planes: Planes, order: Ints, walk: Walk, prices: Prices, demands: Demands, groups: Groups
) -> None:
    """Fill the prices, lists and groups. `order` has the possible moves, cheapest first."""
    n, m, state, start = len(walk.x), len(walk.activity), walk.state, demands.start
    for move in order:
        for k in range(len(planes.bounds)):
            price = planes.reduced[k, move >> 1] * (1 - 2 * (move & 1))
            prices.step[move, k], prices.stay[move, k] = _payable(price), _payable(-price)
    for i in range(m):
        for k in range(len(planes.bounds)):
            price = planes.duals[k, i]
            prices.slack[2 * i, k], prices.slack[2 * i + 1, k] = _payable(-price), _payable(price)
        # A row that the first plane prices aims at its side; slack is taken only as a last resort.
        dual, target = planes.duals[0, i], 2 * n + 2 * m + 1 + 2 * i
        state[target] = model.row_upper[i] if dual < 0 else model.row_lower[i]
        state[target + 1] = model.row_lower[i] if dual > 0 else model.row_upper[i]

    for filling in range(2):  # count, then fill
        for move in order:
            j, sign = move >> 1, 1 - 2 * (move & 1)
            improves = False
            for k in range(len(walk.y)):
                improves |= sign * model.costs[k, j] < 0
            for entry in range(model.column_start[j], model.column_start[j + 1] + improves):
                demand, amount = 2 * m, 1
                if entry < model.column_start[j + 1]:
                    a = sign * model.column_value[entry]
                    demand, amount = 2 * model.column_row[entry] + (a < 0), abs(a)
                if not filling:
                    start[demand + 1] += 1
                    continue
                at = state[2 * n + demand]
                state[2 * n + demand] += 1
                rate = prices.rank[move] / amount
                while (
                    at > start[demand] and prices.rank[demands.move[at - 1]] / demands.amount[at - 1] > rate
                ):
                    demands.move[at], demands.amount[at] = demands.move[at - 1], demands.amount[at - 1]
                    at -= 1
                demands.move[at], demands.amount[at] = move, amount
        for demand in range(2 * m + 1):
            if not filling:
                start[demand + 1] += start[demand]
            state[2 * n + demand] = start[demand]

    for demand in range(2 * m + 1):
        step = rate = spread(_HUGE)
        for entry in range(start[demand + 1] - 1, start[demand] - 1, -1):
            demands.largest[demand] = max(demands.largest[demand], demands.amount[entry])
            price = load(prices.step, demands.move[entry])
            step, rate = lesser(step, price), lesser(rate, price * spread(1 / demands.amount[entry]))
            store(prices.least_step, entry, step)
            store(prices.least_rate, entry, rate)
    for group in range(len(groups.size)):
        _measure(groups, group, planes)


@inlined
def _slack(groups: Groups, corner: Ints, planes: Planes, k: int) -> float:
    slack = -planes.bounds[k]
    for i in range(len(corner)):
        slack += planes.weights[k, i] * min(corner[i], groups.ceiling[i])
    return slack


@inlined
def _measure(groups: Groups, group: int, planes: Planes) -> None:
    """Drop the group's dead zones, and set its cover and room from the rest."""
    corners, p = groups.corners[group], len(groups.ceiling)
    for k in range(PLANES):
        groups.room[group, k] = -1 if k < len(planes.bounds) else _HUGE
    for i in range(p):
        groups.cover[group, i] = -(2**62)
    for slot in range(groups.size[group] - 1, -1, -1):
        dead = False
        for k in range(len(planes.bounds)):
            dead |= _slack(groups, corners[slot], planes, k) < 0
        for k in range(0 if dead else len(planes.bounds)):
            room = min(_slack(groups, corners[slot], planes, k) * _FLOAT32_MARGIN + 1e-30, 1e38)
            groups.room[group, k] = max(groups.room[group, k], room)
        groups.size[group] -= dead
        for i in range(p):
            if dead:
                corners[slot, i] = corners[groups.size[group], i]
            else:
                groups.cover[group, i] = max(groups.cover[group, i], corners[slot, i])


@inlined
def _cut_zones(groups: Groups, y: Ints, planes: Planes) -> tuple[int, int]:
    """Replace the zones that hold y.

    Returns 0 if none does, 1 if done or 2 if there is no room, and the comparisons made.
    """
    p, split, hits, compared = len(y), groups.split, 0, 0
    for group in range(len(groups.size)):
        inside = True
        for i in range(p):
            inside &= y[i] <= groups.cover[group, i]
        compared += inside * groups.size[group] * p
        for slot in range(groups.size[group] - 1 if inside else -1, -1, -1):
            inside = True
            for i in range(p):
                inside &= y[i] <= groups.corners[group, slot, i]
            if inside:
                if hits == len(split):
                    return 2, compared
                groups.size[group] -= 1
                for i in range(p):
                    split[hits, i] = groups.corners[group, slot, i]
                    groups.corners[group, slot, i] = groups.corners[group, groups.size[group], i]
                split[hits, p] = group
                hits += 1
    for hit in range(hits):
        group = split[hit, p]
        compared += hits * p * p
        for k in range(p):
            redundant = False
            for other in range(hits):
                covers, equal = other != hit, True
                for i in range(p):
                    covers &= i == k or split[other, i] >= split[hit, i]
                    equal &= i == k or split[other, i] == split[hit, i]
                redundant |= covers and not (equal and other > hit)
            if not redundant:
                if groups.size[group] == groups.corners.shape[1]:
                    return 2, compared
                for i in range(p):
                    groups.corners[group, groups.size[group], i] = y[k] - 1 if i == k else split[hit, i]
                groups.size[group] += 1
        if hit + 1 == hits or split[hit + 1, p] != group:
            _measure(groups, group, planes)
            compared += 2 * groups.size[group] * PLANES * p
    return min(hits, 1), compared


@inlined
def _survivors(room: Array, groups: int, paid: Vector) -> int:
    """These groups, from the first that can pay so much. The later ones are not tested."""
    while groups and below(load(room, lowest_bit(groups)), paid):
        groups &= groups - 1
    return groups


@inlined
def _shift(model: Model, walk: Walk, j: int, change: int, targets: int, unmet: int) -> int:
    """Change x_j, and with it y, the activities and the unmet rows. Returns how many are unmet."""
    walk.x[j] += change
    for k in range(len(walk.y)):
        walk.y[k] += change * model.costs[k, j]
    for entry in range(model.column_start[j], model.column_start[j + 1]):
        i = model.column_row[entry]
        activity = walk.activity[i] = walk.activity[i] + change * model.column_value[entry]
        off_target = activity < walk.state[targets + 2 * i] or activity > walk.state[targets + 2 * i + 1]
        unmet = _mark(walk, i, off_target, unmet)
    return unmet


@inlined
def _mark(walk: Walk, i: int, off_target: bool, unmet: int) -> int:
    at = walk.place[i]
    if off_target and at < 0:
        walk.unmet[unmet], walk.place[i] = i, unmet
        return unmet + 1
    if at >= 0 and not off_target:
        last = walk.unmet[unmet - 1]
        walk.unmet[at], walk.place[last] = last, at
        walk.place[i] = -1
        return unmet - 1
    return unmet


@inlined
def _set(walk: Walk, index: int, value: int, top: int) -> int:
    walk.trail[top, 0], walk.trail[top, 1] = index, walk.state[index]
    walk.state[index] = value
    return top + 1


@inlined
def _rule_out(
    model: Model, walk: Walk, prices: Prices, demands: Demands, move: int, steps: int, depth: int, top: int
) -> tuple[int, int]:
    """Take that many steps off the move's end of the domain, then rule out the moves that no longer fit.

    A demand's margin is how far its row could still get past its side. Returns the trail's top and
    the ticks spent. A dead end is marked by a payment that no zone survives.
    """
    state, margins = walk.state, 2 * len(walk.x) + 4 * len(walk.activity) + 1
    waiting = entry = end = demand = ticks = 0
    while True:
        top = _set(walk, move, 0, top)
        begin, stop = model.column_start[move >> 1], model.column_start[(move >> 1) + 1]
        if top + stop - begin + 8 >= TRAIL:
            return TRAIL - 8, ticks
        ticks += stop - begin
        for at in range(begin, stop):
            a = model.column_value[at] * (1 - 2 * (move & 1))
            served = 2 * model.column_row[at] + (a < 0)
            margin = state[margins + served] - abs(a) * steps
            if margin < 0:
                store(walk.paid, depth, spread(_DEAD_END))
                return top, ticks >> 2
            if margin < 2**61:
                top = _set(walk, margins + served, margin, top)
                if margin < demands.largest[served ^ 1]:
                    walk.tight[waiting] = served
                    waiting += 1
        while True:  # find a move that would use more than the margin of a tight demand
            while entry < end and (
                state[demands.move[entry]] == 0 or demands.amount[entry] <= state[margins + demand]
            ):
                entry += 1
                ticks += 1
            if entry < end:
                break
            if waiting == 0:
                return top, ticks >> 2
            waiting -= 1
            demand = walk.tight[waiting]
            entry, end = demands.start[demand ^ 1], demands.start[(demand ^ 1) + 1]
        move = demands.move[entry]
        steps = state[move]
        store(walk.paid, depth, load(walk.paid, depth) + spread(steps) * load(prices.stay, move))


@inlined
def _choose_demand(
    model: Model, walk: Walk, prices: Prices, demands: Demands, unmet: int
) -> tuple[int, int, bool]:
    """The violated row with the fewest moves, else the dearest slack, else "improve an objective".

    Returns the demand, how much of it is needed, and whether it may be left unmet at a price.
    """
    n, m, state = len(walk.x), len(walk.activity), walk.state
    firsts, targets = 2 * n, 2 * n + 2 * m + 1
    demand, need, soft, best = 2 * m, 0, False, -1.0
    for at in range(unmet):
        i = walk.unmet[at]
        activity = walk.activity[i]
        violation = max(model.row_lower[i] - activity, activity - model.row_upper[i])
        if violation > 0:
            side = 2 * i + (activity > model.row_upper[i])
            urgency = 1e30 / (1 + demands.start[side + 1] - state[firsts + side])
        else:
            side = 2 * i + (activity > state[targets + 2 * i + 1])
            urgency = float(prices.slack[side, 0] * abs(activity - state[targets + side]))
        if urgency > best:
            demand, soft, best = side, violation <= 0, urgency
            need = abs(activity - state[targets + side]) if soft else violation
    return demand, need, soft


@inlined
def _record(walk: Walk, groups: Groups, planes: Planes, found: int) -> tuple[int, int, bool]:
    """Keep the feasible vector if it is new. Returns the solutions found, the ticks, and if room is left."""
    outcome, compared = _cut_zones(groups, walk.y, planes)
    ticks = 4 + (max(compared - (FREE_COMPARISONS if outcome else FREE_LOOKUP), 0) >> 6)
    if not outcome:
        return found, ticks, True
    for j in range(len(walk.x)):
        walk.found[found, j] = walk.x[j]
    return found + 1, ticks + SOLUTION_TICKS + len(walk.x), outcome == 1 and found + 1 < len(walk.found)


@inlined
def _least_for(prices: Prices, demand: int, entry: int, need: int, soft: bool) -> Vector:
    """The least that the demand's moves from `entry` on would cost."""
    rate = lesser(load(prices.least_rate, entry), load(prices.slack, demand) if soft else spread(_HUGE))
    return greater(load(prices.least_step, entry), spread(need) * rate)


@inlined
def _can_pay(walk: Walk, room: Array, depth: int, groups: int, paid: Vector) -> bool:
    """It leaves the payments and the groups in place for the child at that depth."""
    store(walk.paid, depth, paid)
    walk.frames[depth, _GROUPS] = _survivors(room, groups, paid)
    return walk.frames[depth, _GROUPS] != 0


@inlined
def _backtrack(walk: Walk, depth: int, top: int, unmet: int) -> tuple[int, int, int]:
    """Undo the trail up to the nearest frame whose child was a move. The depth is -1 if there is none."""
    while depth > 0:
        depth -= 1
        while top > walk.frames[depth, _MARK]:
            top -= 1
            walk.state[walk.trail[top, 0]] = walk.trail[top, 1]
        entry = walk.frames[depth, _ENTRY]
        if entry >= 0:
            return depth, top, unmet
        unmet = _mark(walk, walk.frames[depth, _DEMAND] >> 1, entry < 0, unmet)
    return -1, top, unmet


@inlined
def _next_child(
    model: Model, walk: Walk, prices: Prices, demands: Demands, room: Array, depth: int, top: int, unmet: int
) -> tuple[int, int, int, int]:
    """Step into the next child of the new frame at `depth`, or of an ancestor.

    Returns the child's depth, the trail's top, the unmet rows and the ticks. The depth is 0 if no child is
    left, and -1 if the trail is full.
    """
    state, frames, firsts = walk.state, walk.frames, 2 * len(walk.x)
    targets = firsts + 2 * len(walk.activity) + 1
    demand, need, soft = frames[depth, _DEMAND], frames[depth, _NEED], frames[depth, _SOFT] != 0
    entry, ticks = state[firsts + demand], 0
    top = _set(walk, firsts + demand, entry, top)
    while top + 8 < TRAIL:
        ticks += 1
        end = demands.start[demand + 1]
        while entry < end and state[demands.move[entry]] == 0:
            entry += 1
        paid, groups = load(walk.paid, depth), frames[depth, _GROUPS]
        left = (
            _survivors(room, groups, paid + _least_for(prices, demand, entry, need, soft))
            if entry < end
            else 0
        )
        if left:
            move = demands.move[entry]
            payment = load(prices.step, move) + spread(state[move ^ 1]) * load(prices.stay, move ^ 1)
            if _can_pay(walk, room, depth + 1, left, paid + payment):
                frames[depth, _ENTRY] = state[firsts + demand] = entry
                frames[depth, _MARK] = top
                top = _set(walk, move, state[move] - 1, top)
                top, spent = _rule_out(
                    model, walk, prices, demands, move ^ 1, state[move ^ 1] + 1, depth + 1, top
                )
                return (
                    depth + 1,
                    top,
                    _shift(model, walk, move >> 1, 1 - 2 * (move & 1), targets, unmet),
                    ticks + spent,
                )
        elif soft and _can_pay(
            walk, room, depth + 1, groups, paid + spread(need) * load(prices.slack, demand)
        ):
            frames[depth, _ENTRY], state[firsts + demand] = -1, entry
            frames[depth, _MARK] = top
            top = _set(walk, targets + demand, walk.activity[demand >> 1], top)
            return depth + 1, top, _mark(walk, demand >> 1, not soft, unmet), ticks
        else:
            depth, top, unmet = _backtrack(walk, depth, top, unmet)
            if depth < 0:
                return 0, top, unmet, ticks
            demand, need, soft = frames[depth, _DEMAND], frames[depth, _NEED], frames[depth, _SOFT] != 0
            entry = frames[depth, _ENTRY]
            move = demands.move[entry]
            unmet = _shift(model, walk, move >> 1, 2 * (move & 1) - 1, targets, unmet)
        # Every solution with this move is dealt with: rule it out and go on to the next.
        store(walk.paid, depth, load(walk.paid, depth) + spread(state[move]) * load(prices.stay, move))
        top, spent = _rule_out(model, walk, prices, demands, move, state[move], depth, top)
        ticks += spent
        entry += 1
    return -1, top, unmet, ticks + 1


@kernel
def explore(
    model: Model, planes: Planes, walk: Walk, prices: Prices, demands: Demands, groups: Groups, budget: int
) -> tuple[int, int, int]:
    """Depth-first search over sets of moves. Returns how it ended, solutions found and ticks used."""
    n, m, frames = len(walk.x), len(walk.activity), walk.frames
    targets = 2 * n + 2 * m + 1
    depth = top = unmet = found = ticks = n - n  # a literal 0 would compile each helper twice
    frames[0, _GROUPS] = ~(np.int64(-2) << len(groups.size) - 1)
    for i in range(m):
        off_target = not walk.state[targets + 2 * i] <= walk.activity[i] <= walk.state[targets + 2 * i + 1]
        unmet = _mark(walk, i, off_target, unmet)
    while True:
        ticks += 2 + (unmet >> 2)
        if ticks > budget or depth + 2 >= len(frames):
            return OUT_OF_BUDGET, found, ticks
        demand, need, soft = _choose_demand(model, walk, prices, demands, unmet)
        frames[depth, _DEMAND], frames[depth, _NEED], frames[depth, _SOFT] = demand, need, soft
        if unmet == 0:
            found, spent, has_room = _record(walk, groups, planes, found)
            ticks += spent
            if not has_room:
                return OUT_OF_ROOM, found, ticks
        depth, top, unmet, spent = _next_child(model, walk, prices, demands, groups.room, depth, top, unmet)
        ticks += spent
        if depth <= 0:
            return FINISHED if depth == 0 else OUT_OF_BUDGET, found, ticks
