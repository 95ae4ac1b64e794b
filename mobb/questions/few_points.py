"""A few points with a proven gap, without the whole front.

A coarse front gives the candidates. What the chosen ones leave uncovered is a small region with few zones.
An exact search of that proves their gap, or finds the points that they miss.
"""

from contextlib import closing
from dataclasses import replace
from typing import NamedTuple

import moocore
import numpy as np

from mobb.bounds.zones import Zones
from mobb.core.arrays import Floats, Ints
from mobb.core.clock import Budget, Clock
from mobb.core.stats import Ledger
from mobb.core.status import Status
from mobb.front.front import Front
from mobb.front.gap import node_gap
from mobb.front.passes import Passes
from mobb.heuristics import covering
from mobb.portfolio.assembly import make_portfolio
from mobb.portfolio.lanes import Lanes
from mobb.problem.problem import Problem
from mobb.questions.focus import alone
from mobb.results.result import Result
from mobb.runs.arguments import default_gap
from mobb.runs.exact_search import Search, exact_search
from mobb.runs.options import Options
from mobb.search.context import make_context
from mobb.search.snapshot import root_snapshot
from mobb.search.strategy import SWITCHES

COARSE_SHARE, MIXED_SHARE = 0.45, 0.7  # of the error of a quick choice: the coarse front's gap, at most
FIRST_GAP, USUAL_ERROR = 0.06, 0.35  # of the first coarse front, at most; of one point, in each dimension
ROOM_TO_CHOOSE = 4  # times under the requested gap, at most
SHORT_RUN = 150_000  # work; the search goes on at least this long, as it may then be exact
WITNESSES = 2  # high points of each objective
SLACK, ROUNDS = 1.02, 4  # the gap that is tested, over the error on the known points; and the most choices


class Choice(NamedTuple):
    points: Ints
    gap: float


def few_points(problem: Problem, options: Options, start: Floats | None) -> Result:
    """A mixed run finds its ends by itself. Here each objective of a finite front is first solved alone."""
    clock, ledger, p = Clock(options.time_limit), Ledger(), len(problem.senses)
    needs_ends = options.ends and (options.points or 0) >= p and default_gap(problem) == 0
    rules = {name: options.rules.get(name) for name in ("lazy", "solver", *SWITCHES)}
    for k in range(p if needs_ends else 0):
        own = Options(
            seed=options.seed,
            workers=options.workers and 1,
            rules=rules,
            policy=options.policy,
            skips_start=options.skips_start,
        )
        own = replace(own, node_limit=options.left(0, ledger.stats.nodes).node_limit)
        own = replace(own, time_limit=None if options.time_limit is None else options.time_limit / (2 * p))
        end = exact_search(alone(problem, k), own, start)
        ledger.absorb(end.stats)
        ledger.stats.lps += end.stats.lps
        found = problem._completed(end.solutions * 1.0)
        start = found if start is None else np.vstack([start, found])
        if end.status is Status.INTERRUPTED:
            result = exact_search(problem, replace(options, time_limit=0), start, FewPoints)
            return replace(result, status=Status.INTERRUPTED)
    result = exact_search(
        problem, options.left(clock.seconds * needs_ends, ledger.stats.nodes), start, FewPoints
    )
    (counts := Ledger(result.stats)).absorb(ledger.stats)
    counts.stats.lps, counts.stats.seconds = counts.stats.lps + ledger.stats.lps, clock.seconds
    return result


class FewPoints(Search):
    def __init__(self, problem: Problem, options: Options) -> None:
        super().__init__(problem, options)
        usual_error = USUAL_ERROR / (options.points or 1) ** (1 / (len(problem.senses) - 1))
        self.first_gap = min(FIRST_GAP, usual_error * (MIXED_SHARE if default_gap(problem) else COARSE_SHARE))

    def pursue(self) -> None:
        self._count = self.options.points or 1
        super().pursue()
        while self.front.is_finished and aim_closer(
            self.front, self._count, self.least_gap, self.options.ends
        ):
            super().pursue()
        self._choice = proven_choice(self, self._count)

    def shaped(self, result: Result) -> Result:
        choice, gap = self._choice, self.options.gap
        if choice is None:
            result = self._behind_fences(result.representatives(self._count, ends=self.options.ends))
        else:
            is_chosen = (result.points[:, None] == self.translation.user_points(choice.points)).all(axis=2)
            result = replace(result[is_chosen.any(axis=1)], gap=choice.gap, status=Status.WITHIN_GAP)
        if gap is not None and result.status is Status.WITHIN_GAP and result.gap > gap:
            result = replace(result, status=Status.POINT_LIMIT)
        result.stats.seconds = self.clock.seconds
        return result

    def _behind_fences(self, few: Result) -> Result:
        """A mixed run's fences may prove more of these points than their distance from the others does."""
        context, proof = self.front.context, self.front.passes.proof
        if not (len(context.fences) and len(few) and 0 < few.gap < np.inf):
            return few
        zones = Zones.everything(context.model.p)
        zones.insert(self.translation.internal_points(few.points))
        whole = root_snapshot(context)._replace(corners=zones.corners(zones.live()))
        return replace(
            few, gap=min(few.gap, node_gap(whole, context, proof.ranges(context.upper_set.points)))
        )


