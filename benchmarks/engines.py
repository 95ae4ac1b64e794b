"""Count the false proofs of each back end alone, by the length of the model's numbers, against brute force.

python benchmarks/engines.py [--models N] [--digits 5 9 ...]
"""

import argparse
import sys
from collections import Counter
from contextlib import closing
from unittest.mock import patch

import numpy as np
from common import HERE, header, row

from mobb.backends import cp_sat
from mobb.backends.oracle import IN_FLOATS, Oracle, is_believed, takes
from mobb.core.clock import Clock

sys.path.append(str(HERE / "tests"))
from engine_questions import KINDS, is_false, long_model, questions

WHOLE_PRESOLVE = cp_sat._COMMON.replace("presolve_inclusion_work_limit:0", "")
MOST_FLOAT_DIGITS = 12  # HiGHS can crash on more


def false_proofs(digits: int, models: int) -> Counter[str]:
    counts, in_floats = Counter[str](), IN_FLOATS if digits <= MOST_FLOAT_DIGITS else {}
    for seed in range(models):
        rng = np.random.default_rng([seed, digits])
        model, points = long_model(rng, KINDS[seed % len(KINDS)], digits)
        setting = list(cp_sat.SETTINGS)[seed // len(KINDS) % 2]
        with closing(Oracle(model, Clock())) as oracle:
            oracle._is_believed = lambda _: True
            for question, inside in questions(rng, model, points):
                counts["questions"] += 1
                with patch.object(cp_sat, "_COMMON", WHOLE_PRESOLVE):
                    counts["whole"] += is_false(model, question, inside, oracle.ask("clauses", question))
                for solver in (setting, *in_floats):
                    first = (np.arange(model.p) == 0) * question.weights.any()
                    weights = question.weights if takes(solver, oracle.model, question.weights) else first * 1
                    asked = question._replace(weights=weights, seconds=2.0)
                    if is_false(model, asked, inside, oracle.ask(solver, asked)):
                        counts[solver if solver in IN_FLOATS else "ours"] += 1
                        counts["believed"] += is_believed(solver, model)
    return counts


if __name__ == "__main__":
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("--models", type=int, default=1200)
    parser.add_argument("--digits", type=int, nargs="+", default=[4, 5, 7, 9, 10, 12, 14])
    arguments = parser.parse_args()
    header(
        "digits",
        "questions",
        "CP-SAT as mobb sets it",
        "CP-SAT's whole presolve",
        "SCIP",
        "HiGHS",
        "Gurobi",
        "of these, believed",
    )
    for digits in arguments.digits:
        counts = false_proofs(digits, arguments.models)
        floats = (int(counts[name]) if digits <= MOST_FLOAT_DIGITS else "" for name in IN_FLOATS)
        row(
            digits,
            *(int(counts[name]) for name in ("questions", "ours", "whole")),
            *floats,
            counts["believed"],
        )
