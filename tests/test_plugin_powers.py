"""Planes, bounds, rows and engines from plug-ins: that they take effect, and that the audit watches them."""

import math
from itertools import permutations

import numpy as np
import pytest
from hypothesis import assume, given, settings
from models import (
    FEWER,
    ROOT,
    as_set,
    assert_exact,
    brute_force,
    feasible_vectors,
    nondominated,
    problems,
    seeds,
)
from test_plugins import PLAIN, PROBLEM, Plugin, halves
from test_workers import Immediate, small_tasks  # noqa: F401

import mobb
from mobb import generators

INF = np.inf
VECTORS = feasible_vectors(PROBLEM)
FRONT = sorted(brute_force(PROBLEM))


def within(node):
    return VECTORS[((node.lower <= VECTORS) & (node.upper >= VECTORS)).all(axis=1)]


class IntegerBound:
    """True minima of a few weighted sums, with no LP. `error` makes them false."""

    def __init__(self, error=0):
        self.error, self.inherited = error, []

    def compute(self, node):
        self.inherited.append(len(node.facets))
        for weights in (*np.eye(3), np.ones(3)):
            values = within(node) @ node.model.costs.T @ weights
            node.add_plane(weights, values.min() + self.error if len(values) else INF)


@pytest.mark.parametrize("workers", [{}, {"executor": Immediate(), "workers": 2}], ids=["alone", "workers"])
def test_given_planes_prune_and_reach_children_and_node_selection(workers):
    seen = []
    selection = Plugin(priority=lambda node: seen.append((node.depth, len(node.facets))) or 0)
    options = {
        **PLAIN,
        **workers,
        "selection": selection,
        "branching": Plugin(branch=halves),
        "mip_fallback": False,
    }
    result = mobb.solve(PROBLEM, bound_set=IntegerBound(), **options)
    assert_exact(PROBLEM, result)
    assert result.stats.lps < result.stats.nodes / 4 and result.stats.closed_by_reason["planes"] > 10
    assert all(planes == 4 * depth for depth, planes in seen) and max(seen)[0] > 3


def test_a_returned_plane_is_not_ignored_in_silence(caplog):
    mobb.search.answers._say_that_planes_are_added.cache_clear()
    mobb.solve(PROBLEM, bound_set=Plugin(compute=lambda node: node.bound_weighted([1, 1, 1])))
    assert not caplog.text
    mobb.solve(PROBLEM, bound_set=Plugin(compute=lambda node: (np.ones(3), -1e9)))
    assert "node.add_plane" in caplog.text


def test_bound_weighted_returns_the_lp_value_and_the_node_shows_the_ub_set():
    def compute(node):
        weights = np.array([3.0, 0, 20])
        value = node.bound_weighted(weights)
        if math.isfinite(value):
            assert value == pytest.approx(weights @ node.model.costs @ node.lb_solutions[-1])
        assert (within(node) @ node.model.costs.T @ weights >= value).all()
        assert not (node.points[:, None] <= node.zones).all(axis=2).any()
        counts.append(len(node.points))

    counts = []
    assert_exact(PROBLEM, mobb.solve(PROBLEM, bound_set=Plugin(compute=compute), **PLAIN, presolve=False))
    assert counts[0] == 0 < counts[-1]


def probing(node):
    """Keep the values that some solution in a zone has."""
    x = within(node)
    x = x[((x @ node.model.costs.T)[:, None] <= node.zones).all(axis=2).any(axis=1)]
    node.tighten(np.arange(12), x.min(axis=0, initial=1), x.max(axis=0, initial=0))


@pytest.mark.parametrize("fixing", [False, True])
@pytest.mark.parametrize(
    ("option", "method"),
    [("reductions", "reduce"), ("pruning", "prune"), ("heuristic", "propose"), ("bound_set", "compute")],
)
def test_any_plug_in_can_tighten_variables(option, method, fixing):
    plugin = Plugin(
        name="probing", **{method: lambda node: probing(node) or (False if method == "prune" else None)}
    )
    result = mobb.solve(PROBLEM, **{**PLAIN, option: plugin}, fixing=fixing, known_front=FRONT[:4])
    assert_exact(PROBLEM, result)
    assert result.stats.components["bound set" if option == "bound_set" else "probing"].variables_fixed > 0


@pytest.mark.parametrize(
    "member", ["lower", "upper", "zones", "facets", "lb_solutions", "points", "model.costs", "model.upper"]
)
def test_writing_to_a_node_raises(member):
    def prune(node):
        array = getattr(node.model, member[6:]) if "." in member else getattr(node, member)
        array[...] = 0

    with pytest.raises(mobb.PluginError, match="read-only"):
        mobb.solve(PROBLEM, pruning=Plugin(prune=prune))


def test_cuts_raise_the_bound_of_the_node_and_its_descendants():
    most = VECTORS.sum(axis=1).max() - 1  # no point of the front needs more
    problem = mobb.Problem(
        PROBLEM.objectives, [(PROBLEM.matrix, -INF, PROBLEM.row_upper), (np.ones(12), -INF, most)], "max"
    )
    counts = []
    observer = Plugin(bound_computed=lambda node: counts.extend(node.lb_solutions.sum(axis=1)))
    cuts = Plugin(separate=lambda node: (np.ones(12), -INF, most + 0.5) if node.depth == 0 else None)
    result = mobb.solve(PROBLEM, cuts=cuts, observer=observer, branching="cone", presolve=False, **PLAIN)
    assert len(counts) > 20 and max(counts) <= most + 1e-6
    assert as_set(result.points) == brute_force(problem) != set(FRONT)


