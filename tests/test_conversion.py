"""Whatever form a model's numbers take, its front is that of the fractions that they stand for."""

import math
from fractions import Fraction
from itertools import product

import numpy as np
import pytest
import scipy.optimize
from hypothesis import given, settings
from models import EXAMPLES, as_set, brute_force, nondominated, seeds
from test_numbers import assert_front

import mobb
from mobb import ModelError, Problem
from mobb.core.errors import SolutionError
from mobb.problem.numbers import read_alone

INF = np.inf
UNITS = [Fraction(1), Fraction(1, 9), Fraction(1, 7), Fraction(1, 20), Fraction(1, 1000), Fraction(80, 9)]


def read(value):
    reading = read_alone(np.array([value]), np.abs([value]))
    return None if reading.unexplained[0] else Fraction(reading.numerators[0], reading.denominators[0])


def noisy(number, rng):
    """The float that a few operations on decimals leave."""
    value = float(number)
    return [value, (value + 1) - 1, 1 - (1 - value), value * 0.1 * 10, value / 3 * 3][rng.integers(5)]


def test_every_small_fraction_is_read_as_itself_in_any_unit():
    fractions = [Fraction(p, q) for p in range(1, 120) for q in range(1, 100)]
    for power in (0, -12, -5, 6):
        values = np.array([float(each) * 10.0**power for each in fractions])
        reading = read_alone(values, values)
        assert list(map(Fraction, *reading[:2])) == [each * Fraction(10) ** power for each in fractions]


def test_cancellation_is_forgiven_and_typed_digits_are_not():
    for k in range(1, 10_000, 7):
        assert read(1 - k / 10_000) == Fraction(10_000 - k, 10_000)
    assert read(100.1 - 100) == Fraction(1, 10) and read(sum([0.1] * 1000)) == 100
    for text in (
        "1.000000000001",
        "0.333333333333",
        "0.123456789012345",
        "1000000000000.01",
        "1e-30",
        "3e22",
    ):
        assert read(float(text)) == Fraction(text)
    assert read(2.0**53 - 1) == 2**53 - 1 and read(math.pi) is None


def disguised_model(seed):
    """A small model in fractions with its front, and the same model as awkwardly as floats can say it."""
    rng = np.random.default_rng(seed)
    n, p = int(rng.integers(2, 5)), int(rng.integers(2, 4))
    lower = rng.integers(-3, 3, n)
    upper = lower + rng.integers(0, 4, n) - 5 * (rng.random(n) < 0.01)

    def numbers(count, largest):
        unit = UNITS[rng.integers(len(UNITS))]
        return [int(a) * unit for a in rng.integers(-largest, largest + 1, count)]

    costs, anchor, rows = (
        [numbers(n, 9) for _ in range(p)],
        rng.integers(lower, np.maximum(lower, upper) + 1),
        [],
    )
    for _ in range(rng.integers(0, 4)):
        *row, below, above = numbers(n + 2, 6)
        level = sum(a * int(x) for a, x in zip(row, anchor, strict=True))
        sides = [
            (-INF, level),
            (level, INF),
            (level, level),
            (level - abs(below), level + above + abs(above) / 2),
        ]
        rows.append((row, *sides[rng.integers(4)]))

    vectors = np.array(list(product(*map(range, lower.tolist(), (upper + 1).tolist()))), object).reshape(
        -1, n
    )
    for row, below, above in rows:
        vectors = vectors[[below <= x @ np.array(row) <= above for x in vectors]]
    senses = rng.choice(["min", "max"], p).tolist()
    front = nondominated(vectors @ np.array(costs).T, senses)

    given_lower, given_upper = lower.astype(float).tolist(), upper.astype(float).tolist()
    for j in (rng.random(n) < 0.5).nonzero()[0]:  # a row takes over the bounds
        unit = UNITS[rng.integers(len(UNITS))]
        rows.append(([unit * (k == j) for k in range(n)], unit * int(lower[j]), unit * int(upper[j])))
        given_lower[j], given_upper[j] = (
            sign * rng.choice([INF, 1e30, 1e19, 2.0**31, 1e7]) for sign in (-1, 1)
        )
    unused = [(-1e9, 1e9), (-INF, INF), (5e6, 5e6), (-1e19, -3e6), (2e6, INF), (-INF, -2.5)][rng.integers(6)]
    slacks = [(-INF, 0.0), (0.0, INF), (0.0, 0.0)]
    matrix, sides, bounds = np.zeros((len(rows), n + 1 + len(rows))), np.zeros((2, len(rows))), [unused]
    for i, (row, below, above) in enumerate(rows):
        scale = 10.0 ** rng.choice([0, 0, -12, -9, -3, 4, 9, 14, 15])
        # From 2**52 on, floats are whole numbers and can show neither noise nor a fraction.
        scale = scale if scale < 1e12 or all(a.denominator == 1 for a in row) else 1e11
        shown = (lambda a: noisy(a, rng)) if scale < 1e12 else float
        matrix[i, :n] = [shown(a) * scale for a in row]
        sides[:, i] = [side if math.isinf(side) else shown(side) * scale for side in (below, above)]
        matrix[i, n + 1 + i] = scale * (rng.random() < 0.3)  # a continuous slack that gains nothing
        bounds.append(slacks[0 if above == INF else 1 if below == -INF else 2])
    objectives = np.zeros((p, matrix.shape[1]))
    objectives[:, :n] = [[noisy(a, rng) for a in row] for row in costs]
    limits = given_lower + [low for low, _ in bounds], given_upper + [high for _, high in bounds]
    integrality = np.arange(matrix.shape[1]) <= n
    return Problem(objectives, [(matrix, *sides)], senses, limits, integrality=integrality), front


