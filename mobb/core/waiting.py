"""Let a solver run in a thread, so that this one sees Ctrl-C and the clock, and can go on without it."""

import atexit
import threading
from collections.abc import Callable
from contextlib import suppress
from typing import Generic, TypeVar

from mobb.core.clock import Clock

POLL_SECONDS = 0.02  # between looks at the clock
GRACE_POLLS = 10  # for a solver to stop once it is told to
EXIT_SECONDS = 5  # that the end of the process waits for a solver which has not stopped

_Value = TypeVar("_Value")


class Solve(Generic[_Value]):
    """`value` is None after an error. If it `is_lost` it still runs, and its solver must be left alone."""

    def __init__(self, solve: Callable[[], _Value], clock: Clock, stop: Callable[[], object]) -> None:
        values = list[_Value]()

        def run() -> None:
            with suppress(Exception):  # solvers' bindings raise all kinds
                values.append(solve())

        thread = threading.Thread(target=run, daemon=True)
        thread.start()
        try:
            thread.join(POLL_SECONDS)
            while thread.is_alive() and not clock.stopped():
                thread.join(POLL_SECONDS)
        finally:
            for _ in range(GRACE_POLLS):
                if thread.is_alive():
                    stop()
                    thread.join(POLL_SECONDS)
        self.is_lost = thread.is_alive()
        if self.is_lost:  # if it called back while Python shuts down, the process would abort
            atexit.register(thread.join, 0 if clock.interrupted else EXIT_SECONDS)
        self.value = values[0] if values and not self.is_lost else None
