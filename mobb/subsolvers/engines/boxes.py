"""A single-objective solver as a subsolver: it takes the open zones one box at a time."""

from functools import partial
from typing import NamedTuple

from mobb.backends.oracle import GUROBI, HIGHS, LEARNING, SCIP, Oracle, is_believed
from mobb.backends.questions import Question
from mobb.front.front import Front
from mobb.front.report import Report
from mobb.subsolvers.engines.board import Board
from mobb.subsolvers.engines.box_search import Assignment, search_boxes, search_elsewhere
from mobb.subsolvers.engines.lead import MARGIN, Lead
from mobb.subsolvers.engines.pace import Pace
from mobb.subsolvers.engines.twins import Twins
from mobb.subsolvers.interface import Outcome, Outlook, Portable, Role, Subsolver, Task, Turn
from mobb.subsolvers.prior import REACH

NAMES = {
    LEARNING: "clause learning",
    "lp": "cp-sat lp boxes",
    "clauses": "cp-sat boxes",
    HIGHS: "highs boxes",
    SCIP: "mip fallback",
    GUROBI: "gurobi boxes",
}
LEAST_TURN, TURN_SHARE, LONGEST_TURN = 30_000, 0.1, 1_000_000  # work; the share is of its own so far
LEAST_QUESTION = 100_000  # work that a question may take, outside a duel
RETRY = 2.5  # times a question that proved too hard, for the next
PATIENCE = 8.0  # times its own work for one proof
LONG_FRONT = 20  # proofs; with fewer to come, a duel can gain less
TWIN_SHARE, FEW_ZONES = 0.03, 30  # for clause learning: its turns; and the zones that twins all take alike
LEAST_APART = 10_000  # work for one proof; less is mostly Python, which threads cannot share
COMEBACK = 0.004  # its least share, at odds of 1


class _Memo(NamedTuple):
    oracle: Oracle
    job: Assignment
    entry: float  # the work of loading the solver
    to_beat: float | None  # in a duel, the leader's work on the box


