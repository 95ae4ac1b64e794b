"""Read saved results, LB sets and .front files."""

import math
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from mobb.core.arrays import Array, Floats
from mobb.core.errors import ModelError
from mobb.core.files.input_files import naming, read_text, shown
from mobb.core.files.json_text import parse_json, reading
from mobb.core.files.output_files import PathLike, as_cell
from mobb.core.stats import Stats
from mobb.problem.problem import parse_senses
from mobb.results.designs import numbered
from mobb.results.result import LowerBoundSet, Result, Status, Trace
from mobb.results.saving import EXTENDED_FORMAT, FORMAT
from mobb.results.sheets import Sheet, cells_of, is_sheet, read_sheet, table_of
from mobb.results.storage import LARGE_RESULT

MOST_RESULT_BYTES = 8 << 30


def load_result(path: PathLike) -> Result:
    """Read back a result that was saved as .json. Raises ModelError if the file is not one."""
    with naming(path):
        return result_from_json(_document(read_text(path, MOST_RESULT_BYTES)))


def load_front(path: PathLike, objectives: int | None = None) -> Result | LowerBoundSet | Sheet | Floats:
    """A saved result, LB set or CSV table, or the bare points of a .front file."""
    with naming(path):
        text = read_text(path, MOST_RESULT_BYTES)
        if not text.lstrip().startswith("{"):
            if is_sheet(text, path):
                return read_sheet(text, objectives)
            return table_of([line.split() for line in text.split("\n")])
        document = _document(text)
        if "vertices" not in document:
            return result_from_json(document)
        with reading("the LB set"):
            names, solutions = _names(document), _solutions(document)
            vertices = _points(document["vertices"], len(names[0]))
            facets = _points(document["facets"], len(names[0]) + 1)
            return LowerBoundSet(vertices, solutions, facets, bool(document["complete"]), *names)


def load_solutions(
    path: PathLike, p: int, variable_names: Sequence[str]
) -> tuple[Array, Array, Result | None]:
    """A .json or .csv result's points, its solutions in the given order of columns, and all of a .json."""
    with naming(path):
        text, result = read_text(path, MOST_RESULT_BYTES), None
        if text.lstrip().startswith("{"):
            result = result_from_json(_document(text))
            points, values, names = result.points, result.solutions, result.variable_names
            known = list(variable_names)
        else:
            header, rows = cells_of(text)
            if len(header) <= p:
                raise ModelError("it holds no solutions; save the result as .json or .csv")
            table = table_of([[], *rows], len(header))
            points, values, names = table[:, :p], table[:, p:], tuple(header[p:])
            known = [as_cell(name) for name in variable_names]
        if points.shape[1] != p:
            raise ModelError(f"it has {points.shape[1]} objectives, but the model has {p}")
        place = {name: j for j, name in enumerate(known)}
        place = {name.strip(): j for name, j in place.items()} | place
        names = tuple(name if name in place else name.strip() for name in names)
        for name in (name for name in names if name not in place):
            raise ModelError(f"the variable {shown(name)} is not in the model")
        solutions = np.zeros((len(points), len(known)), values.dtype)
        solutions[:, [place[name] for name in names]] = values
        return points, solutions, result


def load_start(path: PathLike, p: int) -> Any:
    """Solutions to start from: a result as .json or .csv, or JSON objects of values by name."""
    with naming(path):
        text = read_text(path, MOST_RESULT_BYTES)
        if not text.lstrip().startswith(("{", "[")):
            return read_sheet(text, p)
        document = parse_json(text)
        is_result = isinstance(document, dict) and isinstance(document.get("solutions"), list)
        return result_from_json(_in_known_format(document)) if is_result else document


def _document(text: str) -> dict[str, Any]:
    return _in_known_format(parse_json(text))


def _in_known_format(document: Any) -> dict[str, Any]:
    if not isinstance(document, dict) or "format" not in document:
        raise ModelError("this is not a result that mobb saved as .json")
    if document["format"] not in (FORMAT, EXTENDED_FORMAT):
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
        ranges = _points([document["ranges"]], len(names[0]))[0] * 1.0 if "ranges" in document else None
        result = replace(result, scope=str(document.get("scope", "")), _ranges=ranges)
        if "shortfall" in document:
            doubt = np.array([document["best_possible"], document["shortfall"]], float).reshape(
                2, len(names[0])
            )
            unknown = np.inf * np.array([-result._signs, np.abs(result._signs)])
            result = replace(result, _doubt=np.where(np.isnan(doubt), unknown, doubt))
        return _with_designs(result, document) if "designs" in document else result


def _with_designs(result: Result, document: dict[str, Any]) -> Result:
    designs, segments = _numbers(document["designs"]), _points(document["segments"], 2)
    count, are_whole = len(result.points), designs.dtype.kind == segments.dtype.kind == "i"
    if not (are_whole and designs.shape == (count,) and ((segments >= 0) & (segments < count)).all()):
        raise ModelError("its designs or segments do not fit its points")
    # Without families, only the segments are known to mix.
    begins = np.isin(np.arange(count), segments[:, 1], invert=True)
    families = _numbers(document["families"]) if "families" in document else begins.cumsum() - 1
    if not (families.dtype.kind == "i" and families.shape == (count,) and families.min(initial=0) >= 0):
        raise ModelError("its families do not fit its points")
    return replace(result, _designs=designs, _families=numbered(families[:, None]))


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
