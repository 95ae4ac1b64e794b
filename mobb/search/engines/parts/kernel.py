"""A depth-first search over the switches, with no LP. `search.py` owns the arrays.

A node has sixteen planes, one in each place of a vector. Each is a Lagrangian bound: every part has a price,
and each switch must make up for the options below those prices. The prices move to the middle of their best
range, part by part (Werner, Průša and Dlask 2020), and the weights move by the signs of their slopes
(Riedmiller and Braun 1993). What the planes cannot pay for is struck off the node's lists. With all switches
fixed, a dynamic program adds up the parts that still have a choice.
"""

from typing import NamedTuple

import numpy as np

from mobb.core.arrays import Array, Floats, Ints
from mobb.core.compiled.kernels import inlined, kernel
from mobb.core.compiled.vectors import (
    ALL,
    WIDTH,
    Vector,
    below,
    greater,
    least,
    lesser,
    load,
    lowest_bit,
    spread,
    store,
    total,
    where_below,
)
from mobb.search.engines.parts.structure import Parts

FINISHED, OUT_OF_TICKS, FOUND_MANY, OUT_OF_ROOM = range(4)
# Of a frame: its switches, the literal left to try, how many zones and parts it has, and the ticks.
ON, OFF, NEXT, ZONES, PARTS, BEGAN = range(6)
DEPTH, FOUND, TICKS, SUM_TICKS, BEGIN, END = range(6)  # the counts; the last two are of the last states
ROOM, COVER, HIGHEST, RAISED, BOUND = range(5)  # the rows of `Search.planes`
UNSEEN, DONE = -1, -2  # in place of that literal
DEAR_SIBLING = 3  # dynamic programs: after a sibling that took as long, one is run before any branching
CELLS_PER_TICK = 4
SHRINKAGE, GROWTH, LEAST_STEP, MOST_STEP = 0.5, 1.3, 0.01, 0.5  # of a weight's step
RAMP = 0.1  # of a switch's cost: within that of a tie, a plane's solution has a share of both its literals
ROOT_SWEEPS = 8  # in a round; other nodes have one
GOES_WELL, ROOT_GOES_WELL = 0.7, 0.95  # a round that leaves less of the slack is followed by another
HUGE = 1e30


class Search(NamedTuple):
    """Objectives count from the parts' offset. A stack has a block of rows for each depth."""

    corners: Ints
    scale: Floats
    counts: Ints
    frames: Ints
    alive: Ints  # [depth]: zones
    part: Ints  # [depth]: the parts that still have a choice
    first: Ints  # [depth]: where the options of each begin in the next
    option: Ints  # [depth]
    settled: Ints  # [depth]: the sum of the other parts
    chosen: Ints  # [part]: the option of a part that has no choice
    literal: Ints  # of each listed option: one that it needs and is free, or the last two, which always hold
    price: Array  # a stack of vectors, by listed part
    weight: Array  # a stack, by objective
    step: Array  # likewise: the last change of the weight, as a share
    cost: Array  # by listed option
    charge: Array  # by option of one part: its cost, and what its literal would still lack
    lack: Array  # by literal: its cost, less what the options that need it gain
    reached: Array  # by objective: the value of each plane's own solution
    aim: Array  # by objective: the corner that each plane moves to cut off
    planes: Array
    rest: Array  # by stage: the least cost of the parts from there on
    order: Ints  # the listed part of each stage
    choice: Floats  # [stage]: the share of the room that its second option takes
    states: Ints  # a point, then the state before and the option taken
    cursors: Ints  # [option]: it, and the next state to add it to
    lowest: Ints
    cells: Ints  # two stages of the table
    found: Ints  # an option for each part, then the switches that are on


@inlined
def _switches(parts: Parts) -> int:
    return len(parts.literal_points) // 2


@inlined
def _weighted(search: Search, depth: int, points: Ints, row: int) -> Vector:
    p, value = len(search.scale), spread(0)
    for i in range(p):
        value = value + load(search.weight, depth * p + i) * spread(points[row, i])
    return value


