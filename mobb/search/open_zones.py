"""The open zones as an engine sees them for one turn. docs/plugins.md is the guide."""

import numpy as np
from numpy.typing import ArrayLike

from mobb.core import prices
from mobb.core.arrays import Ints, Mask
from mobb.core.model import Model
from mobb.core.plugins import read_only
from mobb.search.context import Context
from mobb.search.node import submitted


class OpenZones:
    """What neither the tree nor any engine has closed, in the same terms as a node.

    Attributes:
        corners: the corner u of each open zone `{y <= u}`, one a row.
        work: about how many microseconds this turn may take.
    """

    def __init__(self, context: Context, corners: Ints, work: float, empty: list[Ints]) -> None:
        self.corners, self.work, self._context, self._empty = read_only(corners), work, context, empty

    @property
    def model(self) -> Model:
        return Model._make(map(read_only, self._context.model))

    @property
    def points(self) -> Ints:
        """The points of the UB set, one a row."""
        return read_only(self._context.upper_set.points)

    def submit(self, solutions: ArrayLike | None) -> Mask:
        """Offer solutions, one a row, to the UB set. Returns which were feasible and gave a new point."""
        return submitted(self._context, solutions)

    def close(self, corners: ArrayLike) -> None:
        """State that no solution has `y <= corner`, for one corner or for each row. It is trusted."""
        rows = np.array(corners, np.float64, ndmin=2)
        if rows.shape[1:] != (self._context.model.p,) or np.isnan(rows).any():
            raise ValueError(f"a corner needs a number for each of the {self._context.model.p} objectives")
        self._empty.extend(
            np.floor(rows.clip(self._context.floor - 1, self._context.ceiling)).astype(np.int64)
        )

    def charge(self, work: float) -> None:
        """Report work done, in about microseconds. A turn that reports none counts as using all it had."""
        self._context.clock.charge(prices.ELSEWHERE, work)
