"""Objectives and variables by name, and help with a name that is nearly right."""

import difflib
import re
from collections.abc import Iterable, Mapping, Sequence
from numbers import Integral
from typing import Any

from mobb.core.errors import ModelError, alert

MOST_SUGGESTIONS = 3


def bare(name: str) -> str:
    """Without the punctuation that tools change when they write a file: x[1,a] and x(1_a) are one."""
    return re.sub(r"[\W_]+", "_", re.sub(r"-(?=\d)", "minus", name)).strip("_")


def suggestion(name: object, known: Iterable[str]) -> str:
    """The end of a sentence that says that there is no such name. It is empty if none is near."""
    wanted, by_key = bare(str(name)).lower(), dict[str, list[str]]()
    for each in sorted(known):
        by_key.setdefault(bare(each).lower(), []).append(each)
    keys = [wanted] if wanted in by_key else difflib.get_close_matches(wanted, by_key, MOST_SUGGESTIONS)
    keys = keys or [key for key in by_key if key.startswith(f"{wanted}_")]
    near = [repr(each) for key in keys for each in by_key[key]][:MOST_SUGGESTIONS]
    return f". Did you mean {' or '.join(near)}?" if near else ""


def objective_index(names: Sequence[str], key: object) -> int:
    if isinstance(key, str) and key in names:
        return names.index(key)
    if isinstance(key, Integral) and 0 <= int(key) < len(names):
        return int(key)
    raise ModelError(f"there is no objective {key!r}; they are {', '.join(names)}")


def ranked_objectives(names: Sequence[str], priorities: Any) -> list[int]:
    """The objectives that `priorities` lists, the most important first."""
    if isinstance(priorities, Mapping) and priorities:
        alert(
            f"priorities is a dict, so its values are ignored and its keys count in the order given: "
            f"{', then '.join(map(str, priorities))}. Give a list, with the most important objective first"
        )
    keys = [priorities] if isinstance(priorities, str | int) else [] if priorities is None else priorities
    return list(dict.fromkeys(objective_index(names, key) for key in keys))
