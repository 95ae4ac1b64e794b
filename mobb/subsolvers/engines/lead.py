"""Which engine leads, and the box on which the others may challenge it.

Boxes differ far more than engines do, so engines are only ever compared on the same box.
"""

from mobb.front.report import Asked
from mobb.subsolvers.engines.pace import Pace

MARGIN = 0.8  # of the leader's work on a box: a challenger that needs less takes the lead
STUCK = 3  # times its usual work: on a box that takes more, the leader is only as good as its odds


class Lead:
    def __init__(self) -> None:
        self.pace: Pace | None = None  # the leader's
        self.yardstick: Asked | None = None  # its latest box that was no easier than usual, solved or not
        self.usual_work = 0.0  # of the last such box that it solved

    @property
    def is_stuck(self) -> bool:
        return self.yardstick is not None and self.yardstick.work > STUCK * self.usual_work

    def note(self, asked: Asked) -> None:
        """A question of the leader's. What it has spent since its last proof counts too."""
        assert self.pace is not None
        last = self.yardstick
        if last is not None and not last.is_proven:
            self.yardstick = asked._replace(work=last.work + asked.work)
        elif last is None or not asked.is_proven or asked.work >= self.pace.per_proof:
            self.yardstick = asked
        if self.yardstick is not None and self.yardstick.is_proven:
            self.usual_work = self.yardstick.work

    def take(self, pace: Pace, asked: Asked, share: float) -> None:
        """For an engine that has needed this share of the leader's work."""
        if self.pace is not None:
            pace.work, pace.proofs = min(share * self.pace.per_proof, asked.work), 1.0
        self.pace, self.yardstick = pace, None
