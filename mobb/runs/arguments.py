"""Check the arguments that the entry points share, and bring them to the internal form."""

from collections.abc import Sequence
from concurrent.futures import Executor
from contextlib import ExitStack
from typing import Any

import numpy as np

from mobb.backends import cp_sat, gurobi
from mobb.backends.oracle import is_believed
from mobb.bounds.mixed.subproblem import mixed_root
from mobb.core.arrays import Floats, Ints
from mobb.core.clock import Clock
from mobb.core.errors import ModelError, alert, notify
from mobb.core.parameters import LPBMParameters, check_number
from mobb.core.stats import Ledger
from mobb.portfolio.lanes import Lanes, usable_cores
from mobb.portfolio.workers import Workers
from mobb.problem.handles import wrong_model
from mobb.problem.mixed import MixedTranslation
from mobb.problem.problem import Problem
from mobb.problem.translation import Translation
from mobb.runs.progress import ProgressLine
from mobb.search.context import Context, make_context
from mobb.search.reductions.presolve import make_root
from mobb.search.strategy import SOLVERS

TWO_OBJECTIVE_GAP, MANY_OBJECTIVE_GAP, LEAST_MIXED_GAP = 0.001, 0.01, 1e-5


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
        raise wrong_model(problem, "mobb.Problem")
    problem._translation.require_solvable()
    if lpbm is not None and not isinstance(lpbm, LPBMParameters):
        raise TypeError(f"lpbm must be a mobb.LPBMParameters, not {type(lpbm).__name__}")
    check_number("time_limit", time_limit, 0)
    check_number("seed", seed, 0, whole=True)
    check_number("workers", workers, 1, whole=True)
    if scheduler is not None and executor is not None:
        raise ValueError("give a scheduler or an executor, not both")


def check_solver(name: str, translation: Translation) -> None:
    """One that the user named must not drop out in silence."""
    model, native = translation.model, translation.native
    if native is not None and not native.is_exact and name != "cp-sat":
        raise ModelError(f"solver={name!r} needs a linear form of the model, but {native.why_no_form}")
    if name == "gurobi":
        gurobi.require_licence(model)
    if name == "cp-sat" and cp_sat.library() is None:
        raise ImportError("solver='cp-sat' needs OR-Tools 9.15, which cannot be loaded")
    if not is_believed(SOLVERS[name][0], model, native):
        alert(
            f"the model's numbers are too long for proofs by {name} to be believed, so the tree works alone"
        )


def wants_workers(count: int | None, scheduler: str | None, executor: Executor | None) -> bool:
    return (count or 1) > 1 or scheduler is not None or executor is not None


def open_lanes(
    stack: ExitStack,
    count: int | None,
    scheduler: str | None,
    executor: Executor | None,
    clock: Clock,
    is_repeatable: bool = True,
) -> Lanes:
    """With no count, a thread for each core."""
    if not wants_workers(count, scheduler, executor):
        return Lanes(clock, count or usable_cores())
    workers = Workers(count, executor, scheduler, clock, is_repeatable)
    stack.callback(workers.close)
    return Lanes(clock, workers=workers)


def measured(
    translation: Translation, clock: Clock, ledger: Ledger, line: ProgressLine | None
) -> Translation:
    """A mixed model's first LPs can take long, so they show progress too."""

    def pulse() -> None:
        if line is not None and line.is_due():
            line.show(clock.seconds, 0, 0)

    if not isinstance(translation, MixedTranslation):
        return translation
    clock.pulse = pulse
    with ledger("relaxation"):
        return translation.measured(clock)


def open_context(
    translation: Translation,
    clock: Clock,
    ledger: Ledger,
    seed: int,
    presolve: bool,
    lazy: Sequence[Any] = (),
) -> Context:
    """CP-SAT may return any solution of its own constraints, so beside it the root must keep them all."""
    model, native = translation.model, translation.native
    root = mixed_root(translation, clock) or make_root(model, ledger, clock, presolve, not (lazy or native))
    return make_context(model, root, ledger, seed, lazy, native=native)


def as_rows(values: Any, width: int, what: str) -> Floats:
    try:
        rows = np.array(values, np.float64, ndmin=2)
    except (TypeError, ValueError) as error:
        raise ModelError(f"{what} must be numbers in rows of {width}: {error}") from None
    if rows.size and rows.shape[1:] != (width,):
        raise ModelError(f"{what} has shape {rows.shape}; expected rows of {width} values")
    return rows.reshape(-1, width)


def default_gap(problem: Problem) -> float:
    if not isinstance(problem._translation, MixedTranslation):
        return 0.0
    return TWO_OBJECTIVE_GAP if len(problem.senses) == 2 else MANY_OBJECTIVE_GAP


def mixed_gap(problem: Problem, gap: float | None, quiet: bool = True) -> float | None:
    """The gap that a mixed model is solved to. None for a model whose front is finite."""
    if not isinstance(problem._translation, MixedTranslation):
        return None
    why = "the model has continuous variables, and its front may have segments"
    if gap is None:
        gap = default_gap(problem)
        notify(f"{why}; aiming for a gap of {100 * gap:g}%", is_printed=not quiet)
    elif gap < LEAST_MIXED_GAP and (gap > 0 or problem._translation.model.n):
        raise ModelError(
            f"a gap of {gap:g} cannot be reached: {why}, which no list of points covers exactly. Give a gap "
            f"of at least {LEAST_MIXED_GAP:g}, or none, or declare those variables integer. "
            "Only an LP takes 0"
        )
    return gap


def internal_points(problem: Problem, front: Any) -> Ints:
    points = as_rows(getattr(front, "points", front), len(problem.senses), "known_front")
    return np.ascontiguousarray(problem._translation.internal_points(points))
