"""A problem with one objective, whose solutions are those of the original."""

import copy
from fractions import Fraction

import numpy as np

from mobb.core.arrays import Floats
from mobb.problem.mixed import MixedTranslation
from mobb.problem.problem import Problem
from mobb.problem.scaling import Unit


def alone(problem: Problem, k: int, known: Floats | None = None) -> Problem:
    """With objective k first, and a second that is always zero. A mixed one gets units that suit `known`."""

    def kept(values: np.ndarray, other: int = 0) -> np.ndarray:
        return np.stack([values[k], np.full_like(values[k], other)])

    whole, translation = problem._translation, copy.copy(problem._translation)
    model, given = whole.model, whole.statement
    translation.model = model._replace(
        costs=kept(model.costs), offset=kept(model.offset), reach=kept(model.reach)
    )
    translation.signs, translation.units = (
        kept(whole.signs, 1),
        [whole.units[k], Unit(Fraction(1), Fraction(0), False)],
    )
    translation.statement = given._replace(
        objectives=kept(given.objectives), offsets=kept(given.offsets), signs=translation.signs
    )
    if isinstance(whole, MixedTranslation):
        translation = MixedTranslation(translation.statement, whole.sizes, known)
    focused, linear = copy.copy(problem), copy.copy(problem._linear)
    for each in (focused, linear):
        each.objectives, each.offsets, each._translation = (
            kept(each.objectives),
            kept(each.offsets),
            translation,
        )
        each.senses, each.objective_names = (each.senses[k], "min"), (each.objective_names[k], "")
    focused._helped = linear, problem._completed
    return focused
