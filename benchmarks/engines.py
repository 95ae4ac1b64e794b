"""Count the false proofs of CP-SAT and SCIP alone, by the length of the model's numbers, against brute force.

python benchmarks/engines.py [--models N] [--digits 5 9 ...]
"""

import argparse
import sys
from collections import Counter
from contextlib import closing
from unittest.mock import patch

import numpy as np
from common import HERE, header, row

from mobb.bounds.solvers import cp_sat
from mobb.bounds.solvers.oracle import SCIP, Oracle
from mobb.core.clock import Clock

sys.path.append(str(HERE / "tests"))
from engine_questions import KINDS, is_false, long_model, questions

WHOLE_PRESOLVE = cp_sat._COMMON.replace("presolve_inclusion_work_limit:0", "")


def false_proofs(digits: int, models: int) -> Counter[str]:
    counts = Counter[str]()
    for seed in range(models):
        rng = np.random.default_rng([seed, digits])
        model, points = long_model(rng, KINDS[seed % len(KINDS)], digits)
        setting = list(cp_sat.SETTINGS)[seed // len(KINDS) % 2]
        with closing(Oracle(model, Clock())) as oracle:
            oracle._is_believed = dict.fromkeys(oracle._is_believed, True)
            for question, inside in questions(rng, model, points):
                question = question._replace(seconds=2.0)
                answers = {"ours": oracle.ask(setting, question)}
                with patch.object(cp_sat, "_COMMON", WHOLE_PRESOLVE):
                    answers["whole"] = oracle.ask(setting, question)
                if question.beaten is None:
                    first = (np.arange(model.p) == 0) * question.weights.any()
                    weights = question.weights if oracle.takes(SCIP, question.weights) else first * 1
                    simpler = question._replace(weights=weights)
                    counts["scip"] += is_false(model, simpler, inside, oracle.ask(SCIP, simpler))
                counts["questions"] += 1
                counts.update(
                    {name: is_false(model, question, inside, each) for name, each in answers.items()}
                )
    return counts


if __name__ == "__main__":
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("--models", type=int, default=2400)
    parser.add_argument("--digits", type=int, nargs="+", default=[5, 7, 8, 9, 10, 12, 14])
    arguments = parser.parse_args()
    header("digits", "questions", "CP-SAT as mobb sets it", "CP-SAT's whole presolve", "SCIP")
    for digits in arguments.digits:
        counts = false_proofs(digits, arguments.models)
        row(digits, *(int(counts[name]) for name in ("questions", "ours", "whole", "scip")))
