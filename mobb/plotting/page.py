"""One self-contained page for exploring a front."""

import json
from importlib.resources import files
from string import Template
from typing import Any

import numpy as np

from mobb.core.errors import ModelError
from mobb.core.files.output_files import PathLike, atomic_write
from mobb.indicators import points_of
from mobb.plotting.common import axis_titles, require
from mobb.results.saving import NUMBERING, finite_or_none

SCRIPTS = ("page_state.js", "page_views.js", "page_parallel.js", "page_tables.js", "page_mixes.js", "page.js")


def save_page(front: Any, path: PathLike, title: str = "Pareto front") -> None:
    """Write a result, an LB set or an array of points as an HTML page that works offline."""
    plotly, titles = require("plotly.offline").get_plotlyjs(), axis_titles(front)
    if len(titles) < 2:
        raise ModelError("there is no front to draw")
    solutions = getattr(front, "solutions", np.zeros((0, 0)))
    rows, columns = solutions.nonzero()
    has_designs = getattr(front, "_designs", None) is not None
    data = {
        "title": title,
        "status": " for ".join(filter(None, (str(getattr(front, key, "")) for key in ("status", "scope")))),
        "objectives": titles,
        "names": list(getattr(front, "objective_names", titles)),
        "senses": list(getattr(front, "senses", [])),
        "values": points_of(front).T.tolist(),
        "bestPossible": finite_or_none(getattr(front, "best_possible", ())),
        "shortfall": finite_or_none(getattr(front, "shortfall", ())),
        "designs": front.designs.tolist() if has_designs else None,
        "numbering": NUMBERING[: 1 + has_designs],
        "segments": np.asarray(getattr(front, "segments", [])).tolist(),
        "variables": getattr(front, "variable_names", []),
        "starts": rows.searchsorted(np.arange(len(solutions) + 1)).tolist(),
        "columns": columns.tolist(),
        "levels": solutions[rows, columns].tolist(),
    }
    here = files(__package__)
    page = Template((here / "page.html").read_text("utf-8")).substitute(
        data=json.dumps(data, separators=(",", ":")).replace("<", "\\u003c"),  # no name can end the script
        plotly=plotly,
        script="".join((here / name).read_text("utf-8") for name in SCRIPTS),
    )
    with atomic_write(path) as stream:
        stream.write(page)