class Boxes(Subsolver):
    """The leader takes the open zones. Any other engine only gets a duel on one of the leader's boxes."""

    role = Role.PROVES

    def __init__(self, board: Board, solver: str, odds: float) -> None:
        self.name, self._board, self._solver, self._odds = NAMES[solver], board, solver, odds
        self._resumes = solver == LEARNING  # it loses nothing when a question is cut short
        self._pace, self._lost_work = Pace(board.call_work), 0.0  # the second is that of its last duel
        self._twins = Twins()
        self._oracles: list[Oracle] = []
        self._idle: list[Oracle] = []
        self._spent = self._failed_work = 0.0  # the second is what its last question had, if that failed
        self._is_usable = is_believed(solver, board.model)

    def outlook(self, front: Front) -> Outlook | None:
        board, lead, is_busy = self._board, self._board.lead, len(self._idle) < len(self._oracles)
        is_leading, is_favourite = lead.pace is self._pace, lead.pace is None and self._resumes
        if not (self._is_usable and len(front.open_zones())) or (
            is_busy and not (is_leading or is_favourite)
        ):
            return None
        proofs = board.horizon.proofs_left(front)
        if lead.pace is not None and not is_leading:
            return self._duel_outlook(proofs)
        is_apart = not is_leading or self._pace.per_proof > LEAST_APART
        if board.claims and not (is_apart and (self._shares_zones(front) or len(board.free_corners(front)))):
            return None
        share = TWIN_SHARE if self._resumes else TURN_SHARE
        turn, entry = min(max(LEAST_TURN, share * self._spent), LONGEST_TURN), board.entry(self._solver)
        left = entry + self._pace.per_proof * proofs
        if (
            self._resumes and self._odds == 1
        ):  # where it suits the model, its first boxes are the dearest by far
            left = min(left, REACH * (self._spent + turn))
        is_sure = is_leading and not self._failed_work
        asked = 0.0 if self._resumes else self._pace.per_proof if is_sure else self._question_work
        asked += board.call_work * (not self._oracles)  # to build its model
        odds = 1.0 if is_leading and not lead.is_stuck else self._odds
        return Outlook(turn, entry + max(turn, asked), left, odds, COMEBACK * odds, is_apart, not is_leading)

    def _shares_zones(self, front: Front) -> bool:
        """Twins gain more from each other's clauses on one box than from a box each."""
        return self._resumes and len(front.open_zones()) <= FEW_ZONES

    def _duel_outlook(self, proofs: float) -> Outlook | None:
        """It starts short, and each lost duel makes the next one longer and rarer."""
        board, lead, entry = self._board, self._board.lead, self._board.entry(self._solver)
        if lead.pace is None or lead.yardstick is None or MARGIN * lead.yardstick.work < board.call_work:
            return None
        hoped = max(board.call_work, RETRY * self._lost_work)
        turn = min(MARGIN * lead.yardstick.work, max(LEAST_QUESTION, hoped, lead.usual_work))
        left = entry + proofs * max(board.call_work, lead.pace.per_proof * hoped / lead.yardstick.work)
        odds = self._odds * min(max(proofs / LONG_FRONT, lead.is_stuck / 2), 1.0)
        return Outlook(turn, entry + turn, left, odds, COMEBACK * self._odds, is_apart=True, is_hope=True)

    @property
    def _to_beat(self) -> float | None:
        lead = self._board.lead
        return None if lead.pace is self._pace or lead.yardstick is None else lead.yardstick.work

    @property
    def _question_work(self) -> float:
        """A question that ends too soon is lost."""
        patience = PATIENCE * self._pace.per_proof if self._pace.proofs else self._board.call_work
        return max(LEAST_QUESTION, RETRY * self._failed_work, patience)

    def task(self, front: Front, turn: Turn) -> Task:
        board, context, oracle, claimed = self._board, front.context, self._oracle(), self._board.claimed
        entry, yardstick = board.entry(self._solver), board.lead.yardstick
        board.load(self._solver)
        if yardstick is not None and self._to_beat is not None:
            corners, work, question_work = yardstick.corner[None], 0.0, turn.work
        else:
            is_trial = not self._resumes and (board.lead.pace is None or self._failed_work > 0)
            if self._shares_zones(front):
                corners, claimed = front.open_corners(), claimed[:0]
            else:
                corners = board.deal(front, turn.lanes, is_trial, not self._resumes)
            work = 0.0 if is_trial or context.lazy.plugins else turn.work  # a plug-in must see each solution
            question_work = turn.work if self._resumes else self._question_work
            board.claims.append(corners)
        is_retry = self._failed_work > 0 and board.failures(corners[0]) > 0
        job = Assignment(
            self._solver,
            board.minimised,
            corners,
            front.goal_shift,
            context.empty.corners,
            claimed[~(claimed >= corners[0]).all(axis=1)],
            work,
            Question(
                corners[0], corners[0], question_work, board.seed, is_retry=is_retry, seconds=turn.seconds
            ),
            context.clock.remaining,
        )
        memo = _Memo(oracle, job, entry, self._to_beat)
        if not oracle.can_use(self._solver):
            return Task(Report, memo=memo)
        if self._resumes and turn.lanes > 1 and not context.lazy.plugins:
            return Task(
                partial(self._twins.search, oracle, job, self._twins.unread(oracle)), oracle.clock, memo=memo
            )
        portable = None if self._resumes else Portable(search_elsewhere, oracle.model, job)
        return Task(partial(search_boxes, oracle, job), oracle.clock, portable, memo)

    def absorb(self, outcome: Outcome) -> None:
        board, lead, report = self._board, self._board.lead, outcome.report
        oracle, job, entry, to_beat = outcome.task.memo
        board.claims = [claim for claim in board.claims if claim is not job.corners]
        board.horizon.record(report)
        self._idle.append(oracle)
        self._twins.hear(oracle)
        if not (report.asked and oracle.can_use(self._solver)):
            self._is_usable = False
            board.lead = Lead() if lead.pace is self._pace else lead
            return
        last, work = report.asked[-1], max(outcome.work - entry, 1.0)
        self._spent, self._failed_work = self._spent + work, 0.0
        if to_beat is not None:
            self._lost_work = last.work
            if last.is_proven and last.work < MARGIN * to_beat:
                lead.take(self._pace, last, last.work / to_beat)
            return
        self._pace.record(work, len(report.empty))
        if lead.pace is None and report.empty:
            lead.pace = self._pace
        for asked in report.asked if lead.pace is self._pace else ():
            lead.note(asked)
            self._lost_work = self._pace.per_proof  # in case it loses the lead
        if not (last.is_proven or self._resumes):
            board.note_failure(last.corner)
            self._failed_work = min(job.question.work, RETRY * last.work)

    def close(self) -> None:
        for oracle in self._oracles:
            oracle.close()

    def _oracle(self) -> Oracle:
        """Each task under way has one of its own. Lazy rows outdate them all."""
        while self._idle and self._idle[-1].model is not self._board.model:
            self._oracles.remove(self._idle[-1])
            self._idle.pop().close()
        if self._idle:
            return self._idle.pop()
        self._oracles.append(self._board.new_oracle())
        return self._oracles[-1]
