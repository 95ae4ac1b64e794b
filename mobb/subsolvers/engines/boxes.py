"""A single-objective solver as a subsolver: it takes the open zones one box at a time."""

from functools import partial
from typing import NamedTuple

from mobb.backends.oracle import GUROBI, HIGHS, LEARNING, SCIP, Oracle, is_believed
from mobb.backends.questions import Question
from mobb.core.arrays import Ints
from mobb.front.front import Front
from mobb.front.report import Report
from mobb.subsolvers.engines.board import Board
from mobb.subsolvers.engines.box_search import Assignment, search_boxes, search_elsewhere
from mobb.subsolvers.engines.lead import MARGIN, Lead
from mobb.subsolvers.engines.oracles import Oracles
from mobb.subsolvers.engines.pace import Pace
from mobb.subsolvers.engines.twins import Twins
from mobb.subsolvers.interface import Outcome, Outlook, Portable, Role, Subsolver, Task, Turn, turn_work
from mobb.subsolvers.prior import REACH, Prior

NAMES = {
    LEARNING: "clause learning",
    "lp": "cp-sat lp boxes",
    "clauses": "cp-sat boxes",
    HIGHS: "highs boxes",
    SCIP: "mip fallback",
    GUROBI: "gurobi boxes",
}
TURN_SHARE, TWIN_SHARE = 0.1, 0.03  # of its work so far; twins exchange clauses between turns
LEAST_QUESTION = 100_000  # work that a question may take, outside a duel
RETRY = 2.5  # times a question that proved too hard, for the next
PATIENCE = 8.0  # times its own work for one proof
LONG_FRONT = 20  # proofs; with fewer to come, a duel can gain less
FIRST_DUELS = 2  # with more to come, so many duels come early
TWIN_WORK = 700_000  # of clause learning, before a twin is worth building
FEW_ZONES = 30  # with no more, twins all take the same ones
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

    def __init__(self, board: Board, solver: str, prior: Prior) -> None:
        self.name, self._board, self._solver, self._prior = NAMES[solver], board, solver, prior
        self._resumes = solver == LEARNING  # it loses nothing when a question is cut short
        self._pace, self._oracles, self._twins = Pace(board.call_work), Oracles(board), Twins()
        self._is_usable = is_believed(solver, board.model, board.native and board.native.stated)
        self._spent, self._duels = 0.0, 0
        self._failed_work = 0.0  # what its last question had, if that was too little
        self._rival_work = 0.0  # what it needed when it was last compared with another engine

    def outlook(self, front: Front) -> Outlook | None:
        lead = self._board.lead
        is_worth_a_twin = (self._is_leading or lead.pace is None) and self._spent > TWIN_WORK
        may_run_twice = is_worth_a_twin if self._resumes else self._is_leading
        if not (self._is_usable and len(front.open_zones())) or (self._oracles.busy and not may_run_twice):
            return None
        proofs = self._board.horizon.proofs_left(front)
        return (
            self._own_outlook(front, proofs) if self._is_leading or lead.pace is None else self._duel(proofs)
        )

    def task(self, front: Front, turn: Turn) -> Task:
        board, oracle, yardstick = self._board, self._oracles.take(), self._board.lead.yardstick
        if self._is_leading or yardstick is None:
            job, to_beat = self._own_job(front, turn), None
        else:
            job, to_beat = self._job(front, turn, yardstick.corner[None], turn.work), yardstick.work
        memo = _Memo(oracle, job, board.entry(self._solver), to_beat)
        board.load(self._solver)
        if not oracle.can_use(self._solver):
            return Task(Report, memo=memo)
        if self._resumes and turn.lanes > 1 and not front.context.lazy.plugins:
            news = self._twins.unread(oracle)
            return Task(partial(self._twins.search, oracle, job, news), oracle.clock, memo=memo)
        portable = None if self._resumes else Portable(search_elsewhere, board.subject, job)
        return Task(partial(search_boxes, oracle, job), oracle.clock, portable, memo)

    def absorb(self, outcome: Outcome) -> None:
        board, report, (oracle, job, entry, to_beat) = self._board, outcome.report, outcome.task.memo
        board.claims = [claim for claim in board.claims if claim is not job.corners]
        board.horizon.record(report)
        self._oracles.put_back(oracle)
        self._twins.hear(oracle)
        if not (report.asked and oracle.can_use(self._solver)):
            self._is_usable, board.lead = False, Lead() if self._is_leading else board.lead
            return
        last, work = report.asked[-1], max(outcome.work - entry, 1.0)
        self._spent, self._failed_work = self._spent + work, 0.0
        if to_beat is None:
            self._record(report, work, job.question.work)
            return
        self._rival_work, self._duels = last.work, self._duels + 1
        if last.is_proven and last.work < MARGIN * to_beat:
            board.lead.take(self._pace, last, last.work / to_beat)

    def close(self) -> None:
        self._oracles.close()

    @property
    def _odds(self) -> float:
        return self._prior.odds(self._solver)

    @property
    def _is_leading(self) -> bool:
        return self._board.lead.pace is self._pace

    @property
    def _question_work(self) -> float:
        """A question that ends too soon is lost, so a leader with no likely rival is given far longer."""
        patience = PATIENCE * self._pace.per_proof if self._pace.proofs else self._board.call_work
        trust = max(self._prior.margin(self._solver) / 2, 1.0) if self._is_leading else 1.0
        return trust * max(LEAST_QUESTION, RETRY * self._failed_work, patience)

    def _shares_zones(self, front: Front) -> bool:
        """Twins gain more from each other's clauses on one box than from a box each."""
        return self._resumes and len(front.open_zones()) <= FEW_ZONES

    def _own_outlook(self, front: Front, proofs: float) -> Outlook | None:
        """For the leader, and for every engine until there is one."""
        board, is_leading = self._board, self._is_leading
        is_apart = not is_leading or self._pace.per_proof > LEAST_APART
        if board.claims and not (is_apart and (self._shares_zones(front) or len(board.free_corners(front)))):
            return None
        share, entry = TWIN_SHARE if self._resumes else TURN_SHARE, board.entry(self._solver)
        turn, left = turn_work(share * self._spent), entry + self._pace.per_proof * proofs
        if self._resumes and self._odds == 1:  # where it suits the model, its first boxes are the dearest
            left = min(left, REACH * (self._spent + turn))
        question = self._pace.per_proof if is_leading and not self._failed_work else self._question_work
        building = 0.0 if self._oracles.made else board.call_work
        expected = entry + max(turn, building + (0.0 if self._resumes else question))
        odds = 1.0 if is_leading and not board.lead.is_stuck else self._odds
        return Outlook(turn, expected, left, odds, COMEBACK * odds, is_apart, is_hope=not is_leading)

    def _duel(self, proofs: float) -> Outlook | None:
        """It starts short, and each lost duel makes the next one longer and rarer."""
        board, lead, entry = self._board, self._board.lead, self._board.entry(self._solver)
        if lead.pace is None or lead.yardstick is None or MARGIN * lead.yardstick.work < board.call_work:
            return None
        hoped = max(board.call_work, RETRY * self._rival_work)
        turn = min(MARGIN * lead.yardstick.work, max(LEAST_QUESTION, hoped, lead.usual_work))
        left = entry + proofs * max(board.call_work, lead.pace.per_proof * hoped / lead.yardstick.work)
        most = self._odds if self._duels >= FIRST_DUELS else 1.0
        odds = min(self._odds * max(proofs / LONG_FRONT, lead.is_stuck / 2), most)
        return Outlook(turn, entry + turn, left, odds, COMEBACK * self._odds, is_apart=True, is_hope=True)

    def _own_job(self, front: Front, turn: Turn) -> Assignment:
        board, is_shared = self._board, self._shares_zones(front)
        is_trial = not self._resumes and (board.lead.pace is None or self._failed_work > 0)
        corners = (
            front.open_corners() if is_shared else board.deal(front, turn.lanes, is_trial, not self._resumes)
        )
        job = self._job(front, turn, corners, turn.work if self._resumes else self._question_work)
        board.claims.append(corners)
        asks_once = is_trial or front.context.lazy.plugins  # a plug-in must see each solution at once
        return job._replace(
            work=0.0 if asks_once else turn.work, claimed=job.claimed[: 0 if is_shared else None]
        )

    def _job(self, front: Front, turn: Turn, corners: Ints, question_work: float) -> Assignment:
        """For one question."""
        board, context, claimed = self._board, front.context, self._board.claimed
        is_retry = self._failed_work > 0 and board.failures(corners[0]) > 0
        return Assignment(
            solver=self._solver,
            minimised=board.minimised,
            corners=corners,
            shift=front.goal_shift,
            empty=context.empty.corners,
            claimed=claimed[~(claimed >= corners[0]).all(axis=1)],
            work=0.0,
            question=Question(
                0 * corners[0], corners[0], question_work, board.seed, is_retry, seconds=turn.seconds
            ),
            seconds=context.clock.remaining,
        )

    def _record(self, report: Report, work: float, question_work: float) -> None:
        lead, last = self._board.lead, report.asked[-1]
        self._pace.record(work, len(report.empty))
        if lead.pace is None and report.empty:
            lead.pace = self._pace
        if self._is_leading:
            self._rival_work = self._pace.per_proof
            for asked in report.asked:
                lead.note(asked)
        if not (last.is_proven or self._resumes):
            self._board.note_failure(last.corner)
            self._failed_work = min(question_work, RETRY * last.work)
