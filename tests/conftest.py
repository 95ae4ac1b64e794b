from types import SimpleNamespace

import pytest
from hypothesis import HealthCheck, Phase, settings
from models import EXAMPLES

from mobb.api.warm_up import warm_up
from mobb.core import clock, prices
from mobb.runs.race import Race, Turn
from mobb.search import passes, strategy
from mobb.search.engines import enumeration, enumeration_setup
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
def fake_clock(monkeypatch):
    """Its `seconds` pass with the work that is charged, and a little with each look, on any machine alike."""
    time, charge = SimpleNamespace(seconds=0.0, per_look=1e-6), clock.Clock.charge

    def look():
        time.seconds += time.per_look
        return time.seconds

    def charge_time(self, *arguments):
        before = self.work
        charge(self, *arguments)
        time.seconds += 1e-6 * (self.work - before)

    monkeypatch.setattr(clock, "perf_counter", look)
    monkeypatch.setattr(clock, "_uncounted", 0.0)
    monkeypatch.setattr(clock.Clock, "charge", charge_time)
    return time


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


def take_turns_in_a_ring(race, standing):
    """One node for the tree, then a turn for each engine. The turns grow, from too short to prove much."""
    race.turns = getattr(race, "turns", -1) + 1
    runners = [None, *race.runners]
    runner = runners[race.turns % len(runners)]
    return Turn(runner, 1.0 if runner is None else 300.0 * race.turns**2)


@pytest.fixture
def eager_engines(monkeypatch):
    monkeypatch.setattr(Race, "next_turn", take_turns_in_a_ring)


@pytest.fixture
def only_engine(monkeypatch):
    """Call it with an engine's name, and that engine does a default run's whole search."""
    every_engine = strategy._zone_engines

    def choose(name):
        def chosen(*_):
            solvers = [each for own in strategy.SOLVERS.values() for each in own]
            return [engine for engine in every_engine(solvers, True) if engine.name == name]

        monkeypatch.setattr(strategy, "_zone_engines", chosen)
        monkeypatch.setattr(Race, "next_turn", lambda race, _: Turn(race.runners[0], 1e7))

    return choose
