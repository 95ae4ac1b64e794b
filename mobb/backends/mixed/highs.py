"""HiGHS on a mixed model."""

from typing import Any

import numpy as np
from scipy import sparse

from mobb.backends.highs import OPTIONS, ROOT_LOOKS
from mobb.backends.mixed.questions import Claim, Effort, Program, Task
from mobb.core import prices
from mobb.core.clock import Clock
from mobb.core.waiting import Solve

_OPTIONS = OPTIONS | {
    "mip_abs_gap": 0.0,
    "mip_feasibility_tolerance": 1e-7,
    "mip_improving_solution_save": False,
    "mip_allow_restart": False,
    "large_matrix_value": 1e30,
}
_FINDERS = ("rins", "rens", "zi_round", "shifting")  # heuristics, which slow a proof down
FINDING = 2.0  # times as much work for each look with those


class MixedHighs:
    def __init__(self, program: Program, clock: Clock) -> None:
        import highspy

        self._program, self._clock, self._statuses = program, clock, highspy.HighsModelStatus
        self._highs, self.is_lost, (self._rows, n) = highspy.Highs(), False, program.matrix.shape
        self._columns = np.arange(n, dtype=np.int32)
        self._whole = self._columns[: program.integers]
        for name, value in _OPTIONS.items():
            self._highs.setOptionValue(name, value)
        self._highs.addVars(n, *program.bounds)
        self._highs.changeColsIntegrality(program.integers, self._whole, np.ones(program.integers, np.uint8))
        self._add_rows(program.matrix, *program.sides)
        self._highs.cbMipInterrupt.subscribe(self._look)
        self._effort, self._is_stopped, self._looks, self._work = Effort(0.0), False, 0, 0.0
        self._share = 1.0  # of the usual price of a look, in the call under way

    def solve(self, task: Task) -> Claim:
        highs, clock = self._highs, self._clock
        self._pose(task)
        call = Solve(highs.run, clock, lambda: setattr(self, "_is_stopped", True))
        self.is_lost = call.is_lost
        clock.charge(prices.ELSEWHERE, self._work)
        clock.charge(prices.HIGHS_LP, self._rows + len(self._columns), self._program.matrix.nnz)
        if call.value is None:
            return Claim()
        info, status, known = highs.getInfo(), highs.getModelStatus(), self._statuses
        pivots = max(info.simplex_iteration_count, 0)
        clock.charge(prices.HIGHS_PIVOTS, pivots, pivots * self._rows, pivots * self._program.matrix.nnz)
        if status == known.kInfeasible:
            return Claim(None, np.inf)
        has_bound = status in (known.kOptimal, known.kInterrupt, known.kTimeLimit) and self._looks > 0
        solution = np.array(highs.getSolution().col_value) if info.primal_solution_status == 2 else None
        bound = info.mip_dual_bound if has_bound or status == known.kOptimal else -np.inf
        return Claim(solution, bound, self._work > task.effort.work or status == known.kTimeLimit)

    def close(self) -> None:
        """Its callback and HiGHS keep each other alive."""
        if not self.is_lost:
            self._highs.cbMipInterrupt.clear()
            self._highs.clear()

    def _pose(self, task: Task) -> None:
        """A row for an objective is dense, so it is there only while it limits something."""
        highs, program, effort = self._highs, self._program, task.effort
        old = np.arange(self._rows, highs.getNumRow(), dtype=np.int32)
        highs.deleteRows(len(old), old)
        highs.clearSolver()
        capped = np.isfinite(task.caps)
        self._add_rows(
            sparse.csr_array(program.objectives[capped]), np.full(capped.sum(), -np.inf), task.caps[capped]
        )
        bounds = program.bounds[:, : program.integers] if task.narrowed is None else task.narrowed
        highs.changeColsBounds(program.integers, self._whole, *bounds)
        highs.changeColsCost(len(self._columns), self._columns, task.costs)
        if task.start is not None:
            highs.setSolution(len(self._columns), self._columns, task.start)
        self._share = max(float(np.mean(bounds[0] < bounds[1])), 0.3) * (FINDING if effort.finds else 1)
        highs.setOptionValue("presolve", "off" if task.narrowed is None else "on")
        highs.setOptionValue("mip_heuristic_run_feasibility_jump", task.start is None)
        for name in _FINDERS:
            highs.setOptionValue(f"mip_heuristic_run_{name}", effort.finds)
        highs.setOptionValue("random_seed", effort.seed % 2**31)
        highs.setOptionValue("time_limit", max(min(effort.seconds, self._clock.remaining), 0.0))
        self._effort, self._is_stopped, self._looks, self._work = effort, False, 0, 0.0

    def _add_rows(self, matrix: sparse.csr_array, lower: Any, upper: Any) -> None:
        self._highs.addRows(
            len(lower), lower, upper, matrix.nnz, matrix.indptr[:-1], matrix.indices, matrix.data
        )

    def _look(self, event: Any) -> None:
        """Its looks and nodes are its only signs of work, and they come at the same steps in every run."""
        self._looks += 1
        state, sizes = event.data_out, (self._rows, self._program.matrix.nnz)
        at_the_root = min(self._looks, ROOT_LOOKS) * prices.MIXED_ROOT_LOOK.of(*sizes, len(self._whole))
        self._work = self._share * (
            at_the_root + (self._looks + state.mip_node_count) * prices.MIXED_NODE.of(*sizes)
        )
        is_over = self._effort.is_over(self._work, state.mip_primal_bound, state.mip_dual_bound)
        event.interrupt(self._is_stopped or is_over)
