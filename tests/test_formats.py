import gzip
import json
import logging
import random

import numpy as np
import pytest
from hypothesis import given, settings
from models import FEWER, as_set, brute_force, random_problem, seeds

import mobb
from mobb import ModelError, generators
from mobb.core.files import input_files

INF = np.inf
LP = """\\ a comment
Maximize multi-objectives
 profit: Priority=2 Weight=1 AbsTol=0 RelTol=0
  3 x[0,1] + 2 café - 5 Constant1 + 0 z
 risk: Priority=1 Weight=-1 AbsTol=0 RelTol=1e-04
  x[0,1] + 3 café +
  café + z
s.t.
 x[0,1] + café < 1e+00 \\ unnamed
 window: x[0,1] - z + Rgwindow = 1
Bounds
 z <= 9
 z <= 2
 Constant1 = 1
 0 <= Rgwindow <= 2
Binaries
 x[0,1] café
Generals
 z
End
"""
MPS = """* a comment
NAME example
OBJSENSE
    MAXIMIZE
ROWS
 N  profit 2 1 0 0
 N  risk 1 -1 0 0
 L  one
 E  window
COLUMNS
    M1  'MARKER'  'INTORG'
    x  profit  3  risk  1
* inside a section
    x  one  1  window  1
    café  profit  2  risk  4
    café  one  1
    z  risk  1  window  -1
    M2  'MARKER'  'INTEND'
RHS
    rhs  profit  5  one  1
    rhs  window  1
RANGES
    rng  window  -2
BOUNDS
 UP bnd  z  2
ENDATA
"""
FGT = "3 1 2\n\nmaxsum minsum\n\n3 2 -5\n1 4 0\n\n1 1 0\n\n1 1\n\n0 0 1\n1 1 1\n"
DAT = "2\n3\n5\n[[3, 2, 1],\n[1, 2, 4]]\n[3, 2, 3]\n"


def terms(*pairs):
    return [{"coefficient": a, "variable": name} for a, name in pairs]


def on_variable(name, **domain):
    return {"function": {"type": "Variable", "name": name}, "set": domain}


MOF = {
    "version": {"major": 1, "minor": 7},
    "variables": [{"name": "a"}, {"name": "b"}],
    "objective": {"sense": "max", "function": {"type": "VectorOfVariables", "variables": ["a", "b"]}},
    "constraints": [
        on_variable("a", type="GreaterThan", lower=-4),
        on_variable("a", type="ZeroOne"),
        on_variable("b", type="Integer"),
        on_variable("b", type="Interval", lower=0, upper=9),
        {
            "function": {
                "type": "VectorAffineFunction",
                "terms": [{"output_index": 1, "scalar_term": t} for t in terms((1, "a"), (1, "b"), (1, "a"))],
                "constants": [-3],
            },
            "set": {"type": "Nonpositives", "dimension": 1},
        },
    ],
}
SAMPLES = {
    "lp": (LP, {(-5, 0), (-2, 1)}),
    "mps": (MPS, {(-5, 0), (-2, 1)}),
    "fgt": (FGT, {(-5, 0), (-2, 1)}),
    "dat": (DAT, {(5, 3), (3, 6)}),
    "mof": (json.dumps(MOF, indent=1), {(0, 3), (1, 1)}),
}
SAVED_AS = {
    "clean": str.encode,
    "bom": lambda t: t.encode("utf-8-sig"),
    "utf-16": lambda t: t.encode("utf-16"),
    "utf-16 with no mark": lambda t: t.encode("utf-16-be"),
    "latin-1": lambda t: t.encode("latin-1"),
    "crlf": lambda t: t.replace("\n", "\r\n").encode(),
    "cr": lambda t: t.replace("\n", "\r").encode(),
    "tabs": lambda t: t.replace(" ", "\t").encode(),
    "blank lines": lambda t: ("\n \n" + t.replace("\n", " \n\n")).encode(),
    "no final newline": lambda t: t.rstrip().encode(),
    "gzip": lambda t: gzip.compress(t.encode()),
    "upper case": lambda t: (t if t[0] == "{" else t.upper()).encode(),
    "lower case": lambda t: (t if t[0] == "{" else t.lower()).encode(),
}


@pytest.fixture
def read(tmp_path):
    def read(content, **options):
        path = tmp_path / "model.txt"
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return mobb.read(path, **options)

    return read


