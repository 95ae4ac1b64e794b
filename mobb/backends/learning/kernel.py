"""Conflict-driven search over integer bounds, in exact arithmetic.

It is lazy clause generation (Ohrimenko, Stuckey and Codish 2009) with literals that are plain bounds
(Bit-Monnot 2023). Variable j has two views: 2j is x_j, and 2j + 1 is -x_j. The literal (view, b) says that
the view is at least b, so its negation is (view ^ 1, 1 - b). A row is `sum of a * view <= side`, with a > 0.

Every learnt clause follows from the rows and the given clauses alone, whatever was assumed at the time.
"""

from typing import NamedTuple

from mobb.core.arrays import Floats, Ints
from mobb.core.compiled.kernels import inlined, kernel

# How a search ends. CROWDED has no room for another clause, and STUCK none for another event.
FOUND, REFUTED, INFEASIBLE, PAUSED, CROWDED, STUCK = range(6)

# Places in `State.counts`
EVENTS, HEAD, LEVEL, CLAUSES, LITERALS, HEAP, QUEUE_HEAD, QUEUE_END, TICKS, CONFLICTS, HALT = range(11)
# Places in `State.rates`: what a conflict adds to an activity, and two running means of the glue
BUMP, SLOW_GLUE, FAST_GLUE = range(3)
# Columns of `State.trail`. An event raises a view from OLD to NEW; NEEDED is the bound that a conflict uses.
# MARK is 2c if the clause of conflict c implies the event, and 2c + 1 if it does not.
VIEW, OLD, NEW, EARLIER, REASON, DEPTH, NEEDED, MARK = range(8)
# Columns of `State.watches`. Clause c has watches 2c and 2c + 1, on its first two literals.
NEXT, GUARD, OTHER_VIEW, OTHER_BOUND = range(4)
# Columns of `State.clauses`. GLUE is its number of levels, and 0 for a clause that was given.
START, LENGTH, GLUE, USED = range(4)
# Columns of `State.rows`. Nothing follows from a row while its slack is at least WIDEST.
SLACK, WIDEST, QUEUED = range(3)
# A reason or a conflict is 2c for clause c, or 2i + 1 for row i.
NONE = -1
UNNEEDED = -(2**62)


class Tuning(NamedTuple):
    decay: float = 0.995  # of every activity, with each conflict
    slow: float = 1 / 4096  # the weight of the newest clause in each mean of the glue
    fast: float = 1 / 32
    restart_gap: int = 50  # conflicts, at least; a restart comes when the fast mean is above the slow one
    short_row: int = 40  # terms; a longer reason is not read again to shorten a clause
    deepest: int = 30  # reasons of reasons, to shorten a clause


class State(NamedTuple):
    counts: Ints
    bound: Ints  # by view: its lower bound
    root: Ints  # by view: that before any decision
    latest: Ints  # by view: its last event
    trail: Ints
    level_start: Ints
    rows: Ints
    term_start: Ints
    terms: Ints  # view, a, and a times the view's first width; each row's widest come first
    use_start: Ints
    uses: Ints  # row and a, for each view
    queue: Ints  # of rows, in a ring
    clauses: Ints
    literals: Ints
    watches: Ints
    first_watch: Ints  # by the view whose rise can make the watched literal false
    rates: Floats
    activity: Floats  # by variable
    appeal: Floats  # by variable: the share of the bump that it takes
    heap: Ints
    place: Ints  # by variable: in the heap, or NONE
    target: Ints  # by variable: the value to try first
    split: Ints  # by variable: the last conflict spoke of x <= split
    causes: Ints  # scratch: events, and the bounds that are needed of them
    learnt: Ints  # scratch: events; ~e stands for one that the others imply
    path: Ints  # scratch: events, each a cause of the one before
    stamp: Ints  # scratch, by level


@inlined
def _is_true(s: State, view: int, b: int) -> bool:
    return s.bound[view] >= b


@inlined
def _is_false(s: State, view: int, b: int) -> bool:
    return s.bound[view ^ 1] > -b


