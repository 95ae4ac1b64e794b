"""mobb alternatives and variable-ranges."""

import csv
from collections.abc import Iterable, Sequence
from typing import Any

import click
import numpy as np

import mobb
from mobb.cli.common import Number, check_outputs, log, model_options, options
from mobb.cli.questions import limits_of, limits_option, names_in, tolerances_of, tolerances_option
from mobb.core.files.input_files import spelled
from mobb.core.files.output_files import as_cell, atomic_write
from mobb.results.loading import load_solutions
from mobb.results.saving import result_suffix
from mobb.results.tables import aligned, printable

_shared_options = options(
    click.option(
        "--variables", multiple=True, metavar="NAME,...", help="Only these count; a * stands for any text."
    ),
    click.option(
        "--time-limit", type=Number(min=0), metavar="S", help="Stop after S seconds with what is known."
    ),
    click.option("-o", "--output", metavar="FILE", help="Save to a .csv file instead of printing."),
)


@click.command()
@model_options
@click.argument("result")
@click.option("--point", type=click.IntRange(min=0), metavar="I", help="Its number in RESULT, from 0.")
@click.option("--count", type=click.IntRange(min=0), default=3, show_default=True, help="At most so many.")
@tolerances_option("How much worse these objectives may be")
@_shared_options
def alternatives(
    result: str, point: int | None, count: int, tolerances: tuple[str, ...], **shared: Any
) -> None:
    """Find other solutions of MODEL that are as good as one in RESULT (.json or .csv), and differ the most.

    It prints the objectives and the variables that differ, with a column for each solution.
    """
    problem, arguments = _load(shared, result)
    points, solutions, _ = load_solutions(result, len(problem.senses), problem.variable_names)
    point = 0 if point is None and len(points) == 1 else point
    if point is None or point >= len(points):
        raise mobb.ModelError(f"{result} has {len(points)} points; choose one with --point, counting from 0")
    found = mobb.alternatives(
        problem, solutions[point], count, tolerances=tolerances_of(tolerances), **arguments
    )
    log.info("%d alternatives to point %d", len(found), point)
    names = [*problem.objective_names, *problem.variable_names]
    table = np.array([np.r_[each.point, each.x] for each in found]).reshape(len(found), len(names))
    if shared["output"] is not None:
        return _save(shared["output"], names, table.tolist())
    table = np.vstack([np.r_[points[point], solutions[point]], table]).T
    shown = (np.arange(len(names)) < len(problem.senses)) | (
        np.ptp(table, axis=1) > 1e-9 * np.abs(table).max(axis=1)
    )
    header = ["", f"point {point}", *(f"other {i}" for i in range(1, len(found) + 1))]
    return _print(header, ([names[i], *table[i].tolist()] for i in shown.nonzero()[0]))


@click.command("variable-ranges")
@model_options
@limits_option
@_shared_options
def variable_ranges(limits: tuple[str, ...], **shared: Any) -> None:
    """Give the least and the most of each variable over all solutions of MODEL within the limits."""
    problem, arguments = _load(shared)
    ranges = mobb.variable_ranges(problem, limits_of(problem, limits), **arguments)
    log.info(
        "%d of %d variables are forced", sum(least == most for least, most in ranges.values()), len(ranges)
    )
    header, rows = ["variable", "least", "most"], [[name, *ends] for name, ends in ranges.items()]
    return _print(header, rows) if shared["output"] is None else _save(shared["output"], header, rows)


def _load(shared: dict[str, Any], *other_inputs: str) -> tuple[mobb.Problem, dict[str, Any]]:
    if shared["output"] is not None:
        result_suffix(shared["output"], [".csv"])
    check_outputs([shared["output"]], [shared["model"], *other_inputs])
    problem = mobb.read(
        shared["model"], objectives=shared["objectives"], assume_binary=shared["assume_binary"]
    )
    variables = names_in(shared["variables"], problem.variable_names) or None
    return problem, {"variables": variables, "time_limit": shared["time_limit"]}


def _print(header: list[str], rows: Iterable[Sequence[Any]]) -> None:
    click.echo(aligned([header, *([printable(name), *map(spelled, values)] for name, *values in rows)]))


def _save(path: str, header: list[str], rows: Iterable[Sequence[Any]]) -> None:
    with atomic_write(path, encoding="utf-8-sig") as stream:
        csv.writer(stream).writerows(
            [as_cell(cell) if isinstance(cell, str) else spelled(cell) for cell in row]
            for row in (header, *rows)
        )
    log.info("saved to %s", path)
