import bz2
import lzma
from itertools import product

import numpy as np
import pytest
from models import DATA, as_set, needs_data, nondominated, published, thorough

import mobb

OPB = """* #variable= 4 #constraint= 3
min: 3 x10 +2 ~x2 -1 x3 ;
min: 1 ~x10 + 4 x2 2 x1 ~x3;
* a comment; with a semicolon
+1 x1 +1 x2 +1 ~x3 >= 1;
-2 x10 -1 x1
   -1 x3 >= -3 ;
1 ~x1 ~x2 1 x3 <=1;
"""
MCNF = "c small\nc 2 hard clauses\nh 1 2 -3 0\nh -1 -2 0\no1 3 -1 0\no1 2 2 3 0\no2 4 1 0\no2 1 -2 -3 0\n"
MCNF += "o2 5 0\n"


def read(folder, content):
    (folder / "model").write_bytes(content if isinstance(content, bytes) else content.encode())
    return mobb.read(folder / "model")


@pytest.mark.parametrize("pack", [bytes, lzma.compress, bz2.compress])
def test_opb(tmp_path, pack):
    points = [
        (3 * d + 2 * (1 - b) - c, 1 - d + 4 * b + 2 * a * (1 - c))
        for a, b, c, d in product((0, 1), repeat=4)
        if a + b >= c and 2 * d + a + c <= 3 and (1 - a) * (1 - b) + c <= 1
    ]
    problem = read(tmp_path, pack(OPB.encode()))
    assert problem.variable_names == ("x1", "x2", "x3", "x10")
    assert as_set(mobb.solve(problem).points) == nondominated(np.array(points), problem.senses)


def test_mcnf(tmp_path):
    points = [
        (3 * a + 2 * (not b and not c), 4 * (1 - a) + b * c + 5)
        for a, b, c in product((0, 1), repeat=3)
        if a + b >= c and a + b < 2
    ]
    assert as_set(mobb.solve(read(tmp_path, MCNF)).points) == nondominated(np.array(points), ["min"] * 2)


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (OPB[:-2], "line 8: the last statement has no ';'"),
        (OPB[: OPB.index("1 ~x1 ~x2")], "declares 3 constraints, but there are 2"),
        (OPB.replace(">= 1", "> 1"), "line 5: expected 'min:' or a constraint"),
        (OPB.replace("~x1 ~x2", "x1 x2 x3"), "over two variables"),
        (OPB.replace("-3 ;", "-9007199254740993;"), "beyond 2"),
        (MCNF[:-3], "line 9: a clause must end with 0"),
        (MCNF.replace("h -1 -2", "h -1 0 -2"), "line 4: expected a variable's number"),
        (MCNF.replace("o2 4", "4"), "line 7: a line starts with h"),
        (MCNF.replace("o2", "o1"), "a single objective"),
        (lzma.compress(OPB.encode())[:-9], "xz data is damaged or cut short"),
    ],
    ids=range(10),
)
def test_damage_is_named(tmp_path, content, message):
    with pytest.raises(mobb.ModelError, match=message):
        read(tmp_path, content)


@needs_data
@pytest.mark.parametrize("name", ["dal_cfc2cc.mopb.xz", "rules_737b05.mopb.xz", "maxsat_spot5.mcnf.gz"])
@thorough
def test_published_fronts(name):
    path = DATA / "applied" / name
    assert as_set(mobb.solve(mobb.read(path)).points) == published(path)
