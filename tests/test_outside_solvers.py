"""The back ends alone, on long numbers: how far they are believed, and that they hold up no limit."""

import sys
import threading

import numpy as np
import pyscipopt
import pytest
from conftest import use_policy
from engine_questions import KINDS, is_false, long_model, questions
from models import FEWER, ROOT, assert_attained, assert_exact, structured_problem

import mobb
from mobb.backends import cp_sat, gurobi, scip
from mobb.backends.mip import Mip
from mobb.backends.oracle import GUROBI, IN_FLOATS, Oracle, takes
from mobb.core.clock import Budget, Clock
from mobb.portfolio.policy import Policy
from mobb.search.strategy import SOLVERS


@pytest.mark.parametrize("solver", [*cp_sat.SETTINGS, *IN_FLOATS])
@pytest.mark.parametrize("digits", [4, 5, 10, 14])
def test_no_proof_is_false(solver, digits):
    proofs = 0
    if solver == GUROBI:
        pytest.importorskip("gurobipy")
    for seed in range(FEWER):
        rng = np.random.default_rng([seed, digits])
        model, points = long_model(rng, KINDS[seed % len(KINDS)], digits)
        oracle = Oracle(model, Clock())
        for question, inside in questions(rng, model, points) if oracle.can_use(solver) else ():
            if solver not in IN_FLOATS or takes(solver, oracle.model, question.weights):
                answer = oracle.ask(solver, question)
                assert not is_false(model, question, inside, answer), seed
                proofs += answer.proven
        oracle.close()
    assert proofs or (solver in IN_FLOATS and digits > 5)


def test_the_model_on_which_cp_sat_s_presolve_errs():
    problem = mobb.read(ROOT / "tests" / "saved" / "ten_digits.lp")
    assert_exact(problem, mobb.solve(problem, preset="boxes"))


def test_cp_sat_proves_nothing_past_the_sizes_that_were_tested():
    rng = np.random.default_rng(0)
    model, points = long_model(rng, "rows", 15)
    oracle, (question, _) = Oracle(model, Clock()), next(questions(rng, model, points))
    answer = oracle.ask("clauses", question)
    assert len(answer.solutions) and not answer.proven and not oracle.can_use("clauses")


def test_scip_is_spared_the_steps_that_count_up_to_a_coefficient():
    for digits, is_on in ((3, True), (10, False)):
        model = long_model(np.random.default_rng(0), "rows", digits)[0]
        mip = Mip(model, quick=True, shallow=True)
        mip.minimise(np.ones(model.p), model.objective_box()[1] * 1.0, Budget(Clock()))
        assert mip._scip.getParam("constraints/linear/rangedrowpropagation") == is_on


def test_scip_survives_the_model_that_crashed_its_presolve():
    rng = np.random.default_rng([662, 12])
    model, points = long_model(rng, "both", 12)
    oracle = Oracle(model, Clock())
    asked = [
        each._replace(weights=(np.arange(model.p) == 0) * 1) for each, _ in questions(rng, model, points)
    ]
    assert sum(len(oracle.ask("scip", each).solutions) for each in asked)


def printed_by_a_scip_error(capfd):
    with pytest.raises(Exception, match="SCIP"):
        pyscipopt.Model().setIntParam("limits/solutions", -7)
    return capfd.readouterr().err


def test_a_scip_that_never_stops_is_left_behind(monkeypatch, fake_clock, capfd):
    released = threading.Event()

    class Deaf(pyscipopt.Model):
        def optimizeNogil(self):
            fake_clock.seconds += 1e6
            released.wait()

    monkeypatch.setattr(scip.pyscipopt, "Model", Deaf)
    try:
        problem = mobb.Problem([[1, 2, 0], [3, 1, 5]], [([1, 1, 1], 1, 1)], integrality=[0, 0, 1])
        assert mobb.solve(problem, priorities=[0], time_limit=1000).status == "time_limit"
        monkeypatch.setattr(cp_sat, "library", lambda: None)
        assert mobb.solve(mobb.generators.knapsack(9), preset="boxes", time_limit=1000).status == "time_limit"
        assert "ERROR" in printed_by_a_scip_error(capfd)  # the user's own SCIP is not left muted
    finally:
        released.set()


