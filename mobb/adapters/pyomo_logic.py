"""Pyomo's logical statements as rows: a clause or a count each."""

import math
from collections.abc import Callable, Iterator
from itertools import combinations, product
from typing import Any

from mobb.adapters.collector import count_on
from mobb.adapters.refusals import refusal
from mobb.problem.logic.forms import Affine, Switch

MOST_CLAUSES = 10_000
Column = Callable[[Any], int]
Clauses = list[frozenset[Switch]]  # all must hold, each by one of its switches


def logical_rows(statement: Any, column: Column, name: str) -> Iterator[tuple[Affine, float, float]]:
    try:
        if (limits := _count_limits(statement)) and all(map(_is_variable, statement.args[1:])):
            yield count_on(Switch(column(each), 1) for each in statement.args[1:]), *limits
        else:
            yield from ((count_on(sorted(each)), 1, math.inf) for each in _clauses(statement, True, column))
    except ValueError as error:
        raise refusal(f"constraint '{name}'", f"a logical statement with {error}") from None


def _is_variable(node: Any) -> bool:
    return hasattr(node, "is_variable_type") and node.is_variable_type()


def _kind(node: Any) -> str:
    return type(node).__name__.removeprefix("NPV_").removesuffix("Expression")


def _count_limits(node: Any) -> tuple[float, float] | None:
    from pyomo.core.expr import is_fixed, value

    if _kind(node) not in ("AtLeast", "AtMost", "Exactly"):
        return None
    if not is_fixed(node.args[0]):
        raise ValueError("a count that is a variable")
    count = value(node.args[0])
    return 0 if _kind(node) == "AtMost" else count, len(node.args) - 1 if _kind(node) == "AtLeast" else count


def _clauses(node: Any, truth: bool, column: Column) -> Clauses:
    """Clauses that hold just where the statement has that truth."""
    if isinstance(node, bool) or (hasattr(node, "is_constant") and node.is_constant()):
        return [] if bool(getattr(node, "value", node)) == truth else [frozenset()]
    if _is_variable(node):
        return [frozenset([Switch(column(node), int(truth))])]
    kind, parts = _kind(node), list(getattr(node, "args", ()))

    def either(*cases: tuple[Any, bool]) -> Clauses:
        return _any_of([_clauses(part, wanted, column) for part, wanted in cases])

    if kind == "Not":
        return _clauses(parts[0], not truth, column)
    if kind in ("And", "Or", "Implication"):
        cases = [(part, truth != (kind == "Implication" and i == 0)) for i, part in enumerate(parts)]
        is_conjunction = (kind == "And") == truth
        return [each for case in cases for each in either(case)] if is_conjunction else either(*cases)
    if kind in ("Equivalence", "Xor"):
        are_equal = (kind == "Equivalence") == truth
        return either((parts[0], False), (parts[1], are_equal)) + either(
            (parts[0], True), (parts[1], not are_equal)
        )
    if (limits := _count_limits(node)) is None:
        raise ValueError(f"a part of the type {type(node).__name__}")

    def at_least(count: float, wanted: bool) -> Clauses:
        size = max(len(parts) - math.ceil(count), 0)
        _check_size(math.comb(len(parts) - 1, size))
        groups = combinations(parts[1:], size)
        return [each for group in groups for each in either(*((part, wanted) for part in group))]

    least, most, size = *limits, len(parts) - 1
    if truth:
        return at_least(least, True) + at_least(size - most, False)
    return _any_of([at_least(size - least + 1, False), at_least(most + 1, True)])


def _any_of(options: list[Clauses]) -> Clauses:
    _check_size(math.prod(map(len, options)))
    return [frozenset[Switch]().union(*chosen) for chosen in product(*options)]


def _check_size(clauses: int) -> None:
    if clauses > MOST_CLAUSES:
        raise ValueError(f"over {MOST_CLAUSES:,} clauses")
