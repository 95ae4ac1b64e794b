import multiprocessing
import os
import pickle
import signal
import subprocess
import sys
import threading
import time
from concurrent.futures import Executor, Future, ThreadPoolExecutor
from types import SimpleNamespace
from unittest import mock

import numpy as np
import pytest
from hypothesis import assume, given, settings
from hypothesis import strategies as st
from models import FEWER, INSTANCES, assert_attained, assert_exact, brute_force, problems, published, thorough
from test_gap import true_gap

import mobb
import mobb.generators
from mobb.bounds.solvers.simplex import AT_LOWER
from mobb.bounds.subproblem import Subproblem
from mobb.core.clock import Clock
from mobb.portfolio import resident
from mobb.portfolio import spread_nodes as tasks
from mobb.portfolio.shared import Shared
from mobb.portfolio.workers import Workers

MODEL = INSTANCES / "knapsack_40.lp"


class Immediate(Executor):
    """Runs each task as it is submitted, and loses every `period`-th."""

    def __init__(self, period=0):
        self.period, self.tasks = period, 0

    def submit(self, function, *arguments):
        self.tasks += 1
        future = Future()
        if self.period and self.tasks % self.period == 0:
            future.set_exception(ConnectionError("the worker is gone"))
        else:
            future.set_result(function(*arguments))
        return future


@pytest.fixture(autouse=True)
def small_tasks(monkeypatch):
    monkeypatch.setattr(tasks, "TURN_WORK", 1000)
    monkeypatch.setattr(tasks, "FEWEST_ZONES", 2)
    monkeypatch.setattr("mobb.portfolio.workers.LOCAL_WORK", 0)


@pytest.fixture(autouse=True)
def patience(monkeypatch):
    """However busy the machine is, a healthy cluster is not given up."""
    monkeypatch.setattr("mobb.portfolio.cluster.SILENCE_SECONDS", 90)
    monkeypatch.setattr("mobb.portfolio.cluster.FIRST_LOOK_SECONDS", 90)


@given(problems, st.integers(1, 5), st.sampled_from([0, 1, 4]))
def test_any_number_of_workers_equals_brute_force(small_budgets, problem, workers, period):
    assume(len(problem.senses) <= 4)  # tiny tasks over thousands of zones are slow
    executor = Immediate(period)
    result = mobb.solve(problem, workers=workers, executor=executor)
    assert_exact(problem, result)
    assert executor.tasks > 0 or "clause learning" in result.stats.components  # which stays at home


@settings(max_examples=FEWER)
@given(problem=problems, nodes=st.integers(1, 15))
def test_gaps_and_checkpoints_hold_with_work_in_flight(small_budgets, tmp_path, problem, nodes):
    (tmp_path / "c").unlink(missing_ok=True)
    result = mobb.solve(problem, workers=3, executor=Immediate(), node_limit=nodes, checkpoint=tmp_path / "c")
    front = brute_force(problem)
    assert result.stats.nodes <= nodes and (not front or true_gap(result, front) <= result.gap)
    assert_exact(problem, mobb.solve(problem, checkpoint=tmp_path / "c"))


@pytest.mark.parametrize("nodes", [20, 45, 80, None])
def test_lost_residents_and_stolen_nodes_leave_the_gap_true(small_budgets, monkeypatch, tmp_path, nodes):
    turns, lost = [], []

    def forgetting(home, turn):
        turns.append(turn)
        if len(turns) % 5 == 0 and not isinstance(turn.follows, resident.Arrival):
            lost.append(home.residents.pop(turn.slot))
        return resident.take_turn(home, turn)

    monkeypatch.setattr(tasks, "take_turn", forgetting)
    path = INSTANCES / "knapsack_20.lp"
    problem, front = mobb.read(path), published(path)
    options = {"node_limit": nodes, "checkpoint": tmp_path / "c", "mip_fallback": False}
    result = mobb.solve(problem, workers=4, executor=Immediate(), **options)
    assert true_gap(result, front) <= result.gap
    assert nodes or (lost and any(turn.given_away for turn in turns))
    assert_exact(problem, mobb.solve(problem, checkpoint=tmp_path / "c"), front)


