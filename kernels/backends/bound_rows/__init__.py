"""Keeping simple, generalised and variable upper bounds out of the factor (Todd, 1987)."""
