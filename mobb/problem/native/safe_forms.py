"""Rare shapes on which CP-SAT 9.15 gives false optima or aborts the process, in forms that it gets right.

tests/test_native.py found them. Every other constraint reaches CP-SAT as it was written.
"""

from collections.abc import Callable, Sequence
from itertools import combinations
from typing import Any

from mobb.problem.native import rules
from mobb.problem.native.proto import Proto, add_row, add_variable, clear
from mobb.problem.native.rules import UNLIMITED, Rule
from mobb.problem.native.sums import ONE, Sum, total

Span = Callable[[Sum], tuple[int, int]]


def with_safe_forms(given: Proto, own: Sequence[Rule], lower: Sequence[int], upper: Sequence[int]) -> Proto:
    def span(value: Sum) -> tuple[int, int]:
        return value.span(lower, upper)

    unsafe = [rule for rule in own if _is_unsafe(rule, span)]
    if not unsafe:
        return given
    proto = given.copy()
    for rule in unsafe:
        _FORMS[type(rule.body)](proto, rule, span)
    return Proto(proto)


def _is_unsafe(rule: Rule, span: Span) -> bool:
    body = rule.body
    if isinstance(body, rules.Reservoir):
        is_sure = all(span(each.is_active)[0] and len(set(span(each.change))) == 1 for each in body.events)
        return not is_sure
    if isinstance(body, rules.Apart) and any(len(box) > 1 for box in body.boxes):
        return bool(rule.when) or any(_is_unsafe_box(box, span) for box in body.boxes)
    if isinstance(body, rules.Division):
        return bool(rule.when or body.target.terms.keys() & {*body.top.terms, *body.bottom.terms})
    if isinstance(body, rules.Element):
        return any(body.target.terms.keys() & each.terms.keys() for each in body.operands)
    return False


def _is_unsafe_box(box: Sequence[rules.Task], span: Span) -> bool:
    """It may have no area, only one of its sides may be present, or its ends are free while it is absent."""
    presences = {frozenset(each.key for each in task.when if span(each)[0] == 0) for task in box}
    is_loose = any(presences) and any((task.start + task.size - task.end).key != (0,) for task in box)
    return len(presences) > 1 or is_loose or any(span(task.size)[0] <= 0 for task in box)


def _reservoir(proto: Any, rule: Any, span: Span) -> None:
    clear(proto, rule.place)
    for time in {each.time.key: each.time for each in rule.body.events}.values():
        parts = []
        for event in rule.body.events:
            is_due, (least, most) = add_variable(proto, 0, 1), span(event.change)
            add_row(proto, event.time - time, -UNLIMITED, 0, is_due)
            add_row(proto, event.time - time, 1, UNLIMITED, 1 - is_due)
            parts.append(part := add_variable(proto, min(least, 0), max(most, 0)))
            add_row(proto, part - event.change, 0, 0, is_due, event.is_active)
            add_row(proto, part, 0, 0, 1 - is_due)
            add_row(proto, part, 0, 0, ONE - event.is_active)
        add_row(proto, total(parts), rule.body.least, rule.body.most, *rule.when)


def _boxes(proto: Any, rule: Any, span: Span) -> None:
    clear(proto, rule.place)
    for first, second in combinations(rule.body.boxes, 2):
        ways = [add_variable(proto, 0, 1) for _ in range(4)]
        pairs = [*zip(first, second, strict=True), *zip(second, first, strict=True)]
        for way, (earlier, later) in zip(ways, pairs, strict=True):
            add_row(proto, earlier.end - later.start, -UNLIMITED, 0, way)
        add_row(
            proto, total(ways), 1, 4, *rule.when, *(each for task in (*first, *second) for each in task.when)
        )


def _division(proto: Any, rule: Any, span: Span) -> None:
    """It always holds for a new variable, which a row ties to the target."""
    size, constraint = max(map(abs, span(rule.body.top))), proto.constraints[rule.place]
    result = add_variable(proto, -size, size)
    constraint.enforcement_literal.clear()
    target = (constraint.int_mod if rule.body.is_remainder else constraint.int_div).target
    target.copy_from(type(target)())
    target.vars.extend(list(result.terms))
    target.coeffs.append(1)
    add_row(proto, result - rule.body.target, 0, 0, *rule.when)


def _element(proto: Any, rule: Any, span: Span) -> None:
    """Its presolve would undo a tie to a new variable."""
    clear(proto, rule.place)
    ways = [add_variable(proto, 0, 1) for _ in rule.body.operands]
    for place, (way, operand) in enumerate(zip(ways, rule.body.operands, strict=True)):
        add_row(proto, rule.body.place, place, place, way)
        add_row(proto, rule.body.target - operand, 0, 0, way)
    add_row(proto, total(ways), 1, 1, *rule.when)


_FORMS: dict[type, Callable[[Any, Any, Span], None]] = {
    rules.Reservoir: _reservoir,
    rules.Apart: _boxes,
    rules.Division: _division,
    rules.Element: _element,
}
