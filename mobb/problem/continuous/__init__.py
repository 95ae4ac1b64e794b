"""Continuous variables that leave the front finite: how they are removed, and computed again."""
