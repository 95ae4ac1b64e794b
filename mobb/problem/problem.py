"""The model as the user states it."""

import copy
from collections import Counter
from collections.abc import Callable, Iterable, Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy import sparse

from mobb.core.arrays import Floats
from mobb.core.errors import ModelError
from mobb.problem.draft import Statement
from mobb.problem.handles import Handles
from mobb.problem.mixed import translated
from mobb.problem.translation import Translation

NO_LIMIT = 1e20  # a bound or side this large is infinite, as in other solvers
SIDE_LIMIT = 1e10  # but a side must also be this many times its largest coefficient
_SENSES = {
    "min": "min",
    "minimize": "min",
    "minimise": "min",
    "max": "max",
    "maximize": "max",
    "maximise": "max",
}


class Problem:
    """A mixed-integer linear program with two or more objectives.

    Args:
        objectives: p x n coefficients, dense or sparse.
        constraints: a `scipy.optimize.LinearConstraint` or a list of them, as `milp` takes them.
        sense: "min" or "max", or one of those per objective.
        bounds: (lower, upper), each a scalar or one value per variable. A bound that is None or
            infinite is derived from the constraints.
        offsets: a constant per objective.
        integrality: 0 marks a continuous variable.

    Raises:
        ModelError: if the model cannot be taken.

    The arrays are copies, and read-only.
    """

    def __init__(
        self,
        objectives: ArrayLike,
        constraints: Any = None,
        sense: str | Sequence[str] = "min",
        bounds: Any = (0, 1),
        *,
        offsets: ArrayLike | None = None,
        variable_names: Sequence[str] | None = None,
        objective_names: Sequence[str] | None = None,
        constraint_names: Sequence[str] | None = None,
        integrality: ArrayLike = 1,
    ) -> None:
        self.objectives = _objective_matrix(objectives)
        p, n = self.objectives.shape
        self.matrix, self.row_lower, self.row_upper = _stacked(constraints, n)
        self.senses = parse_senses(sense, p)
        self.lower, self.upper = _bounds(bounds, n)
        self.offsets = _vector(0 if offsets is None else offsets, p, "offsets")
        self.integrality = _vector(integrality, n, "integrality") != 0
        self.variable_names = _names(variable_names, n, "variable", "x", 0)
        self.objective_names = _names(objective_names, p, "objective", "f", 1)
        self.constraint_names = _names(constraint_names, len(self.row_lower), "constraint", "c", 0)
        self._handles = Handles()
        self._stated: tuple[Statement, Any] | None = None  # and its `Logic`, if it has any
        self._helped: tuple[Problem, Callable[[Floats], Floats]] | None = None  # see logic/linearise.py
        # A big M may rest on tighter bounds than the user's, which no solution of theirs is held to.
        self._own_bounds = self.lower, self.upper
        self._switches: dict[
            int, Sequence[tuple[int, int]]
        ] = {}  # of each row with a big M: columns and values
        self._check_numbers()
        signs = np.array([1 if sense == "min" else -1 for sense in self.senses])
        self._translation = translated(self._statement(signs))
        vectors = (self.row_lower, self.row_upper, self.lower, self.upper, self.offsets, self.integrality)
        for array in (self.objectives, self.matrix.data, *vectors):
            array.flags.writeable = False

    def __repr__(self) -> str:
        p, n = self.objectives.shape
        binary = int((self.integrality & (self.lower >= 0) & (self.upper <= 1)).sum())
        return (
            f"<Problem: {p} objectives ({', '.join(self.senses)}), {n} variables ({binary} binary), "
            f"{len(self.row_lower)} constraints, {self.matrix.nnz} nonzeros>"
        )

    @property
    def _linear(self) -> "Problem":
        """With the helper columns and rows that stand for its logical constraints."""
        return self if self._helped is None else self._helped[0]

    def _completed(self, solutions: Floats) -> Floats:
        """Its solutions as those of `_linear`."""
        return solutions if self._helped is None else self._helped[1](solutions)

    def _in_rows(self, wanted_by: str, fallback: bool = False) -> "Problem":
        """With no constraint left to CP-SAT. Without such a form it raises, or with `fallback` is itself."""
        return self

    def _solved_as(self, translation: Translation) -> "Problem":
        """A copy whose solutions are still checked against this problem."""
        other = copy.copy(self)
        other._helped, other._translation = (self._linear, self._completed), translation
        return other

    def _check_numbers(self) -> None:
        variables, rows = self.variable_names, self.constraint_names
        for k, j in np.argwhere(~_usable(self.objectives))[:1]:
            raise ModelError(
                f"objective '{self.objective_names[k]}' has coefficient {self.objectives[k, j]} for variable "
                f"'{variables[j]}' (row {k}, column {j}); {_USABLE}"
            )
        for entry in (~_usable(self.matrix.data)).nonzero()[0][:1]:
            i, j = self.matrix.indptr.searchsorted(entry, "right") - 1, self.matrix.indices[entry]
            raise ModelError(
                f"constraint '{rows[i]}' has coefficient {self.matrix.data[entry]} for variable "
                f"'{variables[j]}' (row {i}, column {j}); {_USABLE}"
            )
        for k in (~_usable(self.offsets)).nonzero()[0][:1]:
            raise ModelError(f"objective '{self.objective_names[k]}' has offset {self.offsets[k]}; {_USABLE}")
        largest = np.zeros(len(rows))
        np.maximum.at(
            largest, np.repeat(np.arange(len(rows)), np.diff(self.matrix.indptr)), abs(self.matrix.data)
        )
        for kind, names, lower, upper, limit in (
            ("variable", variables, self.lower, self.upper, NO_LIMIT),
            ("constraint", rows, self.row_lower, self.row_upper, (SIDE_LIMIT * largest).clip(NO_LIMIT)),
        ):
            for i in (~((lower < limit) & (upper > -limit))).nonzero()[0][:1]:
                raise ModelError(f"{kind} '{names[i]}' has impossible bounds [{lower[i]}, {upper[i]}]")
            lower[lower <= -limit], upper[upper >= limit] = -np.inf, np.inf

    def _statement(self, signs: np.ndarray) -> Statement:
        rows = self.matrix, self.row_lower, self.row_upper
        names = self.variable_names, self.constraint_names, self.objective_names
        return Statement(
            self.objectives, self.offsets, signs, *rows, self.lower, self.upper, self.integrality, *names
        )


