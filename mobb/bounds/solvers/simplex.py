"""The one place that talks to SCIP's LP interface."""

import math
from collections import deque
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from pyscipopt import LP, SCIP_LPPARAM

from mobb.core import prices
from mobb.core.arrays import Array, Entries, Floats, entry_lists
from mobb.core.clock import Clock
from mobb.core.model import INFINITY, Model

UNLIMITED = 1e100
QUICK_STEEPEST_EDGE, DEVEX = 5, 6  # of SCIP_PRICING
AT_LOWER, BASIC = 0, 1  # of SCIP_BASESTAT
SLICE_WORK, FEWEST_PIVOTS = 50_000, 20  # between two looks at the clock
FEWEST_SLICES, PIVOTS_PER_LINE = 20, 50  # an LP that needs more for each row and column is cycling
LONG_LP, LONG_LP_SHARE = 400_000, 0.1  # work, and of the run so far: an LP that may pause does so then
DEAREST_ROWS = 500  # more rows than this make a pivot no dearer
SPARSE_LINES = 2000  # rows and columns; with more of both, a sparse pivot touches only part of the entries


class Answer(NamedTuple):
    """What the solver claims; callers verify it. An infeasible LP has a Farkas ray and no `primal`."""

    primal: Floats | None
    duals: Floats


