"""Clause-learning searches in several threads tell each other their best clauses between two tasks."""

from mobb.backends.learning.descent import Descent
from mobb.backends.learning.learner import News
from mobb.backends.oracle import LEARNING, Oracle
from mobb.front.report import Report
from mobb.subsolvers.engines.box_search import Assignment, search_boxes

KEPT_NEWS = 200  # batches, for a twin that joins late


class Twins:
    """Each is built from the same model with the same work, so all have the same variables."""

    def __init__(self) -> None:
        self._unread: dict[Oracle, list[News]] = {}
        self._told: dict[Oracle, list[News]] = {}  # by a task that is not yet absorbed
        self._recent: list[News] = []

    def unread(self, oracle: Oracle) -> list[News]:
        news, self._unread[oracle] = self._unread.get(oracle, self._recent), []
        return news

    def search(self, oracle: Oracle, job: Assignment, news: list[News]) -> Report:
        descent = oracle.backend(LEARNING)
        assert isinstance(descent, Descent)
        descent.learner.exchange(news)
        report = search_boxes(oracle, job)
        self._told[oracle] = descent.learner.take_news()
        return report

    def hear(self, oracle: Oracle) -> None:
        news = self._told.pop(oracle, [])
        self._recent = (self._recent + news)[-KEPT_NEWS:]
        for other, unread in self._unread.items():
            self._unread[other] = unread if other is oracle else (unread + news)[-KEPT_NEWS:]
