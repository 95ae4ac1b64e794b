"""Logical constraints and products, and the linear rows that stand for them."""
