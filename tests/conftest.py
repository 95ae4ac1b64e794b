import sys
from functools import partial
from types import SimpleNamespace

import pytest
from browser import page  # noqa: F401
from hypothesis import HealthCheck, Phase, settings
from models import EXAMPLES

from mobb.core import clock, prices
from mobb.front import passes
from mobb.portfolio.policy import Bid, Policy
from mobb.problem.floats import linking
from mobb.problem.floats.highs_lp import HighsLP
from mobb.runs.options import Options
from mobb.runs.warm_up import warm_up
from mobb.search import strategy
from mobb.search.engines import enumeration, enumeration_setup
from mobb.search.reductions import cuts
from mobb.search.rules import branching
from mobb.subsolvers.engines import boxes
from mobb.subsolvers.interface import Outlook, Role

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


class Ring(Policy):
    """One node for the tree, then a turn for each other prover. The turns grow from too short for much."""

    def next_bid(self, front, sides, running, room):
        accounts = sides[Role.PROVES].accounts
        if not accounts[0].subsolver.root.is_ready:
            return Bid(0.0, accounts[0], Outlook(1.0, 1.0))
        for _ in accounts:
            front.turns = getattr(front, "turns", -1) + 1
            account = accounts[front.turns % len(accounts)]
            if outlook := account.subsolver.outlook(front):
                work = 1.0 if account is accounts[0] else 100.0 * front.turns**2
                return Bid(0.0, account, outlook._replace(turn=work))


class OneEngine(Policy):
    """The engine with this name does the whole search."""

    name, work = "", 1e7

    def next_bid(self, front, sides, running, room):
        accounts = sides[Role.PROVES].accounts
        for account in [*(each for each in accounts if each.subsolver.name == self.name), accounts[0]]:
            if outlook := account.subsolver.outlook(front):
                return None if running else Bid(0.0, account, outlook._replace(turn=self.work))


class OnlyDiagram(OneEngine):
    name, work = "diagram", 3000


class MipsFirst(Policy):
    """On a mixed model, the tree waits until the MIP solvers have had many questions."""

    def next_bid(self, front, sides, running, room):
        bid = super().next_bid(front, sides, running, room)
        return None if running and bid and not bid.account.subsolver.name else bid

    def _bids(self, front, side, role, running):
        bids = super()._bids(front, side, role, running)
        front.turns = getattr(front, "turns", 0) + 1
        is_asking = any(bid.account.subsolver.name.endswith("zones") for bid in bids) and front.turns < 400
        return [
            bid for bid in bids if bid.account.subsolver.name not in ("", "neighbourhoods") or not is_asking
        ]


class HullsFirst(Policy):
    """On a large mixed model, the others wait for as long as the hull tree can go on."""

    def _bids(self, front, side, role, running):
        bids = super()._bids(front, side, role, running)
        front.turns = getattr(front, "turns", 0) + 1
        own = [bid for bid in bids if bid.account.subsolver.name in ("hull tree", "designs")]
        return own if own and front.turns < 400 else bids


def link_every_lp(patch):
    """Any column with two entries then counts as a link, and no start is good enough."""
    for name, value in {"DENSE": 2, "FEWEST_ROWS": 0, "ROWS_PER_LINK": 0}.items():
        patch.setattr(linking, name, value)
    patch.setattr(HighsLP, "is_warm", False)


def use_policy(patch, policy):
    """For every `solve` from here on."""
    patch.setattr(sys.modules["mobb.api.solve"], "Options", partial(Options, policy=policy))


@pytest.fixture
def eager_engines(monkeypatch):
    use_policy(monkeypatch, Ring())
    monkeypatch.setattr(boxes, "MARGIN", 1e6)  # every duel that is finished is won
    monkeypatch.setattr(boxes, "TWIN_WORK", -1)


@pytest.fixture
def only_engine(monkeypatch):
    """Call it with an engine's name, and that engine does a default run's whole search."""

    def choose(name, work=1e7):
        use_policy(monkeypatch, type("Only", (OneEngine,), {"name": name, "work": work})())
        monkeypatch.setattr(strategy, "DEFAULT_SOLVERS", tuple(boxes.NAMES))

    return choose


@pytest.fixture
def cores(monkeypatch):
    """Call it with a number, and the process seems to have so many."""
    return lambda count: monkeypatch.setattr("mobb.runs.arguments.usable_cores", lambda: count)
