"""A CP-SAT model beside the linear rows that stand for it, or for a part of it."""

import hashlib
from collections.abc import Callable, Collection, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from mobb.core.arrays import Ints, Mask
from mobb.problem.native.proto import Proto, add_row, clear
from mobb.problem.native.rules import Rule, Within
from mobb.problem.native.safe_forms import with_safe_forms
from mobb.problem.native.sums import Sums, total

BLOCK_ENTRIES = 1 << 20


@dataclass(frozen=True, eq=False)
class NativeModel:
    """`rules` say what `proto` says. Its variables are the first columns of the linear model."""

    proto: Proto  # with no objective and no assumptions
    rules: Sequence[Rule]
    lower: Ints
    upper: Ints
    names: Sequence[str]  # of the proto's constraints
    # With the helper columns of the exact linear form. Without one, the rows are only a relaxation.
    completed: Callable[[Ints], Ints] | None = None
    why_no_form: str = ""

    @property
    def n(self) -> int:
        return len(self.lower)

    @property
    def is_exact(self) -> bool:
        return self.completed is not None

    @cached_property
    def posed(self) -> Proto:
        """What CP-SAT is given."""
        return with_safe_forms(self.proto, self.rules, self.lower.tolist(), self.upper.tolist())

    @cached_property
    def columns(self) -> list[list[int]]:
        """Those of each rule."""
        return [rule.columns for rule in self.rules]

    @cached_property
    def entries(self) -> int:
        return sum(map(len, self.columns))

    @property
    def sizes(self) -> tuple[int, int, int]:
        return self.n, len(self.rules), self.entries

    @cached_property
    def locked(self) -> Mask:
        """The variables in a rule that is no plain row. The rows cannot tell what their values are worth."""
        locked = np.zeros(self.n, np.bool_)
        pairs = zip(self.rules, self.columns, strict=True)
        locked[[j for rule, own in pairs if not rule.is_row for j in own]] = True
        return locked

    @cached_property
    def digest(self) -> bytes:
        """Saved files hold this, so it must not change."""
        rules = [(type(rule.body).__name__, _plain(rule.body), _plain(rule.when)) for rule in self.rules]
        return hashlib.sha256(repr((rules, self.lower.tolist(), self.upper.tolist())).encode()).digest()

    def has(self, kind: Any) -> bool:
        return any(isinstance(rule.body, kind) for rule in self._globals)

    def accepts(self, solutions: Ints) -> Mask:
        accepted = np.ones(len(solutions), np.bool_)
        accepted[[s for s, _ in self.faults(solutions)]] = False
        return accepted

    def faults(self, solutions: Ints) -> Iterator[tuple[int, str]]:
        """Each solution that breaks a rule, and that rule's name. Further columns are passed over."""
        count = BLOCK_ENTRIES // (self.n + len(self.rules)) + 1
        for begin in range(0, len(solutions), count):
            block = solutions[begin : begin + count, : self.n]
            is_outside = np.asarray(((block < self.lower) | (block > self.upper)).any(axis=1))
            for s, (x, broken) in enumerate(zip(block, self._sides.broken(block), strict=True)):
                if is_outside[s]:
                    yield begin + s, "the bounds"
                elif broken.any():
                    yield begin + s, self._sides.rules[broken.argmax()].name
                elif (name := self._broken_global(x.tolist())) is not None:
                    yield begin + s, name

    def extended(self, uppers: Sequence[int], rules: Sequence[Rule]) -> "NativeModel":
        """With further variables, from zero to these bounds, and further linear rules."""
        proto = self.proto.copy()
        for upper in uppers:
            proto.variables.add().domain.extend([0, upper])
        for rule in rules:
            assert isinstance(rule.body, Within)
            lowest, highest = rule.body.domain
            add_row(proto, rule.body.value, lowest, highest, *rule.when)
        added = np.array(uppers, np.int64)
        return replace(
            self,
            proto=Proto(proto),
            rules=[*self.rules, *rules],
            lower=np.r_[self.lower, 0 * added],
            upper=np.r_[self.upper, added],
            names=[*self.names, *(rule.name for rule in rules)],
        )

    def part(self, names: Collection[str]) -> "NativeModel":
        """With only these constraints, and the intervals that they speak of."""
        proto, kept = self.proto.copy(), {i for i, name in enumerate(self.names) if name in names}
        for each in [proto.constraints[i] for i in kept]:
            if each.has_no_overlap_2d():
                kept |= {*each.no_overlap_2d.x_intervals, *each.no_overlap_2d.y_intervals}
            elif each.has_no_overlap() or each.has_cumulative():
                kept |= {*(each.no_overlap if each.has_no_overlap() else each.cumulative).intervals}
        for i in set(range(len(self.names))) - kept:
            clear(proto, i)
        rules = [rule for rule in self.rules if rule.name in names]
        return replace(self, proto=Proto(proto), rules=rules, completed=None)

    @cached_property
    def _sides(self) -> "_Sides":
        return _Sides([rule for rule in self.rules if isinstance(rule.body, Within)], self.n)

    @cached_property
    def _globals(self) -> list[Any]:
        return [rule for rule in self.rules if not isinstance(rule.body, Within)]

    def _broken_global(self, x: list[int]) -> str | None:
        for name, body, when, _ in self._globals:
            if all(each.at(x) for each in when) and not body.holds(x):
                return str(name)
        return None


def _plain(part: Any) -> Any:
    return [*map(_plain, part)] if isinstance(part, tuple | list) else part


class _Sides:
    """The rules that keep a sum in a domain. They are most of any model, so they are checked at once."""

    def __init__(self, rules: list[Any], n: int) -> None:
        self.rules = rules
        self._values = Sums([rule.body.value for rule in rules], n)
        self._unmet = Sums([len(rule.when) - total(rule.when) for rule in rules], n)
        sides = [(own[0], own[-1]) if (own := rule.body.domain) else (1, 0) for rule in rules]
        holes = [(i, *hole) for i, rule in enumerate(rules) for hole in rule.body.holes]
        self._sides = np.array(sides, np.int64).reshape(-1, 2).T
        self._holes = np.array(holes, np.int64).reshape(-1, 3).T

    def broken(self, solutions: Ints) -> Mask:
        values, (owners, below, above) = self._values.at(solutions), self._holes
        broken = (values < self._sides[0]) | (values > self._sides[1])
        s, hole = ((values[:, owners] > below) & (values[:, owners] < above)).nonzero()
        broken[s, owners[hole]] = True
        return np.asarray(broken & (self._unmet.at(solutions) == 0))
