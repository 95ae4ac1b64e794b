"""What a result says that it covers, in minimised objectives."""

import re
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from mobb.core.arrays import Floats
from mobb.core.errors import ModelError


class Claim(NamedTuple):
    """Each solution within the `limits` is matched by one of the points to within `gap` times the `ranges`.

    With an `order`, the one point is instead the best in that order of the objectives.
    """

    points: Floats
    gap: float
    ranges: Floats
    limits: Floats
    order: list[int]


def claim_of(
    points: Floats, gap: float, ranges: Floats | None, scope: str, names: Sequence[str], signs: Floats
) -> Claim:
    """Without stated ranges, the gap is a share of the points' own."""
    name = "|".join(map(re.escape, sorted(names, key=len, reverse=True)))
    limits, order, rest = np.full(len(names), np.inf), list[int](), scope
    while limit := re.match(rf"({name}) [<>]= (-?inf|[-+\d.e]+)(?:, |\Z)", rest):
        k, rest = names.index(limit[1]), rest[limit.end() :]
        limits[k] = signs[k] * float(limit[2])
    while rank := re.match(rf"{' then' if order else 'priorities'} ({name})(?= then |\Z)", rest):
        order, rest = [*order, names.index(rank[1])], rest[rank.end() :]
    if rest:
        raise ModelError(f"the result's scope {scope!r} does not fit the model's objectives")
    order += [k for k in range(len(names)) if order and k not in order]
    if ranges is None:
        ranges = np.ptp(points, axis=0) * 1.0 if len(points) else np.zeros(len(names))
    return Claim(points * signs * 1.0, gap, ranges, limits, order)
