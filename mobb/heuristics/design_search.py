"""Local search for mixed models: change one or two integers of a design, and let an LP set the rest."""

import numpy as np

from mobb.bounds.mixed.designs import DesignSet
from mobb.bounds.subproblem import Subproblem
from mobb.core import prices
from mobb.core.arrays import Floats, Ints
from mobb.core.clock import Budget
from mobb.core.model import Model

MOVES = 8  # the cheapest steps up, and down, that neighbours are made of
TRIED = 4  # neighbours of each point


def improve_designs(designs: DesignSet, root: Subproblem, rng: np.random.Generator, budget: Budget) -> None:
    """From random points. The Benders cut at each rules out most neighbours with no LP."""
    while len(designs) and not budget.spent():
        chosen = rng.integers(len(designs), size=1)
        point = designs.points[chosen[0]].astype(np.float64)
        design = designs.solutions(chosen)[0, : root.model.n].astype(np.int64)
        root.clock.charge(prices.NEIGHBOURHOOD, len(designs))
        support = designs.towards(design, point)[0]
        if support is None:
            return
        # A design with a better value in a fixed objective gives new points, however the others fare.
        is_fixed = ~root.costs[:, root.model.n :].any(axis=1)
        fixed_weights = is_fixed * rng.random(len(point)) / root.scale
        costs = support.duals[:-1] + fixed_weights @ root.costs[:, : root.model.n]
        neighbours = _cheaper_neighbours(root.model, design, costs)
        for neighbour in rng.permutation(neighbours[: 3 * TRIED])[:TRIED]:
            if is_fixed.any() or designs.towards(neighbour, point)[1] > 0:
                designs.add(neighbour[None])


def _cheaper_neighbours(model: Model, design: Ints, costs: Floats) -> Ints:
    """Those that keep the integer rows, cheapest first."""
    steps = [np.zeros((1, model.n), np.int64)]
    for sign, bound in ((1, model.upper), (-1, model.lower)):
        free = (design != bound).nonzero()[0]
        best = free[(sign * costs[free]).argsort(kind="stable")[:MOVES]]
        steps.append(sign * (np.arange(model.n) == best[:, None]))
    single = np.vstack(steps)
    first, second = np.triu_indices(len(single), 1)
    moves = single[first] + single[second]
    change = moves @ costs
    neighbours = np.ascontiguousarray(design + moves[change.argsort(kind="stable")[: (change < 0).sum()]])
    return neighbours[model.evaluate(neighbours)[0]]
