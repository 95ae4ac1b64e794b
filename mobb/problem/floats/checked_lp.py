"""LPs over a model in floats. HiGHS solves them in good units, and its multipliers are the proof."""

from typing import Any, NamedTuple

import numpy as np
from scipy import sparse

from mobb.core.arrays import Array, Floats, Mask
from mobb.core.clock import Clock
from mobb.core.relaxation import FAR, NOISE_OF_COSTS, ROUNDING, UNITS_PER_SIZE, cost_factor, row_factors
from mobb.problem.floats.highs_lp import Claim, HighsLP
from mobb.problem.floats.linking import EXTRA_LINKS, LinkedLP, Links

NO_PRICE, AT_LIMIT = (
    1e-9,
    1e-6,
)  # a smaller reduced cost or multiplier is a tie; a nearer value is at its limit
PROVEN = 1e-8  # of the objective's terms: how far below the vertex its multipliers should leave the bound
MAGNIFIED = 1000  # the costs of a second try, which lets the solver see smaller reduced costs
FEW_PIVOTS = 15  # for each linking column
# The shares by which the rows are loosened in further tries. Presolve cannot always tell an unbounded LP
# from an infeasible one, and the solver may find nothing in a region that is as thin as its tolerance.
ROOMS = 0.0, 1e-8, 1e-6


class Outcome(NamedTuple):
    """`bound` is proven: inf if there is no solution, and -inf if nothing is known."""

    bound: float
    solution: Floats | None = None
    is_unbounded: bool = False
    basis: Any = None


