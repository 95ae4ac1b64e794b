import pytest
from hypothesis import HealthCheck, Phase, settings
from models import EXAMPLES

from mobb.api.warm_up import warm_up
from mobb.core import prices
from mobb.search import passes
from mobb.search.engines import enumeration, enumeration_setup, fallback
from mobb.search.reductions import cuts
from mobb.search.rules import branching

settings.register_profile(
    "seeded",
    max_examples=EXAMPLES,
    derandomize=True,
    deadline=None,
    database=None,
    phases=[Phase.generate],  # a model comes from a seed, which shrinking cannot simplify
    suppress_health_check=list(HealthCheck),
)
settings.load_profile("seeded")


@pytest.fixture(scope="session", autouse=True)
def compiled():
    warm_up()


@pytest.fixture
def small_budgets(monkeypatch):
    """Tiny models then reach every path: failed enumerations, zone splits, cuts and many passes."""
    monkeypatch.setattr(
        enumeration.Enumeration, "budget", lambda _, node: float(node.context.rng.choice([0.2, 2, 20]))
    )
    monkeypatch.setattr(enumeration_setup, "FOUND_ENTRIES", 24)
    monkeypatch.setattr(prices, "ENUMERATION", prices.ENUMERATION._replace(fixed=0.1))
    monkeypatch.setattr(branching, "LOCAL", 0.3)
    monkeypatch.setattr(cuts, "LEAST_GAIN", -1.0)
    monkeypatch.setattr(passes, "LEAST_BITE", -1e9)
    monkeypatch.setattr(passes, "FEW_ZONES", 0)


@pytest.fixture
def eager_fallback(monkeypatch):
    monkeypatch.setattr(fallback, "HEAD_START", 0.0)
    monkeypatch.setattr(fallback, "MIP_SHARE", 10.0)
    monkeypatch.setattr(fallback.MipFallback, "is_due", lambda self: True)
