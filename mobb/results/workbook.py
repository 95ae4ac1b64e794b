"""A result as an Excel workbook: a summary, the points, and a sheet for each of a few plans."""

import io
import math
from collections.abc import Iterable, Sequence
from typing import Any

from mobb.core.errors import ModelError
from mobb.results.tables import titles

SHEET_ROWS = 1_048_576
FEW_PLANS = 6  # a front of no more points has a sheet for each
WIDEST = 60  # characters of a column
NOISE = 1e-9  # of a variable's largest value, or of 1: a smaller one is not listed


def workbook_bytes(result: Any) -> bytes:
    from xlsxwriter import Workbook

    stream, plans = io.BytesIO(), _plans(result)
    with Workbook(stream, {"in_memory": True}) as book:
        _add_sheet(book, "Summary", _summary(result, plans))
        _add_sheet(book, "Points", [_points(result)], has_filter=True)
        for i in plans:
            _add_sheet(book, f"Point {i}", _plan(result, i))
    return stream.getvalue()


Table = list[Sequence[Any]]  # with its header first


def _plans(result: Any) -> dict[int, list[str]]:
    """Their rows, with what each stands for."""
    plans = {i: list[str]() for i in range(len(result) if len(result) <= FEW_PLANS else 0)}
    if len(result):
        plans.setdefault(result.pick().index, []).append("balanced")
        for k, name in enumerate(result.objective_names):
            plans.setdefault(result.pick(priorities=[k]).index, []).append(f"best {name}")
    return dict(sorted(plans.items()))


def _summary(result: Any, plans: dict[int, list[str]]) -> list[Table]:
    facts: Table = [("status", str(result.status)), *[("scope", result.scope)] * bool(result.scope)]
    facts += [
        ("points", len(result)),
        ("gap, %", 100 * result.gap),
        ("seconds", round(result.stats.seconds, 2)),
    ]
    if len(result) == 0:
        return [facts]
    columns = result.ideal, result.nadir, result.best_possible, result.shortfall
    objectives = zip(result.objective_names, result.senses, *(each.tolist() for each in columns), strict=True)
    listed = [(f"Point {i}", ", ".join(roles), *result.points[i].tolist()) for i, roles in plans.items()]
    return [
        facts,
        [("objective", "sense", "best", "worst", "best possible", "shortfall"), *objectives],
        [("sheet", "plan", *titles(result)), *listed],
    ]


def _points(result: Any) -> Table:
    header, columns = ["point", *result.objective_names], [range(len(result)), *result.points.T.tolist()]
    if result._designs is not None:
        header, columns = [*header, "design"], [*columns, result.designs.tolist()]
    return [header, *zip(*columns, strict=True)]


def _plan(result: Any, i: int) -> list[Table]:
    solution, least = result[i], NOISE * abs(result.solutions * 1.0).max(axis=0).clip(max=1)
    least = least.clip(NOISE * min(least.max(initial=0) / NOISE, 1))
    used = (abs(solution.x * 1.0) > least).nonzero()[0].tolist()
    variables = [(result.variable_names[j], solution.x[j].item()) for j in used]
    return [
        [("objective", "value"), *solution.objectives.items()],
        [("variable (others are 0)", "value"), *variables],
    ]


def _add_sheet(book: Any, name: str, tables: Iterable[Table], has_filter: bool = False) -> None:
    """A string is written as one, so that no name can become a formula, a link or a number."""
    sheet, bold, row, widths = book.add_worksheet(name), book.add_format({"bold": True}), 0, dict[int, int]()
    for table in tables:
        if row + len(table) > SHEET_ROWS:
            raise ModelError(f"the sheet '{name}' would have over {SHEET_ROWS} rows; save as .json or .csv")
        for place, cells in enumerate(table):
            for column, cell in enumerate(cells):
                value = cell if isinstance(cell, str) or math.isfinite(cell) else "unknown"
                write = sheet.write_string if isinstance(value, str) else sheet.write_number
                write(row + place, column, value, bold if place == 0 else None)
                widths[column] = max(widths.get(column, 10), len(value) if isinstance(value, str) else 0)
        if has_filter:
            sheet.autofilter(0, 0, len(table) - 1, len(table[0]) - 1)
            sheet.freeze_panes(1, 0)
        row += len(table) + 1
    for column, width in widths.items():
        sheet.set_column(column, column, min(width + 3, WIDEST))
