"""Seconds to load an LP with a million nonzeros of arbitrary floats, by each way in.

python benchmarks/loading.py

The time to build the model in its tool counts for nobody. Reading Pyomo's expressions is part of the figure.
"""

import tempfile
import time
from collections.abc import Callable
from functools import partial
from pathlib import Path

import numpy as np
from common import header, isolated, row
from scipy import sparse

import mobb

SIZE, ROW_LENGTH = 100_000, 10
Loader = Callable[[], mobb.Problem]

rng = np.random.default_rng(0)
COLUMNS = (rng.integers(SIZE, size=(SIZE, 1)) + rng.integers(1, 5000, (SIZE, ROW_LENGTH)).cumsum(1)) % SIZE
VALUES, COSTS = rng.uniform(0.5, 9, COLUMNS.shape), rng.uniform(1, 100, (2, SIZE))
MATRIX = sparse.csr_array((VALUES.ravel(), COLUMNS.ravel(), np.arange(SIZE + 1) * ROW_LENGTH), (SIZE, SIZE))


def arrays() -> Loader:
    return partial(mobb.Problem, COSTS, [(MATRIX, 1.0, np.inf)], integrality=0)


def file(path: Path) -> Loader:
    mobb.write(arrays()(), path)
    return partial(mobb.read, path)


def gurobipy() -> Loader:
    import gurobipy as gp

    model = gp.Model(env=gp.Env(params={"OutputFlag": 0}))
    x = model.addMVar(SIZE, ub=1)
    model.addMConstr(MATRIX, x, ">", np.ones(SIZE))
    model.update()
    return partial(mobb.from_gurobi, model, [gp.LinExpr(own, x.tolist()) for own in COSTS.tolist()])


def terms(x: list) -> tuple[list, list]:
    """Pairs of a variable and its coefficient: for each row, and for each objective."""
    rows = zip(COLUMNS.tolist(), VALUES.tolist(), strict=True)
    return (
        [[(x[j], a) for j, a in zip(*own, strict=True)] for own in rows],
        [list(zip(x, own, strict=True)) for own in COSTS.tolist()],
    )


def pulp() -> Loader:
    import pulp

    model = pulp.LpProblem()
    rows, costs = terms([model.add_variable(f"x{j}", 0, 1) for j in range(SIZE)])
    for own in rows:
        model += pulp.LpAffineExpression(own) >= 1
    return partial(mobb.from_pulp, model, [*map(pulp.LpAffineExpression, costs)])


def pyomo() -> Loader:
    import pyomo.environ as pyo

    model = pyo.ConcreteModel()
    model.x = pyo.Var(range(SIZE), bounds=(0, 1))
    rows, costs = terms(list(model.x.values()))
    model.rows = pyo.Constraint(range(SIZE), rule=lambda _, i: sum(a * x for x, a in rows[i]) >= 1)
    return partial(mobb.from_pyomo, model, [sum(a * x for x, a in own) for own in costs])


def pyscipopt() -> Loader:
    from pyscipopt import Model, quicksum

    model = Model()
    rows, costs = terms([model.addVar(ub=1) for _ in range(SIZE)])
    for own in rows:
        model.addCons(quicksum(a * x for x, a in own) >= 1)
    return partial(mobb.from_scip, model, [quicksum(a * x for x, a in own) for own in costs])


def seconds(prepare: Callable[[], Loader]) -> float:
    load, began = prepare(), time.perf_counter()
    load()
    return time.perf_counter() - began


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder:
        ways = {each.__name__: each for each in (arrays, gurobipy, pulp, pyomo, pyscipopt)}
        ways |= {suffix: partial(file, Path(folder, f"model{suffix}")) for suffix in (".lp", ".mps", ".vlp")}
        header(*ways)
        row(*(isolated(partial(seconds, each))[0] for each in ways.values()))
