"""The LPs behind the bound sets."""
