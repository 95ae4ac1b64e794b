"""CP-SAT and SCIP alone, on long numbers: how far they are believed, and that they hold up no limit."""

import threading

import numpy as np
import pyscipopt
import pytest
from engine_questions import KINDS, is_false, long_model, questions
from models import FEWER, ROOT, assert_exact

import mobb
from mobb.bounds.solvers import cp_sat, scip
from mobb.bounds.solvers.mip import Mip
from mobb.bounds.solvers.oracle import SCIP, Oracle
from mobb.core.clock import Budget, Clock


@pytest.mark.parametrize("solver", [*cp_sat.SETTINGS, SCIP])
@pytest.mark.parametrize("digits", [3, 5, 10, 14])
def test_no_proof_is_false(solver, digits):
    proofs = 0
    for seed in range(FEWER):
        rng = np.random.default_rng([seed, digits])
        model, points = long_model(rng, KINDS[seed % len(KINDS)], digits)
        oracle = Oracle(model, Clock())
        for question, inside in questions(rng, model, points) if oracle.can_use(solver) else ():
            if solver != SCIP or (question.beaten is None and oracle.takes(solver, question.weights)):
                answer = oracle.ask(solver, question)
                assert not is_false(model, question, inside, answer), seed
                proofs += answer.proven
        oracle.close()
    assert bool(proofs) == (solver != SCIP or digits <= 5)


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


def test_a_scip_that_never_stops_is_left_behind(monkeypatch, fake_clock):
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
    finally:
        released.set()


def test_scip_s_errors_are_not_printed(capfd):
    def fail():
        with pytest.raises(Exception, match="SCIP"):
            pyscipopt.Model().setIntParam("limits/solutions", -7)
        return capfd.readouterr().err

    with scip._unprinted_errors():
        assert fail() == ""
    assert "ERROR" in fail()