@inlined
def _rows_can_hold(parts: Parts, on: int, off: int) -> bool:
    for i in range(len(parts.rows)):
        lowest = highest = 0
        for s in range(parts.rows.shape[1]):
            a, is_on, is_off = parts.rows[i, s], (on >> s) & 1, (off >> s) & 1
            lowest += min(a * is_on, a * (1 - is_off))
            highest += max(a * is_on, a * (1 - is_off))
        if lowest > parts.row_upper[i] or highest < parts.row_lower[i]:
            return False
    return True


@inlined
def _start_sum(parts: Parts, search: Search, depth: int) -> None:
    """The first state has what the fixed switches and the settled parts add."""
    on, off = search.frames[depth, ON], search.frames[depth, OFF]
    for i in range(len(search.scale)):
        value = search.settled[depth, i]
        for s in range(_switches(parts)):
            value += parts.literal_points[2 * s, i] * ((off >> s) & 1)
            value += parts.literal_points[2 * s + 1, i] * ((on >> s) & 1)
        search.states[0, i] = value


@inlined
def _payment(search: Search, literal: int) -> Vector:
    return greater(load(search.lack, literal) - load(search.lack, literal ^ 1), spread(0))


@inlined
def _is_as_good(parts: Parts, option: int, other: int) -> bool:
    is_as_good = True
    for i in range(len(parts.offset)):
        is_as_good &= parts.points[option, i] <= parts.points[other, i]
    return is_as_good


@kernel
def _narrow(parts: Parts, search: Search, source: int, depth: int, is_priced: bool) -> bool:
    """Make the frame's lists from those at `source`, and fix what a part needs. False if one has no option.

    An option goes if its switches forbid it, if one that needs nothing is as good, or if no plane can pay.
    """
    frame, stack, room = search.frames[depth], search.part.shape[1], load(search.planes, ROOM)
    on, off, count, kept, end = frame[ON], frame[OFF], 0, 0, 0
    for j in range(search.frames[source, PARTS]):
        price, first, sure, all_on, all_off = load(search.price, source * stack + j), kept, -1, -1, -1
        begin, end = end, search.first[source, j + 1]
        for at in range(begin, end):
            option = search.option[source, at]
            needs_on, needs_off = parts.needs_on[option], parts.needs_off[option]
            if needs_on & off | needs_off & on or (sure >= 0 and _is_as_good(parts, sure, option)):
                continue
            if is_priced:
                payment = greater(load(search.cost, at) - price, spread(0))
                if below(room, payment + _payment(search, search.literal[at])) == ALL:
                    continue
            all_on, all_off, free = (
                all_on & needs_on,
                all_off & needs_off,
                (needs_on | needs_off) & ~(on | off),
            )
            s = lowest_bit(free | 1 << _switches(parts))
            search.option[depth, kept], search.literal[kept] = option, 2 * s + ((needs_on >> s) & 1)
            sure, kept = sure if free else option, kept + 1
        if kept == first:
            return False
        on, off = on | all_on, off | all_off
        if kept == first + 1:
            kept, search.chosen[search.part[source, j]] = first, search.option[depth, first]
            for i in range(len(search.scale)):
                search.settled[depth, i] += parts.points[search.option[depth, first], i]
        else:
            store(search.price, depth * stack + count, price)
            search.part[depth, count], search.first[depth, count + 1] = search.part[source, j], kept
            count += 1
    search.counts[TICKS] += 3 * end + 6 * search.frames[source, PARTS]
    frame[ON], frame[OFF], frame[PARTS] = on, off, count
    return True