@inlined
def _raise(s: State, view: int, b: int, reason: int) -> None:
    e, old = s.counts[EVENTS], s.bound[view]
    if e == len(s.trail):
        s.counts[HALT] = 1
        return
    s.trail[e, VIEW], s.trail[e, OLD], s.trail[e, NEW], s.trail[e, EARLIER] = view, old, b, s.latest[view]
    s.trail[e, REASON], s.trail[e, DEPTH], s.trail[e, NEEDED] = reason, s.counts[LEVEL], UNNEEDED
    s.bound[view], s.latest[view], s.counts[EVENTS] = b, e, e + 1
    for use in range(s.use_start[view], s.use_start[view + 1]):
        i = s.uses[use, 0]
        s.rows[i, SLACK] -= s.uses[use, 1] * (b - old)
        if s.rows[i, SLACK] < s.rows[i, WIDEST] and not s.rows[i, QUEUED]:
            s.rows[i, QUEUED], s.queue[s.counts[QUEUE_END] & (len(s.queue) - 1)] = 1, i
            s.counts[QUEUE_END] += 1
    s.counts[TICKS] += 8 + s.use_start[view + 1] - s.use_start[view]


@inlined
def _backtrack(s: State, level: int) -> None:
    if s.counts[LEVEL] <= level:
        return
    start = s.level_start[level]
    for e in range(s.counts[EVENTS] - 1, start - 1, -1):
        view, old, new = s.trail[e, VIEW], s.trail[e, OLD], s.trail[e, NEW]
        for use in range(s.use_start[view], s.use_start[view + 1]):
            s.rows[s.uses[use, 0], SLACK] += s.uses[use, 1] * (new - old)
        s.bound[view], s.latest[view] = old, s.trail[e, EARLIER]
        if s.place[view >> 1] == NONE:
            _lift(s, view >> 1)
    for at in range(s.counts[QUEUE_HEAD], s.counts[QUEUE_END]):
        s.rows[s.queue[at & (len(s.queue) - 1)], QUEUED] = 0
    s.counts[QUEUE_HEAD] = s.counts[QUEUE_END]
    s.counts[EVENTS], s.counts[HEAD], s.counts[LEVEL] = start, start, level


# Propagation


@inlined
def _watch(s: State, w: int, own: int, other: int) -> None:
    trigger = s.literals[own, 0] ^ 1
    s.watches[w, NEXT], s.watches[w, GUARD] = s.first_watch[trigger], 1 - s.literals[own, 1]
    s.watches[w, OTHER_VIEW], s.watches[w, OTHER_BOUND] = s.literals[other, 0], s.literals[other, 1]
    s.first_watch[trigger] = w


@inlined
def _swap(s: State, a: int, b: int) -> None:
    s.literals[a, 0], s.literals[b, 0] = s.literals[b, 0], s.literals[a, 0]
    s.literals[a, 1], s.literals[b, 1] = s.literals[b, 1], s.literals[a, 1]


@inlined
def _propagate_clauses(s: State, e: int) -> int:
    view, old, new = s.trail[e, VIEW], s.trail[e, OLD], s.trail[e, NEW]
    before, w, ticks = NONE, s.first_watch[view], 0
    while w != NONE:
        after, ticks = s.watches[w, NEXT], ticks + 2
        if not old < s.watches[w, GUARD] <= new or _is_true(
            s, s.watches[w, OTHER_VIEW], s.watches[w, OTHER_BOUND]
        ):
            before, w = w, after
            continue
        start = s.clauses[w >> 1, START]
        own, other, end = start + (w & 1), start + 1 - (w & 1), start + s.clauses[w >> 1, LENGTH]
        other_view, other_bound = s.literals[other, 0], s.literals[other, 1]
        s.watches[w, OTHER_VIEW], s.watches[w, OTHER_BOUND] = other_view, other_bound
        if _is_true(s, other_view, other_bound):
            before, w, ticks = w, after, ticks + 4
            continue
        spare = start + 2
        while spare < end and _is_false(s, s.literals[spare, 0], s.literals[spare, 1]):
            spare += 1
        ticks += 6 + spare - start
        if spare < end:
            if before == NONE:
                s.first_watch[view] = after
            else:
                s.watches[before, NEXT] = after
            _swap(s, own, spare)
            _watch(s, w, own, other)
            w = after
        elif _is_false(s, other_view, other_bound):
            s.counts[TICKS] += ticks
            return w & ~1
        else:
            _raise(s, other_view, other_bound, w & ~1)
            before, w = w, after
    s.counts[TICKS] += ticks
    return NONE


