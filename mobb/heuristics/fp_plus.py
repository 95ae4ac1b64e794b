"""FP+, for LB sets that are mostly integer: Algorithm 3 of the LPBM paper."""

from mobb.core import prices
from mobb.core.arrays import Floats
from mobb.core.clock import Budget
from mobb.heuristics.core_fp import CoreFP
from mobb.heuristics.workspace import Workspace

POOL_ENTRIES = 30_000_000  # of the pool's vectors together, which bounds its memory


def fp_plus(space: Workspace, lb_solutions: Floats, fp_iterations: int, budget: Budget) -> None:
    """Pump from the midpoints of random pairs, until every pair is used or the budget ends."""
    pool = list(lb_solutions)
    core = CoreFP(space, fp_iterations)
    core.tabu = {space.key(solution) for solution in pool}
    core.archive = set(core.tabu)
    used_pairs: set[tuple[int, int]] = set()
    while len(used_pairs) < len(pool) * (len(pool) - 1) // 2 and not budget.spent():
        first, second = sorted(space.rng.integers(len(pool), size=2).tolist())
        space.clock.charge(prices.PAIR_DRAW)
        if first == second or (first, second) in used_pairs:
            continue
        used_pairs.add((first, second))
        found = core.pump(0.5 * (pool[first] + pool[second]), budget)
        if found is not None and len(pool) * len(found) < POOL_ENTRIES:
            pool.append(found)
