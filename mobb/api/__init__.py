"""The entry points: each checks its arguments, starts a run and hands back a result."""
