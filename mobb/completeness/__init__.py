"""A second opinion on whether a front lacks a point. It shares no code with the search or the conversion."""
