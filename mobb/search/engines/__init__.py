"""Methods that finish a node or a zone by themselves."""
