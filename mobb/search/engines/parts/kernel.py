"""A depth-first search over the switches, with no LP.

Each plane is bounded by dual ascent (Erlenkotter 1978): every part has a price, and each switch must make up
for the options below those prices. With all switches fixed, a dynamic program adds up the parts.
Where the parts have a table, a much quicker one drops zones at every node, and spares most of those.
"""

from typing import NamedTuple

import numpy as np

from mobb.core.arrays import Floats, Ints, Mask
from mobb.core.kernels import inlined, kernel
from mobb.search.engines.parts.structure import Parts

FINISHED, OUT_OF_TICKS, FOUND_MANY, OUT_OF_ROOM = range(4)
ON, OFF, NEXT, ZONES, BEGAN = range(5)  # of a frame: switches, the literal left to try, zones, and ticks
DEPTH, FOUND, TICKS, SUM_TICKS, BEGIN, END = range(6)  # the counts; the last two are of the last states
UNSEEN, DONE = -1, -2  # in place of that literal
DEAR_SIBLING = 3  # dynamic programs: after a sibling that took as long, one is run before any branching
CELLS_PER_TICK = 8
FIRST_ROUNDS, ROUNDS = 60, 4  # of ascent, at the first node and at any other


class Costs(NamedTuple):
    """By plane. The options of each part are sorted by cost."""

    weights: Floats
    option: Ints
    cost: Floats
    literal_cost: Floats
    constant: Floats  # less a margin for rounding
    spread: Floats  # of the costs within a part, against which room is large or small


class Search(NamedTuple):
    corners: Ints
    heights: Floats  # [zone, plane]
    counts: Ints
    frames: Ints
    alive: Ints  # [depth]: zones
    price: Floats  # [depth, plane, part]
    slack: Floats  # [literal, plane]: what it adds to the bound
    bound: Floats
    load: Floats  # [switch]
    cover: Floats  # [plane]: the greatest height of a live zone
    room: Floats  # [plane]: how far the least costs lie under that
    tight: Ints  # the planes that states are tested by
    least: Floats  # [part, plane]
    is_usable: Mask  # [option]
    order: Ints  # the part of each stage
    choice: Floats  # [stage]: the share of the room that its second option takes
    rest: Floats  # [stage, tight plane]: the least cost of the parts from there on
    states: Ints  # a point, then the state before and the option taken
    cursors: Ints  # [option]: it, and the next state to add it to
    lowest: Ints
    useful: Ints  # places in the table, of the options that no available one beats
    first_useful: Ints  # [part]
    cells: Ints  # two stages of the table
    found: Ints  # an option for each part, then the switches that are on


@inlined
def _is_available(parts: Parts, option: int, on: int, off: int) -> bool:
    return (parts.needs_on[option] & off) | (parts.needs_off[option] & on) == 0


@inlined
def _is_free(literal: int, fixed: int) -> bool:
    return literal >= 0 and (fixed >> (literal >> 1)) & 1 == 0


@inlined
def _rows_can_hold(parts: Parts, on: int, off: int) -> bool:
    for i in range(len(parts.rows)):
        least = greatest = 0
        for s in range(parts.rows.shape[1]):
            a, is_on, is_off = parts.rows[i, s], (on >> s) & 1, (off >> s) & 1
            least += min(a * is_on, a * (1 - is_off))
            greatest += max(a * is_on, a * (1 - is_off))
        if least > parts.row_upper[i] or greatest < parts.row_lower[i]:
            return False
    return True


