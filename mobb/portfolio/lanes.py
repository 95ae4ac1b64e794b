"""Where tasks run: in this thread, in other threads, or on workers.

Unless the workers are told otherwise, results are taken in an order that follows from counts of work alone,
so a seed repeats a run.
"""

import contextvars
import math
import os
from concurrent.futures import Future, ThreadPoolExecutor, wait
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any, NamedTuple, cast

from mobb.core.clock import Clock, now
from mobb.front.report import Report
from mobb.portfolio import workers as processes
from mobb.portfolio.policy import Bid, Room
from mobb.portfolio.shared import Shared
from mobb.portfolio.workers import POLL_SECONDS, Job, Workers
from mobb.subsolvers.interface import Portable, Task

MOST_THREADS = 8  # the steps in Python take turns, so more would only wait for each other
LATE = 2.0  # times its expected work: when a task that only fills an idle core is waited for
QUOTA = Path("/sys/fs/cgroup/cpu.max")


def usable_cores() -> int:
    """Those that the process may run on, within a container's quota."""
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
    with suppress(OSError, ValueError):
        quota, period = map(int, QUOTA.read_text().split())
        cores = min(cores, math.ceil(quota / period))
    return min(cores, MOST_THREADS)


class Done(NamedTuple):
    report: Report
    work: float  # that is not on the run's clock yet
    seconds: float


def run_task(task: Task) -> Done:
    work, began = task.clock.work if task.clock else 0.0, now()
    report = task.run()
    return Done(report, task.clock.work - work if task.clock else 0.0, now() - began)


def _run_portable(model: Any, task: Portable) -> Done:
    began = now()
    return Done(*task.function(model, task.argument), now() - began)


@dataclass(eq=False)
class Flight:
    bid: Bid
    task: Task
    set_up: float  # the work of making it
    began: float  # in the lanes' time, as is the next
    due: float
    handle: Future[Done] | Job


class Lanes:
    """One for each of the `threads`, or for each of the `workers`."""

    def __init__(self, clock: Clock, threads: int = 1, workers: Workers | None = None) -> None:
        self._clock, self.workers, self.count = clock, workers, workers.count if workers else threads
        self._pool = ThreadPoolExecutor(threads, "mobb") if threads > 1 and workers is None else None
        self._model: Shared | None = None
        self._time = 0.0  # the work that one lane would have done by now
        self.flights: list[Flight] = []

    @property
    def room(self) -> Room:
        return Room(self.count - len(self.flights), self.workers is not None)

    @property
    def is_due(self) -> bool:
        return self.room.idle == 0 or any(map(self._is_due, self.flights))

    def start(self, bid: Bid, task: Task, set_up: float) -> bool:
        """False says that the caller must run it."""
        workers, portable = self.workers, task.portable
        handle: Future[Done] | Job | None = None
        if self._pool is not None and task.clock is not None and bid.outlook.is_apart:
            handle = self._pool.submit(contextvars.copy_context().run, run_task, task)
        elif workers and portable and (not workers.is_local or self._clock.work >= processes.LOCAL_WORK):
            handle = workers.submit(
                _run_portable, portable._replace(model=None), self._shared(portable.model)
            )
        if handle is not None:
            due = self._time + bid.outlook.expected * (LATE if bid.is_spare else 1)
            self.flights.append(Flight(bid, task, set_up, self._time, due, handle))
        return handle is not None

    def note_work(self, work: float) -> None:
        """That has taken the caller's own time."""
        self._time += work

    def take(self) -> tuple[Flight, Done] | None:
        """Waits for the task that is due first. None if the run stops before a worker has answered."""
        flights = sorted(self.flights, key=lambda flight: flight.due)
        flight = flights[0]
        if isinstance(flight.handle, Job):
            assert self.workers is not None
            place, done = self.workers.next_result(
                cast(list[Job], [each.handle for each in flights]), self._clock
            )
            if done is None:
                return None
            flight = flights[place]
        else:
            while not wait([flight.handle], POLL_SECONDS).done:
                self._clock.stopped()  # this reports progress; the task sees any stop by itself
            done = flight.handle.result()
        self.flights.remove(flight)
        self._time = max(self._time, flight.began + done.work)
        return flight, done

    def close(self) -> None:
        for flight in self.flights:
            assert flight.task.clock is not None
            flight.task.clock.interrupted = True
        if self._pool is not None:
            self._pool.shutdown()

    def _is_due(self, flight: Flight) -> bool:
        if isinstance(flight.handle, Job) and self.workers and not self.workers.is_repeatable:
            return flight.handle.future is None or flight.handle.future.done()
        return flight.due <= self._time

    def _shared(self, model: Any) -> Shared:
        if self._model is None or self._model.value is not model:
            self._model = Shared.of(model)
        return self._model
