"""Hold and edit CP-SAT's own description of a model."""

from typing import Any

from mobb.problem.native.rules import UNLIMITED
from mobb.problem.native.sums import Sum


class Proto:
    """Holds a `CpModelProto`, which cannot be pickled by itself. It is never changed."""

    def __init__(self, value: Any) -> None:
        self.value = value

    def __getstate__(self) -> tuple[str]:
        return (str(self.value),)

    def __setstate__(self, state: tuple[str]) -> None:
        from ortools.sat.python.cp_model_helper import CpModelProto

        self.value = CpModelProto()
        self.value.parse_text_format(state[0])

    def copy(self) -> Any:
        other = type(self.value)()
        other.copy_from(self.value)
        return other


def add_row(proto: Any, value: Sum, least: int, most: int, *when: Sum) -> None:
    """Each of `when` is a binary, its negation, or a constant."""
    if any(not (each.terms or each.offset) for each in when):
        return
    added = proto.constraints.add()
    if when:
        added.enforcement_literal.extend(
            [j if a > 0 else -1 - j for each in when for j, a in each.terms.items()]
        )
    row, sides = (
        added.linear,
        (side if abs(side) >= UNLIMITED else side - value.offset for side in (least, most)),
    )
    row.vars.extend(list(value.terms))
    row.coeffs.extend(list(value.terms.values()))
    row.domain.extend(list(sides) if least <= most else [])


def add_variable(proto: Any, least: int, most: int) -> Sum:
    proto.variables.add().domain.extend([least, most])
    return Sum({len(proto.variables) - 1: 1})


def clear(proto: Any, place: int) -> None:
    """It keeps its place, by which intervals are known."""
    proto.constraints[place].copy_from(type(proto.constraints[place])())
