"""A linear program that changes between solves."""
