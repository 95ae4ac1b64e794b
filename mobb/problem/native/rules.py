"""The kinds of constraints that CP-SAT has, and when a solution meets each. This rests on no solver."""

from collections import Counter
from collections.abc import Iterator, Sequence
from itertools import accumulate, pairwise
from math import prod
from typing import Any, NamedTuple

from mobb.problem.native.sums import Sum

Values = Sequence[int]
UNLIMITED = 2**62  # a side of this size is none


class Within(NamedTuple):
    """The domain lists the first and last value of each of its stretches. Clauses and counts are cases."""

    value: Sum
    domain: tuple[int, ...]

    @property
    def holes(self) -> list[tuple[int, int]]:
        """The allowed values on both sides of each."""
        return list(zip(self.domain[1:-1:2], self.domain[2::2], strict=True))


class Largest(NamedTuple):
    target: Sum
    operands: Sequence[Sum]

    def holds(self, x: Values) -> bool:
        return self.target.at(x) == max((each.at(x) for each in self.operands), default=None)


class Product(NamedTuple):
    target: Sum
    operands: Sequence[Sum]

    def holds(self, x: Values) -> bool:
        return self.target.at(x) == prod(each.at(x) for each in self.operands)


def quotient(top: int, bottom: int) -> int:
    """Rounded towards zero."""
    return abs(top) // abs(bottom) * (1 if (top < 0) == (bottom < 0) else -1)


class Division(NamedTuple):
    target: Sum
    top: Sum
    bottom: Sum
    is_remainder: bool

    def holds(self, x: Values) -> bool:
        top, bottom = self.top.at(x), self.bottom.at(x)
        if bottom == 0:
            return False
        whole = quotient(top, bottom)
        return self.target.at(x) == (top - whole * bottom if self.is_remainder else whole)


class Distinct(NamedTuple):
    members: Sequence[Sum]

    def holds(self, x: Values) -> bool:
        return len({each.at(x) for each in self.members}) == len(self.members)


class Element(NamedTuple):
    target: Sum
    operands: Sequence[Sum]
    place: Sum

    def holds(self, x: Values) -> bool:
        i = self.place.at(x)
        return 0 <= i < len(self.operands) and self.operands[i].at(x) == self.target.at(x)


class Table(NamedTuple):
    members: Sequence[Sum]
    rows: dict[tuple[int, ...], None]
    forbids: bool

    def holds(self, x: Values) -> bool:
        return not self.members or (tuple(each.at(x) for each in self.members) in self.rows) != self.forbids


class Automaton(NamedTuple):
    members: Sequence[Sum]
    first: int
    finals: Sequence[int]
    moves: dict[tuple[int, int], int]  # by state and label

    def states(self, x: Values) -> list[int | None]:
        """After each label; None from where there is no move."""
        state: Any = self.first
        return [state := self.moves.get((state, each.at(x))) for each in self.members]

    def holds(self, x: Values) -> bool:
        return [self.first, *self.states(x)][-1] in self.finals


class Inverse(NamedTuple):
    members: Sequence[Sum]
    back: Sequence[Sum]

    def holds(self, x: Values) -> bool:
        there = [each.at(x) for each in self.members]
        return all(0 <= k < len(self.back) and self.back[k].at(x) == i for i, k in enumerate(there))


class Arc(NamedTuple):
    tail: int
    head: int
    literal: Sum


class Routes(NamedTuple):
    """Tours from node 0, or with `is_single` one tour. A node with a chosen loop is left out."""

    arcs: Sequence[Arc]
    is_single: bool

    @property
    def nodes(self) -> list[int]:
        return sorted({node for arc in self.arcs for node in (arc.tail, arc.head)})

    def chosen(self, x: Values) -> list[Arc]:
        return [arc for arc in self.arcs if arc.literal.at(x)]

    def holds(self, x: Values) -> bool:
        chosen, nodes = self.chosen(x), [node for node in self.nodes if node or self.is_single]
        leaving, entering = Counter(arc.tail for arc in chosen), Counter(arc.head for arc in chosen)
        if any(leaving[node] != 1 or entering[node] != 1 for node in nodes):
            return False
        moves = [arc for arc in chosen if arc.tail != arc.head]
        if not self.is_single and any(arc.tail == arc.head == 0 for arc in chosen):
            return False
        depot = moves[0].tail if moves and self.is_single else 0
        return len(places(moves, depot)) == sum(arc.tail != depot for arc in moves)


