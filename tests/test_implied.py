"""Bounds in floats, against brute force over a box that is wider than any of them needs."""

from itertools import product

import numpy as np
from models import EXAMPLES, nondominated
from scipy import sparse

from mobb.problem.floats.implied import Box, Inequalities, cap, propagate


def test_propagation_loses_no_solution_and_a_cap_no_point():
    vectors, capped = np.array(list(product(range(14), repeat=3))), 0
    for seed in range(3 * EXAMPLES):
        rng = np.random.default_rng(seed)
        matrix, sides = rng.choice([-2, -1, -1, 0, 0, 1, 1], (3, 3)), rng.integers(-3, 3, 3)
        rows, costs = (
            Inequalities.of(sparse.csr_array(1.0 * matrix), np.full(3, -np.inf), sides),
            rng.integers(0, 3, (2, 3)),
        )
        holds = vectors @ matrix.T <= sides
        box = Box(np.zeros(3), np.full(3, np.inf), np.ones(3, np.bool_))
        propagate(rows, box)
        assert ((vectors >= box.lower) & (vectors <= box.upper))[holds.all(axis=1)].all()
        box = Box(np.zeros(3), np.full(3, np.inf), np.ones(3, np.bool_))
        cap(rows, costs, box)
        capped += np.isfinite(box.upper).all()
        for in_force in ([0, 1, 2], [0, 1], [2]):
            feasible = vectors[holds[:, in_force].all(axis=1)]
            kept = feasible[(feasible <= box.upper).all(axis=1)]
            assert nondominated(kept @ costs.T, ["min"] * 2) == nondominated(
                feasible @ costs.T, ["min"] * 2
            ), seed
    assert capped > EXAMPLES / 2