_USABLE = "it must be finite (not NaN) and, unless zero, between 1e-100 and 1e100 in size"


def _usable(values: Floats) -> np.ndarray:
    return (values == 0) | ((np.abs(values) > 1e-100) & (np.abs(values) < 1e100))


def _floats(values: Any, what: str) -> Floats:
    try:
        if np.iscomplexobj(values):
            raise TypeError("complex numbers")
        return np.array(values.toarray() if sparse.issparse(values) else values, dtype=np.float64)
    except (TypeError, ValueError, OverflowError) as error:
        raise ModelError(f"{what} must be real numbers in a regular shape: {error}") from None


def _vector(values: Any, length: int, what: str) -> Floats:
    array = _floats(values, what)
    if array.ndim > 1 or array.size not in (1, length):
        raise ModelError(f"{what} have shape {array.shape}; expected one value or {length}")
    return np.broadcast_to(array, length).copy()


def _objective_matrix(objectives: ArrayLike) -> Floats:
    matrix = np.atleast_2d(_floats(objectives, "the objectives"))
    if matrix.ndim != 2 or matrix.shape[1] == 0:
        raise ModelError(f"the objectives have shape {matrix.shape}; expected (objectives, variables)")
    if len(matrix) < 2:
        raise ModelError(
            "the model has a single objective, and mobb needs at least two. Add one, or use a "
            "single-objective solver such as SCIP"
        )
    return np.ascontiguousarray(matrix)


