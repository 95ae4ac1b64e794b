import numpy as np
import pytest
from hypothesis import given, settings
from models import (
    FEWER,
    INSTANCES,
    as_set,
    assert_attained,
    brute_force,
    feasible_vectors,
    problems,
    published,
)

import mobb
from mobb import generators, indicators, lab
from mobb.bounds.subproblem import Subproblem
from mobb.bounds.upper import UpperBoundSet
from mobb.core.clock import Budget, Clock
from mobb.heuristics import lpbm
from mobb.heuristics.core_fp import CoreFP, round_half_up
from mobb.heuristics.fp_plus import fp_plus
from mobb.heuristics.fpgpr import PathRelinking, next_initiating
from mobb.heuristics.improving.sub_mip import Neighbourhoods, solve_sub_mip
from mobb.heuristics.local_search import improve
from mobb.heuristics.workspace import Workspace

PAPER_KNAPSACK = mobb.Problem(
    [[3, 5, 7, 2], [6, 1, 8, 10], [4, 7, 1, 4]], [([8, 6, 7, 4], -np.inf, 20)], "max"
)


def workspace(problem):
    model = problem._translation.model
    return Workspace(Subproblem(model, Clock()), UpperBoundSet(model), np.random.default_rng(0))


def test_path_relinking_follows_table_2_of_the_paper():
    space = workspace(PAPER_KNAPSACK)
    relinking, guiding = PathRelinking(space, [], 20), np.array([0.2, 1, 0, 1])
    path = relinking.relink(np.array([0, 1, 1, 0.5]), guiding)
    assert [x.tolist() for x in path] == [[0, 1, 1, 0.5], [0, 1, 1, 1], [0, 1, 0, 1], [1, 1, 0, 1]]
    table = [
        {(1, 1, 1, 0.5), (0, 1, 0, 0.5), (0, 1, 1, 0), (0, 1, 1, 1)},
        {(1, 1, 1, 1), (0, 1, 0, 1)},
        {(1, 1, 0, 1)},
        {(0, 1, 0, 1)},
    ]
    for current, expected in zip(path, table, strict=True):
        columns, values, _ = relinking.create_neighbours(current, guiding, set())
        assert {
            (*current[:j], value, *current[j + 1 :]) for j, value in zip(columns, values, strict=True)
        } == expected
    assert as_set(space.upper_set.solutions()) == {(0, 1, 1, 1), (1, 1, 0, 1)}


def test_next_initiating_ranks_by_value_with_feasible_neighbours_first():
    points = np.array([[-9.0, -9, -9], [0, 0, 5], [-1, 3, 4], [7, 7, 7]])
    assert next_initiating(points, np.array([True] * 4)) == 0
    assert next_initiating(points, np.array([False, True, True, True])) == 2
    assert next_initiating(points, np.array([False, False, False, True])) == 3


def test_a_half_rounds_up():
    assert round_half_up(np.array([0.5, 1.5, 2.5, 0.49, -0.5])).tolist() == [1, 2, 3, 0, 0]


def test_flip_takes_the_least_certain_entries_first_then_random_ones():
    space = workspace(PAPER_KNAPSACK)
    core, fractional, rounded = CoreFP(space, 10), np.array([0.9, 0.4, 0.2, 1]), np.array([1.0, 0, 0, 1])
    for expected in ([1, 1, 0, 1], [1, 1, 1, 1], [0, 1, 1, 1], [0, 1, 1, 0]):
        flipped = core.flip(fractional, rounded)
        assert flipped.tolist() == expected
        core.tabu.add(space.key(flipped))
    flipped = core.flip(fractional, rounded)
    assert space.key(flipped) not in core.tabu and 2 <= (flipped != rounded).sum() <= 3
    core.tabu.update(space.key(np.array(x)) for x in np.ndindex(2, 2, 2, 2))
    assert core.flip(fractional, rounded) is None


def test_find_new_lp_is_the_nearest_solution():
    assert CoreFP(workspace(PAPER_KNAPSACK), 1).find_new_lp(np.ones(4)) == pytest.approx([3 / 8, 1, 1, 1])
    integers = mobb.Problem(np.eye(2), [([2, 1], -np.inf, 7)], bounds=(0, 9))
    assert CoreFP(workspace(integers), 1).find_new_lp(np.array([3.0, 4])) == pytest.approx([1.5, 4])


