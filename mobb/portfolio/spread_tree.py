"""The tree as a subsolver that moves its nodes to the workers, once that pays."""

from mobb.core.clock import Budget
from mobb.front.front import Front
from mobb.portfolio import workers
from mobb.portfolio.spread_nodes import SpreadNodes
from mobb.search.snapshot import snapshot
from mobb.search.tree import Tree
from mobb.subsolvers.interface import Turn
from mobb.subsolvers.prior import Prior
from mobb.subsolvers.root import Root
from mobb.subsolvers.tree import TreeSearch

WORTH_SPREADING = 6  # times `LOCAL_WORK`: the least work that must lie ahead


class SpreadingTree(TreeSearch):
    def __init__(
        self, front: Front, tree: Tree, root: Root, prior: Prior | None, pool: workers.Workers
    ) -> None:
        super().__init__(front, tree, root, prior)
        self._pool = pool

    def _search(self, budget: Budget, turn: Turn) -> None:
        front, passes, nodes = self.front, self.front.passes, self.front.nodes
        if isinstance(nodes, SpreadNodes):
            nodes.run(budget, passes.node_limit)
        elif not self._pool.is_local or self._is_worth_processes(turn):
            front.nodes = SpreadNodes(front.context, self.tree.strategy, self._pool)
            front.nodes.open([snapshot(node, is_warm=True) for node in self.tree.open_nodes])
            self.tree.clear()
            self.width = self._pool.count
        else:
            super()._search(budget, turn)

    def _is_worth_processes(self, turn: Turn) -> bool:
        """Behind an engine, it leaves that one the second core."""
        least, has_room = workers.LOCAL_WORK, self._pool.count > 2 or not turn.is_behind
        return has_room and self.front.passes.tree_work >= least and self.reckoning >= WORTH_SPREADING * least
