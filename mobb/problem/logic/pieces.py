"""SOS2 sets and piecewise-linear functions, as a choice of one piece by a few binaries.

Each piece has a code, and a member is zero wherever a bit rules out all its pieces. A short list gets the
unary code of the incremental model, and a long one a Gray code (Vielma and Nemhauser 2011). Both are as tight
as a relaxation can be, if the members are shares of a known total.
"""

import math
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from mobb.core.arrays import Floats, Ints, Mask
from mobb.core.errors import ModelError
from mobb.problem.draft import Statement
from mobb.problem.logic.forms import Curve

MOST_UNARY = 8  # pieces


class Piece(NamedTuple):
    """Places in a list of members. They are the same for a piece that is one point."""

    first: int
    last: int


def codes(count: int) -> Ints:
    """A row of bits for each piece."""
    places = np.arange(count)[:, None]
    if count <= MOST_UNARY:
        return (places > np.arange(count - 1)).astype(np.int64)
    return np.asarray((places ^ places >> 1) >> np.arange((count - 1).bit_length()) & 1)


def ruled_out(pieces: Sequence[Piece], bits: Ints, value: int) -> Ints:
    """The places of the members that are zero where a bit with this column of codes has the value."""
    is_left = np.zeros(pieces[-1].last + 1, np.bool_)
    is_left[np.array(pieces)[bits == value]] = True
    return (~is_left).nonzero()[0]


def piece_bit(columns: Sequence[int], pieces: Sequence[Piece], bits: Ints, solutions: Floats) -> Floats:
    """That of the piece which holds the most of each solution."""
    sizes, (first, last) = np.abs(solutions[:, columns]), np.array(pieces).T
    return bits[(sizes[:, first] + sizes[:, last] * (first != last)).argmax(axis=1)] * 1.0


def known_total(given: Statement, rows: Ints, columns: Sequence[int]) -> float:
    """The most that these columns can add up to, by one of the rows that prices them all alike."""
    matrix, best = given.matrix, math.inf
    for i in rows.tolist() if (given.lower[columns] >= 0).all() else ():
        entries = slice(matrix.indptr[i], matrix.indptr[i + 1])
        own, values = matrix.indices[entries], matrix.data[entries]
        is_member = np.isin(own, columns)
        if is_member.sum() == len(columns) and np.ptp(values[is_member]) == 0:
            factor, rest = values[is_member][0], own[~is_member]
            shares, side = (
                values[~is_member] / factor,
                (given.row_upper if factor > 0 else given.row_lower)[i],
            )
            least = shares @ np.where(shares > 0, given.lower[rest], given.upper[rest])
            best = min(best, float(side / factor - least))
    return best


class Outline(NamedTuple):
    """A curve as members (x, y), of which a ray is only a direction. A solution is a mix in one piece."""

    members: Floats
    is_ray: Mask
    pieces: list[Piece]

    def share(self, curve: Curve, place: int, solutions: Floats) -> Floats:
        """Of one member, in the mix that comes nearest to each solution."""
        wanted = solutions[:, [curve.argument, curve.result]]
        options = list(self._mixes(wanted))
        best = np.argmin(
            [np.abs(shares @ self.members[list(piece)] - wanted).sum(axis=1) for piece, shares in options],
            axis=0,
        )
        own = np.array([shares @ (np.array(piece) == place) for piece, shares in options])
        return np.asarray(own[best, np.arange(len(solutions))])

    def _mixes(self, wanted: Floats) -> Iterator[tuple[Piece, Floats]]:
        for piece in self.pieces:
            (a, b), (ray_first, ray_last) = self.members[list(piece)], self.is_ray[list(piece)]
            start, step = (b, a) if ray_first else (a, b) if ray_last else (a, b - a)
            k = int(step[0] == 0)
            far = ((wanted[:, k] - start[k]) / (step[k] or 1)).clip(0, np.inf if ray_first or ray_last else 1)
            yield piece, np.c_[far, far**0] if ray_first else np.c_[far**0 - far * (not ray_last), far]


def outline(curve: Curve, lower: float, upper: float) -> Outline:
    """For an argument within these bounds."""
    points = np.array(curve.points, np.float64).reshape(-1, 2)
    if not (len(points) and np.isfinite(points).all() and (np.diff(points[:, 0]) >= 0).all()):
        raise ModelError(f"constraint '{curve.name}' needs finite points, in rising order of its argument")
    members, is_ray = points.tolist(), [False] * len(points)
    for way, bound, slope, at in (
        (-1, lower, curve.slopes[0], 0),
        (1, upper, curve.slopes[1], len(points) + 1),
    ):
        x, y = points[min(at, len(points) - 1)].tolist()
        if way * (bound - x) > 0:
            if not math.isfinite(slope):
                raise ModelError(
                    f"constraint '{curve.name}' has no slope beyond its point at {x:g}; "
                    "add a point, or bound its argument"
                )
            members.insert(at, [way, way * slope] if math.isinf(bound) else [bound, y + slope * (bound - x)])
            is_ray.insert(at, math.isinf(bound))
    is_joined = [
        is_ray[i] or is_ray[i + 1] or curve.joins_jumps or members[i][0] != members[i + 1][0]
        for i in range(len(members) - 1)
    ]
    pieces = [
        Piece(i, i + joins)
        for i, (was_joined, joins) in enumerate(zip([False, *is_joined], [*is_joined, False], strict=True))
        if joins or not was_joined
    ]
    return Outline(np.array(members), np.array(is_ray), pieces)
