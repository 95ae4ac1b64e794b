"""The searches that improve a front, each against brute force or an independent LP solver."""

import numpy as np
import pytest
from hypothesis import given
from models import EXAMPLES, as_set, feasible_vectors, makers, problems, seeds, structured_problem
from scipy.optimize import LinearConstraint, milp

import mobb
from mobb import generators
from mobb.bounds.solvers.first_order import FirstOrderLP
from mobb.core.arrays import at_or_below
from mobb.core.clock import Budget, Clock
from mobb.core.model import INFINITY
from mobb.core.stats import Ledger
from mobb.heuristics.improving import rounding
from mobb.heuristics.improving.aims import Aim, Aims
from mobb.heuristics.improving.excursion import Excursion
from mobb.heuristics.improving.walk import Walk
from mobb.heuristics.workspace import Workspace
from mobb.search.context import make_context
from mobb.search.reductions.presolve import make_root
from mobb.search.snapshot import halves, root_snapshot


def context_of(problem):
    model, ledger = problem._translation.model, Ledger()
    return make_context(model, make_root(model, ledger, Clock(), presolve=False), ledger, 0)


def workspace_of(problem):
    context = context_of(problem)
    return Workspace(context.root, context.upper_set, context.rng)


def all_solutions(model):
    box = mobb.Problem(np.ones((2, model.n)), bounds=(model.lower, model.upper))
    vectors = feasible_vectors(box)
    is_feasible, points = model.evaluate(vectors)
    return vectors[is_feasible], points[is_feasible]


def lp_minimum(model, weights):
    sides = (
        np.where(abs(side) < INFINITY, side, side * np.inf) for side in (model.row_lower, model.row_upper)
    )
    with np.errstate(invalid="ignore"):
        rows = [LinearConstraint(model.matrix, *sides)] if model.m else []
    answer = milp(weights @ model.costs, constraints=rows, bounds=(model.lower, model.upper))
    return answer.fun + weights @ model.offset if answer.success else np.inf


@pytest.mark.parametrize(("search_type", "least_share"), [(Walk, 0.85), (Excursion, 1.0)])
def test_a_search_reaches_the_best_solution_in_its_box(search_type, least_share):
    successes = []
    for seed in range(EXAMPLES):
        model, rng = makers[seed % len(makers)](seed)._translation.model, np.random.default_rng(seed)
        clock, (solutions, points) = Clock(), all_solutions(model)
        search = search_type(model, rng, clock)
        for is_boxed in (False, True)[: len(points)]:
            corner = points[rng.integers(len(points))] if is_boxed else np.full(model.p, INFINITY)
            weights, start = rng.integers(1, 4, model.p) * 1.0, rng.integers(len(points))
            search.begin(Aim(weights, corner, solutions[start]), points[:0])
            while not search.advance(Budget(clock, 3000), patience=10_000):
                pass
            is_feasible, found = model.evaluate(search.take_solutions())
            assert is_feasible.all() and (found <= corner).all()
            reached, best = (
                (each[(each <= corner).all(axis=1)] @ weights).min(initial=np.inf)
                for each in (np.vstack([found, points[start]]), points)
            )
            successes.append(reached == best)
    assert np.mean(successes) >= least_share


@given(problem=problems, seed=seeds)
def test_a_first_order_plane_is_valid_however_soon_it_stops(problem, seed):
    model, rng, clock = problem._translation.model, np.random.default_rng(seed), Clock()
    weights = rng.dirichlet(np.ones(model.p))
    found = FirstOrderLP(model, clock).minimise(
        weights, np.ones(model.p), Budget(clock, rng.choice([1, 3000]))
    )
    assert found.bound <= lp_minimum(model, weights) + 1e-6


@pytest.mark.parametrize("problem", [generators.toflp(4), generators.assignment(8), generators.knapsack(30)])
def test_the_first_order_method_converges_to_the_lp(problem):
    model, clock = problem._translation.model, Clock()
    ranges, method = model.reach / 10, FirstOrderLP(model, clock)
    found = method.minimise(1 / ranges, ranges, Budget(clock, 1e6))
    assert method.has_converged and found.bound == pytest.approx(lp_minimum(model, 1 / ranges), abs=0.02)


@pytest.mark.parametrize("simplex_is_known", [False, True])
@pytest.mark.parametrize("seed", [0, 1, 3, 4, 7])
def test_rounded_lps_give_valid_planes_and_most_of_the_volume(monkeypatch, seed, simplex_is_known):
    monkeypatch.setattr(rounding, "CORE_SHARE", 2.0)
    monkeypatch.setattr(rounding, "NARROWED", 2.0)
    space = workspace_of(structured_problem(seed))
    search, points = rounding.Rounding(space, simplex_is_known), all_solutions(space.model)[1]
    planes = [plane for _ in range(12) if (plane := search.search()) is not None]
    assert planes and all((points @ plane.weights).min() >= plane.bound for plane in planes)
    assert mobb.indicators.hypervolume(space.upper_set.points, points, "min") > 90


def test_aims_go_to_the_ends_first_and_then_also_past_known_points():
    space = workspace_of(structured_problem(1))
    space.submit(all_solutions(space.model)[0])
    aims, points = Aims(space), space.upper_set.points
    drawn = [aims.draw() for _ in range(30)]
    starts = space.model.evaluate(np.array([aim.near for aim in drawn]))[1]
    assert starts[:3].diagonal().tolist() == points.min(axis=0).tolist()
    boxed = [(aim, start) for aim, start in zip(drawn, starts, strict=True) if aim.corner.min() < INFINITY]
    assert boxed and all((start > aim.corner).sum() == 1 for aim, start in boxed)


def test_the_halves_of_a_node_share_out_all_its_zones():
    context = context_of(structured_problem(1))
    context.upper_set.add(all_solutions(context.model)[0])
    zones = context.upper_set.zones
    whole = root_snapshot(context)._replace(corners=zones.corners(zones.live()))
    first, second = (as_set(half.corners) for half in halves(whole, context))
    assert (
        first | second == as_set(whole.corners) and not first & second and len(first) - len(second) in (0, 1)
    )


def test_points_at_or_below_a_corner():
    points = np.random.default_rng(0).integers(5, size=(200, 4))
    assert at_or_below(points, points[0]).tolist() == (points <= points[0]).all(axis=1).nonzero()[0].tolist()


@pytest.mark.filterwarnings("error")
def test_the_first_order_method_stays_finite_on_an_infeasible_lp():
    problem, clock = mobb.Problem(np.eye(2), [([[1, 1]], 1.5, 2), ([[2, 2]], 0, 1)]), Clock()
    found = FirstOrderLP(problem._translation.model, clock).minimise(
        np.ones(2), np.ones(2), Budget(clock, 3e4)
    )
    assert np.isfinite(found.solution).all() and 2 < found.bound < np.inf
