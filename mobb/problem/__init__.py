"""The user's model, and its conversion to integers in exact fractions."""
