"""Textbook integer programs with two minimised objectives, each drawn from a random generator."""

from itertools import combinations, permutations, product

import numpy as np
from numpy.random import Generator
from numpy.typing import ArrayLike
from scipy import sparse

import mobb

Term = tuple[ArrayLike, ArrayLike]  # coefficients and columns, which are broadcast together


class Program:
    """Variables are arrays of column numbers, and are integers from 0 up."""

    def __init__(self) -> None:
        self._upper, self._rows, self._sides = list[float](), list[tuple[Term, ...]](), list[tuple]()

    def variables(self, *shape: int, most: ArrayLike = 1) -> np.ndarray:
        first = len(self._upper)
        self._upper += np.broadcast_to(most, shape).ravel().tolist()
        return np.arange(first, len(self._upper)).reshape(shape)

    def row(self, *terms: Term, least: float = -np.inf, most: float = np.inf) -> None:
        self._rows.append(terms)
        self._sides.append((least, most))

    def equation(self, *terms: Term, side: float) -> None:
        self.row(*terms, least=side, most=side)

    def minimising(self, *objectives: list[Term]) -> mobb.Problem:
        rows = self._matrix(self._rows), *np.transpose(self._sides)
        return mobb.Problem(self._matrix(objectives), [rows], bounds=(0, self._upper))

    def _matrix(self, rows: list | tuple) -> sparse.csr_array:
        parts = [
            np.reshape(np.broadcast_arrays(i, columns, values), (3, -1))
            for i, terms in enumerate(rows)
            for values, columns in terms
        ]
        entries = np.hstack(parts)
        return sparse.csr_array((entries[2], entries[:2].astype(int)), (len(rows), len(self._upper)))


def distances(random: Generator, count: int, others: int | None = None) -> np.ndarray:
    here = random.random((count, 2))
    there = here if others is None else random.random((others, 2))
    return np.rint(100 * np.linalg.norm(here[:, None] - there, axis=2))


def set_covering(random: Generator) -> mobb.Problem:
    model = Program()
    chosen = model.variables(400)
    for _ in range(80):
        model.row((1, random.choice(chosen, random.integers(8, 30), replace=False)), least=1)
    return model.minimising(*([(random.integers(1, 100, 400), chosen)] for _ in range(2)))


def generalised_assignment(random: Generator) -> mobb.Problem:
    model = Program()
    does = model.variables(5, 30)
    for job in does.T:
        model.equation((1, job), side=1)
    for agent, hours in zip(does, random.integers(5, 26, does.shape), strict=True):
        model.row((hours, agent), most=int(0.16 * hours.sum()))
    return model.minimising(*([(random.integers(10, 50, does.shape), does)] for _ in range(2)))


def median_and_centre(random: Generator, size: int = 45) -> mobb.Problem:
    model, far = Program(), distances(random, size)
    opens, serves, radius = model.variables(size), model.variables(size, size), model.variables(1, most=150)
    model.equation((1, opens), side=5)
    for i in range(size):
        model.equation((1, serves[i]), side=1)
        model.row((far[i], serves[i]), (-1, radius), most=0)
        for j in range(size):
            model.row((1, serves[i, j]), (-1, opens[j]), most=0)
    return model.minimising([(random.integers(1, 20, (size, 1)) * far, serves)], [(1, radius)])


def independent_set(random: Generator, size: int = 90) -> mobb.Problem:
    model = Program()
    chosen = model.variables(size)
    for edge in combinations(chosen, 2):
        if random.random() < 0.09:
            model.row((1, edge), most=1)
    return model.minimising(*([(-random.integers(1, 100, size), chosen)] for _ in range(2)))


