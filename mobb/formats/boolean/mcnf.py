"""Multi-objective MaxSAT: hard clauses, and weighted soft ones for each objective."""

import math
import re

from mobb.core.errors import ModelError
from mobb.core.files.input_files import MOST_OBJECTIVES, count, number, shown
from mobb.formats.boolean.literals import Terms, check_count, order_variables, weight
from mobb.formats.builder import Builder, Objective

_START = re.compile(r"(?i)(\s*+c\b.*\n)*+\s*(h|o\d+)[ \t]+[-+]?\d")


def recognises(text: str) -> bool:
    return _START.match(text) is not None


def read(text: str) -> Builder:
    builder, hard = Builder(), 0
    costs: dict[int, Terms] = {}
    for place, line in enumerate(text.split("\n"), 1):
        kind, *tokens = line.lower().split() or ["c"]
        try:
            if kind == "h":
                _add_clause(builder, _literals(tokens))
                hard += 1
            elif kind.startswith("o") and tokens:
                k = count(number(kind[1:]), "the objective", 1, MOST_OBJECTIVES)
                _add_soft(
                    builder, costs.setdefault(k, Terms(builder)), weight(tokens[0]), _literals(tokens[1:])
                )
            elif not kind.startswith("c"):
                raise ModelError(f"a line starts with h, o1, o2... or c, not {shown(kind)}")
        except ModelError as error:
            raise ModelError(f"line {place}: {error}") from None
    check_count(re.search(r"(?m)^c (\d+) hard clauses", text[:1000]), hard, "hard clauses")
    for k in range(1, max(costs, default=0) + 1):
        terms = costs.get(k) or Terms(builder)
        builder.objectives.append(Objective(f"f{k}", "min", terms.columns, terms.values, terms.constant))
    return order_variables(builder)


def _literals(tokens: list[str]) -> list[str]:
    if tokens[-1:] != ["0"]:
        raise ModelError("a clause must end with 0; the file may be cut short")
    for token in (token for token in tokens[:-1] if not re.fullmatch(r"[-+]?[1-9]\d{0,17}", token)):
        raise ModelError(f"expected a variable's number but found {shown(token)}")
    return list(dict.fromkeys("~" * (each[0] == "-") + f"x{abs(int(each))}" for each in tokens[:-1]))


def _negated(literal: str) -> str:
    return literal[1:] if literal.startswith("~") else f"~{literal}"


def _add_clause(builder: Builder, literals: list[str]) -> None:
    terms = Terms(builder)
    for literal in literals:
        terms.add(1, literal)
    builder.add_row(None, 1 - terms.constant, math.inf, terms.columns, terms.values)


def _add_soft(builder: Builder, cost: Terms, value: float, literals: list[str]) -> None:
    """The weight is paid if the clause is false. A longer clause gets a variable that says so."""
    if len(literals) == 1:
        cost.add(value, _negated(literals[0]))
    elif not literals:
        cost.constant += value
    else:
        broken = f"broken{len(builder.row_names)}"
        cost.add(value, broken)
        _add_clause(builder, [*literals, broken])
        for literal in literals if value < 0 else ():
            _add_clause(builder, [_negated(literal), f"~{broken}"])
