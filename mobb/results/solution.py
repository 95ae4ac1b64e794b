"""One solution of a result."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import numpy as np

from mobb.core.arrays import Array
from mobb.problem.names import bare, suggestion
from mobb.results.expressions import evaluated
from mobb.results.storage import row_of, stored


class UnknownVariableError(KeyError):
    """The near names are looked for only if it is shown, since `in` and `get` raise it too."""

    known: Sequence[str] = ()

    def __str__(self) -> str:
        return f"the model has no variable {self.args[0]!r}{suggestion(self.args[0], self.known)}"


class Solution(Mapping[Any, float]):
    """A mapping from variable names to values.

    `solution[x]` also takes a variable or an expression of your modelling tool. A list or an array of those
    gives an array, and a dict or an indexed component gives a dict. An interval of CP-SAT gives its `start`,
    `size` and `end`, or None if it is absent. An unknown name raises a `KeyError` that suggests near ones.

    Attributes:
        index: its row in the result.
        point: the value of each objective.
        x: the value of each variable.
    """

    def __init__(self, result: Any, index: int) -> None:
        self._result, self.index = result, index
        self.point: Array = result.points[index]
        self.x: Array = row_of(stored(result), index)

    @property
    def objectives(self) -> dict[str, float]:
        """The value of each objective, by name."""
        return dict(zip(self._result.objective_names, self.point.tolist(), strict=True))

    @property
    def design(self) -> int:
        """Its entry in `Result.designs`."""
        return int(self._result.designs[self.index])

    @property
    def nonzeros(self) -> dict[str, float]:
        """The variables that are not 0, by name."""
        columns, names = self.x.nonzero()[0], self._result.variable_names
        return {names[j]: value for j, value in zip(columns.tolist(), self.x[columns].tolist(), strict=True)}

    def load(self) -> None:
        """Write the values into your model, where its solver would put them. Gurobi takes them as `Start`."""
        self._result._handles.load(self.x.tolist())

    def get(self, key: Any, default: Any = None) -> Any:
        """As a dict's, but a name that is wrong only in its punctuation raises: the default would mislead."""
        try:
            return self[key]
        except KeyError:
            if isinstance(key, str) and bare(key) in self._result._respelled:
                raise
            return default

    def __contains__(self, key: object) -> bool:
        return key in self._result._columns if isinstance(key, str) else super().__contains__(key)

    def __getitem__(self, variable: Any) -> Any:
        result = self._result
        j = result._columns.get(variable) if isinstance(variable, str) else result._handles.column(variable)
        if j is not None:
            return self.x[j].item()
        if isinstance(variable, str):
            raise self._unknown(variable)
        if (value := result._handles.read(variable, self.x)) is not NotImplemented:
            return value
        if (value := evaluated(variable, self.__getitem__)) is not NotImplemented:
            return value
        if hasattr(variable, "map") and hasattr(variable, "iloc"):  # pandas
            return variable.map(self.__getitem__)
        if isinstance(variable, Mapping) or (hasattr(variable, "is_indexed") and variable.is_indexed()):
            return {key: self[each] for key, each in variable.items()}
        if hasattr(variable, "tolist") and not isinstance(variable, np.generic):
            return np.asarray(self[variable.tolist()])
        if isinstance(variable, list | tuple):
            return _gathered([self[each] for each in variable])
        return self._by_its_name(variable)

    def __iter__(self) -> Iterator[str]:
        return iter(self._result.variable_names)

    def __len__(self) -> int:
        return len(self.x)

    def __repr__(self) -> str:
        return f"<Solution {self.index}: {self.objectives}>"

    def _by_its_name(self, variable: Any) -> float:
        """For a variable of a copy of the model, or of one that came through a file."""
        name = getattr(variable, "VarName", None) or getattr(variable, "name", None)
        name = name() if callable(name) else name
        if not isinstance(name, str):
            raise UnknownVariableError(variable)
        j = self._result._columns.get(name, self._result._respelled.get(bare(name)))
        if j is None:
            raise self._unknown(name)
        return self.x[j].item()

    def _unknown(self, name: str) -> KeyError:
        error = UnknownVariableError(name)
        error.known = self._result.variable_names
        return error


def _gathered(values: list[Any]) -> Any:
    """An array, unless the members differ in shape."""
    are_arrays = not any(isinstance(each, dict | list | tuple | None) for each in values)
    return np.array(values) if are_arrays and len(set(map(np.shape, values))) < 2 else values
