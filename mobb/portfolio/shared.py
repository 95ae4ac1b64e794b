"""What all the tasks of a run have in common goes to each worker once."""

import uuid
from collections.abc import Callable, Iterable
from typing import Any, NamedTuple

KEPT = 4  # by a worker, which may serve several runs
_known: dict[str, Any] = {}


class Shared(NamedTuple):
    key: str
    value: Any  # None where the worker is expected to have it

    @classmethod
    def of(cls, value: Any) -> "Shared":
        return cls(uuid.uuid4().hex, value)


class Unknown:
    """A worker's answer when it has not been sent the value."""


def run_with(function: Callable[[Any, Any], Any], shared: Shared, task: Any) -> Any:
    if shared.value is not None:
        for key in list(_known)[:-KEPT]:
            _known.pop(key, None)
    value = _known.get(shared.key) if shared.value is None else _known.setdefault(shared.key, shared.value)
    return Unknown if value is None else function(value, task)


def forget(keys: Iterable[str]) -> None:
    for key in keys:
        _known.pop(key, None)
