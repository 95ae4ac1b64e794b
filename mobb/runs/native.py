"""Which options a model with CP-SAT's own constraints can serve as it is."""

from mobb.front.checkpoint import saved_flag
from mobb.problem.problem import Problem
from mobb.runs.options import Options


def suited(problem: Problem, options: Options) -> Problem:
    """The problem, or its form in rows alone where the options call for that. Raises if there is none."""
    native = problem._translation.native
    if native is None:
        return problem
    for name in options.sees_nodes:
        return problem._in_rows(f"the argument {name}")
    if options.preset == "forget":
        return problem._in_rows('preset="forget"')
    if options.rules.get("mip_fallback") is False:
        return problem._in_rows("mip_fallback=False")
    was_in_rows = options.checkpoint is not None and not saved_flag(options.checkpoint, "native", True)
    wants_rows = options.node_limit is not None or options.rules.get("solver") not in (None, "cp-sat")
    is_new = options.checkpoint is None or not saved_flag(options.checkpoint, "native", False)
    return (
        problem._in_rows("", fallback=True)
        if was_in_rows or (wants_rows and is_new and not native.is_exact)
        else problem
    )
