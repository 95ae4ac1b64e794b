"""Small MIPs in SCIP around known solutions."""

from contextlib import closing
from typing import NamedTuple

import numpy as np

from mobb.backends.mip import Mip
from mobb.core import prices
from mobb.core.arrays import Floats, Ints, Mask
from mobb.core.clock import Budget, Clock
from mobb.core.model import INFINITY, Model
from mobb.heuristics.workspace import INTEGRALITY, Workspace

NODES, END_NODES = 100, 1000  # of a sub-MIP, and of one at an end of the front
END_PERIOD = 4  # one draw in this many goes to an end
END_WEIGHT, LEAST_WEIGHT = 0.02, 1e-3  # of the other objectives there, and of any elsewhere
UNSUPPORTED_SHARE = 0.4  # of the other draws ask to beat a known point
FIRST_SIZE, LEAST_SIZE = 100.0, 20  # free variables
CHEAP_WORK = 250_000  # a sub-MIP that is solved within this makes the next one larger
GROWTH, SHRINKAGE = 1.15, 0.85  # of the size, after a cheap sub-MIP and after any other
STAY_CONNECTED = 0.95  # the chance that the next free variable is a neighbour of the last ones
ROW_PART = 8  # one row frees this many variables, or one in this many of the size


class SubMip(NamedTuple):
    model: Model
    weights: Floats
    corner: Floats
    nodes: int
    seconds: float
    columns: Ints  # that it has
    base: Ints  # a solution that gives the others


def solve_sub_mip(task: SubMip, clock: Clock) -> tuple[Ints, bool]:
    """Solutions with all the columns, and whether it was solved to its end."""
    budget = Budget(clock, seconds=task.seconds)
    with closing(Mip(task.model, quick=True)) as mip:
        answer = mip.minimise(task.weights, task.corner, budget, task.nodes, task.base[task.columns])
    solutions = np.tile(task.base, (len(answer.solutions), 1))
    solutions[:, task.columns] = answer.solutions
    return solutions, answer.proven


class Neighbourhoods:
    """Frees a part of the best known solution for random weights. The part grows while its MIPs are easy."""

    def __init__(self, space: Workspace) -> None:
        self.space = space
        self.size = FIRST_SIZE
        self._drawn = 0

    def draw(self, seconds: float) -> SubMip:
        """There must be a point."""
        space, model, rng = self.space, self.space.model, self.space.rng
        weights = (rng.dirichlet(np.full(model.p, 0.5)) + LEAST_WEIGHT) / space.sub.scale
        corner, points = np.full(model.p, float(INFINITY)), space.upper_set.points
        space.clock.charge(prices.NEIGHBOURHOOD, len(points))
        # The ends of the front weigh most, so each objective alone comes first, and then now and again.
        at_an_end, nodes = self._drawn % (END_PERIOD * model.p) < model.p, NODES
        if at_an_end:
            weights, nodes = (
                (np.eye(model.p)[self._drawn % model.p] + END_WEIGHT) / space.sub.scale,
                END_NODES,
            )
        self._drawn += 1
        ranking = (points @ weights).argsort(kind="stable")
        chosen = np.array([ranking[0], ranking[int(len(ranking) * rng.random() ** 3)]])
        if not at_an_end and len(points) > 3 * model.p and rng.random() < UNSUPPORTED_SHARE:
            # Weighted sums find only supported points, so also ask to beat a point in one objective.
            chosen, k = np.array([chosen[1], chosen[0]]), rng.integers(model.p)
            corner[k] = points[chosen[0], k] - 1
        base, other = space.upper_set.solutions(chosen)[:, space.sub.columns].clip(model.lower, model.upper)
        free = self._free(base, other, weights)
        smaller, columns, _ = model.restricted(
            np.where(free, model.lower, base), np.where(free, model.upper, base)
        )
        return SubMip(smaller, weights, corner, nodes, seconds, columns, base)

    def learn(self, work: float, is_proven: bool) -> None:
        factor = GROWTH if is_proven and work < CHEAP_WORK else SHRINKAGE
        self.size = min(max(self.size * factor, LEAST_SIZE), self.space.model.n)

    def _free(self, base: Ints, other: Ints, weights: Floats) -> Mask:
        """Where `base` differs from another solution or from the LP's, then neighbours through the rows."""
        model, rng = self.space.model, self.space.rng
        kind, differs = rng.integers(3), np.zeros(model.n, np.bool_)
        if kind == 0:
            differs = base != other
        elif kind == 1 and self.space.sub.weighted_lp.recent_work < CHEAP_WORK / 2:
            support = self.space.sub.weighted_lp.minimise(weights)
            if support is not None and support.solution is not None:
                differs = np.abs(support.solution - base) > INTEGRALITY
        free = np.zeros(model.n, np.bool_)
        free[rng.permutation(differs.nonzero()[0])[: int(self.size)]] = True
        frontier, count = free.nonzero()[0].tolist(), int(free.sum())
        for _ in range(4 * int(self.size)):
            if count >= self.size:
                break
            j = (
                frontier[rng.integers(len(frontier))]
                if frontier and rng.random() < STAY_CONNECTED
                else rng.integers(model.n)
            )
            rows, joining = model.column_row[model.column_start[j] : model.column_start[j + 1]], np.array([j])
            if len(rows):
                i = rows[rng.integers(len(rows))]
                row = model.row_column[model.row_start[i] : model.row_start[i + 1]]
                # A variable that is in use blocks its row, so it is freed before the idle ones.
                order = (rng.random(len(row)) - (base[row] != model.lower[row])).argsort()
                joining = np.union1d(joining, row[order[: max(ROW_PART, int(self.size / ROW_PART))]])
            joining = joining[~free[joining]]
            free[joining] = True
            frontier += joining.tolist()
            count += len(joining)
            self.space.clock.charge(prices.NEIGHBOURHOOD_STEP)
        return free
