"""What a single-objective solver is asked about the zones, and what it answers."""

import math
from typing import NamedTuple

from mobb.core.arrays import Ints


class Question(NamedTuple):
    """Minimise `weights @ y` over the solutions with `y <= corner`. Zero weights ask for any solution."""

    weights: Ints
    corner: Ints
    work: float
    seed: int = 0
    beaten: Ints | None = None  # y must also be below each of these points in some objective
    zones: Ints | None = None  # and at or below one of these corners
    is_retry: bool = False  # it was too hard before
    start: Ints | None = None  # a solution in the box
    seconds: float = math.inf  # for a heuristic, in case its work is priced far too low


class Answer(NamedTuple):
    """`proven` means optimal, or infeasible if there is no solution. A limit or an error proves nothing."""

    solutions: Ints  # best first
    proven: bool
