"""What a single-objective solver is asked about the zones, and what it answers."""

import math
from typing import NamedTuple, Protocol

import numpy as np
from scipy import sparse

from mobb.core.arrays import Floats, Ints
from mobb.core.model import INFINITY, Model

KEPT_SOLUTIONS = 10  # of those that a call passes on its way


class Question(NamedTuple):
    """Minimise `weights @ y` over the solutions with `y <= corner`. Zero weights ask for any solution."""

    weights: Ints
    corner: Ints
    work: float
    seed: int = 0
    is_retry: bool = False  # it was too hard before
    start: Ints | None = None  # a solution in the box
    seconds: float = math.inf  # for a heuristic, in case its work is priced far too low
    with_lp: bool = False  # CP-SAT is to keep an LP of all the rows


class Answer(NamedTuple):
    """`proven` means optimal, or infeasible if there is no solution. A limit or an error proves nothing."""

    solutions: Ints  # best first
    proven: bool
    empty: Ints | None = None  # the corner of a box that the proof has shown to hold no solution


def no_answer(model: Model, proven: bool = False) -> Answer:
    return Answer(np.zeros((0, model.n), np.int64), proven)


class Backend(Protocol):
    """One solver's form of a model, made as `Backend(model, clock)`. It charges its work to that clock."""

    @property
    def is_lost(self) -> bool:
        """It can take no more questions, as when a call has ignored its stop and still runs."""

    def ask(self, question: Question) -> Answer: ...

    def close(self) -> None: ...


def float_rows(model: Model) -> tuple[sparse.csr_array, Floats, Floats]:
    """A row with no limits for each objective, and then the model's rows, with their sides.

    A presolve that meets the limits first can turn them into bounds before it works on the other rows.
    """
    none = np.full(model.p, INFINITY)
    whole = model.with_more_rows(sparse.csr_array(model.costs), -none, none, 0)
    lower, upper = (
        np.where(np.abs(side) < INFINITY, side, np.copysign(np.inf, side))
        for side in (whole.row_lower, whole.row_upper)
    )
    return whole.matrix.astype(np.float64), lower, upper