@kernel
def _ascend(parts: Parts, costs: Costs, search: Search, depth: int, k: int, rounds: int) -> int:
    """Set the plane's bound and slacks, which are valid for any prices. Returns the ticks."""
    on, off = search.frames[depth, ON], search.frames[depth, OFF]
    price, slack, order, cost = search.price[depth, k], search.slack, costs.option[k], costs.cost[k]
    fixed, ticks = on | off, 0
    for literal in range(len(slack)):
        slack[literal, k] = costs.literal_cost[k, literal]
    for j in range(len(price)):
        at = parts.start[j]
        while at < parts.start[j + 1] and cost[at] < price[j]:
            if _is_available(parts, order[at], on, off) and not _is_free(parts.literal[order[at]], fixed):
                price[j] = cost[at]
            at += 1
        for i in range(parts.start[j], at):
            if cost[i] < price[j] and _is_available(parts, order[i], on, off):
                slack[parts.literal[order[i]], k] -= price[j] - cost[i]
        ticks += 3 + 2 * (at - parts.start[j])
    for _ in range(rounds):
        has_risen = False
        for j in range(len(price)):
            room, at, end = np.inf, parts.start[j], parts.start[j + 1]
            while at < end and room > 0:
                if _is_available(parts, order[at], on, off):
                    if cost[at] > price[j]:
                        room = min(room, cost[at] - price[j])
                        break
                    literal = parts.literal[order[at]]
                    room = (
                        min(room, slack[literal, k] - slack[literal ^ 1, k])
                        if _is_free(literal, fixed)
                        else 0.0
                    )
                at += 1
            ticks += 3 + at - parts.start[j]
            if room == np.inf:  # the part has no option left
                search.bound[k] = np.inf
                return ticks
            if room > 0:
                for i in range(parts.start[j], at):
                    if _is_available(parts, order[i], on, off):
                        slack[parts.literal[order[i]], k] -= room
                price[j] = min(price[j] + room, cost[at]) if at < end else price[j] + room
                has_risen = True
        if not has_risen:
            break
    bound = costs.constant[k]
    for j in range(len(price)):
        bound += price[j]
    for s in range(len(search.load)):
        least = (
            slack[2 * s + ((on >> s) & 1), k]
            if (fixed >> s) & 1
            else min(slack[2 * s, k], slack[2 * s + 1, k])
        )
        bound += least
        for literal in range(2 * s, 2 * s + 2):
            search.load[s] += costs.literal_cost[k, literal] - slack[literal, k]
            slack[literal, k] -= least
    search.bound[k] = bound
    return ticks + 4 * len(search.load)


@inlined
def _reaches_a_zone(search: Search, depth: int, literal: int) -> bool:
    for i in range(search.frames[depth, ZONES]):
        heights, k = search.heights[search.alive[depth, i]], 0
        while k < len(heights) and heights[k] >= search.bound[k] + search.slack[literal, k]:
            k += 1
        search.counts[TICKS] += 1 + k // 2
        if k == len(heights):
            return True
    return False


@inlined
def _least_of_switches(parts: Parts, i: int, on: int, off: int) -> int:
    least = 0
    for s in range(len(parts.switch_points)):
        value = parts.switch_points[s, i]
        least += min(value * ((on >> s) & 1), value * (1 - ((off >> s) & 1)))
    return least


@inlined
def _list_useful_options(parts: Parts, search: Search, on: int, off: int) -> bool:
    """False if a part has none."""
    table, count, ticks = parts.table, 0, 0
    for j in range(len(parts.start) - 1):
        at, best = parts.start[j], 2**62
        while at < parts.start[j + 1]:
            ticks += 1
            if table.value[at] >= best:
                at = table.next_step[at]
            elif _is_available(parts, table.option[at], on, off):
                search.useful[count], best, count = at, table.value[at], count + 1
                at = table.next_step[at]
            else:
                at += 1
        if count == search.first_useful[j]:
            return False
        search.first_useful[j + 1] = count
    search.counts[TICKS] += ticks
    return True


