"""Vectors, sparse matrices, operators, and the checks of a caller's arguments."""
