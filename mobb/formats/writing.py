"""What the writers of model files share."""

import logging
import re
from collections.abc import Iterator, Sequence

import numpy as np

from mobb.problem.problem import Problem, distinct

log = logging.getLogger("mobb")

_RESERVED = re.compile(
    r"(?i)(min|max)(imi[sz]e|imum)?|st\.?|s\.t\.|subject|such|bounds?|bin(ary|aries)?|gen(erals?|cons)?"
    r"|int(egers?)?|semis?|sos|end|free|inf(inity)?|nan|lazy|user|pwl(obj)?|scenario|priority|weight|abstol"
    r"|reltol|marker|constant\d*|name|objsense|objname|rows|columns|rhs|ranges|endata|lazycons|usercuts"
)
_EXPONENT = re.compile(r"(?i)e($|[\d.e])")  # CPLEX joins such a name to the coefficient before it
_LP_SIGNS = str.maketrans("[]/|", "()__")  # CPLEX refuses these in an LP file


def plain_names(names: Sequence[str], for_lp: bool = False) -> list[str]:
    """Names that every reader takes: no spaces, operators or keywords, and no repeats."""

    def plain(name: str) -> str:
        name = re.sub(r"[\s+\-*^:<>=\\'\"$\ufeff\ud800-\udfff\x00-\x1f\x7f]", "_", name)
        name = name.encode()[:200].decode(errors="ignore")
        name = name.translate(_LP_SIGNS) if for_lp else name
        is_safe = re.match(r"[^\W\d]", name) and not (
            _RESERVED.fullmatch(name) or (for_lp and _EXPONENT.match(name))
        )
        return name if is_safe else f"_{name}"

    written = distinct(map(plain, names))
    changed = [(old, new) for old, new in zip(names, written, strict=True) if old != new]
    if changed:
        log.info("%d names were changed to suit the format, such as %r to %r", len(changed), *changed[0])
    return written


def rows(problem: Problem) -> Iterator[tuple[int, list[int], list[float]]]:
    """The index, columns and values of each row that limits something."""
    matrix = problem.matrix
    for i in (np.isfinite(problem.row_lower) | np.isfinite(problem.row_upper)).nonzero()[0].tolist():
        entries = slice(matrix.indptr[i], matrix.indptr[i + 1])
        yield i, matrix.indices[entries].tolist(), matrix.data[entries].tolist()


def relations(problem: Problem, i: int) -> list[tuple[str, float]]:
    """Row i as one or two of (">=", "<=" or "=", right-hand side)."""
    lower, upper = float(problem.row_lower[i]), float(problem.row_upper[i])
    if lower == upper:
        return [("=", lower)]
    return [(relation, side) for relation, side in ((">=", lower), ("<=", upper)) if np.isfinite(side)]


def one_sided_rows(
    problem: Problem, for_lp: bool = False
) -> tuple[list[str], list[tuple[str, str, float, list[int], list[float]]]]:
    """Plain names for the objectives, and each row as (name, relation, side, columns, values).

    A range becomes two rows, since a width would not give back both sides exactly.
    """
    split = [
        (i, *relation, columns, values)
        for i, columns, values in rows(problem)
        for relation in relations(problem, i)
    ]
    p = len(problem.senses)
    names = plain_names(
        [*problem.objective_names, *(problem.constraint_names[row[0]] for row in split)], for_lp
    )
    return names[:p], [(name, *row[1:]) for name, row in zip(names[p:], split, strict=True)]


def weights(problem: Problem) -> list[int]:
    """Formats with one sense take the first objective's, and mark the opposite ones with -1."""
    return [1 if sense == problem.senses[0] else -1 for sense in problem.senses]