@pytest.mark.parametrize("variant", SAVED_AS)
@pytest.mark.parametrize("kind", SAMPLES)
def test_files_as_people_save_them(read, kind, variant):
    content, front = SAMPLES[kind]
    problem = read(SAVED_AS[variant](content))
    assert as_set(mobb.solve(problem).points) == front
    assert kind not in ("lp", "mps") or problem.variable_names[1].lower() == "café"


@pytest.mark.parametrize("suffix", [".lp", ".mps", ".mof.json", ".fgt", ".lp.gz"])
@settings(max_examples=FEWER)
@given(seed=seeds)
def test_round_trip(tmp_path, suffix, seed):
    problem = random_problem(seed, size=6)
    mobb.write(problem, tmp_path / f"m{suffix}")
    again = mobb.read(tmp_path / f"m{suffix}")
    assert again.senses == problem.senses and brute_force(again) == brute_force(problem)
    if suffix != ".fgt":
        assert (again.variable_names, again.objective_names) == (
            problem.variable_names,
            problem.objective_names,
        )
        for field in ("objectives", "offsets", "lower", "upper", "integrality"):
            assert np.array_equal(getattr(again, field), getattr(problem, field))


@pytest.mark.parametrize("suffix", [".lp", ".mps", ".mof.json"])
def test_round_trip_of_awkward_names_and_numbers(tmp_path, suffix):
    names = ["a b", "a_b", "2x", "end", "x[-1]", "", "e5", "inf", "é\n"]
    problem = mobb.Problem(
        np.random.default_rng(0).normal(size=(2, 9)) * [[1e-7], [1e9]] * (np.arange(9) < 8),
        [(np.arange(1, 10) / 3, 7.1, 7.1), (np.eye(9)[0], -3, INF)],
        ["max", "min"],
        ([-INF] + [0] * 7 + [-INF], [-1] + [1] * 7 + [INF]),
        variable_names=names,
        objective_names=["max", "co2: total"],
        constraint_names=["same", "same"],
        integrality=np.arange(9) < 8,
    )
    mobb.write(problem, tmp_path / f"m{suffix}")
    assert np.array_equal(mobb.solve(mobb.read(tmp_path / f"m{suffix}")).points, mobb.solve(problem).points)


def test_vlp(tmp_path):
    mobb.write(
        mobb.Problem([[1, 0], [0, 2]], [([1, 3], 1, INF)], ["min", "max"], (0, [1, 0]), offsets=[4, 0]),
        tmp_path / "m.vlp",
    )
    expected = (
        "p vlp min 1 3 2 2 3|a 1 1 1|a 1 2 3|o 1 1 1|o 1 3 4|o 2 2 -2|i 1 l 1|j 1 d 0 1|j 2 s 0|j 3 s 1|e"
    )
    assert (tmp_path / "m.vlp").read_text().splitlines() == expected.split("|")


def test_objectives_as_last_rows(read, caplog):
    content = "max 0\nst\nx + y <= 2\nx > 1\ny > 2\nintegers\nx y\nend"
    with caplog.at_level(logging.INFO, "mobb"):
        assert as_set(mobb.solve(read(content)).points) == {(0, 2), (1, 1), (2, 0)}
    assert "last 2 rows" in caplog.text and "--assume-binary" in caplog.text
    assert as_set(mobb.solve(read(content, assume_binary=True)).points) == {(1, 1)}


def test_rows_and_variables_become_objectives(read):
    content = "min\n cost: x + 2 y + 1\nst\n cover: 3 x + y <= 0\nbin\n x y\nend"
    problem = read(content, objectives=["max:cover", "MAX:y"])
    assert (problem.objective_names, problem.senses) == (("cost", "cover", "y"), ("min", "max", "max"))
    assert as_set(mobb.solve(problem).points) == {(1, 0, 0), (2, 3, 0), (3, 1, 1), (4, 4, 1)}
    assert read(content, objectives=["max:cover", "max:cost"]).objective_names == ("cover", "cost")
    for objectives, message in (
        ([], "single objective.*--objective"),
        (["max:no"], "named 'no'"),
        (["cover"], "min:NAME"),
    ):
        with pytest.raises(ModelError, match=message):
            read(content, objectives=objectives)


