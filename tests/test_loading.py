"""The short cuts that make a large problem quickly must not change its front."""

import re

import numpy as np
import pytest
from mixed_families import plain_model
from models import EXAMPLES, FEWER, nondominated
from scipy import sparse

import mobb
from mobb.formats import lp, mps, vlp
from mobb.problem.continuous import elimination, prospects
from mobb.problem.floats import long_rows
from mobb.problem.mixed import MixedTranslation

INF, COUNT = np.inf, 1100


@pytest.mark.parametrize("seed", range(EXAMPLES))
def test_rows_that_are_rounded_at_once_keep_the_front(monkeypatch, seed):
    monkeypatch.setattr(long_rows, "MANY_ENTRIES", 0)
    rng = np.random.default_rng(seed)
    costs, rows = rng.uniform(-9, 9, (2, 8)), rng.uniform(-1, 9, (3, 8)) * 10.0 ** rng.integers(-6, 9, (3, 1))
    sides = rows @ rng.integers(0, 2, 8)  # one solution meets every row exactly
    vectors = np.arange(256)[:, None] >> np.arange(8) & 1
    feasible = vectors[(vectors @ rows.T <= sides + 1e-12 * np.abs(rows).max(axis=1)).all(axis=1)]
    result = mobb.solve(mobb.Problem(costs, [(rows, -INF, sides)]))
    expected = sorted(nondominated(feasible @ costs.T, ["min"] * 2))
    np.testing.assert_allclose(result.points, expected, atol=1e-7)


def late_jobs():
    """Lateness is at least a binary's delay, and its total is a variable too."""
    rows = [
        (sparse.hstack([-3 * sparse.eye_array(COUNT), sparse.eye_array(COUNT), np.zeros((COUNT, 1))]), 0, INF)
    ]
    rows.append((np.r_[np.zeros(COUNT), np.arange(COUNT) % 3 + 1, -1], 0, 0))
    return rows, [np.r_[np.zeros(2 * COUNT), 1], np.r_[-np.ones(COUNT), np.arange(COUNT) % 2, 0]], COUNT


def shipments(second_prices):
    sites, towns, rng = 4, COUNT // 4, np.random.default_rng(0)
    served = sparse.hstack(
        [np.zeros((towns, sites)), sparse.kron(np.ones((1, sites)), sparse.eye_array(towns))]
    )
    room = sparse.hstack(
        [-999 * sparse.eye_array(sites), sparse.kron(sparse.eye_array(sites), np.ones((1, towns)))]
    )
    costs = rng.integers(1, 9, (2, sites + COUNT))
    costs[1, sites:] *= second_prices
    return [(served, 3, 3), (room, -INF, 0)], costs, sites


@pytest.mark.parametrize(
    ("model", "is_finite"), [(late_jobs(), True), (shipments(0), True), (shipments(1), False)]
)
def test_only_a_large_front_that_may_be_finite_gets_the_proof(monkeypatch, model, is_finite):
    (rows, costs, integers), made = model, []
    monkeypatch.setattr(
        elimination._System,
        "write_back",
        lambda self, write=elimination._System.write_back: made.append(write(self)),
    )
    if not is_finite:
        monkeypatch.setattr(elimination, "_System", None)
    whole = np.arange(len(costs[0])) < integers
    problem = mobb.Problem(costs, rows, bounds=(0, np.where(whole, 1, INF)), integrality=whole)
    assert isinstance(problem._translation, MixedTranslation) != is_finite == bool(made)


@pytest.mark.parametrize("seed", range(EXAMPLES))
def test_many_copies_of_a_model_are_as_finite_as_one(seed):
    plain = plain_model(seed)

    def is_mixed(copies):
        rows = (
            sparse.block_diag([sparse.csr_array(plain.matrix)] * copies),
            *np.tile([plain.row_lower, plain.row_upper], copies),
        )
        bounds = tuple(np.tile([plain.lower, plain.upper], copies))
        problem = mobb.Problem(
            np.tile(plain.costs, copies), [rows], bounds=bounds, integrality=np.tile(plain.whole, copies)
        )
        return isinstance(problem._translation, MixedTranslation)

    assert is_mixed(1) == is_mixed(
        prospects.FEW_ENTRIES // max(np.count_nonzero(plain.matrix[:, ~plain.whole]), 4) + 1
    )


def parsed(reader, text):
    try:
        builder = reader.read(text)
    except mobb.ModelError as error:
        return str(error)
    return {name: repr(value) for name, value in vars(builder).items()}


ODDITIES = [*" \n\n+-*:<>=[].e_,0", " inf ", "1e999", " x[1,-2] ", "->", "3 ", " free", "\na ", " 2x ", "--"]


@pytest.mark.parametrize("seed", range(FEWER))
@pytest.mark.parametrize("reader", [lp, vlp, mps])
def test_plain_lines_read_as_any_others_do(monkeypatch, reader, seed):
    rng = np.random.default_rng(seed)
    rows = rng.choice([0, 1, 1, -1, 2.5e-7, -13.25], (6, 7)), -INF, rng.normal(size=6)
    problem = mobb.Problem(rng.normal(size=(2, 7)), [rows], bounds=(-1, [INF, *range(6)]), integrality=0)
    whole = "\n".join(reader.write(problem)).replace(" 1 x", " x", seed % 2 * 9 * (reader is lp)) + "\n"
    texts = [whole] + [
        whole[:at] + rng.choice(ODDITIES) + whole[at + rng.integers(3) :]
        for at in rng.integers(len(whole) // 4, len(whole), 150)
    ]
    quick = [parsed(reader, text) for text in texts]
    monkeypatch.setattr(lp, "_PLAIN", {})
    monkeypatch.setattr(vlp, "_ENTRIES", re.compile("(?!)"))
    monkeypatch.setattr(mps._Reader, "column_in_hand", property(lambda _: None, lambda *_: None), False)
    assert quick == [parsed(reader, text) for text in texts]
    assert isinstance(quick[0], dict) and any(isinstance(each, str) for each in quick)
