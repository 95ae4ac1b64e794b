"""Logical constraints and products, against a brute force that evaluates them as they are written."""

import pickle
from itertools import product
from types import SimpleNamespace

import numpy as np
import pyscipopt
import pytest
from models import DATA, as_set, needs_data, nondominated, published, thorough

import mobb
from mobb.results.checking import check

NAMES = ["a", "b", "c", "x", "y", "r"]
DOMAINS = [(0, 1)] * 3 + [(-2, 3), (0, 4), (-4, 5)]
# Each form: whether it holds, how Gurobi states it, and how SCIP does.
FORMS = {
    "indicator": (
        lambda a, b, c, x, y, r: (not a or x + 2 * y <= 3) and (b or r - x == 1),
        lambda m, a, b, c, x, y, r: [
            m.addConstr((a == 1) >> (x + 2 * y <= 3)),
            m.addConstr((b == 0) >> (r - x == 1)),
        ],
        lambda m, a, b, c, x, y, r: (
            [m.addConsIndicator(x + 2 * y <= 3, a)]
            + [m.addConsIndicator(side, b, activeone=False) for side in (r - x <= 1, r - x >= 1)]
        ),
    ),
    "max": (
        lambda a, b, c, x, y, r: r == max(x, y, 1),
        lambda m, a, b, c, x, y, r: m.addGenConstrMax(r, [x, y], 1),
        None,
    ),
    "min": (
        lambda a, b, c, x, y, r: r == min(x, y, a),
        lambda m, a, b, c, x, y, r: m.addGenConstrMin(r, [x, y, a]),
        None,
    ),
    "abs": (
        lambda a, b, c, x, y, r: r == abs(x),
        lambda m, a, b, c, x, y, r: m.addGenConstrAbs(r, x),
        lambda m, a, b, c, x, y, r: m.addCons(abs(x) - r == 0),
    ),
    "abs of a sum": (
        lambda a, b, c, x, y, r: 2 * abs(x - y + 1) + 3 >= r + 5,
        None,
        lambda m, a, b, c, x, y, r: m.addCons(2 * abs(x - y + 1) + 3 - r >= 5),
    ),
    "and": (
        lambda a, b, c, x, y, r: a == (b and c),
        lambda m, a, b, c, x, y, r: m.addGenConstrAnd(a, [b, c]),
        lambda m, a, b, c, x, y, r: m.addConsAnd([b, c], a),
    ),
    "or": (
        lambda a, b, c, x, y, r: a == (b or c),
        lambda m, a, b, c, x, y, r: m.addGenConstrOr(a, [b, c]),
        lambda m, a, b, c, x, y, r: m.addConsOr([b, c], a),
    ),
    "sos1": (
        lambda a, b, c, x, y, r: bool(a) + bool(x) + bool(r) <= 1,
        lambda m, a, b, c, x, y, r: m.addSOS(1, [a, x, r]),
        lambda m, a, b, c, x, y, r: m.addConsSOS1([a, x, r]),
    ),
    "sos2": (
        lambda a, b, c, x, y, r: not (x and r) and not (a and (y or r)),
        lambda m, a, b, c, x, y, r: m.addSOS(2, [x, a, r, y], [2, 1, 9, 3]),
        lambda m, a, b, c, x, y, r: m.addConsSOS2([x, a, r, y], [2, 1, 9, 3]),
    ),
    "curve with a jump": (
        lambda a, b, c, x, y, r: (x, r) in [(-2, -3), (-1, -1), (0, 1), (1, 3), (1, -1), (2, -2), (3, -3)],
        lambda m, a, b, c, x, y, r: m.addGenConstrPWL(x, r, [0, 1, 1, 2], [1, 3, -1, -2]),
        None,
    ),
    "products": (
        lambda a, b, c, x, y, r: 2 * a * x - y * b + 3 * b * c + c * c - r >= 1,
        lambda m, a, b, c, x, y, r: m.addConstr(2 * a * x - y * b + 3 * b * c + c * c - r >= 1),
        lambda m, a, b, c, x, y, r: m.addCons(2 * a * x - y * b + 3 * b * c + c * c - r >= 1),
    ),
    "semi-integer": (
        lambda a, b, c, x, y, r: y != 1,
        lambda m, a, b, c, x, y, r: (y.setAttr("LB", 2), y.setAttr("VType", "N")),
        None,
    ),
}


def brute_force(holds, costs):
    vectors = [each for each in product(*(range(low, high + 1) for low, high in DOMAINS)) if holds(*each)]
    return nondominated(np.array(vectors) @ costs.T, ["min"] * len(costs))


