"""Bensolve's .vlp, which holds an LP. It is written as a model's LP relaxation."""

import math
import re
from collections.abc import Iterator
from itertools import cycle

import numpy as np

from mobb.core.errors import ModelError
from mobb.core.files.input_files import (
    MOST_OBJECTIVES,
    MOST_ROWS,
    MOST_VARIABLES,
    PLAIN_NUMBER,
    count,
    number,
    shown,
    spelled,
)
from mobb.formats.builder import Builder, Objective
from mobb.formats.writing import log
from mobb.problem.problem import Problem

_START = re.compile(r"(?:\s*+c(?:[^\S\n][^\n]*+)?\n)*+\s*+p[^\S\n]++vlp\b")
_ENTRIES = re.compile(rf"(?m)^((?:a [0-9]{{1,9}}+ [0-9]{{1,9}}+ -?{PLAIN_NUMBER}\n){{20,}}+)")
_VALUES = {"f": 0, "l": 1, "u": 1, "d": 2, "s": 1}  # that follow each type of limits


def recognises(text: str) -> bool:
    return _START.match(text) is not None


def read(text: str) -> Builder:
    """As in Bensolve, a row with no `i` line is free, and a column with no `j` line is fixed to 0."""
    builder, place = Builder(), 0
    try:
        for place, line in _other_lines(text, builder):  # noqa: B007
            kind, *fields = line.split() or ["c"]
            if kind == "e":
                return builder
            if kind == "p" and not builder.objectives:
                _begin(builder, fields)
            elif kind != "c":
                _record(builder, kind, fields)
        raise ModelError("there is no line 'e'; the file may be cut short")
    except ModelError as error:
        raise ModelError(f"line {place}: {error}") from None


def _other_lines(text: str, builder: Builder) -> Iterator[tuple[int, str]]:
    """With their numbers. It takes each long run of faultless entries at once."""
    place = 1
    for is_run, piece in zip(cycle((False, True)), _ENTRIES.split(text)):
        entries = np.fromstring(piece.replace("a", "") if is_run else "", sep=" ").reshape(-1, 3)
        at = entries[:, :2].astype(np.int64) - 1
        if is_run and ((at >= 0) & (at < (len(builder.row_names), len(builder.lower)))).all():
            builder.entry_rows += at[:, 0].tolist()
            builder.entry_columns += at[:, 1].tolist()
            builder.entry_values += entries[:, 2].tolist()
        else:
            yield from enumerate(piece.split("\n"), place)
        place += piece.count("\n")


def _begin(builder: Builder, fields: list[str]) -> None:
    if len(fields) > 7:
        raise ModelError("the file has an ordering cone of its own, which is not supported")
    if len(fields) < 7 or fields[1] not in ("min", "max"):
        raise ModelError(
            "expected p vlp, min or max, and the numbers of rows, columns, entries, objectives and costs"
        )
    for i in range(count(number(fields[2]), "constraints", 0, MOST_ROWS)):
        builder.add_row(f"c{i}", -math.inf, math.inf)
    for j in range(count(number(fields[3]), "variables", 1, MOST_VARIABLES)):
        builder.upper[builder.column(f"x{j}")] = 0.0
    p = count(number(fields[5]), "objectives", 1, MOST_OBJECTIVES)
    builder.objectives = [Objective(f"f{k + 1}", fields[1]) for k in range(p)]


def _record(builder: Builder, kind: str, fields: list[str]) -> None:
    sizes = {
        "a": len(builder.row_names),
        "i": len(builder.row_names),
        "j": len(builder.lower),
        "o": len(builder.objectives),
    }
    if kind not in sizes:
        raise ModelError(f"a line starts with {shown(kind)}, but expected a, o, i, j, c or e")
    if len(fields) < 2 or len(fields) != (3 if kind in "ao" else 2 + _VALUES.get(fields[1], -2)):
        raise ModelError(
            "expected two indices and a value"
            if kind in "ao"
            else "expected an index, f, l, u, d or s, and its values"
        )
    at, values = _index(fields[0], sizes[kind]), [*map(number, fields[2:])]
    if kind == "a":
        builder.entry_rows.append(at)
        builder.entry_columns.append(_index(fields[1], sizes["j"]))
        builder.entry_values += values
    elif kind == "o":
        builder.objectives[at].columns.append(_index(fields[1], sizes["j"]))
        builder.objectives[at].values += values
    else:
        lower, upper = (
            (builder.row_lower, builder.row_upper) if kind == "i" else (builder.lower, builder.upper)
        )
        lower[at], upper[at] = (
            values[0] if fields[1] in "lds" else -math.inf,
            values[-1] if fields[1] in "uds" else math.inf,
        )


def _index(field: str, size: int) -> int:
    if not (field.isascii() and field.isdigit() and len(field) < 10 and 1 <= int(field) <= size):
        raise ModelError(f"the index {shown(field)} is not between 1 and {size}")
    return int(field) - 1


def write(problem: Problem) -> Iterator[str]:
    """Maximised objectives are negated, and offsets ride on one more column that is fixed to 1."""
    signs = problem._translation.signs
    if (signs < 0).any():
        log.info(".vlp minimises, so the maximised objectives are negated")
    costs, bounds = problem.objectives, list(zip(problem.lower, problem.upper, strict=True))
    if problem.offsets.any():
        costs, bounds = np.column_stack([costs, problem.offsets]), [*bounds, (1.0, 1.0)]
    costs, entries = costs * signs[:, None], problem.matrix.tocoo()
    yield f"p vlp min {entries.shape[0]} {len(bounds)} {entries.nnz} {len(costs)} {np.count_nonzero(costs)}"
    yield from (
        f"a {i + 1} {j + 1} {spelled(a)}"
        for i, j, a in zip(entries.row, entries.col, entries.data, strict=True)
    )
    yield from (f"o {k + 1} {j + 1} {spelled(costs[k, j])}" for k, j in np.argwhere(costs))
    yield from (
        f"i {i} {_limits(*pair)}"
        for i, pair in enumerate(zip(problem.row_lower, problem.row_upper, strict=True), 1)
    )
    yield from (f"j {j} {_limits(*pair)}" for j, pair in enumerate(bounds, 1))
    yield "e"


def _limits(lower: float, upper: float) -> str:
    if lower == upper:
        return f"s {spelled(lower)}"
    kind = "fuld"[2 * math.isfinite(lower) + math.isfinite(upper)]
    return " ".join([kind, *(spelled(side) for side in (lower, upper) if math.isfinite(side))])
