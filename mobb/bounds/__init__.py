"""Bound sets: the LP, planes, Benson's algorithm, and the UB set with its zones."""
