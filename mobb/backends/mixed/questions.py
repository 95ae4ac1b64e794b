"""What a MIP solver is asked about a mixed model, in the good units that it gets."""

from typing import NamedTuple, Protocol

import numpy as np
from scipy import sparse

from mobb.core.arrays import Floats


class Program(NamedTuple):
    """The first `integers` columns are whole. Lower limits are in the first row of `sides` and `bounds`."""

    matrix: sparse.csr_array
    sides: Floats
    bounds: Floats
    integers: int
    objectives: Floats


class Effort(NamedTuple):
    """A call goes on for `patience`, and then until its bound is `enough` or within `tolerance`."""

    work: float
    tolerance: float = 0.0
    enough: float = np.inf
    patience: float = 0.0
    seconds: float = np.inf
    seed: int = 0
    finds: bool = False  # good solutions matter more than the bound
    cuts: bool = True  # else SCIP only branches; HiGHS has no such switch

    def is_over(self, work: float, best: float, bound: float) -> bool:
        is_near = best < np.inf and best - bound <= self.tolerance
        return work > self.work or (work >= self.patience and (is_near or bound >= self.enough))


class Task(NamedTuple):
    """Minimise `costs` over the solutions whose objectives are at or below `caps`."""

    costs: Floats
    caps: Floats
    effort: Effort
    start: Floats | None = None
    narrowed: Floats | None = None  # other bounds for the integers


class Claim(NamedTuple):
    """The bound is inf if there is no solution, and -inf if nothing is known."""

    solution: Floats | None = None
    bound: float = -np.inf
    is_cut_short: bool = False


class Solver(Protocol):
    """Made as `Solver(program, clock)`. It charges its work to that clock."""

    @property
    def is_lost(self) -> bool: ...

    def solve(self, task: Task) -> Claim: ...

    def close(self) -> None: ...
