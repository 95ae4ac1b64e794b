"""What the solver returns."""

from __future__ import annotations

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, NamedTuple, overload

import numpy as np

from mobb.core.arrays import Array, Floats, Ints
from mobb.core.files.output_files import PathLike
from mobb.core.parameters import check_number
from mobb.core.stats import Stats
from mobb.core.status import Status
from mobb.heuristics import covering
from mobb.problem.handles import Handles
from mobb.problem.names import bare, objective_index, ranked_objectives
from mobb.problem.ranking.tolerances import Tolerance, checked_tolerances
from mobb.results.designs import segments_of
from mobb.results.picking import best_mix
from mobb.results.saving import save_bound, save_result
from mobb.results.solution import Solution
from mobb.results.storage import SpelledOutWhenRead, dense, stored
from mobb.results.tables import as_html, design_frame, point_frame, slopes_of

FLAT = 1e-10  # of an objective's value


class Trace(NamedTuple):
    """Every point that entered the UB set, in order, with when and from which component."""

    seconds: Floats
    points: Array
    sources: list[str]


@dataclass(frozen=True, eq=False, repr=False)
class Result:
    """A front: row i of `solutions` attains row i of `points`.

    It is a sequence of `Solution`s. A mask, a slice or a list of rows gives a smaller `Result`, whose
    gap says how well those points cover the front. A result is true in an `if` even when it is empty.

    Attributes:
        status: what is known about the front; see `Status`.
        stats: counters and times of the run.
        points: k x p, in the user's senses and units, sorted, mutually nondominated.
        solutions: k x n. A large result holds only the nonzeros until this is read.
        gap: every nondominated point is matched to within this share of each objective's range.
            It is infinite if nothing is proven.
        resolution: per objective, the step that its coefficients were rounded to, or 0 if exact.
        trace: the points over time, if asked for.
        tree: the search tree as a `networkx.DiGraph`, if asked for.
        scope: the `limits` or `priorities` of the solve, in words. `status` and `gap` then refer to
            that part of the front. It is empty for the whole front.
    """

    status: Status
    points: Array
    solutions: Array
    stats: Stats
    objective_names: tuple[str, ...]
    senses: tuple[str, ...]
    variable_names: tuple[str, ...]
    gap: float = math.inf
    resolution: tuple[float, ...] = ()
    trace: Trace | None = None
    tree: Any = None
    scope: str = ""
    _handles: Handles = field(default_factory=Handles)
    _ranges: Floats | None = None  # that the gap is a share of; the true ranges are no narrower
    _doubt: Floats | None = None  # two rows, as a run has proven them: best possible values, and shortfalls
    _designs: Ints | None = None  # None for a finite front
    _families: Ints | None = None  # as the designs, but by the helper integers too, so that each one mixes

    def __repr__(self) -> str:
        gap = f", gap {self.gap:.3%}" if 0 < self.gap < math.inf else ""
        scope = f" for {self.scope}" if self.scope else ""
        return f"<Result: {self.status}{scope}, {len(self.points)} points{gap}, {self.stats.seconds:.2f} s>"

    def _repr_html_(self) -> str:
        return as_html(self)

    def __len__(self) -> int:
        return len(self.points)

    def __bool__(self) -> bool:
        return True

    def __iter__(self) -> Iterator[Solution]:
        return map(self.solution, range(len(self)))

    @overload
    def __getitem__(self, which: int | np.integer) -> Solution: ...
    @overload
    def __getitem__(self, which: slice | Sequence[int] | Array) -> Result: ...
    def __getitem__(self, which: Any) -> Solution | Result:
        if isinstance(which, int | np.integer):
            return self.solution(int(which))
        rows = which if isinstance(which, slice) else np.asarray(which)
        if not isinstance(rows, slice) and (rows.ndim != 1 or (rows.size and rows.dtype.kind not in "biu")):
            raise TypeError(f"a result takes a row number, a slice, a mask or a list of rows, not {which!r}")
        is_nothing = not isinstance(rows, slice) and rows.size == 0
        return self._subset(np.unique(np.arange(len(self))[slice(0) if is_nothing else rows]))

    @property
    def ideal(self) -> Array:
        """The best value of each objective over `points`."""
        return self._minimised().min(axis=0) * self._signs

    @property
    def nadir(self) -> Array:
        """The worst value of each objective over `points`."""
        return self._minimised().max(axis=0) * self._signs

    @property
    def best_possible(self) -> Array:
        """For each objective, a value that no solution is better than. Under `limits`, none within those.

        It is infinite only where nothing bounds the objective, and on the wrong side if there is no solution.
        """
        if self.status is Status.INFEASIBLE:
            return np.asarray(np.inf * self._signs)
        known = [-np.inf * self._signs if self._doubt is None else self._doubt[0]]
        if len(self) and (by_gap := self._shortfall_by_gap()) is not None:
            if not by_gap.any():
                return self.ideal
            known.append(self.ideal - by_gap * self._signs)
        return np.asarray((np.array(known) * self._signs).max(axis=0) * self._signs + 0.0)

    @property
    def shortfall(self) -> Floats:
        """Every solution is matched by one of the points to within this, in all objectives at once.

        It is in the objectives' units: 0 for a whole front, and infinite while there is no point.
        """
        if len(self) == 0:
            return np.full(len(self.senses), 0.0 if self.status is Status.INFEASIBLE else np.inf)
        values = self._minimised()
        above = values - self.best_possible * self._signs
        spans = np.nan_to_num(above.max(axis=0), posinf=1e300).clip(1e-300)
        known = [self._shortfall_by_gap(), None if self._doubt is None else self._doubt[1]]
        known.append(above[(above / spans).max(axis=1).argmin()].clip(0))  # one point matches everything
        return np.asarray(
            min((each for each in known if each is not None), key=lambda each: (each / spans).max()) * 1.0
        )

    @property
    def designs(self) -> Ints:
        """A number for each point. On a mixed front, the points that share their integer values share it."""
        return np.arange(len(self.points)) if self._designs is None else self._designs

    @property
    def segments(self) -> Ints:
        """Pairs of rows, on a mixed front of two objectives. Any mix of the two solutions is feasible."""
        families = (
            self._families if self._families is not None and len(self.senses) == 2 else self.designs[:0]
        )
        return segments_of(families)

    @property
    def slopes(self) -> Floats:
        """For two objectives: the change of the first for each unit of the second, towards the next point.

        The last point has the slope on the way to it.
        """
        if len(self.senses) != 2:
            raise ValueError(f"slopes need two objectives, and the result has {len(self.senses)}")
        return slopes_of(self.points)

    def by_design(self) -> Any:
        """A pandas table with a row for each design: its points, and each objective's best and worst."""
        return design_frame(self)

    def solution(self, index: int) -> Solution:
        """The same as `result[index]`."""
        if not -len(self) <= index < len(self):
            raise IndexError(f"there is no point {index}; the result has {len(self)}")
        return Solution(self, range(len(self))[index])

    def representatives(self, count: int, *, ends: bool = True) -> Result:
        """At most `count` points, chosen to make the gap small. That gap is true of the whole front.

        With `ends`, they include each objective's best, if there is room.
        """
        check_number("count", count, 1, whole=True)
        if len(self) <= count:
            return self
        values, ranges = self._above_ideal(), self._proven_ranges()
        spread = np.ptp(values, axis=0) if ranges is None or not ranges.all() else ranges
        return self._subset(covering.representatives(values / np.where(spread > 0, spread, 1), count, ends))

    def to_frame(self, *, slope: bool = False) -> Any:
        """A pandas table with a row for each point: the objectives, `slopes` if asked for, and variables.

        A variable that has an objective's name gets a numbered suffix.
        """
        return point_frame(self, slope)

    def pick(
        self,
        *,
        priorities: Sequence[str | int] | None = None,
        tolerances: Mapping[Any, float | str] | None = None,
        weights: Sequence[float] | Mapping[str, float] | None = None,
        limits: Mapping[Any, float] | None = None,
        mix: bool = False,
    ) -> Solution:
        """Choose one point. Objectives go by name or index.

        Args:
            priorities: the best in the first of these objectives, ties going to the next.
            tolerances: how much of some of those may be given up for the later ones: a number in the
                objective's units, or a percentage of its best value's size, like "2%".
            weights: the least weighted sum, with each objective scaled from 0 at the ideal to 1 at
                the nadir. Weights are equal by default, and break the ties of `priorities`.
            limits: the worst acceptable value of some objectives.
            mix: on a front with segments, also consider mixes of one design's solutions, so that a limit is
                met exactly. A mix has the `index` of the point that it has the most of.

        Raises:
            ValueError: if no point meets the limits.
        """
        values, order = self._minimised(), ranked_objectives(self.objective_names, priorities)
        if allowances := checked_tolerances(self.objective_names, tolerances, order):
            order = order if weights is not None else list(dict.fromkeys([*order, *range(len(self.senses))]))
            order, limits = self._tolerating(order, allowances, dict(limits or {}), mix)
        worst = np.full(len(self.senses), np.inf)
        for objective, limit in (limits or {}).items():
            k = self._objective(objective)
            worst[k] = np.minimum(worst[k], limit * self._signs[k])
        allowed, ideal, spread = (values <= worst).all(axis=1), values.min(axis=0), np.ptp(values, axis=0)
        spread = np.where(spread > 0, spread, 1)
        scaled, shares = (values - ideal) / spread, self._weights(weights)
        if mix and self._families is not None:
            goals = [*np.eye(len(spread))[order], shares / shares.sum(), np.ones(len(spread))]
            if (found := best_mix(scaled, self._families, (worst - ideal) / spread, goals)) is not None:
                return self._mixed(*found, worst)
        if not allowed.any():
            best = dict(zip(self.objective_names, self.ideal.tolist(), strict=True))
            raise ValueError(
                f"no point meets the limits {dict(limits or {})}; the best values, each alone, are {best}"
            )
        return self.solution(int(np.lexsort([scaled @ shares, *values.T[order[::-1]], ~allowed])[0]))

    def _tolerating(
        self, order: list[int], allowances: Mapping[int, Tolerance], limits: dict[Any, float], mix: bool
    ) -> tuple[list[int], dict[Any, float]]:
        """An objective with a tolerance becomes a limit. If all are ranked, it breaks the last ties."""
        p = len(self.senses)
        for k in [k for k in order[: p - 1] if k in allowances]:
            best = self.pick(priorities=order, limits=limits, mix=mix).point[k]
            worst = [
                allowances[k].worst(best, self.senses[k]),
                *(limits[key] for key in limits if self._objective(key) == k),
            ]
            limits[k] = min(worst) if self.senses[k] == "min" else max(worst)
            order = [each for each in order if each != k] + [k] * (len(order) == p)
        return order, limits

    def _mixed(self, rows: Ints, shares: Floats, worst: Floats) -> Solution:
        """Whatever the solutions agree on keeps its digits, and rounding takes no value past its limit."""
        solution = self.solution(int(rows[shares.argmax()]))
        point = solution.point + shares @ (self.points[rows] - solution.point)
        solution.x = solution.x + shares @ (self.solutions[rows] - solution.x)
        solution.point = np.minimum(point * self._signs, worst) * self._signs + 0.0
        return solution

    def save(self, path: PathLike) -> None:
        """Write a .json, .csv, .xlsx or .front file, atomically. `mobb.load_result` reads .json back."""
        save_result(self, path)

    @property
    def _signs(self) -> Array:
        return np.array([1 if sense == "min" else -1 for sense in self.senses])

    @cached_property
    def _columns(self) -> dict[str, int]:
        return {name: j for j, name in enumerate(self.variable_names)}

    @cached_property
    def _respelled(self) -> dict[str, int | None]:
        """Columns by their names without punctuation; None where several share one."""
        columns = dict[str, int | None]()
        for j, key in enumerate(map(bare, self.variable_names)):
            columns[key] = None if key in columns else j
        return columns

    def _proven_ranges(self) -> Floats | None:
        is_every_point = self.gap == 0 and len(self) and self._designs is None
        return np.ptp(self.points, axis=0) * 1.0 if is_every_point else self._ranges

    def _shortfall_by_gap(self) -> Floats | None:
        """The gap of one ranked point, or of an LP's vertices, speaks of less than all solutions."""
        ranges = self._proven_ranges()
        is_ranked = self.scope.startswith("priorities ") or ", priorities " in self.scope
        return None if ranges is None or self.gap == math.inf or is_ranked else self.gap * ranges

    def _doubt_of(self, rows: Ints) -> Floats:
        values, shortfall = self._minimised(), np.full(len(self.senses), np.inf)
        if len(rows):
            spread = np.ptp(values, axis=0)
            scaled = (values - values.min(axis=0)) / np.where(spread > 0, spread, 1)
            shortfall = self.shortfall + covering.cover_error(scaled, scaled[rows]) * (1 + 1e-12) * spread
        return np.array([self.best_possible, shortfall])

    def _subset(self, rows: Ints) -> Result:
        if len(rows) == len(self):
            return self
        ranges, gap = self._proven_ranges(), math.inf
        if ranges is not None and len(rows):
            values = self._above_ideal() / np.where(ranges > 0, ranges, 1e-100)
            gap = self.gap + covering.cover_error(values, values[rows]) * (1 + 1e-12)
        gap, status = gap if gap < 1e50 else math.inf, self.status
        if status in (Status.OPTIMAL, Status.WITHIN_GAP):
            status = Status.WITHIN_GAP if gap < math.inf else Status.HEURISTIC
        points, solutions = self.points[rows], dense(stored(self)[rows])
        subset = replace(self, status=status, points=points, solutions=solutions, gap=gap, _ranges=ranges)
        subset = replace(subset, _doubt=self._doubt_of(rows))
        if self._designs is None or self._families is None:
            return subset
        return replace(subset, _designs=self._designs[rows], _families=self._families[rows])

    def _minimised(self) -> Array:
        if len(self.points) == 0:
            raise ValueError(f"the result has no points (status {self.status})")
        return self.points * self._signs

    def _above_ideal(self) -> Array:
        """On a mixed front, an objective that differs only in its last digits is the same everywhere."""
        values = self._minimised()
        is_flat = (self._designs is not None) & (np.ptp(values, axis=0) <= FLAT * np.abs(values).max(axis=0))
        return (values - values.min(axis=0)) * ~is_flat

    def _objective(self, key: str | int) -> int:
        return objective_index(self.objective_names, key)

    def _weights(self, weights: Sequence[float] | Mapping[str, float] | None) -> Floats:
        vector = np.ones(len(self.senses))
        if isinstance(weights, Mapping):
            vector[:] = 0
            vector[[self._objective(key) for key in weights]] = list(weights.values())
        elif weights is not None:
            vector = np.asarray(weights, np.float64)
        if vector.shape != (len(self.senses),) or not (
            np.isfinite(vector).all() and vector.min() >= 0 < vector.max()
        ):
            raise ValueError(f"weights must be {len(self.senses)} numbers, none negative and not all zero")
        return vector


Result.solutions = SpelledOutWhenRead()  # type: ignore[assignment]


@dataclass(frozen=True, eq=False)
class LowerBoundSet:
    """The nondominated set of the LP relaxation, in the user's senses and units.

    Attributes:
        vertices: k x p, sorted. If not `complete`, those found so far.
        solutions: k x n; row i attains `vertices[i]`.
        facets: rows (w, b), each saying `w @ y >= b` for every feasible point y. They are a valid
            bound even if not `complete`. The weight of a maximised objective is at most 0.
    """

    vertices: Floats
    solutions: Floats
    facets: Floats
    complete: bool
    objective_names: tuple[str, ...]
    senses: tuple[str, ...]
    variable_names: tuple[str, ...]
    _interrupted: bool = False

    def save(self, path: PathLike) -> None:
        """Write a .json, .csv or .front file, atomically."""
        save_bound(self, path)
