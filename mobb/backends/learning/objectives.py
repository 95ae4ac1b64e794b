"""Give each objective a variable, through partial sums that learnt clauses can speak of.

The first sums are cores: terms that cannot all be at their least (core boosting; Jabs, Berg and Järvisalo
2024). The rest is added up in a tree, as in a totalizer (Bailleux and Boufkhad 2003).
"""

import numpy as np

from mobb.backends.learning import kernel
from mobb.backends.learning.learner import Learner
from mobb.backends.learning.rows import Rows, as_terms
from mobb.core.arrays import Ints
from mobb.core.clock import Budget
from mobb.core.model import Model

ROUNDS = 8  # of cores, each over the sums of the last, at most
CORE_WORK = 5000  # to look for one core, at most
FAN = 3  # terms in each sum of the tree


class _Objective:
    """`weights @ views`, which at its least equals the costs of the model's variables."""

    def __init__(self, costs: Ints) -> None:
        self.views, self.weights = as_terms(costs)
        self.positions = self.views.copy()  # of each view's first variable; neighbours tend to be related

    def take_cores(self, learner: Learner, budget: Budget) -> int:
        """Move weight from the terms of each core to a view for their sum. Returns how many there were."""
        cores: list[Ints] = []
        moved, least = [], []
        while not budget.spent() and self.weights.any():
            terms = (-self.weights).argsort(kind="stable")[: np.count_nonzero(self.weights)]
            views = self.views[terms]
            at_least = learner.bound[views]
            assumed = np.column_stack([views ^ 1, -at_least])
            if learner.search(assumed, budget.share(1.0, CORE_WORK)) != kernel.REFUTED:
                break
            in_core = assumed[:, 1] > learner.bound[views ^ 1]
            if in_core.sum() > 1:  # a core of one has raised that view's bound
                cores.append(terms[in_core])
                moved.append(self.weights[cores[-1]].min())
                least.append(at_least[in_core].sum() + 1)
                self.weights[cores[-1]] -= moved[-1]
        if cores:
            row, terms = (
                np.repeat(np.arange(len(cores)), [len(core) for core in cores]),
                np.concatenate(cores),
            )
            sums = Rows(np.zeros(len(cores), np.int64), row, self.views[terms], np.ones_like(row))
            self.views = np.r_[self.views, learner.add_sums(sums, np.array(least))]
            self.weights = np.r_[self.weights, moved]
            self.positions = np.r_[self.positions, [self.positions[core].min() for core in cores]]
        return len(cores)

    def add_up(self, learner: Learner) -> int:
        order = self.positions.argsort(kind="stable")
        order = order[self.weights[order] > 0]
        views, weights = self.views[order], self.weights[order]
        while True:
            row = np.arange(len(views)) // FAN
            views = learner.add_sums(Rows(np.zeros(row.max(initial=0) + 1, np.int64), row, views, weights))
            weights = np.ones_like(views)
            if len(views) == 1:
                return int(views[0])


def add_objectives(learner: Learner, model: Model, budget: Budget) -> Ints:
    """For each objective, a view that can be as low as `costs @ x` and no lower. `budget` is for cores."""
    objectives = active = [_Objective(costs) for costs in model.costs]
    for _ in range(ROUNDS):
        active = [each for each in active if each.take_cores(learner, budget)]
    return np.array([each.add_up(learner) for each in objectives])
