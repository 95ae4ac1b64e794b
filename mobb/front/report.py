"""What a subsolver hands to the front."""

from collections.abc import Iterable, Sequence
from typing import NamedTuple

from mobb.core.arrays import Array, Floats, Ints


class Asked(NamedTuple):
    """One question to a solver."""

    corner: Array
    work: float
    is_proven: bool


class Report(NamedTuple):
    """The front verifies the solutions, and trusts the rest."""

    solutions: Sequence[Ints] = ()  # batches, over the root's columns
    empty: Sequence[Ints] = ()  # corners of boxes that hold no solution
    optima: Sequence[Ints] = ()  # points that are best in some box
    nondominated: Sequence[Ints] = ()  # those of them for which ties were broken too
    asked: Sequence[Asked] = ()  # for the subsolver itself
    mixed: Sequence[tuple[Floats, Floats]] = ()  # solutions of a mixed model, with the weights that gave them
    fences: Floats | None = None  # rows of `Fences`
    leaves: Sequence[Floats] = ()  # such rows for each leaf of a tree that holds every solution
    whole_front: Iterable[Ints] | None = None  # batches over all columns, with every nondominated point
    is_of_an_end: bool = False  # the rest of those designs' points can wait
