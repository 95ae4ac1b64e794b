"""Carry the differences between neighbouring solutions over to their other neighbours.

The difference of two solutions falls into moves that share no row, and each alone leads from one solution to
another (Whitley, Hains and Howe 2009). Neighbours on a front share most of their values, so such a move fits
many of them.
"""

from typing import NamedTuple

import numpy as np

from mobb.bounds.upper import UpperBoundSet, is_unbeaten
from mobb.core import prices
from mobb.core.arrays import Array, Ints, Sparse
from mobb.core.clock import Budget, Clock
from mobb.core.compiled.kernels import inlined, kernel
from mobb.core.compiled.vectors import ALL, WIDTH, below, load, lowest_bit, spread
from mobb.core.model import Model, unconstrained_model

PARTNERS = 3  # that each solution is compared with
MOST_MOVES, MOST_ENTRIES = 4096, 1 << 20  # and those times the columns
MARGIN = 0.05  # of the ranges of the group; a move that leads further out is left to other groups
CANDIDATES = 1 << 15  # at a time


class _Moves(NamedTuple):
    steps: Ints  # [move, column]; each move is followed by its reverse
    points: Ints  # what it adds to the objectives
    rising: Ints  # [column]: a bit for each move that raises it
    falling: Ints


class _Scratch(NamedTuple):
    salt: Ints  # [column], for a hash that is linear in the steps
    seen: Ints  # a table of those hashes
    columns: Ints  # in which a pair differs
    leader: Ints  # for each of those, another of its move
    key: Ints  # the hash of the move that it leads; then the place of that move, or -1
    owner: Ints  # [row]: one of those columns that is in it, or -1


class _Candidates(NamedTuple):
    origin: Ints
    move: Ints
    points: Ints


