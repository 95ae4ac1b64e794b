"""Run a plan of instances, configurations and seeds, and report on it."""

from mobb.experiment.runner import run_experiment

__all__ = ["run_experiment"]
