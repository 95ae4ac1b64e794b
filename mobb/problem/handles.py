"""The link from a problem, and from its results, back to the variables of the user's modelling tool."""

from collections.abc import Callable, Hashable, Sequence
from typing import Any

Key = Callable[[Any], Hashable]
Writer = Callable[[Any, float], None]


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

    def __getstate__(self) -> dict[str, Any]:
        kept = {"_key": self._key, "_columns": self._columns} if self._portable else {}
        return vars(Handles()) | kept

    def column(self, variable: Any) -> int | None:
        try:
            return self._columns.get(self._key(variable))
        except (AttributeError, TypeError):  # it is another tool's
            return None

    def load(self, values: Sequence[float]) -> None:
        if self._write is None:
            raise TypeError(
                "load() needs a result of a model from from_pyomo, from_pulp or from_gurobi, in the process "
                "that made it. Read this solution as solution[variable] instead"
            )
        for variable, value in zip(self._variables, values, strict=True):
            self._write(variable, value)
