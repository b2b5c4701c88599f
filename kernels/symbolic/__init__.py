"""The symbolic phase: everything that depends on the pattern alone."""
