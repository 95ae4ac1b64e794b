"""The loop that a user could write over a single-objective solver: one call for each box.

It is the method of Tamby and Vanderpooten (2021): the first objective is minimised under limits on the
others, ties are broken in the same call, and the best known solution in the box is the start.
"""

import time
from collections.abc import Iterator

import moocore
import numpy as np
from peers import Timed

import mobb
from mobb.backends.questions import float_rows
from mobb.bounds.zones import Zones
from mobb.core.model import INFINITY, Model

LARGEST_FLOAT_COST = 1e8  # a solver that works in floats breaks no ties with larger costs


class Unfinished(Exception):
    def __init__(self, best: list | None = None) -> None:
        self.best = best


def _rows(model: Model) -> Iterator[tuple[list[int], list[int], int, int]]:
    for i, (start, end) in enumerate(zip(model.row_start[:-1], model.row_start[1:], strict=True)):
        columns, values = model.row_column[start:end].tolist(), model.row_value[start:end].tolist()
        if model.row_lower[i] > -INFINITY or model.row_upper[i] < INFINITY:
            yield columns, values, int(model.row_lower[i]), int(model.row_upper[i])


class CpSat:
    is_exact, settings = True, ""

    def __init__(self, model: Model, cost: np.ndarray) -> None:
        from ortools.sat.python import cp_model

        self.library, self.model = cp_model, cp_model.CpModel()
        self.x = [self.model.new_int_var(*pair, "") for pair in np.c_[model.lower, model.upper].tolist()]
        weighted = cp_model.LinearExpr.weighted_sum
        for columns, values, lower, upper in _rows(model):
            row = weighted([self.x[j] for j in columns], values)
            self.model.add_linear_constraint(row, max(lower, -(2**60)), min(upper, 2**60))
        self.model.minimize(weighted(self.x, cost.tolist()))
        self.others = [weighted(self.x, costs) for costs in model.costs[1:].tolist()]

    def set_cost(self, cost: np.ndarray) -> None:
        self.model.minimize(self.library.LinearExpr.weighted_sum(self.x, cost.tolist()))

    def minimise(self, limits: list[int], start: np.ndarray | None, seconds: float) -> list | None:
        model, solver = self.model.clone(), self.library.CpSolver()
        for objective, limit in zip(self.others, limits, strict=True):
            model.add(objective <= limit)
        if start is not None:
            model.proto.solution_hint.vars.extend(range(len(start)))
            model.proto.solution_hint.values.extend(start.tolist())
        solver.parameters.merge_text_format(f"num_workers:1 max_time_in_seconds:{seconds} {self.settings}")
        status = solver.solve(model)
        if status not in (self.library.OPTIMAL, self.library.INFEASIBLE):
            raise Unfinished(list(solver.response_proto.solution) or None)
        return list(solver.response_proto.solution) if status == self.library.OPTIMAL else None


class CpSatLP(CpSat):
    settings = "linearization_level:2 symmetry_level:0 max_presolve_iterations:1 cp_model_probing_level:0"


class Scip:
    is_exact = False

    def __init__(self, model: Model, cost: np.ndarray) -> None:
        import pyscipopt

        self.scip = scip = pyscipopt.Model()
        scip.hideOutput()
        for choose in (scip.setPresolve, scip.setHeuristics, scip.setSeparating):
            choose(pyscipopt.SCIP_PARAMSETTING.FAST)
        scip.setParam("presolving/maxrestarts", 0)
        self.x = [
            scip.addVar(vtype="B" if pair == [0, 1] else "I", lb=pair[0], ub=pair[1], obj=float(price))
            for pair, price in zip(np.c_[model.lower, model.upper].tolist(), cost, strict=True)
        ]

        def add(terms: Iterator[tuple[int, int]], lower: int, upper: int) -> object:
            total = pyscipopt.quicksum(value * self.x[j] for j, value in terms if value)
            sides = (side if abs(side) < INFINITY else None for side in (lower, upper))
            return scip.addCons(pyscipopt.ExprCons(total, *sides))

        for columns, values, lower, upper in _rows(model):
            add(zip(columns, values, strict=True), lower, upper)
        self.others = [add(enumerate(costs), -INFINITY, 0) for costs in model.costs[1:].tolist()]

    def set_cost(self, cost: np.ndarray) -> None:
        import pyscipopt

        self.scip.freeTransform()
        scaled = (1000 * cost / np.abs(cost).max()).tolist()
        self.scip.setObjective(pyscipopt.quicksum(a * x for a, x in zip(scaled, self.x, strict=True) if a))

    def minimise(self, limits: list[int], start: np.ndarray | None, seconds: float) -> list | None:
        scip = self.scip
        scip.freeTransform()
        for row, limit in zip(self.others, limits, strict=True):
            scip.chgRhs(row, limit)
        if start is not None:
            known = scip.createSol()
            for j in start.nonzero()[0]:
                known[self.x[j]] = float(start[j])
            scip.addSol(known)
        scip.setParam("limits/time", seconds)
        scip.optimize()
        if scip.getStatus() not in ("optimal", "infeasible"):
            raise Unfinished([scip.getVal(x) for x in self.x] if scip.getNSols() else None)
        return [scip.getVal(x) for x in self.x] if scip.getStatus() == "optimal" else None