class CheckedLP:
    """`units` are those that the solver gets the columns in. Its `continuous` ones set a row's scale."""

    def __init__(
        self,
        rows: tuple[sparse.csr_array, Floats, Floats],
        bounds: Floats,
        units: Floats,
        continuous: Mask,
        clock: Clock,
    ) -> None:
        self._bounds, self._units, self._continuous, self._clock = bounds / units, units, continuous, clock
        self._keep(*self._scaled(rows))
        self._lp = HighsLP(self._matrix, self._sides, self._bounds, clock)
        self._last = Claim(), np.zeros(len(units))  # with its costs

    @property
    def is_linked(self) -> bool:
        return len(self._links.columns) > 0

    def add_rows(self, rows: tuple[sparse.csr_array, Floats, Floats]) -> None:
        matrix, sides = self._scaled(rows)
        self._lp.add_rows(matrix, sides)
        self._keep(sparse.vstack([self._matrix, matrix], format="csr"), np.hstack([self._sides, sides]))

    def _scaled(self, rows: tuple[sparse.csr_array, Floats, Floats]) -> tuple[sparse.csr_array, Floats]:
        matrix = sparse.csr_array(rows[0].multiply(self._units))
        factors = row_factors(matrix, self._continuous)
        return sparse.csr_array(matrix.multiply(factors[:, None])), np.array(rows[1:]) * factors

    def _keep(self, matrix: sparse.csr_array, sides: Floats) -> None:
        self._matrix, self._sides, self._transposed = matrix, sides, sparse.csr_array(matrix.T)
        self._sizes, self._links = abs(self._transposed), Links(matrix)

    def set_bounds(self, lower: Array, upper: Array) -> None:
        """Of the first columns."""
        new = np.array([lower, upper]) / self._units[: len(lower)]
        changed = (new != self._bounds[:, : len(lower)]).any(axis=0).nonzero()[0]
        self._bounds[:, changed] = new[:, changed]
        self._lp.set_bounds(changed, *new[:, changed])

    def basis(self) -> Any:
        return self._lp.basis()

    def distant_start(self, basis: Any) -> Any:
        """For costs that are unlike this basis's. A long LP is then quicker from scratch, with presolve."""
        if not self._lp.is_long:
            return basis
        self._lp.forget(presolves=True)
        return None

    def minimise(self, costs: Floats, basis: Any = None, is_feasible: bool = True) -> Outcome:
        """`basis` is that of an earlier outcome, which `is_feasible` for the bounds as they are, or not."""
        if (self._bounds[0] > self._bounds[1]).any():
            return Outcome(np.inf)
        factor = cost_factor(costs * self._units)
        costs, lp, rows = costs * self._units * factor, self._lp, np.arange(self._matrix.shape[0])
        lp.start_from(basis, is_feasible)
        outcome = self._try(costs)
        if outcome.solution is None and outcome.bound < np.inf and self._is_proven_empty():
            return Outcome(np.inf)
        for room in ROOMS:
            if outcome.bound > -np.inf or self._clock.stopped():
                break
            lp.forget(presolves=False)
            lp.set_sides(
                rows, *self._sides * (1 + room * np.sign(self._sides) * [[-1], [1]]) + [[-room], [room]]
            )
            again = self._try(costs)
            lp.set_sides(rows, *self._sides)
            outcome = again if again.solution is not None or again.is_unbounded else outcome
        return outcome._replace(bound=outcome.bound / factor)

    def best_tie(self, *ranked: Floats) -> Floats | None:
        """The least of each cost in turn, among the optima of the last call. None if one is unproven."""
        whole, solution = (self._bounds.copy(), self._sides.copy()), None
        for costs in (each * self._units * cost_factor(each * self._units) for each in ranked):
            (vertex, duals, _), first = self._last
            if vertex is None or duals is None:
                break
            self._hold(first, vertex, duals)
            bound, solution, _, _ = self._try(costs)
            tied = vertex if solution is None else solution / self._units
            if solution is None or not (
                _is_near(first, tied, float(first @ vertex)) and _is_near(costs, tied, bound)
            ):
                solution = None
                break
        held = np.hstack([self._bounds, self._sides])
        for restore, limits, own in zip(
            (self._lp.set_bounds, self._lp.set_sides), (self._bounds, self._sides), whole, strict=True
        ):
            changed, limits[:] = np.flatnonzero((limits != own).any(axis=0)), own
            restore(changed, *own[:, changed])
        self._lp.move_to_limits(held[1] < np.hstack(whole)[1], held[0] > np.hstack(whole)[0])
        return solution

    def _hold(self, costs: Floats, vertex: Floats, duals: Floats) -> None:
        """Whatever has a price stays where it is. A row on the objective would need some slack."""
        prices = np.abs(costs - self._transposed @ duals) / (1 + self._sizes @ np.abs(duals))
        for narrow, price, values, limits in (
            (self._lp.set_bounds, prices, vertex, self._bounds),
            (self._lp.set_sides, np.abs(duals), self._matrix @ vertex, self._sides),
        ):
            nearest = np.where(values - limits[0] < limits[1] - values, limits[0], limits[1])
            which = np.flatnonzero(
                (price > NO_PRICE) & (np.abs(values - nearest) < AT_LIMIT * (1 + np.abs(values)))
            )
            limits[:, which] = nearest[which]
            narrow(which, nearest[which], nearest[which], keeps_vertex=True)

    def _try(self, costs: Floats) -> Outcome:
        outcome = Outcome(-np.inf)
        for magnified in (1, MAGNIFIED):
            vertex, duals, is_unbounded = self._solved(magnified * costs)
            if vertex is None or duals is None:
                if outcome.solution is not None:
                    return outcome
                is_empty = (
                    duals is not None and max(self.proven(0 * costs, each) for each in (duals, -duals)) > 0
                )
                return Outcome(np.inf if is_empty else -np.inf, None, is_unbounded)
            self._last = Claim(vertex, duals / magnified), costs
            bound = max(self.proven(costs, duals / magnified), outcome.bound)
            outcome = Outcome(bound, vertex * self._units, False, self._lp.basis())
            if _is_near(costs, vertex, bound):
                break
        return outcome

    def _solved(self, costs: Floats) -> Claim:
        """A linked LP that a few pivots do not settle gets a better start."""
        lp, links = self._lp, self._links.columns
        if not self.is_linked:
            return lp.minimise(costs)
        values = np.full(len(links), float(UNITS_PER_SIZE))
        if lp.is_warm:
            claim = lp.minimise(costs, FEW_PIVOTS * (len(links) + EXTRA_LINKS))
            if (reached := lp.values()) is None:
                return claim
            values = reached[links]
        linked = LinkedLP(self._matrix, self._sides, self._bounds, costs, self._links, self._clock)
        lp.start_from(linked.best_basis(values))
        return lp.minimise(costs)

    def _is_proven_empty(self) -> bool:
        """By the multipliers of the LP that minimises the sum of the violations."""
        if self._clock.stopped():
            return False
        (m, n), slacks = self._matrix.shape, sparse.eye_array(self._matrix.shape[0])
        matrix = sparse.hstack([self._matrix, slacks, -slacks], format="csr")
        bounds = np.hstack([self._bounds, np.tile([[0], [np.inf]], 2 * m)])
        duals = (
            HighsLP(matrix, self._sides, bounds, self._clock)
            .minimise(np.r_[np.zeros(n), np.ones(2 * m)])
            .duals
        )
        return duals is not None and self.proven(np.zeros(n), duals) > 0

    def proven(self, costs: Floats, duals: Floats) -> float:
        """A bound on scaled costs, whatever the multipliers are. The twin of the mixed cuts' `_price`."""
        sides = np.where(duals > 0, self._sides[0], self._sides[1])
        is_used = np.isfinite(sides) & np.isfinite(duals)
        duals, sides = np.where(is_used, duals, 0.0), np.where(is_used, sides, 0.0)
        reduced, (lower, upper) = costs - self._transposed @ duals, self._bounds
        terms = np.abs(costs) + self._sizes @ np.abs(duals)
        doubt = terms + np.abs(duals).max(initial=0) * (self._sizes @ (duals != 0))
        far = np.where(np.abs(reduced) <= NOISE_OF_COSTS * doubt, FAR, np.inf)
        cheapest = np.where(
            reduced > 0, np.maximum(lower, upper.clip(max=0) - far), np.minimum(upper, lower.clip(0) + far)
        )
        if np.isinf(cheapest).any():
            return -np.inf
        rounding = ROUNDING * (np.abs(duals) @ np.abs(sides) + terms @ np.abs(cheapest * (far > FAR)))
        return float(reduced @ cheapest + duals @ sides - rounding)


def _is_near(costs: Floats, vertex: Floats, bound: float) -> bool:
    return bool(costs @ vertex - bound <= PROVEN * (1 + np.abs(costs) @ np.abs(vertex)))
