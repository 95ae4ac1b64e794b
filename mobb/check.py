"""Verify a result against the problem as the user stated it. This shares no code with the solver."""

import numpy as np
from numpy.typing import NDArray

from mobb.problem import Problem

MOST_FAULTS = 20
BLOCK = 256


def check(
    problem: Problem, points: NDArray, solutions: NDArray, resolution: tuple[float, ...] = ()
) -> list[str]:
    """The faults found, up to a number: infeasible solutions, wrong values and dominated points."""
    faults = []
    for begin in range(0, len(points), BLOCK):
        block = np.asarray(solutions[begin : begin + BLOCK], np.float64)
        found = violations(problem, block) | _wrong_values(
            problem, points[begin : begin + BLOCK], block, resolution
        )
        faults += [f"solution {begin + i + 1} {fault}" for i, fault in sorted(found.items())]
    return (faults + _dominated(problem, points))[:MOST_FAULTS]


def violations(problem: Problem, solutions: NDArray) -> dict[int, str]:
    """For each infeasible row of `solutions`, one thing that is wrong with it."""
    faults = {}
    matrix = problem.matrix
    activity, size = (matrix @ solutions.T).T, (abs(matrix) @ np.abs(solutions).T).T
    inexact = matrix.copy()
    inexact.data = ((matrix.data != np.rint(matrix.data)) | ~problem.integrality[matrix.indices]).astype(
        float
    )
    largest = abs(matrix).max(axis=1).toarray().ravel() if matrix.shape[0] else np.zeros(0)
    # Whole numbers add up exactly, until they pass 2**53.
    tolerance = np.where(
        inexact.sum(axis=1) > 0, 2e-9 * largest + 1e-13 * size, 1e-9 + (size >= 2**53) * 1e-15 * size
    )
    for s, i in np.argwhere(
        (activity < problem.row_lower - tolerance) | (activity > problem.row_upper + tolerance)
    )[::-1]:
        limits = f"[{problem.row_lower[i]:.12g}, {problem.row_upper[i]:.12g}]"
        faults[int(s)] = (
            f"violates constraint '{problem.constraint_names[i]}': {activity[s, i]:.12g} is outside {limits}"
        )
    within = (solutions >= problem.lower - 1e-9) & (solutions <= problem.upper + 1e-9)
    whole = (solutions == np.rint(solutions)) | ~problem.integrality
    for s, j in np.argwhere(~(within & whole & np.isfinite(solutions)))[::-1]:
        why = "is not an integer" if within[s, j] else "is outside its bounds"
        faults[int(s)] = f"has variable '{problem.variable_names[j]}' = {solutions[s, j]:.12g}, which {why}"
    return faults


def _wrong_values(
    problem: Problem, points: NDArray, solutions: NDArray, resolution: tuple[float, ...]
) -> dict[int, str]:
    values = solutions @ problem.objectives.T + problem.offsets
    size = np.abs(solutions) @ np.abs(problem.objectives).T + np.abs(problem.offsets)
    whole = (problem.objectives == np.rint(problem.objectives)).all(axis=1) & problem.integrality.all()
    tolerance = size * np.where(whole, 2e-16, 1e-13)
    tolerance += 1e-9 * np.abs(problem.objectives) @ ~problem.integrality  # these come from sums that cancel
    if len(resolution):
        tolerance += np.outer(np.abs(solutions).sum(axis=1), resolution) * 0.51
    return {
        int(
            s
        ): f"gives {values[s, k]:.15g} for objective '{problem.objective_names[k]}', not {points[s, k]:.15g}"
        for s, k in np.argwhere(~(np.abs(values - points) <= tolerance))
    }


def _dominated(problem: Problem, points: NDArray) -> list[str]:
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