@settings(max_examples=4 * EXAMPLES)
@given(seeds)
def test_awkward_numbers_and_bounds_keep_the_front(seed):
    problem, front = disguised_model(seed)
    assert not any(assert_front(problem, front).resolution)


def rotated_box(seed):
    """Bounds that no single row gives. Returns the model with none, and its front."""
    rng = np.random.default_rng(seed)
    matrix = rng.integers(-1, 2, (3, 3)) * rng.integers(1, 3, (3, 3)) + 6 * np.eye(3, dtype=int)
    low = rng.integers(-14, 3, 3)
    high = low + rng.integers(0, 14, 3)
    costs, scale = rng.integers(-5, 6, (2, 3)), 10.0 ** rng.choice([-12, -9, 0, 7, 14, 15], 3)
    one_sided = rng.random(3) < 0.4
    front = brute_force(Problem(costs, [(matrix, low, high)], bounds=(np.where(one_sided, -1, -9), 9)))
    rows = [(matrix * scale[:, None], low * scale, high * scale)]
    return lambda: Problem(costs, rows, bounds=(np.where(one_sided, -1, -INF), None)), front


@given(seeds)
def test_bounds_from_the_lp_hold_in_any_units(seed):
    make, front = rotated_box(seed)
    assert_front(make(), front)


@pytest.mark.parametrize("fault", ["infeasible", "noise", "halved"])
def test_a_lying_lp_gives_a_refusal_or_the_front(monkeypatch, fault):
    honest, rng, calls = scipy.optimize.linprog, np.random.default_rng(0), []

    def lying(*arguments, **options):
        answer = honest(*arguments, **options)
        calls.append(answer.status)
        if answer.status == 0:
            marginals = answer.ineqlin.marginals
            answer.fun = 1.0
            marginals *= {"infeasible": 0, "noise": rng.normal(1, 0.05, len(marginals)), "halved": 0.6}[fault]
            marginals -= (fault == "infeasible") * rng.random(len(marginals))
        return answer

    monkeypatch.setattr(scipy.optimize, "linprog", lying)
    for seed in range(15):
        make, front = rotated_box(seed)
        try:
            assert_front(make(), front)
        except ModelError as error:
            assert "none follows from the constraints" in str(error)
    assert len(calls) > 15


def test_infeasibility_over_free_variables_is_proven_exactly():
    rows = [([[3, -7, 0], [0, 11, -13], [-33, 0, 91]], [1, 1, 1], INF)]
    assert_front(Problem(np.eye(2, 3), rows, "max", (None, None)), set())


@pytest.mark.parametrize(
    ("arguments", "front"),
    [
        ({"constraints": [([1, 1], 5, 3)], "integrality": [1, 0]}, set()),
        ({"constraints": [([1, 1], 0.1 + 0.2, 0.3)], "integrality": [1, 0]}, {(0, 0)}),
        ({"bounds": ([0, 0.1 + 0.2], [1, 0.3]), "integrality": [1, 0]}, {(0, 0), (1, -1)}),
        ({"bounds": ([0, 2], [1, 1]), "integrality": [1, 0]}, set()),
        ({"constraints": [([0, 0], 1e-12, INF)]}, set()),
        ({"constraints": [([1, 0], 0.1 + 0.2 - 0.3, 0)]}, {(0, 0)}),
        ({"constraints": [([np.pi, -1e10], -INF, 0), ([0, 1], 0, 0)]}, {(0, 0)}),
        ({"constraints": [([1e15, 0], 2e20, 2e20)], "bounds": (0, 1e6)}, {(2e5, -2e5)}),
        ({"bounds": (1e9 * (1 - 0.95), 5e7)}, {(5e7, -5e7)}),
        ({"objectives": [[1, 0.1 + 0.2 - 0.3], [-1, 0]], "bounds": (0, 1)}, {(0, 0), (1, -1)}),
        (
            {"constraints": [([np.pi, np.e], 1e5 * np.pi, 1e5 * np.pi)], "bounds": (0, [1e5, 9])},
            {(1e5, -1e5)},
        ),
    ],
)
def test_edge_cases(arguments, front):
    assert_front(Problem(**{"objectives": [[1, 0], [-1, 0]], "bounds": (0, 9), **arguments}), front)


def test_a_definition_whose_terms_cancel_is_recovered_exactly():
    rows = [([1e12, -1e12, -3], -1, -1), ([1, -1, 0], 0, 0)]
    result = mobb.solve(Problem([[1, 0, 0], [-1, 0, 0]], rows, bounds=(0, 2), integrality=[1, 1, 0]))
    assert as_set(result.solutions) == {(x, x, 1 / 3) for x in range(3)}


@pytest.mark.parametrize("entry", [mobb.solve, mobb.approximate])
@pytest.mark.parametrize(
    ("field", "message"), [("row_upper", "violates constraint 'c0'"), ("costs", "objective 'f1'")]
)
def test_the_last_guard_catches_a_faulty_conversion(entry, field, message):
    problem = mobb.generators.knapsack(8)
    getattr(problem._translation.model, field)[0] *= 2
    with pytest.raises(SolutionError, match=f"no front is returned.*{message}"):
        entry(problem)
