"""Put together the subsolvers that a strategy names and that can take the model."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

from mobb.backends import cp_sat
from mobb.backends.oracle import SCIP
from mobb.core.plugins import listed
from mobb.front.front import Front
from mobb.front.passes import Passes
from mobb.portfolio.lanes import Lanes
from mobb.portfolio.loop import Portfolio
from mobb.portfolio.policy import Policy
from mobb.portfolio.spread_tree import SpreadingTree
from mobb.search.audit import Audit
from mobb.search.protocols import Strategy
from mobb.search.tree import Tree
from mobb.subsolvers.diagram import Diagram
from mobb.subsolvers.engines.board import Board
from mobb.subsolvers.engines.boxes import Boxes
from mobb.subsolvers.engines.plugged import PluggedEngine
from mobb.subsolvers.engines.zone_sub_mips import ZoneSubMips
from mobb.subsolvers.first_point import FirstPoint
from mobb.subsolvers.interface import Subsolver
from mobb.subsolvers.mixed.ends import Ends, RelaxedEnds, RoughEnds
from mobb.subsolvers.mixed.hull_tree import HullTree
from mobb.subsolvers.mixed.lps import Filling, RelaxedPlanes
from mobb.subsolvers.mixed.neighbourhoods import DesignNeighbourhoods
from mobb.subsolvers.mixed.survey import Survey
from mobb.subsolvers.mixed.zone_mips import ZoneMips
from mobb.subsolvers.native.neighbourhoods import Neighbourhoods, NeighbourhoodsForZones, NeighbourhoodStage
from mobb.subsolvers.native.opening import Opening
from mobb.subsolvers.prior import Prior
from mobb.subsolvers.root import Root
from mobb.subsolvers.stages.lpbm_plus import SEARCH_SHARE, make_stages
from mobb.subsolvers.stages.solver_stages import Ranges
from mobb.subsolvers.stages.stage import Stages
from mobb.subsolvers.tree import LocalNodes, NoTree, TreeSearch

ONLY_STAGE_SHARE = 3.0  # of the neighbourhoods, beside the stage that proves the ranges


def make_portfolio(
    passes: Passes,
    strategy: Strategy,
    policy: Policy,
    lanes: Lanes,
    observers: Sequence[Any] = (),
    audit: Audit | None = None,
    root: Root | None = None,
) -> Portfolio:
    context = passes.context
    tree, root = (
        Tree(context, strategy, observers, audit),
        root or Root(context, strategy.presolve, policy.proof_first),
    )
    if not context.has_all_rows:
        strategy = replace(
            strategy, solvers=tuple(each for each in strategy.solvers if each in cp_sat.SETTINGS)
        )
    front, prior = (
        Front(context, passes, LocalNodes(tree)),
        Prior(context, () if context.is_mixed else strategy.solvers),
    )
    arguments = front, tree, root, prior if strategy.tree_runs else None
    if not context.has_all_rows:
        search: TreeSearch = NoTree(*arguments)
    else:
        search = SpreadingTree(*arguments, lanes.workers) if lanes.workers else TreeSearch(*arguments)
    is_settled = context.root.model.n == 0 and context.has_all_rows and not context.is_mixed
    return Portfolio(search, [] if is_settled else _others(search, strategy, prior, policy), policy, lanes)


def _others(tree: TreeSearch, strategy: Strategy, prior: Prior, policy: Policy) -> list[Subsolver]:
    context, solvers, parameters = tree.front.context, strategy.solvers, strategy.lpbm_plus
    if context.is_mixed:
        return _for_a_mixed_model(tree.front, strategy)
    if context.native is not None:
        return _for_a_native_model(tree, strategy, prior, policy)
    # A heuristic that cannot see the lazy rows would find little that is accepted.
    heuristics = parameters if not strategy.lazy else None
    others: list[Subsolver] = [FirstPoint(context, solvers)] if heuristics else []
    board = Board(context)
    others += [PluggedEngine(board, engine) for engine in strategy.zone_engines]
    others += [Boxes(board, solver, prior) for solver in solvers]
    others += [Diagram(context)] if strategy.diagram else []
    others += [ZoneSubMips(board, tree.root, prior)] if parameters and SCIP in solvers else []
    return others + (
        make_stages(tree, Stages(tree.root), board, heuristics, solvers, policy.proof_first > 0)
        if heuristics
        else []
    )


def _for_a_native_model(
    tree: TreeSearch, strategy: Strategy, prior: Prior, policy: Policy
) -> list[Subsolver]:
    """The stages that work on rows come in only where plain rows are most of the model."""
    context, parameters, solvers = tree.front.context, strategy.lpbm_plus, strategy.solvers
    board, has_cp_sat = Board(context), not cp_sat.SETTINGS.keys().isdisjoint(solvers)
    others: list[Subsolver] = [Boxes(board, solver, prior) for solver in solvers]
    if parameters is None:
        return others
    in_rows, proves_gap = prior.native_kind is None or not has_cp_sat, policy.proof_first > 0
    stages = Stages(tree.root if in_rows else None)
    if has_cp_sat:
        pool, share = Neighbourhoods(context, board), SEARCH_SHARE if in_rows else ONLY_STAGE_SHARE
        others += [Opening(board, True), Opening(board, False), NeighbourhoodStage(pool, stages, share)]
        others += [NeighbourhoodsForZones(pool, board)] * (not in_rows)
    if context.has_all_rows:
        others += [FirstPoint(context, [each for each in solvers if each not in cp_sat.SETTINGS])]
    if in_rows:
        return others + make_stages(tree, stages, board, parameters, solvers, proves_gap)
    return others + [Ranges(stages, board, [*cp_sat.SETTINGS])] * proves_gap


def _for_a_mixed_model(front: Front, strategy: Strategy) -> list[Subsolver]:
    survey, solvers = Survey(front), strategy.solvers if front.context.model.n else ()
    tree = HullTree(survey) if survey.root.is_large and survey.root.model.n else None
    relaxed = RelaxedEnds(survey, not solvers, tree)
    if front.context.model.n == 0:  # the passes trace its one design
        return [relaxed]
    others: list[Subsolver] = [relaxed, Filling(survey), *listed(tree)]
    if solvers:
        others += [Ends(survey, solvers[0], relaxed), RoughEnds(survey, solvers[0]), RelaxedPlanes(survey)]
        others += [ZoneMips(survey, solver, solver == solvers[0]) for solver in solvers]
        others += [DesignNeighbourhoods(survey, solvers[0])] if strategy.lpbm_plus else []
    return others
