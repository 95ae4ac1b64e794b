"""Read CP-SAT's constraints as our rules."""

from collections.abc import Iterator, Sequence
from functools import cache
from typing import Any

import numpy as np

from mobb.adapters.refusals import RefusalError, Refusals, unknown
from mobb.core.errors import ModelError
from mobb.problem.native import rules
from mobb.problem.native.model import NativeModel
from mobb.problem.native.proto import Proto
from mobb.problem.native.rules import UNLIMITED, Rule, Task, Within
from mobb.problem.native.sums import ONE, Sum, column, total

EXACT = 2**53  # a float holds less
COUNTS = {"bool_or": (1, UNLIMITED), "at_most_one": (0, 1), "exactly_one": (1, 1)}  # of true literals
_FIELDS = {  # of a model: those that are read, and those that only guide a search
    *("variables", "constraints", "assumptions", "objective", "floating_point_objective"),
    *("name", "search_strategy", "solution_hint", "symmetry"),
}


def kind_of(constraint: Any) -> str:
    """Reading a field of another kind would change the constraint into that kind."""
    holder: type = type(constraint)
    return next((each for each in _kinds(holder) if getattr(constraint, f"has_{each}")()), "")


@cache
def _kinds(constraint_type: type) -> list[str]:
    kinds = [key[4:] for key in dir(constraint_type) if key.startswith("has_")]
    return sorted(kinds, key=lambda kind: kind not in ("linear", "bool_or", "interval"))


def refuse_unknown_fields(proto: Any, refusals: Refusals) -> None:
    for name in dir(proto):
        if name not in _FIELDS and isinstance(getattr(type(proto), name, None), property):
            is_set = getattr(proto, f"has_{name}", None)
            if is_set() if is_set else getattr(proto, name):
                refusals.add(unknown("CP-SAT", name))


def require_exact(name: str, numbers: Sequence[float]) -> None:
    for each in (each for each in numbers if abs(each) > EXACT):
        raise ModelError(f"constraint '{name}' has the number {each}, which is beyond 2^53")


def native_model(given: Proto, variable_names: Sequence[str]) -> NativeModel:
    """The model must be valid to CP-SAT."""
    proto, refusals = given.copy(), Refusals()
    _state_the_rest(proto)
    reader, names, found = _Reader(proto), list[str](), list[Rule]()
    domains = [tuple(each.domain) for each in proto.variables]
    for j, domain in enumerate(domains):
        if len(domain) > 2:
            found.append(Rule(f"the domain of {variable_names[j]}", Within(column(j), domain)))
    for i, constraint in enumerate(proto.constraints):
        kind = kind_of(constraint)
        names.append(constraint.name or f"{kind} {i}")
        with refusals:
            found += reader.rules_of(names[-1], kind, i)
    refuse_unknown_fields(proto, refusals)
    refusals.raise_any()
    lower, upper = (np.array([domain[end] for domain in domains], np.int64) for end in (0, -1))
    return NativeModel(Proto(proto), found, lower, upper, names)


def _state_the_rest(proto: Any) -> None:
    """The assumptions and the objective's domain become constraints, since each question sets its own."""
    if proto.has_objective() and len(proto.objective.domain):
        added = proto.constraints.add()
        added.name, row = "the objective's domain", added.linear
        for field in ("vars", "coeffs", "domain"):
            getattr(row, field).extend(list(getattr(proto.objective, field)))
    if len(proto.assumptions):
        added = proto.constraints.add()
        added.name = "assumptions"
        added.bool_and.literals.extend(list(proto.assumptions))
    proto.assumptions.clear()
    proto.clear_objective()
    proto.clear_floating_point_objective()
    proto.clear_symmetry()


def _literal(reference: int) -> Sum:
    return column(reference) if reference >= 0 else Sum({-reference - 1: -1}, 1)


def _variable(reference: int) -> Sum:
    return column(reference) if reference >= 0 else Sum({-reference - 1: -1})


