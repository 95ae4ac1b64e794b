"""Compiled loops. Each is loaded or compiled when it is first called, while all clocks stand still.

Compiling takes seconds, so on a tiny model a kernel that is not in the cache runs as plain Python at first.
"""

import logging
import sys
from collections import defaultdict
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from contextvars import ContextVar
from functools import cache, partial
from time import perf_counter
from types import FunctionType
from typing import Any, TypeVar

import numba
import numpy as np
from numba.core import event

from mobb.core.clock import no_collection, standing_still
from mobb.core.errors import alert

_Function = TypeVar("_Function", bound=Callable[..., Any])

PLAIN_SECONDS = 0.5  # that a kernel may run as plain Python, before it is worth compiling
KERNELS: list[Any] = []
UNCACHED: list[Any] = []
_NO_WRAPPERS = {"no_cpython_wrapper": True, "no_cfunc_wrapper": True}  # these take long to compile
_is_tiny = ContextVar("is_tiny", default=False)
_plain_seconds = defaultdict[Any, float](float)  # of each kernel that the cache lacks


def kernel(function: _Function) -> _Function:
    """Compile `function` on first use and cache it on disk where that is possible.

    Kernels only loop over arrays that their caller allocated, so reference counting is off: it
    would cost more than the work in the small helpers. The disk cache misses edits to other
    files, so kernels that call each other share a file. Each must do the same as plain Python.
    """
    compiled = numba.njit(error_model="numpy", nogil=True, _nrt=False, no_cfunc_wrapper=True)(function)
    try:
        compiled.enable_caching()
    except RuntimeError:  # numba found no folder that it may write to
        UNCACHED.append(compiled)
    # numba calls this for arguments that it has no code for, and then calls whatever it returns.
    compiled._compile_for_args = partial(_code_for, compiled, compiled._compile_for_args)
    KERNELS.append(compiled)
    return compiled


def inlined(function: _Function) -> _Function:
    """A helper of kernels. A real call would copy each tuple of arrays that it takes."""
    return numba.njit(error_model="numpy", forceinline=True, _nrt=False, **_NO_WRAPPERS)(function)


@contextmanager
def on_a_tiny_model(is_tiny: bool) -> Iterator[None]:
    token = _is_tiny.set(is_tiny)
    try:
        yield
    finally:
        _is_tiny.reset(token)


class _NotCachedError(Exception):
    pass


class _Watch(event.Listener):
    """Hears of each compilation before it starts. Loading from the cache is none."""

    def on_start(self, _: Any) -> None:
        if _is_tiny.get():
            raise _NotCachedError
        _announce()

    def on_end(self, _: Any) -> None:
        pass


def _code_for(compiled: Any, compile_for: Callable[..., Any], *arguments: Any) -> Callable[..., Any]:
    may_be_plain = _is_tiny.get() and _plain_seconds.get(compiled, 0.0) < PLAIN_SECONDS
    if not (may_be_plain and compiled in _plain_seconds):
        with (
            standing_still(),
            no_collection(),
            on_a_tiny_model(may_be_plain),
            event.install_listener("numba:compile", _Watch()),
            suppress(_NotCachedError),
        ):
            return compile_for(*arguments)
    return partial(run_plainly, compiled)


def run_plainly(compiled: Any, *arguments: Any) -> Any:
    began = perf_counter()
    with standing_still(), np.errstate(all="ignore"):
        answer = _plain_names(compiled.py_func.__module__)[compiled.py_func.__name__](*arguments)
    _plain_seconds[compiled] += perf_counter() - began
    return answer.item() if isinstance(answer, np.generic) else answer


@cache
def _plain_names(module: str) -> dict[str, Any]:
    """The module's globals, with each kernel and helper as the function that it was made of."""
    names = dict(vars(sys.modules[module]))
    for name, value in names.items():
        if isinstance(value, numba.core.dispatcher.Dispatcher):
            names[name] = FunctionType(value.py_func.__code__, names, name, value.py_func.__defaults__)
    return names


@cache
def _announce() -> None:
    if UNCACHED:
        alert(
            "compiling the inner loops, which takes up to a minute at every start, as there is no writable "
            "folder to keep them in. Set NUMBA_CACHE_DIR to one"
        )
    else:
        logging.getLogger("mobb").info(
            "compiling the inner loops; this happens once and takes under a minute"
        )