class Elsewhere(Immediate):
    """Each task runs in a process of its own, so no resident can stay."""

    def submit(self, function, *arguments):
        with mock.patch.object(resident, "os", SimpleNamespace(getpid=lambda: -1)):
            return super().submit(function, *arguments)


def test_an_executor_that_cannot_keep_residents():
    problem, executor = mobb.read(MODEL), Elsewhere()
    assert_exact(problem, mobb.solve(problem, workers=3, executor=executor), published(MODEL))
    assert executor.tasks > 3


def test_a_run_that_need_not_repeat_takes_the_first_report():
    release, clock = threading.Event(), Clock()
    with ThreadPoolExecutor(2) as executor:
        workers = Workers(2, executor, None, clock, is_repeatable=False)
        jobs = [workers.submit(release.wait, 60), workers.submit(abs, -7)]
        assert workers.next_result(jobs, clock) == (1, 7)
        release.set()
        assert workers.next_result(jobs[:1], clock) == (0, True)
    assert_exact(
        mobb.read(MODEL), mobb.solve(mobb.read(MODEL), workers=2, repeatable=False), published(MODEL)
    )


def test_a_smaller_subproblem_starts_from_its_parents_basis():
    sub = Subproblem(mobb.generators.assignment(8)._translation.model, Clock())
    corner, upper = sub.model.objective_box()[0], sub.model.upper.copy()
    slack = sub.zone_lp.towards(corner)[1]
    upper[(sub.zone_basis()[: sub.model.n] == AT_LOWER).nonzero()[0][::2]] = 0
    smaller = sub.restricted(sub.model.lower, upper)[0]
    assert smaller.model.n < sub.model.n and smaller.zone_lp.towards(corner)[1] == pytest.approx(slack)
    assert smaller.zone_lp._lp.pivots == 0


def test_a_copy_of_a_subproblem_starts_from_its_basis():
    sub = Subproblem(mobb.generators.assignment(8)._translation.model, Clock())
    corner = sub.model.objective_box()[0]
    assert sub.zone_basis() is None
    slack, twin = sub.zone_lp.towards(corner)[1], pickle.loads(pickle.dumps(sub))
    twin.clock, twin.start_basis = Clock(), sub.zone_basis()
    assert twin.zone_lp.towards(corner)[1] == pytest.approx(slack)
    assert twin.zone_lp._lp.pivots == 0 < sub.zone_lp._lp.pivots


def test_processes_repeat_a_seeded_run_and_leave_none_behind():
    problem = mobb.read(MODEL)
    first, second = mobb.solve(problem, workers=2), mobb.solve(problem, workers=2)
    assert_exact(problem, first, published(MODEL))
    assert first.stats.components["workers"].calls > 3
    assert np.array_equal(first.solutions, second.solutions) and first.stats.nodes == second.stats.nodes
    assert multiprocessing.active_children() == []


def test_threads():
    with ThreadPoolExecutor(2) as executor:
        result = mobb.solve(mobb.read(MODEL), executor=executor)
    assert_exact(mobb.read(MODEL), result, published(MODEL))
    assert result.stats.components["workers"].calls > 0


class Killer:
    """Kills a worker once the workers have reported a point."""

    def __init__(self, pids):
        self.pids, self.killed = pids, False

    def point_found(self, point, solution, source):
        if source == "workers" and not self.killed:
            self.killed = True
            os.kill(self.pids()[0], signal.SIGKILL)


@pytest.mark.parametrize("repeatable", [True, False])
def test_a_killed_process_costs_only_time(caplog, repeatable):
    killer = Killer(lambda: [child.pid for child in multiprocessing.active_children()])
    assert_exact(
        mobb.read(MODEL),
        mobb.solve(mobb.read(MODEL), workers=2, observer=killer, repeatable=repeatable),
        published(MODEL),
    )
    assert killer.killed and multiprocessing.active_children() == [] and "keep failing" not in caplog.text


