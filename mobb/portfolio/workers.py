"""An executor to run tasks on: local processes, a Dask cluster or the caller's own."""

import multiprocessing
import os
import signal
import sys
import threading
from collections import Counter, defaultdict
from collections.abc import Callable, Sequence
from concurrent.futures import (
    FIRST_COMPLETED,
    BrokenExecutor,
    CancelledError,
    Executor,
    Future,
    ProcessPoolExecutor,
    wait,
)
from dataclasses import dataclass, field
from functools import partial
from typing import Any

from mobb.core.clock import Clock
from mobb.core.errors import PluginError, alert
from mobb.core.version import __version__
from mobb.portfolio.cluster import Cluster
from mobb.portfolio.shared import Shared, Unknown, forget, run_with

ATTEMPTS = 3  # at a task, before the workers are given up
LOCAL_WORK = 600_000  # a run shorter than this is not worth starting processes for
POLL_SECONDS = 0.05  # between looks at the clock and the cluster


@dataclass
class Job:
    function: Callable[..., Any]  # of the task, or of the shared value and the task
    task: Any
    shared: Shared | None = None
    home: int | None = None  # jobs with the same go to one worker, where the executor allows
    sends_shared: bool = False
    future: Future[Any] | None = None  # None if it must run in this process
    executor: Executor | None = None
    attempts: int = 0
    candidates: set[str] = field(default_factory=set)  # the workers of a cluster that may take it