def assert_right(problem, holds, costs, statuses=("optimal",)):
    result = mobb.solve(problem)
    assert result.status in statuses and as_set(result.points) == brute_force(holds, costs)
    assert sorted(result.variable_names) == sorted(problem.variable_names) == sorted(NAMES)
    assert all(holds(*(result.solution(i)[name] for name in NAMES)) for i in range(len(result.points)))
    assert check(problem, result.points, result.solutions) == []
    assert as_set(mobb.solve(problem, start=result, node_limit=0).points) == as_set(result.points)


def costs_for(seed):
    """The second objective opposes the first, so that most solutions are on the front."""
    first = np.random.default_rng(seed).choice([-7, -3, -1, 2, 5, 11], 6)
    return np.array([first, np.random.default_rng(seed + 9).integers(-1, 2, 6) - first])


@thorough
@pytest.mark.parametrize("suffix", ["lp", "mps"])
@pytest.mark.parametrize("form", [name for name, (_, add, _) in FORMS.items() if add])
def test_files_that_gurobi_wrote(tmp_path, form, suffix):
    for seed in range(3):
        gurobipy = pytest.importorskip("gurobipy")
        model, costs = gurobipy.Model(env=gurobipy.Env(params={"OutputFlag": 0})), costs_for(seed)
        variables = [
            model.addVar(*domain, vtype="BI"[domain != (0, 1)], name=name)
            for name, domain in zip(NAMES, DOMAINS, strict=True)
        ]
        FORMS[form][1](model, *variables)
        for k, row in enumerate(costs.tolist()):
            model.setObjectiveN(gurobipy.LinExpr(row, variables), k)
        model.write(str(tmp_path / f"m.{suffix}"))
        # A curve's shares are continuous, and the rows may not prove that its front is finite.
        statuses = ("optimal", "within_gap") if "curve" in form else ("optimal",)
        assert_right(mobb.read(tmp_path / f"m.{suffix}"), FORMS[form][0], costs, statuses)


def scip_model():
    model = pyscipopt.Model()
    return model, [
        model.addVar(name, "BI"[domain != (0, 1)], *domain)
        for name, domain in zip(NAMES, DOMAINS, strict=True)
    ]


@pytest.mark.parametrize("form", [name for name, (_, _, add) in FORMS.items() if add])
def test_pyscipopt(form):
    for seed in range(3):
        (model, variables), costs = scip_model(), costs_for(seed)
        FORMS[form][2](model, *variables)
        problem = mobb.from_scip(
            model, [pyscipopt.quicksum(map(lambda a, x: a * x, row, variables)) for row in costs.tolist()]
        )
        assert_right(problem, FORMS[form][0], costs)


def test_a_product_in_an_objective_and_the_written_model(tmp_path):
    model, (a, b, _, x, y, _) = scip_model()
    problem = mobb.from_scip(model, [a * x - 2 * b * y + 3 * b, y - x + a])
    points = [
        (a * x - 2 * b * y + 3 * b, y - x + a)
        for a, b, x, y in product((0, 1), (0, 1), range(-2, 4), range(5))
    ]
    mobb.write(problem, tmp_path / "m.lp")
    for each in (problem, pickle.loads(pickle.dumps(problem)), mobb.read(tmp_path / "m.lp")):
        assert as_set(mobb.solve(each).points) == nondominated(np.array(points), ["min", "min"])


def read(tmp_path, text, **options):
    (tmp_path / "model").write_text(text)
    return mobb.read(tmp_path / "model", **options)


LP_END = "\nSubject To\nBounds\n -3 <= x <= 0\nGenerals\n x\nBinaries\n b\nEnd"
MPS_START = "NAME\nROWS\n N f\nCOLUMNS\n x f 1\n b f 0\nBOUNDS\n LI B x -3\n UP B x 0\n BV B b\n"


@pytest.mark.parametrize(
    "text",
    [
        "Minimize\n f: x + [6 x*b + 2 b^2]/2" + LP_END,
        "Minimize\n f: x + [\n+6 x * b\n+2 b ^ 2\n] / 2" + LP_END,
        MPS_START + "QUADOBJ\n x b 3\n b b 2\nENDATA",
        MPS_START + "QMATRIX\n x b 3\n b x 3\n b b 2\nENDATA",
    ],
)
def test_a_quadratic_objective_is_halved(tmp_path, text):
    result = mobb.solve(read(tmp_path, text, objectives=["max:x"]))
    assert result.points.tolist() == [[-11, -3], [-7, -2], [-3, -1], [0, 0]]


