"""MOrepo's .fgt: `n m p`, the senses, the objectives, the matrix, the sides and the bounds."""

import re
from collections.abc import Iterable, Iterator
from itertools import islice

import numpy as np

from mobb.core.arrays import Floats
from mobb.core.errors import ModelError
from mobb.core.files.input_files import (
    MOST_DIGITS,
    MOST_OBJECTIVES,
    MOST_ROWS,
    MOST_VARIABLES,
    count,
    line_at,
    number,
    shown,
    spelled,
)
from mobb.formats.builder import Builder
from mobb.formats.writing import relations, rows
from mobb.problem.problem import Problem

_CODES = (">=", "<=", "=")


def recognises(text: str) -> bool:
    return re.match(r"\s*+[-+]?\d", text) is not None


def read(text: str) -> Builder:
    words = text.split()

    def fault(index: int, message: object) -> ModelError:
        word = next(islice(re.finditer(r"\S+", text), min(index, len(words) - 1), None))
        return ModelError(f"line {line_at(text, word.start())}: {message}")

    def numbers(begin: int, end: int) -> Floats:
        try:
            values = np.array(words[begin:end], np.float64)
            longest = max(map(len, words[begin:end]), default=0)
            if not np.isnan(values).any() and "_" not in text and longest <= MOST_DIGITS:
                return values
        except ValueError:
            pass
        values = np.empty(end - begin)
        for index in range(begin, end):
            try:
                values[index - begin] = number(words[index])
            except ModelError as error:
                raise fault(index, error) from None
        return values

    if len(words) < 3:
        raise fault(0, "expected the numbers of variables, constraints and objectives")
    sizes = numbers(0, 3)
    try:
        n = count(sizes[0], "variables", 1, MOST_VARIABLES)
        m, p = count(sizes[1], "constraints", 0, MOST_ROWS), count(sizes[2], "objectives", 1, MOST_OBJECTIVES)
    except ModelError as error:
        raise fault(0, error) from None
    for index, word in enumerate(words[3 : 3 + p], 3):
        if word.lower() not in ("minsum", "maxsum"):
            raise fault(index, f"expected minsum or maxsum but found {shown(word)}")
    needed, values = (p + m + 2) * n + 2 * m, numbers(min(3 + p, len(words)), len(words))
    if len(values) != needed:
        raise ModelError(
            f"{_odd_line(text, n, m)}{n} variables, {m} constraints and {p} objectives need {needed} numbers "
            f"after the senses, but the file has {len(values)}"
        )
    costs, matrix, sides, bounds = np.split(values, np.cumsum([p * n, m * n, 2 * m]))
    codes, sides = sides[::2], sides[1::2]
    for i in (~np.isin(codes, (0, 1, 2))).nonzero()[0][:1]:
        raise fault(
            3 + p + (p + m) * n + 2 * i,
            f"the constraint code is {codes[i]:g}; expected 0 (>=), 1 (<=) or 2 (=)",
        )
    limits = np.where(codes == 1, -np.inf, sides), np.where(codes == 0, np.inf, sides)
    senses = [word[:3].lower() for word in words[3 : 3 + p]]
    return Builder.of_arrays(
        costs.reshape(p, n), senses, matrix.reshape(m, n), limits, (bounds[:n], bounds[n:])
    )


def _odd_line(text: str, n: int, m: int) -> str:
    """Files keep a vector on a line, so one of another length is the likely place of the damage."""
    lines = [(place, len(line.split())) for place, line in enumerate(text.split("\n"), 1) if line.strip()]
    for place, length in lines[2:]:
        if length not in (n, 2, 2 * m):
            return f"line {place} has {length} numbers, not {n}: "
    return f"line {lines[-1][0]}: "


def write(problem: Problem) -> Iterator[str]:
    """The format has no constants, so offsets ride on one more variable that is fixed to 1."""
    if not problem.integrality.all():
        name = problem.variable_names[int(problem.integrality.argmin())]
        raise ModelError(
            f".fgt holds only integer variables, and {shown(name)} is continuous; write .lp or .mps"
        )
    model, extra = problem._translation.model, [1.0] * bool(problem.offsets.any())
    split = [
        (*relation, columns, values)
        for i, columns, values in rows(problem)
        for relation in relations(problem, i)
    ]
    n = model.n + len(extra)

    def line(values: Iterable[float]) -> str:
        return " ".join(map(spelled, values))

    yield from (f"{n} {len(split)} {model.p}", "", " ".join(f"{sense}sum" for sense in problem.senses), "")
    for costs, offset in zip(problem.objectives.tolist(), problem.offsets.tolist(), strict=True):
        yield line(costs + [offset] * len(extra))
    yield ""
    for _, _, columns, values in split:
        row = ["0"] * n
        for j, value in zip(columns, values, strict=True):
            row[j] = spelled(value)
        yield " ".join(row)
    yield from ("", *(f"{_CODES.index(relation)} {spelled(side)}" for relation, side, _, _ in split), "")
    for given, derived in ((problem.lower, model.lower), (problem.upper, model.upper)):
        yield line(np.where(np.isfinite(given), given, derived).tolist() + extra)
