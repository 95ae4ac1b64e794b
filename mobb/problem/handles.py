"""The link from a problem, and from its results, back to the variables of the user's modelling tool."""

from collections.abc import Callable, Hashable, Sequence
from typing import Any

from mobb.core.arrays import Array

WAYS_IN = {  # by the start of the module of a model's class
    "pyomo": "from_pyomo(model)",
    "pulp": "from_pulp(model, objectives)",
    "gurobipy": "from_gurobi(model)",
    "pyscipopt": "from_scip(model, objectives)",
    "ortools.sat": "from_cpsat(model, objectives)",
    "ortools.linear_solver.pywraplp": "from_ortools(model, objectives)",
    "ortools.math_opt": "from_ortools(model, objectives)",
    "linopy": "from_linopy(model, objectives)",
    "pypsa": "from_linopy(network.optimize.create_model(), objectives)",
    "cvxpy": "from_cvxpy(model, objectives)",
    "highspy": "from_highs(model)",
    "docplex.mp": "from_docplex(model)",
    "pathlib": "read(path)",
}
Key = Callable[[Any], Hashable]
Writer = Callable[[Any, float], None]


def wrong_model(given: Any, expected: str) -> TypeError:
    """It names the function that takes what was given."""
    modules = [kind.__module__ for kind in type(given).__mro__] + ["pathlib"] * isinstance(given, str)
    way = next(
        (way for module in modules for start, way in WAYS_IN.items() if module.startswith(start)), None
    )
    advice = f"; that goes through mobb.{way}" if way else "; see mobb.Problem, mobb.read and mobb.from_*"
    return TypeError(f"expected a {expected}, not {type(given).__name__}{advice}")


class Handles:
    """Holds the variables and their model, so that both outlive the scope that made them.

    `key` tells a variable from any other, and `write` gives it a value. A pickle keeps only the keys that
    `portable` allows, and so reads other variables by name.
    """

    def __init__(
        self,
        model: Any = None,
        variables: Sequence[Any] = (),
        key: Key = id,
        write: Writer | None = None,
        portable: bool = False,
    ) -> None:
        self._model, self._variables, self._key, self._write = model, variables, key, write
        self._columns = {key(each): j for j, each in enumerate(variables)}
        self._portable = portable

    def __deepcopy__(self, _: Any) -> "Handles":
        return self

    def __reduce__(self) -> tuple[type, tuple[()], dict[str, Any]]:
        return Handles, (), {"_key": self._key, "_columns": self._columns} if self._portable else {}

    def column(self, variable: Any) -> int | None:
        try:
            return self._columns.get(self._key(variable))
        except (AttributeError, TypeError):  # it is another tool's
            return None

    def columns(self, given: Any) -> list[int] | None:
        """Of a variable, which in some tools is an array."""
        return None if (j := self.column(given)) is None else [j]

    def read(self, given: Any, x: Array) -> Any:
        """The value of an array of variables or of an expression, where that takes the model to tell."""
        return NotImplemented

    def load(self, values: Sequence[float]) -> None:
        if self._write is None:
            raise TypeError(
                "load() needs a result of a modelling tool that keeps values in its model, in the process "
                "that made it; CP-SAT, MathOpt and PySCIPOpt keep none. Read this solution as "
                "solution[variable] instead"
            )
        for variable, value in zip(self._variables, values, strict=True):
            self._write(variable, value)