@inlined
def _price_options(parts: Parts, search: Search, depth: int) -> None:
    """Set the costs and what each literal lacks, for the present weights and prices."""
    fixed, zero = search.frames[depth, ON] | search.frames[depth, OFF], spread(0)
    free = ~fixed & (1 << _switches(parts)) - 1
    while free:
        s = lowest_bit(free)
        for literal in range(2 * s, 2 * s + 2):
            store(search.lack, literal, _weighted(search, depth, parts.literal_points, literal))
        free &= free - 1
    store(search.lack, 2 * _switches(parts), zero)
    store(search.lack, 2 * _switches(parts) + 1, spread(HUGE))
    for j in range(search.frames[depth, PARTS]):
        price = load(search.price, depth * search.part.shape[1] + j)
        for at in range(search.first[depth, j], search.first[depth, j + 1]):
            cost, literal = (
                _weighted(search, depth, parts.points, search.option[depth, at]),
                search.literal[at],
            )
            store(search.cost, at, cost)
            store(search.lack, literal, load(search.lack, literal) - greater(price - cost, zero))


@inlined
def _move_prices(parts: Parts, search: Search, depth: int) -> tuple[Vector, Vector]:
    """One sweep. Returns the sum of the prices, and the size of all that was added up."""
    zero, always, p = spread(0), 2 * _switches(parts), len(search.scale)
    prices = size = zero
    for j in range(search.frames[depth, PARTS]):
        begin, end, place = (
            search.first[depth, j],
            search.first[depth, j + 1],
            depth * search.part.shape[1] + j,
        )
        old, best = load(search.price, place), spread(HUGE)
        second = sure = best
        for at in range(begin, end):
            cost, literal = load(search.cost, at), search.literal[at]
            lack = load(search.lack, literal) - load(search.lack, literal ^ 1) + greater(old - cost, zero)
            charge = cost + greater(lack, zero)
            store(search.charge, at - begin, charge)
            best, second = lesser(best, charge), lesser(second, greater(best, charge))
            sure = lesser(sure, cost + spread(HUGE * (literal != always)))
        price, left = lesser((best + second) * spread(0.5), sure), spread(1)
        for at in range(begin, end):
            cost, literal = load(search.cost, at), search.literal[at]
            lost, gained = greater(old - cost, zero), greater(price - cost, zero)
            store(search.lack, literal, load(search.lack, literal) + (lost - gained))
            taken = where_below(best, load(search.charge, at - begin), zero, left)
            left, size = left - taken, size + lost + gained
            for i in range(p):
                value = taken * spread(parts.points[search.option[depth, at], i])
                store(search.reached, i, load(search.reached, i) + value)
        store(search.price, place, price)
        prices = prices + price
    return prices, size + prices


@kernel
def _ascend(parts: Parts, search: Search, depth: int) -> None:
    """Set the bounds and the lacks, which are valid for any prices. The first state must be set."""
    p, zero, free = len(search.scale), spread(0), ~(search.frames[depth, ON] | search.frames[depth, OFF])
    for i in range(p):
        store(search.reached, i, spread(search.states[0, i]))
    _price_options(parts, search, depth)
    bound, size = _move_prices(parts, search, depth)
    bound = bound + _weighted(search, depth, search.states, 0) + load(search.lack, 2 * _switches(parts))
    free &= (1 << _switches(parts)) - 1
    while free:
        s = lowest_bit(free)
        off, on = load(search.lack, 2 * s), load(search.lack, 2 * s + 1)
        bound = bound + lesser(off, on)
        cost = _weighted(search, depth, parts.literal_points, 2 * s)
        cost = cost + _weighted(search, depth, parts.literal_points, 2 * s + 1)
        ramp = spread(RAMP) * cost + spread(1e-20)
        share = lesser(greater(spread(0.5) + (off - on) / ramp, zero), spread(1))
        for i in range(p):
            low, high = spread(parts.literal_points[2 * s, i]), spread(parts.literal_points[2 * s + 1, i])
            store(search.reached, i, load(search.reached, i) + low + share * (high - low))
        free &= free - 1
        search.counts[TICKS] += 4 * p
    store(search.planes, BOUND, bound - size * spread(parts.rounding))
    listed = search.frames[depth, PARTS]
    search.counts[TICKS] += (4 + p) * search.first[depth, listed] + 10 * listed + 60


