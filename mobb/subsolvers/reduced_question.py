"""A box question after our own presolve.

A limit on an objective such as a makespan fixes the variables that would exceed it. If ties are left
unbroken, the rows that only measure that objective go too, and the solver gets a far smaller model.
"""

from contextlib import closing

import numpy as np

from mobb.backends.oracle import Oracle
from mobb.backends.questions import Answer, Question
from mobb.bounds.subproblem import Subproblem
from mobb.core import prices
from mobb.core.arrays import Ints
from mobb.core.clock import Clock
from mobb.core.model import Model
from mobb.search.reductions.presolve import propagated

SHRINKAGE = 0.5  # of the rows, at most, may be left for this to pay


def reduced(model: Model, corner: Ints, minimised: int, clock: Clock) -> Subproblem | None:
    """None if too little of the model would go, or all of it."""
    costs = model.costs * (np.arange(model.p) == minimised)[:, None]
    clock.charge(prices.REDUCED_QUESTION, model.entries)
    sub = propagated(model.with_limits(corner)._replace(costs=costs), clock)
    return sub if sub is not None and sub.model.n and sub.model.m <= SHRINKAGE * model.m else None


def ask_reduced(oracle: Oracle, solver: str, question: Question, minimised: int) -> Answer | None:
    model, clock = oracle.model, oracle.clock
    if (sub := reduced(model, question.corner, minimised, clock)) is None:
        return None
    weights = (np.arange(model.p) == minimised).astype(np.int64)
    with closing(Oracle(sub.model, clock)) as smaller:
        answer = smaller.ask(solver, question._replace(weights=weights, corner=sub.model.objective_box()[1]))
    solutions = sub.lift(answer.solutions)
    for solution in solutions:
        ease(model, solution)
    feasible, points = model.evaluate(solutions)
    return Answer(solutions, answer.proven and bool(feasible.all() and (points <= question.corner).all()))


def ease(model: Model, solution: Ints) -> None:
    """Move each wide variable whose costs all point one way as far that way as its rows allow."""
    direction = -np.sign(model.costs.sum(axis=0)) * (
        model.costs.min(axis=0) * 1.0 * model.costs.max(axis=0) >= 0
    )
    room = np.where(direction > 0, model.upper - solution, solution - model.lower) * np.abs(direction)
    activity = model.activity_range(solution, solution)[0]
    for j in ((room > 0) & (model.upper - model.lower > 1)).nonzero()[0].tolist():
        entries = slice(model.column_start[j], model.column_start[j + 1])
        rows, change = model.column_row[entries], direction[j] * model.column_value[entries]
        slack = np.where(
            change > 0, model.row_upper[rows] - activity[rows], activity[rows] - model.row_lower[rows]
        )
        step = (slack // np.abs(change)).min(initial=room[j])
        solution[j] += direction[j] * step
        activity[rows] += change * step
