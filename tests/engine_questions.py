"""Small models with long numbers, and questions about them whose answers come from brute force."""

from itertools import product

import numpy as np
from scipy import sparse

from mobb.backends.questions import Question
from mobb.core.model import INFINITY, unconstrained_model

KINDS = ("rows", "costs", "both", "big M", "wide", "long terms")


def long_model(rng, kind, digits):
    """The model, and the points of all its solutions. One is planted, close to the sides of the rows.

    No coefficient times its variable has more than that many digits.
    """
    n, m, p, top = int(rng.integers(5, 11)), int(rng.integers(2, 5)), int(rng.integers(2, 4)), 10**digits

    farthest = {"wide": top // 100, "long terms": 10 ** (digits // 2)}.get(kind, 0)
    top //= farthest if kind == "long terms" else 1

    def numbers(shape, is_long):
        most = top // 2 if is_long or kind == "long terms" else 20
        return rng.integers(most // 5, most, shape) * rng.choice([1, 1, -1], (shape[0], 1))

    matrix, costs = numbers((m, n), kind in ("rows", "both")), numbers((p, n), kind in ("costs", "both"))
    matrix *= (rng.random((m, n)) < rng.choice([0.6, 1, 1])) * rng.choice([1] * 9 + [-1], (m, n))
    if kind == "big M":
        matrix[np.arange(m), rng.integers(n, size=m)] = numbers((m, 1), True)[:, 0]
    lower = rng.integers(farthest // 10, farthest + 1, n) * (rng.random(n) < 0.5)
    upper = lower + np.where(rng.random(n) < rng.choice([0, 0.2]), 2, 1)
    vectors = lower + np.array(list(product(*map(range, upper - lower + 1))))
    level = matrix @ rng.choice(vectors)
    room = (np.median(np.abs(matrix), axis=1) * rng.random((2, m)) * rng.choice([0, 0.3, 1])).astype(np.int64)
    sides = np.where(rng.random(m) < 0.25, level - room[0], -INFINITY), level + room[1]
    holds = ((vectors @ matrix.T >= sides[0]) & (vectors @ matrix.T <= sides[1])).all(axis=1)
    model = unconstrained_model(costs, lower, upper).with_rows(sparse.csr_array(matrix), *sides)
    return model, vectors[holds] @ costs.T


def questions(rng, model, points):
    """As the engines put them: any solution, and boxes at and just under known points."""
    floor, ceiling = model.objective_box()
    none, first = np.zeros(model.p, np.int64), (np.arange(model.p) == 0).astype(np.int64)
    yield Question(none, ceiling, 1e7), points
    for _ in range(3):
        corner = np.maximum(rng.choice(points), rng.choice(points)) - rng.integers(0, 2, model.p)
        corner[0] = ceiling[0]
        steep = 2 * int((corner - floor)[1:].sum()) + 1
        weights = np.where(first, steep, 1) if steep * int(model.reach[0]) < 2**52 else first
        yield Question(weights, corner, 1e7, int(rng.integers(99))), points[(points <= corner).all(axis=1)]


def is_false(model, question, inside, answer):
    """Whether the answer claims a proof that the points inside the question's region refute."""
    if not answer.proven or len(inside) == 0:
        return answer.proven and len(answer.solutions) > 0
    if len(answer.solutions) == 0:
        return True
    feasible, points = model.evaluate(answer.solutions[:1])
    weights = question.weights.astype(object)
    return not feasible[0] or points[0] @ weights > (inside @ weights).min()
