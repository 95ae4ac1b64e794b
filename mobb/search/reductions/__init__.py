"""Steps that make a node or the root smaller without losing a point."""
