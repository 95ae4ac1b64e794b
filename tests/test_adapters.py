"""Models from Pyomo, PuLP, gurobipy and CP-SAT, against enumeration in plain Python or by the tool itself."""

import copy
import gc
import pickle
import subprocess
import sys
from itertools import product

import numpy as np
import pyscipopt
import pytest
from models import EXAMPLES, as_set, nondominated, thorough

import mobb


class Tool:
    """Only the tests that use a tool skip where it is missing, as some are on the newest Python."""

    def __init__(self, module):
        self._module = module

    def __getattr__(self, name):
        if name.startswith("_"):
            raise AttributeError(name)
        return getattr(pytest.importorskip(self._module), name)


pyo, gdp, pulp, gp = map(Tool, ("pyomo.environ", "pyomo.gdp", "pulp", "gurobipy"))
cp_model = Tool("ortools.sat.python.cp_model")
GAIN, NEED, SIZE = [5, 8, 3, 6], [4, 1, 7, 2], [2, 3, 3, 2]
FRONT, SENSES = {(108, 3), (109, 5), (111, 6), (113, 9), (114, 11)}, ["max", "min"]


def dot(values, x):
    return sum(a * x[i] for i, a in enumerate(values))


def goals(x):
    return {"income": 100 + dot(GAIN, x), "unserved": sum(NEED) - dot(NEED, x)}


def gurobi_model():
    return gp.Model(env=gp.Env(params={"OutputFlag": 0}))


def in_pyomo():
    m = pyo.ConcreteModel()
    m.x = pyo.Var(range(4), domain=pyo.Binary)
    m.size = pyo.Constraint(expr=dot(SIZE, m.x) <= 6)
    m.off = pyo.Constraint(expr=m.x[0] >= 5)
    m.income = pyo.Objective(expr=goals(m.x)["income"], sense=pyo.maximize)
    m.unserved = pyo.Objective(expr=goals(m.x)["unserved"])
    m.off.deactivate()
    m.unserved.deactivate()
    return mobb.from_pyomo(m), list(m.x.values())


def in_pulp():
    m = pulp.LpProblem()
    x = [m.add_variable(f"x[{i}]", cat="Binary") for i in range(4)]
    m += dot(SIZE, x) <= 6, "size"
    return mobb.from_pulp(m, goals(x), SENSES), x


def in_gurobi():
    m = gurobi_model()
    x = m.addVars(4, vtype="B")
    m.addConstr(dot(SIZE, x) <= 6, "size")
    m.ModelSense = gp.GRB.MAXIMIZE
    for k, (name, goal) in enumerate(goals(x).items()):
        m.setObjectiveN(goal, k, priority=k, weight=1 - 2 * k, name=name)
    return mobb.from_gurobi(m), list(x.values())


def in_cpsat():
    m = cp_model.CpModel()
    x = [m.new_bool_var("same") for _ in range(4)]
    m.add(dot(SIZE, x) <= 6).with_name("size")
    return mobb.from_cpsat(m, goals(x), SENSES), x


def in_scip():
    m = pyscipopt.Model()
    x = [m.addVar("same", "B") for _ in range(4)]
    m.addCons(dot(SIZE, x) <= 6, "size")
    return mobb.from_scip(m, goals(x), SENSES), x


@pytest.mark.parametrize("build", [in_pyomo, in_pulp, in_gurobi, in_cpsat, in_scip])
def test_constants_senses_names_and_variables_outlive_the_model(build):
    problem, x = build()
    gc.collect()
    result = mobb.solve(problem)
    assert as_set(result.points) == FRONT and problem.constraint_names == ("size",)
    assert (result.objective_names, list(result.senses)) == (("income", "unserved"), SENSES)
    for solution in copy.deepcopy(result):
        values = solution[x]
        assert goals(values) == solution.objectives and solution[x[1]] == values[1]
        assert solution[{"a": x[2], "b": x[:2]}]["b"].tolist() == values[:2].tolist()
    assert pickle.loads(pickle.dumps(result))[0].nonzeros == result[0].nonzeros
    assert as_set(mobb.solve(pickle.loads(pickle.dumps(problem))).points) == FRONT


