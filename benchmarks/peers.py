"""Other solvers on a mobb.Problem. The exact ones take problems whose objectives are whole numbers."""

import time
import warnings
from typing import NamedTuple

import numpy as np

import mobb


class Timed(NamedTuple):
    seconds: float
    points: np.ndarray
    complete: bool = True


def _signs(problem: mobb.Problem) -> np.ndarray:
    return np.array([1 if sense == "min" else -1 for sense in problem.senses])


def moiptimiser(problem: mobb.Problem) -> Timed:
    """Tamby and Vanderpooten's two-stage method on Gurobi, the package's default."""
    import gurobipy
    from moiptimiser.impl import Tamby2020TwoStageMOIPtimiser

    gurobipy.setParam("OutputFlag", 0)
    gurobipy.setParam("Threads", 1)
    model, signs = gurobipy.Model(), _signs(problem)
    x = model.addMVar(len(problem.lower), problem.lower, problem.upper, vtype="I")
    equal = problem.row_lower == problem.row_upper
    for relation, sides, wanted in (
        ("=", problem.row_lower, equal),
        (">", problem.row_lower, ~equal),
        ("<", problem.row_upper, ~equal),
    ):
        rows = np.isfinite(sides) & wanted
        model.addMConstr(problem.matrix[rows], x, relation, sides[rows])
    model.update()
    for k, costs in enumerate(problem.objectives * signs[:, None]):
        model.setObjectiveN(gurobipy.LinExpr(costs.tolist(), x.tolist()), k, len(signs) - k)
    model.update()
    started = time.perf_counter()
    points = Tamby2020TwoStageMOIPtimiser(model).find_non_dominated_objective_vectors()
    return Timed(time.perf_counter() - started, np.rint(list(points)) * signs + problem.offsets)


def bensolve(problem: mobb.Problem, algorithm: str) -> Timed:
    """The LB set's vertices by Bensolve's "primal" or "dual" algorithm."""
    import benpy

    vlp, signs = benpy.vlpProblem(), _signs(problem)
    vlp.B, vlp.P = problem.matrix.toarray(), problem.objectives * signs[:, None]
    vlp.a, vlp.b, vlp.l, vlp.s = problem.row_lower, problem.row_upper, problem.lower, problem.upper
    vlp.options = vlp.default_options | {"message_level": 0, "bounded": True, "alg_phase2": algorithm}
    prepared = vlp.vlpfile.getvalue()

    class Prepared(benpy.vlpProblem):
        """Writing the input is slow Python, and no part of Bensolve's time."""

        vlpfile = property(lambda self: benpy.StringIO(prepared))

    quick = Prepared()
    quick.__dict__.update(vlp.__dict__)
    warnings.simplefilter("ignore", UserWarning)  # that solutions were not asked for
    started = time.perf_counter()
    image = benpy.solve(quick).Primal
    seconds = time.perf_counter() - started
    return Timed(
        seconds, np.array(image.vertex_value)[np.array(image.vertex_type) == 1] * signs + problem.offsets
    )


def nsga2(problem: mobb.Problem, seconds: float) -> Timed:
    """pymoo's NSGA-II with its usual binary operators, on a knapsack. All that it evaluates counts."""
    from pymoo.algorithms.moo.nsga2 import NSGA2
    from pymoo.core.problem import Problem
    from pymoo.operators.crossover.pntx import TwoPointCrossover
    from pymoo.operators.mutation.bitflip import BitflipMutation
    from pymoo.operators.sampling.rnd import BinaryRandomSampling
    from pymoo.optimize import minimize
    from pymoo.termination.max_time import TimeBasedTermination

    signs, seen = _signs(problem), [np.zeros((0, len(problem.senses)))]

    class Knapsack(Problem):
        def _evaluate(self, x: np.ndarray, out: dict, *_: object, **__: object) -> None:
            out["F"], out["G"] = x @ problem.objectives.T * signs, x @ problem.matrix.T - problem.row_upper
            seen.append((out["F"] * signs)[(out["G"] <= 0).all(axis=1)])

    task = Knapsack(
        n_var=len(problem.lower),
        n_obj=len(signs),
        n_ieq_constr=len(problem.row_upper),
        xl=0,
        xu=1,
        vtype=bool,
    )
    algorithm = NSGA2(
        pop_size=100,
        sampling=BinaryRandomSampling(),
        crossover=TwoPointCrossover(),
        mutation=BitflipMutation(),
    )
    minimize(task, algorithm, TimeBasedTermination(seconds), seed=0)
    return Timed(seconds, mobb.indicators.union(seen, problem.senses), False)
