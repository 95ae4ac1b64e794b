"""The subsolvers that only a model with CP-SAT's own constraints has."""
