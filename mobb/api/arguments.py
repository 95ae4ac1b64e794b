"""Check the arguments that the entry points share, and bring them to the internal form."""

from concurrent.futures import Executor
from contextlib import ExitStack
from typing import Any

import numpy as np

from mobb.core.arrays import Floats, Ints
from mobb.core.clock import Clock
from mobb.core.errors import ModelError
from mobb.core.parameters import LPBMParameters, check_number
from mobb.parallel.workers import Workers
from mobb.problem.problem import Problem
from mobb.results.checking import solution_faults


def check_common(
    problem: Problem,
    time_limit: float | None,
    seed: int = 0,
    workers: int | None = None,
    scheduler: str | None = None,
    executor: Executor | None = None,
    lpbm: LPBMParameters | None = None,
) -> None:
    if not isinstance(problem, Problem):
        raise TypeError(
            f"expected a mobb.Problem, not {type(problem).__name__}; see mobb.read and mobb.from_scip"
        )
    if lpbm is not None and not isinstance(lpbm, LPBMParameters):
        raise TypeError(f"lpbm must be a mobb.LPBMParameters, not {type(lpbm).__name__}")
    check_number("time_limit", time_limit, 0)
    check_number("seed", seed, 0, whole=True)
    check_number("workers", workers, 1, whole=True)
    if scheduler is not None and executor is not None:
        raise ValueError("give a scheduler or an executor, not both")


def open_workers(
    stack: ExitStack, count: int | None, scheduler: str | None, executor: Executor | None, clock: Clock
) -> Workers | None:
    if (count or 1) == 1 and scheduler is None and executor is None:
        return None
    workers = Workers(count, executor, scheduler, clock)
    stack.callback(workers.close)
    return workers


def as_rows(values: Any, width: int, what: str) -> Floats:
    try:
        rows = np.array(values, np.float64, ndmin=2)
    except (TypeError, ValueError) as error:
        raise ModelError(f"{what} must be numbers in rows of {width}: {error}") from None
    if rows.size and rows.shape[1:] != (width,):
        raise ModelError(f"{what} has shape {rows.shape}; expected rows of {width} values")
    return rows.reshape(-1, width)


def start_solutions(problem: Problem, start: Any) -> Ints:
    """The solver's variables' values. Raises ModelError for the first row that is no feasible solution."""
    rows = as_rows(getattr(start, "solutions", start), len(problem.lower), "start")
    near = problem.integrality & (np.abs(rows - np.rint(rows)) < 1e-6)
    rows = np.where(near, np.rint(rows), rows)
    for i, fault in solution_faults(problem, rows):
        raise ModelError(f"start solution {i} {fault}")
    return problem._translation.in_steps(rows, rounded=True).clip(-(2**62), 2**62).astype(np.int64)


def internal_points(problem: Problem, front: Any) -> Ints:
    points = as_rows(getattr(front, "points", front), len(problem.senses), "known_front")
    return np.ascontiguousarray(problem._translation.internal_points(points))
