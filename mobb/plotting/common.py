"""What the page and the figures share."""

import importlib
from typing import Any

from mobb.indicators import points_of


def require(module: str) -> Any:
    try:
        return importlib.import_module(module)
    except ImportError:
        raise ImportError(
            f"plotting needs {module.partition('.')[0]}: install mobb with its `plot` extra, "
            'as in `pip install ".[plot]"` in its folder'
        ) from None


def axis_titles(front: Any) -> list[str]:
    if hasattr(front, "senses"):
        return [f"{name} ({sense})" for name, sense in zip(front.objective_names, front.senses, strict=True)]
    return list(getattr(front, "objective_names", ())) or [
        f"f{k + 1}" for k in range(points_of(front).shape[-1])
    ]
