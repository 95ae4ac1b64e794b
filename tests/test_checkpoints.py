import errno
import os
import random
import shutil
import signal
import subprocess
import sys
import time

import numpy as np
import pytest
from hypothesis import given, settings
from models import FEWER, INSTANCES, ROOT, as_set, assert_exact, problems, published, thorough
from test_workers import Immediate

import mobb
from mobb import generators

MODEL = INSTANCES / "knapsack_40.lp"
SAVING_OFTEN = """
import sys, mobb
from mobb.front.checkpoint import Checkpoint
Checkpoint.due_at = property(lambda self: __import__("time").perf_counter() + 0.01, lambda self, value: None)
from mobb.cli import main
main(["solve", sys.argv[1], "--checkpoint", "c", "-o", "r.json", "--no-enumeration", "--no-mip-fallback"])
"""


@settings(max_examples=FEWER)
@given(problem=problems)
def test_resuming_after_every_few_nodes_gives_the_front(small_budgets, tmp_path, problem):
    (tmp_path / "c").unlink(missing_ok=True)
    for limit in (*range(1, 12), None):
        result = mobb.solve(
            problem, checkpoint=tmp_path / "c", node_limit=limit, presolve=limit not in (3, 6, 7)
        )
        if result.status != "node_limit":
            break
    assert_exact(problem, result)


def test_a_finished_run_resumes_at_once_and_a_gap_can_be_closed(tmp_path):
    problem = mobb.read(MODEL)
    assert mobb.solve(problem, checkpoint=tmp_path / "c", gap=0.1).status == "within_gap"
    assert_exact(problem, mobb.solve(problem, checkpoint=tmp_path / "c"), published(MODEL))
    again = mobb.solve(problem, checkpoint=tmp_path / "c")
    assert (again.status, again.stats.nodes, len(again.points)) == ("optimal", 0, len(published(MODEL)))


def test_a_checkpoint_of_format_1_still_resumes(tmp_path):
    shutil.copy(ROOT / "tests" / "saved" / "checkpoint_format_1.npz", tmp_path / "c")
    result = mobb.solve(mobb.read(MODEL), checkpoint=tmp_path / "c")
    assert_exact(mobb.read(MODEL), result, published(MODEL))
    assert result.stats.components["checkpoint"].points > 0


@pytest.mark.parametrize("name", ["derived_bounds", "lp_bounds", "decimals", "definitions", "noise"])
def test_checkpoints_of_converted_models_from_release_0_1_resume(tmp_path, caplog, name):
    """Only where the release misread the numbers must the proof start again."""
    saved = ROOT / "tests" / "saved"
    shutil.copy(saved / f"{name}_format_1.npz", tmp_path / "c")
    problem = mobb.read(saved / f"{name}.lp")
    resumed = mobb.solve(problem, checkpoint=tmp_path / "c", node_limit=0)
    assert len(resumed.points) >= 13
    assert ("proof starts again" in caplog.text) == (name == "noise") == (resumed.gap > 0.2)
    result = mobb.solve(problem, checkpoint=tmp_path / "c")
    assert result.status == "optimal"
    np.testing.assert_allclose(result.points, np.loadtxt(saved / f"{name}.front"), rtol=1e-9)
    shutil.copy(saved / f"{name}_format_1.npz", tmp_path / "c")
    with pytest.raises(mobb.ModelError, match="another model"):
        mobb.solve(mobb.read(MODEL), checkpoint=tmp_path / "c")


def test_solutions_outlive_a_change_in_the_conversion(tmp_path, monkeypatch, caplog):
    path = ROOT / "tests" / "saved" / "derived_bounds.lp"
    first = mobb.solve(mobb.read(path), checkpoint=tmp_path / "c")
    monkeypatch.setattr("mobb.problem.domains._outwards", lambda bounds, direction: bounds + direction)
    again = mobb.solve(mobb.read(path), checkpoint=tmp_path / "c")
    assert "proof starts again" in caplog.text and again.stats.nodes > 0
    assert again.stats.components["checkpoint"].points == len(first.points) == len(again.points)


@thorough
def test_kills_at_random_moments_lose_nothing(tmp_path):
    rng, path = random.Random(0), tmp_path / "c"
    for number in (signal.SIGKILL, signal.SIGKILL, signal.SIGTERM, signal.SIGKILL, signal.SIGKILL):
        before = path.exists() and path.stat().st_mtime_ns
        with subprocess.Popen([sys.executable, "-c", SAVING_OFTEN, MODEL], cwd=tmp_path) as process:
            while process.poll() is None and (path.exists() and path.stat().st_mtime_ns) == before:
                time.sleep(0.01)
            time.sleep(rng.uniform(0, 0.25))
            process.send_signal(number)
        assert process.returncode == (130 if number == signal.SIGTERM else -signal.SIGKILL)
    result = mobb.solve(mobb.read(MODEL), checkpoint=path)
    assert result.status == "optimal" and as_set(result.points) == published(MODEL)
    assert result.stats.components["checkpoint"].points > 0