def test_scip_s_errors_are_not_printed(capfd):
    with scip._unprinted_errors():
        assert printed_by_a_scip_error(capfd) == ""
    assert "ERROR" in printed_by_a_scip_error(capfd)


NAMES = {
    "highs": {"highs boxes"},
    "cp-sat": {"cp-sat boxes", "cp-sat lp boxes"},
    "scip": {"mip fallback", "zone sub-MIPs"},
    "learning": {"clause learning"},
    "gurobi": {"gurobi boxes"},
}


@pytest.fixture(params=NAMES)
def solver_name(request):
    if request.param == "gurobi":
        pytest.importorskip("gurobipy")
    return request.param


@pytest.mark.parametrize(
    "options", [{"preset": "boxes"}, {"enumeration": False}], ids=["alone", "with the tree"]
)
def test_only_the_named_solver_answers_and_a_seed_repeats(request, solver_name, options):
    ran = set()
    if "preset" not in options:
        request.getfixturevalue("eager_engines")
    for seed in range(3 + FEWER // 10):
        problem = structured_problem(seed)
        first, second = (mobb.solve(problem, solver=solver_name, **options) for _ in range(2))
        assert_exact(problem, first)
        assert np.array_equal(first.solutions, second.solutions)
        ran |= first.stats.components.keys() & set().union(*NAMES.values())
    assert ran and ran <= NAMES[solver_name]


def test_a_named_solver_serves_the_first_point_and_the_heuristics_too(monkeypatch, fake_clock, solver_name):
    asked, ask = set(), Oracle.ask
    monkeypatch.setattr(
        Oracle, "ask", lambda self, solver, question: asked.add(solver) or ask(self, solver, question)
    )
    use_policy(monkeypatch, Policy(patience=0, proof_first=0.01))
    problem = mobb.generators.knapsack(120)
    assert_attained(problem, mobb.solve(problem, solver=solver_name, time_limit=0.6))
    assert asked <= set(SOLVERS[solver_name])


def test_the_default_never_asks_gurobi(monkeypatch, eager_engines):
    monkeypatch.setattr(gurobi, "library", None)
    assert mobb.solve(structured_problem(1), enumeration=False).status == "optimal"


def test_a_solver_that_cannot_serve_says_why(monkeypatch, caplog):
    problem = mobb.read(ROOT / "tests" / "saved" / "ten_digits.lp")
    assert_exact(problem, mobb.solve(problem, solver="highs", preset="boxes"))
    assert "too long for proofs by highs" in caplog.text
    for options, message in (
        ({"solver": "cplex"}, "one of highs"),
        ({"solver": "scip", "preset": "forget"}, "needs"),
    ):
        with pytest.raises(ValueError, match=message):
            mobb.solve(problem, **options)
    for options in ({}, {"priorities": [0]}):
        with pytest.raises(mobb.ModelError, match="solver='cp-sat' cannot be used here"):
            mobb.solve(mobb.read(ROOT / "tests" / "saved" / "heating.lp"), solver="cp-sat", **options)
    monkeypatch.setitem(sys.modules, "gurobipy", None)
    with pytest.raises(ImportError, match="needs gurobipy"):
        mobb.solve(problem, solver="gurobi")


def test_a_licence_that_is_too_small_is_an_error(monkeypatch):
    gurobipy = pytest.importorskip("gurobipy")

    class Limited(gurobipy.Model):
        def optimize(self):
            raise gurobipy.GurobiError(10010, "Model too large")

    monkeypatch.setattr(gurobipy, "Model", Limited)
    with pytest.raises(mobb.ModelError, match="Gurobi will not solve this model: Model too large"):
        mobb.solve(structured_problem(0), solver="gurobi")