def test_load_writes_where_the_tool_allows_it():
    for build, read in ((in_pyomo, pyo.value), (in_pulp, pulp.value)):
        problem, x = build()
        solution = mobb.solve(problem)[-1]
        solution.load()
        assert [read(each) for each in x] == solution.x.tolist() and solution.x.any()
    problem, x = in_gurobi()
    mobb.solve(problem)[-1].load()
    problem._handles._model.update()
    assert [each.Start for each in x] == solution.x.tolist()
    with pytest.raises(TypeError, match=r"solution\[variable\]"):
        mobb.solve(in_scip()[0])[0].load()


def test_arrays_and_indexed_sets():
    m = gurobi_model()
    x = m.addMVar((2, 2), vtype="B")
    m.addConstr(np.array(SIZE) @ x.reshape(-1) <= 6)
    best = mobb.solve(mobb.from_gurobi(m, np.array([GAIN, NEED]) @ x.reshape(-1), "max"))[-1]
    assert best[x].tolist() == [[0, 1], [0, 1]] and best[x[0, 1]] == 1
    m = pyscipopt.Model()
    x = m.addMatrixVar((2, 2), vtype="B")
    m.addCons(dot(SIZE, x.flat) <= 6)
    best = mobb.solve(mobb.from_scip(m, [dot(GAIN, x.flat), dot(NEED, x.flat)], "max"))[-1]
    assert best[x].tolist() == [[0, 1], [0, 1]]
    problem, x = in_pyomo()
    assert mobb.solve(problem)[-1][x[0].parent_component()] == {0: 0, 1: 1, 2: 0, 3: 1}


@thorough
def test_no_tool_is_imported_until_it_is_used():
    code = "import mobb, sys; print({'pyomo', 'pulp', 'gurobipy', 'ortools', 'pandas'} & set(sys.modules))"
    assert subprocess.run([sys.executable, "-c", code], capture_output=True, text=True).stdout == "set()\n"


@pytest.mark.parametrize(
    ("adapter", "tool"),
    [
        (mobb.from_pyomo, "pyomo"),
        (mobb.from_pulp, "pulp"),
        (mobb.from_gurobi, "gurobipy"),
        (mobb.from_cpsat, "ortools"),
    ],
)
def test_another_tools_model_is_refused(adapter, tool):
    pytest.importorskip(tool)
    with pytest.raises(TypeError, match=r"expected a .*, not Model"):
        adapter(pyscipopt.Model(), [])


def test_wrong_names_raise_and_suggest(tmp_path):
    problem, x = in_pyomo()
    model = x[0].model()
    model.served = pyo.Constraint(expr=dot(NEED, x) >= 0)
    model.write(str(tmp_path / "m.lp"), io_options={"symbolic_solver_labels": True})
    best = mobb.solve(mobb.read(tmp_path / "m.lp", objectives=["max:served"]))[-1]
    assert best[x].tolist() == [0, 1, 0, 1] and best.get("nothing", 7) == 7 and "x[1]" not in best
    for read in (best.__getitem__, best.get):
        with pytest.raises(KeyError, match=r"no variable 'x\[1\]'. Did you mean 'x\(1\)'"):
            read(x[1].name)
    with pytest.raises(mobb.ModelError, match="Did you mean 'served'"):
        mobb.read(tmp_path / "m.lp", objectives=["max:serve"])
    assert problem.variable_names[1] == "x[1]"


def front_where(holds, ranges, costs):
    vectors = np.array([each for each in product(*ranges) if holds(*each)]).reshape(-1, len(ranges))
    return nondominated(vectors @ costs.T, ["min"] * len(costs))


def every_vector(count):
    """Objectives under which no vector beats another, so that the front shows each feasible one."""
    return np.array([[1], [-1]]) * 10 ** np.arange(count)


