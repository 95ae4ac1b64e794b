"""Applied families, written as a planner would, that played no part in choosing the solver's defaults."""

from functools import partial
from itertools import combinations, permutations

import numpy as np
from pyscipopt import Model, quicksum

import mobb


def project(tasks: int, horizon: int) -> mobb.Problem:
    """Tasks with precedences, each done slowly or fast: the end date, the largest crew and the cost."""
    random, model = np.random.RandomState(tasks), Model()
    slow, crew, price = (random.randint(*ends, tasks) for ends in ((2, 7), (1, 5), (5, 30)))
    modes = [[(slow[i], crew[i], 0), ((slow[i] + 1) // 2, 2 * crew[i], price[i])] for i in range(tasks)]
    runs = [
        [(model.addVar(vtype="B"), t, *mode) for mode in modes[i] for t in range(horizon - mode[0] + 1)]
        for i in range(tasks)
    ]
    end, peak = model.addVar(vtype="I", ub=horizon), model.addVar(vtype="I", ub=2 * crew.sum())
    finish = [quicksum(int(t + days) * x for x, t, days, _, _ in own) for own in runs]
    for i, own in enumerate(runs):
        model.addCons(quicksum(x for x, *_ in own) == 1)
        model.addCons(finish[i] <= end)
        for before in set(random.randint(i, size=random.randint(3))) if i > 1 else ():
            model.addCons(finish[before] <= quicksum(t * x for x, t, *_ in own))
    every = [run for own in runs for run in own]
    for day in range(horizon):
        model.addCons(quicksum(int(size) * x for x, t, days, size, _ in every if t <= day < t + days) <= peak)
    return mobb.from_scip(model, [end, peak, quicksum(int(run[4]) * run[0] for run in every)], "min")


def deliveries(stops: int) -> mobb.Problem:
    """Vans from one depot, with loads that rule out subtours: the distance, the risk and the vans."""
    random, model, capacity = np.random.RandomState(stops), Model(), 30
    places, demand = random.rand(stops + 1, 2), random.randint(3, 12, stops + 1).tolist()
    distance = np.rint(100 * np.linalg.norm(places[:, None] - places, axis=2))
    risk, nodes = random.randint(1, 40, distance.shape), range(stops + 1)
    drives = {arc: model.addVar(vtype="B") for arc in permutations(nodes, 2)}
    load = [model.addVar(vtype="I", lb=demand[i], ub=capacity) for i in nodes]
    for i in nodes[1:]:
        model.addCons(quicksum(drives[i, j] for j in nodes if j != i) == 1)
        model.addCons(quicksum(drives[j, i] for j in nodes if j != i) == 1)
    for i, j in permutations(nodes[1:], 2):
        model.addCons(load[j] >= load[i] + demand[j] - capacity * (1 - drives[i, j]))
    totals = [quicksum(int(cost[arc]) * x for arc, x in drives.items()) for cost in (distance, risk)]
    return mobb.from_scip(model, [*totals, quicksum(drives[0, j] for j in nodes[1:])], "min")


def servers(services: int, hosts: int) -> mobb.Problem:
    """Services on hosts, some of them kept apart: the power, the data moved and the busiest host."""
    random, model = np.random.RandomState(services), Model()
    cores, memory, home = (random.randint(*ends, services).tolist() for ends in ((1, 9), (2, 25), (0, hosts)))
    on = [model.addVar(vtype="B") for _ in range(hosts)]
    at = [[model.addVar(vtype="B") for _ in on] for _ in cores]
    apart = [pair for pair in combinations(range(services), 2) if random.rand() < 0.08]
    busiest = model.addVar(vtype="I", ub=40)
    for own in at:
        model.addCons(quicksum(own) == 1)
    for h, is_on in enumerate(on):
        used = quicksum(size * own[h] for size, own in zip(cores, at, strict=True))
        model.addCons(used <= 40 * is_on)
        model.addCons(used <= busiest)
        model.addCons(quicksum(size * own[h] for size, own in zip(memory, at, strict=True)) <= 128 * is_on)
        for a, b in apart:
            model.addCons(at[a][h] + at[b][h] <= 1)
    power = quicksum(
        int(watts) * is_on for watts, is_on in zip(random.randint(80, 200, hosts), on, strict=True)
    )
    moved = quicksum(size * (1 - own[h]) for size, own, h in zip(memory, at, home, strict=True))
    return mobb.from_scip(model, [power, moved, busiest], "min")


PLANNING = {
    "project_10": partial(project, 10, 24),
    "project_14": partial(project, 14, 30),
    "deliveries_9": partial(deliveries, 9),
    "deliveries_12": partial(deliveries, 12),
    "servers_16": partial(servers, 16, 5),
    "servers_24": partial(servers, 24, 7),
}
