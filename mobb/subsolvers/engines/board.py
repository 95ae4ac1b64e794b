"""What the engines for zones share: their model, who leads, and who is asking about which zones."""

from collections import Counter
from functools import cached_property

import numpy as np

from mobb.backends import cp_sat
from mobb.backends.native import Native
from mobb.backends.oracle import HIGHS, LEARNING, Oracle
from mobb.bounds.solvers.zone_lp import ZoneLP
from mobb.core import prices
from mobb.core.arrays import Floats, Ints
from mobb.core.clock import Clock, SideClock
from mobb.core.model import Model
from mobb.front.front import Front
from mobb.search.added_rows import stacked
from mobb.search.context import Context
from mobb.subsolvers.engines.box_search import Subject, sizes, within
from mobb.subsolvers.engines.lead import Lead
from mobb.subsolvers.engines.pace import Horizon
from mobb.subsolvers.prior import minimised_objective

ZONES_PER_TASK = 200  # at most
EASY_CALL = 3  # times the price of an empty one: the least that a real question costs
LOADS = {
    "cp-sat": prices.CP_SAT_LOAD.of(),
    LEARNING: prices.LEARNING_LOAD.of(),
    HIGHS: prices.HIGHS_LOAD.of(),
}


class Board:
    def __init__(self, context: Context) -> None:
        self._context, self.horizon, self.lead = context, Horizon(), Lead()
        self._model, self._lazy_rows = context.root.uncut_model, 0
        self.floor, self.minimised = self._model.objective_box()[0], minimised_objective(self._model)
        root, stated = context.root, context.native
        self.native = None if stated is None else Native(stated, context.model, root.columns, root.fixed)
        self._subject = Subject(self._model, self.native)
        self.call_work = EASY_CALL * prices.CP_SAT_CALL.of(
            *(stated.sizes if stated else cp_sat.call_sizes(self._model))
        )
        self._loaded = {"cp-sat"} if stated else set[str]()
        self.claims: list[Ints] = []  # the corners of each task under way
        self._failures: Counter[bytes] = Counter()  # by a corner's limited objectives

    @property
    def model(self) -> Model:
        """It has the lazy rows so far, and none of our cuts, as the solvers find better ones."""
        root, known = self._context.root, self._context.lazy.known
        if len(known) > self._lazy_rows:
            rows, model = stacked(list(known), root.columns, root.fixed), root.uncut_model
            self._model, self._lazy_rows = model.with_more_rows(*rows, model.m), len(known)
        return self._model

    @property
    def subject(self) -> Subject:
        """It stays one object while it can, since workers are sent each one once."""
        if self._subject.model is not self.model:
            self._subject = Subject(self.model, self.native)
        return self._subject

    @property
    def claimed(self) -> Ints:
        return np.vstack([self.floor[None][:0], *self.claims])

    @property
    def seed(self) -> int:
        """Another seed may find a hard question easier."""
        return 1 + self._failures.total()

    def new_oracle(self) -> Oracle:
        clock = SideClock(self._context.clock)
        return Oracle(self.model, clock, _Planes(self.model, self._context.root.scale, clock), self.native)

    def entry(self, solver: str) -> float:
        """The work to load the solver."""
        library = _library(solver)
        return LOADS.get(library, 0.0) * (library not in self._loaded)

    def load(self, solver: str) -> None:
        self._context.clock.charge(prices.ELSEWHERE, self.entry(solver))
        self._loaded.add(_library(solver))

    def key(self, corner: Ints) -> bytes:
        """Zones that differ only in the minimised objective count as one."""
        return np.delete(corner, self.minimised).tobytes()

    def failures(self, corner: Ints) -> int:
        return self._failures[self.key(corner)]

    def note_failure(self, corner: Ints) -> None:
        self._failures[self.key(corner)] += 1

    def free_corners(self, front: Front) -> Ints:
        """The open zones that no task has. If all are taken, the far half of the largest, if it has one."""
        corners, claimed = front.open_corners(), self.claimed
        if len(claimed) == 0 or len(corners) > ZONES_PER_TASK * (len(self.claims) + 1):
            return corners
        is_free = ~within(corners, claimed)
        return corners[is_free] if is_free.any() or len(corners) == 0 else self._far_half(corners, claimed)

    def deal(self, front: Front, lanes: int, is_trial: bool, skips_failures: bool) -> Ints:
        """The zones for one task: the largest, and with several lanes a share of those that lie near it."""
        corners = self.free_corners(front)
        order = (-sizes(corners, self.floor, self.minimised)).argsort(kind="stable")
        if is_trial:  # the largest zones are the hardest, and would be no fair trial
            order = front.context.rng.permutation(order)
        corners = corners[order[: ZONES_PER_TASK * (lanes + 1)]]
        if self.claims and not (is_taken := within(corners, self.claimed)).all():
            corners = corners[~is_taken]
        if skips_failures:  # a zone that was too hard for any engine waits for the others
            failures = np.array([self.failures(corner) for corner in corners])
            corners = corners[failures == failures.min()]
        if is_trial or lanes == 1:
            return corners[: 1 if is_trial else ZONES_PER_TASK]
        ranks = corners.argsort(axis=0, kind="stable").argsort(axis=0)
        nearest = np.abs(ranks - ranks[0]).sum(axis=1).argsort(kind="stable")
        return corners[nearest[: min(-(-len(corners) // (lanes - len(self.claims))), ZONES_PER_TASK)]]

    def _far_half(self, corners: Ints, claimed: Ints) -> Ints:
        """Its point splits the zone in two, so that a chain of boxes can be searched from two places."""
        context, points = self._context, self._context.upper_set.points
        if len(points) == 0:
            return corners[:0]
        corner = corners[sizes(corners, self.floor, self.minimised).argmax()].copy()
        limited = np.arange(len(corner)) != self.minimised
        relaxed = context.payoff @ self._model.costs.T + self._model.offset
        low = relaxed.min(axis=0) if len(relaxed) == len(corner) else self.floor * 1.0
        others = np.vstack([context.empty.corners, claimed])
        for k in limited.nonzero()[0]:  # what lies under another box is no part of this one
            covers = (others >= corner)[:, limited & (np.arange(len(corner)) != k)].all(axis=1)
            low[k] = others[covers & (others[:, k] < corner[k]), k].max(initial=np.floor(low[k]))
        top = np.minimum(corner, points.max(axis=0))
        k = int(((top - low) / context.root.scale * limited).argmax())
        if not limited[k] or top[k] - low[k] < 2:
            return corners[:0]
        corner[k] = (top[k] + low[k]) // 2
        return corner[None][~within(corner[None], context.empty.corners)]


def _library(solver: str) -> str:
    return "cp-sat" if solver in cp_sat.SETTINGS else solver


class _Planes:
    """The relaxation's plane at a corner, from an LP that belongs to one oracle."""

    def __init__(self, model: Model, scale: Floats, clock: Clock) -> None:
        self._arguments = model, scale, clock

    @cached_property
    def _lp(self) -> ZoneLP:
        return ZoneLP(*self._arguments)

    def __call__(self, corner: Ints) -> tuple[Floats, Floats] | None:
        support = self._lp.towards(corner.astype(np.float64))[0]
        return None if support is None else (support.weights, support.duals)
