"""What a run knows and has proven: empty boxes, passes, the gap and checkpoints."""