def recombine(
    upper_set: UpperBoundSet, packed: Array, shift: Ints, rng: np.random.Generator, budget: Budget
) -> None:
    """Add what the moves among these solutions lead to, if it is better by the shift, and go on from it."""
    packer, clock = upper_set.packer, budget.clock
    base, columns = packer.unpack(packed[:1])[0], packer.differing(packed)
    if len(columns) == 0:
        return
    starts, lower, upper = packer.values(packed, columns), base.copy(), base.copy()
    lower[columns], upper[columns] = starts.min(axis=0), starts.max(axis=0)
    model = upper_set.model.restricted(lower, upper)[0]
    moves, points = _moves_among(model, starts, rng), model.evaluate(starts)[1]
    clock.charge(prices.MOVES, len(upper_set.model.row_value), PARTNERS * starts.size, moves.steps.size)
    known, margin = points, MARGIN * np.ptp(points, axis=0)
    box = np.array([points.min(axis=0) - margin, points.max(axis=0) + margin]).astype(np.int64)
    found = _Candidates(*(np.empty((CANDIDATES, *shape), np.int64) for shape in ((), (), (model.p,))))
    while len(starts) and not budget.spent():
        fits, rivals = np.empty(moves.rising.shape[1], np.int64), _as_vectors(known - box[0])
        used, count, tried = _apply(model, starts, points, moves, box, rivals, fits, found)
        promising = upper_set.zones.hold(found.points[:count] + shift).nonzero()[0]
        solutions, reached = _best_feasible(
            model, starts, moves, found, promising[: MOST_ENTRIES // model.n + 1]
        )
        clock.charge(
            prices.RECOMBINATION, used * moves.rising.size + 4 * tried * len(rivals), count, len(promising)
        )
        is_new = upper_set.add_changed(base, Sparse.of(columns, solutions))
        starts = np.vstack([starts[used:], solutions[is_new]])
        points, known = np.vstack([points[used:], reached[is_new]]), np.vstack([reached[is_new], known])


def load_kernel() -> None:
    solutions = np.array([[0, 1, 0, 1], [1, 0, 1, 0]])
    upper_set = UpperBoundSet(unconstrained_model(solutions, np.zeros(4, np.int64), np.ones(4, np.int64)))
    upper_set.add(solutions)
    recombine(upper_set, upper_set.packed, solutions[0, :2], np.random.default_rng(0), Budget(Clock()))


def _as_vectors(points: Ints) -> Array:
    """For each sixteen points, a vector for each objective."""
    padded = np.resize(points, (len(points) // WIDTH + 1, WIDTH, points.shape[1]))
    return np.ascontiguousarray(padded.transpose(0, 2, 1), np.float32).reshape(-1, WIDTH)


def _best_feasible(
    model: Model, starts: Ints, moves: _Moves, found: _Candidates, which: Ints
) -> tuple[Ints, Ints]:
    """Their solutions and points. Where a move keeps every row's sum, only the best need to be built."""
    for tried in (which[is_unbeaten(found.points[which])], which):
        solutions = starts[found.origin[tried]] + moves.steps[found.move[tried]]
        is_feasible, points = model.evaluate(solutions)
        if is_feasible.all():
            return solutions, points
    best = is_feasible.nonzero()[0][is_unbeaten(points[is_feasible])]
    return solutions[best], points[best]


def _moves_among(model: Model, solutions: Ints, rng: np.random.Generator) -> _Moves:
    n, most = model.n, min(MOST_MOVES, MOST_ENTRIES // model.n + 2)
    moves = _Moves(
        np.empty((most, n), np.int64),
        np.zeros((most, model.p), np.int64),
        *(np.zeros((n, most // 64 + 1), np.int64) for _ in range(2)),
    )
    scratch = _Scratch(
        salt=rng.integers(-(2**63), 2**63, n),
        seen=np.zeros(2 * MOST_MOVES, np.int64),
        columns=np.empty(n, np.int64),
        leader=np.empty(n, np.int64),
        key=np.empty(n, np.int64),
        owner=np.full(model.m, -1),
    )
    count = _collect(
        model, solutions, rng.integers(len(solutions), size=(PARTNERS, len(solutions))), scratch, moves
    )
    bits = (np.ascontiguousarray(each[:, : count // 64 + 1]) for each in (moves.rising, moves.falling))
    return _Moves(moves.steps[:count], moves.points[:count], *bits)


@inlined
def _leader(scratch: _Scratch, at: int) -> int:
    while scratch.leader[at] != at:
        scratch.leader[at] = scratch.leader[scratch.leader[at]]
        at = scratch.leader[at]
    return at


@inlined
def _split(model: Model, start: Ints, end: Ints, scratch: _Scratch) -> int:
    """List the columns that differ, and join those that share a row. Returns how many there are."""
    count = 0
    for j in range(len(start)):
        scratch.columns[count] = j
        count += start[j] != end[j]
    for at in range(count):
        j, scratch.leader[at], scratch.key[at] = scratch.columns[at], at, 0
        for i in model.column_row[model.column_start[j] : model.column_start[j + 1]]:
            if scratch.owner[i] >= 0:
                scratch.leader[_leader(scratch, scratch.owner[i])] = at
            scratch.owner[i] = at
    for at in range(count):
        j = scratch.columns[at]
        scratch.key[_leader(scratch, at)] += scratch.salt[j] * (end[j] - start[j])
        for i in model.column_row[model.column_start[j] : model.column_start[j + 1]]:
            scratch.owner[i] = -1
    return count


@inlined
def _is_unseen(seen: Ints, key: int) -> bool:
    """From now on it has been seen."""
    at = (key >> 32) % len(seen)
    while seen[at] != 0 and seen[at] != key:
        at = (at + 1) % len(seen)
    is_unseen, seen[at] = seen[at] != key, key
    return bool(is_unseen)


@kernel
def _collect(model: Model, solutions: Ints, partners: Ints, scratch: _Scratch, moves: _Moves) -> int:
    """Fill the moves with those between each solution and its partners. Returns how many there are."""
    count = 0
    for pair in range(partners.size):
        start, end = (
            solutions[pair % len(solutions)],
            solutions[partners[pair // len(solutions), pair % len(solutions)]],
        )
        differing = _split(model, start, end, scratch)
        for at in range(differing):
            is_new = scratch.leader[at] == at and count + 2 <= len(moves.steps)
            is_new = is_new and _is_unseen(scratch.seen, abs(scratch.key[at]))
            scratch.key[at] = count if is_new else -1
            for j in range(len(start) if is_new else 0):
                moves.steps[count, j] = moves.steps[count + 1, j] = 0
            count += 2 * is_new
        for at in range(differing):
            j, first = scratch.columns[at], scratch.key[_leader(scratch, at)]
            for move in range(first, first + 2 * (first >= 0)):
                step = moves.steps[move, j] = (end[j] - start[j]) * (1 - 2 * (move & 1))
                (moves.rising if step > 0 else moves.falling)[j, move >> 6] |= np.int64(1) << (move & 63)
                for k in range(len(model.offset)):
                    moves.points[move, k] += step * model.costs[k, j]
    return count


@inlined
def _is_beaten(rivals: Array, point: Ints, origin: Ints) -> bool:
    """To the digits of a float32."""
    for first in range(0, len(rivals), len(point)):
        is_worse = 0
        for k in range(len(point)):
            is_worse |= below(spread(point[k] - origin[k]), load(rivals, first + k))
        if is_worse != ALL:
            return True
    return False


@kernel
def _apply(
    model: Model,
    starts: Ints,
    points: Ints,
    moves: _Moves,
    box: Ints,
    rivals: Array,
    fits: Ints,
    found: _Candidates,
) -> tuple[int, int, int]:
    """List the moves that step past no bound that a start is at, stay in the box, and lose to no rival.

    Returns the starts used, the moves listed, and those that were held against the rivals.
    """
    count = tried = 0
    for s in range(len(starts)):
        if count + len(moves.steps) > len(found.move):
            return s, count, tried
        for word in range(len(fits)):
            fits[word] = -1 if word + 1 < len(fits) else ~(np.int64(-1) << (len(moves.steps) & 63))
        for j in range(len(model.lower)):
            if not model.lower[j] < starts[s, j] < model.upper[j]:
                barred = moves.falling[j] if starts[s, j] == model.lower[j] else moves.rising[j]
                for word in range(len(fits)):
                    fits[word] &= ~barred[word]
        for word in range(len(fits)):
            bits = fits[word]
            while bits:
                move, bits, is_inside = 64 * word + lowest_bit(bits), bits & bits - 1, True
                found.origin[count], found.move[count], point = s, move, found.points[count]
                for k in range(len(point)):
                    point[k] = points[s, k] + moves.points[move, k]
                    is_inside &= (box[0, k] <= point[k]) & (point[k] <= box[1, k])
                count, tried = (
                    count + (is_inside and not _is_beaten(rivals, point, box[0])),
                    tried + is_inside,
                )
    return len(starts), count, tried
