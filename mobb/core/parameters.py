"""Settings, checked when they are made."""

import math
from dataclasses import dataclass
from numbers import Integral, Real


def check_number(name: str, value: object, least: float, most: float = math.inf, whole: bool = False) -> None:
    """Raise ValueError unless `value` is None or a number in the range."""
    if value is None:
        return
    too_long = isinstance(value, int) and value.bit_length() > 1000  # for a float
    if too_long or not isinstance(value, Integral if whole else Real) or not least <= float(value) <= most:
        limits = f"of at least {least:g}" if most == math.inf else f"from {least:g} to {most:g}"
        raise ValueError(f"{name} must be a {'whole ' if whole else ''}number {limits}, not {_shown(value)}")


def _shown(value: object) -> str:
    return "a number that long" if isinstance(value, int) and value.bit_length() > 200 else repr(value)


@dataclass(frozen=True)
class LPBMParameters:
    """The paper's parameters, with its values as defaults.

    Attributes:
        allowed_fractionality: FP+ runs if at most this share of the LB solutions is fractional,
            and FPGPR otherwise.
        fp_iterations: rounds of the feasibility pump per start.
        gpr_iterations: steps of path relinking per pair.
    """

    allowed_fractionality: float = 0.2
    fp_iterations: int = 10
    gpr_iterations: int = 20

    def __post_init__(self) -> None:
        check_number("allowed_fractionality", self.allowed_fractionality, 0, 1)
        check_number("fp_iterations", self.fp_iterations, 1, whole=True)
        check_number("gpr_iterations", self.gpr_iterations, 0, whole=True)