def test_lp_ranges_constants_and_free_variables(read):
    problem = read(
        "Minimize multi-objectives\n a: x\n b: - -2*y+1\n"
        "Subject To\n r: -1 <= x - y + 2 <= 3\n 4 >= x\nx >= -3\n"
        "Bounds\n x free\n -inf <= y <= +Infinity\nGeneral\n x y\nEnd"
    )
    assert problem.objectives.tolist() == [[1, 0], [0, 2]] and problem.offsets.tolist() == [0, 1]
    assert (problem.row_lower.tolist(), problem.row_upper.tolist()) == ([-3, -INF, -3], [1, 4, INF])
    assert problem.lower.tolist() == [-INF, -INF]


def test_mps_ranges_and_default_bounds(read, caplog):
    columns = "".join(f" {v} {r} 1\n" for v, r in zip("abcd", "lgpn", strict=True))
    problem = read(
        f"ROWS\n N f\n N h\n L l\n G g\n E p\n E n\nCOLUMNS\n m 'MARKER' 'INTORG'\n{columns}"
        "RHS\n l 5 g 5\n p 5 n 5\nRANGES\n"
        " r l -2 g -2\n r p 2 n -2\nBOUNDS\n LO b 1\n UP c -1\n MI bnd d\nENDATA"
    )
    assert (problem.row_lower.tolist(), problem.row_upper.tolist()) == ([3, 5, 5, 3], [5, 7, 7, 5])
    assert (problem.lower.tolist(), problem.upper.tolist()) == ([0, 1, -INF, -INF], [1, INF, -1, INF])
    assert "negative upper bound" in caplog.text


def test_fixed_mps_with_spaces_in_names(read):
    problem = read(
        "NAME\nROWS\n N  my cost\n N  other\nCOLUMNS\n    item 1    my cost   1              other     -2\n"
        "BOUNDS\n BV bnd       item 1\nENDATA\n"
    )
    assert (problem.variable_names, problem.objectives.tolist()) == (("item 1",), [[1], [-2]])


def test_dat_assignment_and_integer_program(read):
    assert as_set(mobb.solve(read("2 2 [[[1,5],[5,1]],[[4,0],[0,4]]]")).points) == {(2, 8), (10, 0)}
    assert as_set(mobb.solve(read("2 2 1 [[1,0],[0,1]] [[1,2]] [3]")).points) == {(3, 0), (1, 1)}


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("", "empty"),
        ("hello", "not an LP, MPS"),
        (b"\x89PNG\0\0", "binary data"),
        (gzip.compress(LP.encode(), mtime=0)[:-20], "gzip data is damaged"),
        (LP.replace("End", ""), "line 19: there is no 'End'"),
        (LP.replace("3 café +", "[ café ^ 3 ] +"), "line 6: only squares"),
        (LP.replace("2 café", "café * z"), "line 4: quadratic"),
        (LP.replace("< 1e+00", "< 2 z"), "line 9: found 'z'"),
        (LP.replace("< 1e+00", "= 1 -> z = 0"), "line 9: found '->'"),
        (LP.replace("3 x", "3,5 x"), "line 4: .*decimals take a point"),
        (LP.replace("Generals", "SOS"), "line 19: .*expected a set"),
        (MPS.replace("z  risk", "z  rsik"), "line 17: the row 'rsik' is not in ROWS"),
        (MPS.replace("profit  3", "profit  nan"), "line 12: expected a number"),
        (MPS.replace("RANGES", "NLOBJ"), "line 22: the section NLOBJ"),
        (MPS.replace("UP", "XY"), "line 25: the bound type 'XY'"),
        (MPS.replace("ENDATA", ""), "no ENDATA"),
        (FGT.replace("1 4 0", "1 4"), "line 6 has 2 numbers|need 17 numbers"),
        (FGT.replace("1 4 0", "1 x 0"), "line 6: expected a number but found 'x'"),
        (FGT.replace("\n1 1\n", "\n7 1\n"), "line 10: the constraint code is 7"),
        ("1000000000 1 3\nminsum minsum minsum\n1", "line 1: the number of variables is 1000000000"),
        (DAT.replace("2, 4]", "2]"), "line 5: .*should hold 3 numbers"),
        (DAT[:-3], "line 6: this '\\[' is never closed"),
        (DAT.replace("\n3\n", "\n1000000000\n"), "number of variables"),
        (
            json.dumps(MOF).replace("Nonpositives", "SecondOrderCone"),
            "constraint 5: the set 'SecondOrderCone'",
        ),
        (
            json.dumps(MOF).replace("VectorAffine", "VectorQuadratic"),
            "the function 'VectorQuadraticFunction'",
        ),
        (json.dumps(MOF)[:-1], "line 1, column"),
        ('{"a":' * 100_000, "nested too deeply"),
    ],
    ids=lambda value: str(value)[:30],
)
def test_damage_is_named_with_its_place(read, content, message):
    with pytest.raises(ModelError, match=f"model.txt: .*(?:{message})"):
        read(content)


