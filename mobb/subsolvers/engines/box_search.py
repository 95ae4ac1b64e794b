"""The objective-space method: one single-objective problem for each box.

After Kirlik and Sayın (2014), with the zones and the order of Tamby and Vanderpooten (2021). One objective
is minimised in a zone and the others break ties. So one answer gives a nondominated point, and empties
every zone under it.
"""

from contextlib import closing
from typing import NamedTuple

import numpy as np

from mobb.backends.native import Native
from mobb.backends.oracle import HIGHS, IN_FLOATS, Oracle, takes
from mobb.backends.questions import Question
from mobb.bounds.empty_boxes import EmptyBoxes
from mobb.bounds.zones import Zones
from mobb.core.arrays import Ints, Mask
from mobb.core.clock import Budget, Clock
from mobb.core.model import Model
from mobb.front.report import Asked, Report
from mobb.subsolvers.reduced_question import ask_reduced


class Subject(NamedTuple):
    """What a worker needs to make an oracle."""

    model: Model
    native: Native | None


class Assignment(NamedTuple):
    """Ask about these zones and what replaces them, until `work` is spent or a question proves too hard."""

    solver: str
    minimised: int
    corners: Ints  # less the shift
    shift: Ints
    empty: Ints  # the boxes that are proven so far
    claimed: Ints  # those that other tasks are searching
    work: float
    question: Question  # the limits, the seed and the effort of each
    seconds: float  # left of the run


def sizes(corners: Ints, floor: Ints, minimised: int) -> np.ndarray:
    """How far each zone reaches in the objectives that are limited. The largest go first."""
    reach = np.log((corners - floor).clip(0) + 2.0)
    return np.asarray(reach.sum(axis=1) - reach[:, minimised])


def within(corners: Ints, boxes: Ints) -> Mask:
    return np.asarray(np.any(np.all(corners[:, None] <= boxes, axis=2), axis=1))


def box_weights(model: Model, solver: str, corner: Ints, minimised: int) -> Ints:
    """Ties are left unbroken where that would take more digits than the solver has."""
    alone = np.arange(len(corner)) == minimised
    reach = (corner - model.objective_box()[0])[~alone].sum(dtype=np.float64)
    weights = np.where(alone, max(2 * reach + 1, 2), 1.0)
    return (weights if takes(solver, model, weights) else alone).astype(np.int64)


def search_boxes(oracle: Oracle, job: Assignment) -> Report:
    k, budget, zones = job.minimised, Budget(oracle.clock, job.work), Zones(job.corners)
    closed = EmptyBoxes(zones, job.corners.max(axis=0))
    closed.add(np.vstack([job.empty, job.claimed]))
    solutions, empty, optima, nondominated = (list[Ints]() for _ in range(4))
    asked: list[Asked] = []
    ids, corners, reduces = np.arange(len(job.corners)), job.corners, job.solver == HIGHS
    while True:
        corner = corners[sizes(corners, oracle.floor, k).argmax()]
        weights = box_weights(oracle.model, job.solver, corner, k)
        question, before = job.question._replace(weights=weights, corner=corner), oracle.clock.work
        if (answer := ask_reduced(oracle, job.solver, question, k) if reduces else None) is None:
            answer, reduces = oracle.ask(job.solver, question), False
        solutions.append(answer.solutions)
        asked.append(Asked(corner, oracle.clock.work - before, answer.proven))
        if not answer.proven:
            break
        box, points = corner.copy(), oracle.model.evaluate(answer.solutions)[1]
        if len(points):
            box[k] = points[0, k] - 1
            nondominated += [points[0]] * bool(weights.all() and job.solver not in IN_FLOATS)
        box = box if answer.empty is None else answer.empty
        # Where ties are left unbroken, the next box often proves the same again.
        if not within(box[None], closed.corners)[0]:
            empty.append(box)
            optima += list(points[:1])
            closed.add(box[None])
        zones.insert(points - job.shift)
        ids = closed.uncovered(zones.expand(ids), 0 * job.shift)
        ids = ids[(zones.corners(ids) >= oracle.floor).all(axis=1)]
        corners = zones.corners(ids)
        if len(ids) == 0 or budget.spent():
            break
    return Report([np.vstack(solutions[::-1])], empty, optima, nondominated, asked)


def search_elsewhere(subject: Subject, job: Assignment) -> tuple[Report, float]:
    """A solver that remembered a worker's earlier calls would not repeat a run."""
    with closing(Oracle(subject.model, Clock(job.seconds), native=subject.native)) as oracle:
        return search_boxes(oracle, job), oracle.clock.work
