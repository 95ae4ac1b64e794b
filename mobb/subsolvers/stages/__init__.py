"""The stages of lpbm+ as subsolvers."""
