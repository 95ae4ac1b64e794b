"""Kernels that are not in the cache: a tiny model does without them, and no limit pays for the others."""

import json
import os
import subprocess
import sys
from functools import partial
from types import SimpleNamespace

import numpy as np
import pytest
from conftest import Ring, use_policy
from mixed_families import disguised, plain_model
from models import FEWER, random_problem, structured_problem, thorough

import mobb
from mobb import generators
from mobb.core import clock
from mobb.core.compiled import kernels
from mobb.subsolvers.first_point import _by_learning, _by_walking

FRESH = """
import json, mobb
from mobb.core.compiled.kernels import KERNELS
problem = mobb.Problem([[4, 7, 3, 5], [30, 80, 20, 55]], [([1, 1, 1, 1], 2, 4)], ["min", "max"])
solutions = mobb.solve(problem, time_limit=60).solutions.tolist()
print(json.dumps([solutions, sum(len(each.signatures) for each in KERNELS)]))
"""


def run_as_plain_python(patch):
    for each in kernels.KERNELS:  # before its module is patched
        kernels._plain_names(each.__module__)
    for module in [each for name, each in sys.modules.items() if name.startswith("mobb.")]:
        for name, value in list(vars(module).items()):
            if any(value is each for each in kernels.KERNELS):
                patch.setattr(module, name, partial(kernels.run_plainly, value))


def assert_same_as_plain_python(monkeypatch, run):
    """In every solution, and in the count of work, which any other path through a kernel would change."""
    outcomes, charge = [], clock.Clock.charge
    for is_plain in (False, True):
        with monkeypatch.context() as patch:
            work = []
            patch.setattr(kernels, "_plain_seconds", kernels.defaultdict(float))
            patch.setattr(
                clock.Clock, "charge", lambda *each, work=work: work.append(each[1:]) or charge(*each)
            )
            if is_plain:
                run_as_plain_python(patch)
            result = run()
            assert bool(kernels._plain_seconds) == is_plain
            outcomes.append((result.status, result.solutions.tolist(), work))
    assert outcomes[0] == outcomes[1]


@pytest.mark.parametrize("seed", range(max(FEWER, 15)))
def test_plain_python_repeats_a_compiled_run(monkeypatch, seed):
    makers = (
        partial(random_problem, size=7),
        structured_problem,
        partial(generators.knapsack, 11, objectives=4),
    )
    problem = generators.toflp(2 + seed % 2, seed + 1) if seed % 7 == 6 else makers[seed % 3](seed)
    options = [{}, {}, {"enumeration": False}, {"gap": 0.1, "enumeration": False}, {"points": 3}][seed % 5]
    if seed % 4 == 3:
        use_policy(monkeypatch, Ring())
    assert_same_as_plain_python(monkeypatch, partial(mobb.solve, problem, seed=seed, workers=1, **options))


@pytest.mark.parametrize("seed", range(FEWER // 2))
def test_plain_python_repeats_a_mixed_run(monkeypatch, seed):
    plain = plain_model(seed)
    problem = disguised(np.random.default_rng(seed), plain._replace(costs=plain.costs[:2])).problem
    assert_same_as_plain_python(monkeypatch, partial(mobb.solve, problem, workers=1, gap=0.2))


@pytest.mark.parametrize("seed", range(FEWER // 2))
def test_plain_python_repeats_a_search_for_a_first_point(monkeypatch, seed):
    model = structured_problem(seed)._translation.model

    def run():
        found = [way(model, clock.Budget(clock.Clock(), 300))[0] for way in (_by_learning, _by_walking)]
        return SimpleNamespace(status=None, solutions=np.vstack(found))

    assert_same_as_plain_python(monkeypatch, run)


@thorough
def test_a_tiny_model_compiles_nothing(tmp_path):
    outputs = [
        json.loads(
            subprocess.run([sys.executable, "-c", FRESH], env=os.environ | own, capture_output=True).stdout
        )
        for own in ({"NUMBA_CACHE_DIR": str(tmp_path)}, {})
    ]
    assert outputs[0][0] == outputs[1][0] and len(outputs[0][0]) == 9
    assert outputs[0][1] == 0 < outputs[1][1]


def doubled(value):
    return 2 * value


def test_a_kernel_is_compiled_once_it_has_run_long_and_no_clock_counts_that(monkeypatch, fake_clock):
    monkeypatch.setattr(kernels, "KERNELS", [])
    monkeypatch.setattr(kernels.numba.core.dispatcher.Dispatcher, "enable_caching", lambda _: None)
    monkeypatch.setattr(kernels, "_announce", lambda: setattr(fake_clock, "seconds", fake_clock.seconds + 99))
    compiled, limited = kernels.kernel(doubled), clock.Clock(5)
    with kernels.on_a_tiny_model(True):
        assert compiled(3) == 6 and not compiled.signatures
        kernels._plain_seconds[compiled] = kernels.PLAIN_SECONDS
        assert compiled(4) == 8 and compiled.signatures
    assert fake_clock.seconds > 99 and not limited.stopped()
