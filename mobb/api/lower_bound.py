"""`lower_bound_set`: the front of the LP relaxation."""

import numpy as np

from mobb.bounds.benson import benson
from mobb.bounds.mixed.subproblem import mixed_root
from mobb.bounds.subproblem import Subproblem
from mobb.core.clock import Budget, Clock
from mobb.problem.problem import Problem
from mobb.results.result import LowerBoundSet
from mobb.runs.arguments import check_common
from mobb.runs.warm_up import kernels_for

SCALE_SHARE = 0.3  # of the time, at most, for measuring the objectives' ranges


def lower_bound_set(problem: Problem, *, time_limit: float | None = None) -> LowerBoundSet:
    """The nondominated set of the LP relaxation, by Benson's algorithm.

    A time limit or Ctrl-C leaves it incomplete, with facets that are still a valid bound.
    """
    check_common(problem, time_limit)
    problem = problem._in_rows("the LP relaxation")
    with kernels_for(problem, time_limit), (clock := Clock(time_limit)).catching_signals():
        translation = problem._translation.measured(clock)
        model = translation.model
        root = mixed_root(translation, clock) or Subproblem(model, clock)
        root.measure_scale(Budget(clock).share(SCALE_SHARE))
        bound = benson(root, model.lower, model.upper, Budget(clock))
    vertices = bound.solutions @ root.costs.T * translation.steps + translation.origin + 0.0
    order = np.lexsort(vertices.T[::-1])
    weights = bound.weights / translation.steps
    facets = np.column_stack([weights, bound.bounds + weights @ translation.origin])
    size = np.abs(weights).sum(axis=1, keepdims=True)
    return LowerBoundSet(
        vertices[order],
        translation.user_solutions(bound.solutions[order])[:, : len(problem.lower)],
        facets / np.where(size > 0, size, 1) + 0.0,
        bound.complete,
        problem.objective_names,
        problem.senses,
        problem.variable_names,
        clock.interrupted,
    )
