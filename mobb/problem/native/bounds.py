"""Narrow the domains that a modeller left lazily wide. No solution is lost."""

from collections.abc import Iterator, Sequence
from itertools import product
from math import prod

from mobb.problem.native import rules
from mobb.problem.native.model import NativeModel
from mobb.problem.native.sums import Sum, total

WIDE = 10**4  # a domain with more values is looked at
ROUNDS = 12
Span = tuple[int, int]


def narrowed(native: NativeModel) -> tuple[list[int], list[int]]:
    """Bounds that cross are given back as they were, and the solvers then prove that there is no solution."""
    lower, upper = native.lower.tolist(), native.upper.tolist()
    for _ in range(ROUNDS):
        wide = {j for j in range(native.n) if upper[j] - lower[j] > WIDE}
        pairs = zip(native.rules, native.columns, strict=True) if wide else ()
        touched = [rule for rule, columns in pairs if not wide.isdisjoint(columns)]
        before = lower.copy(), upper.copy()
        for value, span in _known_spans(native, touched, lower, upper):
            _narrow(value, span, lower, upper)
        if any(least > most for least, most in zip(lower, upper, strict=True)):
            return native.lower.tolist(), native.upper.tolist()
        if (lower, upper) == before:
            break
    return lower, upper


def _narrow(value: Sum, span: Span, lower: list[int], upper: list[int]) -> None:
    least, most = value.span(lower, upper)
    for j, a in value.terms.items():
        rise, fall = ((span[1] - least) // abs(a), (most - span[0]) // abs(a))[:: 1 if a > 0 else -1]
        lower[j], upper[j] = max(lower[j], upper[j] - fall), min(upper[j], lower[j] + rise)


def _known_spans(
    native: NativeModel, touched: Sequence[rules.Rule], lower: list[int], upper: list[int]
) -> Iterator[tuple[Sum, Span]]:
    cases = dict[tuple, dict[int, Span]]()  # by a literal: the spans of variables where it is true
    for _, body, when, _ in touched:
        if not when:
            yield from _spans_of(body, lower, upper)
        elif len(when) == 1 and isinstance(body, rules.Within) and body.domain:
            low, high = ({j: side[j] for j in body.value.terms} for side in (lower, upper))
            own = cases.setdefault(when[0].key, {})
            for j in own.keys() & low.keys():
                low[j], high[j] = own[j]
            _narrow(body.value, (body.domain[0], body.domain[-1]), low, high)  # type: ignore[arg-type]
            own |= {j: (low[j], high[j]) for j in low}
    for literals in _alternatives(native, cases):
        spans = [cases.get(each.key, {}) for each in literals]
        for j in set.intersection(*map(set, spans)):
            yield Sum({j: 1}), _hull([own[j] for own in spans])


def _alternatives(native: NativeModel, cases: dict[tuple, dict[int, Span]]) -> Iterator[list[Sum]]:
    """Sets of literals of which one is true."""
    for j in {key[1][0] for key in cases}:
        yield [Sum({j: 1}), Sum({j: -1}, 1)]
    for rule in native.rules if cases else ():
        if rule.is_row and isinstance(body := rule.body, rules.Within) and body.value.terms:
            terms = body.value.terms.items()
            literals = [Sum({j: 1}) if a > 0 else Sum({j: -1}, 1) for j, a in terms]
            are_binary = all(abs(a) == 1 and native.lower[j] >= 0 and native.upper[j] <= 1 for j, a in terms)
            if are_binary and body.domain[0] - body.value.offset + total(literals).offset >= 1:
                yield literals


def _spans_of(body: object, lower: list[int], upper: list[int]) -> Iterator[tuple[Sum, Span]]:
    if isinstance(body, rules.Within) and body.domain:
        yield body.value, (body.domain[0], body.domain[-1])
    elif isinstance(body, rules.Largest | rules.Element | rules.Product) and body.operands:
        spans = [each.span(lower, upper) for each in body.operands]
        if isinstance(body, rules.Element):
            yield body.place, (0, len(spans) - 1)
        if isinstance(body, rules.Product):
            ends = (1, 1)
            for span in spans:
                ends = _hull([(prod(pair),) * 2 for pair in product(ends, span)])
            spans = [ends]
        yield body.target, _hull(spans)
    elif isinstance(body, rules.Division):
        size = max(map(abs, (body.bottom if body.is_remainder else body.top).span(lower, upper)))
        yield body.target, (-size, size)
    elif isinstance(body, rules.Table) and not body.forbids:
        for member, values in zip(body.members, zip(*body.rows, strict=True), strict=False):
            yield member, (min(values), max(values))


def _hull(spans: Sequence[Sequence[int]]) -> Span:
    return min(span[0] for span in spans), max(span[1] for span in spans)
