"""What the formats of Boolean variables share."""

import re

import numpy as np

from mobb.core.errors import ModelError
from mobb.core.files.input_files import number, shown
from mobb.formats.builder import Builder
from mobb.problem.logic.forms import Product


class Terms:
    """A weighted sum of literals: `x` or `~x`."""

    def __init__(self, builder: Builder) -> None:
        self._builder, self.constant = builder, 0.0
        self.columns, self.values, self.products = list[int](), list[float](), list[Product]()

    def literal(self, text: str) -> tuple[int, int, int]:
        """Its column, the sign of that, and a constant."""
        j = self._builder.column(text.removeprefix("~"))
        return (j, -1, 1) if text.startswith("~") else (j, 1, 0)

    def add(self, value: float, literal: str) -> None:
        j, sign, constant = self.literal(literal)
        self.columns.append(j)
        self.values.append(sign * value)
        self.constant += constant * value


def weight(token: str) -> float:
    """These formats allow integers of any length, which a float would round without a word."""
    value = number(token)
    if not abs(value) < 2**53:
        raise ModelError(f"the number {shown(token)} is beyond 2^53, past exact arithmetic")
    return value


def check_count(declared: re.Match[str] | None, count: int, what: str) -> None:
    if declared is not None and count < int(declared[1][:18]):
        raise ModelError(
            f"the header declares {declared[1]} {what}, but there are {count}; it may be cut short"
        )


def order_variables(builder: Builder) -> Builder:
    """Make all variables binary, and put x2 before x10."""
    names = sorted(builder.columns, key=lambda name: (len(name), name))
    place = np.argsort([builder.columns[name] for name in names]).tolist()
    builder.columns = {name: j for j, name in enumerate(names)}
    builder.upper, builder.integer = [1.0] * len(names), [True] * len(names)
    for columns in (builder.entry_columns, *(each.columns for each in builder.objectives)):
        columns[:] = [place[j] for j in columns]
    for products in (*builder.products.values(), *(each.products for each in builder.objectives)):
        products[:] = [Product(value, place[first], place[second]) for value, first, second in products]
    return builder
