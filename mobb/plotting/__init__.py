"""Pictures of fronts. They need the `plot` extra, which is imported only on use."""

from mobb.plotting.figures import front_figure, profile_figure, progress_figure, save_figure
from mobb.plotting.page import save_page

__all__ = ["front_figure", "profile_figure", "progress_figure", "save_figure", "save_page"]
