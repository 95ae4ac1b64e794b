"""Many workers on one core.

The real scheduling code hands out the tasks. Each runs at once, in this process, and its measured time is
booked to a virtual worker, so the extra work that stale zones cause is counted. The master's own time is
real, pickling included. Network delay is not modelled.
"""

import pickle
from collections.abc import Callable, Iterable
from functools import partial
from time import perf_counter
from types import SimpleNamespace
from typing import Any
from unittest import mock

import mobb
from mobb.portfolio import workers


class Simulation:
    def __init__(self, count: int) -> None:
        self.free_at = [0.0] * count
        self.tasks: list[float] = []
        self.waited = 0.0
        self._origin = perf_counter()

    @property
    def now(self) -> float:
        return perf_counter() - self._origin + self.waited

    def solve(self, problem: mobb.Problem, **options: Any) -> mobb.Result:
        def pool(_: workers.Workers, home: int | None) -> SimpleNamespace:
            return SimpleNamespace(submit=partial(self._submit, home))

        with (
            mock.patch.object(workers.Workers, "_pool", pool),
            mock.patch.object(workers, "wait", self._wait),
        ):
            return mobb.solve(problem, workers=len(self.free_at), **options)

    def _submit(self, home: int | None, function: Callable, *task: Any) -> SimpleNamespace:
        sent = pickle.dumps(task)
        ready, before = self.now, perf_counter()
        answer = pickle.dumps(function(*pickle.loads(sent)))
        self.tasks.append(perf_counter() - before)
        self._origin += self.tasks[-1]
        worker = self.free_at.index(min(self.free_at)) if home is None else home
        end = self.free_at[worker] = max(ready, self.free_at[worker]) + self.tasks[-1]
        result = partial(pickle.loads, answer)
        return SimpleNamespace(end=end, done=lambda: end <= self.now, result=result, cancel=bool)

    def _wait(self, futures: Iterable[Any], timeout: float, _: str = "") -> SimpleNamespace:
        first = min((future.end for future in futures), default=self.now)
        self.waited += min(max(first - self.now, 0.0), timeout)
        return SimpleNamespace(done=[future for future in futures if future.done()])
