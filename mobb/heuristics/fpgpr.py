"""FPGPR, for LB sets that are mostly fractional: Algorithms 4 to 6 of the LPBM paper."""

from typing import NamedTuple

import numpy as np

from mobb.core import prices
from mobb.core.arrays import Floats, Ints, Mask
from mobb.core.clock import Budget
from mobb.core.compiled.kernels import inlined, kernel
from mobb.core.model import Model
from mobb.heuristics.core_fp import CoreFP
from mobb.heuristics.workspace import KEY_STEPS, Workspace

PUMP_SHARE = 0.5  # of the budget, at most
FEWEST_PUMPS = 30  # a smaller LB set is pumped again
POOL_SIZE = 400_000  # candidates, and tabu vectors
POOL_ENTRIES = 30_000_000  # of the vectors that the candidates are stored against


def fpgpr(
    space: Workspace, lb_solutions: Floats, fp_iterations: int, gpr_iterations: int, budget: Budget
) -> None:
    """Pump each LB solution, within half the budget; then relink random pairs of the results.

    A few LB solutions give too few candidates, and relinking only mixes what the candidates have.
    So those are pumped again, which flips to other solutions.
    """
    core, pumping = CoreFP(space, fp_iterations), budget.share(PUMP_SHARE)
    starts, candidates = space.rng.permutation(len(lb_solutions)), []
    for start in starts:
        found = None if pumping.spent() else core.pump(lb_solutions[start], pumping)
        candidates.append(lb_solutions[start] if found is None else found)
    for start in np.resize(starts, max(0, FEWEST_PUMPS - len(starts))):
        found = None if pumping.spent() else core.pump(lb_solutions[start], pumping)
        candidates += [] if found is None else [found]

    relinking = PathRelinking(space, candidates, gpr_iterations)
    pool, used_pairs = relinking.pool, set[tuple[int, int]]()
    while len(used_pairs) < len(pool) * (len(pool) - 1) and not budget.spent():
        initiating, guiding = space.rng.integers(len(pool), size=2).tolist()
        space.clock.charge(prices.PAIR_DRAW)
        if initiating != guiding and (initiating, guiding) not in used_pairs:
            used_pairs.add((initiating, guiding))
            relinking.relink(pool[initiating], pool[guiding])


class Neighbours(NamedTuple):
    """Neighbour i is the current solution with `columns[i]` set to `values[i]`."""

    columns: Ints
    values: Floats
    keys: list[int]


class Pool:
    """candX. A neighbour is stored as one change to the vector that it came from."""

    def __init__(self, n: int) -> None:
        self.keys: set[int] = set()
        self._members: list[tuple[Floats, int, float]] = []
        self._room = POOL_ENTRIES // (n + 1)

    def __len__(self) -> int:
        return len(self._members)

    def __getitem__(self, index: int) -> Floats:
        base, column, value = self._members[index]
        member = base.copy()
        member[column] = value
        return member

    def add(self, base: Floats, changes: list[tuple[int, float, int]]) -> None:
        """Each change is (column, value, key). A full pool takes no more, which bounds the memory."""
        new = [(base, column, value) for column, value, key in changes if key not in self.keys]
        if new and self._room > 0 and len(self._members) < POOL_SIZE:
            self._room -= 1
            self._members += new
            self.keys.update(key for _, _, key in changes)


