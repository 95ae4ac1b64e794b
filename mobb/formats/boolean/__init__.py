"""Formats whose variables are all Boolean."""
