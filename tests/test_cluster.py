"""A Dask cluster that is gone, or unfit, costs a warning and nothing else."""

import os
import signal
import subprocess
import sys
import time
from contextlib import ExitStack

import pytest
from models import INSTANCES, assert_exact, published, thorough
from test_workers import patience, small_tasks  # noqa: F401

import mobb
from mobb.portfolio import cluster as watch

distributed = pytest.importorskip("distributed")
MODEL = INSTANCES / "knapsack_40.lp"


class Cluster:
    def __init__(self, stack, folder):
        self.stack, self.folder, file = stack, folder, folder / "scheduler.json"
        self.scheduler = self.start(
            "scheduler", "--port", "0", "--scheduler-file", file, "--dashboard-address", "127.0.0.1:0"
        )
        self.client = stack.enter_context(distributed.Client(scheduler_file=str(file), set_as_default=False))
        self.address = self.client.scheduler.address

    def start(self, *arguments, **environment):
        command = [
            sys.executable,
            "-m",
            "dask",
            *map(str, arguments),
            "--host",
            "127.0.0.1",
            "--no-dashboard",
        ]
        process = subprocess.Popen(
            command, env=os.environ | environment, cwd=self.folder, stderr=subprocess.DEVNULL
        )
        self.stack.callback(process.wait)
        self.stack.callback(process.kill)
        return process

    def add_worker(self, mobb_source=None):
        """`mobb_source` stands in for the package on that worker."""
        path, count = self.folder / f"worker{time.time_ns()}", len(self.client.nthreads())
        path.mkdir()
        if mobb_source is not None:
            (path / "mobb.py").write_text(mobb_source)
        options = "--no-nanny", "--nthreads", "1", "--dashboard-address", "127.0.0.1:0"
        worker = self.start("worker", self.address, *options, PYTHONPATH=str(path))
        self.client.wait_for_workers(count + 1, timeout=60)
        return worker


@pytest.fixture
def cluster(tmp_path):
    with ExitStack() as stack:
        yield Cluster(stack, tmp_path)


class Signaller:
    """Signals a process once the workers have reported a point."""

    def __init__(self, process, number=signal.SIGKILL):
        self.process, self.number = process, number

    def point_found(self, point, solution, source):
        if source == "workers":
            self.process.send_signal(self.number)


class Silencer(Signaller):
    """For the scheduler. Only from then on does a short silence count; `patience` restores the limit."""

    def point_found(self, point, solution, source):
        super().point_found(point, solution, source)
        if source == "workers":
            watch.SILENCE_SECONDS = 1


def assert_solved(**options):
    assert_exact(mobb.read(MODEL), mobb.solve(mobb.read(MODEL), time_limit=300, **options), published(MODEL))


@thorough
def test_no_workers_and_then_unfit_ones(cluster, caplog):
    assert_solved(scheduler=cluster.address)
    assert caplog.text.count("has no worker that can be used") == 1
    assert len(
        mobb.approximate(mobb.read(MODEL), time_limit=6, executor=cluster.client.get_executor()).points
    )
    cluster.add_worker("raise ModuleNotFoundError('mobb')")
    cluster.add_worker("__version__ = '0.0.1'")
    assert_solved(scheduler=cluster.address)
    assert "it has mobb 0.0.1" in caplog.text and "cannot import mobb" in caplog.text


@thorough
def test_the_last_worker_and_then_the_scheduler_is_killed(cluster, caplog):
    assert_solved(scheduler=cluster.address, observer=Signaller(cluster.add_worker()))
    assert "has no worker that can be used" in caplog.text
    cluster.add_worker()
    cluster.client.close()
    assert_solved(scheduler=cluster.address, observer=Silencer(cluster.scheduler))
    assert "scheduler does not answer" in caplog.text


@thorough
def test_a_scheduler_that_hangs(cluster, caplog):
    cluster.add_worker()
    cluster.client.close()
    assert_solved(scheduler=cluster.address, observer=Silencer(cluster.scheduler, signal.SIGSTOP))
    assert "scheduler does not answer" in caplog.text
