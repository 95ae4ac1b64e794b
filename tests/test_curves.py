"""SOS2 sets and piecewise-linear functions of continuous variables."""

from itertools import product

import numpy as np
import pytest
from click.testing import CliRunner

import mobb
from mobb.cli import main
from mobb.problem.logic.pieces import Piece, codes, ruled_out
from mobb.results.checking import check

XS, YS = [0, 1, 2, 4, 5], [9, 8.5, 4, 3.5, 0]  # falling, and neither convex nor concave


def assert_is_the_curve(problem, xs=XS, ys=YS):
    """With both x and y minimised, the whole curve is the front."""
    result = mobb.solve(problem, gap=0.02)
    x, y = result.points.T
    np.testing.assert_allclose(y, np.interp(x, xs, ys), atol=1e-5)
    assert result.status == "within_gap" and [x[0], x[-1]] == pytest.approx([xs[0], xs[-1]], abs=1e-5)
    assert all(
        (result.points <= [at + 0.021 * np.ptp(xs), np.interp(at, xs, ys) + 0.021 * np.ptp(ys)])
        .all(axis=1)
        .any()
        for at in np.linspace(xs[0], xs[-1], 60)
    )
    assert check(problem, result.points, result.solutions) == []
    for level in (1.5, 2.01, 3.3):  # a mix must not cut across a kink
        mixed = result.pick(limits={0: level}, priorities=[1], mix=True).point
        assert mixed[1] == pytest.approx(np.interp(mixed[0], xs, ys), abs=1e-5)
    assert len(mobb.solve(problem, start=result[::7], node_limit=0))


@pytest.mark.parametrize("count", [2, 3, 8, 9, 13, 16])
def test_every_code_leaves_at_most_one_piece_and_each_piece_has_one(count):
    pieces = [Piece(i + (i > 4), i + 1 + (i > 4)) for i in range(count)]  # with one jump
    table, members = codes(count), set(range(pieces[-1].last + 1))
    left = [
        members.difference(
            *(ruled_out(pieces, bits, value) for bits, value in zip(table.T, code, strict=True))
        )
        for code in product((0, 1), repeat=table.shape[1])
    ]
    assert all(any(each <= set(piece) for piece in pieces) for each in left)
    assert all(set(piece) in left for piece in pieces)


@pytest.mark.parametrize("points", [5, 12])
@pytest.mark.parametrize("form", ["SOS2", "INC"])
def test_pyomo_s_piecewise(form, points):
    pyo, xs = pytest.importorskip("pyomo.environ"), np.linspace(0, 5, points).tolist()
    m, ys = (
        pyo.ConcreteModel(),
        (9 - np.random.default_rng(0).uniform(0.1, 2, points).round(2).cumsum()).tolist(),
    )
    m.x, m.y = pyo.Var(bounds=(0, 5)), pyo.Var()
    m.curve = pyo.Piecewise(m.y, m.x, pw_pts=xs, f_rule=ys, pw_constr_type="EQ", pw_repn=form)
    assert_is_the_curve(mobb.from_pyomo(m, [m.x, m.y]), xs, ys)


def test_an_sos2_set_of_shares_has_the_hull_as_its_relaxation():
    pyscipopt = pytest.importorskip("pyscipopt")
    model = pyscipopt.Model()
    shares = [model.addVar() for _ in XS]
    model.addCons(sum(shares) == 1), model.addConsSOS2(shares)
    problem = mobb.from_scip(
        model, [sum(a * share for a, share in zip(row, shares, strict=True)) for row in (XS, YS)]
    )
    assert_is_the_curve(problem)
    assert np.abs(problem._linear.matrix.data).max() == 1


@pytest.mark.parametrize("way", ["model", "lp", "mps"])
def test_gurobi_s_curve_goes_on_beyond_its_points(tmp_path, way):
    gp = pytest.importorskip("gurobipy")
    m = gp.Model(env=gp.Env(params={"OutputFlag": 0}))
    x, y = m.addVar(-1, name="x"), m.addVar(-gp.GRB.INFINITY, name="y")
    m.addGenConstrPWL(x, y, XS, YS, "curve"), m.addConstr(2 * x <= 12)
    m.setObjectiveN(x, 0), m.setObjectiveN(y, 1)
    if way != "model":
        m.write(str(tmp_path / f"m.{way}"))
    problem = mobb.from_gurobi(m) if way == "model" else mobb.read(tmp_path / f"m.{way}")
    assert_is_the_curve(problem, [-1, *XS, 6], [9.5, *YS, -3.5])
    assert problem.variable_names == ("x", "y")


@pytest.mark.parametrize("suffix", ["lp", "mps"])
def test_gurobi_s_piecewise_objective(tmp_path, suffix):
    gp = pytest.importorskip("gurobipy")
    m = gp.Model(env=gp.Env(params={"OutputFlag": 0}))
    x, y = m.addVar(0, 5, name="x"), m.addVar(name="y")
    m.setPWLObj(x, XS, YS), m.addConstr(y == x)
    m.write(str(tmp_path / f"m.{suffix}"))
    cost, at = mobb.solve(mobb.read(tmp_path / f"m.{suffix}", objectives=["min:y"]), gap=0.05).points.T
    np.testing.assert_allclose(cost, np.interp(at, XS, YS), atol=1e-5)
    assert len(cost) > 5


@pytest.mark.parametrize("suffix", ["lp", "mps"])
def test_cplex_s_curve_has_the_values_within_a_jump(tmp_path, suffix):
    model, path = pytest.importorskip("cplex").Cplex(), tmp_path / f"m.{suffix}"
    model.set_warning_stream(None)
    model.variables.add(names=["x", "y"], lb=[-2, -9], ub=[4, 9], types="II")
    model.pwl_constraints.add("y", "x", 0.5, 2, [0, 2, 2], [1, 3, 6], "f")
    model.linear_constraints.add(
        [[["x", "y"], [1, 1]], [["x", "y"], [-1, -1]]], "GG", [-99, -99], names=["up", "down"]
    )
    model.write(str(path))
    problem = mobb.read(path, objectives=["min:up", "min:down"])
    assert mobb.solve(problem).points[:, 0].tolist() == [-2, 1, 3, 5, 6, 7, 8, 11]


CURVE = (
    "Minimize multi-objectives\n a: x\n b: y\nSubject To\n {}\nBounds\n x <= 5\n"
    "General Constraints\n f: y = PWL ( x ) : (0, 9) (1, 8.5) (2, 4) (5, 0)\nEnd"
)


def test_a_curve_in_a_conflict_and_in_a_second_opinion(tmp_path):
    (model := tmp_path / "m.lp").write_text(CURVE.format("low: x + y <= 3\n idle: x >= 0"))
    assert mobb.conflict(mobb.read(model)) == ["low", "f"]
    model.write_text(CURVE.format("idle: x >= 0"))
    result = mobb.solve(mobb.read(model), gap=0.05)
    result.save(tmp_path / "r.json")
    result[result.points[:, 0] < 3].save(tmp_path / "r.csv")
    for name, exit_code in (("r.json", 0), ("r.csv", 1)):
        outcome = CliRunner().invoke(main, ["check", str(model), str(tmp_path / name), "--complete"])
        assert outcome.exit_code == exit_code
