"""A CP-SAT model as it was written: its constraints, their check, and their linear form."""
