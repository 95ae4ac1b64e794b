"""The open zones as an engine sees them for one turn. docs/plugins.md is the guide."""

from collections import Counter
from collections.abc import Callable

import numpy as np
from numpy.typing import ArrayLike

from mobb.backends.oracle import Oracle
from mobb.backends.questions import Answer, Question
from mobb.core import prices
from mobb.core.arrays import Ints, Mask
from mobb.core.model import Model
from mobb.core.plugins import read_only
from mobb.search.context import Context
from mobb.search.node import submitted

Asker = Callable[[str, Question], Answer]


class OpenZones:
    """What neither the tree nor any engine has closed, in the same terms as a node.

    Attributes:
        corners: the corner u of each open zone `{y <= u}`, one a row.
        work: about how many microseconds this turn may take.
    """

    def __init__(
        self,
        context: Context,
        corners: Ints,
        shift: Ints,
        work: float,
        oracle: Oracle,
        ask: Asker,
        failures: Counter[bytes],
    ) -> None:
        self.corners, self.work = read_only(corners), work
        # The rest is for the built-in engines, which ask the oracle.
        self.context, self.shift, self.oracle, self.ask = context, shift, oracle, ask
        self.failures = failures  # of box questions, by a corner's objectives after the first
        self.optima: list[Ints] = []  # points that this turn has proven best in some box
        self.nondominated: list[Ints] = []  # those of them for which ties were broken too
        self.hits = 0  # calls of `submit` that gave a new point
        self.is_given_up = False  # the engine wants no more turns

    @property
    def model(self) -> Model:
        return Model._make(map(read_only, self.context.model))

    @property
    def points(self) -> Ints:
        """The points of the UB set, one a row."""
        return read_only(self.context.upper_set.points)

    def submit(self, solutions: ArrayLike | None) -> Mask:
        """Offer solutions, one a row, to the UB set. Returns which were feasible and gave a new point."""
        entered = submitted(self.context, solutions)
        self.hits += bool(entered.any())
        return entered

    def close(self, corners: ArrayLike) -> None:
        """State that no solution has `y <= corner`, for one corner or for each row. It is trusted."""
        rows = np.array(corners, np.float64, ndmin=2)
        if rows.shape[1:] != (self.context.model.p,) or np.isnan(rows).any():
            raise ValueError(f"a corner needs a number for each of the {self.context.model.p} objectives")
        self.context.empty.add(
            np.floor(rows.clip(self.context.floor - 1, self.context.ceiling)).astype(np.int64)
        )

    def charge(self, work: float) -> None:
        """Report work done, in about microseconds. A turn that reports none counts as using all it had."""
        self.context.clock.charge(prices.ELSEWHERE, work)
