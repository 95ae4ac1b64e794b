"""Neighbourhoods of a solution in a model that has CP-SAT's own constraints."""
