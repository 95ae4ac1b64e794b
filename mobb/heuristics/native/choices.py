"""What a solution decides, in units that a neighbourhood frees or keeps whole.

A choice is a stop of a tour, a task with its alternatives, one of several binaries, or a lone variable. Any
other variable follows from those, and is never held.
"""

from collections import defaultdict
from collections.abc import Iterable, Iterator

import numpy as np
from scipy import sparse

from mobb.core.arrays import Ints, Mask
from mobb.problem.native import rules
from mobb.problem.native.model import NativeModel
from mobb.problem.native.rules import Task, Within, sums_in
from mobb.problem.native.sums import Sum


class Choices:
    def __init__(self, native: NativeModel) -> None:
        self._native, self._is_free = native, native.lower < native.upper
        self.is_binary = (native.lower >= 0) & (native.upper <= 1)
        self.resources = [
            rule for rule in native.rules if isinstance(rule.body, rules.Apart | rules.Cumulative)
        ]
        self.tours = [rule.body for rule in native.rules if isinstance(rule.body, rules.Routes)]
        self._owner, self._members = np.full(native.n, -1), list[list[int]]()
        self.is_held = np.zeros(native.n, np.bool_)  # unless one of its choices is free
        self.of_task = dict[int, int]()  # by a task's id
        self.tasks = list(
            {id(task): task for rule in self.resources for task in tasks_of(rule.body)}.values()
        )
        groups = sorted(self._one_of_several(), key=len)
        self._add_tasks(groups)
        self.first_stop = len(self._members)
        self._add_stops()
        for columns in groups:
            self._add(columns)
        self._add_lone_variables()
        self.count = len(self._members)
        self.variables = _incidence(self._members, native.n)  # by choice
        self._add_followers()

    def freed(self, chosen: Mask) -> Mask:
        return np.asarray(self.variables.T @ chosen > 0)

    def _add(self, columns: Iterable[int], followers: Iterable[int] = ()) -> None:
        """A choice of those columns that no other has."""
        held, others = (
            [j for j in own if self._owner[j] < 0 and self._is_free[j]] for own in (columns, followers)
        )
        if held or others:
            self._owner[held + others], self.is_held[held] = len(self._members), True
            self._members.append(held + others)

    def _one_of_several(self) -> Iterator[list[int]]:
        for rule in self._native.rules:
            if rule.is_row and isinstance(body := rule.body, Within) and len(terms := body.value.terms) > 1:
                least = body.value.offset + sum(min(a, 0) for a in terms.values())
                is_count = all(abs(a) == 1 and self.is_binary[j] for j, a in terms.items())
                if is_count and body.domain[1] - least == 1 and (len(terms) > 2 or body.domain[0] > least):
                    yield list(terms)

    def _add_tasks(self, groups: list[list[int]]) -> None:
        """Tasks are one choice if they share a start or a presence, or their presences exclude each other."""
        presences = {j for task in self.tasks for j in _columns(task.when) if self._is_free[j]}
        links = [[j for j in _columns([task.start, *task.when]) if self._is_free[j]] for task in self.tasks]
        taken = set[int]()
        for columns in groups:
            if presences.issuperset(columns) and taken.isdisjoint(columns):
                links.append(columns)
                taken.update(columns)
        labels, by_label = _components(links, self._native.n), defaultdict[int, list[Task]](list)
        for task, columns in zip(self.tasks, links, strict=False):
            by_label[labels[columns[0]] if columns else -1].append(task)
        for label, own in by_label.items():
            count = len(self._members)
            if label >= 0:
                self._add(_columns(each for task in own for each in task.when), _columns(sums_in(own)))
            self.of_task |= dict.fromkeys(map(id, own), count if len(self._members) > count else -1)

    def _add_stops(self) -> None:
        """An arc belongs to both its ends, so a stop can move to wherever another is free."""
        for tour in self.tours:
            by_node = defaultdict[int, list[int]](list)
            for arc in tour.arcs:
                for node in {arc.tail, arc.head} - (set() if tour.is_single else {0}):
                    by_node[node] += arc.literal.terms
            for _, columns in sorted(by_node.items()):
                self._owner[columns] = len(self._members)
                self._members.append(columns)

    def _add_lone_variables(self) -> None:
        """Binaries but no slack, and wider ones that are looked up or permuted and that no binary mirrors."""
        native, uses = self._native, np.zeros(self._native.n, np.int64)
        np.add.at(uses, [j for columns in native.columns for j in columns], 1)
        is_slack, is_mirrored, is_label = (np.zeros(native.n, np.bool_) for _ in range(3))
        for (_, body, when, _), columns in zip(native.rules, native.columns, strict=True):
            once = [j for j in columns if uses[j] == 1]
            is_slack[once] = len(once) == 1
            if isinstance(body, Within) and len(when) == 1 == len(body.value.terms):
                is_mirrored[list(body.value.terms)] |= len(set(body.domain)) == 1
            elif isinstance(body, rules.Distinct | rules.Table | rules.Automaton | rules.Inverse):
                is_label[_columns(body.members)] = True
            elif isinstance(body, rules.Element):
                is_label[list(body.place.terms)] = not self._members
        for wanted in ((self.is_binary & ~is_slack) | (is_label & ~is_mirrored), self._is_free):
            for j in wanted.nonzero()[0].tolist():
                self._add([j])
            if len(self._members) > 1:
                return

    def _add_followers(self) -> None:
        """The rules of each choice, including those of a variable that follows from it alone."""
        native, owner = self._native, self._owner.copy()
        for rule, columns in zip(native.rules, native.columns, strict=True):
            if (
                rule.when
                and len(columns) <= 3
                and len(owners := {self._owner[j] for j in columns} - {-1}) == 1
            ):
                owner[[j for j in columns if owner[j] < 0]] = owners.pop()
        followers = (owner >= 0).nonzero()[0]
        also = sparse.csr_array(
            (np.ones(len(followers)), (owner[followers], followers)), self.variables.shape
        )
        touched = _incidence(native.columns, native.n) @ (self.variables + also).T
        self.by_rule = sparse.csr_array(touched[np.diff(touched.indptr) > 1])
        self.by_choice = sparse.csr_array(self.by_rule.T)


def tasks_of(body: object) -> list[Task]:
    if isinstance(body, rules.Apart):
        return [task for box in body.boxes for task in box]
    return list(body.tasks) if isinstance(body, rules.Cumulative) else []


def _columns(sums: Iterable[Sum]) -> list[int]:
    return list(dict.fromkeys(j for each in sums for j in each.terms))


def _incidence(lists: list[list[int]], n: int) -> sparse.csr_array:
    columns, start = np.array([j for own in lists for j in own], np.int64), np.cumsum([0, *map(len, lists)])
    return sparse.csr_array((np.ones(len(columns)), columns, start), shape=(len(lists), n))


def _components(links: list[list[int]], n: int) -> Ints:
    from scipy.sparse.csgraph import connected_components

    incidence = _incidence(links, n)
    return np.asarray(connected_components(incidence.T @ incidence, directed=False)[1])
