"""The stages of lpbm+, which improve the front while the proof may not end in time."""

from dataclasses import replace
from functools import cached_property, partial

import numpy as np

from mobb.backends.oracle import HIGHS, LEARNING
from mobb.bounds.benson import Benson, BoundSet
from mobb.core.arrays import Floats, Mask
from mobb.core.clock import Budget, overtime
from mobb.core.parameters import LPBMParameters
from mobb.front.front import Front
from mobb.front.passes import Passes
from mobb.front.report import Report
from mobb.heuristics.improving.excursion import Excursion
from mobb.heuristics.improving.polishing import Polishing
from mobb.heuristics.improving.pursuit import Pursuit
from mobb.heuristics.improving.rounding import Rounding
from mobb.heuristics.improving.scalarisations import Scalarisations
from mobb.heuristics.improving.sub_mip import Neighbourhoods
from mobb.heuristics.improving.walk import Walk
from mobb.heuristics.local_search import round_plainly
from mobb.heuristics.lpbm import MOST_ENTRIES, lpbm
from mobb.heuristics.workspace import Workspace, is_fractional
from mobb.search.context import Context
from mobb.search.node import Node, state_of
from mobb.search.strategy import make_strategy
from mobb.search.tree import Tree
from mobb.subsolvers.engines.board import Board
from mobb.subsolvers.interface import Outlook, Role, Subsolver, Task, Turn
from mobb.subsolvers.root import LONG_TABLE
from mobb.subsolvers.stages.solver_stages import Ranges, SubMips, WeightedSums
from mobb.subsolvers.stages.stage import StageHere, Stages
from mobb.subsolvers.tree import LocalNodes, TreeSearch

# The least share of each stage, beside the best one's
SEARCH_SHARE, POLISHING_SHARE, ENDS_SHARE, BOUND_SHARE = 0.3, 0.15, 0.2, 0.1
OUTLINE_SHARE, OUTLINE = 6.0, 15  # of the LB set while its solutions are whole, up to so many per objective
WHOLE_BOUND_SHARE = 2.0  # past those, or if its LPs are slow: they speed up once the weights lie close

NODE_WORK = 0.1  # a guess, for each row times the columns and entries
WALK_PATIENCE, EXCURSION_PATIENCE = 1000, 15_000  # work without a gain, on the smallest model
ENDS_SHIFT = 0.004  # of the ranges: the first pass over the zones at the front's ends
MOST_DUALS = 4000  # rows; for more, the duals of every facet would take too much memory
LPBM_SHARE = 0.1  # of a turn at the LB set


def make_stages(
    tree: TreeSearch,
    stages: Stages,
    board: Board,
    parameters: LPBMParameters,
    solvers: tuple[str, ...],
    proves_gap: bool,
) -> list[Subsolver]:
    model, asked = board.model, [each for each in solvers if each != LEARNING]
    asked = [each for each in asked if each != HIGHS] or asked  # without its heuristics it finds little
    shop = _Workshop(tree, stages, parameters)
    # A node cannot be cut short, so on a large model the tree waits until one is a small part of the run.
    node_work = NODE_WORK * model.m * (model.n + len(model.row_value))
    return [
        _Preparing(tree),
        StageHere(stages, "walks", lambda budget: shop.walks.take_turn(budget), SEARCH_SHARE),
        StageHere(stages, "rounded LPs", shop.round_lps, SEARCH_SHARE),
        shop.bound_stage,
        StageHere(stages, "local search", shop.polish, POLISHING_SHARE),
        StageHere(stages, "", shop.search_ends, ENDS_SHARE, node_work),
        SubMips(stages, board, lambda: shop.neighbourhoods),
        *(WeightedSums(stages, board, solver, lambda: shop.sums) for solver in asked),
        StageHere(stages, "excursions", lambda budget: shop.excursions.take_turn(budget), SEARCH_SHARE),
        *[Ranges(stages, board, asked)] * proves_gap,
    ]


class _Preparing(Subsolver):
    """The stages need the root's scale and payoff table."""

    name, role = "", Role.IMPROVES

    def __init__(self, tree: TreeSearch) -> None:
        self._tree = tree

    def outlook(self, front: Front) -> Outlook | None:
        return None if self._tree.root.is_ready else Outlook(LONG_TABLE, LONG_TABLE, 1.0)

    def task(self, front: Front, turn: Turn) -> Task:
        return Task(partial(self._prepare, Budget(front.context.clock, turn.work)))

    def _prepare(self, budget: Budget) -> Report:
        self._tree.prepare_root(budget)
        return Report()


class _EndsOnly:
    """Keeps the search to the unlimited zones. They are few, yet the largest by far."""

    name = "ends only"

    def prune(self, node: Node) -> Mask:
        return np.asarray((node.zones < state_of(node).context.ceiling).all(axis=1))


