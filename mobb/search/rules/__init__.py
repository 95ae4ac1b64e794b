"""The choices of the tree: bound sets, heuristics, branching and node selection."""
