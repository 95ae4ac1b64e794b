"""Seeded test problems. The same arguments always give the same problem."""

from collections.abc import Iterator

import numpy as np
from scipy import sparse

from mobb.core.errors import ModelError
from mobb.problem.problem import Problem

__all__ = ["assignment", "knapsack", "shuffled", "toflp"]


def knapsack(size: int, seed: int = 1, objectives: int = 3) -> Problem:
    """Profits and weights uniform in 1..1000, and room for half the weight (Kirlik and Sayın 2014)."""
    numbers = np.random.RandomState(seed).randint(1, 1001, (objectives + 1, size))
    weights = numbers[-1]
    return Problem(numbers[:-1], [(weights, -np.inf, (weights.sum() + 1) // 2)], "max")


def assignment(size: int, seed: int = 1, objectives: int = 3) -> Problem:
    """Costs uniform in 1..20 (Kirlik and Sayın 2014)."""
    costs = np.random.RandomState(seed).randint(1, 21, (objectives, size * size))
    return Problem(costs, [(assignment_rows(size), 1, 1)], variable_names=assignment_names(size))


def assignment_rows(size: int) -> sparse.coo_array:
    identity, ones = sparse.eye_array(size), np.ones((1, size))
    return sparse.vstack([sparse.kron(identity, ones, "coo"), sparse.kron(ones, identity, "coo")])


def assignment_names(size: int) -> list[str]:
    return [f"x_{agent}_{task}" for agent in range(size) for task in range(size)]


def toflp(size: int, seed: int = 1) -> Problem:
    """Facility location with twice as many customers as sites; seeds 1 to 10 are An et al.'s instances."""
    stream = _mersenne_twister_64(seed)

    def draw(count: int) -> np.ndarray:
        return np.array([next(stream) / 2**64 for _ in range(count)])

    customers = 2 * size
    sites, homes = 10 * draw(2 * size).reshape(-1, 2), 10 * draw(2 * customers).reshape(-1, 2)
    service = np.floor(10 * np.linalg.norm(sites[:, None] - homes, axis=2) + 0.5)
    capacity, demand = 10 + np.floor(11 * draw(size)), 5 + np.floor(6 * draw(customers))
    opening = np.floor(capacity * ((1.5 + 2.5 * draw(1)) * (demand.sum() / capacity.sum())) + 0.5)

    pairs, eye = size * customers, sparse.eye_array
    objectives = sparse.block_diag([service.reshape(1, -1), opening[None], demand[None]])
    served = [
        sparse.kron(np.ones((1, size)), eye(customers)),
        sparse.csr_array((customers, size)),
        -eye(customers),
    ]
    is_open = [
        eye(pairs),
        -sparse.kron(eye(size), np.ones((customers, 1))),
        sparse.csr_array((pairs, customers)),
    ]
    return Problem(
        objectives,
        [(sparse.hstack(served), 0, 0), (sparse.hstack(is_open), -np.inf, 0)],
        ["min", "min", "max"],
        variable_names=[
            *(f"serve_{i}_{j}" for i in range(size) for j in range(customers)),
            *(f"open_{i}" for i in range(size)),
            *(f"covered_{j}" for j in range(customers)),
        ],
        objective_names=["service", "opening", "coverage"],
    )


def shuffled(base: Problem, seed: int = 1, objectives: int = 3) -> Problem:
    """Keep the first objective of `base` and add shuffles of its coefficients, as in TOMIPLIB."""
    if objectives < 2:
        raise ModelError("a problem needs at least two objectives")
    random, first = np.random.RandomState(seed), base.objectives[0]
    return Problem(
        [first, *(random.permutation(first) for _ in range(objectives - 1))],
        [(base.matrix, base.row_lower, base.row_upper)],
        base.senses[0],
        (base.lower, base.upper),
        offsets=base.offsets[0],
        variable_names=base.variable_names,
        constraint_names=base.constraint_names,
        integrality=base.integrality,
    )


def _mersenne_twister_64(seed: int) -> Iterator[int]:
    """MT19937-64 (Nishimura 2000). numpy has only the 32-bit generator."""
    word, low = 2**64 - 1, 2**31 - 1
    state = [seed & word]
    for i in range(1, 312):
        state.append((6364136223846793005 * (state[-1] ^ state[-1] >> 62) + i) & word)
    while True:
        for i in range(312):
            mixed = state[i] & ~low | state[(i + 1) % 312] & low
            value = state[i] = state[(i + 156) % 312] ^ mixed >> 1 ^ (mixed & 1) * 0xB5026F5AA96619E9
            value ^= value >> 29 & 0x5555555555555555
            value ^= value << 17 & 0x71D67FFFEDA60000
            value ^= value << 37 & 0xFFF7EEE000000000
            yield value ^ value >> 43
