"""Small random CP-SAT models. Each kind of constraint has a plain test, in other words than mobb's."""

import math
from itertools import combinations, pairwise, permutations, product
from typing import NamedTuple

import numpy as np
from ortools.sat.python import cp_model

INTEGERS, BINARIES = 3, 4
WIDE = (2**31 - 1, 2**40, 2**44)


class Term(NamedTuple):
    """An expression of the model, and its value as a function of a vector."""

    expression: object
    value: object


class Span(NamedTuple):
    interval: object
    value: object  # None if it is absent, and otherwise (start, end)


class Drawn:
    def __init__(self, seed, kinds, is_wide=False, may_enforce=True):
        self.rng = rng = np.random.default_rng(seed)
        self.model, self.tests, self.x, self.domains = cp_model.CpModel(), [], [], []
        for j in range(INTEGERS):
            least = self.number(-2, 1) * (self.number(0, 1))
            values = [v for v in range(least, least + 5) if v == least or rng.random() < 0.9]
            self.domains.append(values)
            self.x.append(self._integer(f"x{j}", values, is_wide))
        self.x += [self.model.new_bool_var(f"b{j}") for j in range(BINARIES)]
        self.domains += [[0, 1]] * BINARIES
        for kind in kinds:
            constraint, test = KINDS[kind](self, self.model)
            when = self.some(self.literal, 1, 2) if may_enforce and rng.random() < 0.4 else []
            if when:
                constraint.only_enforce_if([each.expression for each in when])
            self.tests.append(lambda v, test=test, when=when: test(v) or not all(values_of(when, v)))
        self.costs = rng.integers(-5, 6, (self.number(2, 3), len(self.x)))

    def _integer(self, name, values, is_wide):
        """A wide one is held to its values only by constraints that are switched."""
        domain = cp_model.Domain.from_values(values)
        if not is_wide:
            return self.model.new_int_var_from_domain(domain, name)
        width = int(self.rng.choice(WIDE))
        x = self.model.new_int_var(-width * (values[0] < 0), width, name)
        a, b = self.model.new_bool_var(""), self.model.new_bool_var("")
        for when in ([a, b], [~a], [~b]):
            self.model.add_linear_expression_in_domain(x, domain).only_enforce_if(when)
        return x

    @property
    def goals(self):
        return [sum(a * x for a, x in zip(row, self.x, strict=True)) for row in self.costs.tolist()]

    @property
    def vectors(self):
        return list(product(*self.domains))

    def holds(self, vector):
        return all(test(vector) for test in self.tests)

    def number(self, least, most):
        return int(self.rng.integers(least, most + 1))

    def some(self, make, least, most):
        return [make() for _ in range(self.number(least, most))]

    def literal(self):
        j = INTEGERS + self.number(0, BINARIES - 1)
        return Term(self.x[j], lambda v: v[j]) if self.number(0, 1) else Term(~self.x[j], lambda v: 1 - v[j])

    def affine(self, least=None):
        j, a, b = (
            self.number(0, len(self.x) - 2),
            int(self.rng.choice([1, 1, 1, 1, -1, 2, 0])),
            self.number(-1, 2),
        )
        j %= INTEGERS if self.number(0, 1) else len(self.x)
        if least is not None:  # CP-SAT judges this by the domains
            j, a = INTEGERS + j % BINARIES, self.number(0, 2)
            b = least + self.number(0, 1)
        return Term(a * self.x[j] + b if a else b, lambda v: a * v[j] + b)

    def linear(self):
        first, second = self.affine(), self.affine()
        return Term(first.expression + second.expression, lambda v: first.value(v) + second.value(v))

    def presence(self):
        return self.literal() if self.number(0, 1) else Term(True, lambda v: 1)

    def span(self, present=None, least=0):
        start, present = self.affine(), present or self.presence()
        if self.number(0, 2):
            size = self.number(least, 3)
            end = Term(start.expression + size, lambda v: start.value(v) + size)
        else:
            length, end = self.affine(least), self.affine()
            size = length.expression
            self.tests.append(
                lambda v: not present.value(v) or start.value(v) + length.value(v) == end.value(v)
            )
        if present.expression is True:
            made = self.model.new_interval_var(start.expression, size, end.expression, "")
        else:
            made = self.model.new_optional_interval_var(
                start.expression, size, end.expression, present.expression, ""
            )
        return Span(made, lambda v: (start.value(v), end.value(v)) if present.value(v) else None)


