"""Parse JSON so that every fault is a ModelError with a place."""

import json
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from mobb.core.errors import ModelError


def parse_json(text: str) -> Any:
    try:
        return json.loads(text)
    except json.JSONDecodeError as error:
        raise ModelError(
            f"line {error.lineno}, column {error.colno}: this is not valid JSON: {error.msg}"
        ) from None
    except (RecursionError, ValueError):
        raise ModelError("the JSON is nested too deeply, or has a number that is too long") from None


@contextmanager
def reading(place: str) -> Iterator[None]:
    """Report a part of the document that lacks the expected shape."""
    try:
        yield
    except ModelError as error:
        raise ModelError(f"{place}: {error}") from None
    except KeyError as error:
        raise ModelError(f"{place}: {error} is missing") from None
    except (TypeError, ValueError, AttributeError, IndexError, OverflowError) as error:
        raise ModelError(f"{place} does not have the expected form ({error})") from None
