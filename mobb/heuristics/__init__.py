"""Primal heuristics: LPBM (An, Parragh, Sinnl and Tricoire) and the stages that improve on it."""
