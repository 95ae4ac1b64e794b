"""Bound sets for models whose front has segments. The tree sees only their integer variables."""
