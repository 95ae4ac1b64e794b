"""What everything else builds on: the integer model, the clock, the prices of work, errors and files."""
