"""Files as other programs write them, and ours as they read them."""

import logging

import numpy as np
import pytest
from click.testing import CliRunner
from models import as_set, brute_force, random_problem

import mobb
from mobb import ModelError
from mobb.cli import main

INF = np.inf
KEYWORDS = (
    "gen int bin end End st bounds Bounds general Generals binary sos semi free inf max weight scenario"
)
ROWS = "NAME\nOBJSENSE MAX\nROWS\n N p 0 1 0 0\n N q 0 1 0 0\n L cap\n"
COLUMNS = "COLUMNS\n M 'MARKER' 'INTORG'\n a p 2 cap 1\n b q 3 cap 1\n M 'MARKER' 'INTEND'\nRHS\n R cap 4\n"


@pytest.fixture
def read(tmp_path):
    def read(text, **options):
        (tmp_path / "model").write_text(text)
        return mobb.read(tmp_path / "model", **options)

    return read


def front(problem):
    return as_set(mobb.solve(problem).points)


@pytest.mark.parametrize("name", KEYWORDS.split())
@pytest.mark.parametrize("section", ["Binaries", "Generals"])
def test_a_variable_may_be_named_like_a_keyword(read, name, section):
    """It starts a line in an objective, a row, the bounds and a list."""
    problem = read(
        f"Maximize multi-objectives\n p:\n  {name}\n q:\n  5 b -\n  {name}\nSubject To\n {name} + b <= 1.5\n"
        f" r: b + 2\n {name}\n  <= 7\nBounds\n {name} >= -1\n {name} <= 1\n{section}\n {name} b\nEnd\n"
    )
    assert problem.variable_names == (name, "b") and problem.integrality.all()
    assert problem.matrix.toarray().tolist() == [[1, 1], [2, 1]]
    assert problem.lower.tolist() == [-(section == "Generals"), 0] and problem.upper[0] == 1


@pytest.mark.parametrize("name", ["gen", "int", "bin", "end", "bounds", "general", "st", "sos"])
def test_names_in_a_list_that_is_not_indented(read, name):
    problem = read(f"Maximize\np: a + 2 {name}\nq: a - b\nSubject To\nBinaries\na\n{name}\nb\nEnd\n")
    assert problem.integrality.all() and problem.upper.tolist() == [1, 1, 1]


def test_unused_ambiguous_and_real_short_headers(read):
    head = "max\n p: a + gen\n q: a - b\nst\n a + b + gen <= 2\n"
    assert read(head + "bin\n a\ngen\n gen b\nend").upper.tolist() == [1, INF, INF]
    assert read(head + "Binaries\n int a gen b\nEnd").upper.tolist() == [1, 1, 1, 1]
    with pytest.raises(ModelError, match="line 8: 'gen' could be a variable or a section"):
        read(head + "bin\na\ngen\nb\nend")


def test_lazy_rows_bind_whatever_their_level_and_user_cuts_do_not(read):
    lp = "Maximize\n p: 2 a\n q: 3 b\nSubject To\n a + b <= 4\n{}\n a + b <= 1\nBinaries\n a b\nEnd"
    mps = ROWS + "{}\n L d\n" + COLUMNS.replace(" b q", " a d 1\n b d 1\n b q") + " R d 1\nENDATA"
    for text in (lp.format("Lazy Constraints 3"), mps.format("LAZYCONS 2"), mps.format("LAZYCONS")):
        assert front(read(text)) == {(2, 0), (0, 3)}
    for text in (lp.format("User Cuts"), mps.format("USERCUTS")):
        assert front(read(text)) == {(2, 3)}


@pytest.mark.parametrize(
    ("records", "bounds"),
    [
        ("FX B a 0, BV B a", (0, 0)),
        ("FX B a 1, BV B a", (1, 1)),
        ("LO B a 1, BV B a", (1, 1)),
        ("UP B a 0, BV B a", (0, 0)),
        ("BV B a, UP B a 7", (0, 1)),
        ("FX B a 2, UI B a 3, MI B a, FR B a, LO B a 0", (2, 2)),
        ("UP B a 0, LO B a -3", (-3, 0)),
    ],
)
def test_a_bound_record_never_frees_a_fixed_column(read, records, bounds):
    problem = read(ROWS + COLUMNS + "BOUNDS\n " + records.replace(",", "\n") + "\nENDATA")
    assert (problem.lower[0], problem.upper[0]) == bounds


