"""An adapter reads a model as its tool does, or names all that it cannot take."""

import copy

import pyscipopt
import pytest
from models import as_set

import mobb


def values_of(adapter, model, x):
    """Every value that x can take."""
    return sorted(mobb.solve(adapter(model, [x, x], ["min", "max"])).points[:, 0].tolist())


def refusal_of(adapter, *arguments):
    with pytest.raises(mobb.ModelError) as caught:
        adapter(*arguments)
    return str(caught.value)


@pytest.fixture
def gp():
    return pytest.importorskip("gurobipy")


@pytest.fixture
def gurobi(gp):
    return gp.Model(env=gp.Env(params={"OutputFlag": 0}))


@pytest.fixture
def pyo():
    return pytest.importorskip("pyomo.environ")


@pytest.fixture
def pulp():
    return pytest.importorskip("pulp")


def test_gurobi_names_every_kind(gp, gurobi):
    x, y = (gurobi.addVar(0, 5, vtype="I") for _ in range(2))
    gurobi.addConstr(x * y <= 4, "area")
    for name in ("bend", "other"):
        gurobi.addGenConstrNorm(x, [y], 1, name)
    words = ["'area'", "'bend' is a general constraint of type NORM", "1 more of that kind"]
    if hasattr(gurobi, "addNLConstr"):
        gurobi.addConstr(x**3 <= 10, "cube")
        words += ["'cube' is a nonlinear constraint", "3 kinds"]
    message = refusal_of(mobb.from_gurobi, gurobi, [x, y])
    assert [word for word in words if word not in message] == []


def test_a_kind_that_gurobi_may_add(gp, gurobi, monkeypatch):
    """A kind that is known today stands in for it."""
    x = gurobi.addVar(vtype="B")
    monkeypatch.setattr("mobb.adapters.gurobi._COUNTED", mobb.adapters.gurobi._COUNTED - {"NumSOS"})
    assert values_of(mobb.from_gurobi, gurobi, x) == [0, 1]
    gurobi.addSOS(1, [x])
    assert "Gurobi's SOS, which this release" in refusal_of(mobb.from_gurobi, gurobi, [x, x])


def test_gurobi_makes_logical_variables_binary(gp, gurobi):
    a, b, either, on = (gurobi.addVar(-2, 3, vtype=kind) for kind in "ICIC")
    gurobi.addConstr(either == gp.or_(a, b))
    gurobi.addConstr((on == 1) >> (a <= 0))
    assert [values_of(mobb.from_gurobi, gurobi, each) for each in (a, b, either, on)] == [[0, 1]] * 4
    on.LB = 2
    assert "neither 0 nor 1" in refusal_of(mobb.from_gurobi, gurobi, [a, b])


def test_pulp_s_categories_are_its_own(pulp, caplog):
    model = pulp.LpProblem("m")
    x, y = model.add_variable("x", 0, 3, "Integer"), model.add_variable("y", 0, 1)
    model += x == 3 * y
    if hasattr(model, "sos1"):  # PuLP 4 allows no other word
        y.cat = "binary"
    assert values_of(mobb.from_pulp, model, x) == [0, 1, 2, 3]
    assert ("'y' has the category 'binary'" in caplog.text) == hasattr(model, "sos1")


def test_pulp_variables_of_a_copy_are_told_apart(pulp):
    model = pulp.LpProblem("m")
    x = model.add_variable("x", 0, 4, "Integer")
    model += x <= 2
    twin = copy.deepcopy(model) if hasattr(model, "sos1") else model.deepcopy()
    assert "'x', which is not one of this model's" in refusal_of(mobb.from_pulp, twin, [x, x])
    assert values_of(mobb.from_pulp, twin, twin.variables()[0]) == [0, 1, 2]


def test_a_part_that_pulp_may_add(pulp, monkeypatch):
    make = pulp.LpProblem.__init__
    monkeypatch.setattr(
        pulp.LpProblem, "__init__", lambda self, *names: make(self, *names) or vars(self).update(cones=[])
    )
    model = pulp.LpProblem("m")
    x, model.my_notes = model.add_variable("x", cat="Binary"), ["mine"]
    assert values_of(mobb.from_pulp, model, x) == [0, 1]
    model.cones.append(x)
    assert "PuLP's cones" in refusal_of(mobb.from_pulp, model, [x, x])


def test_pyomo_names_every_kind(pyo):
    from pyomo.mpec import Complementarity, complements

    m = pyo.ConcreteModel()
    m.x, m.p = pyo.Var([0, 1], domain=pyo.Integers, bounds=(0, 3)), pyo.Param(mutable=True)
    m.curve, m.unset = pyo.Constraint(expr=pyo.exp(m.x[0]) <= 3), pyo.Constraint(expr=m.x[0] <= m.p)
    m.pair, m.both = (
        pyo.SOSConstraint(var=m.x, sos=3),
        Complementarity(expr=complements(m.x[0] >= 0, m.x[1] >= 0)),
    )
    m.sosno, m.odd = pyo.Suffix(), pyo.Var(bounds=(0, m.p))
    m.sosno[m.x[0]] = 1
    message = refusal_of(mobb.from_pyomo, m, [m.x[0], m.x[1]])
    assert all(f"'{name}'" in message for name in ("curve", "unset", "pair", "both", "sosno", "odd"))


