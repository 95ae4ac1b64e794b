"""The loop, its policy and its threads."""

import os
import signal
import threading
from types import SimpleNamespace

import numpy as np
import pytest
from conftest import use_policy
from hypothesis import given, settings
from hypothesis import strategies as st
from models import FEWER, assert_exact, brute_force, problems, seeds, structured_problem
from test_engines import market_split
from test_gap import true_gap
from test_learning import as_views, solutions_of, tight_model

import mobb
from mobb import generators
from mobb.backends.learning import learner
from mobb.backends.learning.descent import Descent
from mobb.backends.oracle import Oracle
from mobb.backends.questions import Question
from mobb.bounds.subproblem import Subproblem
from mobb.core.clock import Clock
from mobb.core.stats import Ledger
from mobb.experiment.runner import run_experiment
from mobb.front.front import Front
from mobb.portfolio import lanes
from mobb.portfolio.policy import Account, Policy, Room, Side
from mobb.search.context import make_context
from mobb.subsolvers import prior, reduced_question
from mobb.subsolvers.engines import boxes
from mobb.subsolvers.engines.pace import front_size
from mobb.subsolvers.interface import Outlook, Role

INF = np.inf


@pytest.fixture
def short_tasks(monkeypatch):
    """Tiny models then fill every lane."""
    monkeypatch.setattr(boxes, "LEAST_APART", 0)
    monkeypatch.setattr(boxes, "TWIN_WORK", -1)
    monkeypatch.setattr("mobb.subsolvers.interface.LEAST_TURN", 500)
    use_policy(monkeypatch, Policy(patience=0))


def threads_that_ask(monkeypatch):
    names, ask = set(), Oracle.ask
    monkeypatch.setattr(Oracle, "ask", lambda *each: names.add(threading.current_thread().name) or ask(*each))
    return names


