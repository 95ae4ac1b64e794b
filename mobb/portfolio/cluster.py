"""Keep watch on a Dask cluster. Dask itself holds a task for ever if no worker can take it."""

import pkgutil
import threading
from concurrent.futures import Executor
from contextlib import suppress
from time import perf_counter
from typing import Any

from mobb.core.errors import alert
from mobb.core.version import __version__

POLL_SECONDS = 0.25
# A scheduler that has not answered for this long counts as gone. It is silent while it imports mobb.
SILENCE_SECONDS = 15.0
FIRST_LOOK_SECONDS = 10.0


class Cluster:
    """Knows which workers are there and have this version of mobb. A thread asks, since asking can hang."""

    def __init__(self, client: Any, is_ours: bool, patience: float) -> None:
        self._client, self._is_ours = client, is_ours
        self._threads: dict[str, int] = {}  # of each worker that is there
        self._fits: dict[str, bool] = {}
        self._heard = perf_counter()
        self._looked, self._closed = threading.Event(), threading.Event()
        self._warned = False
        threading.Thread(target=self._watch, daemon=True).start()
        self._looked.wait(min(FIRST_LOOK_SECONDS, patience))

    @classmethod
    def at(cls, address: str, patience: float) -> "Cluster":
        try:
            from distributed import Client
        except ImportError:
            raise ImportError("a scheduler needs Dask: install mobb with its `cluster` extra") from None
        try:
            return cls(Client(address, timeout=10, set_as_default=False), True, patience)
        except (OSError, ValueError) as error:
            raise ConnectionError(f"cannot reach the Dask scheduler at {address}: {error}") from None

    @classmethod
    def behind(cls, executor: Any, patience: float) -> "Cluster | None":
        """The cluster of a Dask client, or of an executor that one has made."""
        client = getattr(executor, "_client", executor)
        return cls(client, False, patience) if hasattr(client, "get_executor") else None

    @property
    def size(self) -> int:
        return sum(self._threads.get(address, 0) for address in self.usable())

    def usable(self) -> set[str]:
        """The workers to send tasks to. It warns each time that the last of them has gone."""
        is_silent = self._client.status != "running" or perf_counter() - self._heard > SILENCE_SECONDS
        workers = set() if is_silent else {address for address in self._threads if self._fits.get(address)}
        if not (workers or self._warned):
            cause = "scheduler does not answer" if is_silent else "cluster has no worker that can be used"
            alert(f"the Dask {cause}; going on in this process until that changes")
        self._warned = not workers
        return workers

    def home(self, number: int) -> set[str]:
        """The same worker for the same number while the cluster is unchanged, or none. Threads count."""
        threads = [address for address in sorted(self.usable()) for _ in range(self._threads.get(address, 1))]
        return {threads[number % len(threads)]} if threads else set()

    def executor(self, workers: set[str]) -> Executor:
        executor: Executor = self._client.get_executor(pure=False, workers=sorted(workers))
        return executor

    def close(self) -> None:
        self._closed.set()
        if self._is_ours:
            with suppress(Exception):  # a dead scheduler makes it time out
                self._client.close(timeout=1)

    def _watch(self) -> None:
        while not self._closed.is_set():
            with suppress(Exception):  # Dask has many ways to fail; silence speaks for all of them
                self._threads, self._heard = self._client.nthreads(), perf_counter()
                new = [address for address in self._threads if address not in self._fits]
                self._fits |= dict.fromkeys(new, False)
                if new:  # importing mobb takes a worker a while, and the scheduler must be heard meanwhile
                    threading.Thread(target=self._examine, args=(new,), daemon=True).start()
                elif not self._fits:
                    self._looked.set()
            self._closed.wait(POLL_SECONDS)

    def _examine(self, workers: list[str]) -> None:
        try:
            # The standard library's function, since a worker may be unable to load one of ours.
            answers = self._client.run(
                pkgutil.resolve_name, "mobb:__version__", workers=workers, on_error="return"
            )
        except Exception as error:
            answers = dict.fromkeys(workers, error)
        for address, answer in answers.items():
            self._fits[address] = answer == __version__
            if isinstance(answer, OSError) or self._closed.is_set():
                self._fits.pop(address)  # it may only have been out of reach, so ask again
            elif answer != __version__:
                has = f"has mobb {answer}" if isinstance(answer, str) else f"cannot import mobb ({answer!r})"
                alert(f"the Dask worker {address} is refused: it {has}, and this is version {__version__}")
        self._looked.set()
