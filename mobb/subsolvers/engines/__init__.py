"""The engines for zones: single-objective solvers that are asked about boxes."""
