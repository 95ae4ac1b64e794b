"""A result as a table, for a terminal, a notebook or pandas."""

from html import escape
from typing import Any

import numpy as np

from mobb.core.arrays import Array, Floats, Ints
from mobb.core.files.input_files import spelled
from mobb.heuristics.covering import spread
from mobb.problem.problem import distinct

SHOWN_POINTS = 8


def titles(front: Any) -> list[str]:
    pairs = zip(front.objective_names, front.senses, strict=True)
    return [f"{printable(name)} ({sense})" for name, sense in pairs]


def printable(name: str) -> str:
    return name if name.isprintable() else repr(name)


def aligned(rows: list[list[str]]) -> str:
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    return "\n".join("  ".join(map(str.rjust, row, widths)) for row in rows)


def summary(front: Any, points: Array, with_doubt: bool = False) -> list[list[str]]:
    """A header, each objective's best and worst value, and a few points that are far apart, by row."""
    signs = np.array([1 if sense == "min" else -1 for sense in front.senses])
    values = points * signs
    ends = (
        {"best": values.min(axis=0) * signs, "worst": values.max(axis=0) * signs} if len(points) > 1 else {}
    )
    ends |= doubt_rows(front) if with_doubt else {}
    shown = _shown(values)
    rows = ends | {f"point {i}": points[i] for i in shown.tolist()}
    table = [["", *titles(front)], *([label, *map(spelled, row.tolist())] for label, row in rows.items())]
    return (
        with_slopes(front, table, [""] * len(ends), slopes_of(points)[shown])
        if _has_slopes(points)
        else table
    )


def doubt_rows(result: Any) -> dict[str, Array]:
    """How far off its points can be, unless they are proven."""
    if result.status == "optimal" or len(result) == 0 or not result.shortfall.any():
        return {}
    return {
        "best possible": _rounded(result.best_possible, -result._signs),
        "shortfall": _rounded(result.shortfall, 1),
    }


def _rounded(values: Array, ways: Array | int) -> Array:
    """To six digits or a whole number, in the way that claims less."""
    sizes = np.abs(np.nan_to_num(values, posinf=1, neginf=1)).clip(1e-200)
    units = 10.0 ** np.minimum(np.floor(np.log10(sizes)) - 5, 0)
    outer = np.ceil(values * ways / units - 1e-6) * units * ways
    return np.array([float(f"{each:.15g}") + 0.0 for each in outer])


def whole_table(front: Any, points: Array) -> list[list[str]]:
    table = [titles(front), *(list(map(spelled, point)) for point in points.tolist())]
    return with_slopes(front, table, [], slopes_of(points)) if _has_slopes(points) else table


def with_slopes(front: Any, table: list[list[str]], blanks: list[str], slopes: Floats) -> list[list[str]]:
    column = [printable(_slope_name(front)), *blanks, *(f"{slope:.4g}" for slope in slopes)]
    return [[*row, cell] for row, cell in zip(table, column, strict=True)]


def slopes_of(points: Array) -> Floats:
    steps = np.diff(points * 1.0, axis=0)
    slopes = steps[:, 0] / np.where(steps[:, 1] == 0, np.nan, steps[:, 1])
    return np.r_[slopes, slopes[-1:]] if len(points) > 1 else np.full(len(points), np.nan)


def _has_slopes(points: Array) -> bool:
    return points.shape[1] == 2 and len(points) > 1


def _slope_name(front: Any) -> str:
    return "slope: {} per {}".format(*front.objective_names)


def design_table(result: Any) -> tuple[list[str], list[list[float]]]:
    """A header, and for each design its number, its count of points, and each objective's best and worst."""
    header = [
        "design",
        "points",
        *(f"{word} {name}" for name in result.objective_names for word in ("best", "worst")),
    ]
    rows, signs = [], result._signs
    for design in np.unique(result.designs).tolist():
        own = result.points[result.designs == design] * signs
        rows.append(
            [
                design,
                len(own),
                *(np.c_[own.min(axis=0), own.max(axis=0)] * signs[:, None] + 0).ravel().tolist(),
            ]
        )
    return header, rows


def design_frame(result: Any) -> Any:
    header, rows = design_table(result)
    return _pandas("by_design").DataFrame(rows, columns=header).set_index("design")


def point_frame(result: Any, with_slope: bool) -> Any:
    pd, slopes = _pandas("to_frame"), [result.slopes] if with_slope else []
    frame = pd.concat([*map(pd.DataFrame, (result.points, *slopes, result.solutions))], axis=1)
    names = [*result.objective_names, *["slope"] * with_slope, *result.variable_names]
    return frame.set_axis(distinct(names), axis=1)


def _pandas(caller: str) -> Any:
    try:
        import pandas as pd
    except ImportError:
        raise ImportError(f"{caller} needs pandas: pip install pandas") from None
    return pd


def _shown(values: Array) -> Ints:
    if len(values) <= SHOWN_POINTS:
        return np.arange(len(values))
    return np.sort(spread(values / np.ptp(values, axis=0).clip(1e-300), SHOWN_POINTS, ends=True))


def as_html(result: Any) -> str:
    header, *rows = summary(result, result.points, with_doubt=True)
    cells = ["".join(f"<th>{escape(cell)}</th>" for cell in header)]
    cells += [f"<th>{label}</th>" + "".join(f"<td>{cell}</td>" for cell in row) for label, *row in rows]
    note = f"; {SHOWN_POINTS} are shown" if len(result.points) > SHOWN_POINTS else ""
    caption = escape(repr(result).removeprefix("<").removesuffix(">") + note)
    return f"<table><caption>{caption}</caption>" + "".join(f"<tr>{row}</tr>" for row in cells) + "</table>"