def test_fp_plus_finds_unsupported_points_and_ends_when_the_pairs_are_used():
    problem = generators.assignment(4, 5)
    space, bound = workspace(problem), mobb.lower_bound_set(problem)
    space.submit(np.rint(bound.solutions).astype(np.int64))
    fp_plus(space, np.rint(bound.solutions), 10, Budget(space.clock))
    assert len(space.upper_set) > len(bound.vertices)


@pytest.mark.parametrize(
    ("fractional", "allowed", "method"), [(2, 0.2, "fp_plus"), (3, 0.2, "fpgpr"), (3, 0.5, "fp_plus")]
)
def test_lpbm_switches_on_fractionality(monkeypatch, fractional, allowed, method):
    called = []
    for name in ("fp_plus", "fpgpr"):
        monkeypatch.setattr(lpbm, name, lambda *_, name=name: called.append(name))
    starts = np.zeros((10, 4))
    starts[:fractional, 0] = 0.5
    lab.lpbm(PAPER_KNAPSACK, starts, parameters=mobb.LPBMParameters(allowed_fractionality=allowed))
    assert called == [method]


@settings(max_examples=FEWER)
@given(problems)
def test_local_search_offers_only_feasible_neighbours(problem):
    space, starts = workspace(problem), feasible_vectors(problem)[:5]
    offered, space.submit = [], lambda solutions: offered.append(solutions) or 0
    improve(
        space,
        starts.copy(),
        np.ones((len(starts), space.model.p)),
        np.ones((len(starts), space.model.m)),
        Budget(space.clock),
    )
    assert all(as_set(batch) <= as_set(feasible_vectors(problem)) for batch in offered)


def test_local_search_repairs_through_equalities():
    space = workspace(generators.assignment(8))
    start = np.eye(8, dtype=np.int64).reshape(1, -1)
    space.submit(start)
    assert improve(space, start, np.ones((1, 3)), np.zeros((1, 16)), Budget(space.clock)) > 0


def test_sub_mips_lead_from_one_solution_to_more():
    space = workspace(generators.assignment(8))
    space.submit(np.eye(8, dtype=np.int64).reshape(1, -1))
    neighbourhoods, sizes = Neighbourhoods(space), []
    for _ in range(8):
        solutions, is_proven = solve_sub_mip(neighbourhoods.draw(10.0), space.clock)
        space.submit(solutions)
        neighbourhoods.learn(0.0, is_proven)
        sizes.append(len(space.upper_set))
    assert 0 < sizes[0] < sizes[-1]


@pytest.mark.parametrize("heuristic", ["lpbm", "lpbm+"])
@settings(max_examples=FEWER)
@given(problem=problems)
def test_approximate_is_feasible_and_claims_nothing(heuristic, problem):
    result = mobb.approximate(problem, heuristic=heuristic, time_limit=0.05)
    assert_attained(problem, result)
    assert result.status == "heuristic" or (result.status == "infeasible" and not brute_force(problem))


@pytest.mark.parametrize(("heuristic", "least"), [("lpbm", 97.0), ("lpbm+", 99.99)])
@pytest.mark.parametrize("name", ["knapsack_20.lp", "assignment_6.lp", "toflp_5.lp"])
def test_approximate_stops_by_itself_with_a_good_front(name, heuristic, least):
    result = mobb.approximate(mobb.read(INSTANCES / name), heuristic=heuristic)
    assert indicators.hypervolume(result, list(published(INSTANCES / name))) >= least
    assert (heuristic == "lpbm") == (set(result.stats.components) == {"presolve", "bound set", "lpbm"})


def test_indicators_by_hand():
    reference = [[0, 10], [10, 0]]  # scaled: 3 of the 4 unit squares below (2, 2)
    assert indicators.hypervolume([[0, 10]], reference) == pytest.approx(100 * 2 / 3)
    assert indicators.hypervolume([[0, 10]], reference, "max") == pytest.approx(100 * 2 / 3)
    assert indicators.hypervolume([[5, 10]], reference, ["max", "min"]) == pytest.approx(100 * 1.5 / 4)
    assert indicators.epsilon([[5, 5]], reference) == pytest.approx(1.5)
    assert (indicators.hypervolume([], reference), indicators.epsilon([], reference)) == (0, np.inf)
    assert indicators.union([reference, [[10, 1], [4, 4], [0, 10]]]).tolist() == [[0, 10], [4, 4], [10, 0]]
    with pytest.raises(mobb.ModelError, match="same objectives"):
        indicators.epsilon([[1, 2, 3]], reference)
