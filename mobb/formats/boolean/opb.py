"""Pseudo-Boolean OPB with several `min:` lines, as in the collection of Jabs, Berg and Järvisalo."""

import math
import re

from mobb.core.errors import ModelError
from mobb.core.files.input_files import line_at, shown
from mobb.formats.boolean.literals import Terms, check_count, order_variables, weight
from mobb.formats.builder import Builder, Objective
from mobb.problem.logic.forms import Product

_COMMENT = re.compile(r"(?m)^[ \t]*\*.*$")
_START = re.compile(r"(?i)\s*((min|max)\s*:\s*;?\s*)*[+-]?\s*\d[\d.]*\s+~?x\d+\b")
_STATEMENT = re.compile(r"(?is)(?:(min|max)\s*:(.*)|([^<>=]*)(>=|<=|=)([^<>=]+))")
_LITERAL = re.compile(r"~?[A-Za-z_][\w\[\]{}^,.]*")


def recognises(text: str) -> bool:
    head = _COMMENT.sub("", text)
    return _START.match(head) is not None or (";" in head and "#variable=" in text[:1000])


def read(text: str) -> Builder:
    builder, body = Builder(), _COMMENT.sub("", text)
    for found in re.finditer(r"[^;\s][^;]*(;?)", body):
        try:
            if not found[1]:
                raise ModelError("the last statement has no ';'; the file may be cut short")
            _add(builder, found[0][:-1])
        except ModelError as error:
            raise ModelError(f"line {line_at(body, found.start())}: {error}") from None
    check_count(re.search(r"#constraint=\s*(\d+)", text[:1000]), len(builder.row_names), "constraints")
    return order_variables(builder)


def _add(builder: Builder, statement: str) -> None:
    parts = _STATEMENT.fullmatch(statement)
    if parts is None:
        raise ModelError(f"expected 'min:' or a constraint with >=, <= or =, but found {shown(statement)}")
    terms = _terms(builder, parts[2] if parts[1] else parts[3])
    if parts[1]:
        name, sense = f"f{len(builder.objectives) + 1}", parts[1].lower()
        builder.objectives.append(
            Objective(name, sense, terms.columns, terms.values, terms.constant, products=terms.products)
        )
        return
    side = weight(
        "".join(parts[5].split(None, 1)) if parts[5].split()[:1] in (["+"], ["-"]) else parts[5].strip()
    )
    side -= terms.constant
    sides = -math.inf if parts[4] == "<=" else side, math.inf if parts[4] == ">=" else side
    row = builder.add_row(None, *sides, terms.columns, terms.values)
    if terms.products:
        builder.products[row] = terms.products


def _terms(builder: Builder, text: str) -> Terms:
    """Each is a number and then literals, which multiply."""
    groups: list[tuple[float, list[str]]] = []
    for token in re.sub(r"([+-])\s+", r"\1", text).split():
        if not _LITERAL.fullmatch(token):
            groups.append((weight(token), []))
        elif groups:
            groups[-1][1].append(token)
        else:
            raise ModelError(f"{shown(token)} needs a number before it")
    terms = Terms(builder)
    for value, literals in groups:
        if len(literals) == 1:
            terms.add(value, literals[0])
        elif len(literals) == 2:
            # With s = 1 or -1 and c = 0 or 1, a literal is c + s x.
            (i, s, c), (j, t, d) = map(terms.literal, literals)
            terms.products.append(Product(value * s * t, i, j))
            terms.columns += [i, j]
            terms.values += [value * s * d, value * t * c]
            terms.constant += value * c * d
        elif literals:
            raise ModelError(
                f"{shown(' '.join(literals))} is a product of over two variables; reformulate it"
            )
        else:
            terms.constant += value
    return terms