@kernel
def _test_zones(parts: Parts, search: Search, depth: int) -> float:
    """Drop the zones under a plane. Each other belongs to its tightest plane, which aims at its loosest zone.

    Returns the mean slack.
    """
    p, alive, planes, kept, slacks = len(search.scale), search.alive[depth], search.planes, 0, 0.0
    bound, raised = load(planes, BOUND), load(planes, RAISED)
    room = highest = aim = spread(-HUGE)
    for z in alive[: search.frames[depth, ZONES]]:
        height = _weighted(search, depth, search.corners, z) * raised
        slack = height - bound
        tightest = least(slack)
        if tightest < 0:
            continue
        own = where_below(spread(tightest), slack, spread(-HUGE), slack)
        room, aim = greater(room, own), where_below(room, own, spread(kept), aim)
        highest, alive[kept], kept, slacks = greater(highest, height), z, kept + 1, slacks + tightest
    store(planes, ROOM, room)
    store(planes, COVER, aim)
    for k in range(WIDTH if kept else 0):
        z = alive[int(planes[COVER, k]) if planes[ROOM, k] >= 0 else (2 * k + 1) * kept // (2 * WIDTH)]
        for i in range(p):
            search.aim[i, k] = search.corners[z, i]
    store(planes, COVER, room + bound)
    store(planes, HIGHEST, highest)
    search.counts[TICKS] += (4 + p) * search.frames[depth, ZONES] + WIDTH * p
    search.frames[depth, ZONES] = kept
    return slacks / max(kept, 1)


@inlined
def _move_weights(search: Search, depth: int) -> None:
    """An objective in which the plane's solution misses its aim by more than the others gets more weight."""
    p, zero, one = len(search.scale), spread(0), spread(1)
    mean = size = zero
    for i in range(p):
        mean = mean + load(search.weight, depth * p + i) * (load(search.reached, i) - load(search.aim, i))
    for i in range(p):
        scale, last = spread(search.scale[i]), load(search.step, depth * p + i)
        sign = where_below(load(search.reached, i) - load(search.aim, i), mean * scale, spread(-1), one)
        step = where_below(last * sign, zero, spread(-SHRINKAGE), spread(GROWTH)) * last * sign
        step = lesser(greater(step, spread(LEAST_STEP)), spread(MOST_STEP))
        weight = load(search.weight, depth * p + i) * where_below(sign, zero, one / (one + step), one + step)
        weight = greater(weight, spread(1e-5) / scale)
        store(search.step, depth * p + i, step * sign)
        store(search.weight, depth * p + i, weight)
        size = size + weight * scale
    for i in range(p):
        store(search.weight, depth * p + i, load(search.weight, depth * p + i) / size)


@inlined
def _fix_switches(parts: Parts, search: Search, depth: int) -> None:
    frame, room = search.frames[depth], load(search.planes, ROOM)
    free = ~(frame[ON] | frame[OFF]) & (1 << _switches(parts)) - 1
    while free:
        s = lowest_bit(free)
        frame[ON] |= (below(room, _payment(search, 2 * s)) == ALL) << s
        frame[OFF] |= (below(room, _payment(search, 2 * s + 1)) == ALL) << s
        free &= free - 1


@inlined
def _keep_zones_above_the_start(search: Search, depth: int) -> None:
    alive, kept = search.alive[depth], 0
    for z in alive[: search.frames[depth, ZONES]]:
        alive[kept] = z
        kept += _lies_in(search, 0, z)
    search.counts[TICKS] += 2 * search.frames[depth, ZONES]
    search.frames[depth, ZONES] = kept


@kernel
def _bound(parts: Parts, search: Search, depth: int) -> bool:
    """Drop the zones, options and literals that the planes rule out, while that goes well. False if all."""
    frame, source, is_priced, last, rounds = search.frames[depth], max(depth - 1, 0), depth < 0, np.inf, 0
    while True:
        fixed = frame[ON] | frame[OFF]
        if frame[ON] & frame[OFF] or not _narrow(parts, search, source, depth, is_priced):
            return False
        source, is_priced = depth, depth < 0
        if frame[ON] | frame[OFF] != fixed:
            continue
        _start_sum(parts, search, depth)
        _keep_zones_above_the_start(search, depth)
        if not (frame[ZONES] and _rows_can_hold(parts, frame[ON], frame[OFF])):
            return False
        if rounds < 0:
            return True
        for sweep in range(1 if depth else ROOT_SWEEPS):
            if rounds or sweep:
                _move_weights(search, depth)
            _ascend(parts, search, depth)
            slack = _test_zones(parts, search, depth)
            if frame[ZONES] == 0:
                return False
        _fix_switches(parts, search, depth)
        goes_well = slack < (GOES_WELL if depth else ROOT_GOES_WELL) * last
        rounds, last, is_priced = rounds + 1 if goes_well else -1, slack, depth >= 0


@kernel
def _sift(parts: Parts, search: Search, depth: int) -> bool:
    """Keep the zones that the table reaches, with each free switch as suits. False if there are none."""
    alive, corners, zones = search.alive[depth], search.corners, search.frames[depth, ZONES]
    across, down, last = search.states[0, parts.across], search.states[0, parts.down], 0
    for z in alive[:zones]:
        last = max(last, min((corners[z, parts.across] - across) // parts.unit, parts.width - 1))
    old, new, filled = search.cells[0], search.cells[1], 0
    old[0] = 0
    for j in range(search.frames[depth, PARTS]):
        options, longest = search.option[depth, search.first[depth, j] : search.first[depth, j + 1]], 0
        for option in options:
            longest = max(longest, parts.points[option, parts.across] // parts.unit)
        end = min(filled + longest, last) + 1
        for cell in range(filled + 1, end):
            old[cell] = old[filled]
        for cell in range(end):
            new[cell] = 2**62
        for option in options:
            step, value = parts.points[option, parts.across] // parts.unit, parts.points[option, parts.down]
            target = new[step:end]
            for cell in range(len(target)):
                target[cell] = min(target[cell], old[cell] + value)
        search.counts[TICKS] += (len(options) + 1) * (8 + end // CELLS_PER_TICK)
        old, new, filled = new, old, end - 1
    kept = 0
    for z in alive[:zones]:
        alive[kept] = z
        kept += (
            old[min((corners[z, parts.across] - across) // parts.unit, filled)]
            <= corners[z, parts.down] - down
        )
    search.counts[TICKS] += 8 * zones
    search.frames[depth, ZONES] = kept
    return kept > 0


@inlined
def _comes_first(parts: Parts, states: Ints, cursors: Ints, a: int, b: int) -> bool:
    for i in range(len(parts.offset)):
        first = states[cursors[a, 1], i] + parts.points[cursors[a, 0], i]
        second = states[cursors[b, 1], i] + parts.points[cursors[b, 0], i]
        if first != second:
            return first < second
    return False


@inlined
def _is_wanted(search: Search, depth: int, stage: int, begin: int, new: int) -> bool:
    """Whether the new state can still reach a zone, and no state of its stage is as good."""
    states, p = search.states, len(search.lowest)
    value = _weighted(search, depth, states, new) + load(search.rest, stage + 1)
    if below(load(search.planes, COVER), value) == ALL or below(load(search.planes, HIGHEST), value):
        return False
    is_record = False
    for i in range(p):
        is_record |= states[new, i] < search.lowest[i]
        search.lowest[i] = min(search.lowest[i], states[new, i])
    for other in range(begin - 1 if is_record else new - 1, begin - 1, -1):
        beats = True
        for i in range(1, p):
            beats &= states[other, i] <= states[new, i]
        search.counts[TICKS] += 1
        if beats:
            return False
    return True


@inlined
def _least_costs(parts: Parts, search: Search, depth: int, j: int) -> tuple[Vector, Vector]:
    best = second = spread(HUGE)
    for option in search.option[depth, search.first[depth, j] : search.first[depth, j + 1]]:
        cost = _weighted(search, depth, parts.points, option)
        best, second = lesser(best, cost), lesser(second, greater(best, cost))
    return best, second


@kernel
def _order_stages(parts: Parts, search: Search, depth: int) -> None:
    """The parts with the least choice go first, while states are few."""
    count, room = search.frames[depth, PARTS], load(search.planes, ROOM)
    for j in range(count):
        best, second = _least_costs(parts, search, depth, j)
        choice, stage = (
            least(where_below(room, spread(0), spread(HUGE), (second - best) / (room + spread(1e-20)))),
            j,
        )
        while stage and search.choice[stage - 1] < choice:
            search.choice[stage], search.order[stage] = search.choice[stage - 1], search.order[stage - 1]
            stage -= 1
        search.choice[stage], search.order[stage] = choice, j
    store(search.rest, count, spread(0))
    for stage in range(count - 1, -1, -1):
        best = _least_costs(parts, search, depth, search.order[stage])[0]
        store(search.rest, stage, load(search.rest, stage + 1) + best)
    search.counts[TICKS] += 6 * search.first[depth, count] + count * count // 4


@kernel
def _add_up(parts: Parts, search: Search, depth: int) -> bool:
    """The dynamic program, with each free switch as suits each option and objective. False if out of room."""
    _order_stages(parts, search, depth)
    states, cursors, p = search.states, search.cursors, len(parts.offset)
    begin, end = 0, 1
    for stage in range(search.frames[depth, PARTS]):
        j, open_cursors, new = search.order[stage], 0, end
        for option in search.option[depth, search.first[depth, j] : search.first[depth, j + 1]]:
            cursors[open_cursors, 0], cursors[open_cursors, 1] = option, begin
            open_cursors += begin < end
        for i in range(p):
            search.lowest[i] = 2**62
        while open_cursors:  # merge the sorted states, shifted by each option
            first = 0
            for other in range(1, open_cursors):
                first = other if _comes_first(parts, states, cursors, other, first) else first
            if new == len(states):
                return False
            option, state = cursors[first, 0], cursors[first, 1]
            for i in range(p):
                states[new, i] = states[state, i] + parts.points[option, i]
            states[new, p], states[new, p + 1] = state, option
            new += _is_wanted(search, depth, stage, end, new)
            search.counts[TICKS] += 2 * open_cursors + 10
            cursors[first, 1] += 1
            if cursors[first, 1] == end:
                open_cursors -= 1
                cursors[first, 0], cursors[first, 1] = cursors[open_cursors, 0], cursors[open_cursors, 1]
        begin, end = end, new
    search.counts[BEGIN], search.counts[END] = begin, end
    return True


@inlined
def _lies_in(search: Search, state: int, zone: int) -> bool:
    inside = True
    for i in range(len(search.scale)):
        inside &= search.states[state, i] <= search.corners[zone, i]
    return inside


@kernel
def _keep_reached_zones(search: Search, depth: int) -> None:
    """Those that hold one of the last states."""
    alive, kept = search.alive[depth], 0
    for z in alive[: search.frames[depth, ZONES]]:
        state = search.counts[BEGIN]
        while state < search.counts[END] and not _lies_in(search, state, z):
            state += 1
        alive[kept] = z
        kept += state < search.counts[END]
        search.counts[TICKS] += state - search.counts[BEGIN]
    search.frames[depth, ZONES] = kept


@kernel
def _note_solutions(search: Search, depth: int) -> bool:
    """The last states that lie in a live zone. False if there is no room for them."""
    p, count, zones = len(search.scale), len(search.chosen), search.frames[depth, ZONES]
    for last in range(search.counts[BEGIN], search.counts[END]):
        z = 0
        while z < zones and not _lies_in(search, last, search.alive[depth, z]):
            z += 1
        search.counts[TICKS] += z
        if z < zones:
            if search.counts[FOUND] == len(search.found):
                return False
            row, state = search.found[search.counts[FOUND]], last
            for j in range(count):
                row[j] = search.chosen[j]
            for stage in range(search.frames[depth, PARTS] - 1, -1, -1):
                row[search.part[depth, search.order[stage]]] = search.states[state, p + 1]
                state = search.states[state, p]
            row[count] = search.frames[depth, ON]
            search.counts[FOUND] += 1
    return True


@inlined
def _best_literal(parts: Parts, search: Search, depth: int) -> int:
    """Of the switch that the parts gain most from, as the loosest plane would have it, or -1."""
    best, best_score, room, zero, one = -1, -np.inf, load(search.planes, ROOM), spread(0), spread(1)
    used = where_below(room, zero, zero, one)
    loosest = where_below(room, spread(-least(zero - room)), zero, one)
    free = ~(search.frames[depth, ON] | search.frames[depth, OFF]) & (1 << _switches(parts)) - 1
    while free:
        s = lowest_bit(free)
        off, on = load(search.lack, 2 * s), load(search.lack, 2 * s + 1)
        score = -total(used * (off + on))
        if score > best_score:
            best, best_score = 2 * s + (total(loosest * (on - off)) < 0), score
        free &= free - 1
    return best


@inlined
def _has_dear_sibling(search: Search, depth: int) -> bool:
    """The first node counts as having one."""
    counts = search.counts
    return depth == 0 or counts[TICKS] - search.frames[depth - 1, BEGAN] > DEAR_SIBLING * counts[SUM_TICKS]


@inlined
def _open_child(search: Search, depth: int, literal: int) -> None:
    frame, child, p = search.frames[depth], search.frames[depth + 1], len(search.scale)
    child[ON], child[OFF], child[NEXT], child[ZONES] = frame[ON], frame[OFF], UNSEEN, frame[ZONES]
    child[ON if literal & 1 else OFF] |= 1 << (literal >> 1)
    for i in range(child[ZONES]):
        search.alive[depth + 1, i] = search.alive[depth, i]
    for i in range(p):
        search.settled[depth + 1, i] = search.settled[depth, i]
        store(search.weight, (depth + 1) * p + i, load(search.weight, depth * p + i))
        store(search.step, (depth + 1) * p + i, load(search.step, depth * p + i))


@kernel
def explore(parts: Parts, search: Search, last_tick: int, enough: int) -> int:
    """Go on from where the last call stopped."""
    frames, counts = search.frames, search.counts
    while counts[DEPTH] >= 0:
        if counts[TICKS] > last_tick or counts[FOUND] >= enough:
            return FOUND_MANY if counts[FOUND] >= enough else OUT_OF_TICKS
        depth = counts[DEPTH]
        literal, frames[depth, NEXT] = frames[depth, NEXT], DONE
        if literal == UNSEEN and _bound(parts, search, depth):
            best, before = _best_literal(parts, search, depth), counts[TICKS]
            if parts.width and not _sift(parts, search, depth):
                best = -1
            elif best < 0:
                if not (_add_up(parts, search, depth) and _note_solutions(search, depth)):
                    return OUT_OF_ROOM
            elif not parts.width and _has_dear_sibling(search, depth):
                if _add_up(parts, search, depth):
                    _keep_reached_zones(search, depth)
                counts[SUM_TICKS] = (3 * counts[SUM_TICKS] + counts[TICKS] - before) // 4
            if best >= 0 and frames[depth, ZONES]:
                literal, frames[depth, NEXT], frames[depth, BEGAN] = best, best ^ 1, counts[TICKS]
        if literal >= 0:
            _open_child(search, depth, literal)
        counts[DEPTH] += 1 if literal >= 0 else -1
    return FINISHED
