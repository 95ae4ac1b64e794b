"""A model as a reader collects it, by name."""

import logging
import math
import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field, replace

import numpy as np
from scipy import sparse

from mobb.core.arrays import Array, Mask
from mobb.core.errors import ModelError, alert
from mobb.core.files.input_files import MOST_OBJECTIVES, MOST_ROWS, MOST_VARIABLES, count, number, shown
from mobb.problem.draft import Statement
from mobb.problem.logic.forms import (
    Affine,
    Constraint,
    Curve,
    Extreme,
    Logic,
    Polynomial,
    Product,
    Switch,
    variable,
)
from mobb.problem.logic.linearise import problem_of
from mobb.problem.names import suggestion
from mobb.problem.problem import Problem, distinct
from mobb.problem.ranking.own_ranking import Rank, note_own_ranking

log = logging.getLogger("mobb")

FUNCTIONS = ("MIN", "MAX", "ABS", "AND", "OR")
USER_CUTS = "user cuts are hints to a solver and no part of the model, so they are left out"


@dataclass
class Objective:
    name: str
    sense: str
    columns: list[int] = field(default_factory=list)
    values: list[float] = field(default_factory=list)
    constant: float = 0.0
    priority: float = 0.0
    weight: float = 1.0  # a negative one reverses the sense; otherwise these four only go to the log
    abstol: float = 0.0
    reltol: float = 0.0
    products: list[Product] = field(default_factory=list)


