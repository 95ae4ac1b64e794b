"""What is built on a solve: limits, ranked objectives and conflicts."""
