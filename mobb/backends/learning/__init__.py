"""A solver that learns clauses from its conflicts, and keeps them from one zone to the next."""
