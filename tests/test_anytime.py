"""What a run does that may not end in time: a first point, pausing LPs, and the heuristics' turns."""

import numpy as np
import pytest
from conftest import use_policy
from hypothesis import given, settings
from models import FEWER, INSTANCES, as_set, assert_exact, brute_force, problems, published, random_problem
from test_gap import true_gap
from test_workers import Immediate

import mobb
from mobb import generators
from mobb.bounds.benson import Benson, benson
from mobb.bounds.solvers import simplex, weighted_lp
from mobb.bounds.subproblem import Subproblem
from mobb.core.clock import Budget, Clock
from mobb.portfolio import shared
from mobb.portfolio.policy import Policy
from mobb.subsolvers import first_point


@pytest.fixture
def eager_heuristics(monkeypatch):
    """Tiny models then give every stage a turn between a few nodes."""
    use_policy(
        monkeypatch,
        Policy(patience=0, proof_first=1e-12, head_start=0, steepness=0, stage_shares=(0.97, 0.9, 0.9)),
    )
    monkeypatch.setattr("mobb.subsolvers.interface.LEAST_TURN", 2000)


@settings(max_examples=FEWER)
@given(problem=problems)
def test_a_time_limit_that_is_not_reached_gives_the_front(small_budgets, eager_heuristics, problem):
    assert_exact(problem, mobb.solve(problem, time_limit=100))


def test_the_gap_is_true_and_never_rises_across_resumes(eager_heuristics, tmp_path):
    path = INSTANCES / "knapsack_40.lp"
    problem, gaps, used = mobb.read(path), [], set()
    for seed in range(8):
        result = mobb.solve(problem, time_limit=100, node_limit=2, checkpoint=tmp_path / "c", seed=seed)
        assert true_gap(result, published(path)) <= result.gap
        gaps.append(result.gap)
        used |= set(result.stats.components)
    assert gaps == sorted(gaps, reverse=True) and gaps[-1] < gaps[0] < np.inf and "sub-MIPs" in used


@pytest.mark.parametrize(
    "ask", [first_point._by_learning, first_point._by_walking, first_point._by_scip, first_point._by_cp_sat]
)
def test_each_way_to_a_first_point(ask):
    for seed in range(25):
        problem = random_problem(seed)
        model, is_feasible = problem._translation.model, bool(brute_force(problem))
        solutions, is_infeasible = ask(model, Budget(Clock(), 1e6 if is_feasible else 1e4))
        assert model.evaluate(solutions)[0].any() == is_feasible and not (is_infeasible and is_feasible)


@pytest.mark.parametrize("has_engines", [True, False])
def test_a_first_point_comes_before_any_node(monkeypatch, has_engines):
    use_policy(monkeypatch, Policy(patience=0))
    result = mobb.solve(generators.assignment(12), trace=True, node_limit=0, mip_fallback=has_engines)
    assert result.trace.sources[0] == "first point"


@pytest.fixture
def every_lp_is_large(monkeypatch):
    for name, value in {"SLICE_WORK": 1, "FEWEST_PIVOTS": 2, "LONG_LP": 30, "LONG_LP_SHARE": 0}.items():
        monkeypatch.setattr(simplex, name, value)
    monkeypatch.setattr(weighted_lp, "LARGE", 1)


@settings(max_examples=FEWER)
@given(problem=problems)
def test_lps_that_pause_or_start_cold_lose_nothing(small_budgets, every_lp_is_large, problem):
    assert_exact(problem, mobb.solve(problem))


def test_a_long_lp_on_a_worker_is_solved_to_its_end(every_lp_is_large):
    problem = generators.assignment(6)
    result = mobb.solve(problem, workers=2, executor=Immediate(), mip_fallback=False, node_limit=400)
    assert_exact(problem, result, published(INSTANCES / "assignment_6.lp"))


def test_benson_in_turns_gives_the_same_vertices():
    model = generators.assignment(8)._translation.model
    whole = benson(Subproblem(model, Clock()), model.lower, model.upper, Budget(Clock()))
    clock, turns = Clock(), 0
    search = Benson(Subproblem(model, clock), model.lower, model.upper, None, False, np.inf)
    while not search.is_exhausted:
        search.advance(Budget(clock, 500))
        turns += 1
    points = [as_set(np.rint(each.solutions @ model.costs.T)) for each in (whole, search.result())]
    assert turns > 5 and search.result().complete and points[0] == points[1]


def test_a_worker_that_lacks_the_model_asks_for_it_and_then_keeps_it():
    sent = shared.Shared.of(5)
    unsent = sent._replace(value=None)
    assert shared.run_with(pow, unsent, 2) is shared.Unknown
    assert [shared.run_with(pow, each, 2) for each in (sent, unsent)] == [25, 25]
    shared.forget([sent.key])
