import csv
import json
import re
import shutil
import signal
import subprocess
import sys

import networkx as nx
import pytest
from click.testing import CliRunner
from models import INSTANCES, ROOT, thorough

import mobb
from mobb import generators
from mobb.cli import main

MODEL, FRONT = str(INSTANCES / "knapsack_20.lp"), INSTANCES / "knapsack_20.front"


@pytest.fixture
def run(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)

    def run(*arguments, code=0):
        outcome = CliRunner().invoke(main, list(map(str, arguments)), catch_exceptions=False)
        assert outcome.exit_code == code, outcome.output
        return outcome

    return run


def test_the_front_goes_to_stdout_and_the_rest_to_stderr(run):
    outcome = run("solve", MODEL, "--stats")
    assert outcome.stdout == FRONT.read_text()
    assert all(part in outcome.stderr for part in ("20 variables", "optimal: 10 points", "zones killed"))
    assert run("approximate", MODEL, "--quiet").stderr == ""


@pytest.mark.parametrize("name", ["r.json", "r.csv"])
def test_check_passes_a_result_and_fails_another_models(run, name):
    assert run("solve", MODEL, "-o", name).stdout == ""
    assert "ok: 10" in run("check", MODEL, name).stdout
    run("generate", "knapsack", 20, "--seed", 2, "-o", "other.mps")
    assert "solution 1" in run("check", "other.mps", name, code=1).stdout


def test_bound_convert_and_tree(run, tmp_path):
    run("bound", MODEL, "-o", "b.json")
    assert len(json.loads((tmp_path / "b.json").read_text())["vertices"]) == len(
        mobb.lower_bound_set(mobb.read(MODEL)).vertices
    )
    run("convert", MODEL, "m.mof.json.gz")
    run(
        "solve",
        "m.mof.json.gz",
        "-o",
        "r.front",
        "--tree",
        "t.graphml",
        "--no-enumeration",
        "--heuristic",
        "none",
    )
    assert (tmp_path / "r.front").read_text() == FRONT.read_text()
    tree = nx.read_graphml(tmp_path / "t.graphml")
    assert nx.is_arborescence(tree) and {outcome for _, outcome in tree.nodes(data="outcome")} > {"branched"}


def test_generate_shuffles_a_single_objective(run, tmp_path):
    (tmp_path / "one.lp").write_text("max\n a + 2 b + 3 c\nst\n a + b + c <= 1\nbin\n a b c\nend")
    (tmp_path / "three.lp").write_text(run("generate", "shuffle", "one.lp", "--seed", 4).stdout)
    assert [sorted(row) for row in mobb.read(tmp_path / "three.lp").objectives.tolist()] == [[1, 2, 3]] * 3


def test_compare(run, tmp_path):
    run("solve", MODEL, "-o", "all.json")
    (tmp_path / "one.front").write_text(FRONT.read_text().splitlines()[0])
    for options in ([], ["--reference", FRONT]):
        _, whole, part = (
            line.split() for line in run("compare", "all.json", "one.front", *options).stdout.splitlines()
        )
        assert whole[1:] == ["10", "100.000", "1.0000"] and float(part[2]) < 100 and float(part[3]) > 1
    assert "--sense" in run("compare", "one.front", code=2).stderr


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["solve", "absent.lp"], "absent.lp: cannot read"),
        (["solve", FRONT], "line 1"),
        (["solve", MODEL, "-o", "no/such/r.json"], "cannot write no/such/r.json"),
        (["solve", MODEL, "-o", "r.ods"], "suffix must be"),
        (["solve", MODEL, "-o", "r.json", "--checkpoint", "r.json"], "named twice"),
        (["solve", MODEL, "--time-limit", "nan"], "not a number"),
        (["solve", MODEL, "--objective", "max:nothing"], "no row or variable"),
        (["convert", MODEL, "m.txt"], "suffix must be"),
        (["generate", "knapsack", "many"], "not a valid integer"),
        (["check", MODEL, FRONT], "holds no solutions"),
        (["plot", FRONT, "-o", "x.doc"], "must end in"),
    ],
)
def test_bad_input_is_exit_code_2_before_any_work(run, monkeypatch, arguments, message):
    monkeypatch.delattr(mobb, "solve")
    assert message in run(*arguments, code=2).stderr


def test_points_are_printed_if_the_disk_is_full(run, tmp_path):
    (tmp_path / "r.json").symlink_to("/dev/full")
    outcome = run("solve", MODEL, "-o", "r.json", code=2)
    assert outcome.stdout == FRONT.read_text() and "No space left" in outcome.stderr


