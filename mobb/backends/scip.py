"""What every MIP in SCIP shares: it prints nothing, and it holds up neither a time limit nor Ctrl-C."""

import ctypes
import math
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from functools import cache
from typing import Any

import pyscipopt

from mobb.core import prices
from mobb.core.clock import Budget
from mobb.core.waiting import Solve

LONG_NUMBER = 1e5
# These reason with divisors. On long numbers two never look at the clock, and the last can crash the process.
_WITH_LONG_NUMBERS = {
    "constraints/linear/rangedrowpropagation": False,
    "constraints/knapsack/dualpresolving": False,
    "constraints/linear/simplifyinequalities": False,
}
_printer_lock, _silenced = threading.Lock(), set[object]()  # the calls under way, in any thread


class _Interrupter(pyscipopt.Eventhdlr):
    """Gives Python a turn during the solve."""

    should_stop: Callable[[], bool]

    def eventinit(self) -> None:
        events = pyscipopt.SCIP_EVENTTYPE
        self.model.catchEvent(events.NODESOLVED | events.LPSOLVED | events.PRESOLVEROUND, self)

    def eventexec(self, event: Any) -> None:
        if self.should_stop():
            self.model.interruptSolve()


class Scip:
    """`model` is PySCIPOpt's. Once `is_lost`, a solve is still running in it, and it must be left alone."""

    def __init__(self, largest_coefficient: float) -> None:
        self.model, self._interrupter, self.is_lost = pyscipopt.Model(), _Interrupter(), False
        self.model.hideOutput()
        self.model.setParams({"misc/catchctrlc": False, "misc/usesymmetry": 0})
        self.model.includeEventhdlr(self._interrupter, "interrupter", "stops when the run does")
        self._settings = _WITH_LONG_NUMBERS if largest_coefficient > LONG_NUMBER else {}

    def solve(
        self,
        budget: Budget,
        work_so_far: Callable[[], float] = lambda: 0.0,
        is_over: Callable[[], bool] = lambda: False,
    ) -> bool:
        """Returns False after an error, or if SCIP does not stop when it is told to."""
        clock, work, stop = budget.clock, budget.work, threading.Event()
        self._interrupter.should_stop = lambda: (
            stop.is_set() or is_over() or (work < math.inf and work_so_far() > work)
        )
        self.model.setParams(self._settings | {"limits/time": min(max(budget.seconds, 0.0), 1e9)})

        def optimise() -> bool:
            self.model.optimizeNogil()
            return True

        self.is_lost = True  # in case the wait is cut short
        with _unprinted_errors():  # around the wait, so that a lost solve does not mute the user's own SCIP
            call = Solve(optimise, clock, stop.set)
        self.is_lost = call.is_lost
        return bool(call.value)

    def counts(self) -> tuple[int, int]:
        """Nodes and pivots."""
        nodes = self.model.getNTotalNodes()
        return nodes, self.model.getNLPIterations() if nodes else 0

    def proof_work(self, rows: int, entries: int) -> float:
        nodes, pivots = self.counts()
        lps, probes = (self.model.getNLPs(), self.model.getNStrongbranchLPIterations()) if nodes else (0, 0)
        pivot_work = prices.MIP_PROOF_PIVOTS.of(pivots, probes, (pivots + probes) * rows)
        return prices.MIP_PROOF_LPS.of(lps, lps * entries) + pivot_work

    def close(self) -> None:
        """Free SCIP's memory now; the model and its event handler keep each other alive."""
        if not self.is_lost:
            self.model.free()


@cache
def _library() -> Any:
    """SCIP's own functions, or None where they cannot be reached through PySCIPOpt's module."""
    with suppress(OSError):
        library = ctypes.CDLL(pyscipopt.scip.__file__)
        if hasattr(library, "SCIPmessageSetErrorPrinting"):
            return library
    return None


@contextmanager
def _unprinted_errors() -> Iterator[None]:
    """`hideOutput` leaves out errors, whose printer the whole process shares."""
    if (library := _library()) is None:
        yield
        return
    call = object()
    with _printer_lock:
        _silenced.add(call)
        library.SCIPmessageSetErrorPrinting(None, None)
    try:
        yield
    finally:
        with _printer_lock:
            _silenced.remove(call)
            if not _silenced:
                library.SCIPmessageSetErrorPrintingDefault()