class _Workshop:
    """The stages' heuristics. Most runs need none, so each is built when it is first used."""

    def __init__(self, tree: TreeSearch, stages: Stages, parameters: LPBMParameters) -> None:
        self._context: Context = tree.tree.context
        self._root, self._parameters = tree.root, parameters
        self._rounded = self._whole = 0  # of the LB set's solutions
        self._bound: BoundSet | None = None
        self.bound_stage = StageHere(stages, "bound set", self._extend_bound, BOUND_SHARE)

    @cached_property
    def space(self) -> Workspace:
        return Workspace(self._context.root, self._context.upper_set, self._context.rng)

    @cached_property
    def walks(self) -> Pursuit:
        space = self.space
        return Pursuit(space, Walk(space.sub.uncut_model, space.rng, space.clock), WALK_PATIENCE)

    @cached_property
    def excursions(self) -> Pursuit:
        space = self.space
        return Pursuit(space, Excursion(space.sub.uncut_model, space.rng, space.clock), EXCURSION_PATIENCE)

    @cached_property
    def neighbourhoods(self) -> Neighbourhoods:
        return Neighbourhoods(self.space)

    @cached_property
    def sums(self) -> Scalarisations:
        return Scalarisations(self.space)

    @cached_property
    def _benson(self) -> Benson:
        root, model = self.space.sub, self.space.model
        most_points, known = 1 + MOST_ENTRIES // (model.n + 1), (self._context.payoff, root.no_planes())
        return Benson(root, model.lower, model.upper, known, model.m <= MOST_DUALS, most_points)

    @cached_property
    def _polishing(self) -> Polishing:
        return Polishing(self.space)

    @cached_property
    def _rounding(self) -> Rounding:
        return Rounding(self.space, len(self._context.payoff) > 0)

    @cached_property
    def _planes(self) -> list[tuple[Floats, Floats]]:
        """Those that do not come from Benson's algorithm."""
        return [self._context.bound_planes]

    @cached_property
    def _ends(self) -> TreeSearch:
        context = replace(self._context)  # the same UB set, under a shift of its own
        tree = Tree(context, make_strategy(heuristic="none", pruning=_EndsOnly()))
        passes = Passes(context, 0.0, coarse_first=True, hurried=True, first=ENDS_SHIFT)
        return TreeSearch(Front(context, passes, LocalNodes(tree)), tree, self._root, None)

    def search_ends(self, budget: Budget) -> bool:
        stats = self._context.ledger.stats
        nodes = stats.nodes
        self._ends.take_turn(Turn(budget.work, budget.seconds))
        stats.nodes = nodes  # these are no part of the proof
        return self._ends.front.is_finished

    def round_lps(self, budget: Budget) -> None:
        while not budget.spent():
            if (found := self._rounding.search()) is not None:
                self._polishing.guides.append(found)
                self._planes.append((found.weights[None], np.array([found.bound])))
        self._publish_planes()

    def polish(self, budget: Budget) -> None:
        self._polishing.take_turn(self._bound or self._benson.result(with_solutions=False), budget)

    def _extend_bound(self, budget: Budget) -> bool:
        """More of the LB set, and LPBM on the new solutions."""
        benson, space, ledger, work = self._benson, self.space, self._context.ledger, LPBM_SHARE * budget.work
        benson.advance(budget)
        self._bound = benson.result(with_solutions=False)
        solutions = np.array(benson.solutions[self._rounded :]).reshape(-1, space.model.n)
        self._rounded, fractional = len(benson.solutions), is_fractional(solutions)
        space.submit(np.rint(solutions[~fractional]).astype(np.int64))
        self._publish_planes()
        if fractional.any():
            with ledger("local search"):
                round_plainly(space, solutions[fractional])
            with ledger("lpbm"):
                lpbm(space, solutions, self._parameters, Budget(space.clock, work, overtime(work)))
        self._whole += int((~fractional).sum())
        if self._rounded:
            ledger.stats.fractionality = 1 - self._whole / self._rounded
        # An LP whose solution is whole gives a supported point, and nothing else gives one as cheaply.
        is_outlining = self._rounded < OUTLINE * space.model.p and not self._rounding.simplex_is_slow
        whole_share = OUTLINE_SHARE if is_outlining else WHOLE_BOUND_SHARE
        self.bound_stage.least_share = whole_share if self._rounded < 2 * self._whole else BOUND_SHARE
        return benson.is_exhausted

    def _publish_planes(self) -> None:
        planes = self._planes + ([] if self._bound is None else [(self._bound.weights, self._bound.bounds)])
        weights, bounds = zip(*planes, strict=True)
        self._context.bound_planes = np.vstack(weights), np.concatenate(bounds)