def test_mps_extras(read, caplog):
    text = "$ a comment\n" + ROWS.replace("ROWS", "OBJNAME\n  q\nROWS").replace("cap", "cap $ the room")
    text += COLUMNS.replace("a p 2 cap 1", "a p 2 $ cap 9\n a cap 5").replace("b q", "$b q")
    problem = read(text + "BOUNDS\n BV B unused\n UP B $b 2 $ at most two\nENDATA")
    assert problem.variable_names == ("a", "$b") and front(problem) == {(0, 6)}
    assert "'unused' has a bound but is not in COLUMNS" in caplog.text
    with pytest.raises(ModelError, match="contradicts the one that fixed 'a' to 1"):
        read(ROWS + COLUMNS + "BOUNDS\n FX B a 1\n FX B a 2\nENDATA")


def test_a_free_row_is_noted_and_can_be_dropped(read, caplog):
    caplog.set_level(logging.INFO, "mobb")
    text = "NAME\nROWS\n N p\n N spare\n N q\n L cap\n" + COLUMNS + "ENDATA"
    assert len(read(text).senses) == 3 and "'spare'" in caplog.text and "drop:NAME" in caplog.text
    assert read(text, objectives=["drop:spare"]).objective_names == ("p", "q")
    with pytest.raises(ModelError, match="no objective named 'cap'"):
        read(text, objectives=["drop:cap"])


def test_the_slack_of_a_range_is_no_part_of_an_objective(read):
    text = "Minimize\n 4 a + 7 b\nSubject To\n load: 3 a + 8 b + Rgload = 50\n"
    problem = read(text + "Bounds\n Rgload <= 50\nBinaries\n a b\nEnd", objectives=["max:load"])
    assert problem.variable_names == ("a", "b") and front(problem) == {(0, 0), (4, 3), (7, 8), (11, 11)}


@pytest.mark.parametrize("head", ["", "sep=;\r\n"])
def test_a_result_that_a_spreadsheet_saved_with_semicolons(tmp_path, head):
    problem = mobb.Problem([[0.5, 1], [1, 0.25]], [([1, 1], 1, 1)], variable_names=["a,1", "b"])
    mobb.write(problem, tmp_path / "m.mof.json")
    for value, code in (("0,25", 0), ("0,35", 1)):
        (tmp_path / "r.csv").write_text(f"\ufeff{head}f1;f2;a,1;b\r\n0,5;1;1;0\r\n1;{value};0;1\r\n;;;\r\n")
        outcome = CliRunner().invoke(main, ["check", str(tmp_path / "m.mof.json"), str(tmp_path / "r.csv")])
        assert outcome.exit_code == code, outcome.output


def as_gurobi_reads(path):
    gurobipy = pytest.importorskip("gurobipy")
    with gurobipy.Env(params={"OutputFlag": 0}) as env, gurobipy.read(str(path), env) as model:
        x, costs = model.getVars(), []
        for k in range(model.NumObj):
            model.Params.ObjNumber = k
            costs.append(
                np.array([*(v.ObjN for v in x), model.ObjNCon]) * model.ObjNWeight * model.ModelSense
            )
        rows = [(row.Sense.replace("<", "L").replace(">", "G"), row.RHS) for row in model.getConstrs()]
        columns = [(v.VarName, v.LB, v.UB, v.VType != "C") for v in x]
        return costs, model.getA().toarray() if rows else [], rows, columns