class _Reader:
    def __init__(self, proto: Any) -> None:
        self._proto, self._name, self._tasks = proto, "", dict[int, Task]()

    def rules_of(self, name: str, kind: str, place: int) -> list[Rule]:
        constraint = self._proto.constraints[place]
        self._name, when = name, [*map(_literal, constraint.enforcement_literal)]
        return (
            [Rule(name, body, when, place) for body in self._bodies(kind, getattr(constraint, kind))]
            if kind
            else []
        )

    def _bodies(self, kind: str, body: Any) -> Iterator[Any]:
        if kind in COUNTS:
            yield Within(total(map(_literal, body.literals)), COUNTS[kind])
        elif kind == "bool_and":
            yield from (Within(_literal(each), (1, UNLIMITED)) for each in body.literals)
        elif kind == "interval":
            start, size, end = map(self._expression, (body.start, body.size, body.end))
            yield from (Within(start + size - end, (0, 0)), Within(size, (0, UNLIMITED)))
        elif (read := getattr(self, f"_read_{kind}", None)) is not None:
            yield read(body)
        else:
            raise RefusalError(
                f"constraint '{self._name}'", f"is of the kind {kind}, which mobb does not know"
            )

    def _read_bool_xor(self, body: Any) -> Within:
        odd = tuple(count for count in range(1, len(body.literals) + 1, 2) for _ in range(2))
        return Within(total(map(_literal, body.literals)), odd)

    def _read_linear(self, body: Any) -> Within:
        domain = tuple(min(max(side, -UNLIMITED), UNLIMITED) for side in body.domain)
        require_exact(self._name, [side for side in domain if abs(side) < UNLIMITED])
        return Within(self._sum(body, 0), domain)

    def _read_lin_max(self, body: Any) -> rules.Largest:
        return rules.Largest(self._expression(body.target), self._all(body.exprs))

    def _read_int_prod(self, body: Any) -> rules.Product:
        return rules.Product(self._expression(body.target), self._all(body.exprs))

    def _read_int_div(self, body: Any, is_remainder: bool = False) -> rules.Division:
        top, bottom = self._all(body.exprs)
        return rules.Division(self._expression(body.target), top, bottom, is_remainder)

    def _read_int_mod(self, body: Any) -> rules.Division:
        return self._read_int_div(body, is_remainder=True)

    def _read_all_diff(self, body: Any) -> rules.Distinct:
        return rules.Distinct(self._all(body.exprs))

    def _read_element(self, body: Any) -> rules.Element:
        if len(body.vars):
            return rules.Element(_variable(body.target), self._members(body), _variable(body.index))
        target, place = self._all([body.linear_target, body.linear_index])
        return rules.Element(target, self._members(body), place)

    def _read_table(self, body: Any) -> rules.Table:
        members, values = self._members(body), iter(list(body.values))
        return rules.Table(members, dict.fromkeys(zip(*[values] * len(members), strict=True)), body.negated)

    def _read_automaton(self, body: Any) -> rules.Automaton:
        moves = zip(body.transition_tail, body.transition_label, body.transition_head, strict=True)
        by_label = {(state, label): following for state, label, following in moves}
        return rules.Automaton(self._members(body), body.starting_state, list(body.final_states), by_label)

    def _read_inverse(self, body: Any) -> rules.Inverse:
        return rules.Inverse([*map(_variable, body.f_direct)], [*map(_variable, body.f_inverse)])

    def _read_circuit(self, body: Any, is_single: bool = True) -> rules.Routes:
        return rules.Routes(
            [*map(rules.Arc, body.tails, body.heads, map(_literal, body.literals))], is_single
        )

    def _read_routes(self, body: Any) -> rules.Routes:
        return self._read_circuit(body, is_single=False)

    def _read_reservoir(self, body: Any) -> rules.Reservoir:
        times, changes = self._all(body.time_exprs), self._all(body.level_changes)
        active = [*map(_literal, body.active_literals)] or [ONE] * len(times)
        return rules.Reservoir([*map(rules.Event, times, changes, active)], body.min_level, body.max_level)

    def _read_no_overlap(self, body: Any) -> rules.Apart:
        return rules.Apart([[self._task(i)] for i in body.intervals])

    def _read_no_overlap_2d(self, body: Any) -> rules.Apart:
        pairs = zip(body.x_intervals, body.y_intervals, strict=True)
        return rules.Apart([[*map(self._task, pair)] for pair in pairs])

    def _read_cumulative(self, body: Any) -> rules.Cumulative:
        tasks = [*map(self._task, body.intervals)]
        return rules.Cumulative(tasks, self._all(body.demands), self._expression(body.capacity))

    def _task(self, i: int) -> Task:
        if i not in self._tasks:
            own = self._proto.constraints[i]
            start, size, end = self._all([own.interval.start, own.interval.size, own.interval.end])
            self._tasks[i] = Task(start, size, end, [*map(_literal, own.enforcement_literal)])
        return self._tasks[i]

    def _members(self, body: Any) -> list[Sum]:
        """Older releases list variables in place of expressions."""
        return [*map(_variable, body.vars)] or self._all(body.exprs)

    def _all(self, bodies: Any) -> list[Sum]:
        return [*map(self._expression, bodies)]

    def _expression(self, body: Any) -> Sum:
        return self._sum(body, body.offset)

    def _sum(self, body: Any, offset: int) -> Sum:
        references, coefficients = list(body.vars), list(body.coeffs)
        require_exact(self._name, [*coefficients, offset])
        terms = dict(zip(references, coefficients, strict=True))
        if len(terms) == len(references) and min(references, default=0) >= 0 and all(coefficients):
            return Sum(terms, offset)
        return total(_variable(j) * a for j, a in zip(references, coefficients, strict=True)) + offset
