import pytest
from models import as_set, brute_force
from pyscipopt import Conshdlr, Model, Pricer, exp, quicksum

import mobb

COST, CO2, COVER = [4, 7, 3, 9], [5, 1, 6, 2], [3, 4, 2, 8]
FRONT = brute_force(
    mobb.Problem([COST, CO2, COVER], [([1, 1, 1, 1], 2, 3)], ["max", "min", "max"], (0, [1, 1, 1, 2]))
)


def dot(values, x):
    return sum(value * x[i] for i, value in enumerate(values))


def scip_model():
    model = Model()
    model.hideOutput()
    x = [model.addVar("x", "I", ub=2) if i == 3 else model.addVar("x", "B") for i in range(4)]
    model.addCons(quicksum(x) >= 2)
    model.addCons(quicksum(x) <= 3)
    return model, x


@pytest.mark.parametrize("solved", [False, True])
def test_from_scip_leaves_the_model_and_reads_by_its_variables(tmp_path, solved):
    model, x = scip_model()
    total = model.addVar("total", lb=None)
    model.addCons(total == dot(CO2, x))
    model.setObjective(x[0] + 1, "maximize")
    if solved:
        model.optimize()
    model.writeProblem(str(tmp_path / "before.cip"), verbose=False)
    stage = model.getStage()
    result = mobb.solve(
        mobb.from_scip(model, {"a": dot(COST, x), "b": total, "c": dot(COVER, x) + 0}, ["max", "min", "max"])
    )
    model.writeProblem(str(tmp_path / "after.cip"), verbose=False)
    assert (tmp_path / "before.cip").read_text() == (
        tmp_path / "after.cip"
    ).read_text() and model.getStage() == stage
    assert as_set(result.points) == FRONT
    chosen = result.pick(priorities=["c"])
    assert [chosen[variable] for variable in x] == [0, 1, 0, 2] and chosen[total] == chosen["total"] == 5


def test_from_scip_takes_knapsack_rows_and_constants():
    model, x = scip_model()
    model.addConsKnapsack(x[:3], [2, 2, 2], 3)
    assert as_set(mobb.solve(mobb.from_scip(model, [quicksum(x[:3]) + 0.5, 7], "max")).points) == {(1.5, 7)}


@pytest.mark.parametrize(
    "add",
    [
        lambda model, x: model.addCons(x[3] * x[3] <= 1, name="odd"),
        lambda model, x: model.addCons(x[0] * x[1] * x[2] <= 1, name="odd"),
        lambda model, x: model.addCons(exp(x[0]) <= 2, name="odd"),
        lambda model, x: model.addConsCardinality(x, 1, name="odd"),
        lambda model, x: model.addConsXor(x[:2], True, name="odd"),
    ],
)
def test_other_constraints_are_refused_by_name(add):
    model, x = scip_model()
    add(model, x)
    with pytest.raises(mobb.ModelError, match="constraint 'odd' is not linear"):
        mobb.from_scip(model, x[:2])


def test_other_objectives_are_refused():
    model, x = scip_model()
    other, y = scip_model()
    for objective, message in (
        (x[3] * x[3], "not linear"),
        (exp(x[0]), "not a linear"),
        (y[0], "not one of this model's"),
    ):
        with pytest.raises(mobb.ModelError, match=f"objective 'f2' .*{message}"):
            mobb.from_scip(model, [x[0], objective])
    assert other.getNVars() == 4


@pytest.mark.parametrize("suffix", ["lp", "mps"])
def test_pulp(tmp_path, suffix):
    pulp = pytest.importorskip("pulp")
    model = pulp.LpProblem("sites", pulp.LpMaximize)
    x = [model.add_variable(f"x{i}", 0, 1 + (i == 3), "Integer") for i in range(4)]
    model += dot(COST, x), "value"
    model += sum(x) >= 2
    model += sum(x) <= 3
    model += dot(CO2, x) <= 0, "co2"
    model += dot(COVER, x) >= 0, "cover"
    (model.writeLP if suffix == "lp" else model.writeMPS)(str(tmp_path / "m"))
    assert as_set(mobb.solve(mobb.read(tmp_path / "m", objectives=["min:co2", "max:cover"])).points) == FRONT


@pytest.mark.parametrize("suffix", ["lp", "mps"])
def test_pyomo(tmp_path, suffix):
    pyomo = pytest.importorskip("pyomo.environ")
    model = pyomo.ConcreteModel()
    model.x = x = pyomo.Var(range(4), domain=pyomo.Integers, bounds=lambda _, i: (0, 1 + (i == 3)))
    model.cover = pyomo.Var()
    model.worth = pyomo.Objective(expr=dot(COST, x) + 10, sense=pyomo.maximize)
    model.size = pyomo.Constraint(expr=(2, dot([1] * 4, x), 3))
    model.co2 = pyomo.Constraint(expr=dot(CO2, x) >= 0)
    model.defines = pyomo.Constraint(expr=model.cover == dot(COVER, x))
    model.write(str(tmp_path / f"m.{suffix}"), io_options={"symbolic_solver_labels": True})
    result = mobb.solve(mobb.read(tmp_path / f"m.{suffix}", objectives=["min:co2", "max:cover"]))
    assert as_set(result.points - [10, 0, 0]) == FRONT


def test_a_constraint_handler_or_pricer_of_the_users_is_refused():
    model, x = scip_model()
    model.includeConshdlr(Conshdlr(), "subtours", "lazy rows", needscons=False)
    with pytest.raises(mobb.ModelError, match="constraint handler 'subtours'"):
        mobb.from_scip(model, x[:2])
    model, x = scip_model()
    model.includePricer(Pricer(), "patterns", "new columns")
    with pytest.raises(mobb.ModelError, match="pricer 'patterns'"):
        mobb.from_scip(model, x[:2])


@pytest.mark.parametrize(
    ("name", "text"),
    [
        ("m.cnf", "p cnf 3 2\n1 -2 0\n-1 -3 0\n"),
        ("m.opb", "min: +1 x1;\n+2 x1 +3 ~x2 >= 2;\n+1 ~x1 +1 ~x3 >= 1;\n"),
    ],
)
def test_negated_variables(tmp_path, name, text):
    (tmp_path / name).write_text(text)
    model = Model()
    model.hideOutput()
    model.readProblem(str(tmp_path / name))
    x = sorted(model.getVars(), key=lambda variable: variable.name)
    assert as_set(mobb.solve(mobb.from_scip(model, x, "max")).points) == {(1, 1, 0), (0, 0, 1)}