def five_knapsacks(random: Generator, size: int = 45, count: int = 5, part: int = 3) -> mobb.Problem:
    model = Program()
    chosen = model.variables(size)
    for weights in random.integers(1, 100, (count, size)):
        model.row((weights, chosen), most=weights.sum() // part)
    return model.minimising(*([(-random.integers(1, 100, size), chosen)] for _ in range(2)))


def long_knapsack(random: Generator) -> mobb.Problem:
    return five_knapsacks(random, size=300, count=1, part=2)


def single_source_depots(random: Generator, depots: int = 10, customers: int = 30) -> mobb.Problem:
    model, demand = Program(), random.integers(5, 35, customers)
    opens, serves = model.variables(depots), model.variables(depots, customers)
    for customer in serves.T:
        model.equation((1, customer), side=1)
    for i in range(depots):
        model.row((demand, serves[i]), (-random.integers(100, 220), opens[i]), most=0)
    rent, far = random.integers(300, 700, depots), distances(random, depots, customers)
    return model.minimising([(rent, opens)], [(far, serves)])


def one_machine(random: Generator, jobs: int = 12) -> mobb.Problem:
    model, lengths = Program(), random.integers(1, 10, jobs)
    horizon = lengths.sum()
    ends = np.arange(horizon) + lengths[:, None]
    starts, late = (
        model.variables(jobs, horizon, most=ends <= horizon),
        ends - random.integers(5, horizon, (jobs, 1)),
    )
    for job in starts:
        model.equation((1, job), side=1)
    for t in range(horizon):
        model.row((1, starts[(np.arange(horizon) <= t) & (t < ends)]), most=1)
    return model.minimising(
        *([(random.integers(1, 6, (jobs, 1)) * each, starts)] for each in (ends, late.clip(0)))
    )


def whole_lots(random: Generator, shape: tuple[int, int] = (3, 8)) -> mobb.Problem:
    model, demand = Program(), random.integers(0, 30, shape)
    made, stock, set_up = (model.variables(*shape, most=most) for most in (70, 200, 1))
    for i, t in product(*map(range, shape)):
        model.equation((1, made[i, t]), (-1, stock[i, t]), (int(t > 0), stock[i, t - 1]), side=demand[i, t])
        model.row((1, made[i, t]), (-70, set_up[i, t]), most=0)
    for period in made.T:
        model.row((1, period), most=90)
    holding = random.integers(1, 4, (shape[0], 1))
    return model.minimising([(random.integers(3, 12, shape), set_up)], [(holding, stock)])


def maximal_covering(random: Generator, sites: int = 100, people: int = 400) -> mobb.Problem:
    model = Program()
    opens, covered = model.variables(sites), model.variables(people)
    for person, far in zip(covered, distances(random, people, sites), strict=True):
        model.row((1, person), (-1, opens[far < 13]), most=0)
    return model.minimising(
        [(random.integers(1, 8, sites), opens)], [(-random.integers(1, 50, people), covered)]
    )


def quadratic_assignment(random: Generator, size: int = 7) -> mobb.Problem:
    model, far, pairs = Program(), distances(random, size) // 10, []
    placed = model.variables(size, size)
    for line in (*placed, *placed.T):
        model.equation((1, line), side=1)
    for i, j in combinations(range(size), 2):
        if random.random() < 0.6:
            pairs.append(both := model.variables(size, size, most=1 - np.eye(size)))
            for line, own in zip((*both, *both.T), (*placed[i], *placed[j]), strict=True):
                model.equation((1, line), (-1, own), side=0)
    return model.minimising(*([(random.integers(10) * far, both) for both in pairs] for _ in range(2)))


def spanning_tree(random: Generator, size: int = 12) -> mobb.Problem:
    model = Program()
    used, flow = (model.variables(size, size, most=most * (1 - np.eye(size))) for most in (1, size - 1))
    for j in range(size):
        model.equation((1, used[:, j]), side=int(j > 0))
        model.equation((1, flow[:, j]), (-1, flow[j]), side=1 if j else 1 - size)
    for arc in permutations(range(size), 2):
        model.row((1, flow[arc]), (1 - size, used[arc]), most=0)
    return model.minimising(*([(distances(random, size), used)] for _ in range(2)))


def auction(random: Generator, bids: int = 400, goods: int = 60) -> mobb.Problem:
    model, sizes = Program(), random.integers(2, 6, bids)
    wins, wanted = model.variables(bids), np.array([random.permutation(goods) < size for size in sizes])
    for good in wanted.T:
        model.row((1, wins[good]), most=1)
    return model.minimising(
        [(-sizes * random.integers(5, 30, bids), wins)], [(-random.integers(0, 10, bids), wins)]
    )


def shifts(random: Generator, periods: int = 84) -> mobb.Problem:
    model, times = Program(), np.arange(periods)
    needed = np.rint(8 + 6 * np.sin(times * np.pi / 6) + random.integers(0, 4, periods))
    begin, short = model.variables(3, periods, most=6), model.variables(periods, most=3)
    for t in times:
        at_work = ((1, own[t - np.arange(length)]) for own, length in zip(begin, (2, 4, 5), strict=True))
        model.row(*at_work, (1, short[t]), least=needed[t])
    wages = np.array([[5], [8], [9]]) + 2 * (times % 12 > 7)
    return model.minimising([(wages, begin)], [(random.integers(1, 3, periods), short)])


def bins_with_colours(random: Generator, items: int = 22, bins: int = 8, colours: int = 6) -> mobb.Problem:
    model, weights, room = Program(), random.integers(15, 60, items), random.integers(120, 220, bins)
    packed, used, holds = model.variables(items, bins), model.variables(bins), model.variables(colours, bins)
    for j in range(items):
        model.equation((1, packed[j]), side=1)
        for b in range(bins):
            model.row((1, packed[j, b]), (-1, holds[j % colours, b]), most=0)
    for b in range(bins):
        model.row((weights, packed[:, b]), (-room[b], used[b]), most=0)
    return model.minimising([(room // 10 + random.integers(0, 5, bins), used)], [(1, holds)])


def maximum_cut(random: Generator, size: int = 32) -> mobb.Problem:
    model = Program()
    edges = [edge for edge in combinations(model.variables(size), 2) if random.random() < 0.16]
    cut = model.variables(len(edges))
    for own, edge in zip(cut, edges, strict=True):
        model.row((1, own), (-1, edge), most=0)
        model.row((1, own), (1, edge), most=2)
        model.row((1, own), ([1, -1], edge), least=0)
        model.row((1, own), ([-1, 1], edge), least=0)
    return model.minimising(*([(random.integers(-10, 11, len(edges)), cut)] for _ in range(2)))


def unrelated_machines(random: Generator) -> mobb.Problem:
    model = Program()
    does, makespan = model.variables(4, 25), model.variables(1, most=1000)
    for job in does.T:
        model.equation((1, job), side=1)
    for machine in does:
        model.row((random.integers(5, 40, len(machine)), machine), (-1, makespan), most=0)
    return model.minimising([(1, makespan)], [(random.integers(1, 20, does.shape), does)])


def network_design(random: Generator, size: int = 12, trips: int = 8) -> mobb.Problem:
    model, far = Program(), distances(random, size)
    tails, heads = ((far < 55) & ~np.eye(size, dtype=bool)).nonzero()
    built, routes = model.variables(len(tails)), model.variables(trips, len(tails))
    for route in routes:
        source, sink = random.choice(size, 2, replace=False).tolist()
        for v in range(size):
            model.equation((1, route[tails == v]), (-1, route[heads == v]), side=(v == source) - (v == sink))
        for taken, arc in zip(route, built, strict=True):
            model.row((1, taken), (-1, arc), most=0)
    travel = far[tails, heads] // 5 * random.integers(1, 4, (trips, 1))
    return model.minimising([(random.integers(5, 30, len(tails)), built)], [(travel, routes)])


def transport(random: Generator) -> mobb.Problem:
    model, demand = Program(), random.integers(1, 8, 20)
    sent = model.variables(10, 20, most=8)
    for customer, own in zip(sent.T, demand, strict=True):
        model.equation((1, customer), side=own)
    for plant in sent:
        model.row((1, plant), most=demand.sum() // 8)
    return model.minimising(*([(random.integers(1, 20, sent.shape), sent)] for _ in range(2)))


def tour_with_profits(random: Generator, size: int = 14) -> mobb.Problem:
    model = Program()
    drives, visits = model.variables(size, size, most=1 - np.eye(size)), model.variables(size)
    order = model.variables(size, most=size - 1)
    model.equation((1, visits[0]), side=1)
    for line, own in zip((*drives, *drives.T), (*visits, *visits), strict=True):
        model.equation((1, line), (-1, own), side=0)
    for i, j in permutations(range(1, size), 2):
        model.row((1, order[i]), (-1, order[j]), (size, drives[i, j]), most=size - 1)
    return model.minimising([(distances(random, size), drives)], [(-random.integers(1, 10, size), visits)])


FAMILIES = (
    auction,
    bins_with_colours,
    five_knapsacks,
    generalised_assignment,
    independent_set,
    long_knapsack,
    maximal_covering,
    maximum_cut,
    median_and_centre,
    network_design,
    one_machine,
    quadratic_assignment,
    set_covering,
    shifts,
    single_source_depots,
    spanning_tree,
    tour_with_profits,
    transport,
    unrelated_machines,
    whole_lots,
)
