"""The progress line: on stderr, or in a notebook's cell."""

import math
import sys
from collections.abc import Iterable
from time import perf_counter
from typing import Any

LOG_PERIOD = 5.0  # seconds between lines where stderr is not a terminal


class _NotebookLine:
    """One output of the cell, which is replaced and never added to."""

    def __init__(self) -> None:
        self._handle = sys.modules["IPython"].display.display({"text/plain": ""}, raw=True, display_id=True)

    def update(self, text: str, refresh: bool = True) -> None:
        self._handle.update({"text/plain": text}, raw=True)

    def stop(self) -> None:
        self.update("")


class ProgressLine:
    def __init__(self) -> None:
        self._live: Any = None
        self._next_line = perf_counter() + 1.0
        if "ipykernel" in sys.modules and sys.modules["IPython"].get_ipython() is not None:
            self._live = _NotebookLine()
        elif sys.stderr.isatty():
            from rich.console import Console
            from rich.live import Live

            # No refresh thread: workers are forked, and the solver reports often enough.
            self._live = Live(
                console=Console(stderr=True), auto_refresh=False, transient=True, redirect_stdout=False
            )
            self._live.start()

    def is_due(self) -> bool:
        return self._live is not None or perf_counter() >= self._next_line

    def show(
        self,
        seconds: float,
        nodes: int,
        points: int,
        zones: int | None = None,
        gap: float = math.inf,
        shortfall: Iterable[float] = (),
    ) -> None:
        text = f"{seconds:7.1f} s  {nodes:>9,} nodes  {points:>9,} points"
        if zones is not None:
            text += f"  {zones:>9,} open zones  gap {f'{gap:.2%}' if math.isfinite(gap) else '-'}"
        if (values := list(shortfall)) and all(map(math.isfinite, values)):
            text += "  shortfall " + ", ".join(f"{each:.4g}" for each in values)
        if self._live is not None:
            self._live.update(text, refresh=True)
        else:
            print(text, file=sys.stderr, flush=True)
            self._next_line = perf_counter() + LOG_PERIOD

    def close(self) -> None:
        if self._live is not None:
            self._live.stop()
