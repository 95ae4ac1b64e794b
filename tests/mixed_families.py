"""Small mixed models in everyday units, their disguises, and an LP for each integer vector to judge them by.

The judge sees only the plain model, and none of the solver's code.
"""

from itertools import permutations, product
from typing import NamedTuple

import highspy
import moocore
import numpy as np
from scipy.spatial import ConvexHull

import mobb

INF = np.inf


class Plain(NamedTuple):
    """All objectives are minimised."""

    costs: np.ndarray
    matrix: np.ndarray
    row_lower: np.ndarray
    row_upper: np.ndarray
    lower: np.ndarray
    upper: np.ndarray
    whole: np.ndarray


def assembled(costs, rows, lower, upper, whole):
    matrix, *sides = (np.array(part, float) for part in zip(*rows, strict=True))
    bounds = (np.broadcast_to(side, len(whole)).astype(float) for side in (lower, upper))
    return Plain(np.array(costs, float), matrix, *sides, *bounds, np.array(whole, bool))


def scattered(rng, p):
    """Rows of any shape around a planted solution. One model in twenty has a row that is far out of reach."""
    n = int(rng.integers(3, 8))
    whole = rng.permutation(n) < rng.integers(0, min(n - 1, 5))
    lower = np.where(rng.random(n) < 0.3, -1.0, 0.0)
    upper = np.where(whole, lower + rng.choice([1, 1, 2], n), rng.integers(1, 9, n))
    anchor = np.where(whole, rng.integers(lower, upper + 1), rng.uniform(lower, upper).round(1))
    rows = []
    for _ in range(rng.integers(1, 6)):
        row = (rng.uniform(-3, 6, n) * (rng.random(n) < 0.7)).round(int(rng.choice([0, 2])))
        level = float((row @ anchor).round(6)) - 40 * (rng.random() < 0.02)
        rows.append((row, *[(-INF, level + 1), (level - 2, INF), (level, level)][rng.choice([0, 0, 1, 2])]))
    if rng.random() < 0.4:
        rows.append((1.0 * ~whole, -INF, upper[~whole].sum()))
        upper = np.where(whole, upper, rng.choice([INF, 1e7]))
    costs = rng.integers(-9, 10, (p, n))
    costs[0] *= whole | (rng.random() < 0.8)
    return assembled(costs, rows, lower, upper, whole)


def blends(rng, p):
    """A whole plan is best in each objective, so every continuous variable is zero at every end."""
    parts = int(rng.integers(2, 5))
    plans = 10 + rng.integers(8, 15, (p, p)) * (1 - np.eye(p))
    costs = np.c_[plans, rng.uniform(10.5, 17, (p, parts)).round(int(rng.choice([0, 1, 9])))]
    row = np.r_[np.ones(p), rng.choice([1, 1, 0.8], parts)]
    return assembled(costs, [(row, 1, rng.choice([1, INF]))], 0, 1, np.arange(p + parts) < p)


def fixed_charges(rng, p):
    """Plants with a big M, a least load, and perhaps a heavy penalty on demand that goes unmet."""
    sites = int(rng.integers(2, 5))
    eye, big = np.eye(2 * sites + 1), 10.0 ** rng.choice([1, 1, 2, 4, 6, 8])
    demand, rows = float(rng.integers(5, 13)), []
    for i in range(sites):
        rows.append((eye[sites + i] - big * eye[i], -INF, 0))
        rows += [(eye[sites + i] - rng.integers(1, 5) * eye[i], 0, INF)] * (rng.random() < 0.5)
    rows.append(
        (np.r_[np.zeros(sites), rng.choice([1, 0.9, 0.75], sites), 1], demand, rng.choice([demand, INF]))
    )
    costs = np.c_[rng.integers(0, 25, (p, sites)), rng.integers(1, 9, (p, sites)), np.zeros(p)]
    costs[:, -1] = 10.0 ** rng.choice([1, 3, 5]) * (rng.random(p) < 0.9)
    upper = np.r_[np.ones(sites), np.full(sites, INF), rng.choice([0, INF])]
    return assembled(costs, rows, 0, upper, np.arange(2 * sites + 1) < sites)


