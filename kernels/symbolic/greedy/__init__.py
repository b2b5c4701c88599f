"""Minimum degree and minimum fill. `elimination` is the way in."""
