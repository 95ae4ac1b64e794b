"""What a gap and more workers buy.

python benchmarks/long_runs.py DATA gap|workers|simulate|kill|dask [SET ...]
"""

import os
import signal
import subprocess
import sys
import tempfile
import time
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from pathlib import Path
from typing import Any
from unittest import mock

import numpy as np
from common import Instance, header, instances, isolated, require_same, row
from simulation import Simulation

import mobb
from mobb.portfolio.workers import Job, Workers

SIMULATED = 16  # workers
ROUNDS, LONG_RUN = 3, 20.0  # a run of more seconds gets only one
KILL_AFTER = 20.0  # seconds
SETS = {
    "gap": ["knapsack-100", "assignment-50:2", "random-500"],
    "workers": [
        "knapsack-100#3",
        "assignment-40#2",
        "toflp-50#2",
        "records-assignment_70",
        "records-assignment_90",
    ],
    "simulate": ["records-assignment_90"],
    "kill": ["records-assignment_90"],
    "dask": [],
}
WAYS = {"workers": 1}, {"workers": 2}, {"workers": 2, "repeatable": False}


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


def simulate(instance: Instance, **options: Any) -> tuple[float, float, float, int]:
    def run() -> tuple[float, float, float, int]:
        problem, simulation = instance.load(), Simulation(SIMULATED)
        before = simulation.now
        result = simulation.solve(problem, **options)
        seconds = simulation.now - before
        if instance.front is not None:
            require_same(instance.name, result.points, instance.front)
        return seconds, seconds - simulation.waited, sum(simulation.tasks), len(simulation.tasks)

    return isolated(run)[0]


def killed(instance: Instance, after: float) -> list[Any]:
    """Kill a worker after so many seconds, and as long again later the master. Then run the same command."""
    with tempfile.TemporaryDirectory() as name:
        model, front, checkpoint = (Path(name) / each for each in ("m.mof.json", "m.front", "m.ckpt"))
        mobb.write(instance.load(), model)
        command = [sys.executable, "-m", "mobb", "solve", model, "-q", "-o", front]
        command += ["--workers", "2", "--checkpoint", checkpoint]
        master = subprocess.Popen(command)
        time.sleep(after)
        threads = Path(f"/proc/{master.pid}/task").glob("*/children")
        os.kill(min(int(pid) for each in threads for pid in each.read_text().split()), signal.SIGKILL)
        time.sleep(after)
        master.kill()
        if master.wait() != -signal.SIGKILL:
            sys.exit(f"{instance.name}: the run ended before it was killed")
        saved, began = len(np.load(checkpoint)["solutions"]), time.perf_counter()
        subprocess.run(command, check=True)
        seconds, points = time.perf_counter() - began, np.loadtxt(front)
    require_same(instance.name, points, instance.front)
    return [after, 2 * after, saved, seconds, len(points)]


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
        header("file", "1 worker, s", "2 workers, s", "speed-up", "not repeatable", "of two separate runs")
        for instance in files:
            rounds: list[list[float]] = []
            while not rounds or (len(rounds) < ROUNDS and rounds[0][0] < LONG_RUN):
                rounds.append([*(timed(instance, **way)[0] for way in WAYS), two_at_once(instance)])
            one, two, unordered, twins = np.median(rounds, axis=0)
            row(instance.name, one, two, one / two, one / unordered, 2 * one / twins)
    elif part == "kill":
        header("file", "worker killed, s", "master killed, s", "points saved", "the rest, s", "points")
        for instance in files:
            row(instance.name, *killed(instance, KILL_AFTER))
    elif part == "dask":
        on_dask()
    else:
        header("file", "workers", "simulated s", "speed-up", "master, s", "all tasks, s", "tasks")
        for instance in files:
            one = timed(instance)[0]
            row(instance.name, "1 (real)", one, 1, "", "", "")
            for name, repeatable in ((SIMULATED, True), (f"{SIMULATED}, not repeatable", False)):
                seconds, *details = simulate(instance, repeatable=repeatable)
                row(instance.name, name, seconds, one / seconds, *details)
