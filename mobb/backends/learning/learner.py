"""The memory of the clause-learning search: its variables, rows and clauses."""

from collections.abc import Sequence
from hashlib import sha256
from typing import NamedTuple

import numpy as np

from mobb.backends.learning import kernel
from mobb.backends.learning.rows import Clauses, Rows, joined, model_rows, split_off_clauses
from mobb.core import prices
from mobb.core.arrays import Ints
from mobb.core.clock import Budget, Clock
from mobb.core.model import Model

SLICE = 5_000_000  # ticks between two looks at the clock
EVENTS, EVENTS_PER_VARIABLE = 500_000, 40  # of room on the trail
FIRST_ROOM, MORE_ROOM = 2000, 50  # for new clauses between two clean-ups, and its growth with each
LITERALS_PER_CLAUSE = 200  # of that room
LASTING_GLUE = 2  # a clause that spans no more levels than this is kept for good
SHARED_GLUE = 8  # and one that spans no more than this goes to its twins
FIRST_ACTIVITY = 1e-3  # of the dearest variable; one conflict counts for 1
GENERAL_APPEAL = 0.01  # beside a binary's; a flow or a start time tends to follow once choices are made


class News(NamedTuple):
    """Learnt clauses, for a learner that has the same variables."""

    variables: bytes  # a digest of what those stand for
    clauses: Clauses
    glue: Ints


