"""The ways to work on a front. They know nothing of each other, and meet only in the `Front`."""
