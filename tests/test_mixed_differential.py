"""Mixed models in any units, against an LP for each integer vector.

MOBB_SECONDS=600 runs new seeds for that long, from MOBB_FIRST_SEED on.
"""

from collections import Counter

import numpy as np
from conftest import HullsFirst, MipsFirst, link_every_lp, use_policy
from mixed_families import Judge, disguised, plain_model
from models import EXAMPLES, seeds_for_a_while

import mobb
from mobb.bounds.mixed import subproblem
from mobb.search import strategy
from mobb.search.rules import mixed

NOISE = 2e-6  # in the plain model's units, and of a value


def plain_points(plain, disguise, result, limits):
    """Of the result's solutions, which must hold in the plain model."""
    x = result.solutions / disguise.columns
    activity, room = x @ plain.matrix.T, 5 * NOISE * (1 + np.abs(x * ~plain.whole) @ np.abs(plain.matrix.T))
    assert ((activity >= plain.row_lower - room) & (activity <= plain.row_upper + room)).all()
    assert ((x >= plain.lower - NOISE) & (x <= plain.upper + NOISE)).all() and not (x % 1)[
        :, plain.whole
    ].any()
    points = x @ plain.costs.T
    np.testing.assert_allclose(result.points / disguise.objectives, points, NOISE, NOISE)
    assert (points <= limits + 5 * NOISE * (1 + np.abs(limits))).all()
    return points


def assert_gap_holds(found, gap, front):
    """Sampling may miss the worst value of the true front, but not that of a point which was found."""
    allowed = gap * np.ptp(np.vstack([front, found]), axis=0) + NOISE * (1 + np.abs(front))
    assert (found <= (front + allowed)[:, None]).all(axis=2).any(axis=1).all()


def try_question(rng, plain, judge, question):
    """Returns the status."""
    disguise, front, p = disguised(rng, plain), judge.points(rng), len(plain.costs)
    limits = {k: judge.limits[k] * disguise.objectives[k] for k in np.isfinite(judge.limits).nonzero()[0]}
    options = {
        "gap": {"gap": rng.choice([0.004, 0.02, 0.1]) * (1 + 4 * (p > 2))},
        "points": {"points": int(rng.integers(1, 9)), "gap": 0.02},
        "priorities": {"priorities": rng.permutation(p)[: rng.integers(1, p + 1)].tolist()},
        "nodes": {"gap": 0.02, "node_limit": int(rng.integers(1, 15))},
    }[question]
    result = mobb.solve(disguise.problem, limits=limits, seed=int(rng.integers(99)), **options)
    if result.status not in ("node_limit", "point_limit"):
        assert result.status in (("optimal", "within_gap") if len(front) else ("infeasible",))
    found = plain_points(plain, disguise, result, judge.limits)
    if question == "priorities" and len(front):
        best = judge.ranked(list(dict.fromkeys([*options["priorities"], *range(p)])))
        np.testing.assert_allclose(found, [best], 5 * NOISE, 5 * NOISE)
    elif result.gap < np.inf and len(front):
        assert_gap_holds(found, result.gap, front)
        assert result.status != "within_gap" or result.gap <= options["gap"]
        assert len(found) <= options.get("points", np.inf)
    if question == "gap" and len(result):  # a user who asks for a point that was reported must get one
        reported = dict(enumerate(result.points[rng.choice([0, -1, len(result) // 2])].tolist()))
        assert len(mobb.solve(disguise.problem, limits=reported, gap=0.2))
    return result.status


def try_model(seed):
    plain, rng, seen = plain_model(seed), np.random.default_rng([seed, 1]), Counter()
    whole = Judge(plain)
    for question in ("gap", "priorities", rng.choice(["points", "nodes"])):
        seen[try_question(rng, plain, whole, question)] += 1
    if len(front := whole.points(rng)):
        limits = rng.choice(front) + np.ptp(front, axis=0) * rng.uniform(-0.2, 0.5, front.shape[1]) + 1e-3
        limited = Judge(plain, np.where(rng.random(len(limits)) < 0.7, limits, np.inf))
        for question in ("gap", rng.choice(["priorities", "points"])):
            seen[try_question(rng, plain, limited, question)] += 1
    return seen


def test_models_in_any_units_keep_their_claims(monkeypatch, capfd):
    seen, cheap_cuts = Counter(), mixed.prices.ROOT_CUTS._replace(fixed=100, first=0, second=0)
    for seed in seeds_for_a_while(max(EXAMPLES // 2, 16)):
        with monkeypatch.context() as patch:
            if seed % 3 == 0:  # or so small a model would never get SCIP's cuts
                patch.setattr(mixed.prices, "ROOT_CUTS", cheap_cuts)
            if seed % 2:
                patch.setattr(subproblem, "MANY_CONTINUOUS", 0)
            if seed % 5 < 2:
                use_policy(patch, MipsFirst())
                patch.setattr(strategy, "DEFAULT_SOLVERS", [("highs",), ("scip",)][seed % 5])
            elif seed % 2:
                use_policy(patch, HullsFirst())
            if seed % 7 == 3 and seed % 5 >= 2:
                link_every_lp(patch)
            try:
                seen += try_model(seed) + Counter(models=1)
                assert capfd.readouterr() == ("", "")
            except Exception as error:
                error.add_note(f"seed {seed}")
                raise
    with capfd.disabled():
        print(dict(seen))
    assert min(seen["within_gap"], seen["optimal"]) > seen["models"] / 2
