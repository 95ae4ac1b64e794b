"""How a run ended."""

from enum import StrEnum


class Status(StrEnum):
    """How a run ended. Each compares equal to its name in lower case."""

    OPTIMAL = "optimal"
    INFEASIBLE = "infeasible"
    HEURISTIC = "heuristic"
    WITHIN_GAP = "within_gap"
    TIME_LIMIT = "time_limit"
    NODE_LIMIT = "node_limit"
    POINT_LIMIT = "point_limit"
    INTERRUPTED = "interrupted"
    NUMERICAL_FAILURE = "numerical_failure"