class Learner:
    """The model's variables come first. The later ones are each at least some sum of earlier views."""

    def __init__(self, model: Model, clock: Clock) -> None:
        self._clock, self._room = clock, FIRST_ROOM
        self.ending: int | None = None  # INFEASIBLE or STUCK, once every search would end so
        costs = (model.costs / np.abs(model.costs).max(axis=1, initial=1, keepdims=True)).sum(axis=0)
        self._cheap = 2 * np.arange(model.n) + (costs >= 0)
        self._told = np.zeros(0, np.int64)  # the bounds that its twins know of
        self._state = _empty_state(EVENTS + EVENTS_PER_VARIABLE * model.n)
        self._add_variables(model.lower, model.upper, costs)
        self._state.appeal[model.upper - model.lower > 1] = GENERAL_APPEAL
        self._rows, clauses = split_off_clauses(model_rows(model), self.bound)
        self._passing: list[Rows] = []
        self._variables = b""
        self._outbox: list[News] | None = None
        self._known_clauses = 0  # those before this place are not news
        self._index_rows(self._rows)
        self._store_clauses(self._state.clauses[:0], clauses)

    @property
    def bound(self) -> Ints:
        """The proven lower bound of each view."""
        return self._state.bound

    @property
    def solution(self) -> Ints:
        """The last one found, over the model's variables."""
        return self._state.target[: len(self._cheap)].copy()

    def prefer(self, solution: Ints) -> None:
        """Try these values first."""
        self._state.target[: len(solution)] = solution

    def add_sums(self, sums: Rows, least: Ints | None = None) -> Ints:
        """A view for each row, at least the sum of its terms. Each sum is known to reach `least`."""
        lower, upper = (
            sums.sums(sums.a * self.bound[sums.view]),
            sums.sums(-sums.a * self.bound[sums.view ^ 1]),
        )
        lower = lower if least is None else np.maximum(lower, least)
        views, each = len(self.bound) + 2 * np.arange(len(lower)), np.arange(len(lower))
        self._add_variables(lower, np.maximum(lower, upper), np.zeros(len(lower)))
        row = np.r_[sums.row, each]
        order = row.argsort(kind="stable")
        terms = row, np.r_[sums.view, views ^ 1], np.r_[sums.a, np.ones_like(each)]
        self._rows = joined(self._rows, Rows(np.zeros_like(each), *(part[order] for part in terms)))
        self._variables = sha256(
            b"".join([self._variables, *(each.tobytes() for each in (*sums, lower))])
        ).digest()
        self._is_indexed = False
        return views

    def set_passing_row(self, row: Rows) -> None:
        """A row that the others imply, in place of the last such row."""
        self._passing, self._is_indexed = [row], False

    def exchange(self, news: Sequence[News]) -> None:
        """Take in what its twins have learnt, and from now on keep what it learns for them."""
        self._index_new_rows()
        self._collect_news()
        self._outbox = self._outbox or []
        news = [each for each in news if each.variables == self._variables]
        if news and self.ending is None:
            state, glue = self._state, np.concatenate([each.glue for each in news])
            room = len(state.clauses) - state.counts[kernel.CLAUSES] - len(glue) // 2
            self._store_clauses(self._live_clauses(), *(each.clauses for each in news), glue=glue, room=room)

    def take_news(self) -> list[News]:
        self._collect_news()
        raised = (self.bound > self._told).nonzero()[0]
        units = Clauses(np.ones_like(raised), np.column_stack([raised, self.bound[raised]]))
        news = [*(self._outbox or ()), News(self._variables, units, 0 * raised)]
        self._outbox, self._told = [], self.bound.copy()
        return news

    def search(self, assumed: Ints, budget: Budget) -> int:
        """As `kernel.search`, until the budget is spent."""
        self._index_new_rows()
        while self.ending is None:
            counts = self._state.counts
            before, allowed = int(counts[kernel.TICKS]), min(budget.work / prices.LEARNING.first, SLICE)
            ending = kernel.search(self._state, assumed, self._cheap, before + int(allowed), kernel.Tuning())
            self._clock.charge(prices.LEARNING, int(counts[kernel.TICKS]) - before)
            if ending == kernel.CROWDED:
                self._forget()
            elif ending in (kernel.INFEASIBLE, kernel.STUCK):
                self.ending = ending
            elif ending != kernel.PAUSED or budget.spent():
                return ending
        return self.ending

    def _add_variables(self, lower: Ints, upper: Ints, costs: np.ndarray) -> None:
        state, bounds = self._state, np.column_stack([lower, -upper]).ravel()
        activity = np.r_[state.activity, FIRST_ACTIVITY * np.abs(costs)]
        heap = (-activity).argsort(kind="stable")
        state.counts[kernel.HEAP], self._told = len(heap), np.r_[self._told, bounds]
        self._state = state._replace(
            bound=np.r_[state.bound, bounds],
            root=np.r_[state.root, bounds],
            latest=np.r_[state.latest, np.full(len(bounds), kernel.NONE)],
            first_watch=np.r_[state.first_watch, np.full(len(bounds), kernel.NONE)],
            activity=activity,
            appeal=np.r_[state.appeal, np.ones(len(lower))],
            heap=heap,
            place=heap.argsort(),
            target=np.r_[state.target, np.where(costs >= 0, lower, upper)],
            split=np.r_[state.split, lower - (upper - lower > 1)],
            causes=np.empty((2 * len(heap) + 1, 2), np.int64),
        )

    def _index_new_rows(self) -> None:
        if not self._is_indexed:
            self._index_rows(joined(self._rows, *self._passing))

    def _index_rows(self, rows: Rows) -> None:
        """Every row starts in the queue."""
        state, count = self._state, len(rows.sides)
        widths = rows.a * (-self.bound[rows.view ^ 1] - self.bound[rows.view])
        table = np.zeros((count, 3), np.int64)
        table[:, kernel.SLACK], table[:, kernel.QUEUED] = (
            rows.sides - rows.sums(rows.a * self.bound[rows.view]),
            1,
        )
        np.maximum.at(table[:, kernel.WIDEST], rows.row, widths)
        by_view = rows.view.argsort(kind="stable")
        state.counts[kernel.QUEUE_HEAD], state.counts[kernel.QUEUE_END] = 0, count
        self._state = state._replace(
            rows=table,
            term_start=rows.row.searchsorted(np.arange(count + 1)),
            terms=np.column_stack([rows.view, rows.a, widths])[np.lexsort((-widths, rows.row))],
            use_start=rows.view[by_view].searchsorted(np.arange(len(self.bound) + 1)),
            uses=np.column_stack([rows.row, rows.a])[by_view],
            queue=np.arange(1 << count.bit_length()),
        )
        self._is_indexed = True
        self._clock.charge(prices.LEARNING_BUILD, len(widths))
        if state.counts[kernel.LITERALS] + len(self.bound) >= len(state.literals):
            self._forget()

    def _live_clauses(self) -> Ints:
        clauses = self._state.clauses[: self._state.counts[kernel.CLAUSES]]
        return np.asarray(clauses[clauses[:, kernel.LENGTH] > 0])

    def _literals_of(self, clauses: Ints) -> Ints:
        lengths = clauses[:, kernel.LENGTH]
        places = np.repeat(clauses[:, kernel.START] - (lengths.cumsum() - lengths), lengths)
        return self._state.literals.take(places + np.arange(len(places)), axis=0)

    def _collect_news(self) -> None:
        first, self._known_clauses = self._known_clauses, int(self._state.counts[kernel.CLAUSES])
        if self._outbox is not None:
            new = self._state.clauses[first : self._known_clauses]
            new = new[new[:, kernel.GLUE] <= SHARED_GLUE]
            self._outbox.append(
                News(
                    self._variables,
                    Clauses(new[:, kernel.LENGTH], self._literals_of(new)),
                    new[:, kernel.GLUE],
                )
            )

    def _forget(self) -> None:
        """Drop half of the learnt clauses: those long unused, then those of most glue."""
        self._collect_news()
        counts, clauses = self._state.counts, self._live_clauses()
        passing = (clauses[:, kernel.GLUE] > LASTING_GLUE).nonzero()[0]
        age = counts[kernel.CONFLICTS] - clauses[passing, kernel.USED]
        order = np.lexsort((age, clauses[passing, kernel.GLUE], age > 2 * self._room))
        self._room += MORE_ROOM
        self._store_clauses(np.delete(clauses, passing[order[len(order) // 2 :]], axis=0))

    def _store_clauses(
        self, kept: Ints, *given: Clauses, glue: Ints | int = 0, room: int | None = None
    ) -> None:
        state, lengths = (
            self._state,
            np.concatenate([kept[:, kernel.LENGTH], *(each.lengths for each in given)]),
        )
        starts, total = lengths.cumsum() - lengths, int(lengths.sum())
        literals = np.empty((total + LITERALS_PER_CLAUSE * self._room + 2 * len(self.bound), 2), np.int64)
        np.concatenate([self._literals_of(kept), *(each.literals for each in given)], out=literals[:total])
        clauses = np.zeros((len(lengths) + (self._room if room is None else max(room, 1)), 4), np.int64)
        clauses[: len(kept)], new = kept, slice(len(kept), len(lengths))
        clauses[new, kernel.GLUE], clauses[new, kernel.USED] = glue, state.counts[kernel.CONFLICTS]
        clauses[: len(lengths), kernel.START], clauses[: len(lengths), kernel.LENGTH] = starts, lengths
        state.counts[kernel.CLAUSES], state.counts[kernel.LITERALS] = len(lengths), total
        self._known_clauses = len(lengths)
        state.first_watch[:] = kernel.NONE
        self._state = state._replace(
            clauses=clauses, literals=literals, watches=np.empty((2 * len(clauses), 4), np.int64)
        )
        if not kernel.attach(self._state):
            self.ending = kernel.INFEASIBLE
        self._clock.charge(prices.LEARNING_BUILD, total // 8 + len(lengths))


def _empty_state(events: int) -> kernel.State:
    def ints(*shape: int) -> Ints:
        return np.zeros(shape, np.int64)

    tables = {"rows": 3, "terms": 3, "uses": 2, "clauses": 4, "literals": 2, "watches": 4, "causes": 2}
    empty = kernel.State._make(
        ints(0, tables[name]) if name in tables else ints(0) for name in kernel.State._fields
    )
    return empty._replace(
        counts=ints(kernel.HALT + 1),
        rates=np.array([1.0, 0.0, 0.0]),
        activity=np.zeros(0),
        appeal=np.zeros(0),
        trail=ints(events, kernel.MARK + 1),
        # A level has an event, or an assumption that held already.
        level_start=ints(2 * events),
        stamp=ints(2 * events),
        path=ints(kernel.Tuning().deepest + 1),
        learnt=ints(events + 1),
    )
