"""Dantzig–Wolfe decomposition."""
