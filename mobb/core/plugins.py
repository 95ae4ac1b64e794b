"""Call a user's object, so that its faults name it and leave our arrays alone."""

from collections.abc import Callable
from typing import Any, TypeVar

from mobb.core.arrays import Array
from mobb.core.errors import PluginError

_Array = TypeVar("_Array", bound=Array)


def rule_name(rule: Any) -> str:
    return str(getattr(rule, "name", type(rule).__name__))


def call(plugin: Any, method: str, *arguments: Any, convert: Callable[[Any, Any], Any] | None = None) -> Any:
    """Any fault becomes a PluginError. `convert` checks the answer, given the first argument."""
    try:
        answer = getattr(plugin, method)(*arguments)
        return answer if convert is None else convert(answer, arguments[0])
    except (PluginError, MemoryError):
        raise
    except Exception as error:
        raise PluginError(f"{type(plugin).__name__}.{method} failed: {error!r}") from error


def read_only(array: _Array) -> _Array:
    view = array.view()
    view.flags.writeable = False
    return view


def listed(items: Any) -> list[Any]:
    """For an argument that takes none, one or several."""
    return list(items) if isinstance(items, list | tuple) else [] if items is None else [items]
