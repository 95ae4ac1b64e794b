"""Take whole rows and bounds of an LP file at once, for as long as they have the usual shape.

Each function returns where it stopped. The reader's cursor goes on from there, and makes every error message.
"""

import re

from mobb.core.files.input_files import PLAIN_NUMBER
from mobb.formats.builder import Builder

_LETTERS = r"[^\s+\-*^:<>=\[]*+"
_NAME = rf"(?!(?i:inf))[^\s\d.+\-*^:<>=\[\]]{_LETTERS}(?:\[[^\s\[\]:<>=]*+\]{_LETTERS})*+"
_TERM, _END = rf"(?:{PLAIN_NUMBER}\s++)?+{_NAME}\s++", r"[^\S\n]*+\n"
_ROW = re.compile(
    rf"\s*+({_NAME}):\s*+((?:[+-]\s*+)?+{_TERM}(?:[+-]\s*+{_TERM})*+)([<>]?)=\s*+([+-]?{PLAIN_NUMBER}){_END}"
)
_PARTS = re.compile(r"([+-]?+)\s*+((?:[\d.]\S*+)?+)\s*+(\S++)\s*+")  # of a term that _ROW has accepted
_LIMIT = rf"([+-]?(?:{PLAIN_NUMBER}|inf))"
_BOUND = re.compile(rf"\s*+(?:{_LIMIT} <= )?+({_NAME}) <= {_LIMIT}{_END}")


def take_rows(text: str, begin: int, end: int, builder: Builder) -> int:
    known, infinity = builder.columns.get, float("inf")
    while row := _ROW.match(text, begin, end):
        terms, side, begin = _PARTS.findall(row[2]), float(row[4]), row.end()
        columns = [known(name) or builder.column(name) for _, _, name in terms]
        values = [float(sign + (size or "1")) for sign, size, _ in terms]
        lower, upper = -infinity if row[3] == "<" else side, infinity if row[3] == ">" else side
        builder.add_row(row[1], lower, upper, columns, values)
    return begin


def take_bounds(text: str, begin: int, end: int, builder: Builder) -> int:
    while bound := _BOUND.match(text, begin, end):
        j, begin = builder.column(bound[2]), bound.end()
        builder.lower[j], builder.upper[j] = float(bound[1] or builder.lower[j]), float(bound[3])
    return begin