def test_pyomo_disjunctions_products_and_absolute_values():
    m = pyo.ConcreteModel()
    m.part = pyo.Block()
    m.part.a, m.b = pyo.Var(domain=pyo.Integers, bounds=(-3, 4)), pyo.Var(domain=pyo.Integers, bounds=(0, 5))
    m.c, m.fixed, m.spare = pyo.Var(domain=pyo.Binary), pyo.Var(initialize=2), pyo.Var(domain=pyo.Integers)
    m.fixed.fix()
    m.most = pyo.Param(initialize=5, mutable=True)
    a, b, c = m.part.a, m.b, m.c
    m.part.near = pyo.Constraint(expr=(1, 2 * abs(a - b) / m.fixed + c * b, m.most))
    m.either = gdp.Disjunction(expr=[[a <= 0], [a >= 2, b <= 3]])
    m.one = pyo.Var([0, 1], domain=pyo.Integers, bounds=(0, 5))
    m.same = pyo.ConstraintList(rule=[m.one[0] == b, m.one[1] == c])
    m.set = pyo.SOSConstraint(var=m.one, sos=1)
    costs = every_vector(3)
    result = mobb.solve(mobb.from_pyomo(m, [dot(row, [a, b, c]) for row in costs.tolist()]))

    def holds(a, b, c):
        return 1 <= abs(a - b) + c * b <= 5 and (a <= 0 or (a >= 2 and b <= 3)) and not b * c

    assert as_set(result.points) == front_where(holds, [range(-3, 5), range(6), range(2)], costs)
    assert a.value is None and m.either.active
    m.curve = pyo.Constraint(expr=pyo.exp(a) <= 3)
    with pytest.raises(mobb.ModelError, match="'curve' is not linear"):
        mobb.from_pyomo(m, [a, b])


@pytest.mark.parametrize("seed", range(EXAMPLES))
def test_pyomo_logical_statements(seed):
    rng, m = np.random.default_rng(seed), pyo.ConcreteModel()
    m.x, m.y = pyo.Var(range(4), domain=pyo.Binary), pyo.BooleanVar(range(4))
    for i in range(4):
        m.y[i].associate_binary_var(m.x[i])

    def statement(depth):
        if depth == 0:
            return m.y[int(rng.integers(4))]
        a, b, c = (statement(int(rng.integers(depth))) for _ in range(3))
        counts = [count(int(rng.integers(4)), a, b, c) for count in (pyo.atleast, pyo.atmost, pyo.exactly)]
        return [~a, a & b, a | b | c, a.implies(b), a.equivalent_to(b), a ^ b, *counts][rng.integers(9)]

    m.rule = pyo.LogicalConstraint(expr=statement(2))
    costs = every_vector(4)
    result = mobb.solve(mobb.from_pyomo(m, [dot(row, m.x) for row in costs.tolist()]))

    def holds(*values):
        m.y.set_values(dict(enumerate(map(bool, values))))
        return pyo.value(m.rule.expr)

    assert as_set(result.points) == front_where(holds, [range(2)] * 4, costs)


def test_gurobi_general_constraints():
    m = gurobi_model()
    a, b, top, size = (m.addVar(-2, 3, vtype="I") for _ in range(4))
    c, d, both = (m.addVar(vtype="B") for _ in range(3))
    lot = m.addVar(2, 3, vtype="N")
    m.addConstr(top == gp.max_(a, b, constant=-1))
    m.addConstr(size == gp.abs_(a))
    m.addConstr(both == gp.and_(c, d))
    m.addConstr((c == 0) >> (top + size + 1 <= 3))
    m.addConstr(d * b + both <= lot)
    m.addRange(a + lot, 0, 4)
    m.addSOS(1, [lot, c])
    costs = every_vector(5)
    own = [dot(row, [a, b, c, d, lot]) for row in costs.tolist()]

    def holds(a, b, c, d, lot):
        return (
            (c or max(a, b, -1) + abs(a) <= 2) and d * b + c * d <= lot and 0 <= a + lot <= 4 and not lot * c
        )

    ranges = [range(-2, 4)] * 2 + [range(2)] * 2 + [(0, 2, 3)]
    assert as_set(mobb.solve(mobb.from_gurobi(m, own)).points) == front_where(holds, ranges, costs)
    m.addGenConstrNorm(a, [b], 1, "bend")
    with pytest.raises(mobb.ModelError, match="'bend' is a general constraint of type NORM"):
        mobb.from_gurobi(m, own)


def add_set(model, level, weights):
    if hasattr(model, "add_sos_group"):
        model.add_sos_group(getattr(pulp.core.lp_problem._rustcore.SosKind, f"Sos{level}"), "pair", weights)
    else:
        getattr(model, f"sos{level}")["pair"] = weights


