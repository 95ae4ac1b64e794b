"""Verify a result against the problem as the user stated it. This shares no arithmetic with the solver."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from scipy import sparse

from mobb.core.arrays import Array, Floats, Ints, Mask
from mobb.core.compiled.kernels import inlined, kernel
from mobb.problem.problem import Problem
from mobb.results.storage import Solutions, dense

MOST_FAULTS = 20
BLOCK_ENTRIES = 1 << 18
NOISE = 2e-10  # a number of over 13 digits may stand for one that is this share away
RESIDUE = 1e-9  # and such a number below this may stand for zero


class _Sums(NamedTuple):
    """Rows, stored by column. A row may be off by `tolerance`, and by `doubt` for each unit of a variable."""

    start: Ints
    row: Ints
    value: Floats
    doubt: Floats
    lower: Floats
    upper: Floats
    tolerance: Floats
    rounding: Floats  # and by this for each step of any variable at all
    switch_start: Ints  # by row. It only counts where each of these columns has its value
    switches: Ints


class _Domains(NamedTuple):
    lower: Floats
    upper: Floats
    integer: Mask
    steps: Floats  # in a unit of each variable
    never_zero: Ints  # the variables whose bounds say so


class _Nonzeros(NamedTuple):
    start: Ints  # by solution
    column: Ints
    value: Floats


def check(problem: Problem, points: Array, solutions: Array) -> list[str]:
    """The faults found, up to a number: infeasible solutions, wrong values and dominated points."""
    found = solution_faults(problem._linear, problem._completed(solutions), points)
    faults = [f"solution {s + 1} {fault}" for s, fault in found]
    return (faults + _dominated(problem, points))[:MOST_FAULTS]


def solution_faults(
    problem: Problem, solutions: Solutions, points: Array | None = None
) -> Iterator[tuple[int, str]]:
    """Each row of `solutions` that is infeasible or does not give its point, and one thing wrong with it."""
    native, in_rows = problem._translation.native, _faults_in_rows(problem, solutions, points)
    if native is None:
        return in_rows
    own = dense(solutions)[:, : native.n]
    whole = ((own == np.rint(own)) & (own >= native.lower) & (own <= native.upper)).all(axis=1).nonzero()[0]
    broken = native.faults(own[whole].astype(np.int64))
    faults = dict(in_rows) | {int(whole[s]): f"violates constraint '{name}'" for s, name in broken}
    return iter(sorted(faults.items()))


def _faults_in_rows(
    problem: Problem, solutions: Solutions, points: Array | None
) -> Iterator[tuple[int, str]]:
    if solutions.shape[0] == 0:
        return
    sums, domains = _sums(problem), _domains(problem)
    n, m, p = len(problem.lower), len(problem.row_lower), len(problem.senses)
    count, scratch = (
        BLOCK_ENTRIES * solutions.shape[0] // (solutions.size + 1) + 1,
        np.zeros((3, max(m + p, n))),
    )
    for begin in range(0, solutions.shape[0], count):
        block = _nonzeros(solutions[begin : begin + count])
        size = len(block.start) - 1
        claims = np.empty((size, 0)) if points is None else points[begin : begin + count] - problem.offsets
        culprits, found = np.empty(size, np.int64), np.empty(size)
        _find_faults(sums, domains, block, np.array(claims, order="C"), m, scratch, culprits, found)
        for s in (culprits >= 0).nonzero()[0].tolist():
            at, value = int(culprits[s]), found[s]
            if at < n:
                why = (
                    "is not an integer"
                    if domains.lower[at] <= value <= domains.upper[at]
                    else "is outside its bounds"
                )
                yield begin + s, f"has variable '{problem.variable_names[at]}' = {value:.12g}, which {why}"
            elif (i := at - n) < m:
                limits = f"[{problem.row_lower[i]:.12g}, {problem.row_upper[i]:.12g}]"
                yield (
                    begin + s,
                    f"violates constraint '{problem.constraint_names[i]}': {value:.12g} is outside {limits}",
                )
            else:
                k = i - m
                given, claimed = value + problem.offsets[k], claims[s, k] + problem.offsets[k]
                yield (
                    begin + s,
                    f"gives {given:.15g} for objective '{problem.objective_names[k]}', not {claimed:.15g}",
                )


def _nonzeros(block: Solutions) -> _Nonzeros:
    if isinstance(block, sparse.csr_array):
        return _Nonzeros(block.indptr.astype(np.int64), block.indices.astype(np.int64), block.data * 1.0)
    rows, columns = block.nonzero()
    start = rows.searchsorted(np.arange(len(block) + 1))
    return _Nonzeros(start, np.ascontiguousarray(columns), block[rows, columns].astype(np.float64))


def _noise(values: Floats, least: float = 2**53) -> Floats:
    """How far each value may be from what it stands for. Whole numbers below `least` are exact."""
    sizes = np.where(np.isfinite(values), np.abs(values), 0)
    noise, odd = np.zeros_like(sizes), (sizes != np.rint(sizes)) | (sizes >= least)
    sizes = sizes[odd].clip(1e-200)
    digits = sizes / 10 ** (np.floor(np.log10(sizes)) - 12)
    is_long = np.abs(digits - np.rint(digits)) > 1e-15 * digits
    noise[odd] = sizes * np.where(is_long, NOISE, 1e-13)
    bits = np.frexp(sizes)[0] * 1024
    noise[odd] += sizes * (is_long & (sizes < RESIDUE) & (np.abs(bits - np.rint(bits)) < 1e-9))
    return noise


def _domains(problem: Problem) -> _Domains:
    translation, own = problem._translation, problem._own_bounds
    least = 1e-9 * translation.sizes.clip(max=1)
    lower, upper = (side + sign * (least + _noise(side)) for side, sign in zip(own, (-1, 1), strict=True))
    steps = np.ones(len(lower))
    steps[list(translation.grids)] = [1 / grid.step for grid in translation.grids.values()]
    return _Domains(
        lower, upper, problem.integrality.copy(), steps, np.flatnonzero((lower > 0) | (upper < 0))
    )


def _sums(problem: Problem) -> _Sums:
    """The constraints, and then the objectives."""
    translation, m = problem._translation, len(problem.row_lower)
    matrix = sparse.vstack([problem.matrix, sparse.csr_array(problem.objectives)], format="csr").tocsc()
    rows, sizes, count = matrix.indices.astype(np.int64), np.abs(matrix.data), matrix.shape[0]
    continuous = np.repeat(~problem.integrality, np.diff(matrix.indptr))
    sides = np.column_stack(
        [np.r_[problem.row_lower, problem.offsets], np.r_[problem.row_upper, problem.offsets]]
    )
    inexact = (np.bincount(rows, (_noise(sizes) > 0) | continuous, count) > 0) | _noise(sides).any(axis=1)
    # Whole numbers add up exactly, until they pass 2**53.
    bounds = np.maximum(np.abs(translation.model.lower), np.abs(translation.model.upper)).astype(np.float64)
    magnitude = np.zeros(len(problem.lower))
    magnitude[problem.integrality] = bounds[: problem.integrality.sum()]
    reach = np.bincount(rows, sizes * np.repeat(magnitude, np.diff(matrix.indptr)), count)
    constants = np.r_[np.zeros(m), np.abs(problem.offsets)]
    inexact |= reach + constants >= 2**53
    terms = np.bincount(rows, minlength=count)
    doubt = inexact[rows] * (_noise(sizes, 1e13) + sizes * (1e-15 * terms[rows] + NOISE * continuous))
    largest = np.zeros(count)
    np.maximum.at(largest, rows, sizes * np.repeat(translation.sizes.clip(max=1), np.diff(matrix.indptr)))
    # The first term is for values that a spreadsheet or another solver has rounded.
    allowance = np.r_[
        2e-9 * np.minimum(largest[:m], 1e3) + translation.row_tolerance[:m], 1e-12 * largest[m:]
    ]
    tolerance = inexact * (allowance + 1e-15 * constants + _noise(sides, 1e13).max(axis=1))
    rounding = 0.51 * np.r_[np.zeros(m), translation.resolution]
    lower, upper = sides.T.copy()
    by_row = [problem._switches.get(i, ()) for i in range(count if problem._switches else 0)]
    switch_start = np.cumsum([0, *map(len, by_row)]) if by_row else np.zeros(count + 1, np.int64)
    switches = np.array([each for own in by_row for each in own], np.int64).reshape(-1, 2)
    entries = matrix.indptr.astype(np.int64), rows, matrix.data, doubt
    return _Sums(*entries, lower, upper, tolerance, rounding, switch_start, switches)


@inlined
def _is_on(sums: _Sums, i: int, values: Floats) -> bool:
    is_on = True
    for at in range(sums.switch_start[i], sums.switch_start[i + 1]):
        is_on &= values[sums.switches[at, 0]] == sums.switches[at, 1]
    return is_on


@kernel
def _find_faults(
    sums: _Sums,
    domains: _Domains,
    solutions: _Nonzeros,
    claims: Floats,
    m: int,
    scratch: Floats,
    culprits: Ints,
    found: Floats,
) -> None:
    """Note for each solution a variable j, or n plus a row, that is wrong, and its value; or -1."""
    n, activity, doubt, values = len(domains.lower), scratch[0], scratch[1], scratch[2]
    for s in range(len(culprits)):
        culprits[s], units = -1, 0.0
        for i in range(len(sums.tolerance)):
            activity[i], doubt[i] = 0.0, sums.tolerance[i]
        for at in range(solutions.start[s], solutions.start[s + 1]):
            j, x = solutions.column[at], solutions.value[at]
            values[j], units = x, units + abs(x) * domains.steps[j]
            is_within = domains.lower[j] <= x <= domains.upper[j] and abs(x) < np.inf
            if not is_within or (domains.integer[j] and x != np.rint(x)):
                culprits[s], found[s] = j, x
            for entry in range(sums.start[j], sums.start[j + 1]):
                activity[sums.row[entry]] += sums.value[entry] * x
                doubt[sums.row[entry]] += sums.doubt[entry] * abs(x)
        for j in domains.never_zero:
            if values[j] == 0:
                culprits[s], found[s] = j, 0.0
        for i in range(m + claims.shape[1] if culprits[s] < 0 else 0):
            lower, upper = (sums.lower[i], sums.upper[i]) if i < m else (claims[s, i - m], claims[s, i - m])
            allowed = doubt[i] + units * sums.rounding[i]
            if not lower - allowed <= activity[i] <= upper + allowed and _is_on(sums, i, values):
                culprits[s], found[s] = n + i, activity[i]
                break
        for j in solutions.column[solutions.start[s] : solutions.start[s + 1]]:
            values[j] = 0.0


def _dominated(problem: Problem, points: Array) -> list[str]:
    values = points * np.array([1 if sense == "min" else -1 for sense in problem.senses])
    order = np.lexsort(values.T[::-1])  # only an earlier point can dominate
    columns = np.ascontiguousarray(values[order].T)
    faults = []
    for place in range(1, len(order)):
        beats = columns[1, :place] <= columns[1, place]
        for column in columns[2:]:
            beats &= column[:place] <= column[place]
        if beats.any():
            better, worse = order[beats.argmax()], order[place]
            verb = "repeats" if (values[better] == values[worse]).all() else "is dominated by"
            faults.append(f"point {worse + 1} {verb} point {better + 1}")
            if len(faults) == MOST_FAULTS:
                break
    return faults