class Workers:
    """A task that is lost with its worker is run again."""

    def __init__(
        self,
        count: int | None,
        executor: Executor | None,
        scheduler: str | None,
        clock: Clock,
        is_repeatable: bool = True,
    ) -> None:
        self.is_local, self.is_repeatable = executor is None and scheduler is None, is_repeatable
        patience = clock.remaining / 2
        self._cluster = (
            Cluster.behind(executor, patience) if scheduler is None else Cluster.at(scheduler, patience)
        )
        self.has_homes = self.is_local or self._cluster is not None
        self._executor, self._pools = executor, dict[int | None, Executor]()  # the local ones are by home
        self.count = count or (self._cluster and self._cluster.size) or os.cpu_count() or 1
        self._failed, self._sent = False, Counter[tuple[str, int | None]]()
        self._holders = defaultdict[str, set[str]](set)  # of each shared value, in a cluster
        self._pending: dict[int, Future[Any]] = {}

    def submit(
        self, function: Callable[..., Any], task: Any, shared: Shared | None = None, home: int | None = None
    ) -> Job:
        """`shared` goes once to each worker, and again only to one that lacks it.

        Where a task cannot be told which worker to use, it goes with one task per worker.
        """
        job = Job(function, task, shared, home if self.has_homes else None)
        if shared is not None:
            self._sent[shared.key, job.home] += 1
            copies = self.count if job.home is None else 1
            job.sends_shared = self._cluster is None and self._sent[shared.key, job.home] <= copies
        return self._start(job)

    def next_result(self, jobs: Sequence[Job], clock: Clock) -> tuple[int, Any]:
        """A job's place and `result`: of the oldest, or of the first to end if the run need not repeat."""
        while not (self.is_repeatable or clock.stopped()):
            futures = [job.future for job in jobs if job.future is not None]
            done = wait(futures, POLL_SECONDS * (len(futures) == len(jobs)), FIRST_COMPLETED).done
            for place, job in enumerate(jobs):
                if (job.future in done or not done) and (
                    answer := self.result(job, clock, False)
                ) is not None:
                    return place, answer
        return 0, self.result(jobs[0], clock)

    def result(self, job: Job, clock: Clock, may_wait: bool = True) -> Any:
        """The job's result, or None if the clock stops first, or if it is not there and one may not wait."""
        while job.future is not None:
            if not (job.future.done() or wait([job.future], timeout=POLL_SECONDS * may_wait).done):
                if self._cluster is not None and not job.candidates & self._cluster.usable():
                    self._abandon(self._pending.pop(id(job)))
                    self._start(job)
                if clock.stopped() or not may_wait:
                    return None
                continue
            self._pending.pop(id(job), None)
            try:
                if (answer := job.future.result()) is not Unknown:
                    return answer
                job.sends_shared = True
                self._start(job)
            except PluginError:
                raise
            except (Exception, CancelledError) as error:
                self._recover(job, error)
                self._start(job)
        if clock.stopped():
            return None
        return job.function(job.task) if job.shared is None else job.function(job.shared.value, job.task)

    def close(self) -> None:
        forget(key for key, _ in self._sent)  # an executor of threads has kept them in this process
        for future in self._pending.values():
            self._abandon(future)
        if self._cluster is not None:
            self._cluster.close()
        for home in list(self._pools):
            self._end_pool(home)

    def _start(self, job: Job) -> Job:
        job.future = None
        while job.future is None and not self._failed:
            if self._cluster is not None:
                job.candidates = self._cluster.usable() if job.home is None else self._cluster.home(job.home)
                if not job.candidates:
                    break
                self._aim_at_newcomer(job)
                job.executor = self._cluster.executor(job.candidates)
            else:
                job.executor = self._pool(job.home) if self._executor is None else self._executor
            function = job.function
            if job.shared is not None:
                function = partial(
                    run_with, function, job.shared if job.sends_shared else job.shared._replace(value=None)
                )
            try:
                job.future = self._pending[id(job)] = job.executor.submit(
                    _run_checked, __version__, function, job.task
                )
            except Exception as error:
                self._recover(job, error)
        return job

    def _pool(self, home: int | None) -> Executor:
        if home not in self._pools:
            self._pools[home] = _local_pool(self.count if home is None else 1)
        return self._pools[home]

    def _aim_at_newcomer(self, job: Job) -> None:
        """Left to itself, Dask may give all the tasks that carry the shared value to one worker."""
        if job.shared is not None and (newcomers := job.candidates - self._holders[job.shared.key]):
            job.candidates, job.sends_shared = {min(newcomers)}, True
            self._holders[job.shared.key] |= job.candidates

    def _abandon(self, future: Future[Any]) -> None:
        if self._cluster is None:
            future.cancel()
        else:  # Dask tells its scheduler and waits for the answer, which may never come
            threading.Thread(target=future.cancel, daemon=True).start()

    def _recover(self, job: Job, error: BaseException) -> None:
        job.attempts += 1
        if isinstance(error, BrokenExecutor) and job.executor is self._pools.get(job.home):
            self._end_pool(job.home)
        if job.attempts > ATTEMPTS and not self._failed:
            alert(f"the workers keep failing ({error!r}); going on in this process")
            self._failed = True

    def _end_pool(self, home: int | None) -> None:
        pool = self._pools.pop(home)
        # Python has no public way to stop running tasks before 3.14.
        for process in list((getattr(pool, "_processes", None) or {}).values()):
            process.kill()
        pool.shutdown(cancel_futures=True)


def _local_pool(count: int) -> Executor:
    """Forking needs no `__main__` guard, sees classes from a notebook, and keeps compiled code."""
    forks = sys.platform == "linux"
    context = multiprocessing.get_context("fork" if forks else "spawn")
    pool = ProcessPoolExecutor(count, context, _prepare_worker)
    if forks:
        hidden: Any = pool  # Python has no public way to these
        ends = hidden._call_queue._reader, hidden._result_queue._writer
        pool.submit(int)  # the first task starts all of its processes
        # Only they may hold their ends of the pipes. If this process or a later fork did, a message that
        # their death cuts short would block for ever.
        for end in ends:
            end.close()
    return pool


def _run_checked(version: str, function: Callable[[Any], Any], task: Any) -> Any:
    """For an executor whose workers cannot be asked beforehand."""
    if version != __version__:
        raise RuntimeError(f"a worker has mobb {__version__}, and the run has version {version}")
    return function(task)


def _prepare_worker() -> None:
    """Leave signals to the parent, and do not outlive it."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    signal.signal(signal.SIGTERM, signal.SIG_DFL)
    threading.Thread(target=_exit_with_parent, daemon=True).start()


def _exit_with_parent() -> None:
    parent = multiprocessing.parent_process()
    if parent is not None:
        parent.join()
        os._exit(1)