class Builder:
    """A new variable is continuous, in [0, inf). Entries that repeat are summed."""

    def __init__(self) -> None:
        self.columns: dict[str, int] = {}
        self.lower: list[float] = []
        self.upper: list[float] = []
        self.integer: list[bool] = []
        self.objectives: list[Objective] = []
        self.row_names: list[str] = []
        self.row_lower: list[float] = []
        self.row_upper: list[float] = []
        self.entry_rows: list[int] = []
        self.entry_columns: list[int] = []
        self.entry_values: list[float] = []
        self.logic = Logic()
        self.products: dict[int, list[Product]] = {}  # by row, as are the switches
        self.switches: dict[int, list[Switch]] = {}
        self.announced_curves: dict[str, list[str]] = {}  # whose points are still to come
        self.states_sense, self.may_have_objective_rows = True, False
        self.may_have_free_rows = False  # among its objectives
        self._taken_rows: set[int] = set()
        self._taken_columns: set[int] = set()

    @classmethod
    def of_arrays(
        cls,
        costs: Array,
        senses: Sequence[str],
        matrix: Array,
        sides: tuple[Array, Array],
        bounds: tuple[Array, Array],
    ) -> "Builder":
        """An integer program whose variables and rows have no names."""
        builder, n = cls(), costs.shape[1]
        builder.columns, builder.integer = {f"x{j}": j for j in range(n)}, [True] * n
        builder.lower, builder.upper = (np.broadcast_to(side, n).tolist() for side in bounds)
        builder.objectives = [
            Objective(f"f{k + 1}", sense, list(range(n)), costs[k].tolist()) for k, sense in enumerate(senses)
        ]
        entries = sparse.coo_array(matrix)
        builder.row_names = [f"c{i}" for i in range(entries.shape[0])]
        builder.row_lower, builder.row_upper = (
            np.broadcast_to(side, entries.shape[0]).tolist() for side in sides
        )
        builder.entry_rows, builder.entry_columns = entries.row.tolist(), entries.col.tolist()
        builder.entry_values = entries.data.tolist()
        return builder

    def column(self, name: str) -> int:
        j = self.columns.get(name)
        if j is None:
            j = self.columns[name] = len(self.lower)
            self.lower.append(0.0)
            self.upper.append(math.inf)
            self.integer.append(False)
        return j

    def make_binary(self, j: int) -> None:
        self.integer[j], self.lower[j], self.upper[j] = True, max(self.lower[j], 0), min(self.upper[j], 1)

    def add_row(
        self,
        name: str | None,
        lower: float,
        upper: float,
        columns: Sequence[int] = (),
        values: Sequence[float] = (),
    ) -> int:
        i = len(self.row_names)
        self.row_names.append(f"c{i}" if name is None else name)
        self.row_lower.append(lower)
        self.row_upper.append(upper)
        self.entry_rows += [i] * len(columns)
        self.entry_columns += columns
        self.entry_values += values
        return i

    def add_switch(self, row: int, column: int, value: float) -> None:
        if value not in (0, 1):
            raise ModelError(f"an indicator must be compared with 0 or 1, not {value:g}")
        self.switches.setdefault(row, []).append(Switch(column, int(value)))

    def add_set(self, name: str | None, kind: str, members: Sequence[str], weights: Sequence[float]) -> None:
        name = name or f"set {len(self.logic.sets) + len(self.logic.adjacent) + 1}"
        self.logic.add_set(name, int(kind[-1]), [*map(self.column, members)], weights)

    def add_curve(
        self,
        name: str | None,
        argument: str,
        result: str,
        numbers: Sequence[float],
        slopes: Sequence[float] = (),
    ) -> None:
        """`numbers` are its points' coordinates. With `slopes` it is CPLEX's, and without them Gurobi's."""
        name, points = name or f"{result} = PWL", list(zip(numbers[::2], numbers[1::2], strict=False))
        if len(numbers) % 2 or len(points) < 2 - bool(slopes):
            raise ModelError(f"{shown(name)} needs a list of points, each of two numbers")
        curve = Curve.extended(name, self.column(argument), self.column(result), points)
        self.logic.curves.append(
            curve._replace(slopes=(slopes[0], slopes[1]), joins_jumps=True) if slopes else curve
        )

    def add_cost_curve(self, argument: str, numbers: Sequence[float]) -> None:
        """A piecewise-linear term of the objective becomes a variable, named as in Gurobi's LP files."""
        j = self.column(result := f"__pwl({argument})")
        self.lower[j] = -math.inf
        self.add_curve(result, argument, result, numbers)
        if not self.objectives:
            raise ModelError("the model has a piecewise-linear cost, but no objective")
        if j not in self.objectives[0].columns:
            self.objectives[0].columns.append(j)
            self.objectives[0].values.append(1.0)

    def add_function(self, name: str | None, kind: str, result: str, arguments: Sequence[str]) -> None:
        name, kind = name or f"{result} = {kind}", kind.upper()
        if kind not in FUNCTIONS:
            raise ModelError(
                f"{shown(name)} uses {shown(kind)}, which is not supported; reformulate it as linear rows"
            )
        if not arguments or (kind == "ABS" and len(arguments) > 1):
            raise ModelError(
                f"{shown(name)} needs {'one argument' if kind == 'ABS' else 'a list of arguments'}"
            )
        target, *operands = (
            Affine({}, number(each))
            if each[0] in "+-.0123456789" and each not in self.columns
            else variable(self.column(each))
            for each in (result, *arguments)
        )
        for each in (target, *operands) if kind in ("AND", "OR") else ():
            for j in each.terms:
                self.make_binary(j)
        operands += [operands[0].negated()] * (kind == "ABS")
        self.logic.extremes.append(Extreme(name, kind not in ("MIN", "AND"), target, operands))

    def problem(self, chosen: Iterable[str] = (), assume_binary: bool = False, copies: int = 1) -> Problem:
        """`chosen` names further objectives, as "max:NAME". `copies` repeats each objective."""
        n = count(len(self.lower), "variables", 1, MOST_VARIABLES)
        m = count(len(self.row_names), "constraints", 0, MOST_ROWS)
        entries = (np.array(self.entry_rows, np.int64), np.array(self.entry_columns, np.int64))
        matrix = sparse.csr_array((np.array(self.entry_values, np.float64), entries), shape=(m, n))
        objectives = self._objectives(list(chosen), matrix, assume_binary) * copies
        if len(objectives) < 2:
            raise ModelError(
                f"the model has {'a single' if objectives else 'no'} objective, and mobb needs at least two. "
                "Name rows or variables as further objectives: --objective max:NAME, or objectives= in Python"
            )
        count(len(objectives), "objectives", 2, MOST_OBJECTIVES)
        if assume_binary:
            for j in self._unbounded_integers():
                self.make_binary(j)
        logical = sorted((self.products.keys() | self.switches.keys()) - self._taken_rows)
        rows = np.setdiff1d(np.arange(m), [*self._taken_rows, *logical]).astype(np.int64)
        costs = np.array(
            [np.bincount(np.array(each.columns, np.int64), each.values, n) for each in objectives], np.float64
        )
        constant = self._constant_columns(matrix)
        kept, names = np.setdiff1d((~constant).nonzero()[0], list(self._taken_columns)), list(self.columns)
        logic = replace(
            self.logic,
            constraints=[self._constraint(i, matrix) for i in logical],
            objectives={
                k: Polynomial(Affine({}), each.products) for k, each in enumerate(objectives) if each.products
            },
        )
        statement = Statement(
            costs[:, kept],
            np.array([each.constant for each in objectives]) + costs[:, constant].sum(axis=1),
            np.array([1 if each.sense == "min" else -1 for each in objectives]),
            matrix[rows][:, kept],
            np.array(self.row_lower)[rows],
            np.array(self.row_upper)[rows],
            np.array(self.lower)[kept],
            np.array(self.upper)[kept],
            np.array(self.integer)[kept],
            [names[j] for j in kept],
            [self.row_names[i] for i in rows],
            distinct([each.name for each in objectives]),
        )
        try:
            logic = logic.renumbered({j: place for place, j in enumerate(kept.tolist())}) if logic else logic
        except KeyError as error:
            raise ModelError(
                f"the column {shown(names[error.args[0]])} cannot be in a logical constraint"
            ) from None
        return problem_of(statement, logic)

    def _constraint(self, i: int, matrix: sparse.csr_array) -> Constraint:
        entries = slice(matrix.indptr[i], matrix.indptr[i + 1])
        body = Affine(dict(zip(matrix.indices[entries].tolist(), matrix.data[entries].tolist(), strict=True)))
        sides, products = (
            (self.row_lower[i], self.row_upper[i]),
            Polynomial(Affine({}), self.products.get(i, ())),
        )
        return Constraint(self.row_names[i], body, *sides, self.switches.get(i, ()), products)

    def _constant_columns(self, matrix: sparse.csr_array) -> Mask:
        """Gurobi's way to write a constant: a continuous column ConstantK, fixed to 1."""
        constant = np.zeros(len(self.lower), np.bool_)
        for name, j in self.columns.items():
            if self.lower[j] == self.upper[j] == 1 and not self.integer[j]:
                constant[j] = name.lower().startswith("constant")
        constant[matrix.indices] = False
        return constant

    def _objectives(
        self, chosen: list[str], matrix: sparse.csr_array, assume_binary: bool
    ) -> list[Objective]:
        chosen = [spec for spec in chosen if not self._dropped(spec)]
        own = self.objectives
        if self.may_have_free_rows and len(own) > 1:
            log.info(
                "every N row is read as an objective: %s. If one is only a free row, leave it out with "
                "--objective drop:NAME, or objectives= in Python",
                ", ".join(shown(each.name) for each in own[:MOST_OBJECTIVES]),
            )
        for objective in own:
            if objective.weight < 0:
                objective.sense = "max" if objective.sense == "min" else "min"
        note_own_ranking(
            [Rank(each.name, each.priority, each.weight, each.abstol, each.reltol) for each in own]
        )
        if len(own) == 1 and self._is_constant(own[0]) and not chosen:
            return self._last_rows(own[0].sense, matrix, assume_binary) or own
        named = [self._named(spec, matrix) for spec in chosen]
        restated = {objective.name for objective in named}
        is_dummy = len(own) == 1 and self._is_constant(own[0])
        kept = [each for each in own if each.name not in restated and not is_dummy]
        if named and len(kept) == 1 and not self.states_sense:
            alert(
                f"the file states no sense, so its objective {shown(kept[0].name)} is minimised. Some tools "
                "leave out that they maximise: then name it too, as max:NAME"
            )
        return kept + named

    def _dropped(self, spec: str) -> bool:
        """Carry out "drop:NAME", if that is what `spec` says."""
        verb, _, name = str(spec).partition(":")
        if verb.lower() != "drop":
            return False
        if all(each.name != name for each in self.objectives):
            near = suggestion(name, (each.name for each in self.objectives))
            raise ModelError(f"there is no objective named {shown(name)} to drop{near}")
        self.objectives = [each for each in self.objectives if each.name != name]
        self.may_have_free_rows = False
        return True

    def _is_constant(self, objective: Objective) -> bool:
        return not objective.products and not any(
            a and self.lower[j] != self.upper[j]
            for j, a in zip(objective.columns, objective.values, strict=True)
        )

    def _last_rows(self, sense: str, matrix: sparse.csr_array, assume_binary: bool) -> list[Objective]:
        """The convention of moip_aira: the last p rows, with right-hand sides 1..p, are the objectives."""
        pairs = zip(self.row_lower[-MOST_OBJECTIVES:], self.row_upper[-MOST_OBJECTIVES:], strict=True)
        sides = [upper if math.isfinite(upper) else lower for lower, upper in pairs]
        p = int(sides[-1]) if sides and 2 <= sides[-1] <= len(sides) else 0
        if not (self.may_have_objective_rows and p and sides[-p:] == list(range(1, p + 1))):
            return []
        log.info("the objective is empty, so the last %d rows are read as the objectives (%s)", p, sense)
        if not assume_binary and self._unbounded_integers():
            log.warning(
                "integer variables with no upper bound are read as general integers; moip_aira's published "
                "fronts take them as 0/1, which --assume-binary does"
            )
        first = len(self.row_names) - p
        objectives = [self._row_objective(first + k, sense, matrix) for k in range(p)]
        for k, objective in enumerate(objectives):
            if objective.name == f"c{first + k}":
                objective.name = f"f{k + 1}"
        return objectives

    def _named(self, spec: str, matrix: sparse.csr_array) -> Objective:
        sense, _, name = str(spec).partition(":")
        sense = sense.lower()
        if sense not in ("min", "max") or not name:
            raise ModelError(
                f"the objective {shown(spec)} must be written min:NAME or max:NAME, or drop:NAME"
            )
        for own in self.objectives:
            if own.name == name:
                return Objective(name, sense, own.columns, own.values, own.constant, products=own.products)
        rows = [i for i, row in enumerate(self.row_names) if row == name]
        if not rows and name in self.columns:
            return Objective(name, sense, [self.columns[name]], [1.0])
        as_pyomo_writes = {f"{prefix}_{name}_" for prefix in ("c_e", "c_l", "c_u", "r_l", "r_u")}
        rows = rows or [i for i, row in enumerate(self.row_names) if row in as_pyomo_writes]
        as_linopy_writes = re.compile(re.escape(name) + r"#\d+")
        rows = rows or [i for i, row in enumerate(self.row_names) if as_linopy_writes.fullmatch(row)]
        if not rows:
            plain = (re.sub(r"^[cr]_[elu]_(.*)_$", r"\1", row) for row in self.row_names)
            near = suggestion(name, {*plain, *self.columns, *(each.name for each in self.objectives)})
            raise ModelError(f"there is no row or variable named {shown(name)} to make an objective of{near}")
        log.info("row %s is now an objective, and no longer a constraint", shown(name))
        self._taken_rows.update(rows)
        objective = self._row_objective(rows[0], sense, matrix)
        objective.name = name
        return objective

    def _row_objective(self, i: int, sense: str, matrix: sparse.csr_array) -> Objective:
        self._taken_rows.add(i)
        entries = slice(matrix.indptr[i], matrix.indptr[i + 1])
        columns, values = matrix.indices[entries], matrix.data[entries]
        slack = np.isin(columns, self._range_slacks(i, matrix))
        self._taken_columns.update(columns[slack].tolist())
        terms = columns[~slack].tolist(), values[~slack].tolist()
        return Objective(self.row_names[i], sense, *terms, products=self.products.get(i, []))

    def _range_slacks(self, i: int, matrix: sparse.csr_array) -> list[int]:
        """Gurobi and CPLEX write a range as an equation with a continuous column named Rg..."""
        if self.row_lower[i] != self.row_upper[i]:
            return []
        names, uses = (
            list(self.columns),
            np.bincount(matrix.indices[matrix.data != 0], minlength=matrix.shape[1]),
        )
        return [
            j
            for j in matrix.indices[matrix.indptr[i] : matrix.indptr[i + 1]].tolist()
            if names[j].startswith(("Rg", "MPS_Rg"))
            and uses[j] == 1
            and not self.integer[j]
            and not any(
                a and k == j
                for each in self.objectives
                for k, a in zip(each.columns, each.values, strict=True)
            )
        ]

    def _unbounded_integers(self) -> list[int]:
        return [
            j
            for j, whole in enumerate(self.integer)
            if whole and (self.lower[j], self.upper[j]) == (0, math.inf)
        ]