@pytest.fixture
def dask_client():
    distributed = pytest.importorskip("distributed")
    options = {
        "n_workers": 2,
        "threads_per_worker": 1,
        "host": "127.0.0.1",
        "dashboard_address": "127.0.0.1:0",
    }
    with distributed.LocalCluster(**options) as cluster, distributed.Client(cluster) as client:
        yield client


@thorough
def test_a_dask_cluster_survives_a_killed_worker(dask_client, caplog):
    pids, problem = list(dask_client.run(os.getpid).values()), mobb.read(MODEL)
    killer = Killer(lambda: pids)
    result = mobb.solve(problem, scheduler=dask_client.scheduler.address, observer=killer)
    assert_exact(problem, result, published(MODEL))
    assert_exact(problem, mobb.solve(problem, executor=dask_client.get_executor()), published(MODEL))
    assert killer.killed and "keep failing" not in caplog.text


@thorough
def test_each_dask_worker_is_sent_the_model_once(dask_client):
    clock, model = Clock(), Shared.of(5)
    workers = Workers(None, dask_client.get_executor(), None, clock)
    busy = dask_client.submit(time.sleep, 1)  # so that Dask would give the first tasks to the other worker
    carriers = 0
    for exponent in (1, 2):
        job = workers.submit(pow, exponent, model)
        assert workers.result(job, clock) == 5**exponent
        carriers += job.sends_shared
    busy.result()
    jobs = [workers.submit(pow, exponent, model) for exponent in range(20)]
    assert [workers.result(job, clock) for job in jobs] == [5**exponent for exponent in range(20)]
    workers.close()
    assert carriers == 2 and not any(job.sends_shared for job in jobs)


@pytest.mark.parametrize("dies", [False, True])
def test_a_large_task_in_the_pipe_of_an_ended_worker_blocks_nothing(tmp_path, dies):
    script = f"""
import multiprocessing, time
from mobb.core.clock import Clock
from mobb.portfolio.workers import Workers
workers = Workers(2, None, None, Clock())
workers.submit(time.sleep, 1000, home=0)
(first,), large = multiprocessing.active_children(), workers.submit(len, bytes(10**7), home=0)
assert workers.result(workers.submit(len, "ab", home=1), Clock()) == 2
if {dies}:
    first.kill()
    assert workers.result(large, Clock()) == 10**7
workers.close()
"""
    subprocess.run([sys.executable, "-c", script], check=True, timeout=60, cwd=tmp_path)


class Broken:
    def prune(self, node):
        raise KeyError("mine")


def test_a_plug_in_that_raises_on_a_worker_ends_the_run():
    with pytest.raises(mobb.PluginError, match="mine") as caught:
        mobb.solve(mobb.read(MODEL), workers=2, pruning=Broken())
    assert caught.value.result.status == "interrupted" and multiprocessing.active_children() == []


@thorough
@pytest.mark.parametrize("heuristic", ["lpbm", "lpbm+"])
def test_approximate_uses_the_workers(fake_clock, heuristic):
    problem, executor = mobb.read(MODEL), Immediate()
    assert_attained(
        problem, mobb.approximate(problem, heuristic=heuristic, time_limit=1, workers=1, executor=executor)
    )
    assert executor.tasks > 0
    assert len(mobb.approximate(problem, heuristic=heuristic, time_limit=1, workers=2).points) > 10
    assert multiprocessing.active_children() == []


@thorough
def test_works_as_in_a_notebook_with_no_main_guard_and_no_file():
    cell = f"""
import asyncio, mobb
mobb.portfolio.workers.LOCAL_WORK = 0
class Mine:
    def prune(self, node): return False
async def cell(): return mobb.solve(mobb.read({str(MODEL)!r}), workers=2, pruning=Mine())
result = asyncio.run(cell())
print(result.status, result.stats.components["workers"].calls > 0)
"""
    assert (
        subprocess.run([sys.executable, "-"], input=cell, capture_output=True, text=True).stdout
        == "optimal True\n"
    )