def values_of(terms, vector):
    return [each.value(vector) for each in terms]


def of(terms):
    return [each[0] for each in terms]


def counting(method, test):
    def add(d, m):
        literals = d.some(d.literal, 1, 4)
        return getattr(m, method)(of(literals)), lambda v: test(sum(values_of(literals, v)), len(literals))

    return add


def linear(d, m):
    value, allowed = d.linear(), {d.number(-3, 6) for _ in range(7)}
    domain = cp_model.Domain.from_values(sorted(allowed))
    return m.add_linear_expression_in_domain(value.expression, domain), lambda v: value.value(v) in allowed


def extreme(method, function):
    def add(d, m):
        target, operands = d.affine(), d.some(d.linear, 1, 3)
        made = getattr(m, method)(target.expression, of(operands))
        return made, lambda v: target.value(v) == function(values_of(operands, v))

    return add


def multiplication(d, m):
    target, factors = d.affine(), d.some(d.affine, 1, 3)
    made = m.add_multiplication_equality(target.expression, of(factors))
    return made, lambda v: target.value(v) == math.prod(values_of(factors, v))


def division(d, m):
    target, top, bottom, sign = d.affine(), d.affine(), d.affine(least=1), int(d.rng.choice([1, -1]))
    made = m.add_division_equality(target.expression, top.expression, sign * bottom.expression)
    return made, lambda v: target.value(v) == math.trunc(top.value(v) / (sign * bottom.value(v)))


def modulo(d, m):
    target, top, bottom = d.affine(), d.affine(), d.affine(least=1)
    made = m.add_modulo_equality(target.expression, top.expression, bottom.expression)
    return made, lambda v: target.value(v) == math.fmod(top.value(v), bottom.value(v))


def all_different(d, m):
    members = d.some(d.affine, 2, 4)
    return m.add_all_different(of(members)), lambda v: all(
        a != b for a, b in combinations(values_of(members, v), 2)
    )


def element(d, m):
    place, target, operands = d.affine(), d.affine(), d.some(d.affine, 2, 4)
    if isinstance(place.expression, int):
        return element(d, m)
    made = m.add_element(place.expression, of(operands), target.expression)
    return made, lambda v: (place.value(v), target.value(v)) in enumerate(values_of(operands, v))


def table(method, is_wanted):
    def add(d, m):
        members = d.some(d.affine, 1, 3)
        vectors = d.vectors
        rows = [values_of(members, vectors[d.number(0, len(vectors) - 1)]) for _ in range(d.number(1, 8))]
        return getattr(m, method)(of(members), rows), lambda v: (values_of(members, v) in rows) == is_wanted

    return add


def automaton(d, m):
    labels, finals = d.some(d.affine, 1, 4), sorted({d.number(0, 2), d.number(0, 2)})
    moves = [(s, a, d.number(0, 2)) for s in range(3) for a in range(-1, 4) if d.rng.random() < 0.8 or a == 0]

    def test(v):
        states = {0}
        for label in values_of(labels, v):
            states = {head for tail, a, head in moves if tail in states and a == label}
        return bool(states & set(finals))

    return m.add_automaton(of(labels), 0, finals, moves), test


def inverse(d, m):
    count = d.number(2, 3)
    there, back = (d.rng.permutation(INTEGERS + 1)[:count].tolist() for _ in range(2))
    made = m.add_inverse([d.x[j] for j in there], [d.x[j] for j in back])
    return made, lambda v: any(
        [v[j] for j in there] == list(order) and [v[j] for j in back] == np.argsort(order).tolist()
        for order in permutations(range(count))
    )


