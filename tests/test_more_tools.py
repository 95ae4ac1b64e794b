"""linopy, CVXPY, highspy, DOcplex, pywraplp and MathOpt, each with the real tool."""

import logging
import pickle
from itertools import product
from operator import attrgetter

import numpy as np
import pytest
from models import as_set, nondominated, thorough

import mobb

COSTS, WEIGHTS = np.array([[4, 7, 3, 5], [3, 8, 2, 6]]), np.array([2, 3, 1, 2])
SENSES, VECTORS = ["min", "max"], np.array([*product(range(3), repeat=4)])


def front_where(holds, values=lambda x: COSTS @ x + [1, 0]):
    return nondominated(np.array([values(x) for x in VECTORS if holds(x)]), SENSES)


def dot(row, x):
    return sum(int(a) * each for a, each in zip(row, x, strict=True))


def goals(x):
    return {"cost": dot(COSTS[0], x) + 1, "gain": dot(COSTS[1], x)}


def in_linopy():
    model = pytest.importorskip("linopy").Model()
    pd = pytest.importorskip("pandas")
    x = model.add_variables(0, 2, [pd.RangeIndex(4, name="site")], name="x", integer=True)
    members = [x.sel(site=j, drop=True) for j in range(4)]
    model.add_constraints(dot(WEIGHTS, members) <= 9, name="room")
    model.add_objective(x.sum())
    return model, mobb.from_linopy, members, lambda: x.solution.values


def in_cvxpy():
    cp = pytest.importorskip("cvxpy")
    x = cp.Variable(4, "x", integer=True, bounds=[0, 2])
    return (
        cp.Problem(cp.Minimize(0), [(WEIGHTS @ x <= 9).set_label("room")]),
        mobb.from_cvxpy,
        [x[j] for j in range(4)],
        lambda: x.value,
    )


def in_highs():
    model = pytest.importorskip("highspy").Highs()
    model.silent()
    x = [model.addIntegral(0, 2, name=f"x[{j}]") for j in range(4)]
    model.addConstr(dot(WEIGHTS, x) <= 9, "room")
    return model, mobb.from_highs, x, lambda: model.vals(x)


def in_docplex():
    model = pytest.importorskip("docplex.mp.model").Model()
    x = [model.integer_var(0, 2, f"x[{j}]") for j in range(4)]
    model.add(dot(WEIGHTS, x) <= 9, "room")
    return model, mobb.from_docplex, x, lambda: [each.solution_value for each in x]


def in_pywraplp():
    model = pytest.importorskip("ortools.linear_solver.pywraplp").Solver.CreateSolver("SAT")
    x = [model.IntVar(0, 2, f"x[{j}]") for j in range(4)]
    model.Add(dot(WEIGHTS, x) <= 9, "room")
    return model, mobb.from_ortools, x, lambda: [each.solution_value() for each in x]


def in_math_opt():
    model = pytest.importorskip("ortools.math_opt.python.mathopt").Model()
    model.delete_variable(model.add_variable())
    x = [model.add_integer_variable(lb=0, ub=2, name=f"x[{j}]") for j in range(4)]
    model.add_linear_constraint(dot(WEIGHTS, x) <= 9, name="room")
    return model, mobb.from_ortools, x, None


TOOLS = [in_linopy, in_cvxpy, in_highs, in_docplex, in_pywraplp, in_math_opt]


@pytest.mark.parametrize("build", TOOLS)
def test_fronts_names_expressions_and_load(build):
    model, way_in, x, loaded = build()
    problem = way_in(model, goals(x), SENSES)
    assert problem.variable_names == ("x[0]", "x[1]", "x[2]", "x[3]") and problem.constraint_names == (
        "room",
    )
    result = mobb.solve(problem)
    assert as_set(result.points) == front_where(lambda x: WEIGHTS @ x <= 9) and result.objective_names == (
        "cost",
        "gain",
    )
    best = result[7]
    assert best[goals(x)] == best.objectives and best[x].tolist() == best.x.tolist()
    assert best[2 * x[1] - x[0] + 0.5] == 2 * best.x[1] - best.x[0] + 0.5
    assert pickle.loads(pickle.dumps(result))[7]["x[1]"] == best.x[1]
    if loaded is not None:
        best.load()
        assert list(loaded()) == best.x.tolist()
    with pytest.raises(TypeError, match=f"mobb.{way_in.__name__}"):
        mobb.solve(model)
    with pytest.raises(TypeError, match=f"mobb.{way_in.__name__}"):
        mobb.from_scip(model, [])
    with pytest.raises(TypeError, match="expected a"):
        way_in(object(), [1, 2])
    with pytest.raises(mobb.ModelError, match="objective 'f2'"):
        way_in(model, [x[0], x[0] <= 1])
    if build is not in_cvxpy:  # whose variables belong to no model
        other = build()
        with pytest.raises(mobb.ModelError, match="model"):
            way_in(model, [x[0], other[2][1]])


