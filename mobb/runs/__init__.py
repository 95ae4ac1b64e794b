"""One run from a problem to its result: its arguments, starts, wiring, progress and records."""
