"""The exceptions that mobb raises on purpose, and the warnings that a user must not miss."""

import logging
import sys
from typing import Any


class ModelError(ValueError):
    """A model, or a file that goes with one, cannot be taken. The message names cause and place."""


class PluginError(RuntimeError):
    """A plug-in raised. `result` holds the points found so far, `__cause__` the exception."""

    result: Any = None  # a mobb.Result, once `solve` has caught it


class CutOffError(PluginError):
    """The search lost `point` of `known_front`, through `rule` at the node with the id `node`."""

    def __init__(self, point: tuple[float, ...], node: int | None, depth: int | None, rule: str) -> None:
        self.point, self.node, self.depth, self.rule = point, node, depth, rule
        place = "" if node is None else f" at node {node} (depth {depth})"
        super().__init__(f"the known point {point} was cut off{place} by {rule}")


class SolutionError(RuntimeError):
    """A solution that the search found does not hold in the user's model. This is a fault in mobb."""


def alert(message: str) -> None:
    """Log a warning, and print it if the program has not set up logging."""
    log = logging.getLogger("mobb")
    log.warning(message)
    if log.isEnabledFor(logging.WARNING):
        _print_if_unheard(message)


def notify(message: str, is_printed: bool) -> None:
    """Log a note. If `is_printed`, it is not lost where the program has not set up logging."""
    logging.getLogger("mobb").info("%s", message)
    if is_printed:
        _print_if_unheard(message)


def _print_if_unheard(message: str) -> None:
    handlers = [*logging.getLogger("mobb").handlers, *logging.getLogger().handlers]
    if all(isinstance(each, logging.NullHandler) for each in handlers):
        print(f"mobb: {message}", file=sys.stderr)
