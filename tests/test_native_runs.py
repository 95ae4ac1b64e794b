"""What users do with a model that keeps CP-SAT's own constraints."""

import pickle
import shutil
from functools import cache
from itertools import product

import numpy as np
import pytest
from models import ROOT, as_set, nondominated, thorough
from ortools.sat.python import cp_model
from test_gap import true_gap
from test_workers import Immediate

import mobb
from mobb.backends import cp_sat, native
from mobb.heuristics.native.choices import Choices
from mobb.heuristics.native.moves import around, ways_for
from mobb.problem import native_problem
from mobb.subsolvers.native import neighbourhoods

MODES = [[(3, 1, 1), (1, 3, 4)], [(4, 1, 2), (2, 2, 3)], [(2, 2, 1), (1, 3, 5)], [(3, 1, 1), (1, 2, 6)]]
LAST_START = 6


def project(horizon=LAST_START, modes=MODES):
    """Each task has modes of days, people and cost. The last follows the first."""
    model, spans, demands, cost, starts = cp_model.CpModel(), [], [], 0, []
    finish, crew = model.new_int_var(0, 2 * horizon, "finish"), model.new_int_var(0, 9, "crew")
    for i, own in enumerate(modes):
        starts.append(start := model.new_int_var(0, horizon, f"start{i}"))
        chosen = [model.new_bool_var(f"mode{i}_{k}") for k in range(len(own))]
        model.add_exactly_one(chosen).with_name(f"one mode for {i}")
        for on, (days, people, price) in zip(chosen, own, strict=True):
            spans.append(model.new_optional_fixed_size_interval_var(start, days, on, f"task {on.name}"))
            model.add(finish >= start + days).only_enforce_if(on)
            demands, cost = [*demands, people], cost + price * on
    model.add(starts[-1] >= starts[0] + 1).with_name("order")
    model.add_cumulative(spans, demands, crew).with_name("people")
    return model, {"finish": finish, "crew": crew, "cost": cost}, spans


@cache
def true_front():
    starts = np.array([each for each in product(range(LAST_START + 1), repeat=4) if each[3] > each[0]])
    points, days = [], np.arange(12)[:, None, None]
    for lengths, people, prices in (np.array(each).T for each in product(*MODES)):
        loads = ((starts <= days) & (days < starts + lengths)) @ people
        points.append(
            np.c_[(starts + lengths).max(axis=1), loads.max(axis=0), 0 * starts[:, 0] + prices.sum()]
        )
    return nondominated(np.vstack(points), ["min"] * 3)


@pytest.fixture(params=["with a linear form", "with none"])
def problem(request, monkeypatch):
    if request.param == "with none":
        monkeypatch.setattr(native_problem, "ROOM", -np.inf)
    made = mobb.from_cpsat(*project()[:2])
    assert made._translation.native.is_exact == (request.param != "with none")
    return made


def test_questions(problem):
    front = true_front()
    assert as_set(mobb.solve(problem, limits={"crew": 3}).points) == {y for y in front if y[1] <= 3}
    assert mobb.solve(problem, limits={"finish": 1}).status == "infeasible"
    (best,) = mobb.solve(problem, priorities=["cost", "crew"])
    assert tuple(best.point) == min(front, key=lambda y: y[::-1])
    for options in ({"points": 4}, {"gap": 0.3}):
        result = mobb.solve(problem, **options)
        assert true_gap(result, front) <= result.gap < np.inf and len(result) <= options.get("points", 99)
    assert as_set(mobb.solve(problem, preset="boxes", solver="cp-sat").points) == front


def test_threads_workers_and_pickles(problem, cores, monkeypatch):
    monkeypatch.setattr("mobb.portfolio.workers.LOCAL_WORK", 0)
    cores(3)
    runs = [mobb.solve(problem, seed=4) for _ in range(2)]
    assert as_set(runs[0].points) == true_front() and (runs[0].solutions == runs[1].solutions).all()

    class Pickling(Immediate):
        def submit(self, function, *arguments):
            return super().submit(function, *pickle.loads(pickle.dumps(arguments)))

    result = mobb.solve(
        pickle.loads(pickle.dumps(problem)), solver="cp-sat", executor=(pool := Pickling()), workers=2
    )
    assert as_set(result.points) == true_front() and pool.tasks > 0


def test_approximate_and_checkpoints(problem, fake_clock, tmp_path):
    assert as_set(mobb.approximate(problem, time_limit=3, workers=1).points) == true_front()
    runs = [mobb.solve(problem, time_limit=0.02, checkpoint=tmp_path / "c", workers=1)]
    assert runs[0].status == "time_limit" and true_gap(runs[0], true_front()) <= runs[0].gap
    assert as_set(mobb.solve(problem, checkpoint=tmp_path / "c").points) == true_front()
    other = project(modes=[*MODES[:3], [(3, 2, 1), (1, 2, 6)]])  # no plain row differs
    with pytest.raises(mobb.ModelError, match="another model"):
        mobb.solve(mobb.from_cpsat(*other[:2]), checkpoint=tmp_path / "c")