class Highs:
    is_exact = False

    def __init__(self, model: Model, cost: np.ndarray) -> None:
        import highspy

        self.statuses, self.highs = highspy.HighsModelStatus, highspy.Highs()
        for option in (("output_flag", False), ("threads", 1), ("mip_rel_gap", 0.0), ("mip_abs_gap", 0.5)):
            self.highs.setOptionValue(*option)
        self.columns, (matrix, lower, upper) = np.arange(model.n, dtype=np.int32), float_rows(model)
        self.highs.addVars(model.n, model.lower * 1.0, model.upper * 1.0)
        self.highs.changeColsIntegrality(model.n, self.columns, np.ones(model.n, np.uint8))
        self.highs.changeColsCost(model.n, self.columns, cost * 1.0)
        matrix = matrix[1:]  # the rows that limit the other objectives come first
        self.highs.addRows(
            len(lower) - 1, lower[1:], upper[1:], matrix.nnz, matrix.indptr[:-1], matrix.indices, matrix.data
        )

    def minimise(self, limits: list[int], start: np.ndarray | None, seconds: float) -> list | None:
        highs = self.highs
        for row, limit in enumerate(limits):
            highs.changeRowBounds(row, -np.inf, limit)
        if start is not None:
            highs.setSolution(len(start), self.columns, start * 1.0)
        highs.setOptionValue("time_limit", highs.getRunTime() + seconds)
        highs.run()
        if (status := highs.getModelStatus()) not in (self.statuses.kOptimal, self.statuses.kInfeasible):
            raise Unfinished
        return highs.getSolution().col_value if status == self.statuses.kOptimal else None


class Gurobi:
    is_exact = False

    def __init__(self, model: Model, cost: np.ndarray) -> None:
        import gurobipy

        settings = {"OutputFlag": 0, "Threads": 1, "MIPGap": 0, "MIPGapAbs": 0.5}
        self.status, self.model = gurobipy.GRB, gurobipy.Model(env=gurobipy.Env(params=settings))
        self.x = self.model.addMVar(model.n, model.lower, model.upper, cost.astype(float), "I")
        equal, matrix = model.row_lower == model.row_upper, model.matrix.astype(float)
        self.model.addMConstr(matrix[equal], self.x, "=", model.row_lower[equal])
        for relation, sides in (("<", model.row_upper), (">", model.row_lower)):
            rows = (np.abs(sides) < INFINITY) & ~equal
            self.model.addMConstr(matrix[rows], self.x, relation, sides[rows])
        self.others = self.model.addMConstr(model.costs[1:].astype(float), self.x, "<", np.zeros(model.p - 1))

    def minimise(self, limits: list[int], start: np.ndarray | None, seconds: float) -> list | None:
        self.others.RHS, self.model.Params.TimeLimit = np.array(limits, float), seconds
        if start is not None:
            self.x.Start = start.astype(float)
        self.model.optimize()
        if self.model.Status not in (self.status.OPTIMAL, self.status.INFEASIBLE):
            raise Unfinished
        return self.x.X.tolist() if self.model.Status == self.status.OPTIMAL else None


SOLVERS = {"cp-sat lp": CpSatLP, "cp-sat": CpSat, "scip": Scip, "highs": Highs, "gurobi": Gurobi}


def box_loop(problem: mobb.Problem, solver_name: str, seconds: float) -> Timed:
    """The time includes importing the solver and building its model, as mobb's does."""
    translation, started = problem._translation, time.perf_counter()
    model, kind = translation.model, SOLVERS[solver_name]
    floor, ceiling = model.objective_box()
    weight = int((ceiling - floor)[1:].sum()) + 1
    breaks_ties = kind.is_exact or weight * np.abs(model.costs[0]).max() <= LARGEST_FLOAT_COST
    solver = kind(
        model, weight * model.costs[0] + model.costs[1:].sum(axis=0) if breaks_ties else model.costs[0]
    )
    zones, boxes = Zones(ceiling[None]), np.zeros((0, model.p), np.int64)
    todo, points, solutions = zones.live(), boxes, []
    while len(todo) and (left := started + seconds - time.perf_counter()) > 0:
        corners = zones.corners(todo)
        box = corners[np.log(corners[:, 1:] - floor[1:] + 2.0).sum(axis=1).argmax()]
        inside = (points[:, 1:] <= box[1:]).all(axis=1).nonzero()[0]
        start = solutions[inside[points[inside, 0].argmin()]] if len(inside) else None
        try:
            found = solver.minimise((box - model.offset)[1:].tolist(), start, left)
        except Unfinished:
            break
        box[0], old = ceiling[0], todo
        if found is not None:
            solutions.append(np.rint(found).astype(np.int64))
            point = model.costs @ solutions[-1] + model.offset
            if (point[1:] > box[1:]).any():
                break  # the solver's tolerance has let a point out of the box
            box[0], points = point[0] - 1, np.vstack([points, point])
            zones.insert(point[None])
        boxes, todo = np.vstack([boxes, box]), zones.expand(todo)
        corners, is_new = zones.corners(todo), ~np.isin(todo, old)
        is_open = (corners > box).any(axis=1) & (corners >= floor).all(axis=1)
        is_open[is_new] &= (corners[is_new, None] > boxes).any(axis=2).all(axis=1)
        todo = todo[is_open]
    front = points[moocore.is_nondominated(points)] if len(points) else points
    return Timed(time.perf_counter() - started, translation.user_points(front), len(todo) == 0)
