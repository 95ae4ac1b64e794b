"""moolibrary's .dat: a few numbers, then bracketed lists whose shapes tell the problem class."""

import re
from typing import Any

import numpy as np

from mobb.core.arrays import Floats
from mobb.core.errors import ModelError
from mobb.core.files.input_files import MOST_OBJECTIVES, MOST_ROWS, MOST_VARIABLES, count, line_at, number
from mobb.formats.builder import Builder
from mobb.generators import assignment_names, assignment_rows

_TOKEN = re.compile(r"[\[\]]|[^\s,\[\]]+")
_LAYOUTS = (
    "expected a knapsack (p, n, capacity, profits, weights), an assignment (p, n, costs) or an integer "
    "program (p, n, m, objectives, matrix, sides)"
)


class _List(list[Any]):
    position = 0  # of its opening bracket


def recognises(text: str) -> bool:
    return re.match(r"[\s\d.,+\-eE]++\[", text) is not None


def read(text: str) -> Builder:
    items = _nested(text)
    layout = "".join("L" if isinstance(item, list) else "n" for item in items)
    if layout not in ("nnL", "nnnLL", "nnnLLL"):
        raise ModelError(f"line {line_at(text, len(text.rstrip()))}: {_LAYOUTS}")
    p, n = count(items[0], "objectives", 1, MOST_OBJECTIVES), count(items[1], "variables", 1, MOST_VARIABLES)
    zero, one, infinity = np.array(0.0), np.array(1.0), np.array(np.inf)
    if layout == "nnL":
        costs = _array(text, items[2], (p, n, n), "costs").reshape(p, -1)
        builder = Builder.of_arrays(costs, ["min"] * p, assignment_rows(n), (one, one), (zero, one))
        builder.columns = {name: j for j, name in enumerate(assignment_names(n))}
        return builder
    profits = _array(text, items[3], (p, n), "objectives")
    if layout == "nnnLL":
        weights = _array(text, items[4], (n,), "weights")[None]
        return Builder.of_arrays(profits, ["max"] * p, weights, (-infinity, np.array(items[2])), (zero, one))
    m = count(items[2], "constraints", 0, MOST_ROWS)
    matrix, sides = _array(text, items[4], (m, n), "matrix"), _array(text, items[5], (m,), "right-hand sides")
    return Builder.of_arrays(profits, ["max"] * p, matrix, (-infinity, sides), (zero, infinity))


def _nested(text: str) -> _List:
    stack = [_List()]
    for token in _TOKEN.finditer(text):
        try:
            if token[0] == "[" and len(stack) <= 3:
                stack[-1].append(_List())
                stack.append(stack[-1][-1])
                stack[-1].position = token.start()
            elif token[0] == "]" and len(stack) > 1:
                stack.pop()
            else:
                stack[-1].append(number(token[0]))
        except ModelError as error:
            raise ModelError(f"line {line_at(text, token.start())}: {error}") from None
    if len(stack) > 1:
        raise ModelError(
            f"line {line_at(text, stack[-1].position)}: this '[' is never closed; the file may be cut short"
        )
    return stack[0]


def _array(text: str, items: _List, shape: tuple[int, ...], what: str) -> Floats:
    if len(items) != shape[0] or any(isinstance(item, list) != (len(shape) > 1) for item in items):
        kind = "lists" if len(shape) > 1 else "numbers"
        raise ModelError(
            f"line {line_at(text, items.position)}: this list of the {what} should hold {shape[0]} {kind}, "
            f"but has {len(items)} entries"
        )
    return np.array(
        [_array(text, item, shape[1:], what) for item in items] if len(shape) > 1 else items
    ).reshape(shape)
