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

POLL_SECONDS = 0.02  # between looks at the clock while it solves
GRACE_SECONDS = 0.2  # for a call that is out of time to end by itself
LONG_NUMBER = 1e5
# These count up to a coefficient, and never look at the clock.
_WITH_LONG_NUMBERS = {
    "constraints/linear/rangedrowpropagation": False,
    "constraints/knapsack/dualpresolving": False,
}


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

    def solve(self, budget: Budget, work_so_far: Callable[[], float] = lambda: 0.0) -> bool:
        """Returns False after an error, or if SCIP does not stop when it is told to.

        A thread solves, so that this one can go on without it.
        """
        clock, work, ended = budget.clock, budget.work, list[bool]()
        self._interrupter.should_stop = lambda: (
            self.is_lost or clock.is_overdue() or (work < math.inf and work_so_far() > work)
        )
        self.model.setParams(self._settings | {"limits/time": min(max(budget.seconds, 0.0), 1e9)})

        def optimise() -> None:
            with suppress(Exception), _unprinted_errors():  # PySCIPOpt raises plain Exception
                self.model.optimizeNogil()
                ended.append(True)

        thread = threading.Thread(target=optimise, daemon=True)
        thread.start()
        try:
            thread.join(POLL_SECONDS)
            while thread.is_alive() and not clock.stopped():
                thread.join(POLL_SECONDS)
            thread.join(GRACE_SECONDS)
        finally:
            self.is_lost = thread.is_alive()
        return bool(ended) and not self.is_lost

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
    library.SCIPmessageSetErrorPrinting(None, None)
    try:
        yield
    finally:
        library.SCIPmessageSetErrorPrintingDefault()
