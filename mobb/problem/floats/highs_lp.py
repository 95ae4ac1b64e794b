"""A warm LP in HiGHS (Huangfu and Hall 2018), which a time limit or Ctrl-C can stop."""

from typing import Any, NamedTuple

import numpy as np
from scipy import sparse

from mobb.core import prices
from mobb.core.arrays import Floats, Ints, Mask
from mobb.core.clock import Clock
from mobb.core.waiting import Solve

DUAL, PRIMAL = 1, 4  # its simplex strategies
WIDE = 3  # columns for each row; on a wider LP the primal simplex is slow
LONG_LP = 10_000  # entries; a smaller LP ends sooner than it pays to ask it at each pivot
PIVOTS_PER_LINE = 200  # an LP that needs more for each row and column is cycling
_OPTIONS = {
    "output_flag": False,
    "threads": 1,
    "simplex_dual_edge_weight_strategy": 1,  # Devex; the steepest edge is dear to set up for each new basis
    "small_matrix_value": 1e-12,
    "large_matrix_value": 1e30,
    "primal_feasibility_tolerance": 1e-9,
    "dual_feasibility_tolerance": 1e-9,
}


class Claim(NamedTuple):
    """What HiGHS says; callers verify it. Without `primal`, any `duals` are a Farkas ray."""

    primal: Floats | None = None
    duals: Floats | None = None
    is_unbounded: bool = False


class HighsLP:
    """`sides` and `bounds` have the lower limits in their first row."""

    def __init__(self, matrix: sparse.csr_array, sides: Floats, bounds: Floats, clock: Clock) -> None:
        import highspy

        self._library, self._highs, self._clock = highspy, highspy.Highs(), clock
        n, self._rows, self._entries = matrix.shape[1], 0, 0
        self._columns, self._is_feasible, self.is_lost = np.arange(n, dtype=np.int32), False, False
        self._most_pivots = min(PIVOTS_PER_LINE * (sum(matrix.shape) + 10), 2**31 - 1)
        for name, value in _OPTIONS.items():
            self._highs.setOptionValue(name, value)
        self._highs.addVars(n, *bounds)
        self.add_rows(matrix, sides)
        self._basis: Any = None  # the solver's present one, if it was handed out
        self._stops = stops = list[bool]()
        self.is_long = matrix.nnz > LONG_LP
        if self.is_long:
            self._highs.cbSimplexInterrupt.subscribe(lambda event: event.interrupt(bool(stops)))

    def add_rows(self, matrix: sparse.csr_array, sides: Floats) -> None:
        if not self.is_lost:
            self._highs.addRows(
                len(sides[0]), *sides, matrix.nnz, matrix.indptr[:-1], matrix.indices, matrix.data
            )
        self._rows, self._entries, self._is_feasible = (
            self._rows + len(sides[0]),
            self._entries + matrix.nnz,
            False,
        )

    def set_bounds(self, columns: Ints, lower: Floats, upper: Floats, keeps_vertex: bool = False) -> None:
        if len(columns) and not self.is_lost:
            self._highs.changeColsBounds(len(columns), columns.astype(np.int32), lower, upper)
            self._is_feasible &= keeps_vertex

    def set_sides(self, rows: Ints, lower: Floats, upper: Floats, keeps_vertex: bool = False) -> None:
        if len(rows) and not self.is_lost:
            self._highs.changeRowsBounds(len(rows), rows.astype(np.int32), lower, upper)
            self._is_feasible &= keeps_vertex

    def basis(self) -> Any:
        self._basis = None if self.is_lost else self._highs.getBasis()
        return self._basis

    def start_from(self, basis: Any, is_feasible: bool = True) -> None:
        if basis is not None and not self.is_lost and not (basis is self._basis and self._is_feasible):
            self._is_feasible = self._highs.setBasis(basis) == self._library.HighsStatus.kOk and is_feasible

    def move_to_limits(self, lower: Mask, upper: Mask) -> None:
        """Of the columns and then the rows. While one is fixed, HiGHS forgets at which limit it lay."""
        if not self.is_warm:
            return
        basis, known, n = self._highs.getBasis(), self._library.HighsBasisStatus, len(self._columns)
        statuses, basic = [*basis.col_status, *basis.row_status], known.kBasic
        for chosen, status in ((lower, known.kLower), (upper, known.kUpper)):
            for line in chosen.nonzero()[0].tolist():
                statuses[line] = basic if statuses[line] == basic else status
        basis.col_status, basis.row_status = statuses[:n], statuses[n:]
        self._highs.setBasis(basis)

    def without_slacks(self, rows: Ints) -> Any:
        """The present basis without the last columns, which are the slacks of these rows."""
        basis, basic = self._highs.getBasis(), self._library.HighsBasisStatus.kBasic
        of_columns, of_rows, kept = basis.col_status, basis.row_status, len(self._columns) - len(rows)
        for row, status in zip(rows.tolist(), of_columns[kept:], strict=True):
            if status == basic:
                of_rows[row] = basic
        basis.col_status, basis.row_status = of_columns[:kept], of_rows
        return basis

    def values(self) -> Floats | None:
        """Where the last call stopped, if it was cut short."""
        status = None if self.is_lost else self._highs.getModelStatus()
        is_cut_short = status == self._library.HighsModelStatus.kIterationLimit
        return np.array(self._highs.getSolution().col_value) if is_cut_short else None

    @property
    def is_warm(self) -> bool:
        return not self.is_lost and bool(self._highs.getBasis().valid)

    def forget(self, presolves: bool) -> None:
        if not self.is_lost:
            self._highs.clearSolver()
            self._highs.setOptionValue("presolve", "on" if presolves else "off")
            self._is_feasible = False

    def minimise(self, costs: Floats, most_pivots: int | None = None) -> Claim:
        """After a change of costs alone, the primal simplex needs about half the pivots of the dual."""
        highs, clock, statuses = self._highs, self._clock, self._library.HighsModelStatus
        if self.is_lost or (self.is_long and clock.stopped()):
            return Claim()
        highs.changeColsCost(len(costs), self._columns, costs)
        highs.setOptionValue(
            "simplex_strategy", PRIMAL if self._is_feasible and len(costs) <= WIDE * self._rows else DUAL
        )
        highs.setOptionValue("simplex_iteration_limit", most_pivots or self._most_pivots)
        if self.is_long:
            highs.setOptionValue("time_limit", highs.getRunTime() + max(clock.remaining, 0.0))
        self._stops.clear()
        self._basis = None
        self.is_lost = Solve(highs.run, clock, lambda: self._stops.append(True)).is_lost
        if self.is_lost:
            return Claim()
        status, pivots = highs.getModelStatus(), max(highs.getInfo().simplex_iteration_count, 0)
        clock.lps, self._is_feasible = clock.lps + 1, status == statuses.kOptimal
        clock.charge(prices.HIGHS_LP, self._rows + len(costs), self._entries)
        clock.charge(prices.HIGHS_PIVOTS, pivots, pivots * self._rows, pivots * self._entries)
        if status == statuses.kOptimal:
            solution = highs.getSolution()
            return Claim(np.array(solution.col_value), np.array(solution.row_dual))
        if status == statuses.kInfeasible and highs.getDualRayExist()[1]:
            return Claim(None, np.array(highs.getDualRay()[2]))
        return Claim(is_unbounded=status == statuses.kUnbounded)
