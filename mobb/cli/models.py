"""mobb convert and generate."""

import sys

import click

import mobb
from mobb import generators
from mobb.cli.common import check_outputs, log, model_options
from mobb.core.files.input_files import naming
from mobb.formats import lp
from mobb.formats.models import parse, writer_for


@click.command()
@model_options
@click.argument("target", required=False)
@click.option("-o", "--output", metavar="FILE", help="The same as TARGET.")
def convert(
    model: str, objectives: tuple[str, ...], assume_binary: bool, target: str | None, output: str | None
) -> None:
    """Write MODEL to TARGET as .lp, .mps, .mof.json, .fgt or .vlp, with .gz to compress."""
    path = target or output
    if path is None or (target and output):
        raise click.UsageError("name one file to write")
    writer_for(path)
    check_outputs([path], [model])
    mobb.write(mobb.read(model, objectives=objectives, assume_binary=assume_binary), path)
    log.info("saved to %s", path)


@click.command()
@click.argument("kind", type=click.Choice(["knapsack", "assignment", "toflp", "shuffle"]))
@click.argument("source", metavar="SIZE|MODEL")
@click.option("--seed", type=click.IntRange(0, 2**32 - 1), default=1, show_default=True, metavar="N")
@click.option("--objectives", type=click.IntRange(2, 32), default=3, show_default=True, metavar="P")
@click.option(
    "-o", "--output", metavar="FILE", help="Any format of `convert`. Without it, an LP file is printed."
)
def generate(kind: str, source: str, seed: int, objectives: int, output: str | None) -> None:
    """Make a seeded test problem.

    \b
    knapsack SIZE    that many items
    assignment SIZE  that many agents and tasks
    toflp SIZE       that many facilities; seeds 1 to 10 are the LPBM paper's instances
    shuffle MODEL    a single-objective model, with shuffles of its objective added
    """
    if output is not None:
        writer_for(output)
    check_outputs([output], [source] if kind == "shuffle" else [])
    if kind == "shuffle":
        with naming(source):
            problem = generators.shuffled(parse(source).problem(copies=2), seed, objectives)
    else:
        size = click.IntRange(1, 1_000_000 if kind == "knapsack" else 1000)(source) or 1
        if kind == "toflp" and objectives != 3:
            raise click.UsageError("toflp has three objectives")
        problem = (
            generators.toflp(size, seed)
            if kind == "toflp"
            else getattr(generators, kind)(size, seed, objectives)
        )
    if output is None:
        sys.stdout.writelines(line + "\n" for line in lp.write(problem))
    else:
        mobb.write(problem, output)
        log.info("saved to %s", output)
