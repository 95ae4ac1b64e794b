"""Read saved results, LB sets and .front files."""

import csv
import io
import math
import re
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from mobb.core.arrays import Array, Floats
from mobb.core.errors import ModelError
from mobb.core.input_files import naming, number, read_text, shown
from mobb.core.json_text import parse_json, reading
from mobb.core.output_files import PathLike, as_cell
from mobb.core.stats import Stats
from mobb.problem.problem import parse_senses
from mobb.results.result import LARGE_RESULT, LowerBoundSet, Result, Status, Trace
from mobb.results.saving import FORMAT, MIXED_FORMAT

MOST_RESULT_BYTES = 8 << 30


def load_result(path: PathLike) -> Result:
    """Read back a result that was saved as .json. Raises ModelError if the file is not one."""
    with naming(path):
        return result_from_json(_document(read_text(path, MOST_RESULT_BYTES)))


def load_front(path: PathLike) -> Result | LowerBoundSet | Floats:
    """A saved result or LB set, or the bare points of a .front file."""
    with naming(path):
        text = read_text(path, MOST_RESULT_BYTES)
        if not text.lstrip().startswith("{"):
            return _table([line.split() for line in text.split("\n")])
        document = _document(text)
        if "vertices" not in document:
            return result_from_json(document)
        with reading("the LB set"):
            names, solutions = _names(document), _solutions(document)
            vertices = _points(document["vertices"], len(names[0]))
            facets = _points(document["facets"], len(names[0]) + 1)
            return LowerBoundSet(vertices, solutions, facets, bool(document["complete"]), *names)


def load_solutions(path: PathLike, p: int, variable_names: Sequence[str]) -> tuple[Array, Array]:
    """The points and solutions of a .json or .csv result, with the columns in the given order."""
    with naming(path):
        text = read_text(path, MOST_RESULT_BYTES)
        if text.lstrip().startswith("{"):
            result = result_from_json(_document(text))
            points, values, names = result.points, result.solutions, result.variable_names
            known = list(variable_names)
        else:
            header, rows = _sheet(text)
            if len(header) <= p:
                raise ModelError("it holds no solutions; save the result as .json or .csv")
            table = _table([[], *rows], len(header))
            points, values, names = table[:, :p], table[:, p:], tuple(header[p:])
            known = [as_cell(name) for name in variable_names]
        if points.shape[1] != p:
            raise ModelError(f"it has {points.shape[1]} objectives, but the model has {p}")
        place = {name: j for j, name in enumerate(known)}
        for name in (name for name in names if name not in place):
            raise ModelError(f"the variable {shown(name)} is not in the model")
        solutions = np.zeros((len(points), len(place)), values.dtype)
        solutions[:, [place[name] for name in names]] = values
        return points, solutions


def _sheet(text: str) -> tuple[list[str], list[list[str]]]:
    """The header and rows of a CSV file. Spreadsheets also save it with semicolons and decimal commas."""
    declared = re.match(r"(?i)sep=(.)\n", text)
    text = text[declared.end() :] if declared else text
    last = text.rstrip().rpartition("\n")[2]  # only a header can hold a delimiter in a name
    delimiter = declared[1] if declared else next((each for each in ";\t" if each in last), ",")
    try:
        header, *rows = list(csv.reader(io.StringIO(text), delimiter=delimiter)) or [[]]
    except csv.Error as error:
        raise ModelError(f"this is not a CSV table: {error}") from None
    return header, rows if delimiter == "," else [[cell.replace(",", ".") for cell in row] for row in rows]


def _table(rows: list[list[str]], width: int | None = None) -> Floats:
    table = []
    for place, row in enumerate(rows, 1):
        if any(row):
            width = width or len(row)
            with reading(f"line {place}"):
                table.append([number(cell) for cell in row])
                if len(row) != width or not all(map(math.isfinite, table[-1])):
                    raise ModelError(f"expected {width} finite numbers")
    return np.array(table).reshape(len(table), width) if width else np.zeros(0)


def _document(text: str) -> dict[str, Any]:
    document = parse_json(text)
    if not isinstance(document, dict) or "format" not in document:
        raise ModelError("this is not a result that mobb saved as .json")
    if document["format"] not in (FORMAT, MIXED_FORMAT):
        raise ModelError(f"it has result format {shown(document['format'])}, which needs a newer mobb")
    return document


def result_from_json(document: dict[str, Any]) -> Result:
    with reading("the result"):
        names, solutions = _names(document), _solutions(document)
        points, trace = _points(document["points"], len(names[0])), document.get("trace")
        if len(points) != len(solutions):
            raise ModelError(f"it has {len(points)} points but {len(solutions)} solutions")
        if trace is not None:
            trace = Trace(
                np.array(trace["seconds"], float), _points(trace["points"], len(names[0])), trace["sources"]
            )
        gap = math.inf if document.get("gap") is None else float(document["gap"])
        resolution = tuple(map(float, document.get("resolution", ())))
        stats = Stats.from_dict(document.get("stats", {}))
        result = Result(Status(document["status"]), points, solutions, stats, *names, gap, resolution, trace)
        return result if document["format"] == FORMAT else _with_designs(result, document)


def _with_designs(result: Result, document: dict[str, Any]) -> Result:
    designs, segments = _numbers(document["designs"]), _points(document["segments"], 2)
    count, are_whole = len(result.points), designs.dtype.kind == segments.dtype.kind == "i"
    if not (are_whole and designs.shape == (count,) and ((segments >= 0) & (segments < count)).all()):
        raise ModelError("its designs or segments do not fit its points")
    return replace(result, _designs=designs, _segments=segments)


def _names(document: dict[str, Any]) -> tuple[tuple[str, ...], tuple[str, ...], tuple[str, ...]]:
    objectives = document["objectives"]
    senses = parse_senses([each["sense"] for each in objectives], len(objectives))
    return tuple(str(each["name"]) for each in objectives), senses, tuple(_variables(document))


def _variables(document: dict[str, Any]) -> dict[str, int]:
    names = dict.fromkeys(map(str, document.get("variables", ())))
    for solution in document["solutions"]:
        names.update(solution)
    return {name: j for j, name in enumerate(names)}


def _solutions(document: dict[str, Any]) -> Array:
    saved, place = document["solutions"], _variables(document)
    values = _numbers([value for solution in saved for value in solution.values()])
    if values.dtype.kind == "i" and len(saved) * len(place) > LARGE_RESULT:
        values = values.astype(np.min_scalar_type(-1 - int(np.abs(values).max(initial=0))))
    solutions = np.zeros((len(saved), len(place)), values.dtype)
    rows = np.repeat(np.arange(len(saved)), [len(solution) for solution in saved])
    solutions[rows, [place[name] for solution in saved for name in solution]] = values
    return solutions


def _points(rows: Any, width: int) -> Array:
    return _numbers(rows).reshape(len(rows), width)


def _numbers(values: Any) -> Array:
    array = np.array(values) if len(values) else np.zeros(0, np.int64)
    if array.dtype.kind not in "if" or not np.isfinite(array).all():
        raise ModelError("it has values that are not finite numbers")
    return array