def places(moves: Sequence[Arc], depot: int) -> dict[int, int]:
    """How many stops come before each node that these arcs lead to from the depot."""
    following, found = {arc.tail: arc.head for arc in moves}, dict[int, int]()
    for arc in (arc for arc in moves if arc.tail == depot):
        node, place = arc.head, 0
        while node != depot and node not in found:
            found[node], node, place = place, following.get(node, depot), place + 1
    return found


class Event(NamedTuple):
    time: Sum
    change: Sum
    is_active: Sum


class Reservoir(NamedTuple):
    events: Sequence[Event]
    least: int
    most: int

    def holds(self, x: Values) -> bool:
        changes = ((each.time.at(x), each.change.at(x)) for each in self.events if each.is_active.at(x))
        return all(self.least <= level <= self.most for level in _levels(changes))


class Task(NamedTuple):
    """An interval. It is present where all its literals are true; rules of its own then tie its parts."""

    start: Sum
    size: Sum
    end: Sum
    when: Sequence[Sum]

    def at(self, x: Values) -> tuple[int, int] | None:
        return (self.start.at(x), self.end.at(x)) if all(each.at(x) for each in self.when) else None


class Apart(NamedTuple):
    """Boxes of one or two dimensions. Even one of no size may not lie strictly inside another."""

    boxes: Sequence[Sequence[Task]]

    def holds(self, x: Values) -> bool:
        sides: list[Any] = [[task.at(x) for task in box] for box in self.boxes]
        present = sorted(box for box in sides if None not in box)
        if present and len(present[0]) == 1:
            return all(earlier[0][1] <= later[0][0] for earlier, later in pairwise(present))
        for i, first in enumerate(present):
            for second in present[i + 1 :]:
                if second[0][0] >= first[0][1]:
                    break
                if not any(a[1] <= b[0] or b[1] <= a[0] for a, b in zip(first, second, strict=True)):
                    return False
        return True


class Cumulative(NamedTuple):
    tasks: Sequence[Task]
    demands: Sequence[Sum]
    capacity: Sum

    def holds(self, x: Values) -> bool:
        changes = list[tuple[int, int]]()
        for task, demand in zip(self.tasks, self.demands, strict=True):
            if span := task.at(x):
                changes += (span[0], demand.at(x)), (span[1], -demand.at(x))
        return max(_levels(changes)) <= self.capacity.at(x)


def _levels(changes: Any) -> Iterator[int]:
    """From zero, and after all the changes of each time."""
    by_time = Counter[int]()
    for time, change in changes:
        by_time[time] += change
    return accumulate((by_time[time] for time in sorted(by_time)), initial=0)


Global = (
    Largest | Product | Division | Distinct | Element | Table | Automaton | Inverse | Routes | Reservoir
) | (Apart | Cumulative)


class Rule(NamedTuple):
    """It counts only where all the literals in `when` are true."""

    name: str
    body: Within | Global
    when: Sequence[Sum] = ()
    place: int = -1  # of its constraint in CP-SAT's model

    @property
    def is_row(self) -> bool:
        return not self.when and isinstance(self.body, Within) and len(self.body.domain) == 2

    @property
    def columns(self) -> list[int]:
        return list(dict.fromkeys(j for each in sums_in((self.when, self.body)) for j in each.terms))


def sums_in(part: Any) -> Iterator[Sum]:
    for each in part:
        if isinstance(each, Sum):
            yield each
        elif isinstance(each, tuple | list):
            yield from sums_in(each)
