"""Against other people's fronts."""

import numpy as np
import pytest
from models import DATA, as_set, assert_attained, needs_data, published, some_quick, thorough
from test_gap import true_gap

import mobb
from mobb import generators, indicators

pytestmark = needs_data

QUICK = [
    "knapsack/KP_p-3_n-[1-4]0_ins-[12].dat",
    "knapsack/KP_p-3_n-100_ins-2.dat",
    "knapsack/KP_p-[45]_n-[123]0_*.dat",
    "assignment/AP_p-3_n-5_*.dat",
    "assignment/AP_p-3_n-1[05]_ins-[12].dat",
    "facility/*UFLP_6_*_[12].fgt",
    "general/[!l]*.fgt",
    "integer/*.fgt",
    "production/*PPP_11_*.fgt",
    "formats/[!r]*[!t]",
]


@pytest.mark.parametrize(
    "path",
    some_quick([path for pattern in QUICK for path in sorted(DATA.glob(pattern))], 8),
    ids=lambda path: path.name,
)
def test_front(path):
    problem = mobb.read(path)
    result = mobb.solve(problem)
    assert result.status == "optimal" and as_set(result.points) == published(path)
    assert_attained(problem, result)


@pytest.mark.parametrize(
    ("name", "cause"),
    [
        ("refuse_one_number_short.fgt", "line 9 has 79 numbers"),
        ("refuse_unbounded.dat", "variable 'x0' has no upper bound"),
    ],
)
def test_refusal(name, cause):
    with pytest.raises(mobb.ModelError, match=cause):
        mobb.read(DATA / "formats" / name)


@pytest.mark.parametrize("seed", range(1, 11))
def test_toflp_instances_are_the_papers(seed):
    assert as_set(mobb.solve(generators.toflp(5, seed)).points) == published(
        DATA / f"toflp/toflp_5_{seed}.front"
    )


def test_indicators_of_the_lb_vertices_are_the_papers():
    scores = []
    for path in DATA.glob("assignment/AP_p-3_n-10_ins-*.dat"):
        bound, front = mobb.lower_bound_set(mobb.read(path)), list(published(path))
        scores.append((indicators.hypervolume(bound, front), indicators.epsilon(bound, front)))
    assert np.mean(scores, axis=0) == pytest.approx([99.35, 1.064], abs=0.005)


@pytest.mark.parametrize(
    "name", ["assignment/AP_p-3_n-15_ins-3.dat", "knapsack/KP_p-3_n-60_ins-1.dat", "general/lseu.fgt"]
)
@thorough
def test_the_gap_holds_at_many_stopping_points(name):
    problem, front = mobb.read(DATA / name), published(DATA / name)
    for nodes in (1, 2, 4, 7, 11, 16, 22, 30, 45):
        result = mobb.solve(problem, node_limit=nodes)
        assert true_gap(result, front) <= result.gap


@needs_data
def test_free_variables_are_read_and_the_unbounded_objective_is_named():
    problem = mobb.read(DATA / "formats" / "refuse_continuous.mof.json")
    with pytest.raises(mobb.ModelError, match="objective 'f1' is unbounded"):
        mobb.solve(problem)