@thorough
@pytest.mark.parametrize("command", [["solve"], ["approximate"], ["solve", "--workers", "2"]], ids=" ".join)
def test_ctrl_c_keeps_the_points(tmp_path, command):
    mobb.write(generators.knapsack(400), tmp_path / "m.lp")
    arguments = [sys.executable, "-m", "mobb", *command, "m.lp", "-o", "r.json"]
    with subprocess.Popen(arguments, cwd=tmp_path, stderr=subprocess.PIPE, text=True) as process:
        next(line for line in process.stderr if re.search(r"[1-9][\d,]* points", line))
        process.send_signal(signal.SIGINT)
        assert "Traceback" not in process.stderr.read()
    result = mobb.load_result(tmp_path / "r.json")
    assert (process.returncode, result.status) == (130, "interrupted") and len(result.points)


PLAN = """instances = ["*.lp"]
seeds = [0, 1]
[configurations."=default"]
[configurations.plain]
heuristic = "none"
lpbm = { fp_iterations = 3 }
"""


def test_experiment_reports_resumes_and_notices_disagreement(run, tmp_path):
    for size in (10, 12):
        run("generate", "knapsack", size, "-o", f"k{size}.lp")
    (tmp_path / "plan.toml").write_text(PLAN)
    first = run("experiment", "plan.toml")
    folder = tmp_path / "plan-results"
    with open(folder / "runs.csv", encoding="utf-8-sig") as stream:
        rows = list(csv.DictReader(stream))
    assert len(rows) == 8 and rows[0]["configuration"] == "'=default" and "| plain | 4 | 4 |" in first.stdout
    assert {"summary.csv", "profile.csv", "profile.png"} < {path.name for path in folder.iterdir()}

    next((folder / "runs").iterdir()).unlink()
    assert run("experiment", "plan.toml").stderr.count("<Result") == 1

    (tmp_path / "greedy_rule.py").write_text("class All:\n    def prune(self, node):\n        return True\n")
    (tmp_path / "plan.toml").write_text(PLAN + 'pruning = "greedy_rule:All"\n')
    assert "the fronts disagree on k10.lp: 'plain'" in run("experiment", "plan.toml", code=1).stderr


@pytest.mark.parametrize(
    ("plan", "message"),
    [
        ("instances = [", "TOML"),
        ('instances = ["x"]', "no instance matches"),
        (PLAN + "colour = 1", "unknown key 'colour'"),
        (PLAN + 'branching = "x"', "configuration 'plain'"),
    ],
)
def test_a_bad_plan_is_refused(run, tmp_path, plan, message):
    run("generate", "knapsack", 5, "-o", "k.lp")
    (tmp_path / "plan.toml").write_text(plan)
    assert message in run("experiment", "plan.toml", code=2).stderr


def test_shifted_geometric_mean():
    from mobb.experiment.report import shifted_geometric_mean

    assert shifted_geometric_mean([0, 8], 1) == pytest.approx(2)


def test_experiment_runs_from_release_0_1_are_not_redone(run, tmp_path, monkeypatch):
    shutil.copytree(ROOT / "tests" / "saved", tmp_path / "saved")
    monkeypatch.setattr("mobb.experiment.runner.solve", None)
    assert "| default | 3 | 3 |" in run("experiment", tmp_path / "saved" / "experiment.toml").stdout


def test_a_run_with_a_wrong_front_is_not_solved_and_cannot_win(run, tmp_path):
    (tmp_path / "hasty_rules.py").write_text(
        "class Hasty:\n    def prune(self, node):\n        return True\n"
    )
    (tmp_path / "p.toml").write_text(
        f"instances = [{MODEL!r}]\n[configurations.sound]\n"
        "[configurations.hasty]\npruning = 'hasty_rules:Hasty'\n"
        "[configurations.loose]\npruning = 'hasty_rules:Hasty'\ngap = 0.01\n[configurations.close]\ngap = 0.3"
    )
    table = run("experiment", "p.toml", code=1).stdout
    assert all(
        f"| {name} | 1 | {solved} |" in table
        for name, solved in (("sound", 1), ("hasty", 0), ("loose", 0), ("close", 1))
    )
    assert "hasty" not in (tmp_path / "p-results" / "profile.csv").read_text()
    assert "hasty,0,wrong" in (tmp_path / "p-results" / "runs.csv").read_text()


def test_results_and_experiment_runs_from_release_0_2_open(run, tmp_path, monkeypatch):
    saved = shutil.copytree(ROOT / "tests" / "saved", tmp_path / "saved")
    monkeypatch.setattr("mobb.experiment.runner.solve", None)
    assert "| default | 3 | 3 |" in run("experiment", saved / "experiment_0_2.toml").stdout
    for name in ("heating_result_format_2.json", "heating_result.csv"):
        assert run("check", saved / "heating.lp", saved / name).stdout.startswith("ok: 16")
    mixed, part = (mobb.load_result(saved / f"{name}_format_2.json") for name in ("heating_result", "result"))
    assert (len(mixed.segments) > 0, mixed.designs.max(), part.scope) == (True, 2, "opening <= 120")
    assert part.gap < part.representatives(5).gap < 1
