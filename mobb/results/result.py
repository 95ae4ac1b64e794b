"""What the solver returns."""

from __future__ import annotations

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from enum import StrEnum
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from mobb.core.arrays import Array, Floats, Ints
from mobb.core.output_files import PathLike
from mobb.core.stats import Stats
from mobb.results.saving import save_bound, save_result

LARGE_RESULT = 1 << 25  # entries; beyond this, solutions come in the smallest integer type


class Status(StrEnum):
    OPTIMAL = "optimal"
    INFEASIBLE = "infeasible"
    HEURISTIC = "heuristic"
    WITHIN_GAP = "within_gap"
    TIME_LIMIT = "time_limit"
    NODE_LIMIT = "node_limit"
    INTERRUPTED = "interrupted"


class Trace(NamedTuple):
    """Every point that entered the UB set, in order, with when and from which component."""

    seconds: Floats
    points: Array
    sources: list[str]


@dataclass(frozen=True, eq=False, repr=False)
class Result:
    """A front: row i of `solutions` attains row i of `points`.

    Attributes:
        points: k x p, in the user's senses and units, sorted, mutually nondominated.
        solutions: k x n.
        gap: every nondominated point is matched to within this share of each objective's range.
            It is infinite if nothing is proven.
        resolution: per objective, the step that its coefficients were rounded to, or 0 if exact.
        trace: the points over time, if asked for.
        tree: the search tree as a `networkx.DiGraph`, if asked for.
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
    _scip_columns: Mapping[int, tuple[str, int]] = field(default_factory=dict)
    _designs: Ints | None = None  # None for a finite front
    _segments: Ints | None = None

    def __repr__(self) -> str:
        gap = f", gap {self.gap:.3%}" if 0 < self.gap < math.inf else ""
        return f"<Result: {self.status}, {len(self.points)} points{gap}, {self.stats.seconds:.2f} s>"

    @property
    def ideal(self) -> Array:
        """The best value of each objective over `points`."""
        return self._minimised().min(axis=0) * self._signs

    @property
    def nadir(self) -> Array:
        """The worst value of each objective over `points`."""
        return self._minimised().max(axis=0) * self._signs

    @property
    def designs(self) -> Ints:
        """A number for each point. On a mixed front, the points that share their integer values share it."""
        return np.arange(len(self.points)) if self._designs is None else self._designs

    @property
    def segments(self) -> Ints:
        """Pairs of rows, on a mixed front of two objectives. Any mix of the two solutions is feasible."""
        return np.zeros((0, 2), np.int64) if self._segments is None else self._segments

    def solution(self, index: int) -> Solution:
        return Solution(self, range(len(self.points))[index])

    def pick(
        self,
        *,
        priorities: Sequence[str | int] | None = None,
        weights: Sequence[float] | Mapping[str, float] | None = None,
        limits: Mapping[Any, float] | None = None,
    ) -> Solution:
        """Choose one point. Objectives go by name or index.

        Args:
            priorities: the best in the first of these objectives, ties going to the next.
            weights: the least weighted sum, with each objective scaled from 0 at the ideal to 1 at
                the nadir. Weights are equal by default, and break the ties of `priorities`.
            limits: the worst acceptable value of some objectives.

        Raises:
            ValueError: if no point meets the limits.
        """
        values = self._minimised()
        allowed = np.ones(len(values), np.bool_)
        for objective, limit in (limits or {}).items():
            k = self._objective(objective)
            allowed &= values[:, k] <= limit * self._signs[k]
        if not allowed.any():
            best = dict(zip(self.objective_names, self.ideal.tolist(), strict=True))
            raise ValueError(
                f"no point meets the limits {dict(limits or {})}; the best values, each alone, are {best}"
            )
        spread = np.ptp(values, axis=0)
        score = (values - values.min(axis=0)) / np.where(spread > 0, spread, 1) @ self._weights(weights)
        order = (
            [priorities]
            if isinstance(priorities, str)
            else list(priorities if priorities is not None else [])
        )
        keys = [score, *(values[:, self._objective(objective)] for objective in reversed(order)), ~allowed]
        return self.solution(int(np.lexsort(keys)[0]))

    def save(self, path: PathLike) -> None:
        """Write a .json, .csv or .front file, atomically. `mobb.load_result` reads the .json back whole."""
        save_result(self, path)

    @property
    def _signs(self) -> Array:
        return np.array([1 if sense == "min" else -1 for sense in self.senses])

    @cached_property
    def _columns(self) -> dict[str, int]:
        return {name: j for j, name in enumerate(self.variable_names)}

    def _minimised(self) -> Array:
        if len(self.points) == 0:
            raise ValueError(f"the result has no points (status {self.status})")
        return self.points * self._signs

    def _objective(self, key: str | int) -> int:
        if key in self.objective_names:
            return self.objective_names.index(key)
        if isinstance(key, int | np.integer) and 0 <= key < len(self.senses):
            return int(key)
        raise ValueError(f"there is no objective {key!r}; they are {', '.join(self.objective_names)}")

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


class Solution(Mapping[Any, float]):
    """One solution of a result, read by variable name or by PySCIPOpt variable: `solution[x]`."""

    def __init__(self, result: Result, index: int) -> None:
        self._result, self.index = result, index
        self.point: Array = result.points[index]
        self.x: Array = result.solutions[index]

    @property
    def objectives(self) -> dict[str, float]:
        return dict(zip(self._result.objective_names, self.point.tolist(), strict=True))

    @property
    def design(self) -> int:
        return int(self._result.designs[self.index])

    @property
    def nonzeros(self) -> dict[str, float]:
        columns, names = self.x.nonzero()[0], self._result.variable_names
        return {names[j]: value for j, value in zip(columns.tolist(), self.x[columns].tolist(), strict=True)}

    def __getitem__(self, variable: Any) -> float:
        name = getattr(variable, "name", variable)
        # SCIP allows two variables one name, so its own are told apart by address.
        known = self._result._scip_columns.get(variable.ptr()) if hasattr(variable, "ptr") else None
        return self.x[known[1] if known and known[0] == name else self._result._columns[name]].item()

    def __iter__(self) -> Iterator[str]:
        return iter(self._result.variable_names)

    def __len__(self) -> int:
        return len(self.x)

    def __repr__(self) -> str:
        return f"<Solution {self.index}: {self.objectives}>"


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
