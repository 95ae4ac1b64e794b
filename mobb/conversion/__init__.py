"""From the user's numbers to the internal model, and back."""