def _stacked(constraints: Any, n: int) -> tuple[sparse.csr_array, Floats, Floats]:
    if constraints is None:
        constraints = []
    elif not isinstance(constraints, list | tuple) or _is_triple(constraints):
        constraints = [constraints]
    blocks, lower, upper = [sparse.csr_array((0, n))], [np.zeros(0)], [np.zeros(0)]
    for index, constraint in enumerate(constraints):
        place = f"constraints[{index}]"
        if hasattr(constraint, "lb") and hasattr(constraint, "A"):
            constraint = (constraint.A, constraint.lb, constraint.ub)
        if not (isinstance(constraint, list | tuple) and len(constraint) == 3):
            raise ModelError(f"{place} is a {type(constraint).__name__}; expected a LinearConstraint")
        block = constraint[0]
        block = block if sparse.issparse(block) else np.atleast_2d(_floats(block, f"the matrix of {place}"))
        if block.ndim != 2 or block.shape[1] != n:
            raise ModelError(f"{place} has shape {block.shape}, but the objectives have {n} columns")
        blocks.append(sparse.csr_array(block, dtype=np.float64))
        lower.append(_vector(constraint[1], block.shape[0], f"the lower sides of {place}"))
        upper.append(_vector(constraint[2], block.shape[0], f"the upper sides of {place}"))
    matrix = sparse.vstack(blocks, format="csr")
    matrix.sum_duplicates()
    matrix.eliminate_zeros()
    return matrix, np.concatenate(lower), np.concatenate(upper)


def _is_triple(constraints: Sequence[Any]) -> bool:
    """Whether this is one `(A, lb, ub)` and not three constraints."""
    return (
        isinstance(constraints, tuple)
        and len(constraints) == 3
        and not any(hasattr(part, "lb") or isinstance(part, tuple) for part in constraints)
    )


def parse_senses(sense: str | Sequence[str], p: int) -> tuple[str, ...]:
    words = [sense] * p if isinstance(sense, str) or not np.iterable(sense) else list(sense)
    if len(words) != p:
        raise ModelError(f"sense has {len(words)} entries for {p} objectives")
    for word in words:
        if str(word).lower() not in _SENSES:
            raise ModelError(f"sense {word!r} is neither 'min' nor 'max'")
    return tuple(_SENSES[str(word).lower()] for word in words)


def _bounds(bounds: Any, n: int) -> tuple[Floats, Floats]:
    if hasattr(bounds, "lb"):
        bounds = (bounds.lb, bounds.ub)
    if not isinstance(bounds, list | tuple | np.ndarray) or len(bounds) != 2:
        raise ModelError("bounds must be a pair (lower, upper), each one value or one per variable")

    def side(values: Any, missing: float, what: str) -> Floats:
        if isinstance(values, list | tuple):
            values = [missing if value is None else value for value in values]
        return _vector(missing if values is None else values, n, f"the {what} bounds")

    return side(bounds[0], -np.inf, "lower"), side(bounds[1], np.inf, "upper")


def _names(names: Sequence[str] | None, count: int, kind: str, prefix: str, first: int) -> tuple[str, ...]:
    if names is None:
        return tuple(f"{prefix}{i}" for i in range(first, first + count))
    if isinstance(names, str) or not np.iterable(names):
        raise ModelError(f"{kind}_names must be a list of {count} names")
    given = tuple(map(str, names))
    if len(given) != count:
        raise ModelError(f"{kind}_names has {len(given)} names for {count} {kind}s")
    if kind != "constraint" and len(set(given)) < count:
        raise ModelError(f"the {kind} name '{Counter(given).most_common(1)[0][0]}' is used more than once")
    return given


def distinct(names: Iterable[str]) -> list[str]:
    """The names, with a numbered suffix on each repeat."""
    names = list(names)
    taken, suffixes, result = set(names), dict[str, int](), []
    for name in names:
        unique = name
        while name in suffixes and unique in taken:
            suffixes[name] += 1
            unique = f"{name}_{suffixes[name]}"
        suffixes.setdefault(name, 1)
        taken.add(unique)
        result.append(unique)
    return result
