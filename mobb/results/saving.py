"""Write results as .json, .csv and .front files. docs/results.md describes them."""

import csv
import json
import math
import os
from collections.abc import Iterator, Sequence
from typing import IO, Any, Protocol

import numpy as np

from mobb.core.arrays import Array
from mobb.core.errors import ModelError
from mobb.core.files.input_files import spelled
from mobb.core.files.output_files import PathLike, as_cell, atomic_write
from mobb.results.storage import row_of, stored
from mobb.results.workbook import workbook_bytes

FORMAT, EXTENDED_FORMAT = 1, 2  # the second is written only for a result that needs its fields
BOUND_SUFFIXES = ".json", ".csv", ".front"
SUFFIXES = ".xlsx", *BOUND_SUFFIXES
NUMBERING = "point no.", "design no."  # the first columns of a table that the page has saved
SHEET_COLUMNS = 16_384  # the most that a spreadsheet takes


class _Front(Protocol):
    """What a result and an LB set have in common."""

    objective_names: tuple[str, ...]
    senses: tuple[str, ...]
    variable_names: tuple[str, ...]


def result_suffix(path: PathLike, known: Sequence[str] = SUFFIXES) -> str:
    suffix = os.path.splitext(os.fspath(path))[1].lower()
    if suffix not in known:
        listing = f"{', '.join(known[:-1])} or {known[-1]}"
        raise ModelError(f"{os.fspath(path)}: the suffix must be {listing.removeprefix(' or ')}")
    return suffix


def finite_or_none(values: Any) -> list[float | None]:
    """JSON has no infinity."""
    return [value if math.isfinite(value) else None for value in np.asarray(values).tolist()]


def front_lines(points: Array) -> Iterator[str]:
    return (" ".join(map(spelled, point)) + "\n" for point in points.tolist())


def save_result(result: Any, path: PathLike) -> None:
    if result_suffix(path) == ".xlsx":
        content = workbook_bytes(result)
        with atomic_write(path, binary=True) as stream:
            stream.write(content)
        return
    fields = {
        "status": result.status,
        "gap": result.gap if math.isfinite(result.gap) else None,
        "resolution": result.resolution,
        "best_possible": finite_or_none(result.best_possible),
        "shortfall": finite_or_none(result.shortfall),
        "points": result.points.tolist(),
        "stats": result.stats.as_dict(),
    }
    extra = {"scope": result.scope} if result.scope else {}
    if result._designs is not None:
        extra |= {"designs": result.designs.tolist(), "segments": result.segments.tolist()}
        extra["families"] = result._families.tolist()
    if result._ranges is not None and 0 < result.gap < math.inf:
        extra["ranges"] = result._ranges.tolist()
    fields |= {"format": EXTENDED_FORMAT, **extra} if extra else {}
    if result.trace is not None:
        seconds, points, sources = result.trace
        fields["trace"] = {"seconds": seconds.tolist(), "points": points.tolist(), "sources": sources}
    _save(result, result.points, fields, path)


def save_bound(bound: Any, path: PathLike) -> None:
    fields = {
        "complete": bound.complete,
        "vertices": bound.vertices.tolist(),
        "facets": bound.facets.tolist(),
    }
    _save(bound, bound.vertices, fields, path)


def _save(front: _Front, points: Array, fields: dict[str, Any], path: PathLike) -> None:
    suffix = result_suffix(path, BOUND_SUFFIXES)
    # The byte-order mark is how spreadsheets know that a CSV file is UTF-8.
    with atomic_write(path, encoding="utf-8-sig" if suffix == ".csv" else "utf-8") as stream:
        if suffix == ".json":
            _write_json(front, fields, stream)
        elif suffix == ".csv":
            _write_csv(front, points, stream)
        else:
            stream.writelines(front_lines(points))


def _each_solution(front: _Front) -> Iterator[Array]:
    solutions = stored(front)
    return (row_of(solutions, i) for i in range(solutions.shape[0]))


def _write_json(front: _Front, fields: dict[str, Any], stream: IO[str]) -> None:
    objectives = [
        {"name": name, "sense": sense}
        for name, sense in zip(front.objective_names, front.senses, strict=True)
    ]
    head = {"format": FORMAT, "objectives": objectives, **fields, "variables": front.variable_names}
    stream.write("{\n")
    stream.writelines(f'"{key}": {json.dumps(value, allow_nan=False)},\n' for key, value in head.items())
    stream.write('"solutions": [')
    names = np.array(front.variable_names, object)
    for i, solution in enumerate(_each_solution(front)):
        used = solution.nonzero()[0]
        stream.write(
            ",\n"[i == 0 :] + json.dumps(dict(zip(names[used], solution[used].tolist(), strict=True)))
        )
    stream.write("\n]}\n")


def _write_csv(front: _Front, points: Array, stream: IO[str]) -> None:
    columns = np.arange(len(front.variable_names))
    if len(columns) + len(front.senses) > SHEET_COLUMNS:
        columns = np.unique(stored(front).nonzero()[1])
    writer = csv.writer(stream)
    writer.writerow(map(as_cell, [*front.objective_names, *(front.variable_names[j] for j in columns)]))
    for point, solution in zip(points.tolist(), _each_solution(front), strict=True):
        values = solution[columns].tolist()
        writer.writerow(
            [*map(spelled, point), *(map(spelled, values) if solution.dtype.kind == "f" else values)]
        )
