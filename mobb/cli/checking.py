"""mobb check."""

import math
import sys
from itertools import pairwise

import click
import numpy as np

import mobb
from mobb.cli.common import FAILED_CHECK, INTERRUPTED, Number, log, model_options
from mobb.completeness.claims import Claim, claim_of
from mobb.completeness.opinion import Opinion, second_opinion
from mobb.completeness.stated import stated
from mobb.core.arrays import Array, Floats
from mobb.core.clock import Clock
from mobb.results.checking import check as find_faults
from mobb.results.loading import load_solutions
from mobb.results.tables import printable
from mobb.runs.arguments import default_gap

FIRST_REPORT, REPORT_PERIOD = 1.0, 5.0  # seconds
MOST_LISTED = 10  # undecided zones


@click.command()
@model_options
@click.argument("result")
@click.option("--complete", is_flag=True, help="Also let HiGHS search each zone for a missing point.")
@click.option("--time-limit", type=Number(min=0), metavar="S", help="Stop that search after S seconds.")
def check(
    model: str,
    objectives: tuple[str, ...],
    assume_binary: bool,
    result: str,
    complete: bool,
    time_limit: float | None,
) -> None:
    """Verify RESULT (.json or .csv) against MODEL: feasibility, values and nondominance.

    It uses none of the solver's code. With --complete it also looks for missing points, within the
    result's gap and scope. That takes a MIP for each zone.
    """
    if time_limit is not None and not complete:
        raise click.UsageError("--time-limit goes with --complete")
    clock = Clock(time_limit)
    problem = mobb.read(model, objectives=objectives, assume_binary=assume_binary)
    points, solutions, saved = load_solutions(result, len(problem.senses), problem.variable_names)
    faults = find_faults(problem, points, solutions)
    click.echo("\n".join(faults) or f"ok: {len(points)} feasible solutions, values correct, none dominated")
    if complete:
        with clock.catching_signals():
            faults += _missing_points(problem, points, saved, clock)
    if faults or clock.interrupted:
        sys.exit(FAILED_CHECK if faults else INTERRUPTED)


def _missing_points(
    problem: mobb.Problem, points: Array, saved: mobb.Result | None, clock: Clock
) -> list[str]:
    given, logic = problem._stated or (problem._translation.statement, None)
    claim, next_report = _claim(problem, points, saved, given.signs), FIRST_REPORT

    def report(opinion: Opinion) -> None:
        nonlocal next_report
        if clock.seconds >= next_report:
            next_report = clock.seconds + REPORT_PERIOD
            log.info("%.0f s: searched %d of %d zones", clock.seconds, opinion.searched, opinion.zones)

    def described(values: Floats, relations: tuple[str, str]) -> str:
        parts = zip(problem.objective_names, given.signs, values, strict=True)
        return ", ".join(
            f"{printable(name)} {relations[int(sign < 0)]} {sign * value + 0:.12g}"
            for name, sign, value in parts
            if math.isfinite(value)
        )

    opinion = second_opinion(stated(given, logic), claim, clock, report)
    missing = [f"missing point: {described(point, ('=', '='))}" for point in opinion.missing]
    undecided = [
        f"undecided zone: {described(each, ('<', '>')) or 'everything'}" for each in opinion.undecided
    ]
    click.echo("\n".join([*missing, *undecided[:MOST_LISTED], *_summary(opinion, claim, saved)]))
    return missing


def _claim(problem: mobb.Problem, points: Array, saved: mobb.Result | None, signs: Floats) -> Claim:
    names = problem.objective_names if saved is None else saved.objective_names
    if saved is not None and saved.senses != problem.senses:
        raise mobb.ModelError(f"the result's senses are {saved.senses}, but the model's are {problem.senses}")
    if saved is not None and saved.gap == 0 and saved._designs is not None and len(points) > 1:
        log.info(
            "the result lists vertices, so their mixes are held to a gap of %.1f%%",
            100 * default_gap(problem),
        )
        return claim_of(
            _mixes(points, default_gap(problem)), default_gap(problem), None, saved.scope, names, signs
        )
    if saved is not None and saved.gap < math.inf:
        return claim_of(points, saved.gap, saved._ranges, saved.scope, names, signs)
    gap = default_gap(problem)
    log.info(
        "the result states no gap, so it is held to %s", f"one of {gap:.1%}" if gap else "the whole front"
    )
    return claim_of(points, gap, None, "" if saved is None else saved.scope, names, signs)


def _mixes(vertices: Array, gap: float) -> Array:
    if vertices.shape[1] > 2:
        raise mobb.ModelError(
            "--complete cannot judge the vertices of a front of over two objectives; solve with a gap"
        )
    counts = 2 + (np.abs(np.diff(vertices, axis=0)) / np.ptp(vertices, axis=0)).min(axis=1) // gap
    return np.vstack(
        [np.linspace(a, b, int(count)) for (a, b), count in zip(pairwise(vertices), counts, strict=True)]
    )


def _summary(opinion: Opinion, claim: Claim, saved: mobb.Result | None) -> list[str]:
    counts = (
        f"{opinion.empty} empty, {len(opinion.undecided)} undecided, {opinion.holding} with a missing point"
    )
    lines = [f"searched {opinion.searched} of {opinion.zones} zones: {counts}"]
    if opinion.nearly_empty:
        lines.append(
            f"in {opinion.nearly_empty} of the empty ones, HiGHS could not tell the nearest values apart"
        )
    scope = f" for {printable(saved.scope)}" if saved is not None and saved.scope else ""
    if claim.gap and not claim.order:
        whose = "true" if opinion.has_own_ranges else "result's"
        scope += f" to within a gap of {claim.gap:.3%} of the {whose} ranges"
    if opinion.missing:
        return [*lines, f"not complete{scope}"]
    return [*lines, f"complete{scope}" if opinion.empty == opinion.zones else "no missing point found so far"]
