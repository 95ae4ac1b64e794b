"""Read a result back from its CSV table."""

import csv
import io
import logging
import math
import os
import re
from itertools import dropwhile, product
from typing import NamedTuple

import moocore
import numpy as np

from mobb.core.arrays import Floats
from mobb.core.errors import ModelError
from mobb.core.files.input_files import number
from mobb.core.files.json_text import reading
from mobb.core.files.output_files import PathLike, as_cell
from mobb.results.saving import NUMBERING

MOST_GUESSED = 8  # objectives


class Sheet(NamedTuple):
    """The table does not say which objectives are maximised."""

    points: Floats
    solutions: Floats
    objective_names: tuple[str, ...]
    variable_names: tuple[str, ...]


def is_sheet(text: str, path: PathLike) -> bool:
    header = text.lstrip().partition("\n")[0]
    has_words = re.search(r"[^\s\d.,eE+-]", header) is not None
    return has_words and (os.fspath(path).lower().endswith(".csv") or re.search("[,;]", header) is not None)


def read_sheet(text: str, objectives: int | None) -> Sheet:
    header, rows = cells_of(text)
    table = table_of([[], *rows], len(header))
    names = tuple(
        name[1:] if name[1:] and as_cell(name[1:]) == name else name for name in map(str.strip, header)
    )
    p = objectives or _count_objectives(names, table)
    if p > len(names):
        raise ModelError(f"it has {len(names)} columns, too few for {p} objectives")
    if objectives is None:
        logging.getLogger("mobb").info(
            "the table's objectives are taken to be %s; if not, give their number with --objectives",
            ", ".join(map(repr, names[:p])),
        )
    return Sheet(table[:, :p], table[:, p:], names[:p], names[p:])


def _count_objectives(names: tuple[str, ...], table: Floats) -> int:
    """They come first, and no row beats another in them, in some senses."""
    numbered = next((k for k, name in enumerate(names) if name != f"f{k + 1}"), len(names))
    if numbered >= 2:
        return numbered
    is_binary = np.isin(table, (0, 1)).all(axis=0)
    before_binaries = 1 + int(np.flatnonzero(~is_binary).max(initial=0))
    for p in range(2, min(len(names), MOST_GUESSED) + 1):
        senses = ((False, *rest) for rest in product((False, True), repeat=p - 1))
        if len(table) < 2 or any(
            moocore.is_nondominated(table[:, :p], maximise=each).all() for each in senses
        ):
            # An objective may settle no trade-off. It still stands out where all later columns are 0 or 1.
            return max(p, before_binaries) if before_binaries <= min(p + 1, len(names) - 1) else p
    raise ModelError("its first columns are no front; give the number of objectives with --objectives")


def cells_of(text: str) -> tuple[list[str], list[list[str]]]:
    """The header and rows of a CSV file. Spreadsheets also save it with semicolons and decimal commas."""
    declared = re.match(r"(?i)sep=(.)\n", text)
    text = text[declared.end() :] if declared else text
    last = text.rstrip().rpartition("\n")[2]  # only a header can hold a delimiter in a name
    delimiter = declared[1] if declared else next((each for each in ";\t" if each in last), ",")
    try:
        lines = list(csv.reader(io.StringIO(text), delimiter=delimiter, skipinitialspace=True))
    except csv.Error as error:
        raise ModelError(f"this is not a CSV table: {error}") from None
    # Spreadsheets keep rows and columns that were once used.
    used = sorted({j for line in lines for j, cell in enumerate(line) if cell.strip()})
    kept = ([line[j] for j in used if j < len(line)] for line in lines)
    header, *rows = list(dropwhile(lambda line: not "".join(line).strip(), kept)) or [[]]
    first = sum(cell.strip() == title for cell, title in zip(header, NUMBERING, strict=False))
    header, rows = header[first:], [[cell.strip() for cell in row[first:]] for row in rows]
    return header, rows if delimiter == "," else [[cell.replace(",", ".") for cell in row] for row in rows]


def table_of(rows: list[list[str]], width: int | None = None) -> Floats:
    table = []
    for place, row in enumerate(rows, 1):
        if any(row):
            width = width or len(row)
            with reading(f"line {place}"):
                table.append([number(cell) for cell in row])
                if len(row) != width or not all(map(math.isfinite, table[-1])):
                    raise ModelError(f"expected {width} finite numbers")
    return np.array(table).reshape(len(table), width) if width else np.zeros(0)
