"""What all the nodes of a run share."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from mobb.bounds.empty_boxes import EmptyBoxes
from mobb.bounds.mixed.designs import DesignSet
from mobb.bounds.mixed.fences import Fences
from mobb.bounds.mixed.subproblem import MixedSubproblem
from mobb.bounds.mixed.traced import TracedDesigns
from mobb.bounds.subproblem import Subproblem
from mobb.bounds.upper import UpperBoundSet
from mobb.core import prices
from mobb.core.arrays import Array, Floats, Ints
from mobb.core.clock import Clock
from mobb.core.model import Model
from mobb.core.stats import Ledger
from mobb.problem.native.model import NativeModel
from mobb.search.added_rows import LazyRows

RETURN_SECONDS = 3e-9  # to unpack and check a solution, for each variable and row
NONZEROS_PER_UNIT = 3  # in a dense model, so many cost as much as a variable or a row


@dataclass
class Context:
    model: Model
    root: Subproblem
    clock: Clock
    ledger: Ledger
    rng: np.random.Generator
    upper_set: UpperBoundSet
    lazy: LazyRows
    floor: Floats  # of each objective, over the variable bounds
    ceiling: Floats
    shift: Ints  # zones count as this much smaller; see passes.py
    empty: EmptyBoxes
    fences: Fences  # only a mixed model has any
    root_planes: tuple[Floats, Floats]
    bound_planes: tuple[Floats, Floats]  # more of those, from the heuristics' LB set
    payoff: Floats  # the root LP's best solution for each objective, if there was time
    native: NativeModel | None = None  # CP-SAT's own constraints, for which the rows stand
    history: tuple[int, float] = (0, 0.0)  # on a worker: the points and work that came before

    @property
    def is_mixed(self) -> bool:
        return isinstance(self.root, MixedSubproblem)

    @property
    def has_all_rows(self) -> bool:
        """Otherwise the rows are a relaxation, and only CP-SAT can tell that a box is empty."""
        return self.native is None or self.native.is_exact

    @property
    def blur(self) -> Ints:
        """By how much a difference of two values of each objective may be off."""
        return self.root.relaxation.blur if isinstance(self.root, MixedSubproblem) else 0 * self.shift

    @property
    def ranges(self) -> Floats:
        """Of the front, roughly. The relaxation's ends alone can be far too close in some objective."""
        return np.maximum(self.root.scale, self.upper_set.rough_ranges)

    def set_shift(self, shift: Ints) -> None:
        self.shift = shift.copy()
        self.upper_set.follow(self.shift)


def make_context(
    model: Model,
    root: Subproblem,
    ledger: Ledger,
    seed: int,
    lazy: Sequence[Any] = (),
    region: Ints | None = None,
    native: NativeModel | None = None,
) -> Context:
    """The run has the root's clock."""
    clock = root.clock

    def book(points: Ints, _: Array) -> None:
        ledger.row.points += len(points)
        clock.charge(prices.NEW_POINTS, len(points))
        size = max(upper_set.packer.columns + model.m, len(model.row_value) / NONZEROS_PER_UNIT)
        clock.deadline -= RETURN_SECONDS * len(points) * size

    lazy_rows = LazyRows(lazy, model, clock, ledger)
    accepts = lazy_rows.accepts if lazy else None if native is None or native.is_exact else native.accepts
    upper_set = (
        (TracedDesigns if root.is_large else DesignSet)(root, region)
        if isinstance(root, MixedSubproblem)
        else UpperBoundSet(model, region, clock, accepts)
    )
    upper_set.listeners.append(book)
    floor, ceiling = upper_set.objective_box()
    return Context(
        model,
        root,
        clock,
        ledger,
        np.random.default_rng(seed),
        upper_set,
        lazy_rows,
        floor,
        ceiling,
        shift=np.zeros(model.p, np.int64),
        empty=EmptyBoxes(upper_set.zones, ceiling.astype(np.int64)),
        fences=root.fences if isinstance(root, MixedSubproblem) else Fences(model.p),
        root_planes=(np.zeros((0, model.p)), np.zeros(0)),
        payoff=np.zeros((0, root.costs.shape[1])),
        bound_planes=(np.zeros((0, model.p)), np.zeros(0)),
        native=native,
    )
