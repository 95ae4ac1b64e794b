"""By how much an objective may be worse than its best."""

import math
import re
from collections.abc import Mapping, Sequence
from fractions import Fraction
from numbers import Real
from typing import Any, NamedTuple

from mobb.core.errors import ModelError
from mobb.problem.names import objective_index


class Tolerance(NamedTuple):
    amount: Fraction
    is_share: bool  # of the best value's size

    def worst(self, best: float, sense: str) -> float:
        """In decimals, so that 2% over 50 is 51, and 0.2 over 0.1 is 0.3."""
        value = Fraction(repr(float(best)))
        return float(
            value + (1 if sense == "min" else -1) * self.amount * (abs(value) if self.is_share else 1)
        )

    def __str__(self) -> str:
        return f"{float(100 * self.amount):g}%" if self.is_share else f"{float(self.amount):.15g}"


def checked_tolerances(
    names: Sequence[str], given: Any, ranked: Sequence[int] | None = None
) -> dict[int, Tolerance]:
    """By objective. If some are `ranked`, only those may have one."""
    if not isinstance(given, Mapping | None):
        raise TypeError(
            f"tolerances must be a dict by objective, such as {{{names[0]!r}: '2%'}}, not {given!r}"
        )
    checked = {objective_index(names, key): _tolerance(key, value) for key, value in (given or {}).items()}
    for k in (k for k in checked if ranked is not None and k not in ranked):
        raise ModelError(
            f"there is a tolerance on '{names[k]}', so the priorities must list it: a tolerance says how "
            "much of that objective may be given up for the later ones"
        )
    return checked


def _tolerance(key: Any, value: Any) -> Tolerance:
    text = repr(float(value)) if isinstance(value, Real) and not isinstance(value, bool) else value
    parts = (
        re.fullmatch(r"\s*\+?((?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d{1,3})?)\s*(%?)\s*", text)
        if isinstance(text, str)
        else None
    )
    if parts is None or not math.isfinite(1e100 * float(parts[1])):
        raise ModelError(
            f"the tolerance on {key!r} must be a finite number that is not negative, or a percentage such as "
            f"'2%'; not {value!r}"
        )
    return Tolerance(Fraction(parts[1]) / (100 if parts[2] else 1), bool(parts[2]))
