"""An LP or MIP that fails or lies may cost time, but never a point."""

import numpy as np
import pyscipopt
import pytest
from models import (
    assert_attained,
    assert_exact,
    brute_force,
    feasible_vectors,
    random_problem,
    some_quick,
    structured_problem,
)

import mobb
from mobb import generators
from mobb.backends import mip
from mobb.bounds.solvers import simplex

FAULTS = ("error", "not optimal", "noise", "slight noise", "nan", "false infeasibility")


def faulty_lp(fault, strikes):
    """A stand-in for pyscipopt.LP that misbehaves at the solves for which `strikes(count)` holds."""
    rng = np.random.default_rng(0)

    class Faulty(pyscipopt.LP):
        solves, faults, active = 0, 0, False

        def solve(self, dual=True):
            Faulty.solves += 1
            Faulty.active = strikes(Faulty.solves)
            Faulty.faults += Faulty.active
            if Faulty.active and fault == "error":
                raise Exception("SCIP: error in LP solver!")
            return super().solve(dual)

        def spoil(self, values):
            if not Faulty.active:
                return values
            if fault == "nan":
                return rng.choice([np.nan, np.inf, -np.inf, 1e300, 0.0], len(values)).tolist()
            return (
                values + rng.normal(size=len(values)) * (1e-4 if fault == "slight noise" else 10)
            ).tolist()

        def isOptimal(self):
            return (
                fault not in ("not optimal", "false infeasibility") if Faulty.active else super().isOptimal()
            )

        def getDualRay(self):
            if Faulty.active:
                return self.spoil([0.0] * self.nrows()) if fault == "false infeasibility" else None
            return super().getDualRay()

        def getPrimal(self):
            return self.spoil(super().getPrimal())

        def getDual(self):
            return self.spoil(super().getDual())

    return Faulty


@pytest.mark.parametrize("bound_set", some_quick(["lazy", "full"], 2))
@pytest.mark.parametrize("fault", some_quick(FAULTS, 6))
def test_a_fault_at_each_call_in_turn(monkeypatch, small_budgets, fault, bound_set):
    problem = generators.knapsack(8, 3)
    front = brute_force(problem)
    for call in range(1, 40):
        solver = faulty_lp(fault, lambda count, call=call: count == call)
        monkeypatch.setattr(simplex, "LP", solver)
        assert_exact(problem, mobb.solve(problem, bound_set=bound_set), front)
        assert solver.faults == 1


@pytest.mark.parametrize("period", [1, 3])
@pytest.mark.parametrize("bound_set", ["lazy", "full", "ideal"])
@pytest.mark.parametrize("fault", some_quick(FAULTS, 3))
def test_faults_throughout(monkeypatch, small_budgets, fault, bound_set, period):
    monkeypatch.setattr(simplex, "LP", faulty_lp(fault, lambda count: count % period == 0))
    for seed in range(8):
        problem = random_problem(seed, p=3, size=8)
        assert_exact(problem, mobb.solve(problem, bound_set=bound_set, enumeration=seed % 2 == 0))


@pytest.mark.parametrize("fault", some_quick(FAULTS, 3))
def test_bounds_and_heuristics_stay_valid(monkeypatch, fault):
    monkeypatch.setattr(simplex, "LP", faulty_lp(fault, lambda count: count % 4 == 0))
    problem = structured_problem(1)
    facets = mobb.lower_bound_set(problem).facets
    assert (
        len(facets)
        and (feasible_vectors(problem) @ problem.objectives.T @ facets[:, :-1].T >= facets[:, -1]).all()
    )
    for heuristic in ("lpbm", "lpbm+"):
        assert_attained(problem, mobb.approximate(problem, heuristic=heuristic, time_limit=0.2))


@pytest.mark.parametrize("fault", ["error", "limit", "wrong solution"])
def test_a_failing_mip_never_empties_a_zone(monkeypatch, eager_engines, fault):
    class Faulty(pyscipopt.Model):
        def optimizeNogil(self):
            if fault == "error":
                raise Exception("SCIP: unspecified error!")
            super().optimizeNogil()

        def getStatus(self):
            return "nodelimit" if fault == "limit" else super().getStatus()

        def getSols(self):
            return [] if fault == "limit" else super().getSols()

        def getSolVal(self, solution, variable):
            return 1.0

    monkeypatch.setattr(mip.pyscipopt, "Model", Faulty)
    problem = generators.knapsack(12, 3)
    result = mobb.solve(problem, enumeration=False, heuristic="none")
    assert_exact(problem, result)
    assert result.stats.components["mip fallback"].calls > 0
