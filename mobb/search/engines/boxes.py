"""The objective-space method: one single-objective problem for each box.

After Kirlik and Sayın (2014), with the zones and the order of Tamby and Vanderpooten (2021). The first
objective is minimised in a zone and the others break ties. So one answer gives a nondominated point, and
empties every zone under it.
"""

import numpy as np

from mobb.backends.oracle import IN_FLOATS
from mobb.backends.questions import Answer, Question
from mobb.core.arrays import Ints
from mobb.search.open_zones import OpenZones
from mobb.search.protocols import Traits


def largest_first(zones: OpenZones, count: int) -> Ints:
    """The corners of the zones that reach furthest in the objectives after the first."""
    volumes = np.log(zones.corners[:, 1:] - zones.oracle.floor[1:] + 2.0).sum(axis=1)
    return zones.corners[(-volumes).argsort(kind="stable")[:count]]


def box_weights(zones: OpenZones, corner: Ints, solver: str) -> Ints:
    """Ties are left unbroken where that would take more digits than the solver has."""
    weights = np.ones(len(corner))
    weights[0] = 2 * (corner - zones.oracle.floor)[1:].sum(dtype=np.float64) + 1
    return (weights if zones.oracle.takes(solver, weights) else np.arange(len(corner)) == 0).astype(np.int64)


class Boxes:
    def __init__(self, name: str, solver: str, odds: float) -> None:
        self.name, self.solver, self.traits = name, solver, Traits(solver=solver, odds=odds)
        self._has_proven = False  # in its last turn

    def search_zones(self, zones: OpenZones) -> None:
        question = self.question(zones)
        self.learn(zones, question, zones.ask(self.solver, question))

    def question(self, zones: OpenZones) -> Question:
        corners = largest_first(zones, 1 + len(zones.failures))
        if not self._has_proven:  # the largest zones are the hardest, and would be no fair trial
            corners = zones.context.rng.permutation(zones.corners)[: len(corners)]
        # A zone that was too hard for any engine waits for the others. Then another seed may find it easier.
        corner = min(corners, key=lambda u: zones.failures[u[1:].tobytes()])
        weights, is_retry = box_weights(zones, corner, self.solver), corner[1:].tobytes() in zones.failures
        return Question(weights, corner, zones.work, 1 + zones.failures.total(), is_retry=is_retry)

    def learn(self, zones: OpenZones, question: Question, answer: Answer) -> None:
        zones.submit(zones.context.root.lift(answer.solutions))
        self._has_proven = answer.proven
        if not answer.proven:
            zones.failures[question.corner[1:].tobytes()] += 1
            return
        empty = question.corner.copy()
        if len(answer.solutions):
            point = zones.oracle.model.evaluate(answer.solutions[:1])[1][0]
            empty[0] = point[0] - 1
            zones.optima.append(point)
            if question.weights.all() and self.solver not in IN_FLOATS and not zones.context.lazy.plugins:
                zones.nondominated.append(point)
        zones.close(empty)
