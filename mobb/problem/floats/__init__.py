"""What can be said of a model in floats: the sizes of its values, and bounds that its rows imply."""
