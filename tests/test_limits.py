"""Time limits, lack of memory, absurd input and a machine with nowhere to write."""

import os
import subprocess
import sys

import numpy as np
import pytest
from click.testing import CliRunner
from models import INSTANCES, as_set, assert_attained, assert_exact, brute_force, thorough
from test_gap import true_gap

import mobb
from mobb import generators
from mobb.bounds import zones
from mobb.cli import main
from mobb.core.clock import Clock

LONG = "9" * 5000


def front_like_points(count, p):
    return np.rint(10**6 * np.random.default_rng(0).dirichlet(np.ones(p), count)).astype(np.int64)


def test_zones_that_pause_come_out_the_same(monkeypatch):
    points, whole, pauses = front_like_points(40, 5), zones.Zones.everything(5), []
    entered = whole.insert(points)
    monkeypatch.setattr(zones, "SLICE", 50)
    paused = zones.Zones(np.full((1, 5), 2**62), lambda: bool(pauses.append(1)))
    assert np.array_equal(paused.insert(points), entered) and len(pauses) > len(points)
    assert as_set(paused.corners(paused.live())) == as_set(whole.corners(whole.live()))


@pytest.mark.parametrize("looks", [0, 3, 40, 300])
def test_zones_that_give_up_still_cover_everything_open(monkeypatch, looks):
    points, whole, answers = front_like_points(40, 5), zones.Zones.everything(5), iter([False] * looks)
    whole.insert(points)
    monkeypatch.setattr(zones, "SLICE", 50)
    cut = zones.Zones(np.full((1, 5), 2**62), lambda: next(answers, True))
    assert cut.insert(points).all() and not cut.are_exact
    assert zones.Zones(cut.corners(cut.live())).hold(whole.corners(whole.live())).all()


@pytest.mark.parametrize("looks", [1, 10, 100, 400, 1500])
def test_runs_that_stop_within_an_insertion_lose_nothing(monkeypatch, tmp_path, looks):
    problem, asked = generators.knapsack(13, 2, 5), []

    def is_overdue(clock):
        asked.append(1)
        clock.interrupted |= len(asked) > looks
        return clock.interrupted

    with monkeypatch.context() as patch:
        patch.setattr(zones, "SLICE", 30)
        patch.setattr("mobb.subsolvers.diagram.FEWEST_OBJECTIVES", 6)  # it would finish with no insertion
        patch.setattr(Clock, "is_overdue", is_overdue)
        for _ in range(2):  # the second run stops while it resumes, or soon after
            asked.clear()
            result = mobb.solve(problem, checkpoint=tmp_path / "c")
            assert result.status == "interrupted" and true_gap(result, brute_force(problem)) <= result.gap
            assert_attained(problem, result)
    assert_exact(problem, mobb.solve(problem, checkpoint=tmp_path / "c"))


@thorough
@pytest.mark.parametrize("p", [8, 20])
def test_many_objectives_end_with_their_limit(fake_clock, p):
    """Each of these ran for minutes when a step did not look at the clock. benchmarks/ has the overruns."""
    problem, fake_clock.per_look = generators.knapsack(40, 1, p), 2e-3  # splitting zones is charged no work
    assert mobb.solve(problem, time_limit=0.5).status == "time_limit"
    assert len(mobb.approximate(problem, time_limit=0.5).points)
    assert not mobb.lower_bound_set(problem, time_limit=0.5).complete


@pytest.mark.parametrize(
    ("command", "text", "message"),
    [
        ("experiment", "instances = " + "[" * 5000, "nested too deeply"),
        ("experiment", f"time_limit = {LONG}", "too long"),
        ("experiment", f"instances = ['file']\ntime_limit = {LONG[:400]}", "time_limit must be"),
        ("solve", f"max\n p: a\n q: b\nst\n a + b <= {LONG}\nbin\n a b\nend", "5,000 digits"),
        ("solve", f"NAME\nROWS\n N p\nCOLUMNS\n a p {LONG}\nENDATA", "5,000 digits"),
        ("solve", f"1 0 2\nminsum minsum\n1\n1\n0\n{LONG}", "5,000 digits"),
        ("solve", f"2 1 {LONG} [[1], [1]] [1]", "5,000 digits"),
        ("solve", f'{{"variables": {LONG}}}', "too long"),
    ],
    ids=lambda value: value[:12],
)
def test_absurd_input_gets_one_line(tmp_path, command, text, message):
    (tmp_path / "file").write_text(text)
    outcome = CliRunner().invoke(main, [command, str(tmp_path / "file")], catch_exceptions=False)
    assert outcome.exit_code == 2 and message in outcome.output
    assert outcome.output.count("\n") == 1 and len(outcome.output) < 400


def test_running_out_of_memory_gets_one_line(monkeypatch):
    monkeypatch.setattr(zones.Zones, "insert", lambda *_: np.empty(2**60, np.uint8))
    outcome = CliRunner().invoke(
        main, ["solve", "-q", str(INSTANCES / "knapsack_20.lp")], catch_exceptions=False
    )
    assert outcome.exit_code == 2 and "out of memory" in outcome.output and outcome.output.count("\n") == 1


@thorough
def test_it_starts_with_nowhere_to_write():
    """Permissions do not bind root, so every attempt at a temporary file is made to fail."""
    script = """
import tempfile
def refuse(*_, **__): raise PermissionError(30, "Read-only file system")
tempfile.TemporaryFile = refuse
import mobb
print(mobb.solve(mobb.generators.knapsack(13), enumeration=False).status)
"""
    environment = {name: value for name, value in os.environ.items() if name != "NUMBA_CACHE_DIR"}
    done = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True, env=environment)
    assert done.stdout == "optimal\n" and done.stderr.count("NUMBA_CACHE_DIR") == 1
