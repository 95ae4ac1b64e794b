"""Structured models that are large enough to branch, in disguise, against a vectorised enumeration.

MOBB_SECONDS=600 runs new seeds for that long, from MOBB_FIRST_SEED on.
"""

from collections import Counter

import moocore
import numpy as np
from conftest import OneEngine, Ring, use_policy
from models import seeds_for_a_while, thorough
from test_workers import Immediate

import mobb
from mobb.portfolio.policy import Policy
from mobb.search.strategy import BRANCHINGS, HEURISTICS, SELECTIONS

INF = np.inf
FEWEST_MODELS = 24
SMALL_FRONT, LARGE_FRONT = 40, 150


def knapsacks(rng, n):
    weights = rng.integers(1, 60, (rng.integers(1, 4), n))
    return weights, -INF, weights.sum(axis=1) * rng.integers(30, 50) // 100


def covering(rng, n):
    return rng.random((n, n)) < 0.2, rng.integers(0, 2, n), INF


def packing(rng, n):
    return np.array([np.isin(np.arange(n), rng.choice(n, rng.integers(2, 4))) for _ in range(n)]), -INF, 1


def choices(rng, n):
    groups = np.arange(n) % (n // 3) == np.arange(n // 3)[:, None]
    load = rng.integers(1, 20, n)
    return np.vstack([groups, load]), [1] * len(groups) + [0], [1] * len(groups) + [load.sum() // 3]


def fixed_charges(rng, n):
    sites, eye = n // 5, np.eye(n, dtype=int)
    site = rng.integers(sites, size=n - sites)
    links = [eye[sites:][site == i].sum(axis=0) - rng.choice([3, 1000]) * eye[i] for i in range(sites)]
    return np.vstack([*links, -eye[sites:].sum(axis=0)]), -INF, [0] * sites + [-(n // 4)]


def clauses(rng, n):
    literals = np.array(
        [np.isin(np.arange(n), rng.choice(n, 3)) * rng.choice([-1, 1], n) for _ in range(2 * n)]
    )
    return literals, 1 - (literals < 0).sum(axis=1), INF


def equations(rng, n):
    rows = rng.integers(-3, 6, (2, n)) * rng.choice([1, 2, 6], n)
    level = rows @ rng.integers(0, 2, n)
    return rows, level, level + np.array([0, rng.integers(9)])


def copies(rng, n):
    weights = rng.integers(3, 30, (2, 7))[:, np.arange(n) % 7]
    return weights, -INF, weights.sum(axis=1) * 2 // 5


FAMILIES = (knapsacks, covering, packing, choices, fixed_charges, clauses, equations, copies)


def plain_model(seed):
    """Minimised costs, rows with their sides, and upper bounds. Some pairs of binaries are one integer."""
    rng, family = np.random.default_rng(seed), FAMILIES[seed % len(FAMILIES)]
    n, p = int(rng.integers(18, 27)), int(rng.choice([2, 3, 3, 3, 4]))
    matrix, lower, upper = family(rng, n)
    costs = rng.integers(-int(rng.choice([0, 9])), int(rng.choice([10, 300])), (p, n))
    costs *= rng.random((p, n)) < rng.choice([0.5, 1, 1])
    costs *= -1 if family in (knapsacks, packing, copies) else 1
    costs[0] *= rng.choice([1, 1, -1])
    if family is copies:
        costs = costs[:, np.arange(n) % 7]
    top = np.ones(n, int)
    top[rng.choice(n, max(0, min(3, 24 - n)) * int(rng.random() < 0.3))] = rng.integers(2, 4)
    sides = (np.broadcast_to(side, len(matrix)).astype(float) for side in (lower, upper))
    return costs, np.array(matrix, int), *sides, top


def enumerated_front(costs, matrix, lower, upper, top):
    """Extend all partial vectors one variable at a time, dropping those that no completion can mend."""
    sums = np.zeros((1, len(matrix) + len(costs)), np.int32)
    columns, half = np.vstack([matrix, costs]).astype(np.int32).T, len(top) - 8

    def extended(sums, variables):
        for j in variables:
            sums = (sums[None] + np.arange(top[j] + 1, dtype=np.int32)[:, None, None] * columns[j]).reshape(
                -1, sums.shape[1]
            )
            rest, rows = matrix[:, j + 1 :] * top[j + 1 :], sums[:, : len(matrix)]
            sums = sums[
                (
                    (rows <= upper - rest.clip(max=0).sum(axis=1))
                    & (rows >= lower - rest.clip(0).sum(axis=1))
                ).all(axis=1)
            ]
        return sums

    front, heads = np.zeros((0, len(costs)), np.int32), extended(sums, range(half))
    for part in np.array_split(heads, len(heads) // 2000 + 1):
        points = extended(part, range(half, len(top)))[:, len(matrix) :]
        for known in front[:: len(front) // 12 + 1]:
            points = points[(points < known).any(axis=1)]
        front = np.vstack([front, points])
        front = front[moocore.is_nondominated(front)] if len(front) > 1 else front
    return front


def disguised(rng, costs, matrix, lower, upper, top):
    """The same model in z, where x = sign * z + shift, and what each objective was multiplied by."""
    n, (p, m) = len(top), (len(costs), len(matrix))
    sign, shift = rng.choice([1, -1], n), rng.choice([0, 0, 1, -3, 1000], n) * (rng.random() < 0.7)
    ends = np.sort([-shift * sign, (top - shift) * sign], axis=0)
    row_factor = rng.choice([1, 1, -1, 7, 0.1, -1 / 3, 1e-9, 1e6], m)
    sides = np.sort([(side - matrix @ shift) * row_factor for side in (lower, upper)], axis=0)
    factor, columns, rows = rng.choice([1, -1, 0.01, -1e6, 1 / 7], p), rng.permutation(n), rng.permutation(m)
    problem = mobb.Problem(
        (costs * sign * factor[:, None])[:, columns],
        [((matrix * sign * row_factor[:, None])[rows][:, columns], *sides[:, rows])],
        np.where(factor > 0, "min", "max").tolist(),
        ends[:, columns],
        offsets=costs @ shift * factor,
    )
    return problem, factor


def random_options(rng):
    options = {
        "heuristic": rng.choice(HEURISTICS),
        "bound_set": rng.choice(["lazy", "lazy", "weighted-sums"]),
        "branching": rng.choice(["measured", *BRANCHINGS]),
        "selection": rng.choice(list(SELECTIONS)),
        **{switch: rng.random() < 0.5 for switch in ("fixing", "enumeration", "mip_fallback", "presolve")},
        "executor": Immediate(),
    }
    chosen = {name: value for name, value in options.items() if rng.random() < 0.25}
    return chosen | {"seed": int(rng.integers(100))}


class LearningFirst(OneEngine):
    work = 1e5

    def next_bid(self, front, *rest):
        type(self).name = "clause learning" if front.context.clock.work < 3e6 else ""
        return super().next_bid(front, *rest)


@thorough
def test_disguised_models_give_the_enumerated_front(monkeypatch, cores):
    seen = Counter()
    for seed in seeds_for_a_while(FEWEST_MODELS):
        seen["models"] += 1
        model, rng = plain_model(seed), np.random.default_rng([seed, 1])
        front = sorted(enumerated_front(*model).tolist())
        schedule = (Ring(), LearningFirst())[seed % 2] if len(front) <= LARGE_FRONT else None
        runs = [({}, None), ({"enumeration": False}, None), (random_options(rng), None), ({}, schedule)]
        for options, policy in runs:
            if len(front) > SMALL_FRONT:  # without the enumeration, these take minutes
                options.pop("enumeration", None)
            problem, factor = disguised(rng, *model)
            with monkeypatch.context() as patch:
                use_policy(patch, policy or Policy())
                cores(int(rng.integers(1, 5)))
                result = mobb.solve(problem, **options)
            assert result.status == ("optimal" if front else "infeasible"), (seed, options)
            assert sorted(np.rint(result.points / factor).tolist()) == front, (seed, options)
            seen.update(["solves", *result.stats.components])
    print(dict(seen))
    assert seen["branching"] > seen["solves"] / 4 and seen["clause learning"] > seen["solves"] / 10
