"""Read SCIP's nonlinear constraints from the text that it writes, since PySCIPOpt hands out no expression."""

import ast
import os
import re
import tempfile
from collections.abc import Callable
from typing import Any

from mobb.problem.logic.forms import Affine, Polynomial, variable

_LINE = re.compile(
    r"^\s*\[nonlinear\] <c(\d+)>: (?:[-+\w.]+ <= (?=.* <= ))?(.*?) (?:[<>=]= \S+|\[free\]);$", re.MULTILINE
)


def nonlinear_texts(model: Any) -> dict[int, str]:
    """By the constraint's place in the model. The variable at place j is written `<xj>`."""
    with tempfile.TemporaryDirectory() as folder:
        path = os.path.join(folder, "model.cip")
        model.writeProblem(path, genericnames=True, verbose=False)
        with open(path, encoding="utf-8", errors="replace") as stream:
            return {int(place): text for place, text in _LINE.findall(stream.read())}


def parsed(text: str, column: Callable[[int], int]) -> Polynomial | None:
    """None for anything but sums of products of two variables, and absolute values of linear terms."""
    text, depth, ends = re.sub(r"<(x\d+)>(?:\[\w\])?", r"\1", text).replace("^", "**"), 0, [0]
    for mark in re.finditer(r"[()]|(?<=[\d)])[+-]", text):  # Python's parser cannot take a long sum
        depth += {"(": 1, ")": -1}.get(mark[0], 0)
        ends += [mark.start()] * (depth == 0 and mark[0] in "+-")
    try:
        parts = (
            ast.parse(text[a:b].strip(), mode="eval").body
            for a, b in zip(ends, [*ends[1:], None], strict=True)
        )
        return Polynomial.sum(_value(part, column) for part in parts)
    except (SyntaxError, ValueError, RecursionError):
        return None


def _value(node: ast.expr, column: Callable[[int], int]) -> Polynomial:
    match node:
        case ast.Constant(int() | float() as number):
            return Polynomial(Affine({}, number))
        case ast.Name(name) if re.fullmatch(r"x\d+", name):
            return Polynomial(variable(column(int(name[1:]))))
        case ast.UnaryOp(ast.UAdd() | ast.USub() as sign, operand):
            return _value(operand, column).scaled(-1 if isinstance(sign, ast.USub) else 1)
        case ast.BinOp(left, ast.Add() | ast.Sub() as sign, right):
            return Polynomial.sum(
                [_value(left, column), _value(right, column).scaled(-1 if isinstance(sign, ast.Sub) else 1)]
            )
        case ast.BinOp(left, ast.Mult(), right):
            return _value(left, column).times(_value(right, column))
        case ast.BinOp(left, ast.Pow(), ast.Constant(2)):
            return _value(left, column).times(_value(left, column))
        case ast.Call(ast.Name("abs"), [argument]):
            return _value(argument, column).absolute()
    raise ValueError
