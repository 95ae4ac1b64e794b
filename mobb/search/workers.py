"""An executor to run tasks on: local processes, a Dask cluster or the caller's own."""

import logging
import multiprocessing
import os
import signal
import sys
import threading
from collections.abc import Callable
from concurrent.futures import BrokenExecutor, CancelledError, Executor, Future, ProcessPoolExecutor, wait
from dataclasses import dataclass
from typing import Any

from mobb.clock import Clock
from mobb.errors import PluginError

ATTEMPTS = 3
log = logging.getLogger("mobb")


@dataclass
class Job:
    function: Callable[[Any], Any]
    task: Any
    future: Future[Any] | None = None  # None if it must run in this process
    executor: Executor | None = None
    attempts: int = 0


class Workers:
    """Tasks are pure functions, so one that is lost with its worker is simply run again."""

    def __init__(self, count: int | None, executor: Executor | None, scheduler: str | None) -> None:
        self._executor, self._client = executor, None
        self.is_local = executor is None and scheduler is None
        if scheduler is not None:
            self._client = _dask_client(scheduler)
            self._executor = self._client.get_executor(pure=False)
            count = count or sum(self._client.nthreads().values())
        elif hasattr(executor, "get_executor"):  # a Dask client
            self._executor = executor.get_executor(pure=False)  # type: ignore[union-attr]
        self.count = count or os.cpu_count() or 1
        self._failed = False
        self._pending: dict[int, Future[Any]] = {}

    def submit(self, function: Callable[[Any], Any], task: Any) -> Job:
        return self._start(Job(function, task))

    def result(self, job: Job, clock: Clock) -> Any:
        """The job's result, or None if the clock stops first."""
        while job.future is not None:
            while not (job.future.done() or wait([job.future], timeout=0.05).done):
                if clock.stopped():
                    return None
            self._pending.pop(id(job), None)
            try:
                return job.future.result()
            except PluginError:
                raise
            except (Exception, CancelledError) as error:
                self._recover(job, error)
                self._start(job)
        return None if clock.stopped() else job.function(job.task)

    def close(self) -> None:
        for future in self._pending.values():
            future.cancel()
        if self._client is not None:
            self._client.close()
        elif self.is_local:
            self._end_pool()

    def _start(self, job: Job) -> Job:
        job.future = None
        while job.future is None and not self._failed:
            if self._executor is None:
                # Forking needs no `__main__` guard, sees classes from a notebook, and keeps compiled code.
                context = multiprocessing.get_context("fork" if sys.platform == "linux" else "spawn")
                self._executor = ProcessPoolExecutor(self.count, context, _prepare_worker)
            job.executor = self._executor
            try:
                job.future = self._pending[id(job)] = self._executor.submit(job.function, job.task)
            except Exception as error:
                self._recover(job, error)
        return job

    def _recover(self, job: Job, error: BaseException) -> None:
        job.attempts += 1
        if self.is_local and isinstance(error, BrokenExecutor) and job.executor is self._executor:
            self._end_pool()
        if job.attempts > ATTEMPTS and not self._failed:
            log.warning("the workers keep failing (%r); going on in this process", error)
            self._failed = True

    def _end_pool(self) -> None:
        if self._executor is not None:
            # Python has no public way to stop running tasks before 3.14.
            for process in list((getattr(self._executor, "_processes", None) or {}).values()):
                process.kill()
            self._executor.shutdown(cancel_futures=True)
            self._executor = None


def _dask_client(address: str) -> Any:
    try:
        from distributed import Client
    except ImportError:
        raise ImportError("a scheduler needs Dask: install mobb with its `cluster` extra") from None
    try:
        return Client(address, timeout=10, set_as_default=False)
    except (OSError, ValueError) as error:
        raise ConnectionError(f"cannot reach the Dask scheduler at {address}: {error}") from None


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
