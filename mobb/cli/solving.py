"""mobb solve, approximate and bound."""

import logging
import math
import sys
from typing import Any

import click

import mobb
from mobb.cli.common import INTERRUPTED, Number, check_outputs, log, model_options, options
from mobb.cli.questions import limits_of, limits_option, questions, tolerances_option
from mobb.core.arrays import Array
from mobb.core.clock import Clock
from mobb.core.files.input_files import spelled
from mobb.core.files.output_files import atomic_write
from mobb.results.loading import load_start
from mobb.results.saving import BOUND_SUFFIXES, front_lines, result_suffix
from mobb.results.tables import (
    SHOWN_POINTS,
    aligned,
    design_table,
    doubt_rows,
    printable,
    summary,
    whole_table,
)
from mobb.search.strategy import BOUND_SETS, BRANCHINGS, HEURISTICS, PRESETS, SELECTIONS, SOLVERS

CONFLICT_SECONDS, MOST_NAMED = 10.0, 30  # for the rows at fault in an infeasible model

_run_options = options(
    model_options,
    click.option(
        "-o",
        "--output",
        metavar="FILE",
        help="Save to a .json, .csv, .xlsx or .front file instead of printing.",
    ),
    click.option(
        "--time-limit", type=Number(min=0), metavar="S", help="Stop after S seconds with what is known."
    ),
    click.option("-q", "--quiet", is_flag=True, help="Print no summary and no progress."),
)
_search_options = options(
    click.option(
        "--seed", type=click.IntRange(min=0), default=0, metavar="N", help="The same seed repeats a run."
    ),
    click.option(
        "--workers",
        type=click.IntRange(min=1),
        metavar="N",
        help="Use N processes; 1 keeps to one core. By default, threads use every core.",
    ),
    click.option("--scheduler", metavar="ADDRESS", help="Use the workers of this Dask scheduler."),
    click.option("--start", metavar="FILE", help="Start from the solutions of a .json or .csv result."),
    click.option(
        "--skip-infeasible-start",
        is_flag=True,
        help="Leave out start solutions that the model does not allow.",
    ),
    click.option("--trace", is_flag=True, help="Keep the points over time in the .json result."),
    click.option("--stats", is_flag=True, help="Print calls, time and successes by component."),
)


def _switch(name: str, what: str) -> Any:
    return click.option(f"--{name}/--no-{name}", default=None, help=what)


@click.command()
@_run_options
@click.option(
    "--gap",
    type=Number(0, 1),
    metavar="G",
    help="Stop once every point is matched within G of each range. Where the front has segments, "
    "the default is 0.001 for two objectives and 0.01 for more.",
)
@limits_option
@click.option(
    "--priorities", multiple=True, metavar="NAME,...", help="Only the best point in this order of objectives."
)
@tolerances_option("How much of these priorities may be given up for the later ones")
@click.option(
    "--points", type=click.IntRange(min=1), metavar="K", help="At most K points, with a proven gap."
)
@click.option("--ends/--no-ends", default=True, help="Whether those points include each objective's best.")
@click.option("--node-limit", type=click.IntRange(min=0), metavar="N", help="Stop after N nodes.")
@click.option(
    "--checkpoint", metavar="FILE", help="Save the run to FILE now and then; the same command resumes it."
)
@_search_options
@click.option(
    "--repeatable/--no-repeatable",
    default=True,
    help="Whether the workers' reports are taken in a fixed order, so that a seed repeats the run.",
)
@click.option(
    "--heuristic", type=click.Choice(HEURISTICS), help="Finds points inside the tree.  [default: lpbm+]"
)
@click.option("--bound-set", type=click.Choice(list(BOUND_SETS)), help="Each node's LB set.  [default: lazy]")
@click.option(
    "--branching", type=click.Choice(list(BRANCHINGS)), help="How nodes are split.  [default: measured]"
)
@click.option(
    "--selection", type=click.Choice(list(SELECTIONS)), help="The next node.  [default: depth-first]"
)
@click.option(
    "--solver", type=click.Choice(list(SOLVERS)), help="Let only this one answer questions about zones."
)
@click.option(
    "--preset",
    type=click.Choice(list(PRESETS)),
    default="default",
    help="forget is the textbook branch-and-bound, and boxes the objective-space method.",
)
@_switch("fixing", "Fix variables from the planes and the rows.")
@_switch("enumeration", "Finish small nodes with no LP.")
@_switch("mip-fallback", "Let clause learning, CP-SAT, HiGHS and SCIP race the tree for the zones.")
@_switch("presolve", "Merge and drop columns, and add root cuts.")
@click.option("--tree", metavar="FILE", help="Save the search tree as GraphML.")
def solve(tree: str | None, **arguments: Any) -> None:
    """Find the complete Pareto front of MODEL.

    Without -o the points are printed, one a line. Ctrl-C keeps the points found so far.
    """
    if tree and ((arguments["workers"] or 1) > 1 or arguments["scheduler"]):
        raise click.UsageError("--tree needs the whole search in one process; leave out the workers")
    if arguments["solver"] and not (
        PRESETS[arguments["preset"]]["mip_fallback"]
        if arguments["mip_fallback"] is None
        else arguments["mip_fallback"]
    ):
        raise click.UsageError("--solver answers questions about zones, which needs --mip-fallback")
    problem = _load(arguments, tree, arguments["checkpoint"])
    output, stats = arguments.pop("output"), arguments.pop("stats")
    arguments |= questions(problem, arguments["limits"], arguments["priorities"], arguments["tolerances"])
    result = mobb.solve(problem, tree=bool(tree), **arguments)
    _deliver(result, result.points, output)
    if tree:
        import networkx as nx

        with atomic_write(tree, binary=True) as stream:
            nx.write_graphml(result.tree, stream)
    _conclude(result, stats)
    _explain(problem, result, arguments["time_limit"])