def tail_risks(rng, p):
    """A portfolio of few assets, with a free variable and unbounded ones."""
    assets, cases = int(rng.integers(3, 5)), int(rng.integers(3, 7))
    gains, n = rng.normal(0.3, 1, (cases, assets)).round(int(rng.choice([1, 12]))), 2 * assets + 1 + cases
    eye = np.eye(n)
    held, shares, level, tails = np.split(eye, [assets, 2 * assets, 2 * assets + 1])
    rows = [(shares.sum(axis=0), 1, 1), (held.sum(axis=0), 0, assets - 1)]
    rows += [(row, -INF, 0) for row in shares - 0.7 * held]
    rows += [(row, 0, INF) for row in tails + gains @ shares + level]
    costs = [
        level[0] + tails.sum(axis=0) / 2,
        -gains.mean(axis=0).round(12) @ shares,
        rng.integers(1, 5, assets) @ held,
    ]
    lower, upper = np.where(level[0], -INF, 0), np.where(np.arange(n) < assets, 1, INF)
    return assembled(costs[:p], rows, lower, upper, np.arange(n) < assets)


def schedules(rng, p):
    """Three jobs on a machine, each of which may be early or late at its own prices."""
    eye, big = np.eye(12), 10.0 ** rng.choice([1.5, 3, 5]) // 1
    order, start, early, late = np.split(eye, 4)
    length, due, rows = rng.uniform(1, 5, 3).round(1), rng.uniform(2, 9, 3).round(1), []
    for first, (i, j) in zip(order, ((0, 1), (0, 2), (1, 2)), strict=True):
        rows.append((start[i] - start[j] + big * first, -INF, big - length[i]))
        rows.append((start[j] - start[i] - big * first, -INF, -length[j]))
    rows += [(start[i] + early[i] - late[i], due[i] - length[i], due[i] - length[i]) for i in range(3)]
    costs = rng.integers(0, 6, (p, 9)) * (rng.random((p, 9)) < 0.6) @ eye[3:]
    return assembled(costs, rows, 0, np.r_[1, 1, 1, 20, 20, 20, np.full(6, INF)], np.arange(12) < 3)


def mirages(rng, p):
    """Half a switch would allow a huge gain, so the relaxation's ranges say nothing of the front's."""
    big, eye = 10.0 ** rng.choice([2, 5, 8]), np.eye(6)
    a, b, choice, x, y, spare = eye
    rows = [
        (a + b, -INF, 1),
        (a - b, 0, 0),
        (spare - big * a, -INF, 0),
        (x + y - spare - 3 * choice, -INF, 6),
    ]
    rows.append((x - spare + 4 * choice, -INF, 7))
    costs = -rng.integers(1, 9, (p, 1)) * np.array([x, y, x + y][:p]) + rng.integers(-3, 4, (p, 1)) * choice
    return assembled(costs, rows, 0, [1, 1, 1, INF, 8, INF], np.arange(6) < 3)


FAMILIES = (scattered, blends, fixed_charges, scattered, tail_risks, schedules, scattered, mirages)


def plain_model(seed):
    rng = np.random.default_rng(seed)
    return FAMILIES[seed % len(FAMILIES)](rng, int(rng.choice([2, 2, 3])))


class Disguise(NamedTuple):
    problem: mobb.Problem
    columns: np.ndarray  # a plain value times this is the problem's
    objectives: np.ndarray


def disguised(rng, plain):
    """Each row, continuous column and objective gets a unit from 1e-9 to 1e12, or keeps its own."""
    spread, (p, n) = rng.choice([0, 0.3, 1, 1]), plain.costs.shape

    def units(count):
        powers = rng.integers(-9, 13, count) * (rng.random(count) < spread)
        factors = rng.choice([1, 1, 3.6, 1 / 7, np.pi / 4], count) ** (rng.random() < 0.5)
        return 10.0**powers * factors * rng.choice([1, 1, -1], count)

    columns, rows, objectives = np.where(plain.whole, 1, units(n)), units(len(plain.matrix)), units(p)
    problem = mobb.Problem(
        plain.costs * objectives[:, None] / columns,
        [
            (
                plain.matrix * rows[:, None] / columns,
                *np.sort([plain.row_lower * rows, plain.row_upper * rows], 0),
            )
        ],
        np.where(objectives > 0, "min", "max").tolist(),
        np.sort([plain.lower * columns, plain.upper * columns], axis=0),
        integrality=plain.whole,
    )
    return Disguise(problem, columns, objectives)


