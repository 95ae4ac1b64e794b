"""Problem families that the solver's defaults were not chosen on."""

import numpy as np

import mobb


def paths(side: int = 14) -> mobb.Problem:
    """Shortest paths across a grid, moving right, down or diagonally."""
    cells = [(r, c) for r in range(side) for c in range(side)]
    arcs = [
        (r * side + c, (r + dr) * side + c + dc)
        for r, c in cells
        for dr, dc in ((0, 1), (1, 0), (1, 1))
        if max(r + dr, c + dc) < side
    ]
    balance, supply = np.zeros((len(cells), len(arcs))), np.zeros(len(cells))
    for j, (tail, head) in enumerate(arcs):
        balance[tail, j], balance[head, j] = 1, -1
    supply[0], supply[-1] = 1, -1
    return mobb.Problem(np.random.RandomState(1).randint(1, 100, (3, len(arcs))), [(balance, supply, supply)])


def precedences(size: int = 50) -> mobb.Problem:
    """Projects under a budget, each needing up to two earlier ones."""
    random, identity = np.random.RandomState(2), np.eye(size)
    needs = [
        identity[j] - identity[random.randint(j)] for j in range(8, size) for _ in range(random.randint(3))
    ]
    cost = random.randint(5, 60, size)
    rows = [(needs, -np.inf, 0), (cost, -np.inf, cost.sum() // 2)]
    return mobb.Problem(random.randint(-20, 100, (3, size)), rows, "max")


def coverage(sites: int = 25, people: int = 60) -> mobb.Problem:
    """Cost, nuisance and people covered. Each pair of a site and a person has a column that costs nothing."""
    random = np.random.RandomState(3)
    pairs = np.argwhere(np.linalg.norm(random.rand(sites, 1, 2) - random.rand(people, 2), axis=2) < 0.25)
    site, person = np.eye(sites)[pairs[:, 0]], np.eye(people)[pairs[:, 1]]
    if_open = np.hstack([-site, np.eye(len(pairs)), np.zeros((len(pairs), people))])
    if_served = np.hstack([np.zeros((people, sites)), -person.T, np.eye(people)])
    costs = np.zeros((3, if_open.shape[1]))
    costs[:2, :sites], costs[2, -people:] = random.randint(10, 100, (2, sites)), random.randint(1, 20, people)
    return mobb.Problem(costs, [(np.vstack([if_open, if_served]), -np.inf, 0)], ["min", "min", "max"])


def conflicting(size: int = 28) -> mobb.Problem:
    """A knapsack whose three profits add up to nearly the same for every item."""
    random = np.random.RandomState(4)
    profits, weights = (
        np.rint(1000 * random.dirichlet(np.ones(3), size).T) + random.randint(0, 100, (3, size)),
        random.randint(1, 1000, size),
    )
    return mobb.Problem(profits, [(weights, -np.inf, weights.sum() // 2)], "max")


FAMILIES = {make.__name__: make for make in (paths, precedences, coverage, conflicting)}
