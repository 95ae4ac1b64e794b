"""Models from modelling tools, one module for each tool."""
