"""The exact linear form of each kind of constraint.

The forms suit clause learning: many binaries, and short rows. A cumulative is tested at each start (Schutt,
Feydy, Stuckey and Wallace 2009), and tours number their stops (Miller, Tucker and Zemlin 1960).
"""

from collections import defaultdict
from collections.abc import Callable, Sequence
from functools import partial
from itertools import combinations
from typing import Any

from mobb.problem.native import rules
from mobb.problem.native.form import Form, NoFormError
from mobb.problem.native.rules import UNLIMITED, Rule, Values
from mobb.problem.native.sums import ONE, ZERO, Sum, total

MOST_CASES = 64  # values of a factor or a divisor, each of which gets rows of its own
PAIR_ENTRIES = 8  # about, for each pair of things that must not clash


def add_implied_rows(form: Form, rule: Rule) -> None:
    """Those that take no helper. The form of the whole model has them too."""
    form.name, form.when, body = rule.name, list(rule.when), rule.body
    if isinstance(body, rules.Within):
        least, most = (body.domain[0], body.domain[-1]) if body.domain else (1, 0)
        _between(form, body.value, least, most)
    elif isinstance(body, rules.Largest):
        for each in body.operands:
            form.at_most_zero(each - body.target)
    elif isinstance(body, rules.Routes):
        _degrees(form, body)


