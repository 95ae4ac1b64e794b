"""Put a question about a mixed model to a MIP solver, and believe its bound only within tested sizes."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy import sparse

from mobb.backends.float_mip import LARGEST, SMALLEST
from mobb.backends.mixed.highs import MixedHighs
from mobb.backends.mixed.questions import Effort, Program, Solver, Task
from mobb.backends.mixed.scip import MixedScip
from mobb.backends.oracle import HIGHS, SCIP
from mobb.core.arrays import Floats, Mask
from mobb.core.clock import Clock
from mobb.core.relaxation import Relaxation, cost_factor, row_factors

SOLVERS: dict[str, Callable[[Program, Clock], Solver]] = {HIGHS: MixedHighs, SCIP: MixedScip}
MARGIN = 1e-6  # of the objectives' terms: a claimed bound or an empty region is believed only so far
NO_TERM = 1e-7  # a coefficient whose whole term is smaller may be lost


class Question(NamedTuple):
    """Minimise `weights @ y` over the solutions with `y <= caps`. The effort is in those units too."""

    weights: Floats
    caps: Floats
    effort: Effort
    start: Floats | None = None
    narrowed: Floats | None = None  # other bounds for the integers; the answer then proves nothing


class Answer(NamedTuple):
    """No solution with `y <= caps` has `weights @ y < bound`. The solution is not verified."""

    solution: Floats | None
    bound: float
    caps: Floats
    is_settled: bool  # the call did not run out of work


class ScaledModel:
    """What all the solvers of one run are given."""

    def __init__(self, model: Relaxation) -> None:
        self.model, is_continuous = model, np.arange(len(model.units)) >= model.integers
        matrix, objectives = sparse.csr_array(model.matrix.multiply(model.units)), model.costs * model.units
        by_row, bounds = (
            row_factors(matrix, is_continuous),
            np.array([model.lower, model.upper]) / model.units,
        )
        matrix, sides = (
            sparse.csr_array(matrix.multiply(by_row[:, None])),
            np.array([model.row_lower, model.row_upper]),
        )
        self.by_objective = np.array([_factor(own) for own in objectives])
        self.program = Program(
            matrix, sides * by_row, bounds, model.integers, objectives * self.by_objective[:, None]
        )
        self._magnitudes = np.abs(bounds).max(axis=0)
        self.is_believed = bool(self.are_tested(matrix.data, matrix.indices).all())
        self.may_cap = np.array([self.are_tested(own).all() for own in self.program.objectives])

    def are_tested(self, values: Floats, columns: np.ndarray | slice = slice(None)) -> Mask:
        sizes = np.abs(values)
        return np.asarray(
            (sizes <= LARGEST)
            & ((sizes >= SMALLEST) | (sizes <= NO_TERM / self._magnitudes[columns].clip(1)))
        )


def _factor(costs: Floats) -> float:
    """As far as one huge cost allows, the usual ones come near 1."""
    return min(cost_factor(costs), LARGEST / 2 / (np.abs(costs).max() or 1.0))


class MixedOracle:
    def __init__(self, scaled: ScaledModel, solver: str, clock: Clock) -> None:
        self._scaled, self._name, self.clock = scaled, solver, clock
        self._solver: Solver | None = None

    def ask(self, question: Question) -> Answer:
        scaled, model, (weights, caps, effort, start, narrowed) = self._scaled, self._scaled.model, question
        if self._solver is None or self._solver.is_lost:
            self._solver = SOLVERS[self._name](scaled.program, self.clock)
        costs, margins = weights @ model.costs * model.units, MARGIN * model.terms
        factor, margin = _factor(costs), float(weights @ margins)
        effort = effort._replace(
            tolerance=factor * effort.tolerance, enough=factor * (effort.enough + 2 * margin)
        )
        start = None if start is None else start / model.units
        found, bound, is_cut_short = self._solver.solve(
            Task(factor * costs, caps * scaled.by_objective, effort, start, narrowed)
        )
        is_settled = not is_cut_short and bound > -np.inf
        is_believed = scaled.is_believed and narrowed is None and scaled.may_cap[np.isfinite(caps)].all()
        if not (is_believed and scaled.are_tested(factor * costs).all() and bound > -np.inf):
            bound = -np.inf
        if found is not None:
            found = found * model.units
            found[: model.integers] = np.rint(found[: model.integers])
        return Answer(found, bound / factor - margin, caps - margins, is_settled)

    def close(self) -> None:
        if self._solver is not None:
            self._solver.close()
