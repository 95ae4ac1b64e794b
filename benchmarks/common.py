"""Instance sets, isolated runs and Markdown tables for the benchmarks."""

import json
import multiprocessing
import os
import re
import resource
import subprocess
import sys
import tempfile
from collections.abc import Callable, Iterable, Sequence
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from families import FAMILIES
from planning import PLANNING

import mobb
from mobb import generators
from mobb.formats.models import parse
from mobb.runs.warm_up import warm_up

HERE = Path(__file__).parent.parent
TOMIPLIB = ("cvs08r139", "cvs16r70", "n2seq36f", "neos-1516309", "neos-1599274")
_PATTERNS = {
    "knapsack": "knapsack/KP_p-3_n-{}_ins-*.dat",
    "assignment": "assignment/AP_p-3_n-{}_ins-*.dat",
    "facility": "facility/*UFLP_{}_*.fgt",
    "production": "production/*PPP_{}_*.fgt",
    "general": "general/{}*.fgt",
    "integer": "integer/*{}*.fgt",
    "applied": "applied/{}*.lp.gz",
    "clauses": "clauses/{}*.mopb.xz",
    "tariff": "tariff/{}*.lp.gz",
    "large": "large/{}*.lp.gz",
    "records": "records/{}*.lp.gz",
}


class Instance(NamedTuple):
    name: str
    load: Callable[[], mobb.Problem]
    front_file: Path | None = None

    @property
    def front(self) -> np.ndarray | None:
        known = self.front_file is not None and self.front_file.exists()
        return np.loadtxt(self.front_file, ndmin=2) if known else None


def instances(data: Path, spec: str) -> list[Instance]:
    """`knapsack-50` is a set, `knapsack-50:3` its first three, and `knapsack-50#3` its third."""
    if "#" in spec:
        whole, _, place = spec.partition("#")
        return [instances(data, whole)[int(place) - 1]]
    name, _, count = spec.partition(":")
    kind, _, size = name.partition("-")
    if kind == "toflp":
        found = [
            Instance(
                f"toflp_{size}_{k}",
                partial(generators.toflp, int(size), k),
                data / f"toflp/toflp_{size}_{k}.front",
            )
            for k in range(1, 11)
        ]
    elif kind == "tomiplib":
        found = [
            Instance(base, partial(_shuffled, next(data.glob(f"miplib/{base}*"))))
            for base in TOMIPLIB
            if size in base
        ]
    elif kind in ("families", "planning"):
        makers = FAMILIES if kind == "families" else PLANNING
        found = [Instance(family, make) for family, make in makers.items() if size in family]
    elif kind == "random":
        found = [Instance(f"knapsack_{size}", partial(generators.knapsack, int(size)))]
    else:
        paths = sorted(
            data.glob(_PATTERNS[kind].format(size).replace("**", "*")),
            key=lambda path: [
                int(part) if part.isdigit() else part
                for part in re.split(r"(?<=[-_])(\d{1,3})(?=[-_.])", path.name)
            ],
        )
        stems = [path.name.removesuffix(".gz").removesuffix(".xz").rpartition(".")[0] for path in paths]
        found = [
            Instance(stem, partial(mobb.read, path), path.with_name(f"{stem}.front"))
            for stem, path in zip(stems, paths, strict=True)
        ]
    if not found:
        sys.exit(f"{data} has no instances for {spec}")
    return found[: int(count)] if count else found


def _shuffled(path: Path) -> mobb.Problem:
    return generators.shuffled(parse(path).problem(copies=2))


def isolated(
    function: Callable[[], Any], seconds: float | None = None, one_core: bool = True
) -> tuple[Any, float]:
    """The function's result from a process of its own, or None after `seconds`, and its peak MB."""
    warm_up()
    context = multiprocessing.get_context("fork")
    receiver, sender = context.Pipe(duplex=False)

    def work() -> None:
        if one_core and hasattr(os, "sched_setaffinity"):
            os.sched_setaffinity(0, {max(os.sched_getaffinity(0))})
        os.dup2(os.open(os.devnull, os.O_WRONLY), 1)  # the peers print banners
        sender.send((function(), resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024))

    process = context.Process(target=work)
    process.start()
    sender.close()
    try:
        return receiver.recv() if receiver.poll(seconds) else (None, 0.0)
    finally:
        process.kill()
        process.join()


def on_each_core(jobs: Sequence[Callable[[], Any]]) -> list[Any]:
    context, cores = multiprocessing.get_context("fork"), os.sched_getaffinity(0)
    free = context.SimpleQueue()
    for core in cores:
        free.put(core)
    with ProcessPoolExecutor(len(cores), context, lambda: os.sched_setaffinity(0, {free.get()})) as pool:
        return [future.result() for future in [pool.submit(job) for job in jobs]]


class Outcome(NamedTuple):
    points: np.ndarray
    gap: float
    seconds: float
    megabytes: float
    is_optimal: bool


_CALL = """
import json, os, resource, sys
import mobb
method, options = getattr(mobb, sys.argv[2]), json.loads(sys.argv[3])
if options.get("workers", 1) == 1:
    os.sched_setaffinity(0, {max(os.sched_getaffinity(0))})
result = method(mobb.read(sys.argv[1]), **options)
figures = result.gap, result.stats.seconds, resource.getrusage(0).ru_maxrss / 1024
print(json.dumps([result.points.tolist(), *figures, result.status == "optimal"]))
"""


def in_checkout(checkout: Path, problem: mobb.Problem, method: str = "solve", **options: Any) -> Outcome:
    """A run of the mobb in that folder."""
    with tempfile.TemporaryDirectory() as folder:
        mobb.write(problem, model := Path(folder) / "model.mof.json")
        command = [sys.executable, "-c", _CALL, model, method, json.dumps(options)]
        points, *rest = json.loads(
            subprocess.run(command, cwd=checkout, capture_output=True, check=True).stdout
        )
    return Outcome(np.array(points).reshape(-1, len(problem.senses)), *rest)


def require_same(name: str, points: Iterable[Any], front: Iterable[Any]) -> None:
    if set(map(tuple, points)) != set(map(tuple, front)):
        sys.exit(f"{name}: WRONG FRONT")


def header(*titles: str) -> None:
    print("\n" + table(titles, []))


def row(*cells: Any) -> None:
    print(_line(cells), flush=True)


def table(titles: Sequence[str], rows: Iterable[Sequence[Any]]) -> str:
    return "\n".join(map(_line, [titles, ["---", *["--:"] * (len(titles) - 1)], *rows]))


def _line(cells: Sequence[Any]) -> str:
    return "| " + " | ".join(figure(cell) if isinstance(cell, float) else str(cell) for cell in cells) + " |"


def figure(value: float) -> str:
    return f"{value:.0f}" if value >= 100 else f"{value:.3g}"


def geometric_mean(values: Sequence[float]) -> float:
    return float(np.exp(np.log(values).mean()))
