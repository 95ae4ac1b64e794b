"""Every kind of CP-SAT's constraints against brute force.

MOBB_SECONDS=600 runs new mixed models for that long, from MOBB_FIRST_SEED on.
"""

import numpy as np
import pytest
from models import EXAMPLES, FEWER, SECONDS, as_set, nondominated, seeds_for_a_while
from native_models import KINDS, Drawn

import mobb
from mobb.backends import cp_sat
from mobb.backends.native import OWN_SEARCH, suits_own_search
from mobb.core.clock import Clock
from mobb.problem import native_problem

SEEDS = range(max(EXAMPLES // 20, 2))
# On a wide domain, CP-SAT refutes such as x = max(x + 1, y) one value at a time.
CREEPING = {"max", "min", "multiplication", "division"}


def true_front(drawn):
    feasible = np.array([each for each in drawn.vectors if drawn.holds(each)], int).reshape(-1, len(drawn.x))
    return nondominated(feasible @ drawn.costs.T, ["min"] * len(drawn.costs))


def check(drawn, **options):
    result = mobb.solve(mobb.from_cpsat(drawn.model, drawn.goals), workers=1, **options)
    front = true_front(drawn)
    assert result.status == ("optimal" if front else "infeasible") and as_set(result.points) == front
    assert all(drawn.holds(each[drawn.x].tolist()) for each in result)


@pytest.fixture
def no_form(monkeypatch):
    monkeypatch.setattr(native_problem, "ROOM", -np.inf)


@pytest.mark.parametrize("kind", KINDS)
def test_our_check_and_the_linear_form_allow_just_the_true_vectors(kind):
    for seed in range(4 * len(SEEDS)):
        drawn = Drawn(seed, [kind])
        drawn.model.add_hint(drawn.x[0], 0)  # so that even plain rows are kept native
        weights = sum(10**j * x for j, x in enumerate(drawn.x))
        problem, vectors = mobb.from_cpsat(drawn.model, [weights, -weights]), np.array(drawn.vectors)
        native, holds = problem._translation.native, np.array([drawn.holds(each) for each in drawn.vectors])
        whole = np.hstack([vectors, np.tile(native.lower[len(drawn.x) :], (len(vectors), 1))])
        assert (native.accepts(whole) == holds).all()
        if native.is_exact:
            assert problem._translation.model.evaluate(native.completed(whole[holds]))[0].all()
        if native.is_exact and seed < len(SEEDS) // 2:
            result = mobb.solve(problem, solver="learning", workers=1)
            assert as_set(result.solutions) == as_set(whole[holds])


@pytest.mark.parametrize("is_wide", [False, True])
@pytest.mark.parametrize("kind", KINDS)
def test_each_kind_on_cp_sat_alone(kind, is_wide, no_form):
    for seed in SEEDS:
        check(Drawn(100 + seed, [kind], is_wide and kind not in CREEPING))


@pytest.mark.parametrize("kind", KINDS)
def test_the_heuristics_presolve_neither_aborts_nor_invents_a_solution(kind, no_form):
    for seed in (384, *SEEDS):
        drawn = Drawn(seed, [kind])
        drawn.model.add_hint(drawn.x[0], 0)
        native = mobb.from_cpsat(drawn.model, drawn.goals)._translation.native
        for costs in ([-6, -1, -5, 9, -9, 3, -4], *drawn.costs.tolist()):
            posed = native.posed.copy()
            posed.clear_solution_hint()
            posed.objective.vars.extend(range(len(costs)))
            posed.objective.coeffs.extend(costs)
            for text in ["", f"{OWN_SEARCH} max_deterministic_time:0.01"][: 1 + suits_own_search(native)]:
                found = list(cp_sat.solve(posed, cp_sat.parameters(text), Clock()).solution)
                assert not found or drawn.holds(found[: len(drawn.x)])


def mixed(seed):
    rng = np.random.default_rng(seed)
    kinds = rng.choice(list(KINDS), rng.integers(2, 5)).tolist()
    drawn = Drawn(seed, kinds, is_wide=seed % 3 == 0 and CREEPING.isdisjoint(kinds))
    return drawn if seed % 8 == 0 or true_front(drawn) else mixed(seed + 1_000_003)


@pytest.mark.parametrize("seed", range(FEWER))
def test_mixed_kinds(seed, eager_engines, monkeypatch):
    check(mixed(seed))
    monkeypatch.setattr(native_problem, "ROOM", -np.inf)
    check(mixed(seed))


@pytest.mark.skipif(not SECONDS, reason="MOBB_SECONDS is not set")
def test_mixed_kinds_for_a_while(monkeypatch):
    for seed in seeds_for_a_while(1):
        monkeypatch.setattr(native_problem, "ROOM", -np.inf if seed % 2 else 20_000)
        check(mixed(seed), seed=seed)
