"""Options and checks that several commands share."""

import logging
import math
import os
from collections.abc import Callable
from typing import Any

import click

from mobb.core.errors import ModelError
from mobb.core.files.output_files import check_writable

FAILED_CHECK, BAD_INPUT, INTERRUPTED = 1, 2, 130
log = logging.getLogger("mobb")


class Number(click.FloatRange):
    """click's own range lets NaN through."""

    def convert(self, value: Any, param: click.Parameter | None, ctx: click.Context | None) -> float:
        number = super().convert(value, param, ctx)
        if math.isnan(number):
            self.fail("nan is not a number.", param, ctx)
        return number


def options(*decorators: Callable[[Any], Any]) -> Callable[[Any], Any]:
    def decorate(command: Any) -> Any:
        for decorator in reversed(decorators):
            command = decorator(command)
        return command

    return decorate


model_options = options(
    click.argument("model"),
    click.option(
        "--objective",
        "objectives",
        multiple=True,
        metavar="min|max|drop:NAME",
        help="Make a row or variable an objective; the row stops being a constraint. "
        "drop leaves out one of the file's objectives. Repeatable.",
    ),
    click.option("--assume-binary", is_flag=True, help="Take integer variables with no upper bound as 0/1."),
)


def check_outputs(outputs: list[str | None], inputs: list[str]) -> None:
    """Fail before the work is done, and never write over an input or another output."""
    taken = {os.path.realpath(path) for path in inputs}
    for path in outputs:
        if path is not None:
            if os.path.realpath(path) in taken:
                raise ModelError(
                    f"{path} is named twice, and would be overwritten; choose another output file"
                )
            taken.add(os.path.realpath(path))
            check_writable(path)
