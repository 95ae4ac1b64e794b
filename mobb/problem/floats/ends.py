"""The ends of a relaxation's front: its best solution for each objective."""

from collections.abc import Sequence

import numpy as np

from mobb.core.arrays import Floats
from mobb.core.clock import Clock
from mobb.core.errors import ModelError
from mobb.problem.floats.checked_lp import CheckedLP, Outcome


def relaxed_ends(lp: CheckedLP, costs: Floats, units: Floats) -> list[Outcome]:
    """With ties broken by the other objectives. The list stops at one that has no solution."""
    ends = list[Outcome]()
    others = (costs / np.abs(costs * units).max(axis=1, keepdims=True).clip(1e-200)).sum(axis=0)
    for own in costs:
        end = lp.minimise(own, lp.distant_start(ends[-1].basis) if ends else None)
        tied = None if end.solution is None else lp.best_tie(others)
        ends.append(end if tied is None else end._replace(solution=tied, basis=lp.basis()))
        if end.solution is None:
            break
    return ends


def refusal(ends: list[Outcome], names: Sequence[str], clock: Clock) -> ModelError | None:
    last, name = ends[-1], names[len(ends) - 1]
    if last.is_unbounded:
        return ModelError(
            f"objective '{name}' is unbounded: the rows and bounds let it improve without limit. "
            "Bound its variables, or check its sense"
        )
    if last.solution is None and last.bound < np.inf and not clock.stopped():
        return ModelError(
            f"the LP solver fails on objective '{name}', so it is not known whether there is a solution. "
            "Look for huge and tiny numbers that share a row"
        )
    return None