def test_starts_are_held_to_the_real_constraints(problem, tmp_path):
    mobb.solve(problem).save(tmp_path / "r.json")
    saved = mobb.load_result(tmp_path / "r.json")
    assert as_set(mobb.solve(problem, start=saved, time_limit=0).points) == true_front()
    with pytest.raises(mobb.ModelError, match="violates constraint 'people'"):
        mobb.solve(problem, start={**saved[0], "crew": saved[0]["crew"] - 1})
    upper_set = mobb.lab.UpperBoundSet(problem)
    assert upper_set.add([saved[0].x - np.eye(len(saved[0]), dtype=int)[1], saved[0].x]).tolist() == [
        False,
        True,
    ]


def test_a_conflict_names_cp_sat_s_constraints():
    model, goals, _ = project()
    model.add(goals["crew"] <= 1).with_name("small crew")
    model.add(goals["cost"] <= 90).with_name("budget")
    assert mobb.conflict(mobb.from_cpsat(model, goals)) == ["one mode for 2", "people", "small crew"]
    assert mobb.conflict(mobb.from_cpsat(*project()[:2])) == []


def test_intervals_and_expressions_are_read():
    model, goals, spans = project()
    best = mobb.solve(mobb.from_cpsat(model, goals)).pick(priorities=["cost"])
    assert best[spans[:2]] == [(best["start0"], 3, best["start0"] + 3), None] and best[spans[0]].size == 3
    assert best[goals] == best.objectives and best[0.5 * goals["cost"] + 1] == 3.5


def test_what_needs_rows_is_refused_with_the_reason(problem, tmp_path):
    calls = {
        "a model file": lambda: mobb.write(problem, tmp_path / "m.lp"),
        "forget": lambda: mobb.solve(problem, preset="forget"),
        "mip_fallback": lambda: mobb.solve(problem, mip_fallback=False),
        "argument lazy": lambda: mobb.solve(problem, lazy=type("Any", (), {"violated": lambda *_: None})()),
        "lpbm": lambda: mobb.approximate(problem, heuristic="lpbm"),
        "LP relaxation": lambda: mobb.lower_bound_set(problem),
    }
    for words, call in calls.items():
        with pytest.raises(mobb.ModelError, match=f"{words}.*'people' is of the kind cumulative"):
            call()
    assert not (tmp_path / "m.lp").exists()
    if not problem._translation.native.is_exact:
        with pytest.raises(mobb.ModelError, match="solver='highs' needs a linear form"):
            mobb.solve(problem, solver="highs")


def test_an_invalid_model_gets_cp_sat_s_own_reason():
    model, goals, _ = project()
    model.add_modulo_equality(goals["crew"], 7, goals["finish"])
    with pytest.raises(mobb.ModelError, match=r"CP-SAT does not take this model: .*modulo"):
        mobb.from_cpsat(model, goals)


def test_constraints_hints_and_strategies_reach_cp_sat(monkeypatch):
    model, goals, _ = project()
    last = mobb.solve(mobb.from_cpsat(model, goals))[-1]
    model.add_decision_strategy([goals["finish"]], cp_model.CHOOSE_FIRST, cp_model.SELECT_MAX_VALUE)
    posed, solve = [], cp_sat.solve
    monkeypatch.setattr(cp_sat, "solve", lambda proto, *rest: posed.append(proto) or solve(proto, *rest))
    assert mobb.solve(mobb.from_cpsat(model, goals), trace=True).trace.points[0, 0] == 2 * LAST_START
    assert str(posed[0]) == str(model.proto)
    for j, value in enumerate(last.x.tolist()):
        model.add_hint(model.get_int_var_from_proto_index(j), value)
    assert (mobb.solve(mobb.from_cpsat(model, goals), trace=True).trace.points[0] == last.point).all()


def test_a_solution_that_breaks_a_real_constraint_is_never_believed(monkeypatch, fake_clock):
    monkeypatch.setattr(native_problem, "ROOM", -np.inf)
    model, goals, _ = project()
    solve, last = cp_sat.solve, len(model.proto.constraints) - 1

    def careless(proto, *rest):
        proto.constraints[last].copy_from(type(proto.constraints[last])())
        return solve(proto, *rest)

    monkeypatch.setattr(cp_sat, "solve", careless)
    result = mobb.solve(mobb.from_cpsat(model, goals), time_limit=0.5, workers=1)
    assert result.status == "time_limit" and (result.points[:, 1] > 0).all()


@pytest.mark.parametrize("horizon", [2**31 - 1, 2**40])
def test_lazily_wide_domains(horizon):
    result = mobb.solve(mobb.from_cpsat(*project(horizon)[:2]))
    assert result.status == "optimal" and {y for y in as_set(result.points) if y[0] <= 7} <= true_front()
    assert result.ideal.tolist() == [2, 2, 5] and result.nadir[0] < 12


def test_alternatives_bound_a_wide_variable():
    model = cp_model.CpModel()
    hours, on = model.new_int_var(0, 2**50, "hours"), [model.new_bool_var("") for _ in range(3)]
    model.add_exactly_one(on)
    for each, value in zip(on, (7, 4, 2), strict=True):
        model.add(hours == value).only_enforce_if(each)
    result = mobb.solve(mobb.from_cpsat(model, [1000 * hours + on[0], 3 * on[1] + 8 * on[2]]))
    assert result.points.tolist() == [[2000, 8], [4000, 3], [7001, 0]]


