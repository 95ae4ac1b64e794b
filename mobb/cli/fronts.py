"""mobb compare, plot and experiment."""

import sys
from pathlib import Path

import click

from mobb import indicators, plotting
from mobb.cli.common import FAILED_CHECK, INTERRUPTED, check_outputs, log
from mobb.experiment import run_experiment
from mobb.results.loading import load_front


@click.command()
@click.argument("files", metavar="FRONT...", nargs=-1, required=True)
@click.option("--reference", metavar="FRONT", help="The true front. Without it, the union of all the fronts.")
@click.option(
    "--sense", metavar="min|max[,...]", help="Needed if every file is a .front, which does not say."
)
def compare(files: tuple[str, ...], reference: str | None, sense: str | None) -> None:
    """Give the hypervolume and epsilon indicators of results or .front files."""
    fronts = [load_front(path) for path in files]
    best = None if reference is None else load_front(reference)
    stated = filter(None, (getattr(front, "senses", None) for front in (*fronts, best)))
    senses = (sense.split(",") if "," in sense else sense) if sense else next(stated, None)
    if senses is None:
        raise click.UsageError("a .front file does not say which objectives are maximised; give --sense")
    if best is None:
        log.info("the reference is the union of the fronts")
        best = indicators.union(fronts, senses)
    width = max(map(len, ("front", *files)))
    lines = [f"{'front':<{width}}  {'points':>8}  {'hypervolume %':>13}  {'epsilon':>8}"]
    for path, front in zip(files, fronts, strict=True):
        volume, factor = indicators.hypervolume(front, best, senses), indicators.epsilon(front, best, senses)
        lines.append(
            f"{path:<{width}}  {len(indicators.points_of(front)):>8}  {volume:>13.3f}  {factor:>8.4f}"
        )
    click.echo("\n".join(lines))


@click.command()
@click.argument("files", metavar="RESULT...", nargs=-1, required=True)
@click.option(
    "-o", "--output", metavar="FILE", required=True, help="An .html page, or a .png, .pdf or .svg figure."
)
@click.option(
    "--over-time", is_flag=True, help="Draw hypervolume over time, from results saved with --trace."
)
@click.option("--reference", metavar="FRONT", help="The true front, for --over-time.")
@click.option(
    "--objectives",
    type=click.IntRange(min=2),
    metavar="P",
    help="How many of a CSV table's first columns are objectives. By default its values tell.",
)
def plot(
    files: tuple[str, ...], output: str, over_time: bool, reference: str | None, objectives: int | None
) -> None:
    """Draw fronts.

    A page lets you filter one result and read its solutions. A figure overlays any number of
    results (.json or .csv), .front files and LB sets from `mobb bound -o`.
    """
    suffix = Path(output).suffix.lower()
    if suffix not in (".html", ".png", ".pdf", ".svg"):
        raise click.UsageError("the output must end in .html, .png, .pdf or .svg")
    if suffix == ".html" and (len(files) > 1 or over_time):
        raise click.UsageError("a page shows one result; use .png or .pdf for several, or for --over-time")
    check_outputs([output], list(files))
    stems = [Path(path).stem for path in files]
    loaded = [load_front(path, objectives) for path in files]
    fronts = dict(zip(stems if len(set(stems)) == len(stems) else files, loaded, strict=True))
    if suffix == ".html":
        plotting.save_page(fronts[stems[0]], output, stems[0])
    elif over_time:
        plotting.save_figure(
            plotting.progress_figure(fronts, None if reference is None else load_front(reference)), output
        )
    else:
        plotting.save_figure(plotting.front_figure(fronts), output)
    log.info("saved to %s", output)


@click.command()
@click.argument("plan", metavar="PLAN.toml")
@click.option("-o", "--output", metavar="FOLDER", help="Where results go. By default the plan says.")
def experiment(plan: str, output: str | None) -> None:
    """Run instances x configurations x seeds, and compare them. The same command resumes.

    It writes every run as CSV, shifted geometric means and a performance profile, and checks that
    the fronts agree.
    """
    outcome = run_experiment(plan, output)
    click.echo(outcome.table)
    for line in outcome.disagreements:
        click.echo(line, err=True)
    if outcome.interrupted or outcome.disagreements:
        sys.exit(INTERRUPTED if outcome.interrupted else FAILED_CHECK)
