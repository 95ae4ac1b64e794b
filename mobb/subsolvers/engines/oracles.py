"""An engine's oracles. Each of its tasks under way has one of its own."""

from mobb.backends.oracle import Oracle
from mobb.subsolvers.engines.board import Board


class Oracles:
    def __init__(self, board: Board) -> None:
        self._board = board
        self.made: list[Oracle] = []
        self._idle: list[Oracle] = []

    @property
    def busy(self) -> int:
        return len(self.made) - len(self._idle)

    def take(self) -> Oracle:
        while self._idle and self._idle[-1].model is not self._board.model:  # lazy rows have come since
            self.made.remove(self._idle[-1])
            self._idle.pop().close()
        if self._idle:
            return self._idle.pop()
        self.made.append(self._board.new_oracle())
        return self.made[-1]

    def put_back(self, oracle: Oracle) -> None:
        self._idle.append(oracle)

    def close(self) -> None:
        for oracle in self.made:
            oracle.close()