@pytest.mark.parametrize("solver", [None, "learning", "cp-sat", "highs", "scip"])
@settings(max_examples=FEWER // 2)
@given(problem=problems.filter(lambda problem: len(problem.senses) <= 3), count=st.integers(2, 5))
def test_threads_equal_brute_force_and_a_seed_repeats(short_tasks, cores, solver, problem, count):
    cores(count)
    first, second = (mobb.solve(problem, preset="boxes", solver=solver) for _ in range(2))
    assert_exact(problem, first)
    assert np.array_equal(first.solutions, second.solutions)
    assert {name: (row.calls, row.points) for name, row in first.stats.components.items()} == {
        name: (row.calls, row.points) for name, row in second.stats.components.items()
    }


@pytest.mark.parametrize("solver", ["learning", "cp-sat"])
@pytest.mark.parametrize("gap", [0.0, 0.05, 0.2])
def test_two_objectives_are_searched_from_several_places(short_tasks, cores, monkeypatch, solver, gap):
    cores(3)
    problem, names = generators.knapsack(14, objectives=2), threads_that_ask(monkeypatch)
    result = mobb.solve(problem, preset="boxes", solver=solver, gap=gap)
    assert true_gap(result, brute_force(problem)) <= result.gap <= gap and len(names) > 1


def test_one_worker_is_one_thread_and_so_is_an_experiment(short_tasks, cores, monkeypatch, tmp_path):
    cores(4)
    problem, names = generators.knapsack(10), threads_that_ask(monkeypatch)
    mobb.solve(problem, preset="boxes", workers=1)
    mobb.write(problem, tmp_path / "a.lp")
    (tmp_path / "plan.toml").write_text('instances = ["a.lp"]\n[configurations.boxes]\npreset = "boxes"\n')
    run_experiment(str(tmp_path / "plan.toml"))
    assert names == {threading.current_thread().name}


def test_plug_ins_and_observers_stay_in_the_callers_thread(eager_engines, cores, monkeypatch):
    cores(3)
    heard, problem, asking = set(), generators.knapsack(12), threads_that_ask(monkeypatch)

    def note(*_):
        heard.add(threading.current_thread().name)

    observer, engine = SimpleNamespace(point_found=note, node_opened=note), SimpleNamespace(search_zones=note)
    options = {"enumeration": False, "bound_set": "ideal", "tree": True}
    result = mobb.solve(
        problem, observer=observer, engines=engine, lazy=SimpleNamespace(violated=note), **options
    )
    assert_exact(problem, result)
    assert (
        heard == {threading.current_thread().name}
        and asking - heard
        and len(result.tree) == result.stats.nodes
    )
    assert_exact(problem, mobb.solve(problem, known_front=result, **options))


@pytest.mark.parametrize("how", ["interrupted", "time_limit"])
def test_a_stop_ends_every_thread(short_tasks, cores, fake_clock, monkeypatch, how):
    cores(3)
    ask = Oracle.ask

    def stop_in_a_question(*arguments):
        if how == "interrupted":
            os.kill(os.getpid(), signal.SIGINT)
        else:
            fake_clock.seconds += 1e6
        return ask(*arguments)

    monkeypatch.setattr(Oracle, "ask", stop_in_a_question)
    monkeypatch.setattr(boxes, "LEAST_QUESTION", 1e12)
    assert mobb.solve(market_split(), preset="boxes", time_limit=1e5).status == how
    assert not [each for each in threading.enumerate() if each.name.startswith("mobb")]


def test_an_error_in_a_thread_reaches_the_caller(short_tasks, cores, monkeypatch):
    cores(2)
    monkeypatch.setattr(Oracle, "ask", lambda *_: 1 / 0)
    with pytest.raises(ZeroDivisionError):
        mobb.solve(generators.knapsack(10), preset="boxes")


@pytest.mark.parametrize(("quota", "count"), [("max 100000", 6), ("150000 100000", 2), (None, 6)])
def test_cores_follow_the_affinity_and_the_quota(monkeypatch, tmp_path, quota, count):
    monkeypatch.setattr(os, "sched_getaffinity", lambda _: set(range(6)), raising=False)
    monkeypatch.setattr(lanes, "QUOTA", tmp_path / "cpu.max")
    if quota:
        lanes.QUOTA.write_text(quota)
    assert lanes.usable_cores() == count


@pytest.mark.parametrize("seed", range(12))
def test_what_twins_tell_each_other_holds_for_every_solution(monkeypatch, seed):
    monkeypatch.setattr(learner, "FIRST_ROOM", 8)
    model, rng, told = tight_model(seed), np.random.default_rng(seed), []
    (vectors, points), twins = solutions_of(model), [Descent(model, Clock()) for _ in range(2)]
    for turn in range(12):
        twin, corner = twins[turn % 2], rng.integers(*model.objective_box())
        twin.learner.exchange(told)
        answer = twin.ask(Question(np.array([1, 0]), corner, INF))
        assert answer.proven and not (points <= answer.empty).all(axis=1).any()
        assert (len(answer.solutions) > 0) == (points <= corner).all(axis=1).any()
        told = twin.learner.take_news()
    assert all((as_views(vectors) >= each.learner.bound[: 2 * model.n]).all() for each in twins)


def test_a_twin_takes_a_bound_but_not_from_one_with_other_variables():
    model = generators.knapsack(8)._translation.model
    twin, stranger = Descent(model, Clock()), Descent(model._replace(costs=2 * model.costs), Clock())
    unit = learner.Clauses(np.array([1]), np.array([[0, 1]]))
    for teller, bound in ((stranger, 0), (Descent(model, Clock()), 1)):
        twin.learner.exchange([teller.learner.take_news()[0]._replace(clauses=unit, glue=np.array([0]))])
        assert twin.learner.bound[0] == bound


def prior_of(problem, solvers):
    model = problem._translation.model
    return prior.Prior(make_context(model, Subproblem(model, Clock()), Ledger(), 0), solvers)


def shop(seed):
    """Each job runs in one slot, and no two in the same: their price, and the last slot that is used."""
    rng, jobs, slots = np.random.default_rng(seed), 2, 5
    ends = np.tile(np.arange(1, slots + 1), jobs)
    rows = [
        (np.c_[np.kron(np.eye(jobs), np.ones(slots)), np.zeros(jobs)], 1, 1),
        (np.c_[np.tile(np.eye(slots), jobs), np.zeros(slots)], 0, 1),
        (np.c_[np.diag(ends), -np.ones(jobs * slots)], -INF, 0),
    ]
    costs = [[*rng.integers(1, 30, jobs * slots), 0], [0] * (jobs * slots) + [1]]
    return mobb.Problem(costs, rows, bounds=(0, [1] * (jobs * slots) + [slots]))


@pytest.mark.parametrize("seed", range(6))
def test_highs_gets_questions_without_the_rows_of_a_makespan(monkeypatch, seed):
    problem, rows, ask = shop(seed), [], Oracle.ask
    monkeypatch.setattr(
        Oracle, "ask", lambda oracle, *rest: rows.append(oracle.model.m) or ask(oracle, *rest)
    )
    assert_exact(problem, mobb.solve(problem, preset="boxes", solver="highs"))
    assert min(rows) <= 7 < problem._translation.model.m
    assert prior_of(problem, ("lp", "highs")).odds("highs") == 1


@given(problems, seeds)
def test_a_reduced_question_has_the_answer_of_the_whole_one(monkeypatch, problem, seed):
    monkeypatch.setattr(reduced_question, "SHRINKAGE", INF)
    model, rng = problem._translation.model, np.random.default_rng(seed)
    (floor, ceiling), points, k = model.objective_box(), solutions_of(model)[1], rng.integers(model.p)
    corner = rng.integers((floor + ceiling) // 2, ceiling + 1)
    answer = reduced_question.ask_reduced(Oracle(model, Clock()), "lp", Question(corner, corner, 1e7), k)
    if answer is not None:
        inside = points[(points <= corner).all(axis=1), k]
        assert answer.proven and model.evaluate(answer.solutions[:1])[1][:, k].tolist() == sorted(inside)[:1]


@pytest.mark.parametrize("slow", ["lp", "scip"])
def test_the_lead_goes_to_the_quicker_engine(monkeypatch, slow):
    ask, asked = Oracle.ask, []

    def priced(oracle, solver, question):
        before, answer = oracle.clock.work, ask(oracle, solver, question._replace(work=1e9))
        oracle.clock.work = before + (2e6 if solver == slow else 2e4)
        asked.append(solver)
        return answer

    monkeypatch.setattr(Oracle, "ask", priced)
    monkeypatch.setattr("mobb.search.strategy.DEFAULT_SOLVERS", ("lp", "scip"))
    problem = generators.knapsack(16)
    assert_exact(problem, mobb.solve(problem, preset="boxes", workers=1))
    assert asked.count(slow) <= 2 and len(asked) > 20


@pytest.mark.parametrize("quick", range(3))
def test_the_policy_gives_most_work_to_the_quickest_and_some_to_all(quick):
    front = SimpleNamespace(context=SimpleNamespace(clock=Clock()))

    def prover(left):
        return SimpleNamespace(role=Role.PROVES, outlook=lambda _: Outlook(1e4, 1e4, left, least_share=0.01))

    accounts = [Account(prover(1e6 if place == quick else 4e6)) for place in range(3)]
    sides = {role: Side(accounts if role is Role.PROVES else []) for role in Role}
    for _ in range(200):
        Policy().next_bid(front, sides, [], Room(1, False)).account.spent += 1e4
    assert accounts[quick].spent > 0.95 * sides[Role.PROVES].spent and all(each.spent for each in accounts)


def test_a_generous_limit_changes_nothing_and_a_tight_one_calls_the_stages(fake_clock):
    problem = generators.knapsack(50)
    free = mobb.solve(problem, workers=1)
    generous, tight = (
        mobb.solve(problem, time_limit=times * free.stats.seconds, workers=1) for times in (2.5, 0.9)
    )
    assert generous.stats.nodes == free.stats.nodes and np.array_equal(generous.solutions, free.solutions)
    assert "walks" in tight.stats.components and "walks" not in generous.stats.components


def test_a_tree_that_has_finished_a_pass_keeps_its_turn_for_a_while(monkeypatch):
    rng = np.random.default_rng(1)
    weights = rng.integers(1, 100, (5, 45))
    problem = mobb.Problem(
        rng.integers(1, 100, (2, 45)), [(weights, -np.inf, weights.sum(axis=1) // 3)], "max"
    )
    believed = mobb.solve(problem, workers=1)
    monkeypatch.setattr("mobb.subsolvers.tree.NEXT_PASS", 0.1)
    doubted = mobb.solve(problem, workers=1)
    assert np.array_equal(believed.points, doubted.points)
    assert "clause learning" in doubted.stats.components.keys() - believed.stats.components.keys()


def test_the_prior_reads_the_rows_and_the_objectives():
    rng = np.random.default_rng(0)
    short, long = (np.array([rng.permutation(30) < length for _ in range(40)]) for length in (3, 15))
    costs = [np.arange(30) < 2, rng.integers(1, 9, 30)]
    clauses, covers = (mobb.Problem(costs, [(rows, 1, INF)]) for rows in (short, long))
    priors = [prior_of(each, ("learning", "lp")) for each in (clauses, covers)]
    assert [max(("learning", "lp"), key=each.odds) for each in priors] == ["learning", "lp"]
    for value, favourite in ((0.5, "learning"), (1.0, "lp")):  # in the root's solutions
        priors[0]._context.payoff = np.full((2, 30), value)
        assert priors[0].odds(favourite) == 1
    assert [
        prior.minimised_objective(each._translation.model) for each in (clauses, structured_problem(0))
    ] == [1, 0]


def test_progress_just_before_a_pass_claims_no_more_than_its_root_does(monkeypatch):
    pairs, begin = [], Front.begin_pass

    def with_a_report_before_the_nodes(front, shift):
        proof, opened = front.passes.proof, front.nodes.open

        def report_and_open(saved):
            known, before = proof.gap, front.gap()
            proof.gap = known
            opened(saved)
            pairs.append((before, front.gap()))

        with monkeypatch.context() as patch:
            patch.setattr(front.nodes, "open", report_and_open)
            begin(front, shift)

    monkeypatch.setattr(Front, "begin_pass", with_a_report_before_the_nodes)
    mobb.solve(generators.knapsack(16), gap=0.001, mip_fallback=False)
    assert len(pairs) > 1 and all(before >= after for before, after in pairs)


def test_a_point_that_a_lazy_constraint_rejects_proves_no_range(only_engine, monkeypatch):
    only_engine("cp-sat boxes")
    floors, merge = [], Front.merge
    monkeypatch.setattr(
        Front,
        "merge",
        lambda front, report: (merge(front, report), floors.append(front.passes.proof.nadir_floor))[0],
    )
    problem = mobb.Problem([[-9, -1, 0], [50, 2, 1]], [([1, 1, 1], 1, 1)])
    result = mobb.solve(problem, lazy=SimpleNamespace(violated=lambda _: ([1, 0, 0], 0, 0)))
    assert len(result) == 2 and (np.max(floors, axis=0) <= [0, 2]).all()


def test_a_few_close_optima_do_not_make_a_small_front_look_huge():
    optima = [np.array(each) for each in ([53, 2022, 25], [55, 1904, 25], [51, 2044, 25])]
    points = np.vstack([*optima, [0, 9000, 90], [400, 0, 0]])
    assert len(points) <= front_size(optima, points, np.ones(3)) <= len(optima) * len(points)