def test_a_full_disk_keeps_the_last_checkpoint_and_the_run(tmp_path, monkeypatch, caplog):
    problem, path = mobb.read(MODEL), tmp_path / "c"
    mobb.solve(problem, checkpoint=path, node_limit=3)
    saved = path.read_bytes()

    def full(stream, **_):
        stream.write(b"PK")
        raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))

    with monkeypatch.context() as patch:
        patch.setattr(np, "savez", full)
        assert mobb.solve(problem, checkpoint=path).status == "optimal"
    assert "No space left" in caplog.text and path.read_bytes() == saved and os.listdir(tmp_path) == ["c"]
    assert_exact(problem, mobb.solve(problem, checkpoint=path), published(MODEL))


def test_another_models_checkpoint_is_refused_and_left(tmp_path):
    mobb.solve(generators.knapsack(10, 1), checkpoint=tmp_path / "c")
    saved = (tmp_path / "c").read_bytes()
    with pytest.raises(mobb.ModelError, match="another model"):
        mobb.solve(generators.knapsack(10, 2), checkpoint=tmp_path / "c")
    assert (tmp_path / "c").read_bytes() == saved


def test_damage_is_refused_or_harmless(tmp_path):
    problem, path, rng = generators.knapsack(12, 3), tmp_path / "c", random.Random(0)
    mobb.solve(problem, checkpoint=path, node_limit=6, enumeration=False)
    saved, refused = path.read_bytes(), 0
    flips = [
        saved[:at] + bytes([saved[at] ^ 4]) + saved[at + 1 :] for at in rng.sample(range(len(saved)), 150)
    ]
    for damaged in (b"", b"notes", saved[: len(saved) // 2], *flips):
        path.write_bytes(damaged)
        try:
            assert_exact(problem, mobb.solve(problem, checkpoint=path))
        except mobb.ModelError:
            refused += 1
            assert path.read_bytes() == damaged
    assert refused > 100


class AtMost:
    def __init__(self, count):
        self.count = count

    def violated(self, x):
        return (np.ones(len(x)), -np.inf, self.count) if x.sum() > self.count else None

    def separate(self, node):
        return np.ones(len(node.lower)), -np.inf, self.count


@pytest.mark.parametrize(
    ("name", "model", "options", "restarts"),
    [
        ("checkpoint_format_2", MODEL, {}, False),
        ("boxes_format_2", INSTANCES / "knapsack_20.lp", {}, False),
        ("copies_format_2", "copies.lp", {}, False),
        ("ten_digits_format_2", "ten_digits.lp", {}, True),
        ("lazy_format_2", INSTANCES / "knapsack_20.lp", {"lazy": AtMost(5)}, True),
        ("heating_format_3", "heating.lp", {"gap": 0.05}, True),
        ("heating_limited_format_3", "heating.lp", {"gap": 0.05, "limits": {"cost": 35}}, True),
        ("blend_format_3", "blend.lp", {"gap": 0.01}, True),
    ],
)
def test_checkpoints_of_release_0_2_keep_their_solutions_and_any_sound_proof(
    tmp_path, caplog, name, model, options, restarts
):
    saved, path = ROOT / "tests" / "saved", tmp_path / "c"
    shutil.copy(saved / f"{name}.npz", path)
    with np.load(path) as archive:
        solutions = len(archive["solutions"])
    problem = mobb.read(saved / model)
    resumed, fresh = mobb.solve(problem, checkpoint=path, **options), mobb.solve(problem, **options)
    assert ("proof starts again" in caplog.text) == restarts
    assert resumed.stats.components["checkpoint"].points == solutions and resumed.status == fresh.status
    distance = np.abs(fresh.points[:, None] - resumed.points) / np.ptp(fresh.points, axis=0).clip(1)
    assert distance.max(axis=2).min(axis=1).max() <= 3 * options.get("gap", 0)
    caplog.clear()
    assert mobb.solve(problem, checkpoint=path, **options).stats.nodes == 0 and not caplog.text


@pytest.mark.parametrize("now", [2, 3, 4])
@pytest.mark.parametrize("where", ["here", "on workers", "as cuts too"])
def test_a_proof_lasts_as_long_as_its_lazy_constraints_say_the_same(tmp_path, caplog, now, where):
    problem, path = generators.knapsack(10), tmp_path / "c"

    def solve(count, checkpoint):
        more = {"on workers": {"executor": Immediate(), "workers": 2}, "as cuts too": {"cuts": AtMost(count)}}
        return mobb.solve(problem, lazy=AtMost(count), checkpoint=checkpoint, **more.get(where, {}))

    solve(3, path)
    resumed = solve(now, path)
    assert resumed.points.tolist() == solve(now, None).points.tolist()
    assert ("proof starts again" in caplog.text) == (now != 3) == (resumed.stats.nodes > 0)
