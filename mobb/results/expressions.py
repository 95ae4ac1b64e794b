"""The value of a modelling tool's own expression. Each function reads variables through `value_of`."""

from collections.abc import Callable
from typing import Any, NamedTuple

Reader = Callable[[Any], Any]


class Interval(NamedTuple):
    """Where an interval of CP-SAT lies."""

    start: int
    size: int
    end: int


def evaluated(given: Any, value_of: Reader) -> Any:
    """NotImplemented for whatever is no expression, such as a variable or a container."""
    tools = (kind.__module__.partition(".")[0] for kind in type(given).__mro__)
    evaluate = next((_TOOLS[tool] for tool in tools if tool in _TOOLS), None)
    return NotImplemented if evaluate is None else evaluate(given, value_of)


def _in_ortools(given: Any, value_of: Reader) -> Any:
    from ortools.sat.python import cp_model_helper as library

    if isinstance(given, library.IntervalVar):
        parts = given.start_expr(), given.size_expr(), given.end_expr()
        is_present = all(map(value_of, given.presence_literals()))
        return (
            Interval(*(each if isinstance(each, int) else value_of(each) for each in parts))
            if is_present
            else None
        )
    if not isinstance(given, library.LinearExpr) or isinstance(given, library.IntVar):
        return NotImplemented
    flat = (library.FlatIntExpr if given.is_integer() else library.FlatFloatExpr)(given)
    return flat.offset + sum(a * value_of(each) for each, a in zip(flat.vars, flat.coeffs, strict=True))


_TOOLS: dict[str, Callable[[Any, Reader], Any]] = {"ortools": _in_ortools}
