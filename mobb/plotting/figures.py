"""Figures for papers, on matplotlib. Each function returns a `Figure` that can be edited further."""

import math
import os
from collections.abc import Mapping
from itertools import combinations, cycle
from typing import Any

import numpy as np

from mobb import indicators
from mobb.core.errors import ModelError
from mobb.core.files.output_files import PathLike, atomic_write
from mobb.plotting.common import axis_titles, require

TRACE_SAMPLES = 80
_PLAIN = {"parse_math": False}  # a name with dollar signs is not a formula


def front_figure(fronts: Any) -> Any:
    """A 3D view and each pair of objectives, for a result, an LB set or an array of points.

    A dict of those overlays them, with its keys as labels.
    """
    fronts = _labelled(fronts)
    titles = axis_titles(
        max(
            fronts.values(),
            key=lambda front: (hasattr(front, "objective_names"), indicators.points_of(front).size),
        )
    )
    clouds = [indicators.points_of(front) for front in fronts.values()]
    if len(titles) < 2 or any(cloud.size and cloud.shape[1] != len(titles) for cloud in clouds):
        raise ModelError("the fronts must have the same two or more objectives")
    views = [(0, 1, 2)] * (len(titles) > 2) + list(combinations(range(len(titles)), 2))
    columns = math.ceil(math.sqrt(len(views)))
    rows = math.ceil(len(views) / columns)
    figure = _figure(4.6 * columns, 4 * rows)
    size = float(np.clip(8000 / max(1, *map(len, clouds)), 2, 24))
    for place, view in enumerate(views, 1):
        axes = figure.add_subplot(rows, columns, place, projection="3d" if len(view) == 3 else None)
        handles = []
        for front, cloud, marker in zip(fronts.values(), clouds, cycle("os^vD"), strict=False):
            style: dict[str, Any] = (
                {"marker": "+", "s": 2 * size}
                if hasattr(front, "vertices")
                else {"marker": marker, "s": size, "linewidths": 0}
            )
            if len(segments := getattr(front, "segments", ())):
                style["s"] = np.where(np.isin(np.arange(len(cloud)), segments), 2.0, size)
            handles.append(axes.scatter(*cloud.reshape(-1, len(titles))[:, view].T, alpha=0.75, **style))
            if len(segments):
                lines = require("matplotlib.collections").LineCollection(cloud[segments], linewidths=1.2)
                lines.set_color(handles[-1].get_facecolor())
                axes.add_collection(lines)
        for letter, k in zip("xyz", view, strict=False):
            getattr(axes, f"set_{letter}label")(titles[k], **_PLAIN)
        axes.locator_params(nbins=5)
        if len(view) == 3:
            axes.tick_params(labelsize=7, pad=0)
            axes.set_box_aspect(None, zoom=0.88)
    kinds = ["LB vertices" if hasattr(front, "vertices") else "points" for front in fronts.values()]
    labels = [
        f"{label} ({len(cloud)} {kind})" for label, cloud, kind in zip(fronts, clouds, kinds, strict=True)
    ]
    _legend(figure, handles, labels, markerscale=math.sqrt(30 / size))
    return figure


def progress_figure(results: Any, reference: Any = None) -> Any:
    """Hypervolume over time, for a result made with `trace=True`, or a dict of them by label.

    The default reference is their union.
    """
    results = _labelled(results)
    for label, result in results.items():
        if getattr(result, "trace", None) is None:
            raise ModelError(
                f"{label} has no trace; run it with --trace, or trace=True, and save it as .json"
            )
    reference = indicators.union(list(results.values())) if reference is None else reference
    figure = _figure(6.4, 4.4)
    axes, handles = figure.add_subplot(), []
    for result in results.values():
        seconds, points, _ = result.trace
        times = np.geomspace(
            max(seconds.min(initial=1.0), 1e-4), max(result.stats.seconds, 1e-4), TRACE_SAMPLES
        )
        volumes = [
            indicators.hypervolume(points[seconds <= time * (1 + 1e-9)], reference, result.senses)
            for time in times
        ]
        handles += axes.step(times, volumes, where="post")
    axes.set(xscale="log", xlabel="seconds", ylabel="hypervolume, % of the reference")
    axes.grid(alpha=0.3)
    _legend(figure, handles, list(results))
    return figure


def profile_figure(ratios: Mapping[str, Any]) -> Any:
    """A performance profile, from each configuration's times over the best; infinite where unsolved."""
    figure = _figure(7, 4.8)
    axes, handles = figure.add_subplot(), []
    solved = [np.sort(np.asarray(values)[np.isfinite(values)]) for values in ratios.values()]
    end = 1.5 * max([2.0, *(values.max(initial=1.0) for values in solved)])
    for i, (values, finite) in enumerate(zip(ratios.values(), solved, strict=True)):
        shares = np.r_[0 : len(finite) + 1, len(finite)] / max(1, len(values))
        handles += axes.step(
            np.r_[1, finite, end], shares, where="post", linestyle=("-", "--", ":")[i // 10 % 3]
        )
    axes.set(
        xscale="log",
        xlabel="time over the fastest configuration's",
        ylabel="share of runs solved",
        ylim=(0, 1.02),
    )
    axes.grid(alpha=0.3)
    _legend(figure, handles, list(ratios))
    return figure


def save_figure(figure: Any, path: PathLike) -> None:
    """Write it atomically, in the format that the suffix names."""
    with atomic_write(path, binary=True) as stream:
        figure.savefig(stream, format=os.path.splitext(path)[1][1:].lower(), dpi=150)


def _figure(width: float, height: float) -> Any:
    require("matplotlib.figure")
    from mobb.plotting.shown_figure import ShownFigure

    return ShownFigure(figsize=(width, height), layout="constrained")


def _labelled(fronts: Any) -> Mapping[str, Any]:
    if isinstance(fronts, list | tuple) and fronts and all(hasattr(each, "senses") for each in fronts):
        return {f"front {i}": each for i, each in enumerate(fronts, 1)}
    return fronts if isinstance(fronts, Mapping) else {"front": fronts}


def _legend(figure: Any, handles: list[Any], labels: list[str], **style: Any) -> None:
    legend = figure.legend(
        handles, ["x"] * len(labels), loc="outside upper center", ncols=3, frameon=False, **style
    )
    for text, label in zip(legend.get_texts(), labels, strict=True):
        text.set(text=label, **_PLAIN)  # set late, since a leading underscore would hide a label
