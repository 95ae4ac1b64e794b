"""Time, work and the reasons to stop."""

from __future__ import annotations

import gc
import math
import signal
import threading
import uuid
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from time import perf_counter

from mobb.core.prices import Price

PULSE_SECONDS = 0.1  # between progress reports, at least
LONG_TURN, MISPRICED = 0.25, 2.0  # past so many seconds, work may be off by this factor before time counts
PULSE_SHARE = 1 / 30  # of the time, at most
_uncounted = 0.0  # seconds for which the clocks have stood still


def now() -> float:
    return perf_counter() - _uncounted


@contextmanager
def standing_still() -> Iterator[None]:
    """The time within the block counts for no limit and no statistic."""
    global _uncounted
    began = now()
    try:
        yield
    finally:
        _uncounted = perf_counter() - began


class Clock:
    """The time limit of a run, and its work so far.

    Each component charges its work at the prices in prices.py.
    """

    def __init__(self, time_limit: float | None = None) -> None:
        self.started = now()
        self.deadline = math.inf if time_limit is None else self.started + time_limit
        self.name = uuid.uuid4().int  # tells it from any other, also in another process
        self.work = 0.0
        self.lps = 0
        self.interrupted = False
        self.is_stuck = False  # the LP solver keeps failing, so the search cannot go on
        self.pulse: Callable[[], None] | None = None  # called now and then, to report progress
        self._next_pulse = self.started
        self.may_pause_lps = True
        self.paused_lps = 0  # how often an LP was set aside for taking too long
        self.lp_budget: Budget | None = None  # any LP is set aside once this is spent

    @property
    def seconds(self) -> float:
        return now() - self.started

    @property
    def remaining(self) -> float:
        return self.deadline - now()

    def charge(self, price: Price, first: float = 0, second: float = 0, third: float = 0) -> None:
        self.work += price.of(first, second, third)

    def is_overdue(self) -> bool:
        """As `stopped`, for a step that a progress report must not disturb."""
        return self.interrupted or self.is_stuck or now() >= self.deadline

    def stopped(self) -> bool:
        before = now()
        if self.pulse is not None and before >= self._next_pulse:
            self._next_pulse = math.inf  # the pulse itself may ask whether we have stopped
            self.pulse()
            after = now()
            self._next_pulse = after + max(PULSE_SECONDS, (after - before) / PULSE_SHARE)
        return self.interrupted or self.is_stuck or before >= self.deadline

    @contextmanager
    def pausing_lps(self, budget: Budget) -> Iterator[None]:
        outer, self.lp_budget = self.lp_budget, budget
        try:
            yield
        finally:
            self.lp_budget = outer

    @contextmanager
    def catching_signals(self, terminate: bool = False) -> Iterator[None]:
        """Turn Ctrl-C, and SIGTERM if asked, into a request to stop at the next safe point."""
        if threading.current_thread() is not threading.main_thread():
            yield
            return

        def interrupt(*_: object) -> None:
            self.interrupted = True

        numbers = [signal.SIGINT, signal.SIGTERM] if terminate else [signal.SIGINT]
        previous = {number: signal.signal(number, interrupt) for number in numbers}
        try:
            yield
        finally:
            for number, handler in previous.items():
                signal.signal(number, signal.SIG_DFL if handler is None else handler)


class SideClock(Clock):
    """Counts the work of one subsolver, in any thread. It stops when the run's clock does, or on its own."""

    def __init__(self, run: Clock) -> None:
        super().__init__()
        self.started, self._run, self._home = run.started, run, threading.get_ident()

    @property
    def remaining(self) -> float:
        return self._run.remaining

    def is_overdue(self) -> bool:
        return self.interrupted or self._run.is_overdue()

    def stopped(self) -> bool:
        """Only the run's own thread may report progress."""
        return self.is_overdue() or (threading.get_ident() == self._home and self._run.stopped())


class Budget:
    """An allowance of work and seconds, counted from now, within the clock's own limit."""

    def __init__(self, clock: Clock, work: float = math.inf, seconds: float = math.inf) -> None:
        self.clock = clock
        self._last_work = clock.work + work
        self._last_second = clock.seconds + seconds

    @property
    def work(self) -> float:
        return self._last_work - self.clock.work

    @property
    def seconds(self) -> float:
        return min(self._last_second - self.clock.seconds, self.clock.remaining)

    def spent(self) -> bool:
        return self.clock.stopped() or self.work <= 0 or self.seconds <= 0

    def share(self, fraction: float, most_work: float = math.inf) -> Budget:
        """That fraction of what is left."""
        return Budget(self.clock, min(fraction * self.work, most_work), fraction * self.seconds)


def overtime(work: float) -> float:
    """The seconds after which a heuristic's turn ends, even if it has not been charged this work."""
    return LONG_TURN + MISPRICED * 1e-6 * work


@contextmanager
def no_collection() -> Iterator[None]:
    """Loading kernels or a model makes many objects and frees few, so looking for garbage is a waste."""
    was_enabled = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if not gc.get_freeze_count():  # this makes them all old at once, with no look at any
            gc.freeze()
            gc.unfreeze()
        if was_enabled:
            gc.enable()
