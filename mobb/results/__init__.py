"""What a run returns, and how it is checked, saved and loaded."""