def test_size_limit_and_missing_file(tmp_path):
    (tmp_path / "bomb").write_bytes(gzip.compress(b" " * (9 << 20)))
    with pytest.raises(ModelError, match="larger than the limit of 1 MB"):
        input_files.read_text(tmp_path / "bomb", 1 << 20)
    for path in (tmp_path / "absent", tmp_path):
        with pytest.raises(ModelError, match="cannot read the file"):
            mobb.read(path)


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("kind", SAMPLES)
def test_fuzzing_raises_only_model_errors(read, kind):
    rng, refused = random.Random(kind), 0
    junk = [
        "-",
        "+",
        "[",
        "]",
        ":",
        "=",
        "<",
        "\n",
        " ",
        "0",
        "1e999",
        "1e-320",
        "9" * 30,
        "inf",
        "-inf",
        "nan",
        "null",
        ".",
        '"',
        "²",
        "{}",
        "0.1",
    ]
    for _ in range(600):
        words = SAMPLES[kind][0].replace("\n", " \n ").split(" ")
        for _ in range(rng.randint(1, 3)):
            at = rng.randrange(len(words))
            words[at : at + rng.randint(0, 2)] = rng.choice(
                [[], [rng.choice(junk)], [rng.choice(words)], [words[at][:-1]]]
            )
        try:
            read(" ".join(words))
        except ModelError:
            refused += 1
    assert 100 < refused < 600


def test_generators_are_seeded():
    problem = generators.toflp(5, 1)
    assert problem.objectives[1, 50:55].tolist() == [72, 56, 60, 56, 48]
    assert problem.objectives[2, 55:].tolist() == [8, 10, 7, 5, 6, 10, 6, 8, 5, 8]
    assert problem.objectives[0, :10].tolist() == [42, 66, 31, 69, 37, 63, 37, 19, 7, 76]
    shuffles = generators.shuffled(problem, 3).objectives
    assert np.array_equal(shuffles, generators.shuffled(problem, 3).objectives)
    assert (np.sort(shuffles) == np.sort(problem.objectives[0])).all() and (shuffles[1] != shuffles[2]).any()


VLP = (
    "c two feeds\np vlp max 2 3 3 2 3\na 1 1 1\na 1 2 1\na 2 3 1\n"
    "o 1 1 3\no 2 2 2\no 2 3 9\ni 1 u 10\nj 1 l 0\nj 2 d 1 8\ne\n"
)


@pytest.mark.parametrize("line_end", ["\n", "\r\n"])
def test_vlp_is_read_with_bensolve_s_defaults(tmp_path, line_end):
    (tmp_path / "m.vlp").write_bytes(VLP.replace("\n", line_end).encode())
    assert mobb.solve(mobb.read(tmp_path / "m.vlp"), gap=0).points.tolist() == [[6, 16], [27, 2]]


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("2 3\na 1 1", "2 3 cone 2 2\na 1 1", "line 2: .*ordering cone"),
        ("a 2 3 1", "a 3 3 1", "line 5: the index '3' is not between 1 and 2"),
        ("j 2 d 1 8", "j 2 d 1", "line 11: expected an index"),
        ("i 1 u 10", "k 1 1 1", "line 9: a line starts with 'k'"),
        ("8\ne\n", "8\n", "cut short"),
    ],
)
def test_damage_to_a_vlp_file_is_named(tmp_path, old, new, message):
    (tmp_path / "m.vlp").write_text(VLP.replace(old, new))
    with pytest.raises(mobb.ModelError, match=message):
        mobb.read(tmp_path / "m.vlp")