def as_cplex_reads(path):
    cplex = pytest.importorskip("cplex")
    with cplex.Cplex() as model:
        for silence in (model.set_results_stream, model.set_warning_stream, model.set_log_stream):
            silence(None)
        model.parameters.read.fileencoding.set("UTF-8")
        model.read(str(path))
        x, rows, goals = model.variables, model.linear_constraints, model.multiobj
        costs = [
            np.array([*goals.get_linear(k), goals.get_offset(k)]) * goals.get_weight(k) * goals.get_sense()
            for k in range(goals.get_num())
        ]
        matrix = np.zeros((rows.get_num(), x.get_num()))
        for i in range(len(matrix)):
            matrix[i, rows.get_rows(i).ind] = rows.get_rows(i).val
        bounds = x.get_lower_bounds(), x.get_upper_bounds()
        columns = zip(x.get_names(), *bounds, [kind != "C" for kind in x.get_types()], strict=True)
        return costs, matrix, list(zip(rows.get_senses(), rows.get_rhs(), strict=True)), list(columns)


@pytest.mark.parametrize("reader", [as_gurobi_reads, as_cplex_reads])
@pytest.mark.parametrize("suffix", [".lp", ".mps"])
def test_other_solvers_read_what_we_write(tmp_path, reader, suffix):
    names = [
        *KEYWORDS.split(),
        "E",
        "e1",
        "ee",
        "x[1,2]",
        "a/b",
        "a|b",
        "s.t.",
        "pwl",
        "éà…",
        "y" * 300,
        "RHS",
        "$",
    ]
    for seed in range(40):
        base, rng = random_problem(seed, size=6), np.random.default_rng(seed)
        picked = rng.permutation(names).tolist()
        problem = mobb.Problem(
            base.objectives,
            [(base.matrix, base.row_lower, base.row_upper)],
            base.senses,
            (base.lower, base.upper),
            offsets=base.offsets,
            variable_names=picked[: len(base.lower)],
            objective_names=picked[-len(base.senses) :],
            constraint_names=picked[3 : 3 + len(base.row_lower)],
        )
        mobb.write(problem, tmp_path / f"m{suffix}")
        costs, matrix, rows, columns = reader(tmp_path / f"m{suffix}")
        theirs, lower, upper, whole = zip(*columns, strict=True)
        sides = [
            [far if kind == other else side for kind, side in rows]
            for far, other in ((-INF, "L"), (INF, "G"))
        ]
        costs = np.array(costs)
        again = mobb.Problem(
            costs[:, :-1], [(matrix, *sides)] if rows else [], "min", (lower, upper), offsets=costs[:, -1]
        )
        signs = np.where(np.array(problem.senses) == "min", 1, -1)
        assert brute_force(again) == {tuple(signs * point) for point in brute_force(problem)}
        n = len(problem.lower)
        assert all(whole[:n]) and theirs[:n] == mobb.read(tmp_path / f"m{suffix}").variable_names


@pytest.mark.parametrize(
    "text",
    [
        "f1,f2,a,b,\n1,2,1,0,\n2,1,0,1,\n",
        "f1;f2;a;b;;\n1;2;1;0;;\n2;1;0;1\n",
        "  \nf1,f2,a,b\n1,2,1,0\n \t \n2,1,0,1\n   \n",
        ' f1 , f2 , "a", b \n1, 2 , 1, 0\n2, 1, 0, 1\n',
    ],
)
def test_a_result_with_empty_columns_and_stray_spaces(tmp_path, text):
    problem = mobb.Problem([[1, 2], [2, 1]], [([1, 1], 1, 1)], variable_names=["a", "b"])
    mobb.write(problem, tmp_path / "m.lp")
    (tmp_path / "r.csv").write_text(text)
    model, table = str(tmp_path / "m.lp"), str(tmp_path / "r.csv")
    assert CliRunner().invoke(main, ["check", model, table]).stdout.startswith("ok: 2")
    assert (
        CliRunner().invoke(main, ["solve", model, "--start", table, "--node-limit", "0"]).stdout
        == "1 2\n2 1\n"
    )


@pytest.mark.parametrize(
    ("gain", "one"), [("2.000000000000e+00", "1.000000000000e+00"), ("-2.000000000000e0", "1.000000000000e0")]
)
def test_pulp_4_negates_what_it_maximises_and_pulp_3_does_not(read, gain, one):
    text = f"*SENSE:Maximize\nNAME m\nROWS\n N gain\n L use\nCOLUMNS\n x gain {gain}\n x use {one}\n"
    assert front(read(text + "BOUNDS\n BV B x\nENDATA\n", objectives=["min:use"])) == {(0, 0), (2, 1)}
