"""Ask HiGHS for a solution whose point is at or under a corner, and verify what it gives."""

from collections.abc import Iterator
from typing import Any, NamedTuple

import highspy
import numpy as np
from scipy import sparse

from mobb.completeness.stated import Stated
from mobb.core.arrays import Floats, Mask
from mobb.core.clock import Budget

SOLVER_TOLERANCE = 1e-8
CONTINUOUS_NOISE, INTEGER_NOISE = 1e-11, 4e-15  # of a row's terms, by which a verified solution may miss it
LARGEST_M = 1e6  # a choice that needs more is only branched on

# Whether it is a row's or else a column's, which one, and the new limits
Narrowing = tuple[bool, int, float, float]


class Answer(NamedTuple):
    """`is_final` means that the point is the best, or that there is none."""

    point: Floats | None
    is_final: bool


class Finder:
    """Where HiGHS's solution breaks a choice, or only holds by its tolerance, the search branches."""

    def __init__(self, model: Stated) -> None:
        self._model, self._highs = model, highspy.Highs()
        highs, (m, n) = self._highs, model.matrix.shape
        highs.setOptionValue("output_flag", False)
        highs.setOptionValue("mip_rel_gap", 0.0)
        highs.setOptionValue("mip_abs_gap", 0.0)
        for name in ("mip_feasibility_tolerance", "primal_feasibility_tolerance"):
            highs.setOptionValue(name, SOLVER_TOLERANCE)
        highs.addVars(n, model.lower, model.upper)
        self._is_plain = np.arange(m) < model.plain_rows
        self._sides = np.where(self._is_plain, [model.row_lower, model.row_upper], [[-np.inf], [np.inf]])
        self._add_rows(model.matrix, *self._sides)
        self._factors = np.exp2(
            -np.rint(np.log2([np.median(abs(c[c != 0])) if c.any() else 1 for c in model.costs]))
        )
        none = np.full(len(model.costs), np.inf)
        self._add_rows(sparse.csr_array(model.costs * self._factors[:, None]), -none, none)
        self._whole = np.r_[model.integer.nonzero()[0], self._add_big_ms()].astype(np.int32)
        self._set_integrality(highspy.HighsVarType.kInteger)
        self._budget: Budget
        for event in (highs.cbMipInterrupt, highs.cbSimplexInterrupt):
            event.subscribe(lambda call: call.interrupt(self._budget.spent()))

    def best(self, weights: Floats, corner: Floats, budget: Budget) -> Answer:
        """The least weighted sum. The caller must check that the point is where it should be."""
        model, self._budget = self._model, budget
        for k, side in enumerate((corner - model.offsets) * self._factors):
            self._highs.changeRowBounds(len(model.row_lower) + k, -np.inf, side)
        costs = weights @ model.costs
        costs = costs / np.median(np.abs(costs[costs != 0])) if costs.any() else costs
        best, is_final, todo = None, True, list[list[Narrowing]]([[]])
        while todo and not budget.spent():
            narrowings = todo.pop()
            ending, x = self._solve(costs, narrowings)
            is_final &= ending
            if x is None or (best is not None and ending and costs @ x >= costs @ best):
                continue
            exact = self._made_exact(costs, x, narrowings)
            branches = list(self._branches(x, exact, narrowings))
            todo += [narrowings + each for each in branches]
            if branches:
                continue
            if exact is None or not self._meets_every_choice(exact):
                is_final = False
            elif best is None or costs @ exact < costs @ best:
                best = exact
        return Answer(None if best is None else model.costs @ best + model.offsets, is_final and not todo)

    def _made_exact(self, costs: Floats, x: Floats, narrowings: list[Narrowing]) -> Floats | None:
        """With the integers rounded and the rest solved for again. None if a plain row or a bound breaks."""
        model = self._model
        exact: Floats | None = np.where(model.integer, np.rint(x), x)
        if not model.integer.all():
            fixed = [(False, j, np.rint(x[j]), np.rint(x[j])) for j in model.integer.nonzero()[0].tolist()]
            holds = self._holding(np.where(model.integer, np.rint(x), x), SOLVER_TOLERANCE)
            kept = (next((rows for rows in choice if holds[rows].all()), ()) for choice in model.choices)
            self._set_integrality(highspy.HighsVarType.kContinuous)
            exact = self._solve(
                costs, narrowings + fixed + self._enforcing([i for rows in kept for i in rows])
            )[1]
            self._set_integrality(highspy.HighsVarType.kInteger)
        if exact is None:
            return None
        exact = np.where(model.integer, np.rint(exact), exact.clip(model.lower, model.upper))
        is_within = ((exact >= model.lower - 1e-9) & (exact <= model.upper + 1e-9)).all()
        return exact if is_within and self._holding(exact)[self._is_plain].all() else None

    def _branches(
        self, x: Floats, exact: Floats | None, narrowings: list[Narrowing]
    ) -> Iterator[list[Narrowing]]:
        model, enforced = self._model, {i for is_row, i, _, _ in narrowings if is_row}
        holds = self._holding(x if exact is None else exact)
        for choice in model.choices:
            if not any(holds[rows].all() or enforced.issuperset(rows) for rows in choice):
                yield from map(self._enforcing, choice)
                return
        has_gained = exact is None or np.abs(model.costs @ (x - exact)).max() > 0
        errors = np.abs(x - np.rint(x)) * model.integer * abs(model.matrix).sum(axis=0)
        if has_gained and errors.max() > SOLVER_TOLERANCE:
            j = int(errors.argmax())
            lower, upper = self._limits(False, j, narrowings)
            if lower < x[j] < upper:
                yield from ([(False, j, lower, np.floor(x[j]))], [(False, j, np.ceil(x[j]), upper)])

    def _meets_every_choice(self, x: Floats) -> bool:
        holds = self._holding(x)
        return all(any(holds[rows].all() for rows in choice) for choice in self._model.choices)

    def _holding(self, x: Floats, extra: float = 0.0) -> Mask:
        model, sizes = self._model, abs(self._model.matrix)
        activity = model.matrix @ x
        room = extra + CONTINUOUS_NOISE * sizes @ ((1 + np.abs(x)) * ~model.integer)
        room += INTEGER_NOISE * ~model.is_whole * (sizes @ np.abs(x))
        return np.asarray((activity >= model.row_lower - room) & (activity <= model.row_upper + room))

    def _enforcing(self, rows: Any) -> list[Narrowing]:
        return [(True, i, self._model.row_lower[i], self._model.row_upper[i]) for i in rows]

    def _limits(self, is_row: bool, i: int, narrowings: list[Narrowing]) -> tuple[float, float]:
        own = tuple(self._sides[:, i]) if is_row else (self._model.lower[i], self._model.upper[i])
        return next(
            ((lower, upper) for *key, lower, upper in reversed(narrowings) if key == [is_row, i]), own
        )

    def _solve(self, costs: Floats, narrowings: list[Narrowing]) -> tuple[bool, Floats | None]:
        """Whether HiGHS came to an end, and its solution."""
        highs, statuses = self._highs, highspy.HighsModelStatus
        change = highs.changeColBounds, highs.changeRowBounds
        for is_row, i, lower, upper in narrowings:
            change[is_row](i, lower, upper)
        for tried in (costs, 0 * costs):  # without its choices, the model may be unbounded
            highs.changeColsCost(len(costs), np.arange(len(costs), dtype=np.int32), tried)
            # HiGHS times each MIP from its own start, but an LP from the start of its first run.
            spent = 0.0 if self._is_mip else highs.getRunTime()
            highs.setOptionValue("time_limit", spent + max(self._budget.seconds, 0.0))
            highs.run()
            status = highs.getModelStatus()
            if status not in (statuses.kUnbounded, statuses.kUnboundedOrInfeasible):
                break
        has_solution = highs.getInfo().primal_solution_status == highspy.kSolutionStatusFeasible
        x = np.array(highs.getSolution().col_value[: len(costs)]) if has_solution else None
        for is_row, i, _, _ in narrowings:
            change[is_row](i, *self._limits(is_row, i, []))
        return status == (statuses.kInfeasible if x is None else statuses.kOptimal), x

    def _add_big_ms(self) -> list[int]:
        """A binary for each option, which switches on those of its rows that the bounds give a big M."""
        model, highs, switches = self._model, self._highs, list[int]()
        for choice in model.choices:
            own = np.arange(len(choice), dtype=np.int32) + highs.getNumCol()
            highs.addVars(len(own), np.zeros(len(own)), np.ones(len(own)))
            highs.addRow(1, 1, len(own), own, np.ones(len(own)))
            switches += own.tolist()
            for switch, i in ((switch, i) for switch, rows in zip(own, choice, strict=True) for i in rows):
                entries = slice(*model.matrix.indptr[i : i + 2])
                columns = model.matrix.indices[entries]
                for sign, side in ((1, model.row_upper[i]), (-1, -model.row_lower[i])):
                    values = sign * model.matrix.data[entries]
                    farthest = np.where(
                        values > 0, model.upper[columns], np.where(values < 0, model.lower[columns], 0)
                    )
                    if side < np.inf and 0 < (big_m := values @ farthest - side) < LARGEST_M:
                        highs.addRow(
                            -np.inf,
                            side + big_m,
                            len(values) + 1,
                            np.r_[columns, switch],
                            np.r_[values, big_m],
                        )
        return switches

    def _add_rows(self, matrix: sparse.csr_array, lower: Floats, upper: Floats) -> None:
        self._highs.addRows(
            len(lower), lower, upper, matrix.nnz, matrix.indptr[:-1], matrix.indices, matrix.data
        )

    def _set_integrality(self, kind: Any) -> None:
        self._is_mip = len(self._whole) > 0 and kind == highspy.HighsVarType.kInteger
        self._highs.changeColsIntegrality(len(self._whole), self._whole, np.full(len(self._whole), kind))