@click.command()
@_run_options
@limits_option
@_search_options
@click.option(
    "--heuristic",
    type=click.Choice(HEURISTICS[:2]),
    default="lpbm+",
    help="lpbm is the paper's method alone.",
)
def approximate(**arguments: Any) -> None:
    """Find a good front of MODEL fast, with no proof.

    Without --time-limit it ends when it stalls, and within two minutes.
    """
    problem = _load(arguments)
    output, stats = arguments.pop("output"), arguments.pop("stats")
    arguments["limits"] = limits_of(problem, arguments["limits"])
    result = mobb.approximate(problem, **arguments)
    _deliver(result, result.points, output)
    _conclude(result, stats)
    _explain(problem, result, arguments["time_limit"])


@click.command()
@_run_options
def bound(**arguments: Any) -> None:
    """Compute the lower bound set of MODEL: the front of its LP relaxation."""
    if arguments["output"] is not None:
        result_suffix(arguments["output"], BOUND_SUFFIXES)
    problem = _load(arguments)
    found = mobb.lower_bound_set(problem, time_limit=arguments["time_limit"])
    _deliver(found, found.vertices, arguments["output"])
    log.info(
        "%s: %d vertices, %d facets",
        "complete" if found.complete else "incomplete",
        len(found.vertices),
        len(found.facets),
    )
    if found._interrupted:
        sys.exit(INTERRUPTED)


def _load(arguments: dict[str, Any], *other_outputs: str | None) -> mobb.Problem:
    """Takes the model's own options out of `arguments`."""
    if arguments["quiet"]:
        log.setLevel(logging.WARNING)
    path, clock = arguments.pop("model"), Clock()
    if arguments["output"] is not None:
        result_suffix(arguments["output"])
    check_outputs([arguments["output"], *other_outputs], [path])
    problem = mobb.read(
        path, objectives=arguments.pop("objectives"), assume_binary=arguments.pop("assume_binary")
    )
    log.info("%s: %s", path, repr(problem).removeprefix("<Problem: ").removesuffix(">"))
    if arguments.get("start") is not None:
        arguments["start"] = load_start(arguments["start"], len(problem.senses))
    if arguments["time_limit"] is not None:
        # Reading counts towards the limit, in half seconds so that a quick read cannot disturb a seed.
        arguments["time_limit"] = max(0.0, arguments["time_limit"] - math.floor(2 * clock.seconds) / 2)
    return problem


def _deliver(front: mobb.Result | mobb.LowerBoundSet, points: Array, output: str | None) -> None:
    if output is None:
        if len(points) and sys.stdout.isatty():
            click.echo(aligned(whole_table(front, points)))
            if len(points) > 3 * SHOWN_POINTS:
                log.info("\n%s", aligned(summary(front, points)))
        else:
            sys.stdout.writelines(front_lines(points))
            sys.stdout.flush()
        return
    try:
        with Clock().catching_signals():  # a second Ctrl-C must not cost the results
            front.save(output)
    except OSError as error:
        sys.stdout.writelines(front_lines(points))
        raise OSError(
            f"cannot write {output}: {error.strerror or error}. The points went to stdout"
        ) from None
    if len(points):
        log.info("%s", aligned(summary(front, points)))
    log.info("saved to %s", output)


def _conclude(result: mobb.Result, stats: bool) -> None:
    if stats:
        click.echo(result.stats, err=True)
    for name, step in zip(result.objective_names, result.resolution, strict=True):
        if step:
            log.info("the coefficients of %s were rounded to multiples of %g", printable(name), step)
    if result._designs is not None and 1 < len(set(result.designs.tolist())) <= MOST_NAMED < len(result):
        header, rows = design_table(result)
        log.info(
            "%s", aligned([[*map(printable, header)], *([f"{cell:.8g}" for cell in row] for row in rows)])
        )
    gap = f", gap {result.gap:.2%}" if 0 < result.gap < math.inf else ""
    for label, values in doubt_rows(result).items():
        named = zip(result.objective_names, values.tolist(), strict=True)
        log.info("%s: %s", label, ", ".join(f"{printable(name)} {spelled(value)}" for name, value in named))
    log.info(
        "%s: %d points%s in %.2f s, %d nodes%s",
        f"{result.status} for {result.scope}" if result.scope else result.status,
        len(result.points),
        "" if result._designs is None else f" of {len(set(result.designs.tolist()))} designs",
        result.stats.seconds,
        result.stats.nodes,
        gap,
    )
    if result.status == mobb.Status.INTERRUPTED:
        sys.exit(INTERRUPTED)


def _explain(problem: mobb.Problem, result: mobb.Result, time_limit: float | None) -> None:
    """Name the rows at fault, for no longer than the solve may take."""
    if result.status != mobb.Status.INFEASIBLE or not log.isEnabledFor(logging.INFO):
        return
    seconds = max(CONFLICT_SECONDS, 3 * result.stats.seconds)
    try:
        names = mobb.conflict(problem, time_limit=min(seconds, time_limit or math.inf))
    except TimeoutError:
        log.info("there was no time to find the constraints at fault; mobb.conflict in Python has no limit")
        return
    more = [f"... and {len(names) - MOST_NAMED} more"] * (len(names) > MOST_NAMED)
    if names:
        log.info("these cannot all hold:\n  %s", "\n  ".join([*map(printable, names[:MOST_NAMED]), *more]))
    else:
        log.info("the model has solutions, but none within the limits")
