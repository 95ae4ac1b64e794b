"""Ways to pick the choices that a neighbourhood frees, and what is then kept of the others.

Tasks keep only their order on each resource (Godard, Laborie and Nuijten 2005), so a schedule can shift.
"""

from collections.abc import Callable, Iterator
from itertools import combinations

import numpy as np

from mobb.backends.native import Neighbourhood
from mobb.core.arrays import Floats, Ints, Mask
from mobb.heuristics.native.choices import Choices, tasks_of
from mobb.problem.native import rules
from mobb.problem.native.sums import Sum

# A way gives a rank to each choice, from the solution and a second one. The lowest ranks are freed.
Way = Callable[[Choices, Ints, Ints, np.random.Generator], Floats]
SEEDS = 2  # of stretches, at most


def ways_for(choices: Choices) -> list[Way]:
    return [_anywhere, _related, _in_a_row, _differing] + [_in_time] * bool(choices.tasks or choices.tours)


def around(choices: Choices, solution: Ints, is_free: Mask) -> Neighbourhood:
    x, is_freed = solution.tolist(), choices.freed(is_free)
    is_held = choices.is_held & ~is_freed
    for tour in choices.tours:  # the arcs that are not chosen stay open, so that stretches can be joined anew
        chosen = [j for arc in tour.chosen(x) for j in arc.literal.terms]
        is_held[chosen] = ~is_freed[chosen]
    orders = dict[object, Sum]()
    for _, body, when, _ in choices.resources:
        if all(each.at(x) for each in when):
            boxes = body.boxes if isinstance(body, rules.Apart) else [[task] for task in tasks_of(body)]
            kept = [box for box in boxes if all(_is_kept(choices, task, x, is_free) for task in box)]
            orders |= {each.key: each for each in _orders(kept, x)}
    return Neighbourhood(is_held.nonzero()[0], list(orders.values()))


def _is_kept(choices: Choices, task: rules.Task, x: list[int], is_free: Mask) -> bool:
    choice = choices.of_task[id(task)]
    return choice >= 0 and not is_free[choice] and task.at(x) is not None


def _orders(boxes: list, x: list[int]) -> Iterator[Sum]:
    if boxes and len(boxes[0]) > 1:
        for first, second in combinations(boxes, 2):
            pairs = [*zip(first, second, strict=True), *zip(second, first, strict=True)]
            yield min((earlier.end - later.start for earlier, later in pairs), key=lambda gap: gap.at(x))
    elif boxes:
        starts, ends = np.array([task.at(x) for (task,) in boxes]).T
        precedes = (ends[:, None] <= starts) & (starts[:, None] < starts)
        soonest = np.where(precedes, ends, ends.max() + 1).min(axis=1)  # a task after that end follows anyway
        for i, j in np.argwhere(
            precedes & ((starts < soonest[:, None]) | (ends == soonest[:, None]))
        ).tolist():
            yield boxes[i][0].end - boxes[j][0].start


def _anywhere(choices: Choices, x: Ints, other: Ints, rng: np.random.Generator) -> Floats:
    return rng.random(choices.count)


def _in_a_row(choices: Choices, x: Ints, other: Ints, rng: np.random.Generator) -> Floats:
    """Variables are made in loops, so neighbours tend to belong to one job or person."""
    seeds = rng.integers(choices.count, size=rng.integers(SEEDS) + 1)
    return np.asarray(np.abs(np.arange(choices.count)[:, None] - seeds).min(axis=1) * 1.0)


def _related(choices: Choices, x: Ints, other: Ints, rng: np.random.Generator) -> Floats:
    """Take whole rules, each of which shares a choice with those before it. Short rules go first."""
    by_rule, lengths = choices.by_rule, np.diff(choices.by_rule.indptr)
    delays = rng.exponential(size=len(lengths)) * lengths ** rng.uniform(-1, 1)
    ranks, open_rules = np.full(choices.count, np.inf), np.full(len(lengths), np.inf)
    new = rng.integers(choices.count, size=1)
    for step in range(min(choices.count, len(lengths)) // 2 + 1):
        ranks[new] = step
        for choice in new.tolist():
            own = choices.by_choice.indices[slice(*choices.by_choice.indptr[choice : choice + 2])]
            open_rules[own] = delays[own]
        if open_rules.min(initial=np.inf) == np.inf:
            break
        i = int(open_rules.argmin())
        open_rules[i] = delays[i] = np.inf
        new = by_rule.indices[by_rule.indptr[i] : by_rule.indptr[i + 1]]
        new = new[ranks[new] == np.inf]
    return ranks


def _differing(choices: Choices, x: Ints, other: Ints, rng: np.random.Generator) -> Floats:
    """Those in which a second solution differs go first."""
    differs = choices.variables @ ((x != other) & choices.is_binary) > 0
    return _in_a_row(choices, x, other, rng) - choices.count * differs


def _in_time(choices: Choices, solution: Ints, other: Ints, rng: np.random.Generator) -> Floats:
    """The tasks around one moment, or a few stretches of a tour."""
    x, ranks = solution.tolist(), np.full(choices.count + 1, np.inf)  # the last is for tasks that cannot move
    present = [(choices.of_task[id(task)], *span) for task in choices.tasks if (span := task.at(x))]
    if present:
        owners, starts, ends = np.array(present).T
        moment = rng.choice(starts)
        np.minimum.at(ranks, owners, np.maximum(starts - moment, moment - ends).clip(0))
    first = choices.first_stop
    for tour in choices.tours:
        nodes = [node for node in tour.nodes if node or tour.is_single]
        moves = [arc for arc in tour.chosen(x) if arc.tail != arc.head]
        order = list(rules.places(moves, moves[0].tail if moves and tour.is_single else 0))
        if order and not present:
            seeds = rng.integers(len(order), size=SEEDS + rng.integers(SEEDS))
            ranks[first + np.searchsorted(nodes, order)] = np.abs(np.arange(len(order))[:, None] - seeds).min(
                axis=1
            )
        first += len(nodes)
    return ranks[:-1]
