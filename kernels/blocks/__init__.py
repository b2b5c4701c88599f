"""Matrices of two-stage programs: a first stage, and many scenarios on one pattern."""