class HiddenRows:
    def __init__(self, problem):
        self.rows, self.calls = (problem.matrix, problem.row_lower, problem.row_upper), 0

    def violated(self, solution):
        self.calls += 1
        return self.rows


@settings(max_examples=FEWER)
@given(problems, seeds)
def test_lazy_rows_give_the_front_of_the_whole_model(small_budgets, eager_engines, problem, seed):
    """The solver sees only some rows, so no reduction may count on knowing them all."""
    assume(len(problem.senses) <= 3)
    rng = np.random.default_rng(seed)
    shown = rng.random(len(problem.row_lower)) < 0.4
    rows = [(problem.matrix[shown], problem.row_lower[shown], problem.row_upper[shown])]
    relaxed = mobb.Problem(
        problem.objectives, rows, problem.senses, (problem.lower, problem.upper), offsets=problem.offsets
    )
    options = [
        {},
        {"mip_fallback": False},
        {"executor": Immediate()},
        {"known_front": sorted(brute_force(problem))[:5]},
    ]
    result = mobb.solve(relaxed, lazy=HiddenRows(problem), **options[rng.integers(4)])
    assert_exact(problem, result)


class Subtours:
    def violated(self, solution):
        successor, inside, city = solution.reshape(7, 7).argmax(axis=1), np.zeros(7, bool), 0
        while not inside[city]:
            inside[city], city = True, successor[city]
        return None if inside.all() else (np.outer(inside, inside).ravel(), -INF, inside.sum() - 1)


def test_subtour_elimination_from_every_source(tmp_path):
    problem, path = generators.assignment(7), tmp_path / "c"
    costs = problem.objectives.reshape(3, 7, 7)
    tours = [costs[:, (0, *order), (*order, 0)].sum(axis=1) for order in permutations(range(1, 7))]
    assert mobb.solve(problem, lazy=Subtours(), checkpoint=path, node_limit=4).status == "node_limit"
    assert as_set(mobb.solve(problem, lazy=Subtours(), checkpoint=path).points) == nondominated(
        np.array(tours), ["min"] * 3
    )
    with pytest.raises(mobb.ModelError, match="other lazy constraints"):
        mobb.solve(problem, checkpoint=path)
    with pytest.raises(mobb.ModelError, match="start solution 0 violates a lazy constraint"):
        mobb.solve(problem, lazy=Subtours(), start=np.eye(7).ravel())
    with pytest.raises(mobb.ModelError, match="'x0' needs bounds of its own"):
        mobb.solve(mobb.Problem(np.eye(2), [([1, 1], 1, INF)], bounds=(0, None)), lazy=Subtours())


def exhaustive(node):
    return node.depth >= 2 and node.submit(within(node)) is not None


def test_an_engine_finishes_nodes():
    result = mobb.solve(PROBLEM, engines=Plugin(search=exhaustive, name="mine"), **PLAIN)
    assert_exact(PROBLEM, result)
    assert max(result.stats.closed_by_depth) == 2 and result.stats.components["mine"].points > 0


@pytest.mark.parametrize(
    ("option", "plugin"),
    [
        ("bound_set", IntegerBound(error=300)),
        ("reductions", Plugin(reduce=lambda node: node.tighten(range(12), upper=0))),
        ("reductions", Plugin(reduce=lambda node: node.tighten(0, lower=2))),
        ("cuts", Plugin(separate=lambda node: (np.ones(12), -INF, 3))),
        ("engines", Plugin(search=lambda node: True)),
    ],
)
def test_the_audit_names_a_plug_in_that_abuses_its_power(option, plugin):
    plugin.name = "faulty"
    with pytest.raises(mobb.CutOffError, match=r"\(depth 0\) by faulty"):
        mobb.solve(PROBLEM, known_front=FRONT, **PLAIN, **{option: plugin})


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"cuts": Plugin(separate=lambda node: (np.full(12, 0.5), 0, 1))}, "whole coefficients"),
        ({"cuts": Plugin(separate=lambda node: (np.ones(3), 0, 1))}, "expected 12 coefficients"),
        ({"bound_set": Plugin(compute=lambda node: node.add_plane([1, -1, 0], 0))}, "none negative"),
        ({"reductions": Plugin(reduce=lambda node: node.tighten(0, upper=np.nan))}, "NaN"),
        ({"engines": Plugin(search=lambda node: None)}, "searched to the end"),
    ],
)
@pytest.mark.filterwarnings("ignore:invalid value")
def test_malformed_answers_are_refused(options, message):
    with pytest.raises(mobb.PluginError, match=message):
        mobb.solve(PROBLEM, **options)


def test_the_exported_tree_says_what_was_branched_on():
    tree = mobb.solve(PROBLEM, tree=True, branching=Plugin(branch=halves), presolve=False, **PLAIN).tree
    labels = {tree.edges[1, child]["branch"] for child in tree.successors(1)}
    assert labels == {"x0 <= 0", "x0 >= 1"}
    tree = mobb.solve(generators.knapsack(40), tree=True).tree
    assert any(label.endswith(" zones") for _, _, label in tree.edges(data="branch"))


def test_no_folder_is_crowded():
    def count(folder):
        return sum(path.is_file() for path in folder.iterdir())

    assert count(ROOT / "mobb") <= 10
    assert max(count(path.parent) for path in (ROOT / "mobb").rglob("__init__.py")) <= 14
