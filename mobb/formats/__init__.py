"""Model and result files, one format a module."""