def tours(method, is_single):
    def cycles(nodes):
        """Every allowed set of arcs."""
        for order in permutations(nodes):
            for visited in range(len(nodes) + 1):
                loops, stops = [(node, node) for node in order[visited:]], order[:visited]
                if is_single:
                    yield sorted([*loops, *zip(stops, stops[1:] + stops[:1], strict=True)])
                    continue
                for returns in product((False, True), repeat=visited):
                    path = [
                        0,
                        *(
                            each
                            for node, ends in zip(stops, returns, strict=True)
                            for each in [node, 0][: 1 + ends]
                        ),
                    ]
                    path += [0] * (path[-1] != 0)
                    yield sorted([*loops, *pairwise(path)])

    def add(d, m):
        count = d.number(2, 4)
        allowed = list(cycles(list(range(not is_single, count))))
        pairs = {arc for _ in range(3) for arc in allowed[d.number(0, len(allowed) - 1)]} | {(0, 1), (1, 0)}
        pairs = sorted(pairs | {(1, count - 1), (count - 1, 1)})
        vector, meant = d.vectors[d.number(0, 15)], allowed[d.number(0, len(allowed) - 1)]
        pairs, literals = sorted({*pairs, *meant}), []
        for pair in pairs:  # so that some vector meets it
            while (literal := d.literal()).value(vector) != (pair in meant):
                pass
            literals.append(literal)
        made = getattr(m, method)(
            [(*pair, each.expression) for pair, each in zip(pairs, literals, strict=True)]
        )
        return (
            made,
            lambda v: [pair for pair, on in zip(pairs, values_of(literals, v), strict=True) if on] in allowed,
        )

    return add


def reservoir(d, m):
    times, least, most = d.some(d.affine, 2, 4), d.number(-2, 0), d.number(0, 3)
    changes = [
        d.affine() if d.rng.random() < 0.1 else Term(c := d.number(-2, 2), lambda v, c=c: c) for _ in times
    ]
    active = [d.literal() for _ in times] if d.number(0, 1) else []
    if active:
        made = m.add_reservoir_constraint_with_active(of(times), of(changes), of(active), least, most)
    else:
        made = m.add_reservoir_constraint(of(times), of(changes), least, most)

    def test(v):
        events = list(
            zip(values_of(times, v), values_of(changes, v), values_of(active, v) or [1] * 4, strict=False)
        )
        return all(least <= sum(c * on for t, c, on in events if t <= now) <= most for now in range(-20, 20))

    return made, test


def overlap(a, b):
    return a is not None and b is not None and a[0] < b[1] and b[0] < a[1]


def no_overlap(d, m):
    spans = d.some(d.span, 2, 3)
    return m.add_no_overlap(
        of(spans)
    ), lambda v: not any(overlap(*pair) for pair in combinations(values_of(spans, v), 2))


def no_overlap_2d(d, m):
    presences, least = d.some(d.presence if d.number(0, 2) else lambda: None, 2, 4), min(d.number(0, 3), 1)
    across, up = ([d.span(each, least) for each in presences] for _ in range(2))

    def test(v):
        boxes = zip(values_of(across, v), values_of(up, v), strict=True)
        return not any(overlap(a[0], b[0]) and overlap(a[1], b[1]) for a, b in combinations(boxes, 2))

    return m.add_no_overlap_2d(of(across), of(up)), test


def cumulative(d, m):
    spans, capacity = d.some(d.span, 2, 4), d.affine(least=1)
    demands = [d.affine(least=0) for _ in spans]

    def test(v):
        tasks = [each for each in zip(values_of(spans, v), values_of(demands, v), strict=True) if each[0]]
        return all(sum(q for (a, b), q in tasks if a <= t < b) <= capacity.value(v) for t in range(-20, 20))

    return m.add_cumulative(of(spans), of(demands), capacity.expression), test


KINDS = {
    "bool_or": counting("add_bool_or", lambda true, count: true > 0),
    "bool_and": counting("add_bool_and", lambda true, count: true == count),
    "bool_xor": counting("add_bool_xor", lambda true, count: true % 2 == 1),
    "at_most_one": counting("add_at_most_one", lambda true, count: true < 2),
    "exactly_one": counting("add_exactly_one", lambda true, count: true == 1),
    "max": extreme("add_max_equality", max),
    "min": extreme("add_min_equality", min),
    "allowed": table("add_allowed_assignments", True),
    "forbidden": table("add_forbidden_assignments", False),
    "circuit": tours("add_circuit", True),
    "routes": tours("add_multiple_circuit", False),
    **{each.__name__: each for each in (linear, multiplication, division, modulo, all_different, element)},
    **{
        each.__name__: each for each in (automaton, inverse, reservoir, no_overlap, no_overlap_2d, cumulative)
    },
}
