"""Every vertex of an LP's front, by the dual variant of Benson's algorithm."""

from dataclasses import replace

from mobb.bounds.benson import BoundSet, benson
from mobb.bounds.mixed.designs import DesignSet
from mobb.bounds.mixed.fences import fence
from mobb.core.clock import Budget
from mobb.core.status import Status
from mobb.results.result import Result
from mobb.runs.exact_search import Search

CONFIRMED = 1e-6  # of the ranges: how far below its vertices a facet's proven bound may lie


class AllVertices(Search):
    def pursue(self) -> None:
        front, context = self.front, self.front.context
        root, designs = context.root, context.upper_set
        assert isinstance(designs, DesignSet)
        with context.ledger("bound set"):
            bound = benson(root, root.model.lower, root.model.upper, Budget(self.clock))
            are_taken = [designs.take_cleaned(root.model.lower, each) for each in bound.solutions]
        for weights, side in zip(bound.weights, bound.bounds, strict=True):
            context.fences.add(fence(weights, side))
        self._is_whole = bound.complete and all(are_taken) and self._is_confirmed(bound)
        self.clock.is_stuck = not (self._is_whole or self.clock.stopped())
        front.gap(thorough=True)
        self.save()

    def shaped(self, result: Result) -> Result:
        if not self._is_whole:
            return result
        return replace(
            result, status=Status.OPTIMAL if len(result) else Status.INFEASIBLE, gap=0.0, _ranges=None
        )

    def _is_confirmed(self, bound: BoundSet) -> bool:
        root = self.front.context.root
        if len(bound.solutions) == 0:
            return True
        points = root.costs @ bound.solutions.T
        pairs = zip(bound.weights, bound.bounds, strict=True)
        return all((w @ points).min() - side <= CONFIRMED * (w @ root.scale) for w, side in pairs)