def test_cp_sat_s_own_neighbourhoods_come_in_on_a_long_run(monkeypatch, fake_clock):
    model, rng, styles = cp_model.CpModel(), np.random.default_rng(0), []
    order = [model.new_int_var(0, 11, f"x{j}") for j in range(12)]
    costs = [[model.new_int_var(0, 99, "") for _ in order] for _ in range(2)]
    model.add_all_different(order)
    for own in costs:
        for place, cost in zip(order, own, strict=True):
            model.add_element(place, rng.integers(0, 100, 12).tolist(), cost)
    search = native.NativeCpSat.search
    monkeypatch.setattr(neighbourhoods, "LONG_RUN", 20_000)
    monkeypatch.setattr(native.NativeCpSat, "search", lambda *each: styles.append(each[-1]) or search(*each))
    problem = mobb.from_cpsat(model, [*map(sum, costs)])
    result = mobb.approximate(problem, time_limit=2, workers=1)
    assert native.OWN_SEARCH in styles and len(result) > 3
    assert all(sorted(each[order].tolist()) == list(range(12)) for each in result)


def one_machine():
    """Release 0.2.0 took this."""
    model, lengths = cp_model.CpModel(), (3, 1, 4, 2, 5)
    starts = [model.new_int_var(0, 15, f"start{i}") for i in range(5)]
    model.add_no_overlap(
        [model.new_fixed_size_interval_var(*pair, "") for pair in zip(starts, lengths, strict=True)]
    )
    rows = (1, 5, 2, 1, 7), (6, 1, 1, 4, 2), (1, 1, 8, 2, 1)
    return mobb.from_cpsat(model, [sum(a * x for a, x in zip(row, starts, strict=True)) for row in rows])


def test_what_release_0_2_did_with_such_a_model_still_works(tmp_path, caplog):
    problem, path = (
        one_machine(),
        shutil.copy(ROOT / "tests" / "saved" / "one_machine_format_2.npz", tmp_path),
    )
    front = as_set(mobb.solve(problem).points)
    assert len(mobb.solve(problem, checkpoint=path, node_limit=0)) > 3
    assert as_set(mobb.solve(problem, checkpoint=path).points) == front and "starts again" not in caplog.text
    mobb.write(problem, tmp_path / "m.lp")
    assert as_set(mobb.solve(mobb.read(tmp_path / "m.lp"), mip_fallback=False).points) == front
    assert mobb.solve(problem, tree=True, node_limit=3).tree.number_of_nodes() > 0


def test_a_neighbourhood_holds_its_own_solution_and_frees_what_was_picked():
    model, goals, _ = project()
    problem, rng = mobb.from_cpsat(model, goals), np.random.default_rng(0)
    choices, result = Choices(problem._translation.native), mobb.solve(problem)
    assert choices.count == len(MODES)
    for solution, way in product(result.solutions, ways_for(choices)):
        is_free = np.arange(choices.count) == way(choices, solution, result.solutions[0], rng).argmin()
        held, orders = around(choices, solution, is_free)
        names = {problem.variable_names[j][:5] for j in held}
        assert names == {f"mode{i}" for i in (~is_free).nonzero()[0]}
        assert all(each.at(solution.tolist()) <= 0 for each in orders)


@thorough
@pytest.mark.parametrize("kind", ["job shop", "project"])
def test_models_that_pyjobshop_builds(kind):
    """Each point is confirmed, and each zone is shown empty, by CP-SAT alone."""
    shop, rng = pytest.importorskip("pyjobshop").Model(), np.random.default_rng(1)
    from pyjobshop.solvers.ortools.CPModel import CPModel

    resources = [shop.add_machine() if kind == "job shop" else shop.add_renewable(4) for _ in range(2)]
    for _ in range(3):
        job = shop.add_job(due_date=int(rng.integers(4, 9)))
        tasks = [shop.add_task(job=job) for _ in range(2)]
        shop.add_end_before_start(*tasks)
        for task, (k, resource) in product(tasks, enumerate(resources)):
            demand = {} if kind == "job shop" else {"demands": int(rng.integers(1, 4))}
            shop.add_mode(task, resource, int(rng.integers(1, 4)) + 2 * k, **demand)
    built = CPModel(shop.data())
    own = built.variables
    goals = {"makespan": own.makespan_var, "late": sum(own.tardiness_vars), "energy": sum(own.mode_vars[::2])}
    result = mobb.solve(mobb.from_cpsat(built.model, goals))
    assert result.status == "optimal" and len(result) > 3 and result[0][own.task_vars[1].interval].end > 1
    for point in result.points.tolist():
        better = [built.model.new_bool_var("") for _ in goals]
        built.model.add_bool_or(better)
        for on, goal, value in zip(better, goals.values(), point, strict=True):
            built.model.add(goal < value).only_enforce_if(on)
    assert cp_model.CpSolver().solve(built.model) == cp_model.INFEASIBLE