class PathRelinking:
    def __init__(self, space: Workspace, candidates: list[Floats], iterations: int) -> None:
        self.space, self.iterations = space, iterations
        self.pool = Pool(space.model.n)
        self.tabu: set[int] = set()
        for candidate in candidates:
            self.pool.add(candidate, [(0, candidate[0], space.key(candidate))])

    def relink(self, initiating: Floats, guiding: Floats) -> list[Floats]:
        """Walk from the initiating towards the guiding solution. Returns the path."""
        path, walked = [initiating], {self.space.key(initiating)}
        for _ in range(self.iterations):
            current = path[-1]
            neighbours = self.create_neighbours(current, guiding, walked)
            if not neighbours.keys or self.space.clock.stopped():
                break
            feasible, points = evaluate_neighbours(self.space.model, current, neighbours)
            self.space.clock.charge(prices.RELINKING_STEP, len(feasible))
            self.space.charge_passes(2)
            self._archive(current, neighbours, feasible, points)
            chosen = next_initiating(points, feasible)
            path.append(current.copy())
            path[-1][neighbours.columns[chosen]] = neighbours.values[chosen]
            walked.add(neighbours.keys[chosen])
            if not feasible[chosen] and len(self.tabu) < POOL_SIZE:
                self.tabu.add(neighbours.keys[chosen])
        return path

    def create_neighbours(self, current: Floats, guiding: Floats, walked: set[int]) -> Neighbours:
        """Where the two differ, step an integer entry towards the guide; round a fractional one both ways."""
        differ = (current != guiding).nonzero()[0]
        now = current[differ]
        below = np.floor(now)
        fractional = below != now
        columns = np.concatenate([differ, differ[fractional]])
        stepped = np.where(fractional, below, now + np.sign(guiding[differ] - now))
        values = np.concatenate([stepped, below[fractional] + 1])
        change = (np.rint(values * KEY_STEPS) - np.rint(current[columns] * KEY_STEPS)).astype(np.int64)
        keys = (change * self.space.salt[columns] + self.space.key(current)).tolist()
        fresh = [i for i, key in enumerate(keys) if key not in walked and key not in self.tabu]
        return Neighbours(columns[fresh], values[fresh], [keys[i] for i in fresh])

    def _archive(self, current: Floats, neighbours: Neighbours, feasible: Mask, points: Floats) -> None:
        which = feasible.nonzero()[0]
        if len(which) == 0:
            return
        columns, values = neighbours.columns[which], neighbours.values[which]
        keys = [neighbours.keys[i] for i in which.tolist()]
        self.pool.add(current, list(zip(columns.tolist(), values.tolist(), keys, strict=True)))
        fractional = current != np.floor(current)
        which = which[fractional[columns] == fractional.sum()]  # those that are whole
        upper_set = self.space.upper_set
        for part in upper_set.packer.chunks(
            which[upper_set.zones.hold(np.rint(points[which]).astype(np.int64))]
        ):
            solutions = np.tile(current, (len(part), 1))
            solutions[np.arange(len(part)), neighbours.columns[part]] = neighbours.values[part]
            self.space.submit(solutions.astype(np.int64))


def next_initiating(points: Floats, feasible: Mask) -> int:
    """NextS_i: the neighbour with the highest sum of ranks, best highest, feasible ones first."""
    ranks = (-points).argsort(axis=0, kind="stable").argsort(axis=0)
    return int((ranks.sum(axis=1) + feasible * points.size).argmax())


def evaluate_neighbours(model: Model, current: Floats, neighbours: Neighbours) -> tuple[Mask, Floats]:
    """Whether the rows hold for each neighbour, and its point."""
    count = len(neighbours.columns)
    feasible, points = np.empty(count, np.bool_), np.empty((count, model.p))
    _evaluate(model, current, neighbours.columns, neighbours.values, np.zeros(model.m), feasible, points)
    return feasible, points


@inlined
def _is_violated(model: Model, i: int, activity: float) -> bool:
    tolerance = 1e-6 + 1e-12 * abs(activity)
    return activity < model.row_lower[i] - tolerance or activity > model.row_upper[i] + tolerance


@kernel
def _evaluate(
    model: Model, x: Floats, columns: Ints, values: Floats, activity: Floats, feasible: Mask, points: Floats
) -> None:
    violated = 0
    for i in range(len(activity)):
        for entry in range(model.row_start[i], model.row_start[i + 1]):
            activity[i] += model.row_value[entry] * x[model.row_column[entry]]
        violated += _is_violated(model, i, activity[i])
    for k in range(len(model.offset)):
        value = float(model.offset[k])
        for j in range(len(x)):
            value += model.costs[k, j] * x[j]
        for s in range(len(columns)):
            points[s, k] = value + model.costs[k, columns[s]] * (values[s] - x[columns[s]])
    for s in range(len(columns)):
        j, left = columns[s], violated
        for entry in range(model.column_start[j], model.column_start[j + 1]):
            i = model.column_row[entry]
            left += _is_violated(model, i, activity[i] + model.column_value[entry] * (values[s] - x[j]))
            left -= _is_violated(model, i, activity[i])
        feasible[s] = left == 0