def aim_closer(front: Front, count: int, least_gap: float, ends: bool) -> bool:
    """Give the finished run a smaller target, unless its front is fine enough to choose from."""
    proof, points = front.passes.proof, front.context.upper_set.points
    if len(points) > count:  # the choice will add an error of its own
        least_gap /= ROOM_TO_CHOOSE
    if len(points) == 0 or proof.gap <= least_gap:
        return False
    values = points / np.maximum(np.ptp(points, axis=0), 1)
    error = covering.cover_error(values, values[covering.spread(values, count, ends)])
    wanted = error * (MIXED_SHARE if front.context.is_mixed else COARSE_SHARE)
    if front.context.is_mixed and len(points) <= count:  # finer steps will give more
        wanted = proof.gap / 2
    if proof.gap <= wanted and front.context.clock.work > SHORT_RUN:
        return False
    front.aim_at(max(0.9 * wanted if proof.gap > wanted else proof.gap / 4, least_gap))
    return True


def proven_choice(search: Search, count: int) -> Choice | None:
    """None where the run's own gap has to serve."""
    context, proof, best = search.front.context, search.front.passes.proof, None
    upper_set = context.upper_set
    if context.is_mixed or not search.front.is_finished or proof.gap == 0 or len(upper_set) <= count:
        return None
    # The gap is a share of the proven ranges. What lies under the highest points proves those wider.
    highest = upper_set.points[upper_set.points.argsort(axis=0, kind="stable")[-WITNESSES:].ravel()]
    if (found := _front_within(search, highest)) is not None:
        proof.nadir_floor = np.maximum(proof.nadir_floor, found.max(axis=0))
    for _ in range(ROUNDS):
        points = upper_set.points
        ranges = proof.ranges(points).clip(1e-9)
        values = (points - points.min(axis=0)) / ranges
        chosen = covering.representatives(values, count, search.options.ends)
        tested = SLACK * covering.cover_error(values, values[chosen])
        zones = Zones.everything(context.model.p)
        zones.insert(points[chosen] - np.floor(tested * ranges).astype(np.int64))
        if (found := _front_within(search, zones.corners(zones.live()))) is None:
            break
        proof.nadir_floor = np.vstack([proof.nadir_floor, found]).max(axis=0)
        known = upper_set.points
        kept = _unbeaten(points[chosen], known)
        error = covering.cover_error(*((each - points.min(axis=0)) / ranges for each in (known, kept)))
        gap = max(tested, error) * (1 + 1e-9)
        best = Choice(kept, gap) if best is None or gap < best.gap else best
        if error <= SLACK * tested and (proof.ranges(known) <= SLACK * ranges).all():
            break
    if best is None or best.gap > 1e6:
        return None
    return best._replace(points=_unbeaten(best.points, upper_set.points))


def _unbeaten(chosen: Ints, known: Ints) -> Ints:
    """A chosen point may have been beaten meanwhile. Its better takes its place."""
    return known[[(known <= point).all(axis=1).argmax() for point in chosen]]


def _front_within(search: Search, corners: Ints) -> Ints | None:
    """The nondominated points at or below any of the corners, or None if a limit comes first."""
    whole, region = search.front.context, corners[moocore.is_nondominated(corners, maximise=True)]
    seed = int(whole.rng.integers(2**63))
    context = make_context(
        whole.model, whole.root, whole.ledger, seed, search.strategy.lazy, region, native=whole.native
    )
    context.empty.add(whole.empty.corners)
    context.upper_set.add_packed(whole.upper_set.packed)
    passes, root = Passes(context, 0.0, coarse_first=False), search.portfolio.tree.root
    passes.node_limit = search.front.passes.node_limit
    strategy = replace(search.strategy, lpbm_plus=None)  # the front is good already
    with closing(
        make_portfolio(passes, strategy, search.options.policy, Lanes(whole.clock), root=root)
    ) as part:
        part.advance(Budget(context.clock))
    whole.upper_set.add_packed(context.upper_set.packed)
    return context.upper_set.points if part.front.is_finished else None