@inlined
def _propagate_row(s: State, i: int) -> int:
    slack, term = s.rows[i, SLACK], s.term_start[i]
    if slack < 0:
        return 2 * i + 1
    while term < s.term_start[i + 1] and s.terms[term, 2] > slack:
        view, a = s.terms[term, 0], s.terms[term, 1]
        if a * (-s.bound[view ^ 1] - s.bound[view]) > slack:
            _raise(s, view ^ 1, -s.bound[view] - (0 if a > slack else slack // a), 2 * i + 1)
        term += 1
    s.counts[TICKS] += 4 + term - s.term_start[i]
    return NONE


@inlined
def _propagate(s: State) -> int:
    """Returns a conflict, or NONE. Clauses go first, since their reasons are shorter."""
    conflict = NONE
    while conflict == NONE and not s.counts[HALT]:
        if s.counts[HEAD] < s.counts[EVENTS]:
            s.counts[HEAD] += 1
            conflict = _propagate_clauses(s, s.counts[HEAD] - 1)
        elif s.counts[QUEUE_HEAD] < s.counts[QUEUE_END]:
            i = s.queue[s.counts[QUEUE_HEAD] & (len(s.queue) - 1)]
            s.counts[QUEUE_HEAD] += 1
            s.rows[i, QUEUED] = 0
            conflict = _propagate_row(s, i)
        else:
            break
    return conflict


@inlined
def _settle_root(s: State) -> None:
    """What holds before any decision needs no reason."""
    for e in range(s.counts[EVENTS]):
        view = s.trail[e, VIEW]
        s.root[view], s.latest[view] = s.bound[view], NONE
    s.counts[EVENTS] = s.counts[HEAD] = 0


# Learning


@inlined
def _first_event(s: State, view: int, b: int) -> int:
    """The event that made a true literal so, or NONE if it holds at the root."""
    e = s.latest[view]
    while e != NONE and s.trail[e, OLD] >= b:
        e = s.trail[e, EARLIER]
    return e


@inlined
def _explain(s: State, reason: int, e: int, needed: int) -> int:
    """Fill `causes` with what forced the needed bound of event e, or the conflict if e is NONE."""
    forced, count = NONE if e == NONE else s.trail[e, VIEW], 0
    if reason & 1 == 0:
        start = s.clauses[reason >> 1, START]
        s.clauses[reason >> 1, USED] = s.counts[CONFLICTS]
        for at in range(start, start + s.clauses[reason >> 1, LENGTH]):
            if s.literals[at, 0] != forced:
                b = 1 - s.literals[at, 1]
                s.causes[count, 0], s.causes[count, 1] = _first_event(s, s.literals[at, 0] ^ 1, b), b
                count += s.causes[count, 0] != NONE
        s.counts[TICKS] += 3 * s.clauses[reason >> 1, LENGTH]
        return count

    # The row as it stood before e, with the forced literal denied, is over its side by `excess` + 1.
    i, excess = reason >> 1, -1 - s.rows[reason >> 1, SLACK]
    for term in range(s.term_start[i + 1] - 1, s.term_start[i] - 1, -1):
        view, a = s.terms[term, 0], s.terms[term, 1]
        cause, b = s.latest[view], s.bound[view]
        if view ^ 1 == forced:
            excess += a * (1 - needed - b)
            continue
        while e != NONE and cause > e:
            cause, b = s.trail[cause, EARLIER], s.trail[cause, OLD]
        excess += a * (b - s.bound[view])
        s.causes[count, 0], s.causes[count, 1] = cause, a
        count += cause != NONE
    s.counts[TICKS] += 2 * (s.term_start[i + 1] - s.term_start[i]) + 3 * count

    # The excess pays for leaving causes out, or for weaker bounds.
    kept = 0
    for at in range(count):
        cause, a = s.causes[at, 0], s.causes[at, 1]
        b = s.trail[cause, NEW]
        while cause != NONE and s.trail[cause, NEEDED] < b and a * (b - s.trail[cause, OLD]) <= excess:
            excess -= a * (b - s.trail[cause, OLD])
            cause, b = s.trail[cause, EARLIER], s.trail[cause, OLD]
        s.causes[kept, 0], s.causes[kept, 1] = cause, a
        kept += cause != NONE
    for at in range(kept - 1, -1, -1):
        cause, a = s.causes[at, 0], s.causes[at, 1]
        cut = 0 if a > excess else min(excess // a, s.trail[cause, NEW] - s.trail[cause, OLD] - 1)
        excess -= a * cut
        s.causes[at, 1] = s.trail[cause, NEW] - cut
    return kept


@inlined
def _analyse(s: State, conflict: int) -> int:
    """Resolve to the first unique implication point. Its event goes first in `learnt`; returns the count."""
    level, pending, size, e, reason = s.counts[LEVEL], 0, 1, int(NONE), conflict
    cursor = s.counts[EVENTS]
    while True:
        for at in range(_explain(s, reason, e, s.trail[e, NEEDED])):
            cause, b = s.causes[at, 0], s.causes[at, 1]
            if s.trail[cause, NEEDED] == UNNEEDED:
                _bump(s, s.trail[cause, VIEW], b)
                if s.trail[cause, DEPTH] == level:
                    pending += 1
                else:
                    s.learnt[size], size = cause, size + 1
            s.trail[cause, NEEDED] = max(s.trail[cause, NEEDED], b)
        if pending == 0:
            return 0  # cannot be, as each earlier level was propagated in full
        cursor -= 1
        while s.trail[cursor, NEEDED] == UNNEEDED:
            cursor -= 1
        e, reason, pending = cursor, s.trail[cursor, REASON], pending - 1
        if pending == 0:
            s.learnt[0] = e
            return size


@inlined
def _has_short_reason(s: State, e: int, short_row: int) -> bool:
    reason = s.trail[e, REASON]
    i = reason >> 1
    return reason != NONE and not (reason & 1 and s.term_start[i + 1] - s.term_start[i] > short_row)


@inlined
def _is_implied(s: State, e: int, tuning: Tuning) -> bool:
    """Whether earlier events that the clause needs force the bound that it needs of e, through any others."""
    implied, depth = 2 * s.counts[CONFLICTS], 0
    s.path[0] = e
    while depth >= 0:
        top, missing = s.path[depth], int(NONE)
        for at in range(_explain(s, s.trail[top, REASON], top, s.trail[top, NEW if depth else NEEDED])):
            cause = s.causes[at, 0]
            if s.trail[cause, NEEDED] >= s.causes[at, 1] or s.trail[cause, MARK] == implied:
                continue
            missing = cause
            if (
                s.trail[cause, MARK] == implied + 1
                or s.stamp[s.trail[cause, DEPTH]] != -s.counts[CONFLICTS]
                or depth == tuning.deepest
                or not _has_short_reason(s, cause, tuning.short_row)
            ):
                for failed in range(1, depth + 1):
                    s.trail[s.path[failed], MARK] = implied + 1
                return False
        if missing != NONE:
            depth += 1
            s.path[depth] = missing
        else:
            s.trail[top, MARK] = implied if depth else s.trail[top, MARK]
            depth -= 1
    return True


@inlined
def _shorten(s: State, size: int, tuning: Tuning) -> int:
    """Take from `learnt` what the rest implies (Sörensson and Biere 2009). Returns the new count."""
    for at in range(1, size):  # an event on any other level rests on that level's decision
        s.stamp[s.trail[s.learnt[at], DEPTH]] = -s.counts[CONFLICTS]
    for at in range(1, size):
        if _has_short_reason(s, s.learnt[at], tuning.short_row) and _is_implied(s, s.learnt[at], tuning):
            s.learnt[at] = ~s.learnt[at]
    kept = 1
    for at in range(1, size):
        e = s.learnt[at]
        if e < 0:
            s.trail[~e, NEEDED] = UNNEEDED
        else:
            s.learnt[kept], kept = e, kept + 1
    return kept


@inlined
def _learn(s: State, size: int, tuning: Tuning) -> int:
    """Store the clause that denies the events in `learnt`, and return the level at which it forces its first.

    Of several events of one view, the last is enough.
    """
    c, start, first = s.counts[CLAUSES], s.counts[LITERALS], s.learnt[0]
    s.literals[start, 0], s.literals[start, 1] = s.trail[first, VIEW] ^ 1, 1 - s.trail[first, NEEDED]
    end, glue, level = start + 1, 1, 0
    for at in range(1, size):
        e = s.learnt[at]
        view, depth = s.trail[e, VIEW], s.trail[e, DEPTH]
        later = s.latest[view]
        while later > e and (s.trail[later, NEEDED] == UNNEEDED or later > first):
            later = s.trail[later, EARLIER]
        if later > e:
            continue
        s.literals[end, 0], s.literals[end, 1] = view ^ 1, 1 - s.trail[e, NEEDED]
        if depth > level:
            level = depth
            _swap(s, start + 1, end)
        glue += s.stamp[depth] != s.counts[CONFLICTS]
        s.stamp[depth], end = s.counts[CONFLICTS], end + 1
    for at in range(1, size):
        s.trail[s.learnt[at], NEEDED] = UNNEEDED
    s.clauses[c, START], s.clauses[c, LENGTH] = start, end - start
    s.clauses[c, GLUE], s.clauses[c, USED] = glue, s.counts[CONFLICTS]
    if end - start > 1:
        s.counts[CLAUSES], s.counts[LITERALS] = c + 1, end
        _watch(s, 2 * c, start, start + 1)
        _watch(s, 2 * c + 1, start + 1, start)
    s.rates[BUMP] /= tuning.decay
    s.rates[SLOW_GLUE] += tuning.slow * (glue - s.rates[SLOW_GLUE])
    s.rates[FAST_GLUE] += tuning.fast * (glue - s.rates[FAST_GLUE])
    return level


@inlined
def _widen(s: State, assumed: Ints, failed: int) -> None:
    """Weaken the assumptions to what refutes the failed one. One that played no part falls to its root."""
    denied = assumed[failed, 0] ^ 1
    b = s.bound[denied]
    last = _first_event(s, denied, b)
    for k in range(len(assumed)):
        assumed[k, 1] = s.root[assumed[k, 0]]
    assumed[failed, 1] = 1 - b
    if last != NONE:
        s.trail[last, NEEDED] = b
    for e in range(last, -1, -1):
        if s.trail[e, NEEDED] == UNNEEDED:
            continue
        if s.trail[e, REASON] == NONE:
            assumed[s.trail[e, DEPTH] - 1, 1] = s.trail[e, NEEDED]
        else:
            for at in range(_explain(s, s.trail[e, REASON], e, s.trail[e, NEEDED])):
                cause = s.causes[at, 0]
                s.trail[cause, NEEDED] = max(s.trail[cause, NEEDED], s.causes[at, 1])


# Decisions


@inlined
def _lift(s: State, j: int) -> None:
    """Move the variable up the heap to its place; put it in if it is not there."""
    at = s.place[j]
    if at == NONE:
        at = s.counts[HEAP]
        s.counts[HEAP] += 1
    while at and s.activity[s.heap[(at - 1) >> 1]] < s.activity[j]:
        s.heap[at] = s.heap[(at - 1) >> 1]
        s.place[s.heap[at]], at = at, (at - 1) >> 1
    s.heap[at], s.place[j] = j, at


@inlined
def _drop_top(s: State) -> None:
    s.counts[HEAP] -= 1
    top, size, at = s.heap[0], s.counts[HEAP], 0
    j = s.heap[size]
    while 2 * at + 1 < size:
        child = 2 * at + 1
        child += child + 1 < size and s.activity[s.heap[child + 1]] > s.activity[s.heap[child]]
        if s.activity[s.heap[child]] <= s.activity[j]:
            break
        s.heap[at] = s.heap[child]
        s.place[s.heap[at]], at = at, child
    s.heap[at], s.place[j] = j, at
    s.place[top] = NONE
    s.counts[TICKS] += 12


@inlined
def _bump(s: State, view: int, b: int) -> None:
    j = view >> 1
    s.split[j] = -b if view & 1 else b - 1
    s.activity[j] += s.rates[BUMP] * s.appeal[j]
    _lift(s, j)
    if s.activity[j] > 1e100:
        s.rates[BUMP] *= 1e-100
        for other in range(len(s.activity)):
            s.activity[other] *= 1e-100


@inlined
def _choose(s: State, cheap: Ints) -> tuple[int, int]:
    """The next literal to try; its view is NONE once the first `len(cheap)` variables are all fixed."""
    while s.counts[HEAP]:
        j = s.heap[0]
        _drop_top(s)
        if s.bound[2 * j] <= s.split[j] < -s.bound[2 * j + 1]:
            return (2 * j + 1, -s.split[j]) if s.target[j] <= s.split[j] else (2 * j, s.split[j] + 1)
    for j in range(len(cheap)):
        if s.bound[2 * j] < -s.bound[2 * j + 1]:
            s.counts[TICKS] += j
            return cheap[j], -s.bound[cheap[j] ^ 1]
    return NONE, 0


@kernel
def search(s: State, assumed: Ints, cheap: Ints, ticks: int, tuning: Tuning) -> int:
    """Look for a solution in which the `assumed` literals hold, until `counts[TICKS]` reaches `ticks`.

    After FOUND, `target` is the solution. After REFUTED, `assumed` holds weaker literals that no solution
    meets either. `cheap` has, for each variable that must be fixed, the view to raise if nothing says more.
    """
    ending, level, restart_at = NONE, s.counts[LEVEL], s.counts[CONFLICTS] + tuning.restart_gap
    view = b = reason = int(NONE)  # a constant would compile each helper twice
    while True:
        _backtrack(s, level)
        if ending != NONE:
            return ending
        if view != NONE:
            _raise(s, view, b, reason)
        conflict, view = _propagate(s), NONE
        wants_restart = s.counts[CONFLICTS] >= restart_at and s.rates[FAST_GLUE] > s.rates[SLOW_GLUE]
        if s.counts[HALT]:
            ending, level = STUCK, 0
        elif conflict != NONE and level == 0:
            ending = INFEASIBLE
        elif conflict != NONE:
            s.counts[CONFLICTS] += 1
            size = _analyse(s, conflict)
            if size == 0:
                ending, level = STUCK, 0
                continue
            start, reason = s.counts[LITERALS], 2 * s.counts[CLAUSES]
            level = _learn(s, _shorten(s, size, tuning), tuning)
            view, b = s.literals[start, 0], s.literals[start, 1]
            if s.counts[CLAUSES] == len(s.clauses) or s.counts[LITERALS] + len(s.bound) >= len(s.literals):
                ending, level = CROWDED, 0
        elif level == 0 and s.counts[EVENTS]:
            _settle_root(s)
        elif s.counts[TICKS] >= ticks:
            ending, level = PAUSED, 0
        elif level > len(assumed) and wants_restart:
            level, restart_at = len(assumed), s.counts[CONFLICTS] + tuning.restart_gap
        elif level < len(assumed) and _is_false(s, assumed[level, 0], assumed[level, 1]):
            _widen(s, assumed, level)
            ending, level = REFUTED, 0
        else:
            view, b = (assumed[level, 0], assumed[level, 1]) if level < len(assumed) else _choose(s, cheap)
            if view == NONE:
                for j in range(len(s.target)):
                    s.target[j] = s.bound[2 * j]
                ending, level = FOUND, 0
            else:
                s.level_start[level], reason = s.counts[EVENTS], NONE
                s.counts[LEVEL] = level = level + 1
                view = NONE if _is_true(s, view, b) else view


@kernel
def attach(s: State) -> bool:
    """At the root, watch every clause and take what they force. False if one is false."""
    for c in range(s.counts[CLAUSES]):
        start, live, holds = s.clauses[c, START], 0, False
        for at in range(start, start + s.clauses[c, LENGTH]):
            holds |= _is_true(s, s.literals[at, 0], s.literals[at, 1])
            if not _is_false(s, s.literals[at, 0], s.literals[at, 1]):
                _swap(s, start + live, at)
                live += 1
        if live == 0:
            return False
        if live == 1 and not holds:
            _raise(s, s.literals[start, 0], s.literals[start, 1], int(NONE))
        s.clauses[c, LENGTH] = 0 if holds or live == 1 else live
        if s.clauses[c, LENGTH]:
            _watch(s, 2 * c, start, start + 1)
            _watch(s, 2 * c + 1, start + 1, start)
    return True
