import pytest
from hypothesis import HealthCheck, Phase, settings
from models import EXAMPLES

from mobb.search import branching, cuts, enumeration, fallback, finishing, passes
from mobb.warm_up import warm_up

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
    monkeypatch.setattr(finishing.Finisher, "budget", lambda self, node: float(node.rng.choice([0.2, 2, 20])))
    monkeypatch.setattr(enumeration, "FOUND_ENTRIES", 24)
    monkeypatch.setattr(enumeration, "SETUP_WORK", 0.1)
    monkeypatch.setattr(branching, "LOCAL", 0.3)
    monkeypatch.setattr(cuts, "LEAST_GAIN", -1.0)
    monkeypatch.setattr(passes, "LEAST_BITE", -1e9)
    monkeypatch.setattr(passes, "FEW_ZONES", 0)


@pytest.fixture
def eager_fallback(monkeypatch):
    monkeypatch.setattr(fallback, "HEAD_START", 0.0)
    monkeypatch.setattr(fallback, "MIP_SHARE", 10.0)
    monkeypatch.setattr(fallback.MipFallback, "is_due", lambda self: True)
