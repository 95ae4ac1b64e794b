"""An engine for models that fall into small independent parts once a few binaries are fixed."""