def test_start_times_with_no_bound_are_capped_by_the_indicators():
    """One machine: the total of the finishing times, against the finish of the longest job."""
    model, hours = pyscipopt.Model(), [2.5, 4, 1.25]
    start = [model.addVar(f"start{j}") for j in range(3)]
    for i, j in ((0, 1), (0, 2), (1, 2)):
        first = model.addVar(f"first{i}{j}", "B")
        model.addConsIndicator(start[i] + hours[i] <= start[j], first)
        model.addConsIndicator(start[j] + hours[j] <= start[i], first, activeone=False)
    result = mobb.solve(mobb.from_scip(model, [sum(start) + sum(hours), start[1] + 4]))
    assert result.status == "optimal" and result.points.tolist() == [[12.75, 7.75], [14.25, 5.25], [17, 4]]


def test_a_semi_continuous_flow_leaves_a_hole_in_the_front(tmp_path):
    text = (
        "Minimize multi-objectives\n f: a + 3 b\n g: 3 a + b\nSubject To\n a + b = 10\n"
        "Bounds\n 4 <= b <= 8\nSemi-Continuous\n b\nEnd"
    )
    result = mobb.solve(read(tmp_path, text), gap=0.01)
    flows = result.solutions[:, 1]
    assert result.variable_names == ("a", "b") and flows[0] == 0 and 4 <= flows[1] < 4.1 and flows[-1] > 7.9
    assert 0 not in result.segments and len(result.segments) == len(flows) - 2


HEAD = "Minimize multi-objectives\n f: x - y\n g: y - x\nSubject To\n"


@pytest.mark.parametrize(
    "rest, message",
    [
        (
            " c: b = 1 -> x <= 3\nBinaries\n b\nEnd",
            "constraint 'c' cannot be made linear: variable 'x' needs an upper",
        ),
        (" c: y = 1 -> x <= 3\nEnd", "constraint 'c' is switched by 'y', which is not binary"),
        (" c: [ x * y ] <= 3\nEnd", r"constraint 'c' is not linear: it has the term x \* y"),
        (" c: [ x ^ 3 ] <= 3\nEnd", "line 5: only squares"),
        (" c: [ x * y <= 3\nEnd", "line 5"),
        ("SOS\n s: S2:: x:1 y:2 z:3\nEnd", "'s' cannot be made linear: variable '[xz]' needs an upper"),
        (
            "General Constraints\n k: x = PWL ( y ) : (2, 0) (1, 1)\nEnd",
            "'k' needs finite points, in rising order",
        ),
        (
            "General Constraints\n k: x = PWL ( y ) : (0, 0) (0, 1)\nEnd",
            "'k' has no slope beyond its point at 0",
        ),
        ("General Constraints\n k: x = PWL ( y ) : (0, 0)\nEnd", "line 6: 'k' needs a list of points"),
        ("General Constraints\n k: x = SIN ( y )\nEnd", "line 6: 'k' uses 'SIN'"),
        ("Pwl\n k: x = y (0, 0)\nEnd", "line 6: .*expected a function"),
        ("General Constraints\n k: x = MAX ( y ,\nEnd", "line 6: 'k' needs a list"),
        ("General Constraints\n nonsense\nEnd", "line 6: found 'nonsense'"),
    ],
)
def test_what_is_left_is_refused_by_name(tmp_path, rest, message):
    with pytest.raises(mobb.ModelError, match=message):
        read(tmp_path, HEAD + rest)


@needs_data
@pytest.mark.parametrize("name", ["fair_general_minmax", "flowshop_product"])
def test_models_as_people_write_them(name):
    path = DATA.parent / "cases" / "continuous" / f"{name}.lp"
    result = mobb.solve(mobb.read(path))
    assert result.status == "optimal" and as_set(result.points) == published(path)


def two_jobs():
    model = pyscipopt.Model()
    first, a, b = model.addVar("first", "B"), model.addVar("a", "I"), model.addVar("b", "I")
    model.addConsIndicator(a - b <= -3, first, name="ab")
    model.addConsIndicator(b - a <= -4, first, activeone=False)
    return mobb.from_scip(model, [a + b, 2 * first])


def test_a_solution_is_not_held_to_the_bounds_behind_a_big_m():
    problem, late = two_jobs(), {"first": 1, "a": 700, "b": 900}
    assert check(problem, np.array([[1600, 2]]), np.array([[1, 700, 900]])) == []
    assert mobb.solve(problem, start=late, node_limit=0).points.tolist() == [[3, 2]]
    with pytest.raises(mobb.ModelError, match="violates constraint 'ab'"):
        mobb.solve(problem, start=late | {"b": 702})


def test_lazy_constraints_need_more_than_the_bounds_behind_a_big_m():
    with pytest.raises(mobb.ModelError, match="needs bounds of its own"):
        mobb.solve(two_jobs(), lazy=SimpleNamespace(violated=lambda x: None))