class Judge:
    """Holds an LP for each integer vector that has a solution within the limits."""

    def __init__(self, plain, limits=None):
        self.plain, self.costs = plain, plain.costs[:, ~plain.whole]
        self.limits = np.full(len(plain.costs), INF) if limits is None else limits
        domains = zip(plain.lower[plain.whole], plain.upper[plain.whole], strict=True)
        designs = (np.array(each) for each in product(*(np.arange(low, high + 1) for low, high in domains)))
        lps = [(self._lp(each), plain.costs[:, plain.whole] @ each) for each in designs]
        self.lps = [lp for lp in lps if self._best(lp, 0 * self.limits.clip(0, 1)) is not None]

    def points(self, rng):
        """The nondominated ones among the vertices of each LP's front and mixes of those."""
        p, found = len(self.limits), []
        for lp in self.lps:
            vertices = self._vertices(lp)
            share = rng.random((400, 1))
            edges = share * rng.choice(vertices, 400) + (1 - share) * rng.choice(vertices, 400)
            found += [vertices, edges, rng.dirichlet(np.full(len(vertices), 0.2), 200) @ vertices]
        points = np.vstack([np.zeros((0, p)), *found])
        return points[moocore.is_nondominated(points.round(7))] if len(points) > 1 else points

    def ranked(self, order):
        points = np.array([self._ranked(lp, order) for lp in self.lps])
        for k in order:
            points = points[points[:, k] <= points[:, k].min() + 1e-7]
        return points[0]

    def _vertices(self, lp):
        """All of them: no facet of their hull has a point of the LP below it."""
        p, tested = len(self.limits), set()
        found = np.array([self._ranked(lp, order) for order in permutations(range(p))])
        while True:
            found = found[np.unique(found.round(8), axis=0, return_index=True)[1]]
            size = np.ptp(found, axis=0).clip(1e-3)
            scaled = (found - found[0]) / size
            hull = ConvexHull(np.vstack([scaled, *(scaled + 10 * ray for ray in np.eye(p))]))
            normals = {tuple(each) for each in -hull.equations[:, :p].round(12) if each.min() >= 0} - tested
            tested |= normals
            weights = [np.array(each) / size / (np.array(each) / size).max() for each in normals]
            below = [y for w in weights if (y := self._best(lp, w)) @ w < (found @ w).min() - 1e-7]
            if not below:
                return found
            found = np.vstack([found, below])

    def _ranked(self, lp, order):
        corner = self.limits.copy()
        for k in order:
            slack = np.where(corner < self.limits, 1 + np.abs(corner), 0)
            tries = (
                self._best(lp, np.eye(len(corner))[k], corner + slack * each) for each in (1e-13, 1e-11, 1e-9)
            )
            point = next(each for each in tries if each is not None)
            corner[k] = point[k]
        return point

    def _best(self, lp, weights, corner=None):
        (highs, fixed), first = lp, len(self.plain.matrix)
        for k, side in enumerate((self.limits if corner is None else corner) - fixed):
            highs.changeRowBounds(first + k, -INF, side)
        highs.changeColsCost(self.costs.shape[1], np.arange(self.costs.shape[1]), weights @ self.costs)
        highs.run()
        if highs.getModelStatus() != highspy.HighsModelStatus.kOptimal:
            highs.clearSolver()
            highs.run()
        if highs.getModelStatus() != highspy.HighsModelStatus.kOptimal and corner is not None:
            return None
        if highs.getModelStatus() == highspy.HighsModelStatus.kInfeasible and not weights.any():
            return None
        assert highs.getModelStatus() == highspy.HighsModelStatus.kOptimal, "the judge fails"
        return fixed + self.costs @ highs.getSolution().col_value

    def _lp(self, design):
        plain, highs = self.plain, highspy.Highs()
        highs.setOptionValue("output_flag", False)
        highs.setOptionValue("presolve", "off")
        highs.setOptionValue("dual_feasibility_tolerance", 1e-10)
        highs.addVars(self.costs.shape[1], plain.lower[~plain.whole], plain.upper[~plain.whole])
        used = plain.matrix[:, plain.whole] @ design
        rows = zip(plain.matrix[:, ~plain.whole], plain.row_lower - used, plain.row_upper - used, strict=True)
        for row, lower, upper in (*rows, *((costs, -INF, INF) for costs in self.costs)):
            highs.addRow(lower, upper, np.count_nonzero(row), row.nonzero()[0], row[row != 0])
        return highs