def expected_entries(body: Any) -> int:
    """A low guess, to tell before any work that the form would be too large."""
    if isinstance(body, rules.Within):
        return PAIR_ENTRIES * (len(body.domain) // 2 - 1)
    if isinstance(body, rules.Distinct | rules.Inverse):
        return PAIR_ENTRIES * len(body.members) ** 2 // 2
    if isinstance(body, rules.Table | rules.Automaton):
        return 3 * len(body.members) * len(body.rows if isinstance(body, rules.Table) else body.moves)
    if isinstance(body, rules.Apart):
        return PAIR_ENTRIES * len(body.boxes) ** 2 // 2
    if isinstance(body, rules.Cumulative):
        return PAIR_ENTRIES * len(_different([task.start for task in body.tasks])) * len(body.tasks)
    if isinstance(body, rules.Reservoir):
        return PAIR_ENTRIES * len(body.events) ** 2
    return PAIR_ENTRIES * len(body.operands) if isinstance(body, rules.Element) else 0


def add_the_rest(form: Form, rule: Rule) -> None:
    form.name, form.when = rule.name, list(rule.when)
    _ENCODINGS[type(rule.body)](form, rule.body)


def _between(form: Form, value: Sum, least: int, most: int, *when: Sum) -> None:
    if least == most:
        form.zero(value - least, *when)
        return
    if most < UNLIMITED:
        form.at_most_zero(value - most, *when)
    if least > -UNLIMITED:
        form.at_most_zero(least - value, *when)


def _holes(form: Form, body: rules.Within) -> None:
    for below, above in body.holes:
        form.any_of([form.exactly_if(body.value - below), 1 - form.exactly_if(body.value - (above - 1))])


def _largest(form: Form, body: rules.Largest) -> None:
    form.any_of([form.only_if(body.target - each) for each in body.operands])


def _cases(form: Form, value: Sum) -> list[tuple[int, Sum]]:
    least, most = form.span(value)
    if most - least > MOST_CASES:
        raise NoFormError("multiplies or divides by a wide variable")
    return [(number, form.equals(value, number)) for number in form.values(value)]


def _product(form: Form, body: rules.Product) -> None:
    *narrow, product = sorted([ONE, *body.operands], key=lambda each: len(range(*form.span(each))))
    for factor in narrow:
        cases = _cases(form, factor)
        product = total(form.times(is_it, product) * number for number, is_it in cases if number)
    form.zero(product - body.target)


def _division(form: Form, body: rules.Division) -> None:
    whole, size = body.target, max(map(abs, form.span(body.top)))
    if body.is_remainder:
        (whole,) = form.helpers(1, -size, size, partial(_quotient, body))
    is_negative = form.exactly_if(body.top + 1)
    for number, is_it in _cases(form, body.bottom):
        rest = body.top - whole * number
        _between(form, rest, 0, abs(number) - 1, is_it, 1 - is_negative)
        _between(form, rest, 1 - abs(number), 0, is_it, is_negative)
        if body.is_remainder:
            form.zero(rest - body.target, is_it)


def _quotient(body: rules.Division, x: Values) -> list[int]:
    return [rules.quotient(body.top.at(x), body.bottom.at(x) or 1)]


def _distinct(form: Form, body: rules.Distinct) -> None:
    count, spans = len(body.members), [form.span(each) for each in body.members]
    if sum(most - least for least, most in spans) > 2 * count**2:
        for first, second in combinations(body.members, 2):
            form.any_of([form.only_if(first - second + 1), form.only_if(second - first + 1)])
        return
    takers = defaultdict[int, list[Sum]](list)
    for each in body.members:
        for number in form.values(each):
            takers[number].append(form.equals(each, number))
    for literals in takers.values():
        _between(form, total(literals), 1 if len(takers) == count else -UNLIMITED, 1)


def _element(form: Form, body: rules.Element) -> None:
    _between(form, body.place, 0, len(body.operands) - 1)
    chosen = [(form.equals(body.place, i), each) for i, each in enumerate(body.operands)]
    form.any_of(is_it for is_it, _ in chosen)
    for is_it, each in chosen:
        form.zero(each - body.target, is_it)
    if not any(each.terms for each in body.operands):  # this one is for the LP
        form.zero(total(is_it * each.offset for is_it, each in chosen) - body.target)
        form.at_most_zero(total(is_it for is_it, _ in chosen) - 1)


def _table(form: Form, body: rules.Table) -> None:
    matches = [[form.equals(*pair) for pair in zip(body.members, row, strict=True)] for row in body.rows]
    if body.members and body.forbids:
        for literals in matches:
            form.any_of([], *literals)
    elif body.members:
        form.any_of([*map(form.all_of, matches)])


def _automaton(form: Form, body: rules.Automaton) -> None:
    """A state's binary is true at least where the labels lead to it."""
    by_state, layers = defaultdict[int, list[tuple[int, int]]](list), [[body.first]]
    for (state, label), following in body.moves.items():
        by_state[state].append((label, following))
    for _ in body.members:
        layers.append(sorted({following for state in layers[-1] for _, following in by_state[state]}))
    helpers = iter(form.helpers(sum(map(len, layers[1:])), 0, 1, partial(_states, body, layers[1:])))
    now = {body.first: ONE}
    for member, layer in zip(body.members, layers[1:], strict=True):
        after, has = {state: next(helpers) for state in layer}, dict[int, Sum]()
        for state, is_in in now.items():
            for label, following in by_state[state]:
                has[label] = has.get(label) or form.equals(member, label)
                form.any_of([after[following]], is_in, has[label])
            form.any_of([has[label] for label, _ in by_state[state]], is_in)
        now = after
    for state in now.keys() - set(body.finals):
        form.any_of([], now[state])


def _states(body: rules.Automaton, layers: list[list[int]], x: Values) -> list[int]:
    return [int(state == own) for own, layer in zip(body.states(x), layers, strict=True) for state in layer]


def _inverse(form: Form, body: rules.Inverse) -> None:
    for ours, theirs in ((body.members, body.back), (body.back, body.members)):
        for i, each in enumerate(ours):
            form.any_of([form.equals(each, k) for k in range(len(theirs))])
            for k, other in enumerate(theirs):
                form.any_of([form.equals(other, i)], form.equals(each, k))


def _degrees(form: Form, body: rules.Routes) -> None:
    sides = defaultdict[tuple[int, bool], list[Sum]](list)
    for arc in body.arcs:
        sides[arc.tail, False].append(arc.literal)
        sides[arc.head, True].append(arc.literal)
        if arc.tail == arc.head == 0 and not body.is_single:
            form.any_of([], arc.literal)
    for node in (node for node in body.nodes if node or body.is_single):
        for enters in (False, True):
            form.zero(total(sides[node, enters]) - 1)


def _routes(form: Form, body: rules.Routes) -> None:
    nodes, skippable = body.nodes, {arc.tail for arc in body.arcs if arc.tail == arc.head}
    depot = next((node for node in nodes if node not in skippable), None) if body.is_single else 0
    if depot is None:
        raise NoFormError("is a circuit that may leave out any node")
    helpers = form.helpers(len(nodes), 0, len(nodes), partial(_places, body, nodes, depot))
    place = dict(zip(nodes, helpers, strict=True))
    for tail, head, literal in body.arcs:
        if tail != head and depot not in (tail, head):
            form.at_most_zero(place[tail] + 1 - place[head], literal)


def _places(body: rules.Routes, nodes: list[int], depot: int, x: Values) -> list[int]:
    found = rules.places([arc for arc in body.chosen(x) if arc.tail != arc.head], depot)
    return [found.get(node, 0) for node in nodes]


def _reservoir(form: Form, body: rules.Reservoir) -> None:
    for time in _different([each.time for each in body.events]):
        level = total(
            form.times(form.all_of([each.is_active, form.exactly_if(each.time - time)]), each.change)
            for each in body.events
        )
        _between(form, level, body.least, body.most)


def _apart(form: Form, body: rules.Apart) -> None:
    for first, second in combinations(body.boxes, 2):
        pairs = [*zip(first, second, strict=True), *zip(second, first, strict=True)]
        present = [each for task in (*first, *second) for each in task.when]
        form.any_of([form.only_if(earlier.end - later.start) for earlier, later in pairs], *present)


def _cumulative(form: Form, body: rules.Cumulative) -> None:
    """The load is highest at some start."""
    times = _different([task.start for task in body.tasks])
    form.at_most_zero(ZERO - body.capacity)
    for time in times:
        load = ZERO
        for task, demand in zip(body.tasks, body.demands, strict=True):
            begun, over = form.exactly_if(task.start - time), form.exactly_if(task.end - time)
            load += form.times(form.all_of([*task.when, begun, 1 - over]), demand)
        form.at_most_zero(load - body.capacity)


def _different(values: Sequence[Sum]) -> list[Sum]:
    return list({each.key: each for each in values}.values())


_ENCODINGS: dict[type, Callable[[Form, Any], None]] = {
    rules.Within: _holes,
    rules.Largest: _largest,
    rules.Product: _product,
    rules.Division: _division,
    rules.Distinct: _distinct,
    rules.Element: _element,
    rules.Table: _table,
    rules.Automaton: _automaton,
    rules.Inverse: _inverse,
    rules.Routes: _routes,
    rules.Reservoir: _reservoir,
    rules.Apart: _apart,
    rules.Cumulative: _cumulative,
}
