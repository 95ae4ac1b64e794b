"""What goes with ranked objectives: tolerances, and the ranks that a model brings along."""
