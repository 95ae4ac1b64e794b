"""A result as a short table, for a terminal or a notebook."""

from html import escape
from typing import Any

import numpy as np

from mobb.core.arrays import Array, Ints
from mobb.core.files.input_files import spelled
from mobb.heuristics.covering import spread

SHOWN_POINTS = 8


def titles(front: Any) -> list[str]:
    pairs = zip(front.objective_names, front.senses, strict=True)
    return [f"{printable(name)} ({sense})" for name, sense in pairs]


def printable(name: str) -> str:
    return name if name.isprintable() else repr(name)


def aligned(rows: list[list[str]]) -> str:
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    return "\n".join("  ".join(map(str.rjust, row, widths)) for row in rows)


def summary(front: Any, points: Array) -> list[list[str]]:
    """A header, each objective's best and worst value, and a few points that are far apart, by row."""
    signs = np.array([1 if sense == "min" else -1 for sense in front.senses])
    values = points * signs
    ends = (
        {"best": values.min(axis=0) * signs, "worst": values.max(axis=0) * signs} if len(points) > 1 else {}
    )
    rows = ends | {f"point {i}": points[i] for i in _shown(values).tolist()}
    return [["", *titles(front)], *([label, *map(spelled, row.tolist())] for label, row in rows.items())]


def _shown(values: Array) -> Ints:
    if len(values) <= SHOWN_POINTS:
        return np.arange(len(values))
    return np.sort(spread(values / np.ptp(values, axis=0).clip(1e-300), SHOWN_POINTS))


def as_html(result: Any) -> str:
    header, *rows = summary(result, result.points)
    cells = ["".join(f"<th>{escape(cell)}</th>" for cell in header)]
    cells += [f"<th>{label}</th>" + "".join(f"<td>{cell}</td>" for cell in row) for label, *row in rows]
    note = f"; {SHOWN_POINTS} are shown" if len(result.points) > SHOWN_POINTS else ""
    caption = escape(repr(result).removeprefix("<").removesuffix(">") + note)
    return f"<table><caption>{caption}</caption>" + "".join(f"<tr>{row}</tr>" for row in cells) + "</table>"
