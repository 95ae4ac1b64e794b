"""The LPs and cuts at the root. They come in steps, so that a large model cannot hold up the others."""

from collections.abc import Iterator

import numpy as np

from mobb.bounds.solvers.weighted_lp import Minimum
from mobb.core.clock import Budget
from mobb.heuristics.local_search import round_plainly
from mobb.heuristics.workspace import Workspace, is_fractional
from mobb.search.context import Context
from mobb.search.reductions.cuts import rounds_of_cuts

TIME_SHARE, CUTS_SHARE = 0.15, 0.4  # at most: of a time limit; and for cuts, of what the table leaves of that
LONG_TABLE = 120_000  # work; after so much, its solutions are rounded at once
TABLES_PER_ROUND = 2  # a round of cuts takes about so many times the work of the table


class Root:
    """Measures the scale by the relaxation's payoff table, and then adds rounds of cuts."""

    def __init__(self, context: Context, with_cuts: bool, unhurried: float) -> None:
        """For the `unhurried` share of a time limit, it goes on as if there were none."""
        self._context, self._with_cuts, clock = context, with_cuts, context.clock
        limit = clock.deadline - clock.started
        self._own_seconds, self._unhurried_until = TIME_SHARE * limit, unhurried * limit
        self._steps, self._turn = self._take_steps(), Budget(clock)
        self.is_ready = False
        self.table_work = self.next_step = 0.0  # the first is a measure of the model's size
        context.root.measure_scale(Budget(clock, 0))

    @property
    def _seconds_left(self) -> float:
        return max(self._own_seconds, self._unhurried_until - self._context.clock.seconds)

    def prepare(self, budget: Budget) -> None:
        clock, self._turn = self._context.clock, budget
        with self._context.ledger("presolve"):
            while not (self.is_ready or budget.spent()):
                began = clock.seconds
                with clock.pausing_lps(Budget(clock, seconds=self._seconds_left)):
                    is_done = next(self._steps, True)
                self._own_seconds -= clock.seconds - began
                self.is_ready = is_done or self._seconds_left <= 0

    def _take_steps(self) -> Iterator[bool]:
        context, clock, table = self._context, self._context.clock, list[Minimum]()
        table_seconds, goes_on = 0.0, True
        while goes_on:
            before, began, progress = clock.work, clock.seconds, (len(table), clock.paused_lps)
            budget = Budget(clock, self._turn.work, self._seconds_left)
            with clock.pausing_lps(budget):
                table = context.root.measure_scale(budget, table)
            self.table_work += clock.work - before
            table_seconds += clock.seconds - began
            self._publish(table)
            # An LP that neither ended nor was paused has failed, and would again.
            goes_on = len(table) < context.model.p and progress != (len(table), clock.paused_lps)
            if goes_on:
                yield False
        if self.table_work > LONG_TABLE:
            round_plainly(Workspace(context.root, context.upper_set, context.rng), context.payoff)
            self._with_cuts &= bool(is_fractional(context.payoff).any())
        self.next_step = TABLES_PER_ROUND * self.table_work
        if self._with_cuts and TABLES_PER_ROUND * table_seconds < CUTS_SHARE * self._seconds_left:
            self._own_seconds *= CUTS_SHARE
            yield False
            for stronger in rounds_of_cuts(context.root, Budget(clock)):
                context.root = stronger
                yield False

    def _publish(self, table: list[Minimum]) -> None:
        if table:
            self._context.payoff = np.array([each.solution for each in table])
            self._context.bound_planes = (
                np.array([each.weights for each in table]),
                np.array([each.bound for each in table]),
            )
