"""What a gap and more workers buy.

python benchmarks/long_runs.py DATA gap|workers|simulate|dask [SET ...]

`workers` also times the checkout that the variable RELEASE names, if it is set.
"""

import heapq
import os
import pickle
import sys
from collections.abc import Callable
from concurrent.futures import Executor, Future, ThreadPoolExecutor
from functools import partial
from pathlib import Path
from time import perf_counter
from typing import Any
from unittest import mock

import numpy as np
from common import Instance, header, in_checkout, instances, isolated, require_same, row

import mobb
from mobb.portfolio.workers import Job, Workers

SIMULATED = 16  # workers
ROUNDS = 3  # of one worker and two in turn
RELEASE_LIMIT = 20  # seconds
SETS = {
    "gap": ["knapsack-100", "assignment-50:2", "random-500"],
    "workers": ["knapsack-100#3", "assignment-40#2", "toflp-25#1", "applied-flowshop", "applied-stations"],
    "simulate": ["toflp-35#1"],
    "dask": [],
}


def timed(instance: Instance, **options: Any) -> tuple[float, int, float]:
    """Seconds, points and gap. A front that is marked optimal is checked."""

    def run() -> tuple[str, np.ndarray, float, float]:
        result = mobb.solve(instance.load(), **options)
        return result.status, result.points, result.stats.seconds, result.gap

    (status, points, seconds, gap), _ = isolated(run, one_core="workers" not in options)
    if status == "optimal" and instance.front is not None:
        require_same(instance.name, points, instance.front)
    return seconds, len(points), gap


def two_at_once(instance: Instance) -> float:
    """The seconds of a run while its twin has the other core. They show what that core is worth."""
    with ThreadPoolExecutor(2) as threads:
        return float(np.mean([run[0] for run in threads.map(partial(timed, workers=1), [instance] * 2)]))


class SimulatedCluster(Executor):
    """Runs each task at once, in this process, and books its measured time to a virtual worker.

    The real scheduling code drives it, so the extra work that stale zones cause is counted. The
    master's own time, pickling included, is real; network delay is not modelled.
    """

    def __init__(self, workers: int) -> None:
        self.free_at = [0.0] * workers
        self.tasks: list[float] = []
        self.waited = self._elsewhere = 0.0
        self._started = perf_counter()

    @property
    def now(self) -> float:
        return perf_counter() - self._started - self._elsewhere + self.waited

    def submit(self, function: Callable, *task: Any) -> Future:
        sent = pickle.dumps(task)
        ready, before = self.now, perf_counter()
        answer = pickle.dumps(function(*pickle.loads(sent)))
        self.tasks.append(perf_counter() - before)
        self._elsewhere += self.tasks[-1]
        done = max(ready, heapq.heappop(self.free_at)) + self.tasks[-1]
        heapq.heappush(self.free_at, done)

        def result() -> Any:
            self.waited += max(0.0, done - self.now)
            return pickle.loads(answer)

        future: Future = Future()
        future.set_result(None)
        future.result = result
        return future


def simulate(instance: Instance, workers: int) -> tuple[float, float, float, int]:
    def run() -> tuple[float, float, float, int]:
        problem = instance.load()
        cluster = SimulatedCluster(workers)
        result = mobb.solve(problem, workers=workers, executor=cluster)
        seconds = cluster.now
        if instance.front is not None:
            require_same(instance.name, result.points, instance.front)
        return seconds, seconds - cluster.waited, sum(cluster.tasks), len(cluster.tasks)

    return isolated(run)[0]


def release_speed_up(instance: Instance) -> float | str:
    """Empty where the release takes too long."""
    seconds = []
    for count in (1, 2) if "RELEASE" in os.environ else ():
        run = in_checkout(
            Path(os.environ["RELEASE"]), instance.load(), workers=count, time_limit=RELEASE_LIMIT
        )
        if not run.is_optimal:
            break
        seconds.append(run.seconds)
    return seconds[0] / seconds[1] if len(seconds) == 2 else ""


def on_dask() -> None:
    """A knapsack of 10,000 items and 100 rows, so a million nonzeros, on two local Dask workers.

    The engines are off, or the time would go to sub-MIPs, which do not need the model.
    """
    from distributed import LocalCluster

    rng, sent, start = np.random.default_rng(0), [], Workers._start
    weights = rng.integers(1, 100, (100, 10_000))
    rows = weights, -np.inf, weights.sum(axis=1) // 2
    problem = mobb.Problem(rng.integers(1, 100, (3, 10_000)), [rows], "max")

    def counted(workers: Workers, job: Job) -> Job:
        sent.append(start(workers, job).sends_shared)
        return job

    cluster = LocalCluster(n_workers=2, threads_per_worker=1, dashboard_address=None)
    with cluster, mock.patch.object(Workers, "_start", counted):
        result = mobb.solve(problem, scheduler=cluster.scheduler_address, time_limit=90, mip_fallback=False)
    header("nonzeros", "s", "points", "tasks", "times that the model was sent")
    row(problem.matrix.nnz, result.stats.seconds, len(result), len(sent), sum(sent))


if __name__ == "__main__":
    data, part = Path(sys.argv[1]), sys.argv[2]
    sets = {spec.partition(":")[0]: instances(data, spec) for spec in sys.argv[3:] or SETS[part]}
    files = [instance for members in sets.values() for instance in members]
    if part == "gap":
        header("set", "files", "gap", "points", "s", "exact, s", "ratio")
        for name, members in sets.items():
            known = members[0].front is not None
            gap = 0.01 if known else 0.02
            seconds, points, _ = np.mean([timed(each, gap=gap) for each in members], axis=0)
            exact = np.mean([timed(each)[0] for each in members]) if known else None
            row(
                name,
                len(members),
                f"{gap:.0%}",
                round(points),
                seconds,
                exact or "",
                exact / seconds if exact else "",
            )
    elif part == "workers":
        header("file", "1 worker, s", "2 workers, s", "speed-up", "release's", "of two separate runs")
        for instance in files:
            rounds = [[timed(instance, workers=count)[0] for count in (1, 2)] for _ in range(ROUNDS)]
            one, two = np.median(rounds, axis=0)
            row(
                instance.name,
                one,
                two,
                one / two,
                release_speed_up(instance),
                2 * one / two_at_once(instance),
            )
    elif part == "dask":
        on_dask()
    else:
        header("file", "workers", "simulated s", "speed-up", "master, s", "all tasks, s", "tasks")
        for instance in files:
            one = timed(instance)[0]
            row(instance.name, "1 (real)", one, 1, "", "", "")
            seconds, *details = simulate(instance, SIMULATED)
            row(instance.name, SIMULATED, seconds, one / seconds, *details)
