"""Tables from an experiment's runs."""

import csv
import logging
from collections import defaultdict
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from mobb import indicators, plotting
from mobb.core.arrays import Floats
from mobb.core.files.output_files import as_cell, atomic_write

Record = dict[str, Any]
SHIFTS = {"seconds": 1.0, "nodes": 10.0, "lps": 100.0}
PROVEN = ("optimal", "infeasible")
log = logging.getLogger("mobb")


def shifted_geometric_mean(values: Sequence[float], shift: float) -> float:
    return float(np.exp(np.log(np.add(values, shift)).mean()) - shift)


def mark_wrong_runs(records: list[Record]) -> list[str]:
    """Give the status "wrong" to each run whose claim the other runs on its instance refute, and say why."""
    by_instance = defaultdict(list)
    for record in records:
        by_instance[record["instance"]].append(record)
    lines = []
    for instance, runs in by_instance.items():
        senses = runs[0]["senses"]
        best = indicators.union([np.reshape(run["points"], (-1, len(senses))) for run in runs], senses)
        is_whole = any(run["status"] == "optimal" and not len(_unmatched(run, best, 0.0)) for run in runs)
        # A gap is a share of the true ranges, so only a whole front can refute it.
        for run in (run for run in runs if run["status"] in PROVEN or (_solved(run) and is_whole)):
            missing = _unmatched(run, best, run["gap"] or 0.0)
            if len(missing):
                lines.append(
                    f"the fronts disagree on {instance}: '{run['configuration']}' with seed {run['seed']} "
                    f"says {run['status']} but lacks {len(missing)} points that other runs found, "
                    f"such as {tuple(missing[0].tolist())}"
                )
                run["status"] = "wrong"
    return lines


def _unmatched(run: Record, best: Floats, gap: float) -> Floats:
    """The points of `best` for which the run has none within the gap."""
    own = set(map(tuple, run["points"]))
    absent = best[[tuple(point) not in own for point in best.tolist()]]
    if gap == 0 or not own:
        return absent
    signs = np.array([1 if sense == "min" else -1 for sense in run["senses"]])
    relaxed = np.array(run["points"]) * signs - gap * (1 + 1e-9) * np.ptp(best, axis=0)
    return absent[[not (relaxed <= point * signs).all(axis=1).any() for point in absent]]


def performance_profile(records: list[Record], names: list[str]) -> dict[str, Floats]:
    """Each run's time over the best for its instance and seed (Dolan and Moré 2002); infinite if unsolved."""
    best: dict[tuple[str, int], float] = defaultdict(lambda: np.inf)
    for record in filter(_solved, records):
        key = record["instance"], record["seed"]
        best[key] = min(best[key], record["stats"]["seconds"])

    def ratio(run: Record) -> float:
        return run["stats"]["seconds"] / best[run["instance"], run["seed"]] if _solved(run) else np.inf

    return {name: np.sort([ratio(run) for run in records if run["configuration"] == name]) for name in names}


def write_reports(records: list[Record], names: list[str], folder: Path) -> str:
    """Write runs.csv, summary.csv, profile.csv and profile.png. Returns the summary as a Markdown table."""
    columns = ("instance", "configuration", "seed", "status", "gap")
    runs = [
        [*(r[key] for key in columns), len(r["points"]), *(r["stats"][key] for key in SHIFTS)]
        for r in records
    ]
    _write_csv(folder / "runs.csv", [[*columns, "points", *SHIFTS], *runs])

    summary: list[list[Any]] = [["configuration", "runs", "solved", *SHIFTS]]
    for name in names:
        own = [record for record in records if record["configuration"] == name]
        if own:
            means = [
                shifted_geometric_mean([r["stats"][key] for r in own], shift) for key, shift in SHIFTS.items()
            ]
            summary.append(
                [name, len(own), sum(map(_solved, own)), round(means[0], 3), *map(round, means[1:])]
            )
    _write_csv(folder / "summary.csv", summary)

    profile = performance_profile(records, names)
    steps = [
        [name, ratio, rank / len(ratios)]
        for name, ratios in profile.items()
        for rank, ratio in enumerate(ratios[np.isfinite(ratios)].tolist(), 1)
    ]
    _write_csv(folder / "profile.csv", [["configuration", "ratio", "share"], *steps])
    try:
        plotting.save_figure(plotting.profile_figure(profile), folder / "profile.png")
    except ImportError as error:
        log.info("profile.png was not drawn: %s", error)
    summary.insert(1, ["---", *["--:"] * (len(summary[0]) - 1)])
    return "\n".join(
        "| " + " | ".join(str(cell).replace("|", "\\|") for cell in row) + " |" for row in summary
    )


def _solved(record: Record) -> bool:
    return record["status"] in (*PROVEN, "within_gap")


def _write_csv(path: Path, rows: Iterable[list[Any]]) -> None:
    with atomic_write(path, encoding="utf-8-sig") as stream:
        csv.writer(stream).writerows(
            [as_cell(cell) if isinstance(cell, str) else cell for cell in row] for row in rows
        )