def test_pulp_takes_the_models_sense_and_sets():
    m = pulp.LpProblem(sense=pulp.LpMaximize)
    x, y = (m.add_variable(name, 0, 3, "Integer") for name in "xy")
    m += x + 1, "first"
    add_set(m, 1, {x: 1, y: 2})
    result = mobb.solve(mobb.from_pulp(m, [m.objective, y]))
    assert as_set(result.points) == {(4, 0), (1, 3)} and result.objective_names == ("first", "y")
    with pytest.raises(mobb.ModelError, match="not a linear expression"):
        mobb.from_pulp(m, [x, x <= y])
    m = pulp.LpProblem(sense=pulp.LpMaximize)
    x, y, z = (m.add_variable(name, 0, 1, "Integer") for name in "xyz")
    add_set(m, 2, {x: 1, y: 3, z: 2})
    assert as_set(mobb.solve(mobb.from_pulp(m, [x, y, z])).points) == {(1, 0, 1), (0, 1, 1)}


@pytest.mark.parametrize("seed", range(EXAMPLES))
def test_cpsat_against_its_own_enumeration(seed):
    rng, m = np.random.default_rng(seed), cp_model.CpModel()
    x, y = m.new_int_var(-1, 4, "x"), m.new_int_var_from_domain(cp_model.Domain.from_values([0, 1, 4]), "y")
    z, (a, b, c) = m.new_int_var(0, 4, "z"), (m.new_bool_var(name) for name in "abc")
    forms = [
        lambda: m.add(x != y).only_enforce_if(~a),
        lambda: m.add(x + 2 * z <= 5).only_enforce_if(a, b),
        lambda: m.add_bool_or(a, ~b).only_enforce_if(c),
        lambda: m.add_bool_and(~a, b).only_enforce_if(~c),
        lambda: m.add_bool_xor(a, b, ~c),
        lambda: m.add_exactly_one(a, ~c),
        lambda: m.add_at_most_one(a, b, c),
        lambda: m.add_min_equality(z, [x + 1, y]),
        lambda: m.add_abs_equality(z, x - y),
        lambda: m.add_multiplication_equality(z, [~b, x]),
        lambda: m.add_all_different(x, y, z + 1),
        lambda: m.add_no_overlap(
            [m.new_interval_var(x, z, y, ""), m.new_optional_fixed_size_interval_var(z, 2, c, "")]
        ),
    ]
    for i in {seed % len(forms), *rng.integers(len(forms), size=2)}:
        forms[i]()
    variables, costs, vectors, before = [x, y, z, a, b, c], every_vector(6), [], str(m.proto)
    result = mobb.solve(mobb.from_cpsat(m, [dot(row, variables) for row in costs.tolist()]))
    assert str(m.proto) == before and all(each[~a] == 1 - each[a] for each in result)

    class Collect(cp_model.CpSolverSolutionCallback):
        def on_solution_callback(self):
            vectors.append(tuple(map(self.value, variables)))

    solver = cp_model.CpSolver()
    solver.parameters.enumerate_all_solutions, solver.parameters.num_workers = True, 1
    solver.solve(m, Collect())
    assert {tuple(each[variables]) for each in result} == set(vectors)
    in_rows = mobb.solve(mobb.from_cpsat(m, [dot(row, variables) for row in costs.tolist()])._in_rows(""))
    assert as_set(in_rows.points) == as_set(result.points)


def test_files_that_hide_a_sense_or_a_name(tmp_path, caplog):
    """python-mip writes no sense, and linopy numbers its rows."""
    rows = "ROWS\n N OBJ\n G served#1\nCOLUMNS\n x OBJ 5 served#1 4\nBOUNDS\n BV B x\nENDATA\n"
    (tmp_path / "m.mps").write_text(rows)
    assert mobb.read(tmp_path / "m.mps", objectives=["max:OBJ", "max:served"]).senses == ("max", "max")
    assert "states no sense" not in caplog.text
    assert mobb.read(tmp_path / "m.mps", objectives=["max:served"]).senses == ("min", "max")
    assert "states no sense, so its objective 'OBJ' is minimised" in caplog.text
