"""A model's own priorities, weights and tolerances are never used unasked. The log says how to ask."""

from collections.abc import Sequence
from typing import NamedTuple

from mobb.core.errors import notify


class Rank(NamedTuple):
    name: str
    priority: float = 0.0  # the highest goes first
    weight: float = 1.0
    absolute: float = 0.0  # tolerance, as is the next
    relative: float = 0.0


LEAST_TOLERANCE = 1e-6  # Gurobi's default; no more than this is meant as none


def note_own_ranking(ranks: Sequence[Rank]) -> None:
    ordered = sorted(ranks, key=lambda each: -each.priority)
    tolerances = {
        each.name: f"{100 * each.relative:g}%" if each.relative > LEAST_TOLERANCE else each.absolute
        for each in ordered[:-1]
        if max(each.absolute, each.relative) > LEAST_TOLERANCE
    }
    if len({each.priority for each in ranks}) > 1 or tolerances:
        names = [each.name for each in ordered]
        flags = f"--priorities {','.join(names)}" + "".join(
            f" --tolerances {a}={b}" for a, b in tolerances.items()
        )
        arguments = f"priorities={names}" + f", tolerances={tolerances}" * bool(tolerances)
        notify(
            f"the model's own priorities{' and tolerances' * bool(tolerances)} are not used, so the whole "
            f"front is searched. For that one point, give {arguments}, or {flags}",
            is_printed=False,
        )
    if len({abs(each.weight) for each in ranks}) > 1:
        notify(
            "the objectives have different weights; mobb does not blend them, and reports each unweighted",
            False,
        )
