"""The numeric phase: everything that depends on the values of a matrix."""
