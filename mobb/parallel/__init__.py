"""Open work outside this process: tasks, workers, clusters and checkpoints."""
