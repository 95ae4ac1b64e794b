"""The flags --limits and --priorities."""

import re
from collections.abc import Sequence
from typing import Any

from mobb.core.errors import ModelError
from mobb.core.files.input_files import number, shown
from mobb.problem.names import objective_index
from mobb.problem.problem import Problem

_COMMA = re.compile(r",(?![^\[(]*[\])])")  # but none within brackets, as in cost[a,b]


def questions(problem: Problem, limits: Sequence[str], priorities: Sequence[str]) -> dict[str, Any]:
    worst = [_limit(problem, part) for each in limits for part in _COMMA.split(each)]
    if len(dict(worst)) < len(worst):
        raise ModelError("--limits names an objective twice")
    names = problem.objective_names
    order = [
        part.strip() for each in priorities for part in ([each] if each in names else _COMMA.split(each))
    ]
    return {"limits": dict(worst), "priorities": order}


def _limit(problem: Problem, text: str) -> tuple[int, float]:
    parts = re.fullmatch(r"(.+?)(<=|>=|=|:)([^=:]+)", text)
    if parts is None:
        raise ModelError(f"the limit {shown(text)} must be written NAME=VALUE; decimals take a point")
    k = objective_index(problem.objective_names, parts[1].strip())
    if parts[2] == (">=" if problem.senses[k] == "min" else "<="):
        raise ModelError(
            f"{shown(text)} limits the good side of a {problem.senses[k]} objective; a limit is the worst "
            "acceptable value"
        )
    return k, number(parts[3].strip())
