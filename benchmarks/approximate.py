"""The heuristics beside the LPBM paper's Tables 3 to 6, and beside NSGA-II.

    python benchmarks/approximate.py DATA paper|improved|unknown [SET=SECONDS ...]

paper: `lpbm` alone. improved: `lpbm+`. unknown: both, on sets with no known front, against their union.
"""

import sys
from functools import partial
from pathlib import Path
from typing import NamedTuple

import numpy as np
import peers
from common import Instance, header, instances, isolated, row

import mobb
from mobb import indicators

# The paper's points, seconds, hypervolume and epsilon, by size.
PAPER = {
    "assignment": {
        5: (13.0, 2.0, 99.96, 1.05), 10: (43.2, 2.6, 99.43, 1.06), 15: (85.2, 3.0, 99.48, 1.05),
        20: (162.6, 5.3, 99.54, 1.05), 25: (254.8, 7.7, 99.69, 1.04), 30: (380.9, 18.4, 99.75, 1.04),
        35: (504.0, 33.6, 99.77, 1.03), 40: (701.8, 73.7, 99.76, 1.03), 45: (841.2, 105.3, 99.79, 1.03),
        50: (1036.9, 120.0, 99.78, 1.02),
    },
    "knapsack": {
        10: (7.6, 1.2, 97.52, 1.12), 20: (26.7, 1.4, 98.45, 1.07), 30: (55.9, 1.7, 98.21, 1.06),
        40: (102.2, 2.3, 98.54, 1.05), 50: (117.5, 3.8, 98.48, 1.05), 60: (200.8, 7.3, 98.65, 1.04),
        70: (250.1, 15.3, 98.62, 1.04), 80: (315.8, 31.3, 98.80, 1.04), 90: (348.6, 50.3, 98.79, 1.03),
        100: (518.3, 119.1, 98.86, 1.03),
    },
    "toflp": {
        5: (43.2, 2.4, 99.65, 1.05), 10: (143.7, 9.7, 99.67, 1.05), 15: (329.3, 71.5, 99.69, 1.04),
        20: (520.6, 120.0, 99.88, 1.04),
    },
}  # fmt: skip
SETS = {
    "paper": [
        *(f"assignment-{n}={max(0.3, n * n / 600):.1f}" for n in PAPER["assignment"]),
        *(f"knapsack-{n}={max(0.3, n / 70) if n < 100 else 4:.1f}" for n in PAPER["knapsack"]),
        *("toflp-5=0.3", "toflp-10=0.6", "toflp-15=1.5", "toflp-20=3"),
    ],
    "improved": ["knapsack-100=2", "assignment-30=2", "assignment-50=12", "toflp-20=10", "general=2"],
    "unknown": [*(f"toflp-{n}:1=120" for n in range(25, 61, 5)), "random-1000=120", "tomiplib=300"],
}


class Run(NamedTuple):
    points: np.ndarray
    seconds: float
    fractionality: float
    first_point: float
    megabytes: float = 0.0


def run(instance: Instance, heuristic: str, seconds: float) -> Run:
    def work() -> Run:
        result = mobb.approximate(instance.load(), heuristic=heuristic, time_limit=seconds, trace=True)
        fractionality = np.nan if result.stats.fractionality is None else 100 * result.stats.fractionality
        return Run(
            result.points, result.stats.seconds, fractionality, result.trace.seconds.min(initial=np.inf)
        )

    outcome, megabytes = isolated(work)
    return outcome._replace(megabytes=megabytes)


def quality(points: np.ndarray, reference: np.ndarray, instance: Instance) -> tuple[float, float, float]:
    senses = instance.load().senses
    return (
        len(points),
        indicators.hypervolume(points, reference, senses),
        indicators.epsilon(points, reference, senses),
    )


def cells(scores: list[tuple[float, float, float]]) -> list[str]:
    points, volume, epsilon = np.mean(scores, axis=0)
    return [f"{points:.0f}", f"{volume:.3f}", f"{epsilon:.3f}"]


def known(name: str, members: list[Instance], heuristic: str, seconds: float) -> None:
    runs = [run(instance, heuristic, seconds) for instance in members]
    scores = [
        quality(each.points, instance.front, instance) for each, instance in zip(runs, members, strict=True)
    ]
    kind, _, size = name.partition("-")
    paper = PAPER[kind].get(int(size)) if kind in PAPER else None
    quoted = "{:.0f}, {:.2f}, {:.2f}, {:.0f}".format(paper[0], *paper[2:], paper[1]) if paper else ""
    fractionality, spent = np.mean([(each.fractionality, each.seconds) for each in runs], axis=0)
    row(name, len(members), f"{fractionality:.1f}", *cells(scores), f"{spent:.1f}", quoted)
    if kind == "knapsack" and heuristic == "lpbm+":
        fronts = [isolated(partial(peers.nsga2, instance.load(), seconds))[0].points for instance in members]
        scores = [
            quality(front, instance.front, instance) for front, instance in zip(fronts, members, strict=True)
        ]
        row(f"{name}, NSGA-II", len(members), "", *cells(scores), f"{seconds:.1f}", "")


def unknown(instance: Instance, seconds: float) -> None:
    runs = {heuristic: run(instance, heuristic, seconds) for heuristic in ("lpbm", "lpbm+")}
    union = indicators.union([each.points for each in runs.values()], instance.load().senses)
    for heuristic, each in runs.items():
        scores = cells([quality(each.points, union, instance)])
        row(
            instance.name,
            heuristic,
            f"{each.fractionality:.1f}",
            *scores,
            each.first_point,
            each.seconds,
            each.megabytes,
        )


if __name__ == "__main__":
    data, part = Path(sys.argv[1]), sys.argv[2]
    measures = ("fractional %", "points", "HV %", "epsilon")
    if part == "unknown":
        header("file", "heuristic", *measures, "first point, s", "s", "peak MB")
    else:
        header("set", "files", *measures, "s", "paper: points, HV %, epsilon, s")
    for entry in sys.argv[3:] or SETS[part]:
        spec, limit = entry.split("=")
        members = instances(data, spec)
        if part == "unknown":
            for member in members:
                unknown(member, float(limit))
        else:
            groups = (
                {each.name: [each] for each in members}
                if spec.startswith("general")
                else {spec.partition(":")[0]: members}
            )
            for title, group in groups.items():
                known(title, group, "lpbm" if part == "paper" else "lpbm+", float(limit))