@inlined
def _fill_table(parts: Parts, search: Search, first: int, last: int, width: int) -> None:
    """Cells `first` to `last` get the least value within so many extra steps, of `width` possible."""
    table, done, turn = parts.table, 0, (len(parts.start) - 1) % 2
    old, new = search.cells[turn], search.cells[1 - turn]  # the last stage ends up in the first row
    old[0] = 0
    for j in range(len(parts.start) - 1):
        useful = search.useful[search.first_useful[j] : search.first_useful[j + 1]]
        filled = min(done, last)
        done += table.step[useful[-1]] - table.step[useful[0]]
        begin, end = max(first - width + done, 0), min(done, last) + 1
        for cell in range(filled + 1, end):
            old[cell] = old[filled]
        source, target, value = old[begin:end], new[begin:end], table.value[useful[0]]
        for i in range(len(target)):
            target[i] = source[i] + value
        for at in useful[1:]:
            step, value = table.step[at] - table.step[useful[0]], table.value[at]
            source, target = old[max(begin - step, 0) :], new[max(begin, step) : end]
            for i in range(len(target)):
                target[i] = min(target[i], source[i] + value)
        search.counts[TICKS] += len(useful) * (8 + (end - begin) // CELLS_PER_TICK)
        old, new = new, old


@kernel
def _sift(parts: Parts, search: Search, depth: int) -> bool:
    """Keep the zones that the table reaches, with each free switch as suits. False if there are none."""
    table, frame, alive, corners = parts.table, search.frames[depth], search.alive[depth], search.corners
    if not _list_useful_options(parts, search, frame[ON], frame[OFF]):
        return False
    least, width = search.lowest, 0
    for i in range(len(least)):
        least[i] = parts.offset[i] + _least_of_switches(parts, i, frame[ON], frame[OFF])
    for j in range(len(parts.start) - 1):
        fewest = table.step[search.useful[search.first_useful[j]]]
        least[table.across] += table.unit * fewest
        width += table.step[search.useful[search.first_useful[j + 1] - 1]] - fewest
    kept, nearest, farthest = 0, 2**62, -1
    for z in alive[: frame[ZONES]]:
        is_reached = True
        for i in range(len(least)):
            is_reached &= i == table.down or least[i] <= corners[z, i]
        if is_reached:
            room = corners[z, table.across] - least[table.across]
            alive[kept], kept, nearest, farthest = z, kept + 1, min(nearest, room), max(farthest, room)
    search.counts[TICKS] += 2 * (frame[ZONES] + kept) + len(least) * len(search.load)
    frame[ZONES] = 0
    if kept:
        first, last = min(nearest // table.unit, width), min(farthest // table.unit, width)
        _fill_table(parts, search, first, last, width)
        for z in alive[:kept]:
            cell = min((corners[z, table.across] - least[table.across]) // table.unit, width)
            alive[frame[ZONES]] = z
            frame[ZONES] += least[table.down] + search.cells[0, cell] <= corners[z, table.down]
    return frame[ZONES] > 0


@kernel
def _bound(parts: Parts, costs: Costs, search: Search, depth: int) -> bool:
    """Drop the zones that the node cannot reach, and fix switches by their slacks. False closes it."""
    frame, alive = search.frames[depth], search.alive[depth]
    while _rows_can_hold(parts, frame[ON], frame[OFF]):
        if parts.table.width and not _sift(parts, search, depth):
            return False
        if parts.table.width and frame[ON] | frame[OFF] == (1 << len(search.load)) - 1:
            return True
        for s in range(len(search.load)):
            search.load[s] = 0.0
        for k in range(len(search.bound)):
            search.counts[TICKS] += (
                _ascend(parts, costs, search, depth, k, ROUNDS if depth else FIRST_ROUNDS) + frame[ZONES]
            )
            kept = 0
            for i in range(frame[ZONES]):
                alive[kept] = alive[i]
                kept += search.heights[alive[i], k] >= search.bound[k]
            frame[ZONES] = kept
            if kept == 0:
                return False
        fixed = frame[ON] | frame[OFF]
        for literal in range(len(search.slack)):
            if _is_free(literal, fixed) and not _reaches_a_zone(search, depth, literal):
                frame[OFF if literal & 1 else ON] |= 1 << (literal >> 1)
        if frame[ON] & frame[OFF]:
            return False
        if frame[ON] | frame[OFF] == fixed:
            return True
    return False


@inlined
def _comes_first(parts: Parts, states: Ints, cursors: Ints, a: int, b: int) -> bool:
    for i in range(len(parts.offset)):
        first = states[cursors[a, 1], i] + parts.points[cursors[a, 0], i]
        second = states[cursors[b, 1], i] + parts.points[cursors[b, 0], i]
        if first != second:
            return first < second
    return False


@inlined
def _is_wanted(costs: Costs, search: Search, stage: int, begin: int, new: int) -> bool:
    """Whether the new state can still reach a zone, and no state of its stage is as good."""
    states, p = search.states, len(search.lowest)
    for place in range(len(search.tight)):
        k, value = search.tight[place], search.rest[stage + 1, place]
        for i in range(p):
            value += costs.weights[k, i] * states[new, i]
        if value > search.cover[k]:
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


@kernel
def _choose_planes(parts: Parts, costs: Costs, search: Search, depth: int) -> None:
    """Set the first state, the parts' least costs, the room under each plane, and the tightest planes."""
    on, off, count = search.frames[depth, ON], search.frames[depth, OFF], len(parts.start) - 1
    for i in range(len(parts.offset)):
        search.states[0, i] = _least_of_switches(parts, i, on, off)
    for k in range(len(search.bound)):
        search.cover[k] = -np.inf
        for z in range(search.frames[depth, ZONES]):
            search.cover[k] = max(search.cover[k], search.heights[search.alive[depth, z], k])
        search.room[k] = search.cover[k] - costs.constant[k]
        for i in range(len(parts.offset)):
            search.room[k] -= costs.weights[k, i] * search.states[0, i]
        for j in range(count):
            at = parts.start[j]
            while at < parts.start[j + 1] - 1 and not _is_available(parts, costs.option[k, at], on, off):
                at += 1
            search.least[j, k] = costs.cost[k, at]
            search.room[k] -= costs.cost[k, at]
    for place in range(len(search.tight)):
        best = -1
        for k in range(len(search.bound)):
            is_new = True
            for earlier in range(place):
                is_new &= search.tight[earlier] != k
            if is_new and (
                best < 0
                or (search.room[k] + 1e-9) * costs.spread[best] < (search.room[best] + 1e-9) * costs.spread[k]
            ):
                best = k
        search.tight[place] = best
    search.counts[TICKS] += len(search.bound) * (3 * count + search.frames[depth, ZONES])


@inlined
def _is_beaten(parts: Parts, j: int, option: int, on: int, off: int) -> bool:
    for other in range(parts.start[j], parts.start[j + 1]):
        if _is_available(parts, other, on, off):
            beats, differs = True, other < option
            for i in range(len(parts.offset)):
                beats &= parts.points[other, i] <= parts.points[option, i]
                differs |= parts.points[other, i] < parts.points[option, i]
            if beats and differs:
                return True
    return False


@kernel
def _choose_options(parts: Parts, costs: Costs, search: Search, depth: int) -> None:
    """Mark those that fit in the room. The parts with the least choice go first, while states are few."""
    on, off, count = search.frames[depth, ON], search.frames[depth, OFF], len(parts.start) - 1
    for j in range(count):
        best = second = np.inf
        for option in range(parts.start[j], parts.start[j + 1]):
            share = 0.0 if _is_available(parts, option, on, off) else np.inf
            for k in range(len(search.bound) if share == 0 else 0):
                excess = -search.least[j, k]
                for i in range(len(parts.offset)):
                    excess += costs.weights[k, i] * parts.points[option, i]
                share = max(share, excess / max(search.room[k], 1e-300))
                search.counts[TICKS] += 1
                if share > 1:
                    break
            search.is_usable[option] = share <= 1 and not _is_beaten(parts, j, option, on, off)
            if search.is_usable[option]:
                best, second = min(best, share), min(second, max(best, share))
        stage = j
        while stage and search.choice[stage - 1] < second:
            search.choice[stage], search.order[stage] = search.choice[stage - 1], search.order[stage - 1]
            stage -= 1
        search.choice[stage], search.order[stage] = second, j
    for place in range(len(search.tight)):
        search.rest[count, place] = costs.constant[search.tight[place]]
        for stage in range(count - 1, -1, -1):
            search.rest[stage, place] = (
                search.rest[stage + 1, place] + search.least[search.order[stage], search.tight[place]]
            )
    search.counts[TICKS] += 4 * len(search.is_usable)


@kernel
def _add_up(parts: Parts, costs: Costs, search: Search, depth: int) -> bool:
    """The dynamic program, with each free switch as suits each option and objective. False if out of room."""
    _choose_planes(parts, costs, search, depth)
    _choose_options(parts, costs, search, depth)
    states, cursors, p = search.states, search.cursors, len(parts.offset)
    begin, end = 0, 1
    for stage in range(len(search.order)):
        open_cursors, new = 0, end
        for option in range(parts.start[search.order[stage]], parts.start[search.order[stage] + 1]):
            cursors[open_cursors, 0], cursors[open_cursors, 1] = option, begin
            open_cursors += search.is_usable[option] and begin < end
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
            new += _is_wanted(costs, search, stage, end, new)
            search.counts[TICKS] += 2 * open_cursors + 2 * len(search.tight)
            cursors[first, 1] += 1
            if cursors[first, 1] == end:
                open_cursors -= 1
                cursors[first, 0], cursors[first, 1] = cursors[open_cursors, 0], cursors[open_cursors, 1]
        begin, end = end, new
    search.counts[BEGIN], search.counts[END] = begin, end
    return True


@inlined
def _lies_in(parts: Parts, search: Search, state: int, zone: int) -> bool:
    inside = True
    for i in range(len(parts.offset)):
        inside &= search.states[state, i] + parts.offset[i] <= search.corners[zone, i]
    return inside


@kernel
def _keep_reached_zones(parts: Parts, search: Search, depth: int) -> None:
    """Those that hold one of the last states."""
    alive, kept = search.alive[depth], 0
    for z in range(search.frames[depth, ZONES]):
        state = search.counts[BEGIN]
        while state < search.counts[END] and not _lies_in(parts, search, state, alive[z]):
            state += 1
        alive[kept] = alive[z]
        kept += state < search.counts[END]
        search.counts[TICKS] += state - search.counts[BEGIN]
    search.frames[depth, ZONES] = kept


@kernel
def _note_solutions(parts: Parts, search: Search, depth: int) -> bool:
    """The last states that lie in a live zone. False if there is no room for them."""
    p, count, zones = len(parts.offset), len(parts.start) - 1, search.frames[depth, ZONES]
    for last in range(search.counts[BEGIN], search.counts[END]):
        z = 0
        while z < zones and not _lies_in(parts, search, last, search.alive[depth, z]):
            z += 1
        search.counts[TICKS] += z
        if z < zones:
            if search.counts[FOUND] == len(search.found):
                return False
            row, state = search.found[search.counts[FOUND]], last
            for j in range(count - 1, -1, -1):
                row[j], state = search.states[state, p + 1], search.states[state, p]
            row[count] = search.frames[depth, ON]
            search.counts[FOUND] += 1
    return True


@inlined
def _busiest_switch(search: Search, depth: int) -> int:
    best, fixed = -1, search.frames[depth, ON] | search.frames[depth, OFF]
    for s in range(len(search.load)):
        if _is_free(2 * s, fixed) and (best < 0 or search.load[s] > search.load[best]):
            best = s
    return best


@inlined
def _has_dear_sibling(search: Search, depth: int) -> bool:
    """The first node counts as having one."""
    counts = search.counts
    return depth == 0 or counts[TICKS] - search.frames[depth - 1, BEGAN] > DEAR_SIBLING * counts[SUM_TICKS]


@kernel
def explore(parts: Parts, costs: Costs, search: Search, last_tick: int, enough: int) -> int:
    """Go on from where the last call stopped."""
    frames, counts = search.frames, search.counts
    while counts[DEPTH] >= 0:
        if counts[TICKS] > last_tick or counts[FOUND] >= enough:
            return FOUND_MANY if counts[FOUND] >= enough else OUT_OF_TICKS
        depth = counts[DEPTH]
        literal, frames[depth, NEXT] = frames[depth, NEXT], DONE
        if literal == UNSEEN and _bound(parts, costs, search, depth):
            best, before = _busiest_switch(search, depth), counts[TICKS]
            if best < 0:
                if not (_add_up(parts, costs, search, depth) and _note_solutions(parts, search, depth)):
                    return OUT_OF_ROOM
            elif not parts.table.width and _has_dear_sibling(search, depth):
                if _add_up(parts, costs, search, depth):
                    _keep_reached_zones(parts, search, depth)
                counts[SUM_TICKS] = (3 * counts[SUM_TICKS] + counts[TICKS] - before) // 4
            if best >= 0 and frames[depth, ZONES]:
                literal, frames[depth, NEXT], frames[depth, BEGAN] = 2 * best + 1, 2 * best, counts[TICKS]
        if literal < 0:
            counts[DEPTH] -= 1
            continue
        child = frames[depth + 1]
        child[ON], child[OFF], child[NEXT], child[ZONES] = (
            frames[depth, ON],
            frames[depth, OFF],
            UNSEEN,
            frames[depth, ZONES],
        )
        child[ON if literal & 1 else OFF] |= 1 << (literal >> 1)
        for i in range(child[ZONES]):
            search.alive[depth + 1, i] = search.alive[depth, i]
        for k in range(len(search.bound)):
            for j in range(search.price.shape[2]):
                search.price[depth + 1, k, j] = search.price[depth, k, j]
        counts[DEPTH] += 1
    return FINISHED
