import numpy as np
import pytest
from hypothesis import given, settings
from models import FEWER, as_set, assert_attained, assert_exact, brute_force, feasible_vectors, problems

import mobb
from mobb import generators, lab

PROBLEM = generators.knapsack(12, 3)
PLAIN = {"enumeration": False, "heuristic": "none"}


class Plugin:
    def __init__(self, **methods):
        self.__dict__.update(methods)


def halves(node):
    j = int((node.lower < node.upper).argmax())
    return [lab.Branch(variable=j, upper=node.lower[j]), lab.Branch(variable=j, lower=node.lower[j] + 1)]


def test_one_of_each_from_outside():
    result = mobb.solve(
        PROBLEM,
        bound_set=Plugin(compute=lambda node: node.bound_weighted(node.rng.random(3))),
        pruning=Plugin(
            prune=lambda node: (node.zones < node.model.costs @ node.upper).any(axis=1), name="box"
        ),
        branching=Plugin(branch=halves),
        selection=Plugin(priority=lambda node: node.rng.random()),
        heuristic=[Plugin(propose=lambda node: np.floor(node.lb_solutions), name="floor"), "lpbm"],
        enumeration=False,
        presolve=False,
    )
    assert_exact(PROBLEM, result)
    assert result.stats.components["floor"].points > 0 and result.stats.components["box"].calls > 0


def test_proposed_solutions_are_verified():
    junk = [np.ones(12), np.full(12, 0.5), np.full(12, np.nan), np.full(12, -1), np.full(12, 1e30)]
    result = mobb.solve(PROBLEM, heuristic=Plugin(propose=lambda node: junk))
    assert_exact(PROBLEM, result)
    assert result.stats.components["Plugin"].points == 0


def test_an_observer_hears_everything_and_can_stop_the_run():
    class Log(lab.Observer):
        def __init__(self):
            self.opened, self.bounded, self.closed, self.points = [], [], [], set()

        def node_opened(self, node):
            self.opened.append(node.id)

        def bound_computed(self, node):
            self.bounded.append(len(node.facets))

        def node_closed(self, node, reason):
            self.closed.append(node.id)

        def point_found(self, point, solution, source):
            assert np.array_equal(PROBLEM.objectives @ solution, point)
            self.points.add(tuple(point))

    log = Log()
    result = mobb.solve(PROBLEM, observer=log, tree=True, **PLAIN)
    assert (
        log.opened == log.closed
        and sorted(log.opened) == sorted(result.tree)
        and len(log.opened) == result.stats.nodes
    )
    assert min(log.bounded) > 0 and as_set(result.points) <= log.points
    stopped = mobb.solve(PROBLEM, observer=Plugin(point_found=lambda *_: True), **PLAIN)
    assert stopped.status == "interrupted" and stopped.stats.nodes < result.stats.nodes


@pytest.mark.parametrize(
    ("option", "method"),
    [
        ("bound_set", "compute"),
        ("pruning", "prune"),
        ("branching", "branch"),
        ("selection", "priority"),
        ("heuristic", "propose"),
        ("observer", "node_opened"),
    ],
)
def test_an_exception_leaves_the_points_reachable(option, method):
    with pytest.raises(mobb.PluginError, match=f"Plugin.{method} failed") as caught:
        mobb.solve(PROBLEM, start=np.eye(12), **{**PLAIN, option: Plugin(**{method: lambda node: 1 / 0})})
    assert isinstance(caught.value.__cause__, ZeroDivisionError)
    assert caught.value.result.status == "interrupted" and len(caught.value.result.points)
    assert_attained(PROBLEM, caught.value.result)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"branching": Plugin(branch=lambda node: halves(node)[:1])}, "do not cover"),
        ({"branching": Plugin(branch=lambda node: [])}, "do not cover"),
        ({"branching": Plugin(branch=lambda node: [lab.Branch()])}, "same as its parent"),
        ({"pruning": Plugin(prune=lambda node: [0])}, "True or False"),
        ({"heuristic": Plugin(propose=lambda node: [1, 0])}, "expected 12 values"),
    ],
)
def test_answers_that_would_lose_points_are_refused(options, message):
    with pytest.raises(mobb.PluginError, match=message):
        mobb.solve(PROBLEM, **{**PLAIN, **options})


def test_the_debug_mode_names_the_node_and_rule():
    cut = []

    def prune(node):
        cut.extend([node.id] * (node.depth == 3))
        return node.depth == 3

    front = list(brute_force(PROBLEM))
    with pytest.raises(lab.CutOffError, match=r"\(depth 3\) by hasty") as caught:
        mobb.solve(PROBLEM, pruning=Plugin(prune=prune, name="hasty"), known_front=front, **PLAIN)
    assert caught.value.point in front and caught.value.node == cut[-1]
    with pytest.raises(mobb.ModelError, match="no solution attains"):
        mobb.solve(PROBLEM, known_front=[[10**6] * 3])


@settings(max_examples=FEWER)
@given(problems)
def test_the_debug_mode_accuses_no_sound_rule(small_budgets, problem):
    front = sorted(brute_force(problem))
    assert_exact(problem, mobb.solve(problem, known_front=front[:12]))


def test_the_components_work_alone():
    upper_set, vectors = lab.UpperBoundSet(PROBLEM), feasible_vectors(PROBLEM)
    assert upper_set.zones.tolist() == [[-np.inf] * 3]
    assert upper_set.add([np.ones(12), np.full(12, 0.1), np.zeros(12), np.zeros(12)]).tolist() == [
        False,
        False,
        True,
        False,
    ]
    assert as_set(upper_set.zones) == as_set(np.where(np.eye(3), 1, -np.inf))
    assert upper_set.add(lab.lpbm(PROBLEM, mobb.lower_bound_set(PROBLEM).solutions, effort=0.05)).sum() > 2
    upper_set.add(vectors)
    assert as_set(upper_set.points) == brute_force(PROBLEM) and len(upper_set) == len(upper_set.points)
    assert np.array_equal(upper_set.solutions @ PROBLEM.objectives.T, upper_set.points)
