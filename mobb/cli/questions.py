"""The flags --limits, --priorities, --tolerances and --variables."""

import re
from collections.abc import Sequence
from typing import Any

import click

from mobb.core.errors import ModelError
from mobb.core.files.input_files import number, shown
from mobb.problem.names import objective_index
from mobb.problem.problem import Problem

_COMMA = re.compile(r",(?![^\[(]*[\])])")  # but none within brackets, as in cost[a,b]

limits_option = click.option(
    "--limits",
    multiple=True,
    metavar="NAME=VALUE,...",
    help="Only solutions that are no worse than these values.",
)


def tolerances_option(purpose: str) -> Any:
    return click.option(
        "--tolerances", multiple=True, metavar="NAME=2%,...", help=f"{purpose}: a percentage or a number."
    )


def questions(
    problem: Problem, limits: Sequence[str], priorities: Sequence[str], tolerances: Sequence[str]
) -> dict[str, Any]:
    order = names_in(priorities, problem.objective_names)
    return {
        "limits": limits_of(problem, limits),
        "priorities": order,
        "tolerances": tolerances_of(tolerances),
    }


def names_in(texts: Sequence[str], known: Sequence[str]) -> list[str]:
    return [part.strip() for each in texts for part in ([each] if each in known else _COMMA.split(each))]


def limits_of(problem: Problem, texts: Sequence[str]) -> dict[int, float]:
    return _once_each("--limits", [_limit(problem, part) for part in names_in(texts, ())])


def tolerances_of(texts: Sequence[str]) -> dict[str, str]:
    pairs = []
    for text in names_in(texts, ()):
        if (parts := re.fullmatch(r"(.+?)\s*[=:]([^=:]+)", text)) is None:
            raise ModelError(
                f"the tolerance {shown(text)} must be written NAME=2% or NAME=VALUE; decimals take a point"
            )
        pairs.append((parts[1], parts[2]))
    return _once_each("--tolerances", pairs)


def _once_each(flag: str, pairs: Sequence[tuple[Any, Any]]) -> dict[Any, Any]:
    if len(dict(pairs)) < len(pairs):
        raise ModelError(f"{flag} names an objective twice")
    return dict(pairs)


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