def test_expressions_of_the_older_tools(tmp_path):
    from test_adapters import in_cpsat, in_gurobi, in_pulp, in_pyomo, in_scip

    for build in (in_cpsat, in_gurobi, in_pulp, in_pyomo, in_scip):
        problem, x = build()
        result = mobb.solve(problem)
        best = result[len(result) // 2]
        assert best[3 * x[0] - x[2] + 0.5] == 3 * best[x[0]] - best[x[2]] + 0.5
        if build in (in_gurobi, in_pyomo, in_scip):
            assert best[(x[0] + 2) * (x[1] + 3)] == (best[x[0]] + 2) * (best[x[1]] + 3)


def test_pyomo_s_named_expressions_leave_the_model_alone(tmp_path):
    pyo = pytest.importorskip("pyomo.environ")
    m = pyo.ConcreteModel()
    m.x, m.price = pyo.Var(range(2), domain=pyo.Binary), pyo.Param(initialize=4, mutable=True)
    m.capex = pyo.Expression(range(2), rule=lambda m, j: m.price * m.x[j] + j)
    m.cost, m.gain = pyo.Objective(expr=m.capex[0] + m.capex[1]), pyo.Objective(expr=-m.x[0] - 2 * m.x[1])
    mobb.solve(mobb.from_pyomo(m)).save(tmp_path / "r.json")
    best = mobb.load_result(tmp_path / "r.json")[1]
    assert (
        best[m.capex] == {0: 0, 1: 5}
        and best[m.cost] == 5
        and best[pyo.exp(m.x[0])] == 1
        and m.x[0].value is None
    )


@pytest.mark.filterwarnings("ignore:Variable 'x' has absent slots")
def test_linopy_s_masks_sets_and_indicators(monkeypatch):
    linopy, pd, xr = map(pytest.importorskip, ("linopy", "pandas", "xarray"))
    model, coords = linopy.Model(), [pd.Index(["a", "b"], name="site"), pd.RangeIndex(2, name="hour")]
    mask = xr.DataArray([[True, True], [True, False]], coords)
    x = model.add_variables(0, 2, coords, name="x", mask=mask, integer=True)
    on = model.add_variables(name="on", binary=True)
    model.add_sos_constraints(x, 1, "hour")
    model.add_indicator_constraints(on, 0, x.sum() <= 1, name="off")
    model.add_constraints(x.sum("hour") >= xr.DataArray([0, 1], coords[:1]), name="least")
    prices = xr.DataArray(COSTS.reshape(2, 2, 2), [("goal", [0, 1]), *coords])
    problem = mobb.from_linopy(model, [(x * prices[0]).sum() + on, x * prices[1]], SENSES)
    assert (
        problem.variable_names == ("x[a,0]", "x[a,1]", "x[b,0]", "on")
        and problem.constraint_names[1] == "least[b]"
    )
    result = mobb.solve(problem)
    wanted = front_where(
        lambda x: x[3] == 0 == x[0] * x[1] and x[2] > 0, lambda x: COSTS @ x + [x.sum() > 1, 0]
    )
    assert as_set(result.points) == wanted
    assert (
        result[-1][x].dims == ("site", "hour")
        and np.isnan(result[-1][x][1, 1])
        and result[-1][x.sum("hour")].sel(site="b") == 2
    )
    assert list(mobb.variable_ranges(problem, variables=x).values()) == [(0, 2), (0, 2), (1, 2)]
    monkeypatch.setattr("mobb.adapters.linopy._TRAITS", ("name", "label_range", "binary", "integer"))
    with pytest.raises(mobb.ModelError, match=r"(?s)sos_type.*not linear"):
        mobb.from_linopy(model, [on * on, x.sum()])


@thorough
def test_a_pypsa_network():
    def network(most_co2=None):
        made = pytest.importorskip("pypsa").Network(snapshots=range(6))
        made.add("Bus", "town")
        made.add("Load", "homes", bus="town", p_set=[5, 7, 9, 8, 6, 4])
        made.add("Carrier", "gas", co2_emissions=1)
        made.add(
            "Generator",
            "gas",
            bus="town",
            carrier="gas",
            p_nom_extendable=True,
            capital_cost=2,
            marginal_cost=3,
        )
        sun = [0, 0.4, 1, 0.8, 0.2, 0]
        made.add(
            "Generator", "sun", bus="town", p_nom_extendable=True, capital_cost=12, p_max_pu=sun, p_nom_max=60
        )
        made.add(
            "StorageUnit",
            "cell",
            bus="town",
            p_nom_extendable=True,
            capital_cost=6,
            max_hours=2,
            cyclic_state_of_charge=True,
        )
        if most_co2 is not None:
            made.add("GlobalConstraint", "cap", sense="<=", constant=most_co2)
        return made

    ours, theirs = network(), network(15)
    model = ours.optimize.create_model(include_objective_constant=False)
    problem = mobb.from_linopy(
        model, {"cost": model.objective, "co2": model["Generator-p"].sel(name="gas").sum()}
    )
    best = mobb.solve(problem, gap=0).pick(limits={"co2": 15}, priorities=["cost"], mix=True)
    theirs.optimize(include_objective_constant=False, log_to_console=False)
    assert best.point == pytest.approx([theirs.objective, 15])
    best.load()
    ours.optimize.assign_solution()
    assert ours.generators_t.p["gas"].sum() == pytest.approx(15)


def test_cvxpy_s_shapes_parameters_and_piecewise_linear_atoms():
    cp = pytest.importorskip("cvxpy")
    x, room = cp.Variable((2, 2), "x", integer=True, nonneg=True), cp.Parameter(name="room", value=3)
    constraints = [x <= 2, cp.sum(cp.abs(x - 1)) <= room, cp.max(x[0]) <= x[1, 0] + 1]
    cost, gain = (cp.sum(cp.multiply(row.reshape(2, 2), x)) for row in COSTS)
    model = cp.Problem(cp.Minimize(cost), constraints)
    result = mobb.solve(mobb.from_cvxpy(model, [cost + cp.pos(x[0, 1] - 1), cp.Maximize(gain)]))
    wanted = front_where(
        lambda x: np.abs(x - 1).sum() <= 3 and max(x[:2]) <= x[2] + 1, lambda x: COSTS @ x + [x[1] > 1, 0]
    )
    assert as_set(result.points.round(6)) == wanted and result.senses == ("min", "max")
    assert (
        result[3][x][0, 1] == result[3]["x[0,1]"]
        and (result[3][x.T] == result[3][x].T).all()
        and x.value is None
    )
    odd = cp.Problem(cp.Minimize(0), [cp.norm(x[0]) <= 1, cp.abs(x) >= 1, cp.Variable((2, 2), PSD=True) >> 0])
    with pytest.raises(mobb.ModelError, match=r"(?s)neither linear.*not convex.*kind PSD.*declared PSD"):
        mobb.from_cvxpy(odd, [cost, gain])
    room.value = None
    with pytest.raises(mobb.ModelError, match="parameter 'room'"):
        mobb.from_cvxpy(model, [cost, gain])


def test_highs_s_own_objectives_mean_what_they_do_to_highs(caplog):
    highspy = pytest.importorskip("highspy")
    model, _, x, _ = in_highs()
    model.changeColIntegrality(3, highspy.HighsVarType.kSemiInteger)
    model.changeColBounds(3, 2, 2)
    model.setMaximize()
    model.setOptionValue("blend_multi_objectives", False)
    for row, weight, offset in zip(COSTS, (1, -1), (1, 0), strict=True):
        goal = highspy.HighsLinearObjective()
        goal.coefficients, goal.weight, goal.offset, goal.priority = row.tolist(), weight, offset, -weight
        goal.abs_tolerance, goal.rel_tolerance = 2, -1
        model.addLinearObjective(goal)
    with caplog.at_level(logging.INFO, "mobb"):
        result = mobb.solve(mobb.from_highs(model))
    assert as_set(result.points) == front_where(lambda x: WEIGHTS @ x <= 9 and x[3] != 1)
    assert "priorities=['f2', 'f1'], tolerances={'f2': 2.0}" in caplog.text
    model.run()
    assert result.pick(priorities=["f2", "f1"], tolerances={"f2": 2}).point[0] == COSTS[0] @ model.vals(x) + 1


@pytest.mark.parametrize("form", range(9))
def test_docplex_s_logic(form):
    model, _, x, _ = in_docplex()
    on = model.binary_var("on")
    add, holds = [
        (lambda: model.add(x[0] != x[1]), lambda x: x[0] != x[1]),
        (lambda: model.add_if_then(x[1] >= 1, x[2] == 2), lambda x: x[1] < 1 or x[2] == 2),
        (lambda: model.add((x[1] <= 1) + (x[3] == 2) == 1), lambda x: (x[1] <= 1) != (x[3] == 2)),
        (lambda: model.add(model.abs(x[1] - x[3]) >= 2), lambda x: abs(x[1] - x[3]) >= 2),
        (
            lambda: model.add(model.max(x[0], x[2]) >= model.min(x[1], 1) + 1),
            lambda x: max(x[0], x[2]) > min(x[1], 1),
        ),
        (
            lambda: model.add(model.piecewise(0, [(0, 2), (1, 0), (2, 3)], 0)(x[1]) >= x[3] + 1),
            lambda x: [2, 0, 3][x[1]] > x[3],
        ),
        (
            lambda: (model.add_sos1(x[:2]), model.add_range(1, x[2] + x[3], 2)),
            lambda x: not x[0] * x[1] and 1 <= x[2] + x[3] <= 2,
        ),
        (
            lambda: (model.add_lazy_constraint(x[1] <= 1), model.add_user_cut_constraint(x[3] <= 0)),
            lambda x: x[1] <= 1,
        ),
        (
            lambda: (model.add(on * x[1] >= 1), model.add_indicator(on, x[3] == 0)),
            lambda x: x[1] and not x[3],
        ),
    ][form]
    add()
    model.set_multi_objective("min", list(goals(x).values()), weights=[1, -1], names=["cost", "gain"])
    result = mobb.solve(mobb.from_docplex(model))
    assert as_set(result.points.round(6)) == front_where(lambda x: WEIGHTS @ x <= 9 and holds(x))
    assert (
        result.objective_names == ("cost", "gain") and result[-1][model.abs(x[1] - 7)] == 7 - result[-1][x[1]]
    )


def test_math_opt_s_own_objectives_and_indicators(monkeypatch):
    model, _, x, _ = in_math_opt()
    on = model.add_binary_variable(name="on")
    model.add_indicator_constraint(indicator=on, activate_on_zero=True, implied_constraint=x[1] <= 0)
    model.add_quadratic_constraint(on * x[3] <= 1)
    model.minimize(goals(x)["cost"])
    model.add_maximization_objective(goals(x)["gain"], priority=1, name="gain")
    result = mobb.solve(mobb.from_ortools(model))
    assert as_set(result.points) == front_where(lambda x: WEIGHTS @ x <= 9 and not (x[1] and x[3] > 1))
    assert result[4][model.objective] == result[4].point[0] and result.objective_names[1] == "gain"
    monkeypatch.setattr("mobb.adapters.or_tools.linear._MATH_OPT_FIELDS", "variables objective")
    with pytest.raises(mobb.ModelError, match="MathOpt's indicator_constraints"):
        mobb.from_ortools(model)


@pytest.mark.parametrize(
    ("build", "constant", "part"),
    [
        (in_highs, "highs._PARTS", "row_lower_"),
        (in_docplex, "docplex._COUNTED", "linear_constraints"),
        (in_pywraplp, "or_tools.linear._SOLVER_FIELDS", "constraint"),
        (in_linopy, "linopy._SLOTS", "cCounter"),
    ],
)
def test_a_part_that_an_adapter_does_not_know_is_refused(monkeypatch, build, constant, part):
    model, way_in, x, _ = build()
    known = attrgetter(constant)(mobb.adapters).split()
    monkeypatch.setattr(f"mobb.adapters.{constant}", " ".join(each for each in known if each != part))
    with pytest.raises(mobb.ModelError, match=f"{part}, which this release of mobb does not know"):
        way_in(model, goals(x))
