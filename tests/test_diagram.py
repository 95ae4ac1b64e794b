"""The decision diagram for many objectives."""

import numpy as np
import pytest
from conftest import OnlyDiagram, use_policy
from hypothesis import given
from models import EXAMPLES, FEWER, as_set, assert_exact, problems, random_problem, seeds_for_a_while
from test_differential import disguised, enumerated_front, plain_model
from test_first_run import assert_same_as_plain_python

import mobb
from mobb import generators
from mobb.bounds.zones import Zones
from mobb.core.clock import Clock
from mobb.search.engines.diagram import coupling, dominance, labels, search
from mobb.subsolvers import diagram


def only_the_diagram(patch):
    use_policy(patch, OnlyDiagram())
    patch.setattr(diagram, "FEWEST_OBJECTIVES", 2)
    patch.setattr(labels, "MOST_OPEN_ROWS", 1000)


@pytest.mark.parametrize("seed", range(FEWER))
def test_dominance_is_that_of_every_pair(seed):
    rng = np.random.default_rng(seed)
    width, spans = rng.integers(1, 9), rng.choice([1, 2, 5, 300, 2**59], 8)
    vectors, others = (
        rng.integers(-(spans // 2), spans, (count, 8))[:, :width]
        for count in (rng.choice([1, 300, 1500]), 200)
    )
    index = dominance.Dominance(vectors, Clock())
    assert index.covers(others).tolist() == (vectors <= others[:, None]).all(axis=2).any(axis=1).tolist()
    own = index.vectors
    is_below, is_equal = (own <= own[:, None]).all(axis=2), (own == own[:, None]).all(axis=2)
    beaten = (is_below & (~is_equal | np.tri(len(own), k=-1, dtype=bool))).any(axis=1)
    assert index.covers(own, 0).tolist() == beaten.tolist()


def test_dominance_among_more_blocks_than_a_word_holds():
    rng = np.random.default_rng(0)
    vectors = rng.multinomial(3000, rng.dirichlet(np.ones(4), 40_000))
    others = vectors[:300] + rng.integers(-6, 12, (300, 4))
    expected = [(vectors <= each).all(axis=1).any() for each in others]
    assert dominance.Dominance(vectors, Clock()).covers(others).tolist() == expected
    assert 0.1 < np.mean(expected) < 0.9


@given(problems)
def test_it_agrees_with_brute_force(problem):
    with pytest.MonkeyPatch.context() as patch:
        only_the_diagram(patch)
        patch.setattr(coupling, "MOST_PAIRS", 7)
        patch.setattr(search, "BATCH", 40)
        result = mobb.solve(problem, workers=1, presolve=bool(problem.offsets[0] % 2))
    assert_exact(problem, result)
    assert result.stats.nodes == 0 or "diagram" not in result.stats.components


def test_disguised_models_give_the_enumerated_front(monkeypatch):
    only_the_diagram(monkeypatch)
    for seed in seeds_for_a_while(EXAMPLES // 8 + 4):
        model = plain_model(seed)
        problem, factor = disguised(np.random.default_rng(seed), *model)
        result = mobb.solve(problem, workers=1)
        assert sorted(np.rint(result.points / factor).tolist()) == sorted(enumerated_front(*model).tolist())
        assert result.stats.nodes == result.stats.closed_by_reason["leaf"] <= 1, seed  # presolve may fix all


@pytest.mark.parametrize("workers", [1, None])
def test_many_objectives_need_no_zones_by_default(monkeypatch, tmp_path, cores, workers):
    cores(2)
    problem = generators.knapsack(16, objectives=7)
    result = mobb.solve(problem, checkpoint=tmp_path / "c", workers=workers)
    assert_exact(problem, result)
    assert result.stats.components["diagram"].points > len(result) / 2
    assert result.gap == 0 and not result.shortfall.any()
    monkeypatch.setattr(Zones, "insert", None)
    again = mobb.solve(problem, checkpoint=tmp_path / "c")
    assert again.status == "optimal" and again.points.tolist() == result.points.tolist()


def test_smaller_questions_with_many_objectives():
    problem = generators.knapsack(14, objectives=6)
    front = mobb.solve(problem, mip_fallback=False).points
    limit = np.median(front[:, 0])
    assert as_set(mobb.solve(problem, limits={0: limit}).points) == as_set(front[front[:, 0] >= limit])
    for options in ({"points": 8}, {"gap": 0.2}):
        result = mobb.solve(problem, **options)
        assert len(result) <= options.get("points", np.inf)
        errors = ((front[:, None] - result.points) / np.ptp(front, axis=0)).max(axis=2).min(axis=1)
        assert errors.max() <= result.gap + 1e-9
    assert as_set(mobb.approximate(problem, time_limit=20).points) == as_set(front)


@pytest.mark.parametrize("limit", ["MOST_VALUES", "MOST_LINKS", "MOST_OPEN_ROWS"])
def test_the_tree_finishes_what_is_too_wide(monkeypatch, limit):
    only_the_diagram(monkeypatch)
    monkeypatch.setattr(labels, limit, 0)
    rng = np.random.default_rng(0)
    rows = rng.integers(1, 9, (2, 12)) * (np.arange(12) % 3 != [[0], [1]])
    problem = mobb.Problem(rng.integers(1, 99, (5, 12)), [(rows, -np.inf, 18)], "max")
    result = mobb.solve(problem, workers=1)
    assert_exact(problem, result)
    assert result.stats.components["diagram"].points == 0 < result.stats.nodes


@pytest.mark.parametrize("seed", range(FEWER // 2))
def test_plain_python_repeats_it(monkeypatch, seed):
    only_the_diagram(monkeypatch)
    assert_same_as_plain_python(monkeypatch, lambda: mobb.solve(random_problem(seed, 5, 9), workers=1))
