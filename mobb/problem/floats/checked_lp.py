"""LPs over a model as it was stated. HiGHS solves them in good units, and its multipliers are the proof."""

from typing import Any, NamedTuple

import numpy as np
from scipy import sparse

from mobb.core.arrays import Floats
from mobb.core.relaxation import FAR, NOISE_OF_COSTS, ROUNDING, cost_factor, row_factors

OPTIMAL, UNBOUNDED = 0, 3  # linprog's statuses
_TIGHT = {"primal_feasibility_tolerance": 1e-9, "dual_feasibility_tolerance": 1e-10}
# Options, and the share by which the rows are loosened. Its presolve cannot always tell an unbounded LP from
# an infeasible one, and it may find nothing in a region that is as thin as its tolerance.
_TRIES: tuple[tuple[dict[str, Any], float], ...] = (
    (_TIGHT, 0),
    (_TIGHT | {"presolve": False}, 0),
    (_TIGHT, 1e-8),
    ({"presolve": False}, 1e-6),
)


class Outcome(NamedTuple):
    """`bound` is proven: inf if there is no solution, and -inf if nothing is known."""

    bound: float
    solution: Floats | None = None
    is_unbounded: bool = False


class CheckedLP:
    """`matrix @ x <= sides` within the bounds. `units` are those that the solver gets the columns in."""

    def __init__(
        self, matrix: sparse.csr_array, sides: Floats, lower: Floats, upper: Floats, units: Floats
    ) -> None:
        scaled = sparse.csr_array(matrix.multiply(units))
        factors = row_factors(scaled, np.ones(len(units), np.bool_))
        self._matrix, self._sides = sparse.csr_array(scaled.multiply(factors[:, None])), sides * factors
        self._bounds, self._units = np.c_[lower, upper] / units[:, None], units

    def minimise(self, costs: Floats) -> Outcome:
        if (self._bounds[:, 0] > self._bounds[:, 1]).any():
            return Outcome(np.inf)
        (costs, factor), outcome = self._scaled(costs), Outcome(-np.inf)
        for tried, (options, room) in enumerate(_TRIES):
            sides = self._sides + room * (1 + np.abs(self._sides))
            answer = _solved(costs, self._matrix, sides, self._bounds, options)
            if answer.status == OPTIMAL:
                bound = self._proven(costs, -answer.ineqlin.marginals) / factor
                outcome = Outcome(float(bound), answer.x * self._units)
            elif tried == 0 and self._is_proven_empty():
                return Outcome(np.inf)
            elif outcome.solution is None:
                outcome = Outcome(-np.inf, None, outcome.is_unbounded or answer.status == UNBOUNDED)
            if outcome.bound > -np.inf:
                break
        return outcome

    def solution(self, costs: Floats) -> Floats | None:
        """One try, with no proof."""
        answer = _solved(self._scaled(costs)[0], self._matrix, self._sides, self._bounds, {})
        return answer.x * self._units if answer.status == OPTIMAL else None

    def _scaled(self, costs: Floats) -> tuple[Floats, float]:
        factor = cost_factor(costs * self._units)
        return costs * self._units * factor, factor

    def _is_proven_empty(self) -> bool:
        """By the multipliers of the LP that minimises the largest violation."""
        none = np.zeros(len(self._units))
        matrix = sparse.hstack([self._matrix, -np.ones((len(self._sides), 1))])
        answer = _solved(np.r_[none, 1], matrix, self._sides, np.vstack([self._bounds, [0, np.inf]]), _TIGHT)
        return bool(answer.status == OPTIMAL and self._proven(none, -answer.ineqlin.marginals) > 0)

    def _proven(self, costs: Floats, multipliers: Floats) -> float:
        """A lower bound on the costs, whatever the multipliers are. It is `_price` of the mixed cuts."""
        multipliers = np.where((multipliers > 0) & (multipliers < np.inf), multipliers, 0.0)
        reduced, sizes = costs + multipliers @ self._matrix, abs(self._matrix)
        terms, (lower, upper) = np.abs(costs) + multipliers @ sizes, self._bounds.T
        doubt = terms + multipliers.max(initial=0) * ((multipliers > 0) @ sizes)
        far = np.where(np.abs(reduced) <= NOISE_OF_COSTS * doubt, FAR, np.inf)
        cheapest = np.where(
            reduced > 0, np.maximum(lower, upper.clip(max=0) - far), np.minimum(upper, lower.clip(0) + far)
        )
        if np.isinf(cheapest).any():
            return -np.inf
        rounding = ROUNDING * (multipliers @ np.abs(self._sides) + terms @ np.abs(cheapest * (far > FAR)))
        return float(reduced @ cheapest - multipliers @ self._sides - rounding)


def _solved(costs: Floats, matrix: Any, sides: Floats, bounds: Floats, options: dict[str, Any]) -> Any:
    from scipy.optimize import linprog  # slow to import

    return linprog(costs, matrix, sides, bounds=bounds, options=options)
