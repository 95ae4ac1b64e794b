"""Carry out a plan. Each finished run is a file of its own, so an interrupted experiment resumes."""

import hashlib
import json
import logging
from functools import cache
from pathlib import Path
from typing import Any, NamedTuple

from mobb.api.solve import solve
from mobb.core.clock import Clock
from mobb.core.errors import ModelError
from mobb.core.files.input_files import read_text
from mobb.core.files.json_text import parse_json, reading
from mobb.core.files.output_files import atomic_write, check_writable
from mobb.experiment.plan import Plan, read_plan
from mobb.experiment.report import mark_wrong_runs, write_reports
from mobb.formats.models import read
from mobb.problem.migration.release import as_released
from mobb.results.result import Result, Status

FORMAT = 1
log = logging.getLogger("mobb")


class Outcome(NamedTuple):
    table: str
    disagreements: list[str]
    interrupted: bool


def run_experiment(path: str, output: str | None = None) -> Outcome:
    plan = read_plan(path, output)
    problems = {instance: read(plan.folder / instance) for instance in plan.instances}
    (plan.output / "runs").mkdir(parents=True, exist_ok=True)
    check_writable(plan.output / "runs.csv")
    jobs = [(i, name, seed) for i in plan.instances for seed in plan.seeds for name in plan.configurations]
    records: list[dict[str, Any]] = []
    has_runs = any((plan.output / "runs").iterdir())

    @cache
    def fingerprint(instance: str) -> str:
        return problems[instance]._translation.measured(Clock()).fingerprint()

    @cache
    def released_fingerprint(instance: str) -> str:
        released = as_released(problems[instance]._translation)
        return released.fingerprint if released else ""

    for instance, name, seed in jobs:
        file = _run_file(plan, instance, name, seed, fingerprint(instance))
        if not file.exists() and has_runs:
            earlier = _run_file(plan, instance, name, seed, released_fingerprint(instance))
            file = earlier if earlier.exists() else file
        if not file.exists():
            result = solve(problems[instance], seed=seed, **{"workers": 1, **plan.arguments(name)})
            if result.status == Status.INTERRUPTED:
                break
            with atomic_write(file) as stream:
                json.dump(
                    {"instance": instance, "configuration": name, "seed": seed, **_record(result)}, stream
                )
            log.info("[%d/%d] %s, %s, seed %d: %r", len(records) + 1, len(jobs), instance, name, seed, result)
        with reading(str(file)):
            records.append(parse_json(read_text(file)))
            if records[-1]["format"] != FORMAT:
                raise ModelError("this run was saved by a newer mobb")
    disagreements = mark_wrong_runs(records)
    table = write_reports(records, list(plan.configurations), plan.output)
    return Outcome(table, disagreements, len(records) < len(jobs))


def _run_file(plan: Plan, instance: str, name: str, seed: int, fingerprint: str) -> Path:
    """A run is redone if its model or its options have changed."""
    identity = [instance, fingerprint, name, plan.configurations[name], seed]
    digest = hashlib.sha256(json.dumps(identity, sort_keys=True).encode()).hexdigest()
    return plan.output / "runs" / f"{digest[:24]}.json"


def _record(result: Result) -> dict[str, Any]:
    return {
        "format": FORMAT,
        "status": result.status,
        "gap": result.gap if result.gap < float("inf") else None,
        "senses": result.senses,
        "points": result.points.tolist(),
        "stats": result.stats.as_dict(),
    }