class Simplex:
    """A warm-started LP that can be stopped in mid-solve, and whose failures are answers of None."""

    def __init__(
        self,
        clock: Clock,
        tolerance: float = 1e-7,
        pricing: int = QUICK_STEEPEST_EDGE,
        is_scaled: bool = False,
    ) -> None:
        self._clock, self._pricing, self.may_pause = clock, pricing, False
        self._lp = lp = LP()
        self._is_optimal = self.is_paused = False
        self.rows = self.columns = self._entries = self.pivots = 0
        # Both cost more than they save on re-solves; callers scale their own rows.
        lp.setIntParam(SCIP_LPPARAM.PRESOLVING, 0)
        lp.setIntParam(SCIP_LPPARAM.SCALING, int(is_scaled))
        lp.setIntParam(SCIP_LPPARAM.TIMING, 0)
        lp.setIntParam(SCIP_LPPARAM.PRICING, pricing)
        lp.setRealParam(SCIP_LPPARAM.FEASTOL, tolerance)
        lp.setRealParam(SCIP_LPPARAM.DUALFEASTOL, tolerance)
        self.set_cost, self.set_bounds, self.set_sides = lp.chgObj, lp.chgBound, lp.chgSide
        self._count([])

    def add_columns(
        self, entries: list[Entries], costs: Sequence[float], lower: Sequence[float], upper: Sequence[float]
    ) -> None:
        if entries:
            self._lp.addCols(entries, costs, lower, upper)
            self.columns += len(entries)
            self._count(entries)

    def add_rows(self, entries: list[Entries], lower: Sequence[float], upper: Sequence[float]) -> None:
        if entries:
            self._lp.addRows(entries, lower, upper)
            self.rows += len(entries)
            self._count(entries)

    def set_costs(self, costs: Floats) -> None:
        deque(map(self.set_cost, range(len(costs)), costs.tolist()), 0)  # the quickest loop that Python has

    def basis(self) -> Array | None:
        """The status of each column and then each row, if the last solve ended with an optimum."""
        return np.concatenate(self._lp.getBase()).astype(np.int8) if self._is_optimal else None

    def start_from(self, basis: Array) -> None:
        self._lp.setBase(basis[: self.columns].tolist(), basis[self.columns :].tolist())

    def solve(
        self, dual: bool = True, most_pivots: float = math.inf, is_sparse: bool = False
    ) -> Answer | None:
        """It stops after `most_pivots`, or too much work if `may_pause`. The next call goes on.

        `is_sparse` says that a pivot touches few entries, as from a cold start with no dense row.
        """
        lp, clock, pricing = self._lp, self._clock, QUICK_STEEPEST_EDGE if self.is_paused else self._pricing
        clock.lps, self._is_optimal, self.is_paused = clock.lps + (not self.is_paused), False, False
        last_pivot = self.pivots + most_pivots
        may_pause = self.may_pause and clock.may_pause_lps
        last_work = clock.work + max(LONG_LP, LONG_LP_SHARE * clock.work) if may_pause else math.inf
        try:
            # Solving in slices lets a time limit or Ctrl-C through, and the cap ends any cycling.
            for _ in range(FEWEST_SLICES + PIVOTS_PER_LINE * (self.rows + self.columns) // self._slice):
                lp.solve(dual)
                pivots = lp.getNIterations()
                self.pivots += pivots
                self._charge(pivots, is_sparse)
                if lp.isOptimal():
                    primal = lp.getPrimal()
                    if not abs(sum(primal)) < UNLIMITED:
                        return None
                    self._is_optimal = True
                    return Answer(np.fromiter(primal, float), np.fromiter(lp.getDual(), float))
                ray = lp.getDualRay()
                if ray is not None:
                    return Answer(None, np.array(ray))
                if pivots < self._slice or clock.stopped() or self.pivots > last_pivot:
                    break
                if pricing != QUICK_STEEPEST_EDGE:  # which is far better on a long solve
                    pricing = QUICK_STEEPEST_EDGE
                    lp.setIntParam(SCIP_LPPARAM.PRICING, pricing)
                if clock.work > last_work or (clock.lp_budget is not None and clock.lp_budget.spent()):
                    clock.paused_lps, self.is_paused = clock.paused_lps + 1, True
                    break
        except Exception:  # PySCIPOpt raises plain Exception for a solver error
            self._charge(0)
        finally:
            if pricing != self._pricing and not self.is_paused:
                lp.setIntParam(SCIP_LPPARAM.PRICING, self._pricing)
        return None

    def _charge(self, pivots: int, is_sparse: bool = False) -> None:
        touched = self._entries / (max(min(self.rows, self.columns) / SPARSE_LINES, 1) if is_sparse else 1)
        self._clock.charge(prices.LP_CALL, self.rows, self.columns, self._entries)
        self._clock.charge(prices.LP_PIVOTS, pivots, pivots * min(self.rows, DEAREST_ROWS), pivots * touched)

    def _count(self, entries: list[Entries]) -> None:
        added = sum(map(len, entries))
        self._entries += added
        self._clock.charge(prices.LP_BUILD, added, len(entries))
        pivot = prices.LP_PIVOTS.of(1, min(self.rows, DEAREST_ROWS), self._entries)
        self._slice = max(FEWEST_PIVOTS, int(SLICE_WORK / pivot))
        self._lp.setIntParam(SCIP_LPPARAM.LPITLIM, self._slice)


class ScaledRows(NamedTuple):
    """A model's rows, each multiplied by `scale` so that its largest coefficient is 1."""

    scale: Floats
    lower: Floats
    upper: Floats


def scaled_rows(model: Model) -> ScaledRows:
    largest = np.ones(model.m)
    np.maximum.at(largest, model.entry_rows, np.abs(model.row_value).astype(np.float64))
    scale = 1 / largest
    lower = np.where(model.row_lower <= -INFINITY, -UNLIMITED, model.row_lower * scale)
    upper = np.where(model.row_upper >= INFINITY, UNLIMITED, model.row_upper * scale)
    return ScaledRows(scale, lower, upper)


def relaxation_lp(model: Model, clock: Clock) -> tuple[Simplex, Floats]:
    """The model's columns and scaled rows, with no objective, and the scale of each row."""
    lp, rows = Simplex(clock), scaled_rows(model)
    lp.may_pause = True
    lp.add_columns([[]] * model.n, [0.0] * model.n, model.lower.tolist(), model.upper.tolist())
    values = model.row_value * rows.scale[model.entry_rows]
    lp.add_rows(
        entry_lists(model.row_start, model.row_column, values), rows.lower.tolist(), rows.upper.tolist()
    )
    return lp, rows.scale
