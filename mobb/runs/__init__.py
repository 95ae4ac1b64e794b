"""Whole runs, from the root to the end: the exact search, LPBM and lpbm+."""