def test_pyomo_s_kernel_is_named(pyo):
    from pyomo import kernel

    assert "pyomo.kernel" in refusal_of(mobb.from_pyomo, kernel.block(), [])


def test_pyomo_sides_with_variables(pyo):
    m = pyo.ConcreteModel()
    m.x, m.y = pyo.Var(domain=pyo.Integers, bounds=(0, 9)), pyo.Var(domain=pyo.Integers, bounds=(2, 3))
    m.band = pyo.Constraint(expr=pyo.inequality(m.y, m.x, 2 * m.y - 1))
    assert values_of(mobb.from_pyomo, m, m.x) == [2, 3, 4, 5]


def test_pyomo_disjuncts_wherever_they_lie_and_booleans_that_are_fixed(pyo):
    from pyomo.gdp import Disjunct, Disjunction

    m = pyo.ConcreteModel()
    m.x, m.shelf = pyo.Var(domain=pyo.Integers, bounds=(0, 9)), pyo.Block()
    m.shelf.case = cases = Disjunct([2, 5, 7])
    for value, case in cases.items():
        case.row = pyo.Constraint(expr=m.x == value)
    m.one, m.is_five = Disjunction(expr=list(cases.values())), pyo.BooleanVar()
    m.shelf.deactivate()
    assert values_of(mobb.from_pyomo, m, m.x) == [2, 5, 7]
    m.is_five.associate_binary_var(cases[5].binary_indicator_var)
    m.is_five.fix(False)
    assert values_of(mobb.from_pyomo, m, m.x) == [2, 7]
    cases[7].deactivate()
    assert values_of(mobb.from_pyomo, m, m.x) == [2]
    cases[7].indicator_var.unfix()
    assert "is deactivated, but" in refusal_of(mobb.from_pyomo, m, [m.x, m.x])


def test_cp_sat_names_every_kind_and_keeps_its_objective_s_domain(monkeypatch):
    model = pytest.importorskip("ortools.sat.python.cp_model").CpModel()
    x, y = (model.new_int_var(0, 5, name) for name in "xy")
    model.minimize(2 * x)
    model.proto.objective.domain.extend([2, 4, 10, 10])
    assert values_of(mobb.from_cpsat, model, x) == [1, 2, 5]
    model.add_element(x, [1, 2], y)
    model.add_modulo_equality(y, x, 2)
    model.add_hint(x, 1)
    reader = mobb.adapters.or_tools.cp_sat_rules
    monkeypatch.setattr(reader, "_FIELDS", reader._FIELDS - {"solution_hint"})
    monkeypatch.delattr(reader._Reader, "_read_element")
    monkeypatch.delattr(reader._Reader, "_read_int_mod")
    message = refusal_of(mobb.from_cpsat, model, [x, y])
    assert all(word in message for word in ("3 kinds", "element", "int_mod", "solution_hint"))


def test_scip_names_every_kind_and_takes_absolute_values_in_objectives():
    model = pyscipopt.Model()
    x, b = model.addVar("x", "I", 0, 3), model.addVar("b", "B")
    result = mobb.solve(mobb.from_scip(model, [2 * abs(x - 2) / 4 - b * x + 1, x + b]))
    assert as_set(result.points) == {(2, 0), (1.5, 1), (0.5, 2), (-1, 3), (-1.5, 4)}
    model.addConsCardinality([x, b], 1)
    model.addConsXor([b, b], True)
    model.includePricer(pyscipopt.Pricer(), "patterns", "")
    message = refusal_of(mobb.from_scip, model, [pyscipopt.sin(x), x])
    assert all(word in message for word in ("4 kinds", "cardinality", "xor", "patterns", "SinExpr"))


@pytest.mark.parametrize(
    ("row", "tail", "word"),
    [
        ("b = 0 <-> x <= 1", "", "'<->'"),
        ("b = 0 <- x <= 1", "", "'<-'"),
        ("x + b >= 1", "Nonlinear Objective\n ( VARIABLE , x , -1 )\n", "'Nonlinear Objective'"),
    ],
)
def test_parts_of_an_lp_file_are_named(tmp_path, row, tail, word):
    (tmp_path / "m.lp").write_text(f"Minimize\n x\nSubject To\n {row}\nBinaries\n b x\n{tail}End\n")
    assert word in refusal_of(lambda: mobb.read(tmp_path / "m.lp", objectives=["max:b"]))
